package smt

import (
	"context"
	"testing"

	"coconet/internal/term"
)

func TestPoolLendsACleanProcess(t *testing.T) {
	pool := NewPool(t.Context(), Options{})
	defer pool.Close()
	m := term.NewManager()
	x := m.NewVar("x", term.Bool)
	ask := func(ctx context.Context, fact *term.Term) *Session {
		s, err := Start(ctx, Options{Pool: pool})
		if err != nil {
			t.Fatal(err)
		}
		s.Assert(fact)
		if sat, err := s.Check(); !sat || err != nil {
			t.Fatalf("%s: %v, %v", fact, sat, err)
		}
		return s
	}
	ask(t.Context(), x).Close()
	ask(t.Context(), m.Not(x)).Close()
	if len(pool.all) != 1 {
		t.Errorf("two sessions in turn took %d processes", len(pool.all))
	}

	// A session whose context ends takes its process with it.
	ctx, cancel := context.WithCancel(t.Context())
	s := ask(ctx, x)
	cancel()
	s.Close()
	ask(t.Context(), m.Not(x)).Close()
	if len(pool.all) != 2 {
		t.Errorf("after an interruption there are %d processes", len(pool.all))
	}
}
