package explore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"coconet/internal/app"
	"coconet/internal/diag"
)

const (
	maxRestarts     = 1000
	maxLoopSwitches = 64
)

// decide runs the searches, and again whenever one outgrows its assumptions.
func (x *explorer) decide(ctx context.Context) error {
	for range maxRestarts {
		x.report.States, x.report.Transitions = 0, 0
		for _, r := range x.report.Results {
			if r.Verdict == Holds {
				r.Verdict = Undecided
			}
		}
		if err := x.attempt(ctx); err != errStale {
			return err
		}
	}
	return undecided(diag.Span{}, "quantifier-range", "the program keeps making new values for the variables of its checks to range over")
}

// attempt runs every search, with the values for variables that are known so far.
func (x *explorer) attempt(ctx context.Context) error {
	g, all, admission, err := x.ground(ctx, x.checks)
	if err != nil {
		return err
	}
	s := newSearch(x.newModel(all.safety, admission, true), nil)
	if s.reads.has(app.Looped) && len(x.net.Switches) > maxLoopSwitches {
		return x.tooManyForLoops()
	}
	err = s.run(ctx, maxStates)
	x.report.States += s.store.count
	if s.failure != nil && err == nil {
		return s.refuteSafety()
	}
	if !isLimit(err) {
		return err
	}
	// A limit here leaves the other searches a chance to refute, and none to confirm.
	doubt := cmp.Or(err, s.doubt, x.unsure)
	open := map[*check]int{}
	for _, goal := range all.temporal {
		open[goal.check]++
	}
	sure := doubt == nil
	confirm := func(r *Result) {
		if sure {
			r.Verdict = Holds
		}
	}
	for _, r := range x.asserts {
		confirm(r)
	}
	for _, c := range x.checks {
		if open[c] == 0 {
			confirm(c.Result)
		}
	}
	for _, goal := range all.temporal {
		err := x.pursue(ctx, goal, g.not(goal.formula), admission)
		if !isLimit(err) {
			return err
		}
		if doubt = cmp.Or(doubt, err); err == nil {
			if open[goal.check]--; open[goal.check] == 0 {
				confirm(goal.Result)
			}
		}
	}
	return doubt
}

// isLimit reports whether other searches are worth running after err, which may be nil.
func isLimit(err error) bool {
	d, ok := errors.AsType[*diag.Diagnostic](err)
	return err == nil || ok && d.Severity == diag.Undecided
}

// pursue looks for a fair run of which the opposite of a goal holds. It looks
// early and at growing intervals, since a short one may hide in a large space.
func (x *explorer) pursue(ctx context.Context, g *goal, opposite *formula, admission *admission) error {
	a := newAutomaton(opposite)
	if len(a.timed) > maxTemporal {
		return undecided(g.span, "formula-limit", "on this network %s has more than %d temporal operators that depend on one another", g.Name, maxTemporal)
	}
	s := newSearch(x.newModel([]*goal{g}, admission, false), &graph{automaton: a})
	if s.reads.has(app.Looped) && len(x.net.Switches) > maxLoopSwitches {
		return x.tooManyForLoops()
	}
	defer func() { x.report.States += s.store.count }()
	for size := blockSize; ; size *= 4 {
		limit := s.run(ctx, size)
		if !isLimit(limit) {
			return limit
		}
		if s.failure != nil { // an assertion, past where the first search stopped
			return s.refuteSafety()
		}
		l, err := s.findLasso(ctx)
		if l != nil {
			loop := len(l.stem)
			return s.refute(g.Result, x.given(refuted(g), g), slices.Concat(l.stem, l.loop), &loop)
		}
		if limit != nil || err != nil || s.done() {
			return cmp.Or(err, limit, s.doubt)
		}
	}
}

func (x *explorer) tooManyForLoops() error {
	return undecided(x.net.Span, "network-limit", "looped can be checked on at most %d switches", maxLoopSwitches)
}

func (s *search) refuteSafety() error {
	steps, err := s.shorten()
	if err != nil {
		return err
	}
	if f := s.failure; f.goal != nil {
		return s.refute(f.goal.Result, s.given(refuted(f.goal), f.goal), steps, nil)
	}
	d := *s.failure.assertion
	return s.refute(s.asserts[d.Span], &d, steps, nil)
}

func (s *search) refute(r *Result, d *diag.Diagnostic, steps []step, loop *int) (err error) {
	d.Message += " on network " + s.net.Name
	if s.report.Trace, err = s.narrate(fmt.Sprintf("%s %s fails on network %s", r.Kind, r.Name, s.net.Name), steps, loop); err != nil {
		return err
	}
	r.Verdict = Refuted
	if d.Notef("run", "%s", s.report.Trace); r.Kind == kindInvariant {
		d.Notef("help", "if it need only hold with events atomic, as a proof takes them, go on without it: --skip %s", r.Name)
	}
	return d
}

func refuted(g *goal) *diag.Diagnostic {
	d := diag.Errorf(g.span, g.Kind+"-fails", "%s %s fails", g.Kind, g.Name)
	if g.Kind == kindTopology {
		d.Message = fmt.Sprintf("a packet arrives where the topology invariant %s says that none does", g.Name)
	}
	d.Severity = diag.Refuted
	return d
}
