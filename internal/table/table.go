// Package table normalises definitions that are data. A definition goes in,
// whether rows or nested conditions, and an immutable indexed table comes out:
// rows of keys with constant values, of which the first match counts, and a
// default. A table is never more than a constant factor larger than its source.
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
	Rank int // of two rows that match, the lower rank gives the value
}

// Table is safe for concurrent use. Its indexes are built when first needed.
type Table struct {
	widths      []int      // of the columns, which are the leaves of the parameters
	tested      []bool     // for each column, whether some row restricts it
	extent      []tree.Key // for each column, those of the result too, a key that covers all rows
	rows        []*Row
	otherwise   tree.Value
	otherwiseAt diag.Span
	weight      int // a measure of the source, which bounds the tables that copy this one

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
		widths: widths, tested: make([]bool, len(widths)), rows: make([]*Row, len(rows)),
		otherwise: otherwise, otherwiseAt: at, weight: weight,
	}
	store := make([]Row, len(rows))
	for i, r := range rows {
		store[i] = Row{r, i}
		t.rows[i] = &store[i]
		for c, tested := range t.tested {
			t.tested[c] = tested || r.Keys[c] != Any(widths[c])
		}
		for c := range len(widths) + len(otherwise) {
			if i == 0 {
				t.extent = append(t.extent, store[i].key(c))
			}
			widen(&t.extent[c], store[i].key(c))
		}
	}
	t.sorted.Store(new([]*sortedIndex))
	return t
}

// Len is the number of rows.
func (t *Table) Len() int { return len(t.rows) }

// Rows gives every row, by rising rank.
func (t *Table) Rows() iter.Seq[*Row] { return slices.Values(t.rows) }

// Default is the value where no row matches.
func (t *Table) Default() tree.Value { return t.otherwise }

// DefaultSpan is where the default is written, or else the definition.
func (t *Table) DefaultSpan() diag.Span { return t.otherwiseAt }

// Tests reports whether some row restricts a column. If none does, that argument does not matter.
func (t *Table) Tests(column int) bool { return t.tested[column] }

// Lookup is the value at args, and the row that gives it: nil for the default.
func (t *Table) Lookup(args tree.Value) (tree.Value, *Row) {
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

// Select lists, by rising rank, the rows that can match when only the leaves of
// args that are marked as known are fixed. It stops at a row that matches
// whatever the other leaves are, since that hides the later rows and the default.
func (t *Table) Select(args tree.Value, known []bool) []*Row {
	var where []Constraint
	for c, width := range t.widths {
		if known[c] {
			where = append(where, Constraint{c, tree.ExactKey(args[c], width)})
		}
	}
	var rows []*Row
	t.Scan(where, func(r *Row) bool {
		rows = append(rows, r)
		return true
	})
	SortRows(rows)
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
	rows, otherwise := make([]tree.Row, len(t.rows)), slices.Clone(t.otherwise)
	for _, other := range others {
		otherwise = append(otherwise, other.otherwise...)
	}
	args := make(tree.Value, len(t.widths))
	for i, r := range t.rows {
		for c, k := range r.Keys {
			if args[c] = k.Lo; t.tested[c] && k.Lo != k.Hi {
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

// SortRows orders rows of one table by rising rank.
func SortRows(rows []*Row) {
	slices.SortFunc(rows, func(a, b *Row) int { return a.Rank - b.Rank })
}
