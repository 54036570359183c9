package explore_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"coconet/internal/app/explore"
	"coconet/internal/word"
)

var (
	rounds = flag.Int("rounds", 1, "try this many times as many random programs")
	seed   = flag.Uint64("seed", 0, "the seed of the first random program")
)

const testBarriers = 2

// author writes small programs, networks and properties.
type author struct {
	*rand.Rand
	switches int
	packets  [][3]word.Word
}

func (a *author) pick(choices ...string) string { return choices[a.IntN(len(choices))] }

// fill puts a random term in place of each $letter.
func (a *author) fill(text string) string {
	for {
		before, after, found := strings.Cut(text, "$")
		if !found {
			return text
		}
		text = before + map[byte]func() string{
			'S': func() string { return fmt.Sprint(1 + a.IntN(a.switches)) },
			'P': func() string { return fmt.Sprintf("p%d()", a.IntN(len(a.packets))) },
			'H': func() string { return a.pick("1", "2", "2") },
			'I': func() string { return a.pick("1", "1", "1", "2") },
			'O': func() string { return a.pick("2", "2", "2", "2", "1", "drop", "flood") },
			'B': func() string { return a.pick("0", "0", "1") },
			'R': func() string { return a.pick("1", "1", "2") },
			'M': func() string { return a.pick("{}", "{}", "{port = 1}", "{dst = 2}", "{mark = true}") },
			'C': func() string { return a.pick("x", "not x", "y", "not y", "n == 1", "n < 2") },
		}[after[0]]() + after[1:]
	}
}

func (a *author) statement(event string, depth int) string {
	switch n := a.IntN(12); {
	case n < 2 && depth > 0:
		cond := a.pick("$C", "sw == $S")
		if event == "packet" {
			cond = a.pick(cond, cond, "pkt.mark", "port == 1")
		} else if event == "link" {
			cond = "up"
		}
		return fmt.Sprintf("if %s then %s else %s", cond, a.block(event, depth-1), a.block(event, depth-1))
	case n < 4 && depth > 0:
		flag := a.pick("x", "y")
		return fmt.Sprintf("if not %s then { %[1]s := true; %s }", flag, a.block(event, depth-1))
	case n < 7 && event == "packet":
		return a.pick("forward to $O", "forward to 3 - port", "forward to 3 - port", "flood", "install {port = port, dst = pkt.dst} to 3 - port",
			"forward Packet{pkt.src, pkt.dst, true} to 2")
	}
	return a.pick("install $M to $O priority $R", "install $M to $O priority $R", "install at $S $M to $O", "remove $M priority $R",
		"barrier $B", "if not y then { y := true; barrier $B at $S; barrier $B }", "x := not x", "if n < 2 then n := n + 1", "forward $P at $S from 1 to $O",
		"if some (bool b | true) then x := b", a.pick("assert $C or $C", "assume $C", "y := false"))
}

func (a *author) block(event string, depth int) string {
	var parts []string
	for range 1 + a.IntN(2+depth/2) {
		parts = append(parts, "{ "+a.statement(event, depth)+" }")
	}
	return "{ " + strings.Join(parts, "; ") + " }"
}

func (a *author) atom() string {
	return a.pick("$C", "$C", "queued($S, $P, $I)", "delivered($H, $P)", "delivered($H, $P)", "rule($S, $P, $I, $O)", "ruleAt($S, $P, $I, $O, $R)",
		"sent($S, $P, $I, $O)", "any(Switch s: looped(s, $P))", "isUp(1, 2)", "hostSent($H, $P)", "hostReceived($H, $P)", "matched($S, $P, $I, $O)",
		"missed($S, $P, $I)", "handled($S, $P, $I)", "forwarded($S, $P, $I, $O)", "added($S, $P, $I, $O)", "removed($S, $P, $I)", "replied($S, $B)",
		"synced($S, $B)", "all(Switch s: queued(s, $P, 1))", a.pick("sent($S, $P, 1, way())", "forwarded($S, $P, 1, way())", "(x == delivered($H, $P))"))
}

func (a *author) formula(depth int) string {
	if depth == 0 {
		return a.pick("(", "(", "not (") + a.atom() + ")"
	}
	x, y := a.formula(depth-1), a.formula(a.IntN(depth))
	return a.pick("always("+x+")", "eventually("+x+")", "until("+x+", "+y+")", "not until("+x+", "+y+")", "(("+x+" or "+y+") and true)", "not (not ("+x+") or "+y+")")
}

func (a *author) property() string {
	x, y, z := "("+a.atom()+")", "("+a.atom()+")", a.formula(0)
	return a.pick("always(not "+x+")", "always("+x+" => "+y+")", "always("+x+" => "+z+")", "always(not "+x+" or not "+y+" or "+z+")",
		"always("+x+" => eventually("+y+"))", "always(hostSent(1, p0()) => eventually("+y+"))", "always(hostSent(1, p0()) => eventually(hostReceived(2, p0())))",
		"eventually(always("+z+"))", "always("+x+" => always("+z+"))", "always(eventually("+x+")) => always(eventually("+y+"))", a.formula(2))
}

