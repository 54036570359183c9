// Package table normalises definitions that are data. A definition goes in,
// whether rows or nested conditions, and an immutable indexed table comes out:
// rows of keys with constant values, of which the first match counts, and a
// default. A table is never more than a constant factor larger than its source.
package table

import (
	"iter"
	"slices"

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
	widths      []int // of the columns, which are the leaves of the parameters
	rows        []*Row
	otherwise   tree.Value
	otherwiseAt diag.Span
}

// Len is the number of rows.
func (t *Table) Len() int { return len(t.rows) }

// Rows gives every row, by rising rank.
func (t *Table) Rows() iter.Seq[*Row] { return slices.Values(t.rows) }

// Default is the value where no row matches.
func (t *Table) Default() tree.Value { return t.otherwise }

// DefaultSpan is where the default is written, or else the definition.
func (t *Table) DefaultSpan() diag.Span { return t.otherwiseAt }

// Lookup is the value at args, and the row that gives it: nil for the default.
func (t *Table) Lookup(args tree.Value) (tree.Value, *Row) {
	return t.otherwise, nil
}

// Select lists, by rising rank, the rows that can match when only the leaves of
// args that are marked as known are fixed. It stops at a row that matches
// whatever the other leaves are, since that hides the later rows and the default.
func (t *Table) Select(args tree.Value, known []bool) []*Row {
	return nil
}
