package pipeline

import (
	"slices"

	"coconet/internal/diagram"
	"coconet/internal/term"
	"coconet/internal/word"
)

// Reasons is what a decision rests on. Every packet within Reads gets the same one, while the Calls keep their answers.
type Reasons struct {
	Reads diagram.Cube // over InPort and the leaves
	Calls []Call
}

// WhyForward follows a Forward that succeeded, and gives its copies as writes of constants. Where there is a
// choice of bits, it takes those of given, which the packet must meet. So Reads equals given if that is still enough.
func (d *Decider) WhyForward(given diagram.Cube) (_ Reasons, copies []Copy) {
	d.assume(given)
	var changed []int
	made := slices.Clone(d.made)
	if len(made) == 0 || made[len(made)-1].copied {
		made = d.sendings // each is made, or is known not to be
	}
	var leaving []course
	for _, c := range made {
		if !d.holds(c.cond) {
			continue
		}
		if d.need(c.port, word.Ones(portWidth)); d.eval(c.port).IsZero() {
			continue
		}
		leaving = append(leaving, c)
		for leaf, value := range c.packet {
			if d.branch(value) != d.leaves[leaf] {
				changed = append(changed, d.units[leaf]...)
			}
		}
	}
	slices.Sort(changed)
	changed = slices.Compact(changed)
	// One packet serves all copies in turn, so each writes whatever any of them changes.
	for _, c := range leaving {
		one := Copy{Port: int(d.eval(c.port).Lo)}
		if one.Back = c.from.has(one.Port); one.Back { // a switch has another action for the arrival port
			d.reads[InPort] = word.Ones(portWidth)
		}
		for _, leaf := range changed {
			d.needAll(c.packet[leaf])
			one.Writes = append(one.Writes, Write{Leaf: leaf, Bits: d.eval(c.packet[leaf])})
		}
		copies = append(copies, one)
	}
	return d.reasons(), copies
}

// WhyCount is WhyForward after a Count.
func (d *Decider) WhyCount(given diagram.Cube) Reasons {
	d.assume(given)
	for _, c := range d.made {
		for _, leaf := range c.query.Groups {
			d.needAll(c.packet[leaf])
		}
	}
	for _, c := range d.counts {
		d.holds(c.cond)
	}
	return d.reasons()
}

func (d *Decider) assume(given diagram.Cube) {
	d.consults = nil
	for v := range d.reads {
		d.reads[v] = given.On(v).Mask
	}
	// Other ports are dropped by an earlier stage, and the policy says nothing of them.
	if _, admitted := slices.BinarySearch(d.admitted, d.inPort); !admitted {
		d.reads[InPort] = word.Ones(portWidth)
	}
}

func (d *Decider) reasons() Reasons {
	r := Reasons{Calls: d.consults}
	for v, mask := range d.reads {
		value := word.Of(uint64(d.inPort))
		if v != InPort {
			value = d.packet[v-LeafVar(0)]
		}
		r.Reads = append(r.Reads, diagram.Masked(v, value, mask)...)
	}
	return r
}

func (d *Decider) holds(cond int) bool {
	if _, admitted := slices.BinarySearch(d.admitted, d.inPort); !admitted {
		return false
	}
	d.needAll(cond)
	return !d.eval(cond).IsZero()
}

// branch is the node that a choice comes to.
func (d *Decider) branch(i int) int {
	for d.nodes[i].Op == term.Ite {
		d.eval(i)
		d.needAll(d.nodes[i].args[0])
		i = d.nodes[i].because
	}
	return i
}

func (d *Decider) needAll(nodes ...int) {
	for _, i := range nodes {
		d.need(i, word.Ones(word.MaxWidth))
	}
}

