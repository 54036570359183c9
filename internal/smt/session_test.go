package smt

import (
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"coconet/internal/diag"
	"coconet/internal/term"
	"coconet/internal/word"
)

func start(t *testing.T, ctx context.Context, o Options) *Session {
	t.Helper()
	s, err := Start(ctx, o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

func eachSolver(t *testing.T, test func(*testing.T, string)) {
	for _, solver := range []string{"z3", "cvc5"} {
		t.Run(solver, func(t *testing.T) {
			if _, err := Locate(solver); err != nil && solver != "z3" {
				t.Skipf("skipped: %v", err)
			}
			test(t, solver)
		})
	}
}

func TestSolversComputeAsTermsDo(t *testing.T) {
	eachSolver(t, func(t *testing.T, solver string) {
		rng, m := rand.New(rand.NewPCG(1, 1)), term.NewManager()
		s := start(t, t.Context(), Options{Solver: solver})
		want := map[*term.Term]word.Word{}
		for _, width := range []int{1, 5, 66} {
			for op := term.MulFits; op <= term.Shr; op++ {
				a := m.Const(word.Word{Hi: rng.Uint64(), Lo: rng.Uint64()}, width)
				b := m.Const(word.Of(rng.Uint64N(7)), width)
				x, folded := m.NewVar("x", width), m.Binary(op, a, b)
				result := m.NewVar("a name | with; marks", folded.Width)
				s.Assert(m.And(m.Eq(x, a), m.Eq(result, m.Binary(op, x, b))))
				want[result] = folded.Value
			}
		}
		if sat, err := s.Check(); !sat {
			t.Fatal(err)
		}
		model, err := s.Model()
		for v, value := range want {
			if model[v] != value {
				t.Errorf("term %d is %v, want %v (%v)", v.ID, model[v], value, err)
			}
		}
	})
}

func TestOpaqueTerms(t *testing.T) {
	eachSolver(t, func(t *testing.T, solver string) {
		m := term.NewManager()
		s := start(t, t.Context(), Options{Solver: solver, Sorts: &Sorts{}})
		x, y, one, two := m.NewVar("x", 16), m.NewVar("y", 16), m.Const(word.Of(1), 16), m.Const(word.Of(2), 16)
		isOne, isTwo, apart := m.Eq(x, one), m.Eq(x, two), m.And(m.Not(m.Eq(y, one)), m.Not(m.Eq(y, two)))
		if sat, err := s.Check(apart, isOne, isTwo); sat || err != nil {
			t.Fatalf("two constants were taken to be equal (%v)", err)
		}
		if core, err := s.Core(); !slices.Contains(core, isOne) || !slices.Contains(core, isTwo) {
			t.Errorf("the core is %v (%v)", core, err)
		}
		if sat, err := s.Check(apart, isTwo); !sat {
			t.Fatal(err)
		}
		if model, err := s.Model(); model[x] != two.Value || model[y] == one.Value || model[y] == two.Value {
			t.Errorf("x is %v and y is %v (%v)", model[x], model[y], err)
		}
		if _, err := s.Check(m.Less(x, y)); !errors.Is(err, ErrSorts) {
			t.Errorf("ordering opaque terms gave %v", err)
		}
	})
}

func TestIntegersStayWithinTheirWidth(t *testing.T) {
	eachSolver(t, func(t *testing.T, solver string) {
		m := term.NewManager()
		s := start(t, t.Context(), Options{Solver: solver, Sorts: &Sorts{}})
		x, y := m.NewVar("x", 8), m.NewVar("y", 8)
		if sat, err := s.Check(m.Less(m.Const(word.Of(254), 8), x), m.Less(x, y)); sat || err != nil {
			t.Errorf("a value went past 255 (%v)", err)
		}
		if sat, err := s.Check(m.Less(m.Const(word.Of(253), 8), x), m.Less(x, y)); !sat {
			t.Fatal(err)
		}
		if model, err := s.Model(); model[x] != word.Of(254) || model[y] != word.Of(255) {
			t.Errorf("x is %v and y is %v (%v)", model[x], model[y], err)
		}
	})
}

func TestABrokenSolverNeverSaysUnsat(t *testing.T) {
	for name, script := range map[string]string{
		"crash":            "exit 3",
		"nonsense":         "echo unsatisfied; read x",
		"error then unsat": `echo '(error "no (such thing")'; echo unsat; read x`,
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			if err := os.WriteFile(filepath.Join(dir, "z3"), []byte("#!/bin/sh\n"+script+"\n"), 0o700); err != nil {
				t.Fatal(err)
			}
			t.Setenv("PATH", dir)
			_, err := start(t, t.Context(), Options{}).Check()
			if _, ok := errors.AsType[*diag.EnvironmentError](err); !ok {
				t.Errorf("got %v", err)
			}
		})
	}
}

// hard asks for the factors of a large number.
func hard(m *term.Manager) *term.Term {
	x, y := m.Resize(m.NewVar("x", 62), 124), m.Resize(m.NewVar("y", 62), 124)
	return m.Eq(m.Binary(term.Mul, x, y), m.Const(word.Of(1<<61-1).Mul(word.Of(1<<60-93)), 124))
}

func TestLimitsEndTheSolver(t *testing.T) {
	if _, err := start(t, t.Context(), Options{Memory: 1 << 20}).Check(hard(term.NewManager())); !errors.Is(err, ErrMemory) {
		t.Errorf("at the memory cap: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	s := start(t, ctx, Options{})
	go cancel()
	if _, err := s.Check(hard(term.NewManager())); !errors.Is(err, context.Canceled) {
		t.Errorf("when cancelled: %v", err)
	}
}
