package explore

import (
	"bytes"
	"errors"
	"slices"

	"coconet/internal/diag"
)

// maxReplayed bounds the work of shortening, which is quadratic in the length of a run.
const maxReplayed = 5_000_000

// path is the steps by which the search first came to a state, with the safe ones.
func (s *search) path(n int) []step {
	var chain []int
	for ; n > 0; n = s.store.parent(n) {
		chain = append(chain, n)
	}
	w := &walker{model: s.model, teaching: true, plain: s.NoReduction, logging: true}
	w.begin()
	steps := slices.Clone(w.taken)
	for _, n := range slices.Backward(chain) {
		w.now.unpack(s.store.packed(s.store.parent(n)))
		steps = append(steps, w.stepsTo(s.store.packed(n))...)
	}
	return steps
}

func (w *walker) stepsTo(packed []byte) []step {
	for _, a := range w.possible(&w.now) {
		choices := w.choices(&w.now, a)
		for i := range choices {
			if w.advance(step{a, i}, &choices[i]); choices[i].err != nil || w.overflow {
				continue
			}
			if !w.plain {
				w.settle(&w.next, a)
			}
			if bytes.Equal(w.next.pack(nil), packed) {
				return w.taken
			}
		}
	}
	return nil
}

// player takes given steps with no reduction, so that a trace shows only what the system can do.
type player struct {
	walker
	assertion error // that the last step failed
}

func (m *model) newPlayer() *player {
	p := &player{walker: walker{model: m, teaching: true, plain: true, logging: true}}
	p.now.copy(&m.first)
	return p
}

func (p *player) can(a *action) bool {
	s, f := &p.now, p.facts[a.fact]
	switch {
	case a.kind != start && s.facts.first(p.waiting) != noFact:
		return false
	case a.kind == send || a.kind == flip:
		return true
	case a.kind == answer:
		return p.dueBarrier(s, f.at) == a
	}
	return s.facts.has(a.fact) && (f.kind != queued || slices.Contains(p.processing(nil, s, a.fact), a))
}

// play takes a step if it is possible, and returns how the controller reacted.
func (p *player) play(st step) *reaction {
	if p.assertion != nil || !p.can(st.action) {
		return nil
	}
	choices := p.choices(&p.now, st.action)
	if st.choice >= len(choices) {
		return nil
	}
	r := &choices[st.choice]
	p.assertion, p.work = r.err, p.work[:0]
	p.apply(&p.now, st, r)
	return r
}

// shows reports whether the steps taken end in a failure.
func (p *player) shows(f *failure) bool {
	if f.assertion != nil || p.assertion != nil {
		d, _ := errors.AsType[*diag.Diagnostic](p.assertion)
		return d != nil && f.assertion != nil && d.Span == f.assertion.Span
	}
	if f.goal.Kind == kindTopology {
		return slices.ContainsFunc(slices.Collect(p.now.facts.common(p.forbidden)), func(id factID) bool { return p.facts[id].breaks == f.goal })
	}
	return !p.holds(f.goal.formula, &p.now, nil) || len(p.taken) > 0 && !p.holds(f.goal.formula, &p.now, p.taken[len(p.taken)-1].action)
}

// restore puts back the handling of the messages that the reduction left out.
func (m *model) restore(steps []step) *player {
	p := m.newPlayer()
	for _, st := range steps {
		if m.mute() && (st.kind == answer || st.kind == synchronise) {
			continue
		}
		for at := m.facts[st.fact].at; (st.kind == add || st.kind == remove || st.kind == answer) && !p.can(st.action); {
			ahead := p.dueBarrier(&p.now, at)
			if id := p.now.facts.first(m.changes[at]); id != noFact {
				ahead = m.facts[id].action
			}
			if ahead == nil || p.play(step{action: ahead}) == nil {
				break
			}
		}
		p.play(st)
	}
	return p
}

// shorten finds a run to the search's failure from which no step can be left out, unless it is very long.
func (s *search) shorten() ([]step, error) {
	f := s.failure
	steps := s.path(f.state)
	if f.step.action != nil {
		steps = append(steps, f.step)
	}
	p := s.restore(steps)
	if steps = p.taken; !p.shows(f) {
		return nil, errors.New("coconet has a bug: a failure that the search found does not happen again")
	}
	replayed := 0
	for size, before := max(1, len(steps)/2), 0; size > 1 || before != len(steps); {
		before, size = len(steps), (size+1)/2
		for end := len(steps); end > 0; end = min(end-size, len(steps)) {
			if replayed += len(steps); replayed > maxReplayed {
				return steps, nil
			}
			p := s.newPlayer()
			for _, st := range slices.Concat(steps[:max(0, end-size)], steps[end:]) {
				p.play(st)
			}
			if p.shows(f) {
				steps = p.taken
			}
		}
	}
	return steps, nil
}
