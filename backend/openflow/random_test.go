package openflow

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"coconet/internal/diag"
	"coconet/internal/project"
)

var seeds = flag.Uint64("seeds", 30, "how many random designs to try")

// generator writes random roles. Its constants are few, so that tests often hold.
type generator struct {
	*rand.Rand
	locals map[int][]string // by width
	names  int
	depth  int  // of statements
	moves  bool // it may write parts of fields, and copy wide ones
}

var (
	widths = []int{4, 8, 12, 32}
	fields = map[int][]string{
		4: {"pkt.ip4.src[3:0]", "pkt.ip4.dst[3:0]", "pkt.eth.dst[5:2]"}, 8: {"pkt.ip4.ttl", "pkt.eth.src[7:0]"},
		12: {"pkt.vid"}, 32: {"pkt.ip4.src", "pkt.ip4.dst"},
	}
)

func (g *generator) pick(options ...string) string { return options[g.IntN(len(options))] }
func (g *generator) width() int                    { return widths[g.IntN(len(widths))] }
func (g *generator) constant(width int) string     { return fmt.Sprintf("%d'd%d", width, g.IntN(5)) }

func (g *generator) value(width, depth int) string {
	switch choice := g.IntN(12); {
	case choice < 2:
		return g.constant(width)
	case choice < 4 && len(g.locals[width]) > 0:
		return g.pick(g.locals[width]...)
	case width == 8 && !g.moves && (choice < 6 || depth == 0): // the time to live is no standard match
		return "pkt.eth.src[7:0]"
	case choice < 6 || depth == 0:
		return g.pick(fields[width]...)
	case choice < 9:
		return fmt.Sprintf("f%d(%s, %s)", width, g.value(32, depth-1), g.value(4, depth-1))
	case choice == 9:
		return fmt.Sprintf("case { %s: %s; default: %s; }", g.cond(depth-1), g.value(width, depth-1), g.value(width, depth-1))
	case width == 4:
		return fmt.Sprintf("(%s %s %s)", g.value(4, depth-1), g.pick("+", "-", "^", "&", "%", ">>"), g.value(4, depth-1))
	case width == 8:
		return fmt.Sprintf("(%s ++ %s)", g.value(4, depth-1), g.value(4, depth-1))
	}
	return fmt.Sprintf("(%s %s %s)", g.value(width, depth-1), g.pick("&", "<<", ">>"), g.constant(width))
}

func (g *generator) cond(depth int) string {
	switch width, choice := g.width(), g.IntN(10); {
	case choice < 5 || depth == 0:
		return fmt.Sprintf("%s %s %s", g.value(width, depth), g.pick("==", "==", "!=", "<", ">="), g.value(width, depth))
	case choice < 7:
		return fmt.Sprintf("allowed(%s, %s)", g.value(32, depth-1), g.value(12, depth-1))
	}
	return fmt.Sprintf("%s(%s %s %s)", g.pick("", "not "), g.cond(depth-1), g.pick("and", "or"), g.cond(depth-1))
}

// declare runs scope with one more local.
func (g *generator) declare(width int, scope func(name string) string) string {
	g.names++
	name, outer := fmt.Sprintf("v%d", g.names), g.locals[width]
	defer func() { g.locals[width] = outer }()
	g.locals[width] = append(slices.Clip(outer), name)
	return scope(name)
}

// block may end without sending, if open is set.
func (g *generator) block(depth int, open bool) string {
	width := g.width()
	if depth == 0 {
		if open {
			return g.pick("filter "+g.cond(1), g.assignment(width))
		}
		return fmt.Sprintf("send %s[%s]", g.pick("Out", "Out", "Inner"), g.value(4, 2))
	}
	switch g.IntN(12) {
	case 0:
		return fmt.Sprintf("filter %s; %s", g.cond(2), g.block(depth-1, open))
	case 1, 2:
		value := g.value(width, 2)
		return g.declare(width, func(name string) string {
			return fmt.Sprintf("let uint<%d> %s = %s; %s", width, name, value, g.block(depth-1, open))
		})
	case 3, 4:
		return fmt.Sprintf("if %s then { %s } else { %s }", g.cond(2), g.block(depth-1, open), g.block(depth-1, open))
	case 5, 6:
		return fmt.Sprintf("if %s then { %s }; %s", g.cond(2), g.block(depth-1, true), g.block(depth-1, open))
	case 7:
		return fmt.Sprintf("{ { %s } | { %s } }", g.block(depth-1, open), g.block(depth-1, open))
	case 8:
		if !open {
			return g.declare(4, func(name string) string {
				return fmt.Sprintf("fork (uint<4> %s | %[1]s < 4 and (%s)) { %s }", name, g.cond(1), g.block(depth-1, false))
			})
		}
	}
	return g.assignment(width) + "; " + g.block(depth-1, open)
}

