package live

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

	"coconet/internal/campus"
	"coconet/internal/flow"
	"coconet/internal/topology"
	"coconet/internal/update"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// simulation runs a plan on switches that act on the messages between two barriers in any
// order, each at its own pace, while packets are on their way. A packet's hops are interleaved with
// the messages. It may be under way across the end of a round, but leaves before the next starts.
type simulation struct {
	*rand.Rand
	switches map[string]flow.Contents
	tables   map[string]*flow.Switch // of those that have not changed since
	ports    map[topology.Endpoint]*topology.Port
}

// trip is a packet on its way. The campus copies none.
type trip struct {
	from    *topology.Port
	sent    wire.Parts
	at      *topology.Port // nil once it has ended
	frame   wire.Parts
	outcome string
}

func (s *simulation) hop(t *trip) {
	name := t.at.Node.Name
	if s.tables[name] == nil {
		s.tables[name] = s.switches[name].Switch()
	}
	out := s.tables[name].Eval(t.at.Number, &t.frame)
	if t.at = nil; len(out) == 0 {
		return
	}
	port := s.ports[topology.Endpoint{Node: name, Port: out[0].Port}]
	if t.frame = out[0].Parts; port.Peer.Node.Decl.Switch {
		t.at = port.Peer
	} else {
		t.outcome = fmt.Sprint(port.Endpoint(), t.frame.Has, t.frame.Fields)
	}
}

func (s *simulation) whole(t trip) string {
	for hops := 0; t.at != nil; hops++ {
		if s.hop(&t); hops > 64 {
			return "a loop"
		}
	}
	return t.outcome
}

func simulate(r *rand.Rand, n *Network, others ...*topology.Topology) *simulation {
	s := &simulation{r, map[string]flow.Contents{}, map[string]*flow.Switch{}, map[topology.Endpoint]*topology.Port{}}
	for _, top := range append(others, n.Topology) {
		for _, node := range top.Switches() {
			s.switches[node.Name] = flow.NewContents()
			for _, p := range node.Ports {
				s.ports[p.Endpoint()] = p
			}
		}
	}
	for name, own := range n.Switches {
		s.switches[name] = own.Contents.Clone()
	}
	return s
}

// messages splits a step into its single messages, unless it is a bundle.
func messages(step update.Step, bundle bool) (all []flow.Delta) {
	if bundle {
		return []flow.Delta{flow.Delta(step)}
	}
	for _, e := range step.Add {
		all = append(all, flow.Delta{Add: []flow.Entry{e}})
	}
	for _, e := range step.Remove {
		all = append(all, flow.Delta{Remove: []flow.Entry{e}})
	}
	return all
}

type stepper func(d flow.Delta, way update.Way) []update.Step

// run reports a packet that fares neither as before nor as after.
func (s *simulation) run(method update.Method, rounds []update.Round, steps stepper, trips []trip, allowed func(int) [2]string) error {
	for _, round := range rounds {
		queues := map[string][][]flow.Delta{}
		for _, name := range slices.Sorted(maps.Keys(round)) {
			way := method.Way(s.IntN(3) == 0)
			for _, step := range steps(round[name], way) {
				queues[name] = append(queues[name], messages(step, way == update.Bundled))
			}
		}
		flying := map[int]*trip{}
		for len(queues) > 0 || len(flying) > 0 {
			if names := slices.Sorted(maps.Keys(queues)); len(names) > 0 {
				name := names[s.IntN(len(names))]
				step := queues[name][0]
				i := s.IntN(len(step))
				s.switches[name].Apply(step[i])
				delete(s.tables, name)
				if queues[name][0] = slices.Delete(step, i, i+1); len(step) == 1 {
					if queues[name] = queues[name][1:]; len(queues[name]) == 0 {
						delete(queues, name)
					}
				}
			}
			for i := range trips {
				if flying[i] == nil && len(queues) > 0 {
					flying[i] = new(trips[i])
				}
				// Some packets pass the whole network between two messages, and some take long.
				for t := flying[i]; t != nil && s.IntN(4) > 0; t = flying[i] {
					if s.hop(t); t.at == nil {
						if want := allowed(i); t.outcome != want[0] && t.outcome != want[1] {
							return fmt.Errorf("%v from %s: %q is neither of %q", t.sent.Fields, t.from.Endpoint(), t.outcome, want)
						}
						delete(flying, i)
					}
				}
			}
		}
	}
	return nil
}

func tripsOf(s *simulation, r *rand.Rand) (trips []trip) {
	var hosts []*topology.Port
	for _, at := range slices.SortedFunc(maps.Keys(s.ports), func(a, b topology.Endpoint) int { return slices.Compare([]byte(a.String()), []byte(b.String())) }) {
		if p := s.ports[at]; !p.Peer.Node.Decl.Switch {
			hosts = append(hosts, p)
		}
	}
	for _, from := range hosts {
		for _, to := range hosts {
			frame := *wire.Random(r, wire.IPv4)
			frame.Fields[wire.EthSrc], frame.Fields[wire.IPv4Src], frame.Fields[wire.IPv4Dst] = word.Of(2<<40), from.Peer.Out.Keys[0], to.Peer.Out.Keys[0]
			trips = append(trips, trip{from: from, sent: frame, at: from, frame: frame})
		}
	}
	return trips
}

