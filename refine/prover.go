package refine

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/ground"
	"coconet/internal/interp"
	"coconet/internal/term"
	"coconet/internal/tree"
)

// prover settles one obligation about the paths from one role.
type prover struct {
	*theory
	ctx    context.Context
	ob     *obligation
	hops   int
	solver *ground.Solver

	entry      state
	claim      *claim // nil unless the obligation is a property
	components []component
	upper      *paths // nil unless the obligation is a refinement

	found    finding
	setbacks []string // why induction did not work
}

// Efforts. A proof seldom needs instances more than a few steps from its goal,
// and going further costs the most where there is no proof.
const (
	proofDepth    = 4
	proofRounds   = 100
	maxStrategies = 12
	patience      = 8 // rounds of a cycle before looking for bugs in it, and for harder invariants
)

var fullEffort = ground.Effort{Depth: proofDepth, Rounds: 250, Exact: 30}

func (pr *prover) prove() error {
	ob := pr.ob
	pr.entry = pr.anyPacket(ob.role)
	p := &paths{theory: pr.theory, bodies: pr.level.Bodies, follow: ob.follows, pending: map[*tree.Role]state{}}
	if ob.property != nil {
		pr.claim, pr.entry = pr.newClaim(ob.property)
		p.watch = pr.claim.watch
	}
	if ob.upper != nil {
		pr.upper = &paths{theory: pr.theory, bodies: ob.upper.Bodies, follow: interp.NoRoles, upper: true}
		pr.upper.run(ob.role, pr.entry)
	}
	pr.components = components(pr.level, ob.role, ob.follows)
	p.run(ob.role, pr.entry)
	pr.announce(p)
	_, err := pr.from(p, 0)
	return err
}

// announce shows the solver one sample of every term to come.
func (pr *prover) announce(p *paths) {
	var exits []exit
	for _, sample := range []*paths{pr.onwards(p, -1, 2), pr.upper} {
		if sample == nil {
			continue
		}
		terms := slices.Concat(sample.faults, sample.stuck, []*term.Term{sample.underWay(sample.pending)})
		for _, e := range sample.exits {
			terms = slices.Concat(terms, e.keys, e.carried, []*term.Term{e.cond, pr.admits(e.to, e.state)})
		}
		pr.solver.Expect(terms...)
		for _, a := range sample.exits {
			for _, b := range exits {
				pr.solver.Expect(p.same(a, b))
			}
		}
		exits = sample.outputs()
	}
}

// onwards is p taken through the components after the ith, and through each cycle a fixed number of times.
func (pr *prover) onwards(p *paths, i, rounds int) *paths {
	p = p.clone()
	for _, c := range pr.components[i+1:] {
		for range rounds {
			p.advance(c)
		}
	}
	return p
}

// from takes p through the components from the ith on, and reports whether that
// settled the obligation. Paths that went through an induction describe more
// than can happen, so a failure on them settles nothing.
func (pr *prover) from(p *paths, i int) (settled bool, err error) {
	for ; i < len(pr.components) && len(pr.components[i].cuts) == 0; i++ {
		p.advance(pr.components[i])
	}
	if i == len(pr.components) {
		return pr.conclude(p)
	}
	c, inducted := pr.components[i], len(p.given) > 0
	rounds := []*paths{p.clone()}
	hunted := 0
	for round := 1; ; round++ {
		p.advance(c)
		if err := pr.clearFaults(p); pr.found.verdict == Refuted || err != nil {
			return true, err
		}
		still := pr.goal(p, fmt.Sprintf("a packet is still in the cycle after %d rounds", round), p.underWay(p.waiting(c.cuts)))
		// A few questions are enough: if they miss that the cycle is empty, the next round's will not.
		model, err := pr.solver.Try(still, ground.Effort{Depth: proofDepth + round/2, Rounds: round + 1})
		if err != nil {
			return false, err
		}
		if model == nil {
			p.take(c.cuts)
			return pr.from(p, i+1)
		}
		rounds = append(rounds, p.clone())
		last := round >= max(pr.hops, 2) || inducted && round >= patience
		tried := false
		if round == 2 {
			if tried, settled, err = pr.induct(rounds, i, false); settled || err != nil {
				return settled, err
			}
		}
		if round == 3 && !inducted {
			if err := pr.seekLoop(rounds, c); pr.found.verdict == Refuted || err != nil {
				return true, err
			}
		}
		if tried || last || round == patience || round >= 2*max(hunted, patience) {
			for ; hunted < round && !inducted; hunted++ {
				if err := pr.hunt(rounds[:hunted+2], i); pr.found.verdict == Refuted || err != nil {
					return true, err
				}
			}
		}
		if round == patience/2+1 || last && round <= patience/2 {
			if _, settled, err = pr.induct(rounds, i, true); settled || err != nil {
				return settled, err
			}
		}
		if last {
			if !inducted {
				pr.found = finding{verdict: Undecided, problems: diag.List{pr.boundReached(c, round)}}
			}
			return !inducted, nil
		}
	}
}