// need notes enough reads to fix some bits of a node's value.
func (d *Decider) need(i int, mask word.Word) {
	d.eval(i)
	n := &d.nodes[i]
	if mask = mask.Trunc(bitsOf(n.Term)); mask.AndNot(n.needed).IsZero() {
		return
	}
	n.needed = n.needed.Or(mask)
	var a, b int
	if len(n.args) > 0 {
		a, b = n.args[0], n.args[len(n.args)-1]
	}
	both := func(mask word.Word) { d.need(a, mask); d.need(b, mask) }
	switch n.Op {
	case term.Var:
		if n.variable == InPort {
			mask = word.Ones(portWidth)
		}
		d.reads[n.variable] = d.reads[n.variable].Or(mask)
	case term.And, term.Or:
		if n.because < 0 {
			d.needAll(n.args...)
		} else {
			d.needAll(n.because)
		}
	case term.Ite:
		d.needAll(a)
		d.need(n.because, mask)
	case term.Eq:
		if differ := d.eval(a).Xor(d.eval(b)); differ.IsZero() {
			d.needAll(a, b)
		} else if settled := differ.And(d.fixed(a)).And(d.fixed(b)); settled.IsZero() {
			both(highest(differ))
		}
	case term.Less: // the first bit that differs decides
		both(word.Ones(max(d.eval(a).Xor(d.eval(b)).Len(), 1) - 1).Not())
	case term.Add, term.Sub, term.Mul: // a carry only rises
		both(word.Ones(mask.Len()))
	case term.BitAnd, term.BitOr, term.BitXor:
		both(mask)
	case term.Rem:
		if by := d.eval(b); by.OnesCount() == 1 {
			d.need(a, mask.Trunc(by.Len()-1))
			d.needAll(b)
		} else {
			d.needAll(a, b)
		}
	case term.Shl:
		d.need(a, mask.Shr(d.eval(b).Clamp(word.MaxWidth)))
		d.needAll(b)
	case term.Shr:
		d.need(a, mask.Shl(d.eval(b).Clamp(word.MaxWidth)))
		d.needAll(b)
	case term.Concat:
		d.need(a, mask.Shr(n.Args[1].Width))
		d.need(b, mask)
	case term.Extract:
		d.need(a, mask.Shl(n.Lo))
	case term.App:
		d.needCall(n)
	default:
		d.needAll(n.args...)
	}
}

func highest(bits word.Word) word.Word { return word.Of(1).Shl(bits.Len() - 1) }

// fixed is the bits of a node that the reads so far settle.
func (d *Decider) fixed(i int) word.Word {
	d.eval(i)
	n := &d.nodes[i]
	switch n.Op {
	case term.Const:
		return word.Ones(bitsOf(n.Term))
	case term.Var:
		return d.reads[n.variable].Trunc(bitsOf(n.Term))
	case term.Extract:
		return d.fixed(n.args[0]).Shr(n.Lo).Trunc(n.Width)
	case term.Concat:
		return d.fixed(n.args[0]).Shl(n.Args[1].Width).Or(d.fixed(n.args[1]))
	}
	return n.needed
}

// needCall keeps a packet within its row, and out of each earlier one that disagrees.
func (d *Decider) needCall(n *node) {
	if n.rows == nil {
		if d.needAll(n.args...); n.external != nil {
			d.consults = append(d.consults, Call{n.external.Func, d.values(nil, n.args)})
		}
		return
	}
	own := n.rows.Rules[n.because]
	for _, test := range own.Cube {
		d.need(n.args[test.Var], test.Mask)
	}
	for _, i := range n.rows.Overlapping(nil, own.Cube) {
		if i >= n.because {
			break
		}
		arg, bit, apart := 0, word.Word{}, n.rows.Rules[i].Leaf == own.Leaf
		for _, test := range n.rows.Rules[i].Cube {
			differ := d.eval(n.args[test.Var]).Xor(test.Bits).And(test.Mask)
			if apart = apart || !differ.And(d.fixed(n.args[test.Var])).IsZero(); bit.IsZero() && !differ.IsZero() {
				arg, bit = n.args[test.Var], highest(differ)
			}
		}
		if !apart {
			d.need(arg, bit)
		}
	}
}
