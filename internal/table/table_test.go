package table

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"coconet/internal/tree"
	"coconet/internal/word"
	"coconet/lang"
)

const tiny = 4 // bits

func randomKey(r *rand.Rand) tree.Key {
	n := func() word.Word { return word.Of(r.Uint64N(1 << tiny)) }
	switch mask := n(); r.IntN(8) {
	case 0:
		return tree.MaskedKey(n(), mask, tiny)
	case 1:
		return tree.RangeKey(n(), n())
	case 2:
		return tree.Key{Bits: n().And(mask), Mask: mask, Lo: n(), Hi: n()}
	case 3:
		return Any(tiny)
	}
	return tree.ExactKey(n(), tiny)
}

// set has a bit for each value of the keys.
func set(keys ...tree.Key) (bits uint) {
	for _, k := range keys {
		for x := range uint64(1 << tiny) {
			bits |= uint(word.Bool(k.Matches(word.Of(x))).Lo) << x
		}
	}
	return bits
}

func TestKeysAgreeWithSets(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 20_000 {
		raw := randomKey(r)
		a, ok := Tighten(raw, tiny)
		if ok != (set(raw) != 0) || ok && (set(a) != set(raw) || !a.Matches(a.Lo) || !a.Matches(a.Hi)) {
			t.Fatalf("Tighten(%v) = %v, %v", raw, a, ok)
		}
		b, bOK := Tighten(randomKey(r), tiny)
		if !ok || !bOK {
			continue
		}
		if both, ok := Meet(a, b, tiny); ok != (set(a)&set(b) != 0) || ok && set(both) != set(a)&set(b) {
			t.Fatalf("Meet(%v, %v) = %v, %v", a, b, both, ok)
		}
		if Covers(&a, &b) && set(b)&^set(a) != 0 || set(outside(a, b, tiny)...) != set(a)&^set(b) || set(asMasks(a, tiny)...) != set(a) {
			t.Fatalf("Covers, outside or asMasks is wrong for %v and %v", a, b)
		}
	}
}

func tableOf(width, columns int, rows []tree.Row) *Table {
	f := &tree.Func{Result: tree.Uint(32)}
	for range columns {
		f.Params = append(f.Params, &tree.Var{Type: tree.Uint(width)})
	}
	return Build(f, tree.Definitions{f: {Func: f, Rows: rows, Default: tree.Value{{}}}}, nil)
}

func firstMatch(rows []tree.Row, args tree.Value) word.Word {
	for _, r := range rows {
		if slices.EqualFunc(r.Keys, args, tree.Key.Matches) {
			return r.Value[0]
		}
	}
	return word.Word{}
}

func TestIndexesAgreeWithReadingEveryRow(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for range 100 {
		rows := make([]tree.Row, r.IntN(200))
		for i := range rows {
			rows[i] = tree.Row{Keys: []tree.Key{randomKey(r), randomKey(r), randomKey(r)}, Value: tree.Value{word.Of(uint64(i + 1))}}
		}
		table := tableOf(tiny, 3, rows)
		for range 300 {
			args, known := make(tree.Value, 3), make([]bool, 3)
			for c := range args {
				args[c], known[c] = word.Of(r.Uint64N(1<<tiny)), r.IntN(2) == 0
			}
			var selected []tree.Row
			for _, row := range table.Select(args, known) {
				selected = append(selected, row.Row)
				for c, k := range row.Keys {
					if known[c] && !k.Matches(args[c]) {
						t.Fatalf("Select(%v, %v) has %v", args, known, row)
					}
				}
			}
			want := firstMatch(rows, args)
			if got, _ := table.Lookup(args); got[0] != want || firstMatch(selected, args) != want {
				t.Fatalf("at %v Lookup gives %v and Select %v, want %v", args, got, firstMatch(selected, args), want)
			}
		}
	}
}

