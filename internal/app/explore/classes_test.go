package explore_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"coconet/internal/app"
	"coconet/internal/app/explore"
	"coconet/internal/app/machine"
	"coconet/internal/tree"
	"coconet/internal/word"
)

func TestClasses(t *testing.T) {
	for _, c := range []struct{ use, want string }{
		{"flood", "0 exact"},
		{"if pkt.f == 22 then flood", "0 22 exact"},
		{"if pkt.f in {80, 443, 8000..8100} then flood", "0 80 exact"},
		{"if pkt.f[15:12] == 3 then flood else if pkt.f & 1 == 1 then flood", "0 1 12288 12289 exact"},
		{"if pkt.f % 3 == 2 then flood", "0 2 exact"},
		{"{ let Packet q = pkt; q.f := 7; if q.f > 900 then flood }", "0 7 901 exact"},
		{"install {f = 53} to 2", "0 53 exact"},
		{"{ insert r(25); if r(pkt.f) then flood }", "0 25 exact"},
		{"install {f = pkt.f} to 2", "0 1 sampled"},
		{"if pkt.f > 9 then insert r(pkt.f)", "0 1 10 11 sampled"},
		{"if pkt.f == pkt.g then flood", "0 1 sampled"},
		{"if pkt.f + pkt.g == 999 then flood", "0 1 partial"},
	} {
		source := "typedef struct { Host src, Host dst, uint<16> f, uint<16> g } Packet\nrelation r(uint<16> v)" + onPacket + "{ " + c.use + " }" + single
		report, _, _ := run(t, load(t, source), explore.Options{MaxStates: 1})
		if f := report.Fields[2]; strings.Join(f.Values, " ")+" "+string(f.Coverage) != c.want {
			t.Errorf("%s: got %v, want %s", c.use, f, c.want)
		}
	}
}

func TestAddresses(t *testing.T) {
	for _, c := range []struct {
		claim string
		forge bool
		want  string
	}{
		{"pkt.dst != ff:ff:ff:ff:ff:ff", false, "refuted"},
		{"pkt.dst[40:40] == 0", false, "refuted"},
		{"any(Port o: attached(sw, o, pkt.dst))", false, "refuted"},
		{"attached(sw, port, pkt.src) and pkt.src != pkt.dst", false, "holds"},
		{"attached(sw, port, pkt.src)", true, "refuted"},
		{"pkt.src != pkt.dst", true, "refuted"},
	} {
		if _, got, _ := run(t, load(t, onPacket+"{ assert "+c.claim+" }"+single), explore.Options{Forge: c.forge}); got != c.want {
			t.Errorf("%s, with Forge %t: %s", c.claim, c.forge, got)
		}
	}
}