// program has at most size switches, and as many kinds of packet.
func (a *author) program(size int) string {
	var b strings.Builder
	b.WriteString("typedef struct { Host src, Host dst, bool mark } Packet\nvariable x: bool\nvariable y: bool\nvariable n: uint<2>\n")
	b.WriteString("function way(): Port = case { x: 2; default: drop }\n")
	a.switches, a.packets = 1+a.IntN(size), nil
	var allowed []string
	for i := range 1 + a.IntN(size) {
		p := [][3]uint64{{1, 2, 0}, {2, 1, 0}, {1, 2, 1}}[i]
		a.packets = append(a.packets, [3]word.Word{word.Of(p[0]), word.Of(p[1]), word.Of(p[2])})
		fmt.Fprintf(&b, "function p%d(): Packet = Packet{%d, %d, %t}\n", i, p[0], p[1], p[2] == 1)
		allowed = append(allowed, fmt.Sprintf("p == p%d()", i))
	}
	fmt.Fprintf(&b, "topology few(Switch s, Packet p, Port i, Host h): attached(s, i, h) and received(s, p, i) => %s\n", strings.Join(allowed, " or "))
	fmt.Fprintf(&b, "on packet(Switch sw, Port port, Packet pkt) %s\n", a.block("packet", 2))
	if a.IntN(3) == 0 {
		fmt.Fprintf(&b, "on barrier(Switch sw, Barrier id) %s\n", a.block("barrier", 1))
	}
	if a.IntN(4) == 0 {
		fmt.Fprintf(&b, "on start(Switch sw) %s\n", a.block("start", 1))
	}
	cable := "cable"
	if a.switches > 1 && a.IntN(4) == 0 {
		if cable = "unreliable cable"; a.IntN(2) == 0 {
			fmt.Fprintf(&b, "on link(Switch sw, Port port, bool up) %s\n", a.block("link", a.IntN(2)))
		}
	}
	fmt.Fprintf(&b, "property p: %s\nnetwork net {\nswitch %s\nhost h1 at s1[1]\nhost h2 at s%d[2]\n", a.property(), "s1, s2, s3"[:4*a.switches-2], a.switches)
	for s := 1; s < a.switches; s++ {
		fmt.Fprintf(&b, "%s s%d[2], s%d[1]\n", cable, s, s+1)
		cable = "cable"
	}
	if a.switches > 1 && a.IntN(6) == 0 {
		fmt.Fprintf(&b, "cable s%d[3], s1[3]\n", a.switches)
	}
	return a.fill(b.String() + "}\n")
}

// tally counts the verdicts that two searches both reached, and fails unless each kind is common.
type tally map[string]int

func (c tally) compare(t *testing.T, source, got, want string) {
	t.Helper()
	if got == "error" || got != want && got != "undecided" && want != "undecided" {
		t.Fatalf("%s, but should be %s:\n%s", got, want, source)
	}
	if kind := "safety "; got == want {
		if strings.Contains(source, "eventually") || strings.Contains(source, "until") {
			kind = "liveness "
		}
		c[kind+got]++
	}
}

func (c tally) demand(t *testing.T, least int) {
	t.Log(c)
	for _, kind := range []string{"safety holds", "safety refuted", "liveness holds", "liveness refuted"} {
		if c[kind] < least {
			t.Errorf("only %d cases of %s were decided both ways", c[kind], kind)
		}
	}
}

func authors(n int) (list []*author) {
	for i := range uint64(n * *rounds) {
		list = append(list, &author{Rand: rand.New(rand.NewPCG(*seed+i, uint64(n)))})
	}
	return list
}

func TestReductionKeepsVerdicts(t *testing.T) {
	counts := tally{}
	var with, without int
	for _, a := range authors(400) {
		source := a.program(2 + a.IntN(2))
		p := load(t, source)
		o := explore.Options{MaxStates: 4000, MaxBarriers: testBarriers, Workers: 1}
		reduced, got, _ := run(t, p, o)
		o.NoReduction = true
		full, want, _ := run(t, p, o)
		if counts.compare(t, source, got, want); want == "holds" {
			with, without = with+reduced.States, without+full.States
		}
	}
	if counts.demand(t, 25); with*2 > without {
		t.Errorf("the reduction leaves %d of %d states", with, without)
	}
}

func TestAgreesWithReference(t *testing.T) {
	counts := tally{}
	for _, a := range authors(300) {
		source := a.program(2)
		p := load(t, source)
		want := referenceVerdict(p, a.packets, 250)
		if want == "undecided" {
			continue
		}
		for _, plain := range []bool{false, true} {
			_, got, err := run(t, p, explore.Options{MaxBarriers: testBarriers, MaxStates: 4000, NoReduction: plain, Workers: 1})
			if counts.compare(t, source, got, want); got == "undecided" && want == "holds" {
				t.Fatalf("%v\n%s", err, source)
			}
		}
	}
	counts.demand(t, 2*15)
}

func TestCoresChangeNothing(t *testing.T) {
	for _, a := range authors(30) {
		source := a.program(3)
		p := load(t, source)
		one, _, _ := run(t, p, explore.Options{MaxStates: 3000, Workers: 1})
		many, _, _ := run(t, p, explore.Options{MaxStates: 3000, Workers: 5})
		if one.Seconds = many.Seconds; !reflect.DeepEqual(one, many) {
			t.Fatalf("one core:\n%v\n%v\nfive:\n%v\n%v\n%s", one, one.Trace, many, many.Trace, source)
		}
	}
}
