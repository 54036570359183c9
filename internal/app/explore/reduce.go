package explore

import (
	"slices"

	"coconet/internal/app"
)

// The reduction takes a safe action at once, as part of the step before it, and
// so stores none of the states in which it is put off. An action is safe if the
// state after it can match, step for step, every run from the state before it,
// with no goal the wiser. That is weaker than commuting with every other action,
// which nothing here does: queues are sets, so taking a message out before or
// after its twin goes in makes a difference.
//
// No soundness rests on taking every safe action. One that settle overlooks is
// still enabled, and the search takes it as any other. Every safe action adds a
// lasting fact or uses up a message, so settle ends.

// safe judges an action that is possible in s.
func (w *walker) safe(s *state, a *action) bool {
	switch a.kind {
	case send, miss:
		// A request or a sending host obliges a fair run to go on, which only a temporal goal notices.
		return w.safety && w.gains(s, a)
	case hit:
		return (w.safety || !a.seen) && w.gains(s, a)
	case forward:
		// The message is used up, so what it does must not depend on when.
		return !a.seen && !slices.ContainsFunc(a.gives, func(g gift) bool {
			return g.unless != noFact || w.guarded.has(g.fact) && (w.facts[g.fact].kind == inbox || !s.facts.has(g.fact))
		})
	case receive:
		return w.unnoticed(a.fact)
	case add:
		return !a.seen && !w.contested && s.facts.has(w.facts[a.fact].next)
	case answer:
		// An early reply must not merge with one that the controller has yet to read.
		return !a.seen && !s.facts.has(w.facts[a.fact].next)
	case synchronise:
		return !a.seen && !w.handles(app.OnBarrier)
	}
	return false
}

// gains reports whether an action that uses nothing up adds a fact, and only such as can hide no failure.
// It stays possible afterwards, so a goal about the action itself still meets it.
func (w *walker) gains(s *state, a *action) (gains bool) {
	for _, g := range a.gives {
		if !s.facts.has(g.fact) && !s.facts.has(g.unless) {
			if w.guarded.has(g.fact) {
				return false
			}
			gains = gains || !w.unnoticed(g.fact)
		}
	}
	return gains
}

// unnoticed reports whether a fact is a packet at a host, of which no goal asks.
func (m *model) unnoticed(id factID) bool {
	f := m.facts[id]
	return f.kind == inbox && !f.action.seen && !m.visible.has(id)
}

// contest notes that a rule can be removed or replaced. A search starts out
// assuming that none can, and is exact up to the first message that says otherwise.
func (m *model) contest() {
	m.stale = m.stale || !m.contested && !m.NoReduction
	m.contested = true
}

// mute reports whether barriers in a row are as good as one: nothing hears of them, and no run need be fair.
func (m *model) mute() bool {
	return m.safety && !m.handles(app.OnBarrier) && !m.reads.has(app.Replied) && !m.reads.has(app.Synced)
}

// superfluous reports whether a message for a control queue would do nothing when its turn came.
func (m *model) superfluous(s *state, id factID) bool {
	f := m.facts[id]
	if f.kind == barrier {
		from, to := m.queue(s, f.at)
		return from < to && m.facts[s.later[to-1]].kind == barrier && m.mute()
	}
	return m.safety && !m.contested && !f.action.seen && (s.facts.has(f.next) || s.facts.has(id) || slices.Contains(s.later, id))
}

// relay handles a request if that only moves packets on, and the switch can ask again.
func (w *walker) relay(s *state, request *fact) {
	miss := w.facts[request.next]
	if slices.ContainsFunc(miss.matches, func(m match) bool { return s.facts.has(m.entry) }) {
		return
	}
	choices := w.choices(s, request.action)
	for i := range choices {
		r, gains := &choices[i], false
		if r.err != nil || r.control != s.control || slices.ContainsFunc(r.messages, func(id factID) bool {
			f := w.facts[id]
			if f.kind != packetOut {
				return !w.superfluous(s, id)
			}
			gains = gains || w.gains(s, f.action)
			return !w.safe(s, f.action)
		}) || !gains {
			continue
		}
		w.apply(s, step{request.action, i}, r)
		for _, id := range r.messages {
			if f := w.facts[id]; f.kind == packetOut && s.facts.has(id) {
				w.apply(s, step{action: f.action}, nil)
			}
		}
		w.apply(s, step{action: miss.action}, nil)
	}
}

// settle takes the safe actions that a step has made possible. With no step it tries all.
func (w *walker) settle(s *state, after *action) {
	if s.facts.first(w.waiting) != noFact {
		return
	}
	again := func(facts factSet) {
		for id := range s.facts.common(facts) {
			w.work = append(w.work, id)
		}
	}
	if w.safety && after != nil && s.control != w.now.control {
		w.foresee(s)
		again(w.requests)
	}
	switch {
	case after == nil || after.kind == start || after.kind == flip:
		for _, a := range w.always {
			w.takeIfSafe(s, a)
		}
		again(w.active)
	case after.kind == add || after.kind == remove:
		again(w.queues[w.facts[after.fact].at])
	case after.kind == handle:
		w.work = append(w.work, w.facts[after.fact].next)
	}
	for {
		for len(w.work) > 0 {
			id := w.work[len(w.work)-1]
			w.work = w.work[:len(w.work)-1]
			switch f := w.facts[id]; {
			case w.looping.has(id):
				return // which is likely a failure, and a mesh has very many more ways round
			case f.kind == queued:
				w.hits = w.processing(w.hits[:0], s, id)
				for _, a := range w.hits {
					w.takeIfSafe(s, a)
				}
			case f.action == nil || !s.facts.has(id):
			case f.kind == request && w.safety:
				w.relay(s, f)
			default:
				w.takeIfSafe(s, f.action)
			}
		}
		answered := false
		for at := 0; at < len(w.changes) && len(s.later) > 0 && !answered; at++ {
			a := w.dueBarrier(s, at)
			answered = a != nil && w.takeIfSafe(s, a)
		}
		if !answered {
			return
		}
	}
}

func (w *walker) takeIfSafe(s *state, a *action) bool {
	safe := w.safe(s, a)
	if safe {
		w.apply(s, step{action: a}, nil)
	}
	return safe
}
