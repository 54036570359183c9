package query

import (
	"slices"

	"coconet/internal/table"
	"coconet/internal/term"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// cut is a way to divide a variable's domain: by spans, or else by one bit.
type cut struct {
	v     *node
	spans []span
	bit   int
	// covered says that the goal is false outside the spans.
	covered bool
	// by is the lookup whose rows gave the spans.
	by *call
}

// cutBy is a step towards knowing whether subject is in k. Its variable is nil if there is none.
func cutBy(subject *node, k tree.Key) cut {
	hull := bounds(subject, viewDepth)
	if subject.isVar() && (hull.Lo.Less(k.Lo) || k.Hi.Less(hull.Hi)) {
		return cut{v: subject, spans: []span{{k.Lo, k.Hi}}}
	}
	if hull.Lo == hull.Hi {
		return cut{}
	}
	v, bit := origin(subject, decidingBit(&hull, &k), viewDepth)
	return cut{v: v, bit: bit}
}

// options is what the goal is waiting for.
type options struct {
	lookups []*call
	test    cut // the cheapest comparison with a known value
}

// gather adds the options under n, and reports whether there are any. It takes
// the innermost ones, and looks past a condition only if that offers none.
func (s *search) gather(n *node, o *options) bool {
	if s.eval(n) {
		return false
	}
	if n = n.resolved(); n.visitedAt == s.walk {
		return n.splits
	}
	n.visitedAt, n.splits = s.walk, false
	for i, a := range n.operands() {
		if n.splits = s.gather(a, o) || n.splits; n.splits && i == 0 && n.term.Op == term.Ite {
			break
		}
	}
	if n.splits {
		return true
	}
	var test cut
	if subject, d, ok := comparison(n); ok {
		test = cutBy(subject, d.key(subject.bits()))
	} else if n.isVar() && n.term.Width == term.Bool {
		test = cut{v: n}
	}
	if test.v != nil && (o.test.v == nil || len(test.v.domain.holes) < len(o.test.v.domain.holes)) {
		o.test = test
	}
	c := n.call
	lookup := c != nil && c.table != nil && !slices.Contains(s.exhausted, c)
	if lookup && c.listedAt != s.walk {
		c.listedAt, o.lookups = s.walk, append(o.lookups, c)
		if c.needsAt != s.demandWalk {
			c.needs = c.needs[:0]
		}
	}
	// A bool argument is left to its table, which may not care about it.
	n.splits = lookup || test.v != nil && !n.isVar()
	return n.splits
}

// choose picks the next cut. Where a lookup needs none, it is settled instead
// and the epoch moves on. ok is false if the goal turns out to be false.
func (s *search) choose() (next cut, ok bool) {
	s.exhausted = s.exhausted[:0]
	for {
		s.walk++
		o := options{lookups: s.lookups[:0]}
		s.gather(s.goal, &o)
		s.lookups = o.lookups
		c := s.cheapest(&o)
		if c == nil {
			return o.test, true
		}
		if c.guards() {
			rows := s.fitting(c, true)
			if len(rows) == 0 {
				return cut{}, false
			}
			c.noteRead(len(rows))
			if next = cutAlong(c, rows, true); next.v != nil {
				return next, true
			}
		}
		rows := s.settle(c)
		if next = cutAlong(c, rows, false); next.v != nil || len(rows) == 0 {
			return next, true
		}
		s.exhausted = append(s.exhausted, c)
	}
}

// guards reports whether the goal can be true only where a row of c matches.
func (c *call) guards() bool { return !c.accepts(c.table.Default()) }

// noteRead counts the rows that c has offered. If that is its whole table twice
// over, c is the inner part of a join, like f(b) in `f(a) == f(b) and g(a) == g(b)`,
// and an index that also knows its peers' results will offer fewer.
func (c *call) noteRead(rows int) {
	limit := 2 * c.table.Len()
	if c.read += rows; c.read <= limit || c.read-rows > limit || len(*c.peers) == 1 {
		return
	}
	var tables []*table.Table
	for _, peer := range *c.peers {
		if peer != c {
			tables = append(tables, peer.table)
		}
	}
	c.joined = c.table.Joined(tables)
}

// cheapest is the lookup with the fewest rows that fit, and nil if a comparison
// is cheaper. Counts are capped, so that its cost follows the winner's size.
func (s *search) cheapest(o *options) *call {
	// A lookup that does not guard the goal also leaves its default region to search.
	const unguarded, testCost = 4, 4
	if len(o.lookups) == 0 {
		return nil
	}
	if len(o.lookups) == 1 && o.test.v == nil {
		return o.lookups[0]
	}
	for limit := 16; ; limit *= 8 {
		var best *call
		bound, settled := limit, false
		if o.test.v != nil && testCost+len(o.test.v.domain.holes) < bound {
			bound, settled = testCost+len(o.test.v.domain.holes), true
		}
		for _, c := range o.lookups {
			cost, each, guards := 0, unguarded, c.guards()
			if guards {
				each = 1
			}
			s.scan(c, guards, func(*table.Row) bool {
				cost += each
				return cost < bound
			})
			if cost == 0 {
				return c
			}
			if cost < bound {
				best, bound, settled = c, cost, true
			}
		}
		if settled {
			return best
		}
	}
}

// arguments is what is known of c's arguments, in order.
func (s *search) arguments(c *call) []table.Constraint {
	s.where = s.where[:0]
	for column, a := range c.args {
		s.where = append(s.where, table.Constraint{Column: column, Key: bounds(a, viewDepth)})
	}
	return s.where
}

// scan visits the rows within the bounds of c's arguments and, if asked, of what is needed of its result.
func (s *search) scan(c *call, needed bool, visit func(*table.Row) bool) {
	from, column := c.table, len(s.arguments(c))
	constrain := func(c *call) {
		for _, d := range c.needs {
			if d.inside && c.needsAt == s.demandWalk {
				s.where = append(s.where, table.Constraint{Column: column + d.leaf, Key: tree.RangeKey(d.lo, d.hi)})
			}
		}
		column += len(c.table.Default())
	}
	if needed {
		constrain(c)
	}
	if needed && c.joined != nil {
		from = c.joined
		for _, peer := range *c.peers {
			if peer != c {
				constrain(peer)
			}
		}
	}
	from.Scan(s.where, visit)
}

// fitting lists the rows that c may match; if needed, only those whose results are of use.
// The list is good until the next call.
func (s *search) fitting(c *call, needed bool) []*table.Row {
	s.found = s.found[:0]
	s.scan(c, needed, func(r *table.Row) bool {
		for column, a := range c.args {
			if a = a.resolved(); !a.known && a.isVar() && !a.domain.meets(&r.Keys[column]) {
				return true
			}
		}
		if !needed || c.accepts(r.Value) {
			s.found = append(s.found, r)
		}
		return true
	})
	s.steps += len(s.found) / 8
	return s.found
}

// settle lists the rows that c's result still hangs on. If there are none, it gives c that result.
func (s *search) settle(c *call) []*table.Row {
	rows, fallback := s.fitting(c, false), c.table.Default()
	table.SortRows(rows)
	hulls := s.arguments(c)
	if i := slices.IndexFunc(rows, func(r *table.Row) bool {
		for column := range hulls {
			if !table.Covers(&r.Keys[column], &hulls[column].Key) {
				return false
			}
		}
		return true
	}); i >= 0 {
		rows, fallback = rows[:i], rows[i].Value
	}
	for len(rows) > 0 && c.alike(rows[len(rows)-1].Value, fallback) {
		rows = rows[:len(rows)-1]
	}
	if len(rows) == 0 {
		s.answer(c, fallback)
		s.epoch++
	}
	return rows
}

// alike reports whether two results agree on the leaves that are used.
func (c *call) alike(v, w tree.Value) bool {
	for leaf := range v {
		if c.results[leaf] != nil && v[leaf] != w[leaf] {
			return false
		}
	}
	return true
}

// cutAlong is a cut in the column that tells the most rows apart from the rest
// of the domain. guarded says that the goal is false where none of the rows matches.
func cutAlong(c *call, rows []*table.Row, guarded bool) cut {
	var best cut
	bestColumn, bestCount := 0, 0
	for column, a := range c.args {
		if a = a.resolved(); a.known {
			continue
		}
		hull := bounds(a, viewDepth)
		var step cut
		count := 0
		for _, r := range rows {
			if k := &r.Keys[column]; !table.Covers(k, &hull) {
				if count++; count == 1 || step.v == nil {
					step = cutBy(a, *k)
				}
			}
		}
		if step.v != nil && count > bestCount {
			best, bestColumn, bestCount = step, column, count
		}
	}
	if best.spans == nil {
		return best
	}
	hull := &best.v.domain.hull
	best.spans, best.by = make([]span, 0, bestCount), c
	for _, r := range rows {
		if k := &r.Keys[bestColumn]; hull.Lo.Less(k.Lo) || k.Hi.Less(hull.Hi) {
			best.spans = append(best.spans, span{k.Lo, k.Hi})
		}
	}
	best.covered = guarded && len(best.spans) == len(rows)
	best.spans = pieces(best.spans)
	return best
}

// branch searches each part of a cut.
func (s *search) branch(c cut) error {
	whole := c.v.domain
	if c.spans == nil {
		if err := s.exploreWithin(c.v, table.BitKey(c.bit, false, whole.width)); err != nil {
			return err
		}
		return s.exploreWithin(c.v, table.BitKey(c.bit, true, whole.width))
	}
	for _, piece := range c.spans {
		var err error
		if piece.lo != piece.hi {
			err = s.exploreWithin(c.v, piece.key(whole.width))
		} else if whole.has(piece.lo) {
			err = s.exploreAt(c.v, piece.lo)
		}
		if err != nil {
			return err
		}
	}
	if c.covered {
		return nil
	}
	rest, ok := whole.without(c.spans...)
	if !ok {
		return nil
	}
	defer s.undo(len(s.trail))
	s.narrow(c.v, rest)
	if c.by != nil {
		// Its rows still lie within the bounds of the rest, so it would look too costly to be picked.
		s.settle(c.by)
	}
	return s.explore()
}

func (s *search) exploreWithin(v *node, k tree.Key) error {
	d, ok := v.domain.within(k)
	if !ok {
		return nil
	}
	defer s.undo(len(s.trail))
	s.narrow(v, d)
	return s.explore()
}

func (s *search) exploreAt(v *node, x word.Word) error {
	defer s.undo(len(s.trail))
	s.assign(v, x)
	return s.explore()
}
