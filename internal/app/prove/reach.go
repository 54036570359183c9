package prove

import (
	"context"
	"slices"

	"coconet/internal/app"
	"coconet/internal/ground"
	"coconet/internal/term"
)

// reach looks for a shortest run from the initial state that falls into a gap.
// The first claim to fail in any run does so in one.
func (p *prover) reach(ctx context.Context, gaps []obligation) (bool, error) {
	known := p.given(ctx, p.atFirst())
	defer known.close()
	u := &unrolling{theory: p.theory, state: p.empty(), valid: p.True, started: map[*event]*term.Symbol{}}
	u.asked = &term.Symbol{Name: "asked", Params: []int{app.Switch.Width, app.Barrier.Width}}
	u.clear(u.state, u.asked)
	events, longest := []*event{initEvent}, max(p.options.Events, 0)
	if longest > 0 && slices.ContainsFunc(p.program.Handlers, func(h *app.Handler) bool { return h.Kind == app.OnStart }) {
		longest++ // every run spends an event on that
	}
	for length := 0; length <= longest; length++ {
		last := u.extend(events)
		events = p.eventful(gaps)
		which, fails := p.NewVar("fault", selectorWidth), p.False
		var claims []*claim
		for i, s := range last.steps {
			for _, f := range s.faultsOf(claimsIn(gaps, s.event)) {
				if f.claim.kind != LoopInvariant && slices.ContainsFunc(gaps, func(o obligation) bool { return o.step.event == s.event && o.claim.same(f.claim) }) {
					claims = append(claims, f.claim)
					fails = p.Or(fails, p.And(p.is(which, len(claims)), p.is(last.selector, i+1), last.possible[i], f.cond))
				}
			}
		}
		var steps []*step
		for _, t := range u.turns {
			steps = append(steps, t.steps...)
		}
		found, err := p.smallest(known, briefly, steps, func(model *ground.Model) *scenario {
			return &scenario{theory: p.theory, model: model, steps: u.taken(model), claim: claims[picked(model, which)], fromStart: true}
		}, u.valid, fails)
		if err != nil {
			return false, err
		}
		if found != nil {
			return p.report(found), nil
		}
		p.searched = length
	}
	return false, nil
}

func claimsIn(gaps []obligation, e *event) (claims []*claim) {
	for _, o := range gaps {
		if o.step.event == e && o.claim.holds != nil {
			claims = append(claims, o.claim)
		}
	}
	return claims
}

// eventful leaves out the events that can neither fail nor help another to.
func (p *prover) eventful(gaps []obligation) []*event {
	return slices.DeleteFunc(slices.Clone(p.events), func(e *event) bool {
		return e.handler == nil && !e.byRule && (e.kind != app.OnLink || !p.readsUp()) &&
			!slices.ContainsFunc(gaps, func(o obligation) bool { return o.step.event == e })
	})
}

// readsUp reports whether a claim, or a ghost statement, can tell that a port is down.
func (p *prover) readsUp() bool {
	var formulas []*term.Term
	for _, c := range p.claims {
		formulas = append(formulas, p.expand(c.holds))
	}
	for _, s := range p.steps {
		formulas = append(formulas, s.live)
	}
	return p.reads(formulas...)[p.down]
}

// selectorWidth is that of no usual type, so selectors do not show among a model's values.
const selectorWidth = 23

// picked is the option that a selector has in a model, counted from 0.
func picked(model *ground.Model, selector *term.Term) int {
	return int(model.Evaluator(nil)(selector).Lo) - 1
}

// unrolling is all runs of some length, as one formula. Unlike an induction it keeps
// to what switches do: each starts once and first, and replies only to a barrier.
type unrolling struct {
	*theory
	turns []turn
	state state      // before the last turn
	valid *term.Term // the turns before the last happen, without a fault

	asked   *term.Symbol
	started map[*event]*term.Symbol
}

// turn is a choice of one step.
type turn struct {
	selector *term.Term
	steps    []*step
	possible []*term.Term
}

func (u *unrolling) extend(events []*event) turn {
	if len(u.turns) > 0 {
		last, next, happens := u.turns[len(u.turns)-1], state(nil), u.False
		for i, s := range last.steps {
			after, ends := s.outcome()
			happens = u.Or(happens, u.And(u.is(last.selector, i+1), last.possible[i], ends))
			if i > 0 {
				after = u.merge(u.is(last.selector, i+1), after, next)
			}
			next = after
		}
		u.state, u.valid = next, u.And(u.valid, happens)
	}
	t, particulars := turn{selector: u.NewVar("event", selectorWidth)}, u.newParticulars()
	for _, e := range events {
		s := u.newStep(bounded, e, u.state, particulars, u.asked)
		t.steps, t.possible = append(t.steps, s), append(t.possible, u.And(s.possible(), u.timely(s)))
	}
	u.turns = append(u.turns, t)
	return t
}

// timely is the condition that a switch would do this now. It notes in the step's states that it has.
func (u *unrolling) timely(s *step) *term.Term {
	note := func(f *term.Symbol, args []*term.Term, value *term.Term) {
		for _, after := range []state{s.entry, s.state} {
			u.update(after, f, func(params []*term.Term, old *term.Term) *term.Term {
				return u.Ite(u.matches(params, args), value, old)
			})
		}
	}
	cond := u.True
	for _, start := range u.events {
		if start.kind != app.OnStart || start.handler == nil {
			continue
		}
		switch {
		case s.first:
			params := []int{app.Switch.Width}
			if u.program.Design != nil {
				params = widths(u.terms.Fresh(start.handler.Keys...))
			}
			u.started[start] = &term.Symbol{Name: "started", Params: params}
			u.clear(s.entry, u.started[start])
			u.clear(s.state, u.started[start])
		case s.event == start:
			cond = u.Not(u.apply(s.before[u.started[start]], s.place))
			note(u.started[start], s.place, u.True)
		case u.program.Design == nil || s.handler != nil && s.handler.Node == start.handler.Node:
			cond = u.apply(s.before[u.started[start]], s.place)
		}
	}
	if s.kind == app.OnBarrier {
		cond = u.And(cond, u.apply(s.before[u.asked], append(slices.Clip(s.place), s.id)))
	}
	return cond
}

// taken is the steps of the run in a model.
func (u *unrolling) taken(model *ground.Model) (steps []*step) {
	for _, t := range u.turns {
		steps = append(steps, t.steps[picked(model, t.selector)])
	}
	return steps
}
