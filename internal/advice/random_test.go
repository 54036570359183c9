package advice

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"coconet/internal/diag"
	"coconet/internal/interp"
	"coconet/internal/tree"
	"coconet/internal/word"
	"coconet/lang"
)

func condition(rng *rand.Rand, depth int, atoms ...string) string {
	if depth == 0 {
		return fmt.Sprintf("%s %s %d", atoms[rng.IntN(len(atoms))], []string{"==", "!=", "<", ">"}[rng.IntN(4)], rng.IntN(4))
	}
	return fmt.Sprintf("(%s %s %s)", condition(rng, rng.IntN(depth), atoms...), []string{"and", "or"}[rng.IntN(2)], condition(rng, depth-1, atoms...))
}

// statement starts every branch with a write, by which a trace shows that it was taken.
func statement(rng *rand.Rand, depth int) string {
	cond := condition(rng, rng.IntN(2), "pkt.x", "f(pkt.x[0:0])", "f(0)")
	switch n := rng.IntN(6); {
	case depth == 0:
		return []string{"pkt.x := pkt.x + 1", "filter " + cond, "pkt.x := f(1)"}[n%3]
	case n == 0:
		return statement(rng, depth-1) + ";\n" + statement(rng, depth-1)
	case n == 1:
		return fmt.Sprintf("{ fork (uint<2> v | v < pkt.x and %s) { pkt.x := v; %s } }", cond, statement(rng, depth-1))
	}
	return fmt.Sprintf("if %s then { pkt.x := pkt.x; %s }\nelse { pkt.x := pkt.x; %s }", cond, statement(rng, depth-1), statement(rng, depth-1))
}

// deadByInterpretation runs every packet under every configuration, and lists the outermost branches that none took.
func deadByInterpretation(t *testing.T, design *tree.Design, role *tree.Role) (dead []diag.Span) {
	level, ran := design.Last(), map[tree.Stmt]bool{}
	f := level.Funcs[0]
	for n := range uint64(16) {
		def := &tree.Definition{Func: f, Params: f.Params, Default: tree.Value{word.Of(n / 4)},
			Rows: []tree.Row{{Keys: []tree.Key{tree.ExactKey(word.Of(0), 1)}, Value: tree.Value{word.Of(n % 4)}}}}
		m, a := interp.New(design, 0, tree.Definitions{f: def}), level.Assumptions[0]
		holds := func(x uint64) bool {
			return !must(m.Eval(a.Cond, interp.Bind(a.Vars, tree.Value{word.Of(x)})))[0].IsZero()
		}
		for x := uint64(0); x < 4 && holds(0) && holds(1); x++ {
			for _, c := range must(m.Trace(t.Context(), tree.Instance{Role: role}, tree.Value{word.Of(x)}, interp.Options{Follow: interp.NoRoles})).Ends {
				for _, s := range c.Stmts {
					ran[s] = true
				}
			}
		}
	}
	tree.WalkStmt(level.Bodies[role].Stmt, func(s tree.Stmt) {
		var branches []tree.Stmt
		switch s := s.(type) {
		case *tree.If:
			branches = []tree.Stmt{s.Then, s.Else}
		case *tree.Fork:
			branches = []tree.Stmt{s.Body}
		}
		for _, b := range branches {
			at := b.Span()
			if !ran[b.(*tree.Seq).Stmts[0]] && !slices.ContainsFunc(dead, func(d diag.Span) bool { return d.Start <= at.Start && at.End <= d.End }) {
				dead = append(dead, at)
			}
		}
	})
	return dead
}

func TestDeadBranchesAgreeWithInterpretation(t *testing.T) {
	for seed := range uint64(8) {
		rng := rand.New(rand.NewPCG(seed, 0))
		text := fmt.Sprintf("typedef struct { uint<2> x } Packet\nfunction f(uint<1> a): uint<2>\nassume (uint<1> a) f(a) == 2 or %s\n", condition(rng, 0, "f(a)"))
		for i := range 8 {
			text += fmt.Sprintf("role R%d[] = %s\n", i, statement(rng, 3))
		}
		in := proved(t, write(t, "design.ccn", text), "")
		var got, want []diag.Span
		for _, d := range Find(t.Context(), in) {
			if d.Code == deadBranch {
				got = append(got, d.Span)
			}
		}
		for _, role := range in.Design.Last().Roles {
			want = append(want, deadByInterpretation(t, in.Design, role)...)
		}
		if slices.SortFunc(want, bySpan); !slices.Equal(got, want) || len(want) == 0 {
			t.Errorf("seed %d:\ngot  %v\nwant %v\n%s", seed, got, want, text)
		}
	}
}

func TestHiddenArmsAgreeWithInterpretation(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	var text strings.Builder
	text.WriteString("typedef struct { bool b } Packet\n")
	for i := range 200 {
		fmt.Fprintf(&text, "function f%d(uint<2> x, uint<2> y): bool = case {\n", i)
		for range 4 {
			fmt.Fprintf(&text, "%s: true;\n", condition(rng, rng.IntN(3), "x", "y"))
		}
		text.WriteString("default: false; }\n")
	}
	design := tree.Unwrap((*tree.Handle)(must(lang.Load(write(t, "design.ccn", text.String())))))
	var got, want []diag.Span
	for _, d := range Find(t.Context(), Input{Design: design}) {
		if d.Code == hiddenRow {
			got = append(got, d.Span)
		}
	}
	m := interp.New(design, 0, nil)
	for _, def := range design.Last().Definitions {
		var taken uint16
		for _, arm := range def.Body.(*tree.Case).Arms {
			var matches uint16
			for p := range uint64(16) {
				matches |= uint16(must(m.Eval(arm.Cond, interp.Bind(def.Params, tree.Value{word.Of(p / 4), word.Of(p % 4)})))[0].Lo) << p
			}
			if matches != 0 && matches&^taken == 0 {
				want = append(want, arm.Cond.Span())
			}
			taken |= matches
		}
	}
	if slices.SortFunc(want, bySpan); !slices.Equal(got, want) || len(want) == 0 {
		t.Errorf("got  %v\nwant %v", got, want)
	}
}
