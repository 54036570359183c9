// Package random writes random designs of one switch, for testing back ends.
// A source of choices goes in; out come a design and its configuration, as text.
package random

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// Design nests statements to a depth, and imports the ports of its switch from the file star.
// With moves it may write parts of fields, and copy wide ones.
func Design(r *rand.Rand, star string, depth int, moves bool) (design, config string) {
	return (&generator{Rand: r, depth: depth, moves: moves}).design(star)
}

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
