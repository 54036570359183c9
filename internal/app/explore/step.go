package explore

import (
	"slices"

	"coconet/internal/app"
	"coconet/internal/app/machine"
	"coconet/internal/tree"
)

// step is an action with the choice that its handler makes.
type step struct {
	*action
	choice int
}

// walker takes steps in a model. Each goroutine has its own.
type walker struct {
	*model
	teaching bool // it may add to the model
	stuck    bool // it may not, and needed to: its results are void
	plain    bool // it applies no reduction
	logging  bool

	now, next state
	overflow  bool // the step went past the bound on a control queue
	taken     []step
	arrived   []factID // the queued packets that the steps taken gave a copy to
	work      []factID // facts whose actions may have become safe
	enabled   []*action
	hits      []*action

	// The moment that literal looks at.
	moment *state
	after  *action
	err    error

	_ [cacheLine]byte
}

const cacheLine = 128

// newWalker gives each buffer whole cache lines, since cores that write to one line take turns.
func (m *model) newWalker() *walker {
	roomy := func() state { return state{facts: make(factSet, 0, cacheLine), later: make([]factID, 0, cacheLine)} }
	return &walker{
		model: m, plain: m.NoReduction, logging: !m.safety, now: roomy(), next: roomy(),
		taken: make([]step, 0, cacheLine), arrived: make([]factID, 0, cacheLine), work: make([]factID, 0, cacheLine),
		enabled: make([]*action, 0, cacheLine), hits: make([]*action, 0, cacheLine),
	}
}

// processing appends what a switch may do with a queued packet: any of its best rules, or else a miss.
func (w *walker) processing(list []*action, s *state, id factID) []*action {
	f, best := w.facts[id], -1
	for i := range f.matches {
		m := &f.matches[i]
		if int(m.priority) < best {
			break
		}
		if !s.facts.has(m.entry) {
			continue
		}
		if m.action == nil && w.teaching {
			m.action = w.newAction(action{kind: hit, fact: id, entry: m.entry, gives: w.output(f.factKey, w.facts[m.entry].out)})
		}
		if best = int(m.priority); m.action == nil {
			w.stuck = true
		} else {
			list = append(list, m.action)
		}
	}
	if best < 0 {
		list = append(list, f.action)
	}
	return list
}

// possible lists the actions of a state, until the next call.
func (w *walker) possible(s *state) []*action {
	list := w.enabled[:0]
	for id := range s.facts.common(w.waiting) {
		list = append(list, w.facts[id].action)
	}
	if len(list) == 0 {
		list = append(list, w.always...)
		for id := range s.facts.common(w.active) {
			if f := w.facts[id]; f.kind == queued {
				list = w.processing(list, s, id)
			} else {
				list = append(list, f.action)
			}
		}
		for at := 0; at < len(w.changes) && len(s.later) > 0; at++ {
			if a := w.dueBarrier(s, at); a != nil {
				list = append(list, a)
			}
		}
	}
	w.enabled = list
	return list
}

// queue is where the rest of a switch's control queue stands in s.later.
func (m *model) queue(s *state, at int) (from, to int) {
	for from < len(s.later) && m.facts[s.later[from]].at < at {
		from++
	}
	for to = from; to < len(s.later) && m.facts[s.later[to]].at == at; {
		to++
	}
	return from, to
}

// dueBarrier is the answer to a barrier before which a switch has nothing left to do, or nil.
func (m *model) dueBarrier(s *state, at int) *action {
	if from, to := m.queue(s, at); from < to && s.facts.first(m.changes[at]) == noFact {
		return m.facts[s.later[from]].action
	}
	return nil
}

var withoutHandler = []reaction{{}}

// choices has an element for each way that an action can go.
func (w *walker) choices(s *state, a *action) []reaction {
	if a.kind < handle {
		return withoutHandler
	}
	st := w.stimulus(s, a)
	list, ok := w.reactions[st]
	if !ok && w.teaching {
		return w.learnReactions(st)
	}
	if !ok {
		w.stuck = true
		w.outcomes(st) // so that the one goroutine that teaches need not
	}
	return list
}

