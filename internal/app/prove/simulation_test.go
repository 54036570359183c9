package prove

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"coconet/internal/app"
	"coconet/internal/app/machine"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// simulation runs a program's network with events atomic. It is the oracle for the
// prover, and shares no code with it or with its replay. A nil field of a flow is a wildcard.
type simulation struct {
	flows    map[flow]uint64 // to the action
	sent     map[hop]bool
	down     map[[2]uint64]bool
	received *hop
}

type flow struct {
	sw, priority uint64
	in, src, dst any
}

type hop struct{ sw, src, dst, in, out uint64 }

var simulatedPorts = []uint64{app.Drop, 1, 2, 3, app.Flood}

func (f flow) takes(h hop) bool {
	return f.sw == h.sw && (f.in == nil || f.in == h.in) && (f.src == nil || f.src == h.src) && (f.dst == nil || f.dst == h.dst)
}

func (s *simulation) output(h hop) {
	action := h.out
	for _, h.out = range simulatedPorts {
		floodsHere := action == app.Flood && h.out != h.in && h.out != app.Drop && h.out != app.Flood
		goesHere := action != app.Flood && (action == h.in && h.out == app.Drop || action != h.in && h.out == action)
		s.sent[h] = s.sent[h] || floodsHere || goesHere
	}
}

func (s *simulation) obey(m machine.Message) {
	given := func(has bool, v uint64) any {
		if has {
			return v
		}
		return nil
	}
	switch r := m.Rule; m.Kind {
	case machine.Forward:
		s.output(hop{m.Switch, m.Packet[0].Lo, m.Packet[1].Lo, uint64(m.In), uint64(m.Out)})
	case machine.Install, machine.Uninstall:
		f := flow{m.Switch, uint64(r.Priority), given(r.HasIn, uint64(r.In)), given(r.Has[0], r.Packet[0].Lo), given(r.Has[1], r.Packet[1].Lo)}
		if s.flows[f] = uint64(r.Out); m.Kind == machine.Uninstall {
			delete(s.flows, f)
		}
	}
}

// lookUp sends a packet by one of the best rules, if any matches.
func (s *simulation) lookUp(h hop, r *rand.Rand) bool {
	const ties = 1 << 32
	salt, best := r.Uint64(), -1
	for f, action := range s.flows {
		if rank := int(f.priority*ties + (action+1)*salt>>32); f.takes(h) && rank > best {
			best, h.out = rank, action
		}
	}
	if best >= 0 {
		s.output(h)
	}
	return best >= 0
}

func (s *simulation) builtin(b app.Builtin, args tree.Value) (bool, error) {
	if b == app.IsUp {
		return !s.down[[2]uint64{args[0].Lo, args[1].Lo}], nil
	}
	h := hop{sw: args[0].Lo, src: args[1].Lo, dst: args[2].Lo, in: args[3].Lo}
	if b == app.Received {
		return s.received != nil && *s.received == h, nil
	}
	if h.out = args[4].Lo; b == app.Sent {
		return s.sent[h], nil
	}
	for f, action := range s.flows {
		if f.takes(h) && action == h.out && (b == app.HasRule || f.priority == args[5].Lo) {
			return true, nil
		}
	}
	return false, nil
}

// simulate says what failed in some random runs, or is empty.
func simulate(t *testing.T, p *app.Program, r *rand.Rand, runs, events int) string {
	network := p.Networks[0]
	m := machine.New(p, network, nil)
	domains := map[string][]tree.Value{"Switch": {{word.Of(1)}, {word.Of(2)}}, "Host": {network.Hosts[0].Address, network.Hosts[1].Address}}
	for _, port := range simulatedPorts {
		domains["Port"] = append(domains["Port"], tree.Value{word.Of(port)})
	}
	for range runs {
		s := &simulation{flows: map[flow]uint64{}, sent: map[hop]bool{}, down: map[[2]uint64]bool{}}
		observer := &machine.Observer{Builtin: s.builtin, Domain: func(v *tree.Var) []tree.Value { return domains[v.Type.Name] }}
		state, err := m.Initial()
		for i := 0; err == nil; i++ {
			for _, inv := range p.Invariants {
				holds, err := m.Eval(state, &tree.Quantifier{All: true, Vars: inv.Vars, Body: inv.Cond}, machine.Env{}, observer)
				if err != nil {
					t.Fatal(err)
				} else if holds[0].IsZero() && (i > 0 || inv.Kind == app.Safety) {
					return fmt.Sprintf("%s fails after %d events", inv.Name, i)
				}
			}
			if i == events {
				break
			}
			e := machine.Event{
				Kind:   []app.EventKind{app.OnPacket, app.OnStart, app.OnBarrier, app.OnLink}[max(r.IntN(10)-6, 0)],
				Switch: 1 + r.Uint64N(4)/3, Port: uint16(1 + r.IntN(3)),
				Packet: tree.Value{domains["Host"][r.IntN(2)][0], domains["Host"][r.IntN(2)][0]},
			}
			port := [2]uint64{e.Switch, uint64(e.Port)}
			if s.received = nil; e.Kind == app.OnLink || e.Kind == app.OnPacket && s.down[port] {
				e.Kind, e.Up, s.down[port] = app.OnLink, s.down[port], !s.down[port]
			} else if e.Kind == app.OnPacket {
				if s.received = (&hop{e.Switch, e.Packet[0].Lo, e.Packet[1].Lo, port[1], 0}); s.lookUp(*s.received, r) {
					continue
				}
			}
			outcomes, failure := m.Outcomes(state, e)
			if failure != nil {
				t.Fatal(failure)
			}
			o := outcomes[r.IntN(len(outcomes))]
			state, err = o.State, o.Err
			for _, message := range o.Messages {
				s.obey(message)
			}
		}
		if err != nil {
			return err.Error()
		}
	}
	return ""
}
