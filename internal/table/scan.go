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
// constraint as MayMeet judges. Their order is fixed, but is not that of rank.
func (t *Table) Scan(where []Constraint, visit func(*Row) bool) {
	if len(t.rows) == 0 {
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
			case !Covers(&w.Key, &t.extent[w.Column]) && (w.Column >= len(t.widths) || t.tested[w.Column]):
				useful = append(useful, *w)
			}
		}
	}
	if len(useful) == 0 || len(t.rows) <= fewRows {
		scanRows(t.rows, useful, visit)
		return
	}
	x := t.indexFor(useful)
	x.scan(len(x.levels)-1, 0, useful, visit)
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

// sortedIndex is the rows sorted by some columns, under a tree of bounds on
// those columns. It serves single values, prefixes, ranges and masks alike.
type sortedIndex struct {
	columns []int
	rows    []*Row
	levels  [][]tree.Key // from the leaves up to the root; one key a column for each node
}

const fanOut = 4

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
		columns := make([]int, len(where))
		for i, w := range where {
			columns[i] = w.Column
		}
		x = newSortedIndex(t.rows, columns)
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

// entry carries a row's bounds in one column, so that sorting need not visit the rows.
type entry struct {
	lo, hi word.Word
	at     int
}

func sortEntries(entries []entry, rows []*Row, columns []int) {
	if len(entries) < 2 || len(columns) == 0 {
		return
	}
	for i := range entries {
		k := rows[entries[i].at].key(columns[0])
		entries[i].lo, entries[i].hi = k.Lo, k.Hi
	}
	slices.SortFunc(entries, func(a, b entry) int {
		switch {
		case a.lo.Less(b.lo), a.lo == b.lo && a.hi.Less(b.hi):
			return -1
		case a.lo != b.lo || a.hi != b.hi:
			return 1
		}
		return 0
	})
	for len(entries) > 0 {
		n := 1
		for n < len(entries) && entries[n].lo == entries[0].lo && entries[n].hi == entries[0].hi {
			n++
		}
		sortEntries(entries[:n], rows, columns[1:])
		entries = entries[n:]
	}
}

func newSortedIndex(rows []*Row, columns []int) *sortedIndex {
	entries := make([]entry, len(rows))
	for i := range entries {
		entries[i].at = i
	}
	sortEntries(entries, rows, columns)
	x := &sortedIndex{columns: columns, rows: make([]*Row, len(rows))}
	for i, e := range entries {
		x.rows[i] = rows[e.at]
	}
	n := len(columns)
	below := func(i, c int) tree.Key { return x.rows[i].key(columns[c]) }
	for count := len(rows); count > 1; count = (count + fanOut - 1) / fanOut {
		level := make([]tree.Key, (count+fanOut-1)/fanOut*n)
		for i := range count {
			for c := range n {
				if bound := &level[i/fanOut*n+c]; i%fanOut == 0 {
					*bound = below(i, c)
				} else {
					widen(bound, below(i, c))
				}
			}
		}
		x.levels = append(x.levels, level)
		below = func(i, c int) tree.Key { return level[i*n+c] }
	}
	return x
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

// scan visits what is under one node, and reports whether to go on.
func (x *sortedIndex) scan(level, node int, where []Constraint, visit func(*Row) bool) bool {
	first := node * fanOut
	if level == 0 {
		return scanRows(x.rows[first:min(first+fanOut, len(x.rows))], where, visit)
	}
	bounds, n := x.levels[level-1], len(where)
next:
	for child := first; child < first+fanOut && child*n < len(bounds); child++ {
		for c := range where {
			if !MayMeet(&bounds[child*n+c], &where[c].Key) {
				continue next
			}
		}
		if !x.scan(level-1, child, where, visit) {
			return false
		}
	}
	return true
}
