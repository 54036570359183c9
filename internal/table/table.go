// Package table normalises definitions that are data. A definition goes in,
// whether rows or nested conditions, and an immutable indexed table comes out:
// rows of keys with constant values, of which the first match counts, and a
// default. A table is never more than a constant factor larger than its source.
// One made of unordered rows can be edited into another, which shares its structure.
package table

import (
	"iter"
	"slices"
	"sync"
	"sync/atomic"

	"coconet/internal/diag"
	"coconet/internal/tree"
)

// Row is a row of one table. Its identity is its address. Every key is tight:
// Lo and Hi are values of it, and Mask has all the bits that they agree on from
// the top. So a key that matches anything has Mask zero, Lo zero and Hi all
// ones; an exact key has Lo == Hi; and a key is a plain mask or prefix exactly
// when it equals tree.MaskedKey(Bits, Mask, width).
type Row struct {
	tree.Row
	rank int // its place among the rows that the table was made with, from 1; zero if an edit added it
}

// Table is safe for concurrent use. Its indexes are built when first needed.
type Table struct {
	widths      []int      // of the columns, which are the leaves of the parameters
	tested      []int      // for each column, how many rows restrict it
	extent      []tree.Key // for each column, those of the result too, a key that covers all rows
	rows        []*Row     // nil once edited: then ordered has them
	size        int
	otherwise   tree.Value
	otherwiseAt diag.Span
	weight      int // a measure of the source, which bounds the tables that copy this one

	unordered   bool // the rows stand by precedence, and no two have the same keys and priority
	orderedOnce sync.Once
	ordered     *sortedIndex // by precedence alone
	parent      atomic.Pointer[lineage]

	editableOnce sync.Once
	editable     *Table
	notEditable  *diag.Diagnostic

	hashOnce sync.Once
	hash     *hashIndex
	building sync.Mutex
	sorted   atomic.Pointer[[]*sortedIndex]
}

// fewRows is the size up to which reading every row beats an index.
const fewRows = 8

// newTable takes rows with tight keys, first match first.
func newTable(widths []int, rows []tree.Row, otherwise tree.Value, at diag.Span, weight int) *Table {
	t := &Table{
		widths: widths, tested: make([]int, len(widths)), rows: make([]*Row, len(rows)), size: len(rows),
		otherwise: otherwise, otherwiseAt: at, weight: weight,
	}
	store := make([]Row, len(rows))
	for i, r := range rows {
		store[i] = Row{r, i + 1}
		t.rows[i] = &store[i]
		t.count(&store[i], 1)
	}
	t.sorted.Store(new([]*sortedIndex))
	return t
}

// count keeps tested and extent true of a row that comes (1) or goes (-1). The extent never shrinks.
func (t *Table) count(r *Row, step int) {
	for c, width := range t.widths {
		if r.Keys[c] != Any(width) {
			t.tested[c] += step
		}
	}
	for c := range len(t.widths) + len(t.otherwise) {
		if c == len(t.extent) {
			t.extent = append(t.extent, r.key(c))
		}
		widen(&t.extent[c], r.key(c))
	}
}

// Len is the number of rows.
func (t *Table) Len() int { return t.size }

// Rows gives every row, first match first.
func (t *Table) Rows() iter.Seq[*Row] {
	return func(yield func(*Row) bool) { t.scanAll(nil, yield) }
}

// list is Rows as a slice. Never write to it.
func (t *Table) list() []*Row {
	if t.rows != nil {
		return t.rows
	}
	return slices.AppendSeq(make([]*Row, 0, t.size), t.Rows())
}

// Default is the value where no row matches.
func (t *Table) Default() tree.Value { return t.otherwise }

// DefaultSpan is where the default is written, or else the definition.
func (t *Table) DefaultSpan() diag.Span { return t.otherwiseAt }

// Tests reports whether some row restricts a column. If none does, that argument does not matter.
func (t *Table) Tests(column int) bool { return t.tested[column] > 0 }

// Lookup is the value at args, and the row that gives it: nil for the default.
func (t *Table) Lookup(args tree.Value) (tree.Value, *Row) {
	if t.rows == nil {
		if r := t.ordered.root.firstMatch(args); r != nil {
			return r.Value, r
		}
		return t.otherwise, nil
	}
	if len(t.rows) > fewRows {
		t.hashOnce.Do(func() { t.hash = newHashIndex(t.rows) })
		if r := t.hash.first(args); r != nil {
			return r.Value, r
		}
		return t.otherwise, nil
	}
	for _, r := range t.rows {
		if r.matches(args) {
			return r.Value, r
		}
	}
	return t.otherwise, nil
}

func (r *Row) matches(args tree.Value) bool {
	for c, x := range args {
		if k := &r.Keys[c]; x.Less(k.Lo) || k.Hi.Less(x) || x.And(k.Mask) != k.Bits {
			return false
		}
	}
	return true
}

// Unordered reports whether the rows win by priority and by lying within one another, and not by their order.
func (t *Table) Unordered() bool { return t.unordered }

// Fitting is Select, with the hidden rows too.
func (t *Table) Fitting(args tree.Value, known []bool) (rows []*Row) {
	var where []Constraint
	for c, width := range t.widths {
		if known[c] {
			where = append(where, Constraint{c, tree.ExactKey(args[c], width)})
		}
	}
	t.Scan(where, func(r *Row) bool {
		rows = append(rows, r)
		return true
	})
	SortRows(rows)
	return rows
}

// Select lists, first match first, the rows that can match when only the leaves of
// args that are marked as known are fixed. It stops at a row that matches
// whatever the other leaves are, since that hides the later rows and the default.
func (t *Table) Select(args tree.Value, known []bool) []*Row {
	rows := t.Fitting(args, known)
	for i, r := range rows {
		hides := true
		for c, width := range t.widths {
			hides = hides && (known[c] || r.Keys[c] == Any(width))
		}
		if hides {
			return rows[:i+1]
		}
	}
	return rows
}

// Joined is t with the results of others, at the same arguments, after its own
// in each row. That gives Scan one index over several functions. It is nil
// unless each row of t is for one value of the arguments that t tests; the others must be zero.
func (t *Table) Joined(others []*Table) *Table {
	rows, otherwise := make([]tree.Row, t.size), slices.Clone(t.otherwise)
	for _, other := range others {
		otherwise = append(otherwise, other.otherwise...)
	}
	args := make(tree.Value, len(t.widths))
	for i, r := range t.list() {
		for c, k := range r.Keys {
			if args[c] = k.Lo; t.Tests(c) && k.Lo != k.Hi {
				return nil
			}
		}
		rows[i] = tree.Row{Span: r.Span, Keys: r.Keys, Value: append(make(tree.Value, 0, len(otherwise)), r.Value...)}
		for _, other := range others {
			v, _ := other.Lookup(args)
			rows[i].Value = append(rows[i].Value, v...)
		}
	}
	return newTable(t.widths, rows, otherwise, t.otherwiseAt, t.weight)
}

// SortRows orders rows of one table, first match first.
func SortRows(rows []*Row) { slices.SortFunc(rows, compareRows) }

func compareRows(a, b *Row) int {
	if a.rank != 0 && b.rank != 0 {
		return a.rank - b.rank
	}
	return precedence(&a.Row, &b.Row)
}
