package interp

import (
	"slices"

	"coconet/internal/tree"
	"coconet/internal/word"
)

// rowIndex narrows down which rows of a definition can match. It only saves
// time: the rows that it offers are still tested, in their order.
type rowIndex struct {
	rows []int // at a leaf

	leaf, bit      int
	zero, one, any *rowIndex // by what a row demands of that bit; nil at a leaf
}

// fixedBits is the bits that all values of k share.
func fixedBits(k tree.Key) (zeros, ones word.Word) {
	prefix := word.Ones(k.Lo.Xor(k.Hi).Len()).Not()
	ones = k.Bits.Or(k.Lo.And(prefix))
	return k.Mask.Or(prefix).AndNot(ones), ones
}

func buildIndex(all []tree.Row, rows []int) *rowIndex {
	const few = 8
	for leaf := 0; len(rows) > few && leaf < len(all[0].Keys); leaf++ {
		var someZero, someOne word.Word
		for _, r := range rows {
			zeros, ones := fixedBits(all[r].Keys[leaf])
			someZero, someOne = someZero.Or(zeros), someOne.Or(ones)
		}
		bit := someZero.And(someOne).Len() - 1
		if bit < 0 {
			continue
		}
		var zero, one, either []int
		for _, r := range rows {
			switch zeros, ones := fixedBits(all[r].Keys[leaf]); {
			case zeros.Bit(bit):
				zero = append(zero, r)
			case ones.Bit(bit):
				one = append(one, r)
			default:
				either = append(either, r)
			}
		}
		return &rowIndex{leaf: leaf, bit: bit, zero: buildIndex(all, zero), one: buildIndex(all, one), any: buildIndex(all, either)}
	}
	return &rowIndex{rows: rows}
}

func (x *rowIndex) collect(args partials, found []int) []int {
	if x.any == nil {
		return append(found, x.rows...)
	}
	if args[x.leaf].max().Bit(x.bit) {
		found = x.one.collect(args, found)
	}
	if !args[x.leaf].bits.Bit(x.bit) {
		found = x.zero.collect(args, found)
	}
	return x.any.collect(args, found)
}

// candidates lists, in order, at least the rows of def that args can match.
func (m *Machine) candidates(def *tree.Definition, args partials) []int {
	index, ok := m.indexes.Load(def)
	if !ok {
		rows := make([]int, len(def.Rows))
		for i := range rows {
			rows[i] = i
		}
		index, _ = m.indexes.LoadOrStore(def, buildIndex(def.Rows, rows))
	}
	found := index.(*rowIndex).collect(args, nil)
	slices.Sort(found)
	return found
}

// lookUp is the value of the first row that matches, or the default.
func (m *Machine) lookUp(def *tree.Definition, args tree.Value) tree.Value {
	for _, r := range m.candidates(def, exactly(args)) {
		if slices.EqualFunc(def.Rows[r].Keys, args, tree.Key.Matches) {
			return def.Rows[r].Value
		}
	}
	return defaultOf(def)
}

func defaultOf(def *tree.Definition) tree.Value {
	if def.Default == nil {
		return def.Func.Result.Zero()
	}
	return def.Default
}
