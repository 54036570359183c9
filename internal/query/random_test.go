package query

import (
	"flag"
	"fmt"
	"slices"
	"testing"

	"coconet/internal/interp"
	"coconet/internal/smt"
	"coconet/internal/symbolic"
	"coconet/internal/term"
	"coconet/internal/tree"
)

var rounds = flag.Uint64("rounds", 1, "multiplies the number of random designs")

func TestTablesAgreeWithTheInterpreter(t *testing.T) {
	tables, others := 0, 0
	for seed := range 60 * *rounds {
		g := newGenerator(seed, []int{3, 3, 32, 128}[seed%4])
		text := g.design(0)
		d := parse(t, text)
		e, oracle := New(d.Last().Definitions), interp.New(d, 0, nil)
		for _, f := range d.Last().Funcs {
			table := e.Table(f)
			if table == nil {
				others++
				continue
			}
			tables++
			for _, args := range g.everyValue(f.Params) {
				want, err := oracle.Call(f, args)
				if got, _ := table.Lookup(args); err != nil || !slices.Equal(got, want) {
					t.Fatalf("seed %d: %s%v = %v, want %v (%v)\n%s", seed, f.Name, args, got, want, err, text)
				}
			}
		}
	}
	if tables < 2*others || others == 0 {
		t.Errorf("%d functions are tables and %d are not", tables, others)
	}
}

// bruteForce sorts every value of an assumption's variables by what the interpreter makes of it.
func bruteForce(t *testing.T, g *generator, e *Engine, oracle *interp.Machine, a *tree.Assumption) map[Want][]tree.Value {
	t.Helper()
	sets := map[Want][]tree.Value{}
	for _, values := range g.everyValue(a.Vars) {
		env := interp.Bind(a.Vars, values)
		want, wantErr := oracle.Eval(a.Cond, env)
		got, err := e.Eval(a.Cond, env)
		if _, undefined := err.(*UndefinedError); undefined != interp.IsUndefined(wantErr) || !undefined && !slices.Equal(got, want) {
			t.Fatalf("%s at %v is %v (%v), want %v (%v)", a.Cond.Span().Text(), values, got, err, want, wantErr)
		}
		switch {
		case wantErr != nil:
			sets[Undefined], sets[NotTrue] = append(sets[Undefined], values), append(sets[NotTrue], values)
		case want[0].IsZero():
			sets[NotTrue] = append(sets[NotTrue], values)
		default:
			sets[True] = append(sets[True], values)
		}
	}
	return sets
}

func TestSolutionsAgreeWithBruteForce(t *testing.T) {
	empty, undefined := 0, 0
	for seed := range 100 * *rounds {
		g := newGenerator(seed, 3)
		g.recursion = seed%2 == 0
		text := g.design(4)
		d := parse(t, text)
		e, oracle := New(d.Last().Definitions), interp.New(d, 0, nil)
		if seed%7 < 3 {
			e.short = 0 // so that small definitions are read as long ones are
		}
		if seed%5 == 0 {
			e.mostTried = 4 // so that small values take the paths of wide ones: unfolding and the solver
		}
		for _, a := range d.Last().Assumptions {
			sets := bruteForce(t, g, e, oracle, a)
			undefined += len(sets[Undefined])
			for want := range Undefined + 1 {
				q := Query{Vars: a.Vars, Expr: a.Cond, Want: want}
				all, err := e.All(t.Context(), q, len(sets[want]))
				if err != nil || !slices.EqualFunc(all, sets[want], slices.Equal) {
					t.Fatalf("seed %d, want %d, %s: got %v (%v)\nwant %v\n%s", seed, want, a.Span, all, err, sets[want], text)
				}
				some, err := e.Some(t.Context(), q, 2)
				if err != nil || (len(some) == 0) != (len(all) == 0) || !subset(some, all) {
					t.Fatalf("seed %d, want %d, %s: found %v (%v) among %v\n%s", seed, want, a.Span, some, err, all, text)
				}
				if len(all) == 0 {
					empty++
				} else if _, err := e.All(t.Context(), q, len(all)-1); err != ErrTooMany {
					t.Fatalf("seed %d, %s: one over the limit gives %v", seed, a.Span, err)
				}
			}
		}
	}
	if empty == 0 || undefined == 0 {
		t.Errorf("%d empty sets and %d undefined values: the designs are too tame", empty, undefined)
	}
}

