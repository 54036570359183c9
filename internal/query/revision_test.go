package query

import (
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"coconet/internal/interp"
	"coconet/internal/table"
	"coconet/internal/tree"
)

// twinned gives each function of a random design a copy, and makes each assumption
// say that the two sets agree on its condition. So all hold, until a function changes.
func twinned(text string) string {
	name := regexp.MustCompile(`\bf(\d)\(`)
	first, rest := strings.Index(text, "function "), strings.Index(text, "assume ")
	out := text[:rest] + name.ReplaceAllString(text[first:rest], "g$1(")
	for line := range strings.Lines(text[rest:]) {
		head, cond, _ := strings.Cut(strings.TrimSpace(line), ") ")
		out += head + ") (" + cond + ") == (" + name.ReplaceAllString(cond, "g$1(") + ")\n"
	}
	return out
}

// mutated is a table as a definition, with one row dropped, moved, or given the default's value.
func (g *generator) mutated(f *tree.Func, t *table.Table) *tree.Definition {
	rows := spell(t)
	switch i, j := g.IntN(len(rows)), g.IntN(len(rows)); g.IntN(3) {
	case 0:
		rows = slices.Delete(rows, i, i+1)
	case 1:
		rows[i], rows[j] = rows[j], rows[i]
	default:
		rows[i].Value = t.Default()
	}
	return &tree.Definition{Func: f, Params: f.Params, Rows: rows, Default: t.Default()}
}

func TestRevisionsAgreeWithBruteForce(t *testing.T) {
	counts := map[bool]int{}
	for seed := range 40 * *rounds {
		g := newGenerator(seed, 3)
		g.recursion = seed%4 == 0
		text := twinned(g.design(4))
		d := parse(t, text)
		before := New(maps.Clone(d.Last().Definitions))
		if seed%7 < 3 {
			before.short = 0
		}
		for _, f := range d.Last().Funcs[:4] {
			if rows := before.Table(f); rows == nil || rows.Len() == 0 {
				continue
			}
			defs := maps.Clone(before.defs)
			defs[f] = g.mutated(f, before.Table(f))
			d.Last().Definitions = defs
			after, oracle := before.With(defs), interp.New(d, 0, nil)
			revision := NewRevision(before, after, map[*tree.Func]*table.Difference{})
			for _, a := range d.Last().Assumptions {
				q := Query{Vars: a.Vars, Expr: a.Cond, Want: NotTrue}
				if undefined, err := before.Some(t.Context(), q, 1); err != nil || len(undefined) > 0 {
					continue
				}
				want := bruteForce(t, g, after, oracle, a)[NotTrue]
				got, err := revision.Some(t.Context(), q, 3)
				if err != nil || (len(got) == 0) != (len(want) == 0) || !subset(got, want) {
					t.Fatalf("seed %d, %s changed, %s: found %v (%v) among %v\n%s", seed, f.Name, a.Span, got, err, want, text)
				}
				counts[len(want) > 0]++
			}
		}
	}
	if t.Log(counts); min(counts[true], counts[false]) < 10 {
		t.Errorf("the changes are too one-sided: %v", counts)
	}
}
