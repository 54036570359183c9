package refine

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// tinyPrelude has 256 configurations, 8 packets and at most 2 senders.
const tinyPrelude = `typedef struct { uint<1> a, uint<2> b } Packet
function p(uint<1> x): bool
function f(uint<1> x): uint<1>
function g(uint<2> x): bool
role Sink[uint<1> k] = filter false
role Wide[uint<2> k] | k != 3 = filter false
`

// designer writes random designs of two levels. It writes the lower body beside
// the upper and mostly keeps its meaning, since two unrelated roles never agree.
type designer struct {
	*rand.Rand
	relays  []string
	slips   int // in a hundred
	choices int // bits that may still be chosen, so that the interpreter can try them all
	forks   int
}

// scope has the variables of one and of two bits.
type scope [3][]string

func (s scope) with(width int, name string) scope {
	s[width] = append(s[width][:len(s[width]):len(s[width])], name)
	return s
}

func (d *designer) pick(options ...string) string { return options[d.IntN(len(options))] }
func (d *designer) slip() bool                    { return d.IntN(100) < d.slips }

func (d *designer) number(s scope, width, depth int) string {
	if depth == 0 || d.IntN(2) == 0 {
		return d.pick(append(s[width], fmt.Sprintf("%d'd%d", width, d.IntN(1<<width)))...)
	}
	x, y := d.number(s, width, depth-1), d.number(s, width, depth-1)
	bit := func() string { return d.number(s, 1, depth-1) }
	switch d.IntN(4) {
	case 0:
		return fmt.Sprintf("case { %s: %s; default: %s; }", d.cond(s, depth-1), x, y)
	case 1:
		return fmt.Sprintf("(%s %s %s)", x, d.pick("+", "-", "^", "&", "|", "*", "%", "<<", ">>"), y)
	}
	if width == 2 {
		return fmt.Sprintf("(%s ++ %s)", bit(), bit())
	}
	return d.pick("f("+x+")", "f("+x+")", "("+d.number(s, 2, depth-1)+" ++ "+y+")[1:1]")
}

func (d *designer) cond(s scope, depth int) string {
	width := 1 + d.IntN(2)
	switch n := d.IntN(7); {
	case n < 2 && depth > 0:
		return fmt.Sprintf("(%s %s %s)", d.cond(s, depth-1), d.pick("and", "or", "or", "=>"), d.cond(s, depth-1))
	case n < 4:
		return fmt.Sprintf("%s%s(%s)", d.pick("", "", "not "), []string{"", "p", "g"}[width], d.number(s, width, depth))
	}
	return fmt.Sprintf("(%s %s %s)", d.number(s, width, depth), d.pick("==", "!=", "!=", "<", "<=", ">="), d.number(s, width, depth))
}

// twins returns one expression twice, or after a slip two different ones.
func (d *designer) twins(make func() string) (upper, lower string) {
	if upper = make(); d.slip() {
		return upper, make()
	}
	return upper, upper
}

func (d *designer) block(s scope, depth int) (upper, lower string) {
	var u, l []string
	add := func(format, a, b string) { u, l = append(u, fmt.Sprintf(format, a)), append(l, fmt.Sprintf(format, b)) }
	cond := func() string { return d.cond(s, 1) }
	for range d.IntN(3) {
		width := 1 + d.IntN(2)
		field, number := []string{"", "pkt.a", "pkt.b"}[width], func() string { return d.number(s, width, 1) }
		switch n := d.IntN(9); {
		case n < 2:
			a, b := d.twins(cond)
			add("filter %s", a, b)
		case n < 4 && d.choices >= width:
			d.choices -= width
			add("%s", "havoc "+field, d.pick("havoc "+field, field+" := "+number(), "filter true"))
			if a, b := d.twins(cond); d.IntN(3) == 0 {
				add("%s", "assume "+a, d.pick("assume "+b, "assume "+b, "filter "+b))
			}
		case n == 4:
			a, b := d.twins(number)
			name := fmt.Sprintf("v%d", d.Uint32())
			add(fmt.Sprintf("let uint<%d> %s = %%s", width, name), a, b)
			s = s.with(width, name)
		case n == 5 && d.forks > 0:
			d.forks--
			a, b := d.twins(number)
			add("{ "+field+" := %s | filter true }", a, b)
		case n == 6:
			a, b := d.twins(number)
			add("if "+strings.ReplaceAll(cond(), "%", "%%")+" then { "+field+" := %s }", a, b)
		default:
			a, b := d.twins(number)
			add(field+" := %s", a, b)
		}
	}
	a, b := d.ending(s, depth)
	add("%s", a, b)
	return "{ " + strings.Join(u, "; ") + " }", "{ " + strings.Join(l, "; ") + " }"
}