func (pr *prover) induct(rounds []*paths, i int, thorough bool) (tried, settled bool, err error) {
	in := pr.newInduction(rounds[1], rounds[2], pr.components[i], thorough)
	if in == nil {
		return false, false, nil
	}
	summary, err := in.summarise()
	if summary != nil {
		if settled, err = pr.from(summary, i+1); !settled {
			pr.setback("no packet goes round for ever, but the invariants that hold do not show that it ends up right")
		}
	}
	return true, settled, err
}

func (pr *prover) setback(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(pr.setbacks, text) {
		pr.setbacks = append(pr.setbacks, text)
	}
}

func (pr *prover) goal(p *paths, name string, conds ...*term.Term) ground.Goal {
	return ground.Goal{Name: name, Fact: pr.M.And(conds...), Axioms: p.given}
}

// clearFaults rules out the faults so far one at a time, so that each is a lemma for the next.
func (pr *prover) clearFaults(p *paths) error {
	for len(p.faults) > 0 && len(p.given) == 0 {
		if impossible, err := pr.refute(p, pr.goal(p, faultGoal, p.faults[0]), false, nil); !impossible {
			return err
		}
		p.faults = p.faults[1:]
	}
	return nil
}

const faultGoal = "a send to nowhere, or an undefined call"

// seekLoop looks for a packet that is, after the last round, where and as it was after an earlier one.
func (pr *prover) seekLoop(rounds []*paths, c component) error {
	last := rounds[len(rounds)-1]
	var same []*term.Term
	for _, role := range c.cuts {
		for _, earlier := range rounds[:len(rounds)-1] {
			if a, b := earlier.pending[role], last.pending[role]; a.cond != nil && b.cond != nil {
				same = append(same, last.same(exit{state: a}, exit{state: b}))
			}
		}
	}
	_, err := pr.refute(last, pr.goal(last, "a packet that comes back unchanged", pr.M.Or(same...)), false, nil)
	return err
}

// hunt looks for a counterexample among the packets that go round the ith component a few times.
func (pr *prover) hunt(rounds []*paths, i int) error {
	if err := pr.seekLoop(rounds, pr.components[i]); pr.found.verdict == Refuted || err != nil {
		return err
	}
	_, err := pr.check(pr.onwards(rounds[len(rounds)-1], i, len(rounds)))
	return err
}

// conclude settles the obligation on paths that have all ended.
func (pr *prover) conclude(p *paths) (settled bool, err error) {
	doubt, err := pr.check(p)
	switch {
	case err != nil || pr.found.verdict == Refuted:
		return true, err
	case doubt != "" && len(p.given) > 0:
		return false, nil
	case doubt != "":
		pr.found = finding{verdict: Undecided, problems: diag.List{pr.ob.undecided("no-counterexample", "could neither rule out nor produce %s", doubt).
			Notef("help", "%s", pr.advice())}}
		return true, nil
	}
	pr.found = finding{verdict: Proved}
	return true, pr.warn(p)
}