func (g *generator) assignment(width int) string {
	if width == 12 {
		return "pkt.vid := " + g.pick(g.constant(12), fmt.Sprintf("f12(%s, %s)", g.value(32, 1), g.value(4, 1)))
	}
	if !g.moves {
		return g.pick(fields[32]...) + " := " + g.pick(g.constant(32), fmt.Sprintf("f32(%s, %s)", g.value(32, 1), g.value(4, 1)), "28'd0 ++ "+g.value(4, 1))
	}
	return g.pick(fields[width]...) + " := " + g.value(width, 2)
}

func (g *generator) rows(second int, value func() string) string {
	var arms strings.Builder
	for range g.IntN(8) {
		a := g.pick("a == "+g.constant(32), "a[1:0] == "+g.pick("0", "1", "2"), "a <= "+g.constant(32), "a == "+g.constant(32))
		b := "b " + g.pick("==", "==", ">", "!=") + " " + g.constant(second)
		fmt.Fprintf(&arms, "%s: %s; ", g.pick(a, b, a+" and "+b), value())
	}
	return fmt.Sprintf("case { %sdefault: %s; }", &arms, value())
}

func (g *generator) design(star string) (design, config string) {
	design = fmt.Sprintf(`import %q
typedef struct { struct { uint<48> dst, uint<48> src } eth, uint<12> vid, struct { uint<8> ttl, uint<32> src, uint<32> dst } ip4 } Packet
function allowed(uint<32> a, uint<12> b): bool
`, star)
	config = "function allowed(uint<32> a, uint<12> b): bool = " + g.rows(12, func() string { return g.pick("true", "false") }) + "\n"
	for _, width := range widths {
		signature := fmt.Sprintf("function f%d(uint<32> a, uint<4> b): uint<%[1]d>", width)
		design += signature + "\n"
		config += signature + " = " + g.rows(4, func() string { return g.constant(width) }) + "\n"
	}
	g.locals = map[int][]string{4: {"port"}}
	inner := strings.ReplaceAll(g.block(1, false), "Inner", "Out")
	return design + fmt.Sprintf("role Inner[Port port] | port != 2 = %s\nrole In[Port port] | isPort(port) = %s\n", inner, g.block(g.depth, false)), config
}

func TestRandomDesigns(t *testing.T) {
	for _, profile := range project.Profiles {
		t.Run(string(profile), func(t *testing.T) { randomDesigns(t, profile) })
	}
}

func randomDesigns(t *testing.T, profile project.Profile) {
	l := startLab(t)
	refused, delivered, budget, depth := 0, 0, 100_000, 4
	if profile == project.SingleTable {
		budget, depth = 1000, 3
	}
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			g := &generator{Rand: rand.New(rand.NewPCG(seed, uint64(slices.Index(project.Profiles, profile)))), depth: depth, moves: profile == project.OpenVSwitch}
			design, config := g.design(starPath(t))
			defer func() {
				if t.Failed() {
					t.Log("\n" + design + config)
				}
			}()
			path := writeFile(t, "random.ccn", design)
			cfg := load(t, path, writeFile(t, "random.cfg.ccn", config))
			n, err := onHardware(t, cfg, path, "Star", fmt.Sprintf("profile = %q\nmax_rules = %d", profile, budget))
			if d, ok := errors.AsType[*diag.Diagnostic](err); ok && slices.Contains([]string{"table-too-large", "too-many-tables", "too-many-rules"}, d.Code) {
				refused++
				t.Skip(err)
			}
			must(n, err)(t).maxNodes = 1 << 19
			trials, count := n.agree(t, g.Rand, 150)
			if n.unverified {
				refused++
			}
			if delivered += count; seed%4 == 1 {
				n.onSwitch(t, l, trials)
			}
		})
	}
	if 3*refused > int(*seeds) || delivered < 10*int(*seeds) {
		t.Errorf("%d designs were refused or not verified, and %d frames delivered, which tests too little", refused, delivered)
	}
}
