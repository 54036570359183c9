package machine

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"coconet/internal/app"
	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/internal/word"
	"coconet/lang"
)

func start(t *testing.T, text string, design *tree.Design, config Config) (*Machine, *State) {
	t.Helper()
	p, err := app.Load(func(path string) (*diag.File, error) { return diag.Decode(path, []byte(text)) }, "test.ctl", design)
	if err != nil {
		t.Fatal(err)
	}
	var network *app.Network
	if len(p.Networks) > 0 {
		network = p.Networks[0]
	}
	m := New(p, network, config)
	s, err := m.Initial()
	if err != nil {
		t.Fatal(err)
	}
	return m, s
}

func packet(sw uint64, port uint16, src, dst uint64) Event {
	return Event{Kind: app.OnPacket, Switch: sw, Port: port, Packet: tree.Value{word.Of(src), word.Of(dst)}}
}

func outs(step Step) (ports []uint16) {
	for _, m := range step.Messages {
		ports = append(ports, m.Out)
	}
	return ports
}

func handle(t *testing.T, m *Machine, s *State, e Event) Step {
	t.Helper()
	step, err := m.Handle(s, e)
	if err != nil {
		t.Fatal(err)
	}
	return step
}

// The relation grows past the size at which it gets an index, and shrinks again.
func TestRelationsAgreeWithAMap(t *testing.T) {
	m, s := start(t, `
		relation seen(Switch s, Port p, Host h)
		on packet(Switch sw, Port port, Packet pkt) {
			insert seen(sw, port, pkt.src);
			for (Port o | seen(sw, o, pkt.dst) and o != port) do forward to o;
			if all(Switch t, Port p: seen(t, p, pkt.dst) => t == sw) then flood
		}
		on link(Switch sw, Port port, bool up) { remove seen(sw, port, *) }`, nil, nil)
	seen, r, largest := map[[3]uint64]bool{}, rand.New(rand.NewPCG(1, 2)), 0
	for range 2000 {
		sw, port, src, dst := r.Uint64N(2), 1+r.Uint64N(4), r.Uint64N(12), r.Uint64N(12)
		if r.IntN(12) == 0 {
			handle(t, m, s, Event{Kind: app.OnLink, Switch: sw, Port: uint16(port)})
			for h := range uint64(12) {
				delete(seen, [3]uint64{sw, port, h})
			}
			continue
		}
		before, copied := s.Key(), s.Clone()
		handle(t, m, s, packet(sw, uint16(port), src, dst))
		if s.Undo(); s.Key() != before {
			t.Fatal("Undo does not give the state back")
		}
		got := outs(handle(t, m, s, packet(sw, uint16(port), src, dst)))
		if copied.Key() != before {
			t.Fatal("a clone changes with its original")
		}
		seen[[3]uint64{sw, port, src}] = true
		var want []uint16
		onlyHere := true
		for o := range uint64(5) {
			if seen[[3]uint64{sw, o, dst}] && o != port {
				want = append(want, uint16(o))
			}
			onlyHere = onlyHere && !seen[[3]uint64{1 - sw, o, dst}]
		}
		if onlyHere {
			want = append(want, app.Flood)
		}
		if size := len(s.Entries(m.program.State[0].Func)); !slices.Equal(got, want) || size != len(seen) {
			t.Fatalf("sent to %v with %d tuples, and not to %v with %d", got, size, want, len(seen))
		}
		largest = max(largest, len(seen))
	}
	if largest <= indexFrom {
		t.Errorf("the relation never had more than %d tuples", largest)
	}
}

func TestOutcomesTakeEveryChoice(t *testing.T) {
	m, s := start(t, `
		relation free(Port p)
		init { insert free(5); insert free(3); insert free(4) }
		on packet(Switch sw, Port port, Packet pkt) {
			if some (Port a | free(a)) then {
				remove free(a);
				forward to a;
				if some (Port b | free(b) and b > a) then forward to b else forward to drop
			}
		}`, nil, nil)
	before := s.Key()
	all, err := m.Outcomes(s, packet(1, 1, 1, 2))
	var got [][]uint16
	for _, o := range all {
		got = append(got, outs(o.Step))
	}
	if fmt.Sprint(got) != "[[3 4] [3 5] [4 5] [5 0]]" || err != nil || s.Key() != before {
		t.Fatalf("got %v, %v", got, err)
	}
	if step := handle(t, m, s, packet(1, 1, 1, 2)); !slices.Equal(outs(step), got[0]) || s.Key() != all[0].State.Key() {
		t.Errorf("Handle does not take the first choice: %v", outs(step))
	}
}

func TestAFailedEventChangesNothing(t *testing.T) {
	m, s := start(t, `
		variable n: uint<8>
		on packet(Switch sw, Port port, Packet pkt) {
			n := n + 1;
			flood;
			assume port != 1;
			assert port != 2;
			while port == 3 do n := n + 1
		}`, nil, nil)
	before := s.Key()
	for port, want := range map[uint16]diag.Severity{1: "", 2: diag.Refuted, 3: diag.Undecided} {
		step, err := m.Handle(s, packet(1, port, 1, 2))
		var got diag.Severity
		if d, ok := errors.AsType[*diag.Diagnostic](err); ok {
			got = d.Severity
		}
		if got != want || step.Ignored != (port == 1) || step.Messages != nil || s.Key() != before {
			t.Errorf("port %d: %+v, %v", port, step, err)
		}
	}
	if step := handle(t, m, s, packet(1, 4, 1, 2)); len(step.Messages) != 1 || s.Key() == before {
		t.Errorf("a good event has no effect: %+v", step)
	}
}

func TestPathsDoNotPassTheirSwitchAgain(t *testing.T) {
	m, s := start(t, `
		on packet(Switch sw, Port port, Packet pkt) { for (Port o | path(sw, o, pkt.dst)) do forward to o }
		network ring {
			switch a, b, c
			host x at a[1]
			host y at c[1]
			cable a[2], b[2]
			cable b[3], c[3]
			cable c[4], a[4]
		}`, nil, nil)
	for _, c := range []struct {
		sw, dst uint64
		want    []uint16
	}{{1, 1, []uint16{1}}, {1, 2, []uint16{2, 4}}, {2, 1, []uint16{2, 3}}, {3, 9, nil}} {
		if got := outs(handle(t, m, s, packet(c.sw, 9, 0, c.dst))); !slices.Equal(got, c.want) {
			t.Errorf("switch %d reaches host %d by %v, and not by %v", c.sw, c.dst, got, c.want)
		}
	}
}

func TestOwnedFunctionsGiveOnlyRealChanges(t *testing.T) {
	design, err := lang.Load("../../../casestudies/campus/campus.ccn")
	if err != nil {
		t.Fatal(err)
	}
	m, s := start(t, `
		own portOf
		on link(Access[Zone zone], Port port, bool up) {
			portOf(1) := 9;
			portOf(2) := portOf(1) + portOf(2);
			portOf(1) := 7
		}`, tree.Unwrap((*tree.Handle)(design)), func(*tree.Func, tree.Value) (tree.Value, error) { return tree.Value{word.Of(7)}, nil })
	step := handle(t, m, s, Event{Kind: app.OnLink, Node: m.program.Handlers[0].Node, Keys: tree.Value{word.Of(1)}})
	if c := step.Changes; len(c) != 1 || c[0].Args[0] != word.Of(2) || c[0].Value[0] != word.Of(16) {
		t.Errorf("the changes are %v", c)
	}
}
