package explore

import (
	"cmp"
	"slices"
	"sync"

	"coconet/internal/app"
	"coconet/internal/app/machine"
)

// control is a state of the controller.
type control struct {
	*machine.State
	truths factSet // by leaf: the expressions over it that are true
}

// stimulus is an event in a state of the controller.
type stimulus struct {
	control int32
	event   int32 // twice its fact, plus one if a port has come up: one word hashes fastest
}

func (st stimulus) fact() factID { return factID(st.event >> 1) }
func (st stimulus) up() bool     { return st.event&1 != 0 }

// reaction is one way for a handler to go.
type reaction struct {
	control  int32
	messages []factID
	err      error
}

type outcomes struct {
	list []machine.Outcome
	keys []string
	err  error
}

func (m *model) control(s *machine.State, key string) int32 {
	return int32(m.controls.of(key, func() *control {
		c := &control{State: s}
		m.domains.noteState(s)
		for _, l := range m.watch.controls {
			v, err := m.machine.Eval(s, l.expr, l.env, &machine.Observer{Domain: m.domains.of})
			if m.err = cmp.Or(m.err, err); err == nil && !v[0].IsZero() {
				c.truths.add(factID(l.id))
			}
		}
		return c
	}))
}

func (m *model) stimulus(s *state, a *action) stimulus {
	st := stimulus{s.control, int32(a.fact) << 1}
	if a.kind == hear {
		echo := m.facts[a.fact].next
		if s.facts.has(m.facts[echo].next) == s.facts.has(echo) {
			st.event++
		}
	}
	return st
}

func (m *model) event(st stimulus) machine.Event {
	f := m.facts[st.fact()]
	e := machine.Event{Kind: app.OnStart, Switch: m.net.Switches[f.at].ID, Port: f.in, ID: f.id, Up: st.up()}
	switch f.kind {
	case request:
		e.Kind, e.Packet = app.OnPacket, m.packets.list[f.packet]
	case reply:
		e.Kind = app.OnBarrier
	case notice:
		e.Kind = app.OnLink
	}
	return e
}

// outcomes runs a handler, once however many goroutines ask. It teaches the model nothing.
func (m *model) outcomes(st stimulus) outcomes {
	once, ok := m.ahead.Load(st)
	if !ok {
		once, _ = m.ahead.LoadOrStore(st, sync.OnceValue(func() (o outcomes) {
			o.list, o.err = m.machine.Outcomes(m.controls.list[st.control].State, m.event(st))
			o.keys = make([]string, len(o.list))
			for i, outcome := range o.list {
				if outcome.Err == nil {
					o.keys[i] = outcome.State.Key()
				}
			}
			return o
		}))
	}
	return once.(func() outcomes)()
}

// foresee runs the handler on a state's new requests side by side, since the teacher will ask for each in turn.
func (w *walker) foresee(s *state) {
	if !w.teaching || w.Workers == 1 {
		return
	}
	var group sync.WaitGroup
	for id := range s.facts.common(w.requests) {
		if st := (stimulus{s.control, int32(id) << 1}); w.reactions[st] == nil {
			group.Go(func() { w.outcomes(st) })
		}
	}
	group.Wait()
}

func (m *model) learnReactions(st stimulus) []reaction {
	o := m.outcomes(st)
	m.ahead.Delete(st)
	var list []reaction
	for i, outcome := range o.list {
		r := reaction{control: st.control, err: outcome.Err}
		if r.err == nil {
			r.control = m.control(outcome.State, o.keys[i])
			for _, message := range outcome.Messages {
				if at, ok := m.net.index[message.Switch]; ok {
					r.messages = append(r.messages, m.message(at, message, m.facts[st.fact()].factKey))
				}
			}
		}
		list = append(list, r)
	}
	if o.err != nil {
		list = append(list, reaction{control: st.control, err: o.err})
	}
	m.reactions[st] = list
	return list
}

func (m *model) message(at int, message machine.Message, cause factKey) factID {
	m.domains.noteMessage(message)
	switch message.Kind {
	case machine.Install:
		return m.fact(factKey{kind: addition, at: at, pattern: m.pattern(message.Rule), out: message.Rule.Out})
	case machine.Uninstall:
		return m.fact(factKey{kind: removal, at: at, pattern: m.pattern(message.Rule)})
	case machine.Barrier:
		return m.fact(factKey{kind: barrier, at: at, id: message.ID})
	}
	k := factKey{kind: packetOut, at: at, packet: m.packet(message.Packet), in: message.In, out: message.Out}
	// The handler's own packet keeps its past, whether it is moved or rewritten.
	if cause.kind == request && (slices.Equal(message.Packet, m.packets.list[cause.packet]) || at == cause.at && k.in == cause.in) {
		k.visited = cause.visited
	}
	return m.fact(k)
}
