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

func (a *author) number(depth int) string {
	if depth == 0 {
		return a.pick("pkt.f", "pkt.f", "v", "(8'd0 ++ pkt.g)")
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
			fmt.Sprintf("{ let uint<9> v = pkt.f; %s; assert not ((%s) and (%s)) }", a.pick("flood", "flood", "v[2:0] := 5", "if pkt.f < 40 then v := 300"), a.condition(2), a.condition(1)) + single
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