// transitions plans random changes of a small campus, lets alter spoil each plan, and counts those in which a packet goes wrong.
func transitions(t *testing.T, count int, alter func(update.Plan) []update.Round, steps stepper, next func(*campus.Campus, *rand.Rand) []string) (bad []error) {
	r, c := startCampus(t, campus.Size{Hosts: 6, Zones: 3, Subnets: 3, Permits: 6}, true)
	random := rand.New(rand.NewPCG(3, 4))
	for range count {
		change, snapshot := r.prepare(t, next(c, random)...)
		if change == nil {
			continue
		}
		plan := must(update.New(change.Change, update.PerNetwork))(t)
		s, before := simulate(random, r.Network, change.topology), simulate(random, r.Network, change.topology)
		old := r.Topology
		r.Commit(change)
		r.snapshot = snapshot
		after, trips := simulate(random, r.Network, old), tripsOf(s, random)
		allowed := make([][2]string, len(trips))
		for i, one := range trips {
			allowed[i] = [2]string{before.whole(one), after.whole(one)}
		}
		rounds := alter(plan)
		var undo []update.Round
		for _, round := range slices.Backward(rounds) {
			inverse := update.Round{}
			for name, d := range round {
				inverse[name] = d.Inverse()
			}
			undo = append(undo, inverse)
		}
		for i, end := range []*simulation{after, before} {
			if err := s.run(plan.Method, [][]update.Round{rounds, undo}[i], steps, trips, func(i int) [2]string { return allowed[i] }); err != nil {
				bad = append(bad, fmt.Errorf("%s: %w", plan.Method, err))
				break
			}
			for name, contents := range s.switches {
				if d := flow.Diff(contents, end.switches[name]); d.Len() > 0 {
					return append(bad, fmt.Errorf("%s ends without %v, and with %v", name, d.Add, d.Remove))
				}
			}
		}
	}
	return bad
}

func asPlanned(p update.Plan) []update.Round { return p.Rounds }

func anyUpdates(c *campus.Campus, r *rand.Rand) []string {
	return []string{c.RandomUpdate(r), c.RandomUpdate(r)}[:1+r.IntN(2)]
}

func gatewayMoves(_ *campus.Campus, r *rand.Rand) []string {
	return []string{campus.Gateway(1+r.IntN(3), 1+r.IntN(3))}
}

func TestNoPacketSeesAMixture(t *testing.T) {
	for _, err := range transitions(t, 60, asPlanned, update.Steps, anyUpdates) {
		t.Error(err)
	}
}

func TestTheSimulationFindsAMissingBarrier(t *testing.T) {
	oneStep := func(d flow.Delta, way update.Way) []update.Step {
		var all update.Step
		for _, step := range update.Steps(d, way) {
			all.Add, all.Remove = append(all.Add, step.Add...), append(all.Remove, step.Remove...)
		}
		return []update.Step{all}
	}
	if transitions(t, 10, asPlanned, oneStep, gatewayMoves) == nil {
		t.Error("nothing went wrong without the barriers within a switch")
	}
	markEarly := func(p update.Plan) []update.Round {
		if p.Method == update.TwoPhases {
			p.Rounds[0], p.Rounds[1] = p.Rounds[1], p.Rounds[0]
			// Both rounds at once: the gates and the changed rules have different keys.
			for name, d := range p.Rounds[1] {
				gate := p.Rounds[0][name]
				p.Rounds[0][name] = flow.Delta{Add: slices.Concat(gate.Add, d.Add), Remove: slices.Concat(gate.Remove, d.Remove)}
			}
			return slices.Delete(p.Rounds, 1, 2)
		}
		return p.Rounds
	}
	if transitions(t, 10, markEarly, update.Steps, gatewayMoves) == nil {
		t.Error("nothing went wrong without the barrier before marking")
	}
}

func TestFiltersThatCrossNeedTwoPhases(t *testing.T) {
	r, c := startCampus(t, campus.Size{Hosts: 6, Zones: 3, Subnets: 3}, true)
	a, b, other := c.Hosts[0].Addr, c.Hosts[1].Addr, c.Hosts[2].Addr
	deny := func(to netip.Addr) string {
		return fmt.Sprintf(`rdf "acl" { upsert = [{ "p.dstIP" = %q, value = false, priority = 1 }] }`, to)
	}
	for to, want := range map[netip.Addr]update.Method{other: update.AnyOrder, b: update.TwoPhases} {
		change, _ := r.prepare(t, campus.Permit(a, b, true), deny(to))
		if got := must(update.New(change.Change, update.PerNetwork))(t).Method; got != want {
			t.Errorf("a permit to %s with a denial to %s is made by %s, want %s", b, to, got, want)
		}
	}
}
