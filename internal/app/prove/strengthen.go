package prove

import (
	"context"
	"slices"

	"coconet/internal/symbolic"
	"coconet/internal/term"
)

// A lemma is a guess at a further invariant: that some case of a fault never
// arises. Together the cases are the weakest precondition of an obligation. Lemmas
// are proved like any claim, so nothing rests on how they were found.

// mostLemmas bounds those that one round adds. A precondition that needs more is seldom inductive, and slow to try.
func (p *prover) mostLemmas() int { return 8 * p.options.Depth * p.options.Depth }

// generalise tries preconditions that leave out when an event can happen. They are short, and mostly true.
func (p *prover) generalise(ctx context.Context, gaps []obligation) (bool, error) {
	return p.deepen(ctx, gaps, false)
}

// strengthen tries whole preconditions, beside the general ones.
func (p *prover) strengthen(ctx context.Context, gaps []obligation) (bool, error) {
	return p.deepen(ctx, gaps, true)
}

// deepen takes the preconditions of the gaps, then those of the gaps that these have, and so on.
func (p *prover) deepen(ctx context.Context, gaps []obligation, exact bool) (bool, error) {
	if p.tooManyCases || gaps[0].step.first {
		return false, nil
	}
	var lemmas []*claim
	for depth, open := 1, gaps; depth <= p.options.Depth; depth++ {
		more, err := p.preconditions(ctx, lemmas, open, exact)
		if err == nil {
			more, err = p.trueAtFirst(ctx, more)
		}
		if err != nil || len(more) == 0 {
			return false, err
		}
		lemmas, p.lemmas = append(lemmas, more...), append(p.lemmas, more...)
		if proved, err := p.closeGaps(ctx, slices.Clone(p.lemmas), gaps); proved || err != nil || depth == p.options.Depth {
			return proved, err
		}
		if open, err = p.unproved(ctx, lemmas, p.keeping(more, p.steps[1:])); err != nil {
			return false, err
		}
	}
	return false, nil
}

func (p *prover) trueAtFirst(ctx context.Context, lemmas []*claim) ([]*claim, error) {
	failed, err := p.unproved(ctx, nil, p.keeping(lemmas, p.steps[:1]))
	return without(lemmas, failed), err
}

func without(lemmas []*claim, failed []obligation) []*claim {
	return slices.DeleteFunc(lemmas, func(c *claim) bool {
		return slices.ContainsFunc(failed, func(o obligation) bool { return o.claim == c })
	})
}

// closeGaps drops lemmas until the rest are inductive, for as long as they close the gaps. All must be true at first.
func (p *prover) closeGaps(ctx context.Context, lemmas []*claim, gaps []obligation) (bool, error) {
	for len(lemmas) > 0 {
		if proved, err := p.provesAll(ctx, lemmas, gaps); !proved {
			return false, err
		}
		failed, err := p.unproved(ctx, lemmas, p.keeping(lemmas, p.steps[1:]))
		if err != nil {
			return false, err
		}
		if len(failed) == 0 {
			p.result.Inferred = p.declarations(p.withoutImplied(ctx, lemmas))
			return true, nil
		}
		lemmas = without(lemmas, failed)
	}
	return false, nil
}

// withoutImplied drops the lemmas that follow from the others. Those that are left say as much, so they are inductive too.
func (p *prover) withoutImplied(ctx context.Context, lemmas []*claim) []*claim {
	known := p.given(ctx, p.between(nil))
	defer known.close()
	for i := len(lemmas) - 1; i >= 0 && len(lemmas) > 1; i-- {
		others, conds := slices.Delete(slices.Clone(lemmas), i, i+1), []*term.Term{p.Not(p.expand(lemmas[i].holds))}
		for _, l := range others {
			conds = append(conds, p.expand(l.always))
		}
		if implied, _ := known.ruleOut(conds...); implied {
			lemmas = others
		}
	}
	return lemmas
}

// preconditions makes a lemma of each case of the gaps that is not ruled out already. It makes none if they are too many.
func (p *prover) preconditions(ctx context.Context, lemmas []*claim, gaps []obligation, exact bool) ([]*claim, error) {
	var cases []cube
	sketches := map[*event]*step{}
	for _, o := range gaps {
		e := o.step.event
		if sketches[e] == nil {
			sketches[e] = p.newStep(sketched, e, state{}, p.newParticulars(), nil)
		}
		s, context := sketches[e], p.True
		var claims []*claim
		if o.claim.holds != nil {
			if claims = append(claims, o.claim); o.claim.kind != Transition {
				context = o.claim.holds
			}
		}
		for _, f := range s.faultsOf(claims) {
			if f.claim.same(o.claim) {
				more, all := p.cubes(p.And(s.cause, f.cond), s.guard, context, 100*p.mostLemmas())
				if cases, p.tooManyCases = append(cases, more...), !all; !all {
					return nil, nil
				}
			}
		}
	}
	slices.SortStableFunc(cases, func(a, b cube) int { return len(a.literals) - len(b.literals) })
	known := p.given(ctx, p.between(lemmas))
	defer known.close()
	var made []*claim
	sofar := p.True
	for _, c := range cases {
		bad := p.And(slices.DeleteFunc(c.literals, func(t *term.Term) bool { return !p.speakable(t) })...)
		whole := p.And(bad, c.guard)
		if exact {
			bad = whole
		}
		always := p.Not(p.exists(p.variables(bad), bad))
		if always.Op == term.Const || slices.ContainsFunc(made, func(l *claim) bool { return l.always == always }) {
			continue
		}
		if needless, err := known.ruleOut(sofar, p.expand(whole)); err != nil {
			return nil, err
		} else if !needless {
			if len(made) == p.mostLemmas() {
				p.tooManyCases = true
				return nil, nil
			}
			witness, holds := p.prenex(always)
			made = append(made, &claim{kind: Invariant, witness: witness, holds: holds, always: always})
			sofar = p.And(sofar, p.expand(always))
		}
	}
	return made, nil
}

// speakable reports whether an invariant could say t, which it cannot if t speaks of the middle of a loop.
func (v *vocabulary) speakable(t *term.Term) bool {
	for s := range v.reads(t) {
		if origin, named := v.terms.Origin(s); !named || origin.Leaf == symbolic.Defined {
			return false
		}
	}
	return true
}

// prenex opens the universal quantifiers at the top of a formula.
func (l *logic) prenex(t *term.Term) (vars []*term.Term, body *term.Term) {
	parts := l.disjuncts(t)
	for i, part := range parts {
		if inner := unsigned(part); inner != part && l.isQuantifier(inner) {
			own, opened := l.open(inner)
			more, opened := l.prenex(l.Not(opened))
			vars, parts[i] = slices.Concat(vars, own, more), opened
		}
	}
	return vars, l.Or(parts...)
}
