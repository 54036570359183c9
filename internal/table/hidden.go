package table

import (
	"slices"

	"coconet/internal/diag"
	"coconet/internal/tree"
)

// Hidden is a row, or an arm of a case, that never gives the value.
type Hidden struct {
	Span diag.Span
	By   []diag.Span // rows that win over it, and together match all that it does
}

// hider finds the rows of one table that others hide. Whether boxes cover a box
// is hard in general, so it has a budget, past which it finds only the plain cases.
type hider struct {
	*Table
	shapes *builder
	budget int // visits to rows
}

// Every row adds to the budget, so that a hard one cannot starve the rest.
const firstBudget, budgetPerRow = 10_000_000, 64

func newHider(t *Table) *hider {
	return &hider{t, &builder{widths: t.widths}, firstBudget}
}

// Hidden lists the rows whose every match goes to a row that wins over them.
func (t *Table) Hidden() (hidden []Hidden) {
	rows := t.list()
	if len(rows) < 2 {
		return nil
	}
	h := newHider(t)
	for _, r := range rows {
		// Nothing is more specific than a point, so most large tables need no index.
		if t.unordered && r.Priority == rows[0].Priority && isPoint(r) {
			continue
		}
		if by := h.hiders(r); by != nil {
			hidden = append(hidden, Hidden{r.Span, spansOf(by)})
		}
	}
	return hidden
}

// HiddenArms lists the arms of a definition by `case` that earlier arms hide.
// An arm whose condition is not data is neither reported nor counted on.
func HiddenArms(def *tree.Definition) (hidden []Hidden) {
	var widths []int
	var anything []tree.Key
	for _, l := range tree.LeavesOf(def.Params) {
		widths, anything = append(widths, l.Type.Bits()), append(anything, Any(l.Type.Bits()))
	}
	var rows []tree.Row
	var sizes []int // the rows of each arm
	for c, ok := def.Body.(*tree.Case); ok; c, ok = c.Default.(*tree.Case) {
		for _, arm := range c.Arms {
			b := &builder{def: def, widths: widths, anything: anything}
			if own := b.matches(arm.Cond); len(own) > 0 {
				rows, sizes = append(rows, own...), append(sizes, len(own))
			}
		}
	}
	h := newHider(newTable(widths, rows, nil, def.Span, len(rows)))
	rest := h.rows
arms:
	for _, n := range sizes {
		own := rest[:n]
		rest = rest[n:]
		var all []*Row
		for _, r := range own {
			by := h.hiders(r)
			if by == nil {
				continue arms
			}
			all = append(all, by...)
		}
		all = slices.DeleteFunc(all, func(r *Row) bool { return r.rank >= own[0].rank })
		hidden = append(hidden, Hidden{own[0].Span, spansOf(all)})
	}
	return hidden
}

// matches is rows for where a condition holds, and nil if it is not data of its own.
func (b *builder) matches(cond tree.Expr) []tree.Row {
	calls := false
	tree.WalkExpr(cond, func(e tree.Expr) {
		_, call := e.(*tree.Call)
		calls, b.own = calls || call, b.own+1
	})
	if calls {
		return nil
	}
	l := b.expr(cond)
	if b.failed {
		return nil
	}
	// The row changes nothing, and gives positive a span to start from.
	l.rows = append([]tree.Row{{Keys: b.anything, Value: l.otherwise}}, l.rows...)
	if l = b.positive(l); b.failed || isTrue(l.otherwise) || slices.ContainsFunc(l.rows, func(r tree.Row) bool { return !isTrue(r.Value) }) {
		return nil
	}
	for i := range l.rows {
		l.rows[i].Span = cond.Span()
	}
	return tightRows(l.rows, b.widths)
}

func spansOf(rows []*Row) (spans []diag.Span) {
	SortRows(rows)
	for _, r := range rows {
		spans = append(spans, r.Span)
	}
	return slices.Compact(spans)
}

// beats goes by the documented rules alone: of two unordered rows that agree and cross, neither wins.
func (h *hider) beats(a, b *Row) bool {
	return compareRows(a, b) < 0 && (!h.unordered || a.Priority > b.Priority || within(a, b))
}

// hiders is nil unless r is shown to be hidden.
func (h *hider) hiders(r *Row) []*Row {
	h.budget = max(h.budget, 0) + budgetPerRow
	where := make([]Constraint, len(r.Keys))
	for c, k := range r.Keys {
		where[c] = Constraint{c, k}
	}
	var rivals, by []*Row
	h.Scan(where, func(other *Row) bool {
		if h.budget--; h.beats(other, r) {
			if rivals = append(rivals, other); within(r, other) {
				by = []*Row{other}
			}
		}
		return by == nil && h.budget > 0
	})
	if by == nil && !h.covered(r, rivals, &by) {
		return nil
	}
	return by
}

// covered reports whether rows match all that box does, and adds to by those that it took.
func (h *hider) covered(box *Row, rows []*Row, by *[]*Row) bool {
	if h.budget -= len(rows) + len(box.Keys); h.budget < 0 {
		return false
	}
	var near []*Row
next:
	for _, r := range rows {
		for c, width := range h.widths {
			if _, ok := Meet(box.Keys[c], r.Keys[c], width); !ok {
				continue next
			}
		}
		if within(box, r) {
			*by = append(*by, r)
			return true
		}
		near = append(near, r)
	}
	if len(near) == 0 {
		return false
	}
	// Rows come sorted from the index, so the middle one halves them.
	pivot := near[len(near)/2]
	*by = append(*by, pivot)
	for _, part := range h.shapes.subtract(nil, box.Row, pivot.Keys) {
		if !h.covered(&Row{Row: part}, near, by) {
			return false
		}
	}
	return true
}