// apply takes a step, in place.
func (w *walker) apply(s *state, st step, r *reaction) {
	if w.logging {
		w.taken = append(w.taken, st)
	}
	f := w.facts[st.fact]
	switch st.kind {
	case send, hit, miss: // a queued packet stands for any number of copies, so it stays
	case flip:
		w.flip(s, st.action)
		return
	case answer:
		w.answer(s, f)
	case hear:
		if s.facts.has(f.next) {
			s.facts.remove(f.next)
		} else {
			s.facts.remove(st.fact)
		}
	case add, remove:
		s.facts.remove(st.fact)
		for _, rival := range w.rivals[slot{f.at, f.pattern}] {
			s.facts.remove(rival)
		}
		if st.kind == add {
			s.facts.add(f.next)
		}
	default:
		s.facts.remove(st.fact)
	}
	for _, g := range st.gives {
		if !s.facts.has(g.unless) {
			if w.logging && w.facts[g.fact].kind == queued {
				w.arrived = append(w.arrived, g.fact)
			}
			w.give(s, g.fact)
		}
	}
	if st.kind >= handle && r != nil {
		s.control = r.control
		for _, message := range r.messages {
			w.post(s, message)
		}
	}
}

func (w *walker) give(s *state, id factID) {
	if !s.facts.has(id) {
		s.facts.add(id)
		w.work = append(w.work, id)
	}
}

// flip takes a cable down or brings it back. Of the changes that the
// controller has not heard of, each kind waits once, as in the other queues.
func (w *walker) flip(s *state, a *action) {
	toggle := func(id factID) {
		if s.facts.has(id) {
			s.facts.remove(id)
		} else {
			s.facts.add(id)
		}
	}
	toggle(a.fact)
	for _, g := range a.gives {
		if s.facts.has(g.fact) {
			toggle(w.facts[g.fact].next)
		}
		s.facts.add(g.fact)
	}
}

// answer takes the first barrier of a switch, and frees the messages up to its next.
func (w *walker) answer(s *state, f *fact) {
	from, to := w.queue(s, f.at)
	end := from + 1
	for ; end < to && w.facts[s.later[end]].kind != barrier; end++ {
		w.give(s, s.later[end])
	}
	s.later = slices.Delete(s.later, from, end)
	w.give(s, f.next)
}

// post puts a message from the controller in its queue.
func (w *walker) post(s *state, id factID) {
	f := w.facts[id]
	if f.kind == packetOut {
		w.give(s, id)
		return
	}
	from, to := w.queue(s, f.at)
	switch {
	case !w.plain && w.superfluous(s, id):
	case f.kind == barrier:
		waiting := 1
		for _, other := range s.later[from:to] {
			if w.facts[other].kind == barrier {
				waiting++
			}
		}
		w.overflow = w.overflow || waiting > w.MaxBarriers
		s.later = slices.Insert(s.later, to, id)
	case from == to:
		w.give(s, id)
	default:
		last := to
		for w.facts[s.later[last-1]].kind != barrier {
			last--
		}
		if i, found := slices.BinarySearch(s.later[last:to], id); !found {
			s.later = slices.Insert(s.later, last+i, id)
		}
	}
}

// holds evaluates a formula just after an action, or between actions if that is nil.
func (w *walker) holds(f *formula, s *state, after *action) bool {
	w.moment, w.after = s, after
	return f.holds(w.literal)
}

func (w *walker) literal(f *formula) bool {
	l, s := f.leaf, w.moment
	switch {
	case f.op == opControl:
		return w.controls.list[s.control].truths.has(factID(l.id))
	case f.op == opMixed:
		v, err := w.machine.Eval(w.controls.list[s.control].State, l.expr, l.env, &machine.Observer{Domain: w.domains.of, Builtin: w.builtin})
		if err != nil {
			w.err = err
		}
		return err == nil && !v[0].IsZero()
	case ofAction(l.builtin):
		return w.after != nil && slices.Contains(w.after.label, l)
	}
	return slices.ContainsFunc(w.witnesses[l.id], s.facts.has)
}

func (w *walker) builtin(b app.Builtin, args tree.Value) (bool, error) {
	if ofAction(b) {
		return w.after != nil && w.performs(w.after, b, args), nil
	}
	for id := range w.moment.facts.common(w.moment.facts) {
		if w.witnessed(w.facts[id].factKey, b, args) {
			return b != app.IsUp, nil
		}
	}
	return b == app.IsUp, nil
}
