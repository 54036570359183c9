package diagram

import (
	"slices"

	"coconet/internal/diag"
	"coconet/internal/word"
)

// Node is a leaf if Then is nil. It is immutable.
type Node[L comparable] struct {
	Test       Cube      // never empty in a branch
	Row        diag.Span // the row of a function that the test comes from, if any
	Then, Else *Node[L]  // never the same
	Leaf       L
}

// Meter bounds the work that diagrams may take, since it can be exponential.
// Once it has run out, results mean nothing and the caller must drop them.
type Meter struct{ Left int }

// Spend counts one step, and reports whether there was one left.
func (m *Meter) Spend() bool {
	m.Left--
	return m.Left >= 0
}

// Exhausted reports whether a step has been refused.
func (m *Meter) Exhausted() bool { return m.Left < 0 }

// Manager interns nodes. It is not safe for concurrent use. Nodes do not refer
// to it, so dropping it frees all but those that are still in use.
type Manager[L comparable] struct {
	meter    *Meter
	leaves   map[L]*Node[L]
	branches map[branch[L]]*Node[L]
}

type branch[L comparable] struct {
	test      string
	row       diag.Span
	then, els *Node[L]
}

// NewManager makes a Manager whose work is counted on meter.
func NewManager[L comparable](meter *Meter) *Manager[L] {
	return &Manager[L]{meter, map[L]*Node[L]{}, map[branch[L]]*Node[L]{}}
}

// Leaf is the diagram that is l everywhere.
func (m *Manager[L]) Leaf(l L) *Node[L] {
	n := m.leaves[l]
	if n == nil {
		n = &Node[L]{Leaf: l}
		m.leaves[l] = n
	}
	return n
}

// Branch is then where test holds, and els elsewhere.
func (m *Manager[L]) Branch(test Cube, row diag.Span, then, els *Node[L]) *Node[L] {
	if len(test) == 0 || then == els || !m.meter.Spend() {
		return then
	}
	// If then ends as els does, its tests join this one, and what fails them
	// falls through. Otherwise each later use of els would be built twice.
	var chain []*Node[L]
	n := then
	for ; n != els && n.Then != nil; n = n.Else {
		chain = append(chain, n)
	}
	if n == els {
		for _, n := range slices.Backward(chain) {
			if both, ok := test.And(n.Test); ok {
				els = m.Branch(both, firstRow(row, n.Row), n.Then, els)
			}
		}
		return els
	}
	key := branch[L]{test.Key(), row, then, els}
	if n = m.branches[key]; n == nil {
		n = &Node[L]{Test: test, Row: row, Then: then, Else: els}
		m.branches[key] = n
	}
	return n
}

func firstRow(outer, inner diag.Span) diag.Span {
	if outer.File != nil {
		return outer
	}
	return inner
}

// Bind puts a diagram in the place of each leaf of d. next learns what the way
// to the leaf has settled. The result is right only where known holds.
func Bind[A, B comparable](m *Manager[B], d *Node[A], known Cube, next func(leaf A, known Cube) *Node[B]) *Node[B] {
	var taken []Node[B]
	for d.Then != nil {
		test, possible := d.Test.Given(known)
		switch {
		case !possible || !m.meter.Spend():
			d = d.Else
		case len(test) == 0:
			d = d.Then
		default:
			inside, _ := known.And(test)
			taken = append(taken, Node[B]{Test: test, Row: d.Row, Then: Bind(m, d.Then, inside, next)})
			if opposite, ok := test.opposite(); ok {
				known, _ = known.And(opposite)
			}
			d = d.Else
		}
	}
	result := next(d.Leaf, known)
	for _, n := range slices.Backward(taken) {
		result = m.Branch(n.Test, n.Row, n.Then, result)
	}
	return result
}

// Map is d with other leaves. f must keep different leaves different.
func Map[A, B comparable](d *Node[A], f func(A) B) *Node[B] {
	done := map[*Node[A]]*Node[B]{}
	var convert func(*Node[A]) *Node[B]
	convert = func(d *Node[A]) *Node[B] {
		n := done[d]
		switch {
		case n != nil:
		case d.Then == nil:
			n = &Node[B]{Leaf: f(d.Leaf)}
		default:
			n = &Node[B]{Test: d.Test, Row: d.Row, Then: convert(d.Then), Else: convert(d.Else)}
		}
		done[d] = n
		return n
	}
	return convert(d)
}

// Eval is the leaf that the variables' values lead to.
func (d *Node[L]) Eval(value func(v int) word.Word) L {
	for d.Then != nil {
		if d.Test.Holds(value) {
			d = d.Then
		} else {
			d = d.Else
		}
	}
	return d.Leaf
}

// Rules unfolds d to a list whose first match is d's leaf. The last rule matches everything.
func (m *Manager[L]) Rules(d *Node[L]) []Rule[L] {
	var rules []Rule[L]
	var unfold func(d *Node[L], path Cube, row diag.Span)
	unfold = func(d *Node[L], path Cube, row diag.Span) {
		for ; d.Then != nil; d = d.Else {
			if inside, ok := path.And(d.Test); ok && m.meter.Spend() {
				unfold(d.Then, inside, firstRow(row, d.Row))
			}
		}
		rules = append(rules, Rule[L]{path, row, d.Leaf})
	}
	unfold(d, nil, diag.Span{})
	// Pruning looks each rule up in each group, at a fraction of the cost of a step.
	x := NewIndex(rules)
	if m.meter.Left -= len(rules) * len(x.groups) / 32; m.meter.Exhausted() {
		return rules
	}
	return x.prune()
}
