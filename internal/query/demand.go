package query

import (
	"slices"

	"coconet/internal/term"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// need says that a value lies inside a span, or outside it.
type need struct {
	span
	inside bool
	leaf   int // of a call's result, once the need has reached one
}

func exactly(x word.Word) need { return need{span: span{x, x}, inside: true} }

func (d need) metBy(x word.Word) bool { return d.inside == (!x.Less(d.lo) && !d.hi.Less(x)) }

// accepts reports whether a result meets all that the goal demands of c.
func (c *call) accepts(v tree.Value) bool {
	for _, d := range c.needs {
		if !d.metBy(v[d.leaf]) {
			return false
		}
	}
	return true
}

// comparison reads an unknown node as a test of one unknown node, if the other operand is known.
func comparison(n *node) (subject *node, holds need, ok bool) {
	if n.term.Op != term.Eq && n.term.Op != term.Less {
		return nil, need{}, false
	}
	a, b := n.args[0].resolved(), n.args[1].resolved()
	switch {
	case a.known == b.known:
		return nil, need{}, false
	case n.term.Op == term.Eq && a.known:
		return b, exactly(a.value), true
	case n.term.Op == term.Eq:
		return a, exactly(b.value), true
	case a.known:
		return b, need{span: span{hi: a.value}}, true
	}
	return a, need{span: span{b.value, word.Ones(a.bits())}}, true
}

// propagate passes down from the goal what must hold for it to be true. That
// narrows variables, and tells each lookup which results are of use. It reports
// false if the goal cannot be true. With eliminate, a variable that must equal
// some arithmetic is replaced by it, which is a loss while a table could still give its values.
func (s *search) propagate(eliminate bool) bool {
	s.walk++
	s.demandWalk, s.eliminate = s.walk, eliminate
	return s.demand(s.goal, exactly(one))
}

func (s *search) demand(n *node, d need) bool {
	n = n.resolved()
	if n.known {
		return d.metBy(n.value)
	}
	// A span at one end of the type is as good as the rest of it, and indexes can serve that.
	if top := word.Ones(n.bits()); !d.inside && d.lo.IsZero() != (d.hi == top) {
		if d.lo.IsZero() {
			d = need{span: span{d.hi.Add(one), top}, inside: true}
		} else {
			d = need{span: span{hi: d.lo.Sub(one)}, inside: true}
		}
	}
	switch op := n.term.Op; {
	case op == term.Var:
		return s.demandOfVar(n, d)
	case op == term.App:
		c := n.call
		if c.needsAt != s.demandWalk {
			c.needs, c.needsAt = c.needs[:0], s.demandWalk
		}
		d.leaf = n.leaf
		c.needs = append(c.needs, d)
	case !d.inside || d.lo != d.hi || n.visitedAt == s.demandWalk:
	case n.term.Width == term.Bool:
		n.visitedAt = s.demandWalk
		return s.demandTruth(n, !d.lo.IsZero())
	case (op == term.Add || op == term.Sub || op == term.BitXor) && n.args[1].known:
		inverse := *n.term
		inverse.Op = map[term.Op]term.Op{term.Add: term.Sub, term.Sub: term.Add, term.BitXor: term.BitXor}[op]
		return s.demand(n.args[0], exactly(inverse.Apply(d.lo, n.args[1].value)))
	}
	return true
}

// manyHoles is the size of domain past which one more hole is not worth a copy, if that can wait.
const manyHoles = 64

func (s *search) demandOfVar(v *node, d need) bool {
	k := d.key(v.bits())
	var narrowed domain
	var ok bool
	switch hull := &v.domain.hull; {
	case d.inside && d.metBy(hull.Lo) && d.metBy(hull.Hi):
		return true
	case d.inside:
		narrowed, ok = v.domain.within(k)
	case len(v.domain.holes) > manyHoles || !v.domain.meets(&k):
		return true
	default:
		narrowed, ok = v.domain.without(d.span)
	}
	if ok {
		s.narrow(v, narrowed)
	}
	return ok
}

func (s *search) demandTruth(n *node, want bool) bool {
	switch op := n.term.Op; {
	case op == term.Not:
		return s.demand(n.args[0], exactly(word.Bool(!want)))
	case op == term.And && want, op == term.Or && !want:
		return !slices.ContainsFunc(n.args, func(a *node) bool { return !s.demand(a, exactly(word.Bool(want))) })
	case op == term.And, op == term.Or:
		// One argument is enough, so only the last that is left is bound to be it.
		var last *node
		for _, a := range n.args {
			if a.known && a.value != word.Bool(want) {
				continue
			}
			if last != nil {
				return true
			}
			last = a
		}
		return last != nil && s.demand(last, exactly(word.Bool(want)))
	}
	if subject, d, ok := comparison(n); ok {
		d.inside = d.inside == want
		return s.demand(subject, d)
	}
	if n.term.Op == term.Eq && want {
		return s.unify(n.args[0].resolved(), n.args[1].resolved())
	}
	return true
}

// unify lets a variable stand for what it must equal.
func (s *search) unify(a, b *node) bool {
	if !a.isVar() {
		a, b = b, a
	}
	switch {
	case a == b || a.known || b.known || !a.isVar():
	case b.isVar():
		d, ok := b.domain.within(a.domain.hull)
		if ok && len(a.domain.holes) > 0 {
			d, ok = d.without(a.domain.holes...)
		}
		if !ok {
			return false
		}
		s.narrow(b, d)
		s.equate(a, b)
	case b.call == nil && !s.eliminate:
	case len(a.domain.holes) == 0 && a.domain.hull == tree.RangeKey(word.Word{}, word.Ones(a.bits())):
		if !slices.Contains(s.openUnder(b), a) {
			s.equate(a, b)
		}
	}
	return true
}

// openUnder lists the unknown nodes that n's value may depend on, operands first.
func (s *search) openUnder(n *node) []*node {
	var open []*node
	seen := map[*node]bool{}
	var visit func(*node)
	visit = func(n *node) {
		if n = n.resolved(); n.known || seen[n] {
			return
		}
		seen[n] = true
		for _, a := range n.operands() {
			visit(a)
		}
		open = append(open, n)
	}
	visit(n)
	return open
}
