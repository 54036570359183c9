package prove

import (
	"context"

	"coconet/internal/ground"
	"coconet/internal/term"
)

// obligation says that a step cannot end in a fault.
type obligation struct {
	step *step
	fault
}

// obligations lists all that the handlers must meet, and what keeps claims true. Those of init come first.
func (p *prover) obligations(claims []*claim) []obligation {
	var all []obligation
	for _, s := range p.steps {
		for _, f := range s.faultsOf(claims) {
			all = append(all, obligation{s, f})
		}
	}
	return all
}

// keeping is the obligations of some steps to keep lemmas.
func (p *prover) keeping(lemmas []*claim, steps []*step) (all []obligation) {
	for _, s := range steps {
		for _, c := range lemmas {
			if cond := s.breaks(c); cond != p.False {
				all = append(all, obligation{s, fault{c, cond}})
			}
		}
	}
	return all
}

// knownBefore is what an obligation may take for granted.
func (p *prover) knownBefore(s *step, lemmas []*claim) []*term.Term {
	if s.first {
		return p.atFirst()
	}
	return p.between(lemmas)
}

// each gives visit every obligation with its premises, until it returns false.
func (p *prover) each(ctx context.Context, lemmas []*claim, all []obligation, visit func(*premises, obligation) (more bool, err error)) error {
	var known *premises
	for i, o := range all {
		if i == 0 || o.step.first != all[i-1].step.first {
			if known != nil {
				known.close()
			}
			known = p.given(ctx, p.knownBefore(o.step, lemmas))
			defer known.close()
		}
		if more, err := visit(known, o); !more || err != nil {
			return err
		}
	}
	return nil
}

// unproved is those obligations for which a brief search finds no proof.
func (p *prover) unproved(ctx context.Context, lemmas []*claim, all []obligation) (gaps []obligation, err error) {
	err = p.each(ctx, lemmas, all, func(known *premises, o obligation) (bool, error) {
		proved, err := known.ruleOut(o.step.possible(), o.cond)
		if !proved {
			gaps = append(gaps, o)
		}
		return true, err
	})
	return gaps, err
}

// provesAll is unproved, for a caller that needs only to know whether any is.
func (p *prover) provesAll(ctx context.Context, lemmas []*claim, all []obligation) (proved bool, err error) {
	proved = true
	err = p.each(ctx, lemmas, all, func(known *premises, o obligation) (_ bool, err error) {
		proved, err = known.ruleOut(o.step.possible(), o.cond)
		return proved, err
	})
	return proved && err == nil, err
}

// refute searches thoroughly for a counterexample to induction. If it sets no failure, the gaps are proved after all.
func (p *prover) refute(ctx context.Context, gaps []obligation) error {
	return p.each(ctx, nil, gaps, func(known *premises, o obligation) (bool, error) {
		found, err := p.counterexample(known, o)
		if found != nil && p.report(found) {
			return false, nil
		}
		if found != nil || inconclusive(err) {
			p.giveUp(o.claim, "no-counterexample", "found neither a proof of %s nor a counterexample", o.claim).Notef("event", "%s", o.step.event)
			return true, nil
		}
		return true, err
	})
}

// counterexample prefers one that enters no loop, since a true run might not do what a loop's invariants allow.
func (p *prover) counterexample(known *premises, o obligation) (*scenario, error) {
	s := o.step
	search := func(rounds int, entersLoop, cond *term.Term) (*scenario, error) {
		return p.smallest(known, rounds, []*step{s}, func(model *ground.Model) *scenario {
			return &scenario{
				theory: p.theory, model: model, steps: []*step{s}, claim: o.claim,
				fromStart: s.first, skipsLoop: entersLoop != p.False,
			}
		}, s.possible(), cond)
	}
	if s.entersLoop != p.False {
		if found, _ := search(briefly, p.False, p.And(o.cond, p.Not(s.entersLoop))); found != nil {
			return found, nil
		}
	}
	return search(thoroughly, s.entersLoop, o.cond)
}
