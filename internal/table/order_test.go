package table

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"coconet/internal/tree"
	"coconet/internal/word"
)

func unorderedOf(width, columns int, rows []tree.Row) *tree.Definition {
	f := &tree.Func{Name: "f", Result: tree.Uint(32)}
	for c := range columns {
		f.Params = append(f.Params, &tree.Var{Name: fmt.Sprint("x", c), Type: tree.Uint(width)})
	}
	return &tree.Definition{Func: f, Rows: rows, Default: tree.Value{{}}, Unordered: true}
}

// Enough edits to split and empty branches at every height, with the indexes carried along.
func TestEditedIndexesAgreeWithAMap(t *testing.T) {
	const side = 32
	r, def := rand.New(rand.NewPCG(5, 6)), unorderedOf(8, 2, nil)
	table, _ := Order(def)
	want := map[[2]uint64]uint64{}
	for step := range 12_000 {
		at, value := [2]uint64{r.Uint64N(side), r.Uint64N(side)}, 1+r.Uint64N(9)
		rows := []tree.Row{{Keys: []tree.Key{tree.ExactKey(word.Of(at[0]), 8), tree.ExactKey(word.Of(at[1]), 8)}, Value: tree.Value{word.Of(value)}}}
		deletes, upserts, old := rows[:0], rows, want[at]
		if want[at] = value; step/4000 == 1 {
			deletes, upserts = upserts, deletes
			delete(want, at)
		}
		next, _, faults := table.Edit(def.Func, deletes, upserts)
		if (len(faults) > 0) != (len(deletes) > 0 && old == 0) || next.Len() != len(want) {
			t.Fatalf("step %d: %d rows, want %d: %v", step, next.Len(), len(want), faults)
		}
		args := tree.Value{word.Of(at[0]), word.Of(at[1])}
		before, _ := table.Lookup(args)
		if after, _ := next.Lookup(args); before[0].Lo != old || after[0].Lo != want[at] {
			t.Fatalf("step %d: %v goes from %v to %v, want %d to %d", step, at, before, after, old, want[at])
		}
		if step%20 == 0 {
			column, x, missing := r.IntN(3), r.Uint64N(10), 0
			for at, value := range want {
				if [...]uint64{at[0], at[1], value}[column] == x {
					missing++
				}
			}
			next.Scan([]Constraint{{column, tree.RangeKey(word.Of(x), word.Of(x))}}, func(row *Row) bool {
				if missing--; want[[2]uint64{row.Keys[0].Lo.Lo, row.Keys[1].Lo.Lo}] != row.Value[0].Lo {
					t.Fatalf("step %d: stale row %v", step, row)
				}
				return true
			})
			if missing != 0 || !slices.IsSortedFunc(slices.Collect(next.Rows()), compareRows) {
				t.Fatalf("step %d: a scan misses %d rows, or they are out of order", step, missing)
			}
		}
		next.Detach()
		table = next
	}
}

// BenchmarkOrder sorts rows and looks for conflicts. Ten times the rows should take little over ten times as long.
func BenchmarkOrder(b *testing.B) {
	prefix := func(x uint64, length int) tree.Key {
		return tree.MaskedKey(word.Of(x), word.Ones(length).Shl(32-length), 32)
	}
	for _, shape := range []struct {
		name string
		keys func(i uint64, r *rand.Rand) []tree.Key
	}{
		{"exact", func(i uint64, _ *rand.Rand) []tree.Key { return []tree.Key{prefix(i*7919, 32)} }},
		{"nested prefixes", func(_ uint64, r *rand.Rand) []tree.Key { return []tree.Key{prefix(r.Uint64(), 8+r.IntN(17))} }},
		{"ranges", func(i uint64, _ *rand.Rand) []tree.Key {
			return []tree.Key{tree.RangeKey(word.Of(i*1000), word.Of(i*1000+998))}
		}},
		{"pairs of prefixes", func(_ uint64, r *rand.Rand) []tree.Key {
			return []tree.Key{prefix(r.Uint64(), 16), prefix(r.Uint64(), 24)}
		}},
		{"wide, then narrow", func(i uint64, r *rand.Rand) []tree.Key {
			return []tree.Key{prefix(r.Uint64(), r.IntN(25)), prefix(i*7919, 32)}
		}},
		{"crossing ranges, then narrow", func(i uint64, r *rand.Rand) []tree.Key {
			return []tree.Key{tree.RangeKey(word.Of(r.Uint64N(1<<30)), word.Of(1<<30+r.Uint64N(1<<30))), prefix(i*7919, 32)}
		}},
	} {
		for _, n := range []uint64{10_000, 100_000} {
			b.Run(fmt.Sprint(shape.name, "/", n), func(b *testing.B) {
				r, rows := rand.New(rand.NewPCG(1, 1)), make([]tree.Row, n)
				for i := range n {
					keys := shape.keys(i, r)
					rows[i] = tree.Row{Keys: keys, Value: tree.Value{word.Of(mix(keys[0].Hi.Lo, keys[len(keys)-1].Lo) % 1000)}}
				}
				def := unorderedOf(32, len(rows[0].Keys), rows)
				for b.Loop() {
					if _, faults := Order(def); faults != nil {
						b.Fatal(faults)
					}
				}
			})
		}
	}
}
