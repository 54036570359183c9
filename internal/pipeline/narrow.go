package pipeline

import (
	"slices"

	"coconet/internal/diagram"
	"coconet/internal/term"
)

// maxGuards bounds the conditions that are kept for one term.
const maxGuards = 16

// narrowing drops the rows that cannot matter. A guard of a term is a condition
// without which no sending depends on that term, as `zone(dst) == 3` is for
// `portOf(dst)` on the switch of zone 3. A row that no packet matches while the
// guard holds can go. That changes the lookup where the guard fails, so a lookup
// is never both narrowed and part of a guard that is relied on.
type narrowing struct {
	*builder
	guards   map[*term.Term][]*term.Term
	indexes  map[*term.Term]*diagram.Index[*term.Term]
	reliedOn map[*term.Term]bool
	narrowed map[*term.Term]*lookup
}

func (b *builder) narrow(sendings []*sending) {
	n := &narrowing{b, map[*term.Term][]*term.Term{}, map[*term.Term]*diagram.Index[*term.Term]{}, map[*term.Term]bool{}, map[*term.Term]*lookup{}}
	var roots, order []*term.Term
	for _, c := range sendings {
		n.meet(c.cond, nil)
		guards := n.extend(nil, conjuncts(c.cond)...)
		for _, t := range c.terms()[1:] {
			n.meet(t, guards)
		}
		roots = append(roots, c.terms()...)
	}
	term.Walk(func(t *term.Term) { order = append(order, t) }, roots...)
	for _, t := range slices.Backward(order) {
		n.handDown(t)
		if t.Op == term.App && b.perPort[t] == nil && !n.reliedOn[t] {
			n.dropRows(t)
		}
	}
	rewrite := b.m.Rewrite(func(old *term.Term, args []*term.Term) *term.Term {
		if l := n.narrowed[old]; l != nil {
			b.at = b.origin(old)
			return b.call(l, args)
		}
		if slices.Equal(old.Args, args) {
			return old
		}
		return b.note(b.rebuild(old, args), b.origin(old))
	})
	for _, c := range sendings {
		c.rewrite(rewrite)
	}
}

// meet records one use of t. Its guards are those that all its uses have.
func (n *narrowing) meet(t *term.Term, guards []*term.Term) {
	if earlier, used := n.guards[t]; used {
		guards = slices.DeleteFunc(slices.Clone(earlier), func(g *term.Term) bool { return !slices.Contains(guards, g) })
	}
	n.guards[t] = guards
}

// extend adds the conditions that are cheap to turn into rules.
func (n *narrowing) extend(guards []*term.Term, conds ...*term.Term) []*term.Term {
	guards = slices.Clip(guards)
	for _, c := range conds {
		if len(guards) < maxGuards && n.guardedField(c) > InPort {
			guards = append(guards, c)
		}
	}
	return guards
}

// guardedField is the field that a condition confines, if it is only one.
func (n *narrowing) guardedField(cond *term.Term) field {
	if cond.Op == term.Eq {
		if byPort, other := n.portComparison(cond.Args[0], cond.Args[1]); byPort != nil {
			cond = other
		}
	}
	return n.about(cond).field
}

func (n *narrowing) handDown(t *term.Term) {
	guards := n.guards[t]
	switch t.Op {
	case term.And:
		guards = n.extend(guards, t.Args...)
	case term.Or:
		guards = n.extend(guards, mapTerms(t.Args, n.m.Not)...)
	case term.Ite:
		n.meet(t.Args[0], guards)
		n.meet(t.Args[1], n.extend(guards, conjuncts(t.Args[0])...))
		n.meet(t.Args[2], n.extend(guards, n.m.Not(t.Args[0])))
		return
	}
	for _, arg := range t.Args {
		n.meet(arg, guards)
	}
}

// passing guesses how many rules of a guard are true ones.
func (n *narrowing) passing(guard *term.Term) int {
	size := n.about(guard).size
	if guard.Op == term.Eq && guard.Args[0].Op == term.App && guard.Args[1].Op == term.Const {
		return size / max(n.tables[guard.Args[0].Sym].values, 1)
	}
	return size
}

func (n *narrowing) dropRows(t *term.Term) {
	l := n.tables[t.Sym]
	guards := slices.Clone(n.guards[t])
	slices.SortStableFunc(guards, func(g, h *term.Term) int { return n.passing(g) - n.passing(h) })
	rows := l.rows
	for _, guard := range guards {
		// A guard of about the same size would gain little, and could no longer be narrowed itself.
		confines := func(arg *term.Term) bool { return n.about(arg).plain() && n.about(arg).field == n.guardedField(guard) }
		if 4*n.passing(guard) > 3*len(rows) || !slices.ContainsFunc(t.Args, confines) {
			continue
		}
		var parts []*term.Term
		term.Walk(func(part *term.Term) { parts = append(parts, part) }, guard)
		if slices.ContainsFunc(parts, func(part *term.Term) bool { return part == t || n.narrowed[part] != nil }) {
			continue
		}
		if kept := n.rowsWhere(guard, rows, t.Args); len(kept) < len(rows) {
			rows = kept
			for _, part := range parts {
				n.reliedOn[part] = true
			}
		}
	}
	if len(rows) < len(l.rows) {
		n.narrowed[t] = newLookup(l.symbol.Name, l.symbol.Params, l.symbol.Width, rows)
	}
}

// rowsWhere keeps the default, and the rows that may match while guard holds.
func (n *narrowing) rowsWhere(guard *term.Term, rows []row, args []*term.Term) (kept []row) {
	index := n.indexes[guard]
	if index == nil {
		x := n.newExpansion(n.budget(guard))
		rules := x.terms.Rules(x.expand(guard, nil))
		if !x.succeeded() {
			return rows
		}
		index = diagram.NewIndex(rules)
		n.indexes[guard] = index
	}
	var near []int
	for _, r := range rows[:len(rows)-1] {
		cube, ok := n.matches(r, args)
		if !ok {
			continue
		}
		near = index.Overlapping(near[:0], cube)
		for _, i := range near {
			passes := index.Rules[i].Leaf == n.m.True
			if passes {
				kept = append(kept, r)
			}
			if passes || cube.Implies(index.Rules[i].Cube) {
				break
			}
		}
	}
	return append(kept, rows[len(rows)-1])
}