// Each of these depends on a value that one sample from each class would leave out.
func TestValuesThatMatterAreTried(t *testing.T) {
	const (
		wide    = "typedef struct { Host src, Host dst, uint<16> f, uint<16> g } Packet\n"
		known   = "topology known(Switch s, Packet q, Port i): received(s, q, i) => q.src == 1 and q.dst == 2\n"
		state   = "variable x: bool\nvariable n: uint<16>\nrelation r(uint<16> v)\n"
		pass    = onPacket + "{ forward to 2 }\n"
		sets    = onPacket + "{ n := 5 }\n"
		stores  = onPacket + "{ insert r(pkt.f) }\n"
		counts  = onPacket + "{ if n < 3 then { n := n + 1; insert r(n * 1000) } }\n"
		twoRule = onStart + "{ install {} to 2 priority 700; install {} to drop priority 9 }\n"
	)
	for _, c := range []struct{ name, source, want string }{
		{"a copy outlives an assignment", onPacket + "{ let uint<16> v = pkt.f; let uint<16> old = v; v := 0; assert not (old == 22 and v == 0) }", "refuted"},
		{"and a loop", onPacket + "{ let uint<16> v = pkt.f; let uint<16> old = v; while v != 0 or not x do { assert not (old == 22 and v == 0); x := v == 0; v := 0 } }", "refuted"},
		{"of the packet too", onPacket + "{ let Packet old = pkt; let Packet q = pkt; q.f := 0; assert not (old.f == 22 and q.f == 0) }", "refuted"},
		{"fields change places", known + onPacket + "{ forward Packet{1, 2, pkt.g, pkt.f} to 2 }\nproperty q(Packet p): always(delivered(2, p) => queued(1, p, 1))", "refuted"},
		{"a second packet is another", known + onPacket + "{ if not x then { x := true; forward to 2 } }\n" +
			"property q(Packet p): always(hostSent(1, p) => eventually(sent(1, p, 1, 2)))", "refuted"},
		{"a value above a stored one", sets + "invariant q(uint<16> v): x or n == 0 or v <= n", "refuted"},
		{"or between two", onStart + "{ insert r(0); insert r(100); insert r(65535); n := 100 }\ninvariant q(uint<16> v): n == 0 or v <= n or r(v)", "undecided"},
		{"a witness above one", sets + "invariant q: any(uint<16> v: v > n)", "undecided"},
		{"a computed witness", sets + "invariant q: any(uint<16> v: v * v == 49)", "undecided"},
		{"several values are in no relation", known + stores + "invariant q(uint<16> a, uint<16> b): r(a) or r(b) or a == b or not r(0) or not r(1)", "refuted"},
		{"as witnesses too", known + stores + "invariant q: any(uint<16> a, uint<16> b: a != b and not r(a) and not r(b))", "holds"},
		{"a relation lists computed values", known + counts + "invariant q(uint<16> v): r(v) => v < 3000", "refuted"},
		{"all of them", known + counts + "invariant q(uint<16> v): r(v) => v <= 3000", "holds"},
		{"rules list priorities", known + twoRule + "property q(Packet p, Priority a, Priority b): always(ruleAt(1, p, 1, 2, a) and ruleAt(1, p, 1, drop, b) => a > b)", "holds"},
		{"a number is not just a port", onPacket + "{ n := port }\ninvariant q(uint<16> v): v == n or v <= 2 or v == 0xfffb", "refuted"},
		{"an address that hosts send to", pass + "invariant q(Host h): sent(1, Packet{1, h, 0, 0}, 1, 2) => h == 2", "refuted"},
		{"one that the controller does", known + onPacket + "{ forward Packet{1, 9, 0, 0} to 2 }\ninvariant q(Host h): not sent(1, Packet{1, h, 0, 0}, 1, 2)", "refuted"},
		{"one in a rule", known + onStart + "{ install {dst = 9} to 2 }\ninvariant q(Host h): not rule(1, Packet{1, h, 0, 0}, 1, 2)", "refuted"},
		{"but not in the topology", "topology t(Host h): any(Port o: attached(1, o, h))" + pass + "invariant q(Host h): not x", "holds"},
		{"a flood from nowhere", known + onPacket + "{ forward from flood to flood }\ninvariant q(Packet p): not sent(1, p, flood, 2)", "refuted"},
	} {
		if report, got, err := run(t, load(t, wide+state+c.source+single), explore.Options{}); got != c.want {
			t.Errorf("%s: %s, want %s\n%v\n%v", c.name, got, c.want, report, err)
		}
	}
}