func subset(some, sorted []tree.Value) bool {
	return !slices.ContainsFunc(some, func(v tree.Value) bool {
		_, found := slices.BinarySearchFunc(sorted, v, compareValues)
		return !found
	})
}

func TestWideValuesAgreeWithZ3(t *testing.T) {
	const few = 12
	counts := map[string]int{}
	for seed := range 24 * *rounds {
		g := newGenerator(seed, []int{17, 32, 64, 128}[seed%4])
		text := g.design(4)
		d := parse(t, text)
		e, oracle := New(d.Last().Definitions), interp.New(d, 0, nil)
		z3, err := smt.Start(t.Context(), smt.Options{})
		if err != nil {
			t.Fatal(err)
		}
		tr := symbolic.New(term.NewManager(), d.Last().Definitions)
		for _, a := range d.Last().Assumptions {
			leaves := tr.Fresh(a.Vars...)
			holds := tr.Holds(a.Cond, symbolic.Env{}.With(a.Vars, leaves))
			for want, rest := range []*term.Term{True: holds, NotTrue: tr.M.Not(holds)} {
				q := Query{Vars: a.Vars, Expr: a.Cond, Want: Want(want)}
				found, err := e.All(t.Context(), q, few)
				complete := err == nil
				if err == ErrTooMany {
					found, err = e.Some(t.Context(), q, 3)
				}
				if err != nil || !complete && len(found) == 0 {
					t.Fatalf("seed %d, %s: found %v (%v)\n%s", seed, a.Span, found, err, text)
				}
				for _, v := range found {
					if got, err := oracle.Eval(a.Cond, interp.Bind(a.Vars, v)); err != nil || got[0].IsZero() != (q.Want == NotTrue) {
						t.Fatalf("seed %d, %s: %v is no solution (%v)\n%s", seed, a.Span, v, err, text)
					}
					rest = tr.M.And(rest, tr.M.Not(tr.M.AllEq(leaves, tr.Const(v, tree.LeavesOf(a.Vars)))))
				}
				if more, err := z3.Check(rest); err != nil || more == complete {
					t.Fatalf("seed %d, %s: found %v, complete %v, but Z3 has more: %v (%v)\n%s", seed, a.Span, found, complete, more, err, text)
				}
				switch {
				case !complete:
					counts["many"]++
				case len(found) == 0:
					counts["none"]++
				default:
					counts["few"]++
				}
			}
		}
		z3.Close()
	}
	if len(counts) < 3 {
		t.Errorf("the designs are too tame: %v", counts)
	}
}

// Tables of exact rows over one variable, joined with themselves, take the paths that only many rows reach.
func TestSelfJoinsAgreeWithBruteForce(t *testing.T) {
	for seed := range 20 * *rounds {
		g := newGenerator(seed, 4)
		text := "typedef uint<4> T\ntypedef struct {T v} Packet\nrole R[] = filter false\n"
		for _, f := range []string{"f", "g", "h"} {
			text += "function " + f + "(T a): T = case {"
			for _, x := range g.Perm(16)[:14] {
				text += fmt.Sprintf("a == %d: %d;", x, g.IntN(4))
			}
			text += "default: 0;}\n"
		}
		text += "assume (T a, T b, T c) f(a) != 0 and g(a) != 0 and f(b) == f(a) and g(b) == g(a) and h(b) != h(a) and f(c) == g(b) and h(c) < f(a) and g(c) == f(b)"
		d := parse(t, text)
		e, a := New(d.Last().Definitions), d.Last().Assumptions[0]
		want := bruteForce(t, g, e, interp.New(d, 0, nil), a)[True]
		if got, err := e.All(t.Context(), Query{Vars: a.Vars, Expr: a.Cond}, len(want)); err != nil || !slices.EqualFunc(got, want, slices.Equal) {
			t.Fatalf("seed %d: got %v (%v), want %v\n%s", seed, got, err, want, text)
		}
	}
}
