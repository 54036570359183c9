package table

import (
	"math/rand/v2"
	"slices"
	"testing"

	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// numberedRows is a definition of two parameters, in which each row's span starts at its number.
func numberedRows(width, n int, row func(i int) tree.Row) *tree.Definition {
	t := tree.Uint(width)
	f := &tree.Func{Name: "f", Params: []*tree.Var{{Name: "x", Type: t}, {Name: "y", Type: t}}, Result: tree.Bool}
	def := &tree.Definition{Func: f, Params: f.Params, Default: truth[false], Unordered: true}
	for i := range n {
		r := row(i)
		r.Span, r.Value = diag.Span{Start: int32(i)}, truth[true]
		def.Rows = append(def.Rows, r)
	}
	return def
}

func TestHiddenRowsAgreeWithBruteForce(t *testing.T) {
	const width = 3
	jointly := 0
	for seed := range uint64(1500) {
		rng := rand.New(rand.NewPCG(seed, 0))
		key := func() tree.Key {
			a, b := rng.Uint64N(8), rng.Uint64N(8)
			return []tree.Key{Any(width), tree.RangeKey(word.Of(min(a, b)), word.Of(max(a, b))), tree.MaskedKey(word.Of(a), word.Of(b), width)}[rng.IntN(3)]
		}
		def := numberedRows(width, 2+rng.IntN(14), func(int) tree.Row { return tree.Row{Keys: []tree.Key{key(), key()}, Priority: rng.IntN(3)} })
		points := make([]uint64, len(def.Rows)) // a bit for each pair of arguments that the row matches
		for i, r := range def.Rows {
			for p := range uint64(64) {
				if r.Keys[0].Matches(word.Of(p/8)) && r.Keys[1].Matches(word.Of(p%8)) {
					points[i] |= 1 << p
				}
			}
		}
		table, _ := Order(def)
		wins := func(j, i int) bool {
			p, q := def.Rows[j].Priority, def.Rows[i].Priority
			return p > q || p == q && points[j] != points[i] && points[j]&^points[i] == 0
		}
		if seed%2 == 0 {
			table, wins = Build(def.Func, tree.Definitions{def.Func: def}, nil), func(j, i int) bool { return j < i }
		}
		var got, want []int
		for r := range table.Rows() {
			i := int(r.Span.Start)
			left := points[i]
			for j := range points {
				if wins(j, i) {
					left &^= points[j]
				}
			}
			if left == 0 {
				want = append(want, i)
			}
		}
		for _, h := range table.Hidden() {
			left := points[h.Span.Start]
			for _, by := range h.By {
				left &^= points[by.Start]
			}
			if got = append(got, int(h.Span.Start)); left != 0 {
				t.Errorf("seed %d: the rows that are named do not hide row %d", seed, h.Span.Start)
			}
			if len(h.By) > 1 {
				jointly++
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("seed %d: got rows %v, want %v", seed, got, want)
		}
	}
	if jointly < 100 {
		t.Errorf("only %d rows were hidden by several together", jointly)
	}
}

func BenchmarkHidden(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 0))
	prefix := func(bits uint64, length int) tree.Key {
		return tree.MaskedKey(word.Of(bits), word.Ones(32).AndNot(word.Ones(32-length)), 32)
	}
	for name, row := range map[string]func(int) tree.Row{
		"hosts": func(i int) tree.Row { return tree.Row{Keys: []tree.Key{prefix(uint64(i), 32), prefix(0, 32)}} },
		"routes": func(int) tree.Row {
			return tree.Row{Keys: []tree.Key{prefix(rng.Uint64N(1<<28), 16+rng.IntN(9)), Any(32)}}
		},
		"acl": func(i int) tree.Row {
			return tree.Row{Keys: []tree.Key{prefix(rng.Uint64N(1<<24), 16+rng.IntN(17)), prefix(rng.Uint64N(1<<24), 16+rng.IntN(17))}, Priority: -i}
		},
		"nested": func(i int) tree.Row {
			return tree.Row{Keys: []tree.Key{tree.RangeKey(word.Of(1<<20-uint64(i)-1), word.Of(1<<20+uint64(i))), Any(32)}, Priority: -i}
		},
	} {
		b.Run(name, func(b *testing.B) {
			table, _ := Order(numberedRows(32, 100_000, row))
			for b.Loop() {
				b.ReportMetric(float64(len(table.Hidden())), "hidden")
			}
		})
	}
}
