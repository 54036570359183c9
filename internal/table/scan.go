package table

import (
	"slices"

	"coconet/internal/tree"
	"coconet/internal/word"
)

// Constraint asks that a row share a value with Key in one column. The columns
// of the parameters are followed by one for each leaf of the result.
type Constraint struct {
	Column int
	Key    tree.Key
}

// Scan calls visit, until it returns false, on the rows that meet every
// constraint as MayMeet judges. Their order is fixed, but is not first match first.
func (t *Table) Scan(where []Constraint, visit func(*Row) bool) {
	if t.size == 0 {
		return
	}
	// Single values go first, since they narrow a sorted list the most.
	var store [4]Constraint
	useful := store[:0]
	for _, exact := range [...]bool{true, false} {
		for i := range where {
			switch w := &where[i]; {
			case exact != (w.Key.Lo == w.Key.Hi):
			case !MayMeet(&w.Key, &t.extent[w.Column]):
				return
			case !Covers(&w.Key, &t.extent[w.Column]) && (w.Column >= len(t.widths) || t.Tests(w.Column)):
				useful = append(useful, *w)
			}
		}
	}
	if len(useful) == 0 || t.size <= fewRows {
		t.scanAll(useful, visit)
		return
	}
	t.indexFor(useful).root.scan(useful, useful, visit)
}

// scanAll reads every row, first match first.
func (t *Table) scanAll(where []Constraint, visit func(*Row) bool) {
	if t.rows != nil {
		scanRows(t.rows, where, visit)
	} else {
		t.ordered.root.scan(nil, where, visit)
	}
}

func scanRows(rows []*Row, where []Constraint, visit func(*Row) bool) bool {
next:
	for _, r := range rows {
		for i := range where {
			w := &where[i]
			if leaf := w.Column - len(r.Keys); leaf >= 0 {
				if !w.Key.Matches(r.Value[leaf]) {
					continue next
				}
			} else if !MayMeet(&r.Keys[w.Column], &w.Key) {
				continue next
			}
		}
		if !visit(r) {
			return false
		}
	}
	return true
}

func (t *Table) indexFor(where []Constraint) *sortedIndex {
	find := func() *sortedIndex {
		for _, x := range *t.sorted.Load() {
			if slices.EqualFunc(x.columns, where, func(c int, w Constraint) bool { return c == w.Column }) {
				return x
			}
		}
		return nil
	}
	if x := find(); x != nil {
		return x
	}
	t.building.Lock()
	defer t.building.Unlock()
	x := find()
	if x == nil {
		if from := t.parent.Load(); from != nil {
			x = from.table.indexFor(where).edited(from.Difference)
		} else {
			columns := make([]int, len(where))
			for i, w := range where {
				columns[i] = w.Column
			}
			x = newSortedIndex(t.list(), columns)
		}
		all := append(slices.Clip(*t.sorted.Load()), x)
		t.sorted.Store(&all)
	}
	return x
}

func (r *Row) key(column int) tree.Key {
	if leaf := column - len(r.Keys); leaf >= 0 {
		x := r.Value[leaf]
		return tree.Key{Bits: x, Mask: word.Word{}.Not(), Lo: x, Hi: x}
	}
	return r.Keys[column]
}

// widen makes bound cover k too.
func widen(bound *tree.Key, k tree.Key) {
	bound.Mask = bound.Mask.And(k.Mask).AndNot(bound.Bits.Xor(k.Bits))
	bound.Bits = bound.Bits.And(bound.Mask)
	if k.Lo.Less(bound.Lo) {
		bound.Lo = k.Lo
	}
	if bound.Hi.Less(k.Hi) {
		bound.Hi = k.Hi
	}
}