// Over 9 bits, a check's verdict can be had by trying every value in each state.
func TestVariablesAgreeWithEveryValue(t *testing.T) {
	counts := map[string]int{}
	for _, a := range authors(150) {
		constant := func() string { return a.pick("0", "1", "2", "7", "300", "510", "511") }
		atom := func() string {
			v := a.pick("a", "b")
			return a.pick("", "not ") + "(" + a.pick("r("+v+")", "r("+v+")", "a == b", v+" == n", v+" == "+constant(), v+" < "+constant(), v+"[0:0] == 1", v+" > n", "a < b", v+" + 1 == n") + ")"
		}
		source := fmt.Sprintf("variable n: uint<9>\nrelation r(uint<9> v)%s{ insert r(%s); insert r(%s); n := %s }\ninvariant q: %s(uint<9> a: %s(uint<9> b: %s %s (%s %s %s)))%s",
			onStart, constant(), constant(), a.pick(constant(), constant(), "n + 5"),
			a.pick("all", "any"), a.pick("all", "any"), atom(), a.pick("and", "or", "=>"), atom(), a.pick("and", "or", "=>"), atom(), single)
		p := load(t, source)
		_, got, _ := run(t, p, explore.Options{})
		if counts[got]++; got == "undecided" {
			continue
		}
		var all []tree.Value
		for n := range uint64(512) {
			all = append(all, tree.Value{word.Of(n)})
		}
		m := machine.New(p, p.Networks[0], nil)
		first, _ := m.Initial()
		started, err := m.Outcomes(first, machine.Event{Kind: app.OnStart, Switch: 1})
		if err != nil {
			t.Fatal(err)
		}
		want := "holds"
		for _, state := range []*machine.State{first, started[0].State} {
			v, err := m.Eval(state, p.Invariants[0].Cond, nil, &machine.Observer{Domain: func(*tree.Var) []tree.Value { return all }})
			if err != nil {
				t.Fatal(err)
			}
			if v[0].IsZero() {
				want = "refuted"
			}
		}
		if got != want {
			t.Fatalf("%s, but should be %s:\n%s", got, want, source)
		}
	}
	if counts["holds"] < 20 || counts["refuted"] < 20 {
		t.Errorf("too few were decided: %v", counts)
	}
}

func (a *author) number(depth int) string {
	if depth == 0 {
		return a.pick("pkt.f", "old", "v", "(8'd0 ++ pkt.g)")
	}
	x, k := a.number(depth-1), fmt.Sprintf("9'd%d", a.IntN(512))
	return "(" + a.pick(x, x+" + "+k, k+" - "+x, x+" & "+k, x+" | "+k, x+" ^ "+a.number(0), "~"+x, x+" >> 3", x+" << 2", x+" % 7", x+" % 16", x+" * 3",
		x+"[3:0] ++ "+x+"[8:4]", "case { "+a.condition(0)+": "+x+"; default: "+k+" }", "["+k+", "+x+", 9'd5][pkt.f[8:7]]", "twice("+x+")") + ")"
}

func (a *author) condition(depth int) string {
	x, k := a.number(depth), a.IntN(500)
	return a.pick(fmt.Sprintf("%s %s %d", x, a.pick("==", "==", "<", ">=", "<=", ">", "!="), k), fmt.Sprintf("%s in %d..%d", x, k, k+9), x+" == "+a.number(0))
}

// A handler fails for some packet just if it does for one of the classes.
func TestClassesAgreeWithEveryPacket(t *testing.T) {
	counts := map[string]int{}
	for _, a := range authors(150) {
		source := "typedef struct { Host src, Host dst, uint<9> f, uint<1> g } Packet\nfunction twice(uint<9> n): uint<9> = n + n" + onPacket +
			fmt.Sprintf("{ let uint<9> v = pkt.f; let uint<9> old = v; %s; assert not ((%s) and (%s)) }", a.pick("flood", "v := 0", "v[2:0] := 5", "if pkt.f < 40 then v := 300"), a.condition(2), a.condition(1)) + single
		p := load(t, source)
		report, got, _ := run(t, p, explore.Options{MaxStates: 1})
		exact := !slices.ContainsFunc(report.Fields[2:], func(f explore.Field) bool { return f.Coverage != explore.Exact })
		if got == "undecided" || got == "holds" && !exact {
			continue
		}
		m := machine.New(p, p.Networks[0], nil)
		state, _ := m.Initial()
		want := "holds"
		for n := uint64(0); n < 1024 && want == "holds"; n++ {
			if _, err := m.Handle(state, machine.Event{Kind: app.OnPacket, Packet: tree.Value{word.Of(1), word.Of(2), word.Of(n / 2), word.Of(n % 2)}}); err != nil {
				want = "refuted"
			}
		}
		if counts[got]++; got != want {
			t.Fatalf("%s, but should be %s:\n%s\n%v", got, want, source, report)
		}
	}
	if counts["holds"] < 10 || counts["refuted"] < 10 {
		t.Errorf("too few were decided: %v", counts)
	}
}
