package store

import (
	"context"
	"errors"
	"strings"
	"testing"

	"coconet/internal/store/etcdtest"
)

func TestADeposedLeaderCannotWrite(t *testing.T) {
	t.Parallel()
	ctx, address, m := t.Context(), etcdtest.Start(t), newModel(4)
	cable := etcdtest.NewCable(t, address)
	a, b := must(onEtcd(cable.Address, "a")())(t), must(onEtcd(address, "b")())(t)
	defer a.Close()
	defer b.Close()
	first := must(a.Lead(ctx))(t)
	m.step(t, a)
	if name := must(b.Leader(ctx))(t); name != "a" {
		t.Errorf("the leader is %q", name)
	}
	if err := m.add(t, b, 1); !errors.Is(err, ErrUnsure) {
		t.Errorf("a standby writes: %v", err)
	}

	// This write waits in the cable, and reaches etcd in the next term.
	cable.Cut()
	late := make(chan error)
	go func() { late <- a.SetHead(ctx, Head{Revision: 999}) }()
	second := must(b.Lead(ctx))(t)
	if second.Generation <= first.Generation {
		t.Errorf("generation %d follows %d", second.Generation, first.Generation)
	}
	m.step(t, b)
	<-first.Over
	cable.Mend()
	if err := <-late; !errors.Is(err, ErrUnsure) {
		t.Errorf("a write from before the cut: %v", err)
	}
	if name := must(a.Leader(ctx))(t); name != "b" {
		t.Errorf("the leader is %q", name)
	}
	if err := m.add(t, a, 1); !errors.Is(err, ErrUnsure) {
		t.Errorf("a deposed leader writes: %v", err)
	}
	m.compare(t, b)

	first.Resign()
	second.Resign()
	third := must(a.Lead(ctx))(t)
	defer third.Resign()
	if third.Generation <= second.Generation {
		t.Errorf("generation %d follows %d", third.Generation, second.Generation)
	}
	m.step(t, a)
	m.compare(t, a)
}

// Switches outlast an etcd, and clocks can be set back.
func TestGenerationsRiseInANewEtcdAndPastTheClock(t *testing.T) {
	t.Parallel()
	var last uint64
	lead := func(s *Store) Term {
		term := must(s.Lead(t.Context()))(t)
		if term.Generation <= last {
			t.Errorf("generation %d follows %d", term.Generation, last)
		}
		last = term.Generation
		return term
	}
	var s *Store
	for range 2 {
		s = must(onEtcd(etcdtest.Start(t), "a")())(t)
		defer s.Close()
		lead(s).Resign()
		lead(s).Resign()
	}
	term := lead(s)
	last *= 2
	must(0, s.put(t.Context(), item{"generation", last}))(t)
	term.Resign()
	lead(s).Resign()
}

func TestPrefixesKeepNetworksApart(t *testing.T) {
	t.Parallel()
	address := etcdtest.Start(t)
	models := map[*Store]*model{}
	for i, prefix := range []string{"", "/site", "/site2", "/site/lab"} {
		s, _ := leading(t, onEtcd(address+prefix, prefix))
		models[s] = newModel(uint64(i))
		models[s].step(t, s)
	}
	for s, m := range models {
		m.compare(t, s)
	}
}

func TestASilentEtcdIsNotDamage(t *testing.T) {
	t.Parallel()
	cable := etcdtest.NewCable(t, etcdtest.Start(t))
	cable.Cut()
	s := must(onEtcd(cable.Address, "a")())(t)
	defer s.Close()
	if _, err := s.Lead(t.Context()); !errors.Is(err, ErrUnsure) || errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), "etcd does not answer") {
		t.Errorf("got %v", err)
	}
	ended, end := context.WithCancel(t.Context())
	end()
	if _, err := s.Head(ended); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	cable.Mend()
	must(s.Lead(t.Context()))(t).Resign()
}

func TestBadAddresses(t *testing.T) {
	for _, address := range []string{"", "etcd://", "etcd:///prefix", "http://127.0.0.1:1"} {
		if _, err := OpenEtcd(address, "a", nil); err == nil || !strings.Contains(err.Error(), "is not a store") {
			t.Errorf("%q: %v", address, err)
		}
	}
}
