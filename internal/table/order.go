package table

import (
	"cmp"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/notation"
	"coconet/internal/tree"
	"coconet/internal/word"
)

const (
	mostConflicts = 20 // that are reported for one function
	// mostOverlaps bounds the pairs of rows that are compared, which are quadratic in ranges nested thousands deep.
	mostOverlaps = 50_000_000
)

// precedence is a total order on priorities and tight keys in which a higher
// priority comes first, and then a row before any that has all its values and more.
// It needs only the two rows, so an edit renumbers nothing.
func precedence(a, b *tree.Row) int {
	if a.Priority != b.Priority {
		return cmp.Compare(b.Priority, a.Priority)
	}
	for c := range a.Keys {
		if j, k := &a.Keys[c], &b.Keys[c]; *j != *k {
			if x, y := j.Hi.Sub(j.Lo), k.Hi.Sub(k.Lo); x != y {
				return x.Cmp(y)
			}
			if j.Lo != k.Lo {
				return j.Lo.Cmp(k.Lo)
			}
			return cmp.Or(k.Mask.Cmp(j.Mask), j.Bits.Cmp(k.Bits))
		}
	}
	return 0
}

// tightened is r with tight keys, and reports false if it matches nothing.
func tightened(r tree.Row, widths []int) (tree.Row, bool) {
	shared := true
	for c, width := range widths {
		if k := &r.Keys[c]; k.Lo == k.Hi && k.Lo == k.Bits && k.Mask == word.Ones(width) && k.Lo.Len() <= width {
			continue
		}
		k, ok := Tighten(r.Keys[c], width)
		if !ok {
			return r, false
		}
		if k != r.Keys[c] {
			if shared {
				r.Keys, shared = slices.Clone(r.Keys), false
			}
			r.Keys[c] = k
		}
	}
	return r, true
}

func tightRows(rows []tree.Row, widths []int) []tree.Row {
	tight := make([]tree.Row, 0, len(rows))
	for _, r := range rows {
		if r, ok := tightened(r, widths); ok {
			tight = append(tight, r)
		}
	}
	return tight
}

// Order makes a table that can be edited from an unordered definition. The
// faults are the pairs of rows that overlap and disagree, where neither wins.
func Order(def *tree.Definition) (*Table, diag.List) {
	var widths []int
	for _, l := range tree.LeavesOf(def.Func.Params) {
		widths = append(widths, l.Type.Bits())
	}
	c := &conflicts{f: def.Func}
	rows := c.distinct(tightRows(def.Rows, widths))
	t := newTable(widths, rows, def.Default, def.Span, len(rows))
	t.unordered = true

	// A row for one point is within every row that it overlaps, so it is in no conflict with them.
	wide := map[int][]tree.Row{}
	for _, r := range t.rows {
		if !isPoint(r) {
			wide[r.Priority] = append(wide[r.Priority], r.Row)
		}
	}
	for _, r := range t.rows {
		if peers := wide[r.Priority]; len(peers) > 1 {
			delete(wide, r.Priority)
			level := newTable(widths, peers, def.Default, def.Span, 0)
			for _, r := range level.rows {
				c.against(level, r, false)
			}
		}
	}
	return t, c.faults
}

func isPoint(r *Row) bool {
	return !slices.ContainsFunc(r.Keys, func(k tree.Key) bool { return k.Lo != k.Hi })
}

// within reports whether b matches all that a does.
func within(a, b *Row) bool {
	for c := range a.Keys {
		if !Covers(&b.Keys[c], &a.Keys[c]) {
			return false
		}
	}
	return true
}

// rivals visits the rows that overlap r and have a lesser value; with both, those with a greater too.
// The index leaves out the rows that agree, however many overlap.
func (t *Table) rivals(r *Row, both bool, visit func(*Row) bool) {
	var where []Constraint
	for c, k := range r.Keys {
		where = append(where, Constraint{c, k})
	}
	more := true
	scan := func(column int, lo, hi word.Word) {
		t.Scan(append(where, Constraint{column, tree.RangeKey(lo, hi)}), func(other *Row) bool {
			for c, width := range t.widths {
				if _, ok := Meet(r.Keys[c], other.Keys[c], width); !ok {
					return true
				}
			}
			more = more && visit(other)
			return more
		})
	}
	top := word.Ones(word.MaxWidth)
	for leaf, x := range r.Value {
		column := len(t.widths) + leaf
		if !x.IsZero() {
			scan(column, word.Word{}, x.Sub(one))
		}
		if both && x != top {
			scan(column, x.Add(one), top)
		}
		where = append(where, Constraint{column, tree.RangeKey(x, x)})
	}
}

// conflicts collects the faults in one function's rows.
type conflicts struct {
	f        *tree.Func
	faults   diag.List
	overlaps int
	full     bool
}

