package render

import (
	"fmt"
	"slices"

	"coconet/internal/notation"
	"coconet/internal/table"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// unordered gives a table's rows the least priorities with which their order
// means nothing. Each of their keys is one range or one mask.
func unordered(t *table.Table, columns []tree.Leaf) []tree.Row {
	rows := slices.Collect(t.Rows())
	var result []tree.Row
	if t.Unordered() { // an update knows a row by its priority, so that must stay
		for _, r := range rows {
			for _, keys := range plainRows(r.Keys, columns) {
				result = append(result, tree.Row{Keys: keys, Value: r.Value, Priority: r.Priority})
			}
		}
		return result
	}
	priorities := make(map[*table.Row]int, len(rows)) // of the rows after the one in hand
	for _, r := range slices.Backward(rows) {
		var where []table.Constraint
		for c, k := range r.Keys {
			if k != table.Any(columns[c].Type.Bits()) {
				where = append(where, table.Constraint{Column: c, Key: k})
			}
		}
		priority := 0
		t.Scan(where, func(other *table.Row) bool {
			if p, later := priorities[other]; later && overlap(r.Keys, other.Keys, columns) {
				if slices.Equal(r.Keys, other.Keys) || !slices.Equal(r.Value, other.Value) && !moreSpecific(r.Keys, other.Keys, columns) {
					p++
				}
				priority = max(priority, p)
			}
			return true
		})
		priorities[r] = priority
		for _, keys := range slices.Backward(plainRows(r.Keys, columns)) {
			result = append(result, tree.Row{Keys: keys, Value: r.Value, Priority: priority})
		}
	}
	slices.Reverse(result)
	return result
}

func overlap(a, b []tree.Key, columns []tree.Leaf) bool {
	for c, column := range columns {
		if _, meet := table.Meet(a[c], b[c], column.Type.Bits()); !meet {
			return false
		}
	}
	return true
}

// moreSpecific reports whether a lies within b, and still does once both are written.
func moreSpecific(a, b []tree.Key, columns []tree.Leaf) bool {
	for c, column := range columns {
		if width := column.Type.Bits(); !table.Covers(&b[c], &a[c]) || !isPlain(a[c], width) || !isPlain(b[c], width) {
			return false
		}
	}
	return true
}

func isMask(k tree.Key, width int) bool { return k == tree.MaskedKey(k.Bits, k.Mask, width) }

func isPlain(k tree.Key, width int) bool { return isMask(k, width) || table.Scattered(&k).IsZero() }

// plainRows halves each key that is a range and a mask at once, until it is one of them.
func plainRows(keys []tree.Key, columns []tree.Leaf) [][]tree.Key {
	for c, k := range keys {
		width := columns[c].Type.Bits()
		if isPlain(k, width) {
			continue
		}
		var rows [][]tree.Key
		for _, set := range []bool{false, true} {
			half := slices.Clone(keys)
			half[c], _ = table.Meet(k, table.BitKey(k.Lo.Xor(k.Hi).Len()-1, set, width), width)
			rows = append(rows, plainRows(half, columns)...)
		}
		return rows
	}
	return [][]tree.Key{keys}
}

func scalar(column tree.Leaf, x word.Word) string {
	return notation.Value(column.Path, column.Type, tree.Value{x})
}

// span is a key without scattered bits as an IP prefix, or else as a range.
func span(column tree.Leaf, k tree.Key) string {
	lo, width := scalar(column, k.Lo), column.Type.Bits()
	if isAddress(lo) && (width == 32 || width == 128) && isMask(k, width) {
		return fmt.Sprintf("%s/%d", lo, k.Mask.OnesCount())
	}
	return k.Lo.String() + ".." + k.Hi.String()
}

// keyText is a plain key as a row has it, and empty if it matches anything.
func keyText(column tree.Leaf, k tree.Key) string {
	switch {
	case k == table.Any(column.Type.Bits()):
		return ""
	case k.Lo == k.Hi:
		return scalar(column, k.Lo)
	case table.Scattered(&k).IsZero():
		return span(column, k)
	}
	return "0x" + k.Bits.Hex() + "/0x" + k.Mask.Hex()
}

// keyTests is any tight key as conditions in source.
func keyTests(column tree.Leaf, k tree.Key) []string {
	width := column.Type.Bits()
	switch {
	case k == table.Any(width):
		return nil
	case k.Lo == k.Hi:
		return []string{column.Path + " == " + scalar(column, k.Lo)}
	case table.Scattered(&k).IsZero():
		return []string{column.Path + " in " + span(column, k)}
	}
	tests := []string{fmt.Sprintf("(%s & 0x%s) == 0x%s", column.Path, k.Mask.Hex(), k.Bits.Hex())}
	if !isMask(k, width) {
		tests = append(tests, column.Path+" in "+span(column, k))
	}
	return tests
}
