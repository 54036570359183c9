package table

import (
	"slices"
	"sort"

	"coconet/internal/tree"
	"coconet/internal/word"
)

// sortedIndex is the rows in some order, under a tree of bounds on some
// columns. It serves single values, prefixes, ranges and masks alike. It never
// changes: an edit copies the path from the root to one leaf, and shares the rest.
type sortedIndex struct {
	columns  []int // that have bounds
	sortedBy []int // columns; rows that these leave level stand first match first
	root     *branch
}

// branch has rows or else children. Only a root is ever empty.
type branch struct {
	rows     []*Row
	children []*branch
	bounds   []tree.Key // for each child, one key a column
}

// fanOut is the size of a new branch. One that grows past twice that is split.
// Small ones are not merged: the height stays logarithmic in the number of edits.
const fanOut = 4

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
		return a.at - b.at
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

// compare is the order that sortEntries makes.
func (x *sortedIndex) compare(a, b *Row) int {
	for _, c := range x.sortedBy {
		if j, k := a.key(c), b.key(c); j.Lo != k.Lo {
			return j.Lo.Cmp(k.Lo)
		} else if j.Hi != k.Hi {
			return j.Hi.Cmp(k.Hi)
		}
	}
	return compareRows(a, b)
}

// newSortedIndex takes rows first match first.
func newSortedIndex(rows []*Row, columns []int) *sortedIndex {
	entries := make([]entry, len(rows))
	for i := range entries {
		entries[i].at = i
	}
	sortEntries(entries, rows, columns)
	sorted := make([]*Row, len(rows))
	for i, e := range entries {
		sorted[i] = rows[e.at]
	}
	return (&sortedIndex{columns: columns, sortedBy: columns}).planted(sorted)
}

// planted gives x its tree, over rows that are in its order.
func (x *sortedIndex) planted(rows []*Row) *sortedIndex {
	level := make([]*branch, 0, len(rows)/fanOut+1)
	for part := range slices.Chunk(rows, fanOut) {
		level = append(level, &branch{rows: part})
	}
	for len(level) > 1 {
		above := make([]*branch, 0, len(level)/fanOut+1)
		for part := range slices.Chunk(level, fanOut) {
			above = append(above, x.over(part))
		}
		level = above
	}
	x.root = append(level, &branch{})[0]
	return x
}

func (x *sortedIndex) over(children []*branch) *branch {
	b := &branch{children: children, bounds: make([]tree.Key, 0, len(children)*len(x.columns))}
	for _, child := range children {
		b.bounds = x.appendBounds(b.bounds, child)
	}
	return b
}

// appendBounds adds a key for each column that covers all that is under b.
func (x *sortedIndex) appendBounds(to []tree.Key, b *branch) []tree.Key {
	for c, column := range x.columns {
		var bound tree.Key
		if len(b.rows) > 0 {
			bound = b.rows[0].key(column)
			for _, r := range b.rows[1:] {
				widen(&bound, r.key(column))
			}
		} else {
			bound = b.bounds[c]
			for i := c + len(x.columns); i < len(b.bounds); i += len(x.columns) {
				widen(&bound, b.bounds[i])
			}
		}
		to = append(to, bound)
	}
	return to
}

// scan visits the rows under b that meet where, and reports whether to go on.
// bounded is empty, or else has a constraint for each column of the index.
func (b *branch) scan(bounded, where []Constraint, visit func(*Row) bool) bool {
next:
	for i, child := range b.children {
		for c := range bounded {
			if !MayMeet(&b.bounds[i*len(bounded)+c], &bounded[c].Key) {
				continue next
			}
		}
		if !child.scan(bounded, where, visit) {
			return false
		}
	}
	return scanRows(b.rows, where, visit)
}

// firstMatch is for an index whose columns are those of the parameters.
func (b *branch) firstMatch(args tree.Value) *Row {
next:
	for i, child := range b.children {
		for c, x := range args {
			if k := &b.bounds[i*len(args)+c]; k.Hi.Less(x) || x.Less(k.Lo) || x.And(k.Mask) != k.Bits {
				continue next
			}
		}
		if r := child.firstMatch(args); r != nil {
			return r
		}
	}
	for _, r := range b.rows {
		if r.matches(args) {
			return r
		}
	}
	return nil
}

func (b *branch) least() *Row {
	for len(b.children) > 0 {
		b = b.children[0]
	}
	return b.rows[0]
}

// childFor is the position of the child of b where r belongs.
func (x *sortedIndex) childFor(b *branch, r *Row) int {
	return sort.Search(len(b.children)-1, func(i int) bool { return x.compare(r, b.children[i+1].least()) < 0 })
}

// find is the row that stands level with r, or nil.
func (x *sortedIndex) find(r *Row) *Row {
	b := x.root
	for len(b.children) > 0 {
		b = b.children[x.childFor(b, r)]
	}
	if i, found := slices.BinarySearchFunc(b.rows, r, x.compare); found {
		return b.rows[i]
	}
	return nil
}

// edited is x after a difference, whose removed rows it has.
func (x *sortedIndex) edited(d Difference) *sortedIndex {
	next := *x
	for _, r := range slices.Concat(d.Removed, d.Added) {
		switch parts := x.toggled(next.root, r); len(parts) {
		case 0:
			next.root = &branch{}
		case 1:
			next.root = parts[0]
		default:
			next.root = x.over(parts)
		}
		for len(next.root.children) == 1 {
			next.root = next.root.children[0]
		}
	}
	return &next
}

// toggled is what takes b's place once r is removed, or added if it is not there: up to two branches.
func (x *sortedIndex) toggled(b *branch, r *Row) []*branch {
	if len(b.children) == 0 {
		var rows []*Row
		if i, found := slices.BinarySearchFunc(b.rows, r, x.compare); found {
			rows = slices.Concat(b.rows[:i], b.rows[i+1:])
		} else {
			rows = slices.Concat(b.rows[:i], []*Row{r}, b.rows[i:])
		}
		switch {
		case len(rows) == 0:
			return nil
		case len(rows) > 2*fanOut:
			return []*branch{{rows: slices.Clone(rows[:fanOut])}, {rows: slices.Clone(rows[fanOut:])}}
		}
		return []*branch{{rows: rows}}
	}
	i, n := x.childFor(b, r), len(x.columns)
	parts := x.toggled(b.children[i], r)
	children := slices.Concat(b.children[:i], parts, b.children[i+1:])
	switch {
	case len(children) == 0:
		return nil
	case len(children) > 2*fanOut:
		// Halves of one array would keep each other's old children alive.
		return []*branch{x.over(slices.Clone(children[:fanOut])), x.over(slices.Clone(children[fanOut:]))}
	}
	bounds := append(make([]tree.Key, 0, len(children)*n), b.bounds[:i*n]...)
	for _, part := range parts {
		bounds = x.appendBounds(bounds, part)
	}
	return append(parts[:0], &branch{children: children, bounds: append(bounds, b.bounds[(i+1)*n:]...)})
}
