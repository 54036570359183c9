package query

import (
	"errors"

	"coconet/internal/table"
	"coconet/internal/term"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// change is an entry of the trail.
type change struct {
	node   *node
	before state
}

func (s *search) save(n *node) { s.trail = append(s.trail, change{n, n.state}) }

// undo takes back all that was learnt since the trail had the given length.
func (s *search) undo(mark int) {
	for i := len(s.trail) - 1; i >= mark; i-- {
		s.trail[i].node.state = s.trail[i].before
	}
	s.trail = s.trail[:mark]
	s.epoch++
}

// conclude records a value that follows from what is known.
func (s *search) conclude(n *node, v word.Word) bool {
	s.save(n)
	n.known, n.value = true, v
	return true
}

// assign, narrow and equate add knowledge, so that unknown nodes deserve a new look.
func (s *search) assign(n *node, v word.Word) {
	s.conclude(n, v)
	s.epoch++
}

func (s *search) narrow(v *node, d domain) {
	if d.hull.Lo == d.hull.Hi {
		s.assign(v, d.hull.Lo)
		return
	}
	s.save(v)
	v.domain = new(d)
	s.epoch++
}

func (s *search) equate(n, other *node) {
	s.save(n)
	n.same = other
	s.epoch++
}

// answer gives a call its result. A nil value means that it is undefined.
func (s *search) answer(c *call, v tree.Value) {
	for leaf, n := range c.results {
		switch {
		case n == nil:
		case v == nil:
			s.conclude(n, word.Word{})
		case leaf == len(v):
			s.conclude(n, one)
		default:
			s.conclude(n, v[leaf])
		}
	}
}

// eval works out n's value if what is known settles it, and reports whether it does.
func (s *search) eval(n *node) bool {
	if n.known || n.unknownAt == s.epoch {
		return n.known
	}
	if !s.compute(n) {
		n.unknownAt = s.epoch
	}
	return n.known
}

func (s *search) compute(n *node) bool {
	if n.same != nil {
		return s.eval(n.same) && s.conclude(n, n.same.value)
	}
	switch op := n.term.Op; op {
	case term.Var:
		return false
	case term.App:
		return s.computeCall(n.call)
	case term.And, term.Or:
		decisive, all := word.Bool(op == term.Or), true
		for i, a := range n.args {
			if !s.eval(a) {
				all = false
			} else if a.value == decisive {
				// What decided this row is likely to decide the next.
				n.args[0], n.args[i] = a, n.args[0]
				return s.conclude(n, decisive)
			}
		}
		return all && s.conclude(n, word.Bool(op == term.And))
	case term.Ite:
		if !s.eval(n.args[0]) {
			return false
		}
		s.save(n)
		n.same = n.args[2-n.args[0].value.Lo]
		return s.compute(n)
	}
	a, b := n.args[0], n.args[len(n.args)-1]
	if knowA, knowB := s.eval(a), s.eval(b); knowA && knowB {
		return s.conclude(n, n.term.Apply(a.value, b.value))
	}
	switch n.term.Op {
	case term.Eq, term.Less:
		holds, settled := compare(n.term.Op, a.resolved(), b.resolved())
		return settled && s.conclude(n, word.Bool(holds))
	case term.Extract, term.BitAnd, term.Shr:
		k := bounds(n, viewDepth)
		return k.Lo == k.Hi && s.conclude(n, k.Lo)
	}
	return false
}

func (s *search) computeCall(c *call) bool {
	all := true
	for _, a := range c.args {
		all = s.eval(a) && all
	}
	if !all {
		return false
	}
	s.scratch = s.scratch[:0]
	for _, a := range c.args {
		s.scratch = append(s.scratch, a.value)
	}
	if c.table != nil {
		v, _ := c.table.Lookup(s.scratch)
		s.answer(c, v)
		return true
	}
	s.evaluator.calls = 0
	v, err := s.evaluator.call(c.f, append(tree.Value(nil), s.scratch...), c.f.Span)
	s.steps += s.evaluator.calls
	if _, undefined := errors.AsType[*UndefinedError](err); undefined {
		v = nil
	} else if err != nil {
		// The goal may not need this call, so the error counts only if the search gets stuck.
		s.stuck = err
		return false
	} else if v == nil {
		v = tree.Value{}
	}
	s.answer(c, v)
	return true
}

// compare settles a comparison of nodes that are not both known, if their bounds do.
func compare(op term.Op, a, b *node) (holds, settled bool) {
	switch {
	case a == b:
		return op == term.Eq, true
	case op == term.Eq && a.known && b.isVar():
		return false, !b.domain.has(a.value)
	case op == term.Eq && b.known && a.isVar():
		return false, !a.domain.has(b.value)
	}
	x, y := bounds(a, viewDepth), bounds(b, viewDepth)
	if op == term.Eq {
		return false, !table.MayMeet(&x, &y)
	}
	return x.Hi.Less(y.Lo), x.Hi.Less(y.Lo) || !x.Lo.Less(y.Hi)
}

// viewDepth limits how many slices, masks and joins are seen through, since they may share parts.
const viewDepth = 6

// bounds is a tight key that has every value that n may still take.
func bounds(n *node, depth int) tree.Key {
	n = n.resolved()
	switch {
	case n.known:
		return tree.ExactKey(n.value, n.bits())
	case n.isVar():
		return n.domain.hull
	case depth == 0:
		return table.Any(n.bits())
	}
	if inner, shift, kept := view(n); inner != nil {
		k := bounds(inner, depth-1)
		return tree.MaskedKey(k.Bits.Shr(shift).And(kept), k.Mask.Shr(shift).Or(word.Ones(n.bits()).AndNot(kept)).Trunc(n.bits()), n.bits())
	}
	if n.term.Op == term.Concat {
		high, low, shift := bounds(n.args[0], depth-1), bounds(n.args[1], depth-1), n.args[1].bits()
		return tree.MaskedKey(high.Bits.Shl(shift).Or(low.Bits), high.Mask.Shl(shift).Or(low.Mask), n.bits())
	}
	return table.Any(n.bits())
}

// view takes apart a node whose value is (inner >> shift) & kept. For any other, inner is nil.
func view(n *node) (inner *node, shift int, kept word.Word) {
	switch op := n.term.Op; {
	case op == term.Extract:
		return n.args[0], n.term.Lo, word.Ones(n.bits())
	case op == term.BitAnd && n.args[1].known:
		return n.args[0], 0, n.args[1].value
	case op == term.BitAnd && n.args[0].known:
		return n.args[1], 0, n.args[0].value
	case op == term.Shr && n.args[1].known:
		shift = n.args[1].value.Clamp(n.bits())
		return n.args[0], shift, word.Ones(n.bits() - shift)
	}
	return nil, 0, kept
}

// origin is the variable, and its bit, that give a bit of n which bounds leaves open. It is nil if none does.
func origin(n *node, bit, depth int) (*node, int) {
	n = n.resolved()
	switch {
	case n.known:
		return nil, 0
	case n.isVar():
		return n, bit
	case depth == 0:
		return nil, 0
	}
	if inner, shift, _ := view(n); inner != nil {
		return origin(inner, bit+shift, depth-1)
	}
	if n.term.Op != term.Concat {
		return nil, 0
	}
	if low := n.args[1].bits(); bit >= low {
		return origin(n.args[0], bit-low, depth-1)
	}
	return origin(n.args[1], bit, depth-1)
}

// decidingBit is an open bit that bears on whether a value of hull is in k, which does not cover hull.
func decidingBit(hull, k *tree.Key) int {
	if open := k.Mask.AndNot(hull.Mask); !open.IsZero() {
		return open.Len() - 1
	}
	return hull.Lo.Xor(hull.Hi).Len() - 1
}