func (d *designer) ending(s scope, depth int) (upper, lower string) {
	switch n := d.IntN(8); {
	case depth > 0 && n < 2:
		uc, lc := d.twins(func() string { return d.cond(s, 1) })
		u1, l1 := d.block(s, depth-1)
		u2, l2 := d.block(s, depth-1)
		return "if " + uc + " then " + u1 + " else " + u2, "if not " + "(" + lc + ") then " + l2 + " else " + l1
	case depth > 0 && n < 4 && d.forks > 0:
		d.forks--
		width, name := 1+d.IntN(2), fmt.Sprintf("v%d", d.Uint32())
		inner := s.with(width, name)
		uc, lc := d.twins(func() string { return d.cond(inner, 1) })
		d.choices /= 2 * width // each copy chooses
		u, l := d.block(inner, depth-1)
		head := fmt.Sprintf("fork (uint<%d> %s | ", width, name)
		return head + uc + ") " + u, head + lc + ") " + l
	case depth > 0 && n == 4 && d.forks > 0:
		d.forks--
		u1, l1 := d.block(s, depth-1)
		u2, l2 := d.block(s, depth-1)
		return "{ " + u1 + " | " + u2 + " }", "{ " + l2 + " | " + l1 + " }"
	case n == 5 && d.choices >= 2:
		d.choices -= 2
		uc, lc := d.twins(func() string { return d.cond(s.with(2, ".k"), 1) })
		return "?send Wide[" + uc + "]", d.pick("?send Wide["+lc+"]", "send Wide["+d.number(s, 2, 1)+"]")
	}
	uk, lk := d.twins(func() string { return d.number(s, 1, 1) })
	return "send Sink[" + uk + "]", d.relay(lk)
}

// relay sends to Sink[key], often by way of a new role.
func (d *designer) relay(key string) string {
	name, own := fmt.Sprintf("Relay%d", len(d.relays)), scope{nil, {"pkt.a", "k"}, {"pkt.b", "n"}}
	head, body := "", "send Sink[k]"
	switch d.IntN(8) {
	case 0, 1:
		return "send Sink[" + key + "]"
	case 2:
		body = "if n == 0 then send Sink[k] else send " + name + "[k, n - 1]"
	case 3:
		body = "if " + d.cond(own, 1) + " then send Sink[k] else send " + name + "[k, " + d.number(own, 2, 1) + "]"
	case 4:
		head = d.pick(" | p(k) or n < 2", " / "+d.cond(own, 1)+" or n != 1")
	case 5:
		if d.forks > 0 {
			d.forks--
			body = "fork (uint<1> to | to == k or " + d.pick("false", "false", d.cond(own, 0)) + ") send Sink[to]"
		}
	}
	d.relays = append(d.relays, fmt.Sprintf("  role %s[uint<1> k, uint<2> n]%s = %s\n", name, head, body))
	return "send " + name + "[" + key + ", " + d.pick("pkt.b", "2'd0", "2'd3") + "]"
}

func randomDesign(seed uint64) string {
	d := &designer{Rand: rand.New(rand.NewPCG(seed, 1)), choices: 4, forks: 2}
	d.slips = []int{0, 5, 20}[d.IntN(3)]
	text := tinyPrelude
	for range d.IntN(3) {
		text += "assume (uint<1> x, uint<2> y) " + d.cond(scope{nil, {"x"}, {"y"}}, 1) + " or " + d.pick("p(x)", "g(y)", "f(x) == x") + "\n"
	}
	head := "role Src[uint<1> k]" + d.pick("", " | p(k)", " / pkt.b != 2") + " = "
	upper, lower := d.block(scope{nil, {"pkt.a", "k"}, {"pkt.b"}}, 2)
	return text + head + upper + "\nrefine Src {\n  " + head + lower + "\n" + strings.Join(d.relays, "") + "}\n"
}