// check rules out every way in which the paths that have ended could be wrong.
// It names the first that it can neither rule out nor show.
func (pr *prover) check(p *paths) (doubt string, err error) {
	m := pr.M
	// An outcome counts only if the whole run is there, and no copy fails an assume.
	whole := append(slices.Clip(p.given), p.everyCopy(m.Not(m.Or(append(slices.Clip(p.stuck), p.underWay(p.pending))...))))
	attempt := func(g ground.Goal, exact bool, c *comparison) (stop bool) {
		var impossible bool
		if impossible, err = pr.refute(p, g, exact, c); !impossible && doubt == "" {
			doubt = g.Name
		}
		return err != nil || pr.found.verdict == Refuted || doubt != "" && len(p.given) > 0
	}
	if attempt(pr.goal(p, faultGoal, m.Or(p.faults...)), false, nil) {
		return doubt, err
	}
	if pr.claim != nil {
		attempt(pr.claim.breach(p, pr.entry.cond, whole), false, nil)
	}
	if pr.upper == nil {
		return doubt, err
	}
	c := newComparison(p, pr.upper, pr.ob.upper.Bodies[pr.ob.role].Stmt)
	for before, known := doubt, 0; known < len(c.strategies) && known < maxStrategies; {
		doubt, known = before, len(c.strategies)
		goals, exact := c.goals()
		for _, g := range goals {
			g.Fact, g.Axioms = m.And(pr.entry.cond, g.Fact), slices.Concat(g.Axioms, whole)
			if attempt(g, exact, c) {
				return doubt, err
			}
			if len(c.strategies) > known {
				break
			}
		}
	}
	return doubt, nil
}

// refute rules a goal out, or else tries to turn it into a counterexample. exact
// says that every model of the goal is one. If the upper level matches the
// supposed counterexample after all, c learns how.
func (pr *prover) refute(p *paths, g ground.Goal, exact bool, c *comparison) (impossible bool, err error) {
	r, model, err := pr.search(p, g, fullEffort, func(r *replay) bool { return r.refutes() || c != nil && !exact && r.upper != nil })
	switch {
	case model == nil || r == nil:
		return model == nil && err == nil, ignoreNoModel(err)
	case r.refutes() || exact && r.upperTooWide() && !pr.recursive():
		pr.found = finding{verdict: Refuted, replays: []*replay{r}}
	case c != nil && !exact && r.upper != nil:
		c.learn(model, r.upper)
	}
	return false, nil
}

// search returns no model if g is impossible. It returns a replay too if the
// model meets every assumption and the interpreter can run it.
func (pr *prover) search(p *paths, g ground.Goal, effort ground.Effort, enough func(*replay) bool) (r *replay, model *ground.Model, err error) {
	if len(p.given) > 0 {
		model, err = pr.solver.Try(g, ground.Effort{Depth: proofDepth + 1, Rounds: proofRounds})
		return nil, model, err
	}
	for _, long := range slices.Backward(p.lingers) {
		g.Wishes = append(g.Wishes, pr.M.Not(long))
	}
	var replayErr error
	model, err = pr.solver.Decide(g, effort, func(model *ground.Model) bool {
		r, replayErr = pr.replayModel(p, model)
		return replayErr != nil || r != nil && enough(r)
	})
	return r, model, errors.Join(err, replayErr)
}

func ignoreNoModel(err error) error {
	if _, ok := errors.AsType[*ground.NoModelError](err); ok {
		return nil
	}
	return err
}

func (pr *prover) advice() string {
	for _, f := range pr.Defs.Uses(pr.ob.expressions()...) {
		if def := pr.Defs[f]; def != nil && def.Recursive {
			return fmt.Sprintf("recursion is only unfolded so far: check that %s cannot overflow or go on for ever, and say so in an assumption", f.Name)
		}
	}
	return "split the level in two, or try the other --solver"
}

func (pr *prover) boundReached(c component, rounds int) *diag.Diagnostic {
	names := make([]string, len(c.roles))
	for i, r := range c.roles {
		names[i] = r.Name
	}
	d := pr.ob.undecided("hop-bound", "packets that go round %s more than %d times are not covered", listed(names), rounds)
	d.Span, d.Label = pr.level.Bodies[c.cuts[0]].Span, "the cycle is entered here"
	for _, text := range pr.setbacks {
		d.Notef("induction", "%s", text)
	}
	return d.Notef("help", "a bug on a longer path shows with a higher --hops; a sound design needs stronger `invariant` or `decreases` hints")
}