// distinct puts tight rows in order of precedence, and keeps the first of those with the same keys and priority.
func (c *conflicts) distinct(rows []tree.Row) []tree.Row {
	order := make([]int32, len(rows))
	for i := range order {
		order[i] = int32(i)
	}
	slices.SortFunc(order, func(i, j int32) int { return cmp.Or(precedence(&rows[i], &rows[j]), int(i-j)) })
	kept := make([]tree.Row, 0, len(rows))
	for _, i := range order {
		if n := len(kept); n == 0 || precedence(&kept[n-1], &rows[i]) != 0 {
			kept = append(kept, rows[i])
		} else if !slices.Equal(kept[n-1].Value, rows[i].Value) {
			c.add(&rows[i], &kept[n-1], "remove one of them")
		}
	}
	return kept
}

// against finds the conflicts of r in t. With fresh, r is new to t and only new rows are asked about.
func (c *conflicts) against(t *Table, r *Row, fresh bool) {
	if c.full {
		return
	}
	t.rivals(r, fresh, func(other *Row) bool {
		if c.overlaps++; c.overlaps > mostOverlaps && !c.full {
			c.full = true
			c.faults = append(c.faults, diag.Errorf(r.Span, "too-many-overlaps", "more than %d pairs of rows of %s overlap and disagree", mostOverlaps, c.f.Name).
				Notef("help", "give the rows priorities, or keys that do not nest so deep"))
		}
		if other.Priority == r.Priority && !within(r, other) && !within(other, r) {
			a, b := &r.Row, &other.Row
			if a.Span.File == b.Span.File && a.Span.Start < b.Span.Start {
				a, b = b, a
			}
			c.add(a, b, "give one of them a higher priority, or narrow it")
		}
		return !c.full
	})
}

func (c *conflicts) add(a, b *tree.Row, help string) {
	if c.full {
		return
	}
	d := disagreement(c.f, a, b, diag.Errorf(a.Span, "conflicting-rows", "two rows of %s overlap and disagree, and neither wins", c.f.Name)).
		Notef("help", "%s", help)
	// Two new rows find each other.
	if slices.ContainsFunc(c.faults, func(e *diag.Diagnostic) bool { return e.Span == d.Span && slices.Equal(e.Notes, d.Notes) }) {
		return
	}
	if c.full = len(c.faults) == mostConflicts; c.full {
		d = diag.Errorf(a.Span, "conflicting-rows", "%s has more conflicts than the %d shown", c.f.Name, mostConflicts)
	}
	c.faults = append(c.faults, d)
}

// disagreement adds to d where two rows are, their values, and arguments that both match.
func disagreement(f *tree.Func, a, b *tree.Row, d *diag.Diagnostic) *diag.Diagnostic {
	var point tree.Value
	for c, l := range tree.LeavesOf(f.Params) {
		k, _ := Meet(a.Keys[c], b.Keys[c], l.Type.Bits())
		point = append(point, k.Lo)
	}
	if len(point) > 0 {
		d.Notef("both match", "%s", notation.Bindings(f.Params, point))
	}
	return d.Notef("this row", "%s gives %s", a.Span, notation.Value(f.Name, f.Result, a.Value)).
		Notef("other row", "%s gives %s", b.Span, notation.Value(f.Name, f.Result, b.Value))
}

// Editable is t, which is f's table, as unordered rows. The fault says why they would mean something else.
func (t *Table) Editable(f *tree.Func) (*Table, *diag.Diagnostic) {
	t.editableOnce.Do(func() { t.editable, t.notEditable = t.reordered(f) })
	return t.editable, t.notEditable
}

func (t *Table) reordered(f *tree.Func) (*Table, *diag.Diagnostic) {
	if t.unordered {
		return t, nil
	}
	var fault *diag.Diagnostic
	rows := make([]tree.Row, len(t.rows))
	for i, r := range t.rows {
		rows[i] = r.Row
		t.rivals(r, false, func(other *Row) bool {
			first, second := r, other
			if second.rank < first.rank {
				first, second = second, first
			}
			if first.Priority < second.Priority || first.Priority == second.Priority && (!within(first, second) || within(second, first)) {
				fault = disagreement(f, &second.Row, &first.Row,
					diag.Errorf(second.Span, "ordered-rows", "the rows of %s cannot be edited one by one, since their order matters", f.Name))
			}
			return fault == nil
		})
		if fault != nil {
			return nil, fault.Notef("help", "replace the whole function, with rows that have priorities")
		}
	}
	rows = (&conflicts{f: f}).distinct(rows)
	u := newTable(t.widths, rows, t.otherwise, t.otherwiseAt, len(rows))
	u.unordered = true
	return u, nil
}
