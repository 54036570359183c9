package explore

import (
	"slices"

	"coconet/internal/word"
)

// set is a set of integers: a node of a binary decision diagram over their bits, highest bit first.
type set int32

const (
	none set = iota
	every
)

const maxSetNodes = 1 << 18

type branch struct {
	bit       int
	zero, one set
}

// sets owns the nodes. Once it is full, no answer means anything.
type sets struct {
	nodes  []branch
	unique map[branch]set
	chosen map[[3]set]set
	full   bool
}

func newSets() *sets {
	return &sets{nodes: []branch{{bit: -1}, {bit: -1}}, unique: map[branch]set{}, chosen: map[[3]set]set{}}
}

func (d *sets) node(b branch) set {
	if b.zero == b.one {
		return b.zero
	}
	s, ok := d.unique[b]
	if !ok {
		s = set(len(d.nodes))
		d.nodes, d.unique[b] = append(d.nodes, b), s
	}
	return s
}

func (d *sets) halves(s set, bit int) (zero, one set) {
	if n := d.nodes[s]; n.bit == bit {
		return n.zero, n.one
	}
	return s, s
}

// choose is yes within cond, and no outside it.
func (d *sets) choose(cond, yes, no set) set {
	switch {
	case cond == every || yes == no:
		return yes
	case cond == none:
		return no
	}
	key := [3]set{cond, yes, no}
	if s, ok := d.chosen[key]; ok {
		return s
	}
	if d.full = d.full || len(d.chosen) > maxSetNodes; d.full {
		return none
	}
	bit := max(d.nodes[cond].bit, d.nodes[yes].bit, d.nodes[no].bit)
	c0, c1 := d.halves(cond, bit)
	y0, y1 := d.halves(yes, bit)
	n0, n1 := d.halves(no, bit)
	s := d.node(branch{bit, d.choose(c0, y0, n0), d.choose(c1, y1, n1)})
	d.chosen[key] = s
	return s
}

func (d *sets) not(a set) set    { return d.choose(a, none, every) }
func (d *sets) and(a, b set) set { return d.choose(a, b, none) }
func (d *sets) or(a, b set) set  { return d.choose(a, every, b) }
func (d *sets) xor(a, b set) set { return d.choose(a, d.not(b), b) }

// least is the smallest member of a set that is not empty.
func (d *sets) least(s set) (w word.Word) {
	for s != every {
		n := d.nodes[s]
		if s = n.zero; s == none {
			s, w = n.one, w.Or(word.Of(1).Shl(n.bit))
		}
	}
	return w
}

// vector is a function of one integer: for each bit of the result, lowest first, the integers that set it.
type vector []set

func (d *sets) identity(width int) vector {
	v := make(vector, width)
	for i := range v {
		v[i] = d.node(branch{i, none, every})
	}
	return v
}

func constantVector(w word.Word, width int) vector {
	v := make(vector, width)
	for i := range v {
		if w.Bit(i) {
			v[i] = every
		}
	}
	return v
}

// varying counts the bits that are not constant.
func (v vector) varying() (n int) {
	for _, s := range v {
		if s > every {
			n++
		}
	}
	return n
}

// value is that of a constant vector.
func (v vector) value() (w word.Word) {
	for i, s := range v {
		w = w.Or(word.Bool(s == every).Shl(i))
	}
	return w
}

// shifted moves v up by n bits, or down if n is negative.
func (v vector) shifted(n int) vector {
	out := make(vector, len(v))
	for i := range out {
		if from := i - n; from >= 0 && from < len(v) {
			out[i] = v[from]
		}
	}
	return out
}

func bitwise(x, y vector, op func(a, b set) set) vector {
	out := make(vector, len(x))
	for i := range out {
		out[i] = op(x[i], y[i])
	}
	return out
}

func (d *sets) equal(x, y vector) set {
	s := every
	for i := range x {
		s = d.choose(d.xor(x[i], y[i]), none, s)
	}
	return s
}

func (d *sets) only(w word.Word, width int) set {
	return d.equal(d.identity(width), constantVector(w, width))
}

func (d *sets) less(x, y vector) set {
	s := none
	for i := range x {
		s = d.choose(d.xor(x[i], y[i]), y[i], s)
	}
	return s
}

func (d *sets) add(x, y vector) vector {
	carry := none
	return bitwise(x, y, func(a, b set) set {
		differ := d.xor(a, b)
		sum := d.xor(differ, carry)
		carry = d.choose(differ, carry, a)
		return sum
	})
}

func (d *sets) subtract(x, y vector) vector {
	borrow := none
	return bitwise(x, y, func(a, b set) set {
		differ := d.xor(a, b)
		difference := d.xor(differ, borrow)
		borrow = d.choose(differ, b, borrow)
		return difference
	})
}

// remainder is x modulo a small number above zero, by long division.
func (d *sets) remainder(x vector, by word.Word) vector {
	divisor := constantVector(by, by.Len()+1)
	rest := make(vector, len(divisor))
	for _, bit := range slices.Backward(x) {
		rest = rest.shifted(1)
		rest[0] = bit
		small := d.less(rest, divisor)
		rest = bitwise(rest, d.subtract(rest, divisor), func(a, b set) set { return d.choose(small, a, b) })
	}
	out := make(vector, len(x))
	copy(out, rest)
	return out
}