// built is the table of f among some definitions.
func built(t testing.TB, text string) *Table {
	t.Helper()
	d, err := lang.Parse("t.ccn", []byte("typedef struct {uint<32> x, uint<32> y} Packet\nrole R[] = filter false\n"+text))
	if err != nil {
		t.Fatal(err)
	}
	level := tree.Unwrap((*tree.Handle)(d)).Last()
	tables := map[*tree.Func]*Table{}
	var of func(*tree.Func) *Table
	of = func(f *tree.Func) *Table {
		if _, known := tables[f]; !known {
			tables[f] = Build(f, level.Definitions, of)
		}
		return tables[f]
	}
	return of(level.Funcs[slices.IndexFunc(level.Funcs, func(f *tree.Func) bool { return f.Name == "f" })])
}

func repeated(n int, format, separator string) string {
	parts := make([]string, n)
	for i := range parts {
		parts[i] = fmt.Sprintf(format, 2*i)
	}
	return strings.Join(parts, separator)
}

func TestSizeStaysLinear(t *testing.T) {
	const n, notData = 2000, -1
	helpers := "function g(uint<32> x): bool = " + repeated(n, "x == %d", " or ") +
		"\nfunction k(): uint<32> = 2\nfunction open(uint<32> x): bool\nfunction f(Packet p): "
	for _, c := range []struct {
		body string
		rows int
	}{
		{"bool = " + repeated(n, "p != Packet{%[1]d, %[1]d}", " and "), n},
		{"bool = not (" + repeated(n, "p.x == %d", " or ") + ")", n},
		{"uint<32> = case {" + repeated(n, "p.x == %[1]d and p.y != 0: %[1]d;", "") + " default: 1;}", n + 1},
		{"uint<8> = case { not g(p.y): 1; default: 2; }", n},
		{"bool = g(p.x) or g(p.y)", 2 * n},
		{"bool = p.x >= k() + k() and p.x <= 9 and p.y in 10.0.0.0/8", 2},
		{"bool = true", 0},
		{"bool = g(p.x) and g(p.y)", notData},
		{"uint<32> = p.x + 1", notData},
		{"bool = p.x == p.y", notData},
		{"bool = open(p.x)", notData},
		{"bool = p.x == 0 or f(Packet{0, 0})", notData},
	} {
		got := built(t, helpers+c.body)
		if (got == nil) != (c.rows == notData) {
			t.Errorf("%.60s: is data: %v", c.body, got != nil)
		} else if got != nil && got.Len() > c.rows+4 {
			t.Errorf("%.60s: %d rows, want about %d", c.body, got.Len(), c.rows)
		}
	}
}

func TestRowsKeepTheirLines(t *testing.T) {
	table := built(t, `function f(Packet p): uint<8> = case {
    p.x == 1: case {
        p.y == 1: 5;
        p.y > 6: 6;
        default: 7;
    };
    p.x == 2 or
    p.x == 3: 8;
    default: 11;
}`)
	for args, want := range map[[2]uint64]int{{1, 1}: 5, {1, 9}: 6, {1, 2}: 7, {2, 0}: 9, {3, 0}: 10, {4, 0}: 11} {
		at := table.DefaultSpan()
		if _, row := table.Lookup(tree.Value{word.Of(args[0]), word.Of(args[1])}); row != nil {
			at = row.Span
		}
		if line, _ := at.Position(); line != want {
			t.Errorf("f%v comes from line %d, want %d", args, line, want)
		}
	}
}

func BenchmarkLargeTable(b *testing.B) {
	const switches, each = 500, 200
	var rows []tree.Row
	for i := range uint64(switches * each) {
		rows = append(rows, tree.Row{
			Keys:  []tree.Key{tree.ExactKey(word.Of(i%switches), 32), tree.ExactKey(word.Of(i), 32)},
			Value: tree.Value{word.Of(i)},
		})
	}
	table := tableOf(32, 2, rows)
	b.Run("lookup", func(b *testing.B) {
		for i := uint64(0); b.Loop(); i = (i + 7919) % (switches * each) {
			table.Lookup(tree.Value{word.Of(i % switches), word.Of(i)})
		}
	})
	b.Run("select", func(b *testing.B) {
		for i := uint64(0); b.Loop(); i++ {
			table.Select(tree.Value{word.Of(i % switches), {}}, []bool{true, false})
		}
	})
}
