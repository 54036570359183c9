package lang

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"coconet/internal/app"
	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/lang/internal/syntax"
)

func programSeeds(t testing.TB) (texts []string) {
	for _, path := range slices.Concat(filesUnder(t, "testdata", ".ctl"), filesUnder(t, "../casestudies", ".ctl")) {
		texts = append(texts, string(contents(t, path)))
	}
	return texts
}

func FuzzProgram(f *testing.F) {
	design := mustLoadDesign(f, ownedDesign)
	for _, text := range programSeeds(f) {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, source string) { tryProgram(t, source, design) })
}

// Swapping whole tokens gets past the parser far more often than changing bytes does.
func TestProgramsWithTokensSwapped(t *testing.T) {
	design, random := mustLoadDesign(t, ownedDesign), rand.New(rand.NewPCG(4, 5))
	for _, text := range programSeeds(t) {
		code, _ := syntax.Scan(&diag.File{Text: text}, true)
		for range 20 {
			old, other := code[random.IntN(len(code))], code[random.IntN(len(code))]
			for tries := 0; tries < 5 && (old.Text()[0] >= 'A') != (other.Text()[0] >= 'A'); tries++ {
				other = code[random.IntN(len(code))]
			}
			tryProgram(t, text[:old.Start]+" "+other.Text()+" "+text[old.End:], design)
		}
	}
}

// tryProgram demands either errors that can be printed, or a program that keeps its promises.
func tryProgram(t *testing.T, source string, design *tree.Design) {
	if !strings.Contains(source, "own") {
		design = nil
	}
	p, err := parseProgram(source, design)
	if err == nil {
		checkProgram(t, p)
	}
	for _, problem := range diagnostics(t, err) {
		if !strings.Contains(problem.Error(), problem.Code) || strings.Contains(problem.Error(), "%!") && !strings.Contains(source, "%") {
			t.Errorf("badly worded: %v", problem)
		}
	}
}

// checkProgram checks every expression's type, and that each reads only what package app says that it may.
func checkProgram(t *testing.T, p *app.Program) {
	t.Helper()
	check := func(e tree.Expr, runs bool, last app.Builtin) {
		if e == nil {
			return
		}
		bodies := []tree.Expr{e}
		for _, f := range p.Definitions.Uses(e) {
			if b, ok := p.Builtins[f]; ok && (b > last || p.Design != nil && b != app.Done) {
				t.Fatalf("%s may not read %s", e.Span().Text(), f.Name)
			}
			if def := p.Definitions[f]; def != nil {
				bodies = append(bodies, def.Body)
			}
		}
		for _, body := range bodies {
			tree.WalkExpr(body, func(e tree.Expr) {
				if len(e.Type().Leaves) == 0 || !wellTyped(e) {
					t.Fatalf("%s: ill typed: %s", e.Span(), e.Span().Text())
				}
				if q, ok := e.(*tree.Quantifier); ok && runs && slices.ContainsFunc(q.Vars, func(v *tree.Var) bool { return !p.Listable(v, q.Body, !q.All) }) {
					t.Fatalf("%s cannot be evaluated", e.Span().Text())
				}
			})
		}
	}
	bodies := []tree.Stmt{p.Init}
	for _, h := range p.Handlers {
		bodies = append(bodies, h.Body)
	}
	for _, body := range bodies {
		app.WalkStmt(body, func(s tree.Stmt) {
			for i, e := range app.Exprs(s) {
				ghost := false
				switch s := s.(type) {
				case *app.Check:
					ghost = s.Ghost
				case *app.For, *app.While:
					ghost = i > 0
				}
				if ghost {
					check(e, false, app.Done)
				} else {
					check(e, true, app.Path)
				}
			}
		})
	}
	for _, inv := range p.Invariants {
		last := app.Received
		if inv.Kind == app.Safety {
			last = app.Sent
		}
		check(inv.Cond, false, last)
		if inv.Kind == app.Topology && slices.ContainsFunc(p.Definitions.Uses(inv.Cond), func(f *tree.Func) bool { return p.StateOf(f) != nil }) {
			t.Fatalf("topology %s reads state", inv.Name)
		}
	}
	for _, property := range p.Properties {
		check(property.Formula, false, app.Until)
	}
}
