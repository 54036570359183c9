package table

import (
	"slices"

	"coconet/internal/diag"
	"coconet/internal/tree"
)

// Difference turns one table into another with the same default. The two agree
// at all arguments that none of these rows matches. A changed row is in both lists.
type Difference struct{ Removed, Added []*Row }

// lineage is where an edited table came from.
type lineage struct {
	table *Table
	Difference
}

// byPrecedence is the index that finds a row by its keys and priority.
func (t *Table) byPrecedence() *sortedIndex {
	t.orderedOnce.Do(func() {
		if t.ordered == nil {
			columns := make([]int, len(t.widths))
			for c := range columns {
				columns[c] = c
			}
			t.ordered = (&sortedIndex{columns: columns}).planted(t.rows)
		}
	})
	return t.ordered
}

// Edit is t, which came from Order, Editable or Edit for f, without the deleted
// rows and then with the upserts. It takes time logarithmic in the size of t.
//
// Until Detach is called, the result builds any index that it lacks on t, and
// edits that. So the work is not lost if the result is thrown away.
func (t *Table) Edit(f *tree.Func, deletes, upserts []tree.Row) (*Table, Difference, diag.List) {
	var d Difference
	c, index, gone := &conflicts{f: f}, t.byPrecedence(), map[*Row]bool{}
	remove := func(r *Row) {
		if r != nil && !gone[r] {
			gone[r], d.Removed = true, append(d.Removed, r)
		}
	}
	for _, r := range deletes {
		var old *Row
		if r, ok := tightened(r, t.widths); ok {
			old = index.find(&Row{Row: r})
		}
		if remove(old); old == nil && len(c.faults) < mostConflicts {
			c.faults = append(c.faults, diag.Errorf(r.Span, "missing-row", "%s has no such row to delete", f.Name).
				Notef("help", "a row is known by all its keys and its priority"))
		}
	}
	for _, r := range c.distinct(tightRows(upserts, t.widths)) {
		row := &Row{Row: r}
		if old := index.find(row); old == nil || gone[old] || !slices.Equal(old.Value, r.Value) {
			remove(old)
			d.Added = append(d.Added, row)
		}
	}
	if len(d.Removed)+len(d.Added) == 0 {
		return t, d, c.faults
	}
	next := t.after(d)
	for _, r := range d.Added {
		if !isPoint(r) {
			c.against(next, r, true)
		}
	}
	return next, d, c.faults
}

func (t *Table) after(d Difference) *Table {
	size := t.size - len(d.Removed) + len(d.Added)
	next := &Table{
		widths: t.widths, tested: slices.Clone(t.tested), extent: slices.Clone(t.extent), size: size, weight: size,
		otherwise: t.otherwise, otherwiseAt: t.otherwiseAt, unordered: true, ordered: t.byPrecedence().edited(d),
	}
	for _, r := range d.Removed {
		next.count(r, -1)
	}
	for _, r := range d.Added {
		next.count(r, 1)
	}
	next.sorted.Store(new([]*sortedIndex))
	next.parent.Store(&lineage{t, d})
	return next
}

// Detach makes an edited table take over the indexes of the one it came from, and let go of that.
func (t *Table) Detach() {
	from := t.parent.Load()
	if from == nil {
		return
	}
	for _, x := range *from.table.sorted.Load() {
		where := make([]Constraint, len(x.columns))
		for i, c := range x.columns {
			where[i].Column = c
		}
		t.indexFor(where)
	}
	t.parent.Store(nil)
}

// Compare reads two tables of one function whole. It reports false if their defaults differ.
func Compare(before, after *Table) (Difference, bool) {
	var d Difference
	if !slices.Equal(before.otherwise, after.otherwise) {
		return d, false
	}
	hash := func(r *Row) uint64 {
		h := uint64(r.Priority)
		for _, k := range r.Keys {
			h = mix(mix(mix(h, k.Lo), k.Hi), k.Mask)
		}
		return h
	}
	old, places := before.list(), make(map[uint64]int, before.size)
	for i, r := range slices.Backward(old) {
		places[hash(r)] = i
	}
	// Rows are common only as long as they keep their order, since that decides between them.
	next := 0
	for r := range after.Rows() {
		i, found := places[hash(r)]
		if found && i >= next && precedence(&old[i].Row, &r.Row) == 0 && slices.Equal(old[i].Value, r.Value) {
			d.Removed, next = append(d.Removed, old[next:i]...), i+1
		} else {
			d.Added = append(d.Added, r)
		}
	}
	d.Removed = append(d.Removed, old[next:]...)
	return d, true
}
