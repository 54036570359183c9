package prove

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"coconet/internal/diag"
)

var programs = flag.Int("programs", 150, "how many random programs to prove")

// author writes random programs. Names in scope are listed by type.
type author struct {
	*rand.Rand
	switches, ports, hosts []string
	locals                 int
}

func (a *author) one(options ...string) string { return options[a.IntN(len(options))] }

// fill replaces the capital placeholders of a template.
func (a *author) fill(template string, depth int) string {
	return placeholder.ReplaceAllStringFunc(template, func(name string) string {
		switch name {
		case "SW":
			return a.one(a.switches...)
		case "HOST":
			return a.one(append(a.hosts, a.one(append(a.hosts, "boss()")...))...)
		case "PORT":
			return a.one(append(a.ports, "1", "2")...)
		case "OUT":
			return a.fill(a.one("PORT", "PORT", "PORT", "place(HOST)", "drop", "flood"), depth)
		case "PKT":
			return a.fill("Packet{HOST, HOST}", depth)
		case "MATCH":
			return a.fill(a.one("{}", "{port = PORT}", "{dst = HOST}", "{dst = HOST}", "{port = PORT, src = HOST}"), depth) + " "
		case "RANK":
			return a.fill(a.one("", "", "", "priority 2", "priority PORT"), depth)
		case "TEST":
			return a.fill(a.one("", "not ")+"("+a.one(tests...)+")", depth)
		case "FACT":
			return a.fill(a.one(a.one(tests...), a.one(facts...), a.one(facts...)), depth)
		}
		return a.statement(depth - 1)
	})
}

var (
	placeholder = regexp.MustCompile(`\b[A-Z]{2,}\b`)

	tests = []string{
		"near(SW, HOST)", "good(HOST)", "good(HOST)", "place(HOST) == PORT", "HOST == HOST", "port == PORT", "port == 1", "n < 2",
		"attached(SW, PORT, HOST)", "any(Host x: near(SW, x) and not good(x))",
	}
	facts = []string{
		"sent(SW, PKT, PORT, OUT)", "sent(SW, PKT, PORT, OUT)", "rule(SW, PKT, PORT, OUT)", "rule(SW, PKT, PORT, OUT)",
		"ruleAt(SW, PKT, PORT, OUT, 2)", "isUp(SW, PORT)", "any(Port x: sent(SW, PKT, PORT, x))", "any(Port x: rule(SW, PKT, PORT, x))",
	}
	simple = []string{
		"insert near(SW, HOST)", "remove near(SW, HOST)", "remove near(*, HOST)", "insert good(HOST)", "remove good(HOST)",
		"place(HOST) := PORT", "n := n + 1", "forward PKT at SW from PORT to OUT", "forward PKT at SW from port to OUT",
		"install at SW MATCH to OUT RANK", "install at SW MATCH to OUT RANK", "install at SW MATCH to OUT RANK", "remove at SW MATCH RANK",
	}
)

func (a *author) statement(depth int) string {
	a.locals++
	inner, name := *a, fmt.Sprint("v", a.locals)
	switch n := a.IntN(20); {
	case depth <= 0 || n < 7:
		return a.fill(a.one(simple...), depth)
	case n < 12:
		return a.fill("{ STMT; STMT }", depth)
	case n < 16:
		return a.fill("if TEST then { STMT } else { STMT }", depth)
	case n < 17:
		return a.fill(a.one("assume TEST", "assume TEST", "assert TEST or TEST"), depth)
	case n < 19:
		inner.hosts = append(slices.Clip(a.hosts), name)
		return inner.fill("if some (Host "+name+" | good("+name+") and TEST) then { STMT }", depth) + a.fill(" else { STMT }", depth)
	}
	inner.switches = []string{name}
	return a.fill("for (Switch "+name+" | isSwitch("+name+")) "+a.one("", "invariant TEST"), depth) + inner.fill(" do { STMT }", depth)
}

func randomProgram(r *rand.Rand) string {
	handler := author{Rand: r, switches: []string{"sw"}, ports: []string{"port"}, hosts: []string{"pkt.src", "pkt.dst"}}
	text := `
function boss(): Host
relation near(Switch s, Host h)
relation good(Host h)
variable place(Host h): Port
variable n: uint<2>
network pair {
    switch a, b
    host left at a[1]
    host right at b[1]
    cable a[2], b[2]
    function boss(): Host = left
}
` + handler.fill("on packet(Switch sw, Port port, Packet pkt) { STMT; STMT; STMT }\n", 3)
	handler.hosts = []string{"boss()"}
	return text + handler.fill(handler.one(
		"", "",
		"init { insert good(boss()) }\n",
		"on link(Switch sw, Port port, bool up) { if up then { STMT } else { STMT } }\n",
		"on start(Switch sw) { let Port port = 2; STMT }\n",
		"on barrier(Switch sw, Barrier id) { let Port port = 1; STMT }\n",
	), 2)
}

// randomClaim declares only the variables that it uses, since a simulation tries all their values.
func randomClaim(r *rand.Rand) string {
	a := author{Rand: r, switches: []string{"s"}, ports: []string{"port", "o"}, hosts: []string{"g", "h"}}
	kind, cond := "invariant", a.one("not (FACT)", "FACT => FACT", "FACT => FACT", "FACT => not (FACT)", "FACT and FACT => FACT")
	if a.IntN(4) == 0 {
		kind, cond = "transition", "received(s, Packet{g, h}, port) => "+a.one("FACT", "not (FACT)", "FACT or FACT")
	}
	cond = a.fill(cond, 0)
	vars := slices.DeleteFunc([]string{"Switch s", "Host g", "Host h", "Port port", "Port o"}, func(v string) bool {
		return !regexp.MustCompile(`\b` + strings.Fields(v)[1] + `\b`).MatchString(cond)
	})
	return fmt.Sprintf("%s claim(%s): %s\n", kind, strings.Join(vars, ", "), cond)
}

func TestWhatIsProvedNeverFails(t *testing.T) {
	prove, tally := withOneSolver(t), map[string]int{}
	for seed := range uint64(*programs) {
		r := rand.New(rand.NewPCG(seed, 11))
		// Most random claims fail at once. One that lasts a few events is nearer to the line between true and false.
		text, source := randomProgram(r), ""
		for range 6 {
			source = text + randomClaim(r)
			if simulate(t, parse(t, source, nil), r, 1, int(seed%4)) == "" {
				break
			}
		}
		program := parse(t, source, nil)
		result := prove(t, program, Options{Events: 2})
		switch x := result.Example; {
		case result.Failure == nil:
			if failure := simulate(t, program, r, 6, 10); failure != "" {
				t.Fatalf("seed %d is proved, but %s\n%s", seed, failure, source)
			}
			tally["proved"]++
			if len(result.Inferred) > 0 {
				tally["strengthened"]++
				parse(t, source+output(result), nil)
			}
		case result.Failure.Severity == diag.Undecided:
			t.Logf("seed %d: %s\n%s", seed, output(result), source)
			tally["undecided"]++
		case x != nil && x.Reachable && x.Replayed:
			tally["replayed"]++
		default:
			tally[result.Failure.Code]++
		}
	}
	t.Log(tally)
	if n := *programs; tally["proved"] < n/5 || tally["replayed"] < n/5 || tally["strengthened"] < n/50 || tally["undecided"] > n/50 {
		t.Errorf("of %d programs: %v", n, tally)
	}
}
