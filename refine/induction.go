package refine

import (
	"slices"

	"coconet/internal/ground"
	"coconet/internal/symbolic"
	"coconet/internal/term"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// induction proves that packets leave a cycle, and describes how, for paths of any length.
//
// The first two rounds are unrolled, since a packet often gets its tag in the
// first. The step then looks at two rounds from an arbitrary state. The first of
// those brings what the sender has just checked, which saves guessing it.
type induction struct {
	*prover
	component
	first, second *paths // after one round, and after two

	// Guesses and ranks are terms over the template, which stands for any state at a cut.
	template map[*tree.Role]state
	vars     symbolic.Value
	segment  *paths // one round from the template
	changing symbolic.Value
	guesses  []guess
	ranks    []symbolic.Value // each in lexicographic order
}

var stepEffort = ground.Effort{Depth: proofDepth, Rounds: proofRounds}

type guess struct {
	cond *term.Term
	hint tree.Expr // if the user stated it
}

// newInduction returns nil if there is nothing to try.
func (pr *prover) newInduction(first, second *paths, c component, thorough bool) *induction {
	m := pr.M
	in := &induction{prover: pr, component: c, first: first, second: second, template: map[*tree.Role]state{}}
	carried := first.twins(pr.entry.carried[:len(pr.design.Pkt.Type.Leaves)])
	for range len(pr.entry.carried) - len(carried) {
		carried = append(carried, m.NewVar("mark", term.Bool))
	}
	for _, role := range c.cuts {
		s := state{m.True, pr.Fresh(role.Keys...), carried}
		if len(c.cuts) > 1 {
			s.cond = m.NewVar("at."+role.Name, term.Bool)
		}
		in.template[role] = s
		in.changing = append(in.changing, s.keys...)
	}
	in.vars = in.flatten(in.template)
	in.segment = &paths{theory: pr.theory, bodies: first.bodies, follow: first.follow, watch: first.watch, pending: map[*tree.Role]state{}}
	in.segment.restart(in.template, c)
	back := in.segment.waiting(c.cuts)
	if mentions(in.flatten(back), in.segment.forks) {
		pr.setback("it does not cover a cycle that copies the packet as it goes round")
		return nil
	}
	for i, v := range carried {
		if slices.ContainsFunc(c.cuts, func(r *tree.Role) bool { return back[r].cond != nil && back[r].carried[i] != v }) {
			in.changing = append(in.changing, v)
		}
	}
	if in.findRanks(thorough); len(in.ranks) == 0 {
		if thorough {
			pr.setback("found nothing that decreases as a packet goes round: state it with `decreases`")
		}
		return nil
	}
	in.makeGuesses(thorough)
	return in
}

// restart forgets the packets that wait at c's cuts, and takes others round once.
func (p *paths) restart(states map[*tree.Role]state, c component) {
	p.take(c.cuts)
	for role, s := range states {
		p.pending[role] = s
	}
	p.advance(c)
}

// flatten lists the terms of states in the order of in.vars.
func (in *induction) flatten(states map[*tree.Role]state) symbolic.Value {
	var flat symbolic.Value
	var merged state
	for _, role := range in.cuts {
		s, ok := states[role]
		if !ok {
			s = in.template[role].mapped(func(t *term.Term) *term.Term { return in.M.Const(word.Word{}, t.Width) })
		}
		flat = append(append(flat, s.cond), s.keys...)
		merged = in.first.merge(merged, state{cond: s.cond, carried: s.carried})
	}
	return append(flat, merged.carried...)
}

// at turns terms over the template into terms about the given states.
func (in *induction) at(states map[*tree.Role]state) func(*term.Term) *term.Term {
	var from, to symbolic.Value
	for i, t := range in.flatten(states) {
		if in.vars[i].Op == term.Var {
			from, to = append(from, in.vars[i]), append(to, t)
		}
	}
	return in.M.Substitute(from, to)
}

func mentions(terms, vars symbolic.Value) (found bool) {
	term.Walk(func(t *term.Term) { found = found || t.Op == term.Var && slices.Contains(vars, t) }, terms...)
	return found
}

// anywhere is an arbitrary state at a cut. What no round changes is as it was after the first.
func (in *induction) anywhere(reached *term.Term) map[*tree.Role]state {
	m, p := in.M, in.second
	fresh := func(t *term.Term) *term.Term { return p.arbitrary(t.Sym.Name, t.Width) }
	initial := in.at(in.first.waiting(in.cuts))
	carried := mapped(in.template[in.cuts[0]].carried, func(t *term.Term) *term.Term {
		if slices.Contains(in.changing, t) {
			return fresh(t)
		}
		return initial(t)
	})
	states := map[*tree.Role]state{}
	for i, role := range in.cuts {
		here := m.True
		if i < len(in.cuts)-1 {
			here = p.arbitrary("at."+role.Name, term.Bool)
		}
		s := state{keys: mapped(in.template[role].keys, fresh), carried: carried}
		s.cond = m.And(reached, here, in.admits(role, s))
		states[role], reached = s, m.And(reached, m.Not(here))
	}
	return states
}

// summarise returns the paths on which the cycle is replaced by its last round, or nil.
func (in *induction) summarise() (*paths, error) {
	m := in.M
	reached := in.second.underWay(in.second.waiting(in.cuts))
	w0 := in.anywhere(reached)
	scratch := in.second.clone()
	scratch.restart(w0, in.component)
	w1 := scratch.waiting(in.cuts)
	summary := in.second.clone()
	summary.restart(w1, in.component)
	w2 := summary.take(in.cuts)
	at0, at1, at2, again := in.at(w0), in.at(w1), in.at(w2), summary.underWay(w2)
	invariant := func() *term.Term {
		conds := []*term.Term{scratch.underWay(w1)}
		for _, g := range in.guesses {
			conds = append(conds, at0(g.cond), at1(g.cond))
		}
		return m.And(conds...)
	}

	afterOne, afterTwo := in.at(in.first.waiting(in.cuts)), in.at(in.second.waiting(in.cuts))
	_, err := in.weed("does not hold when the cycle is entered", func(g *term.Term) *term.Term {
		return m.And(reached, m.Not(m.And(afterOne(g), afterTwo(g))))
	})
	for dropped := true; dropped && err == nil; {
		dropped, err = in.weed("is not kept by a round of the cycle", func(g *term.Term) *term.Term {
			return m.And(invariant(), again, m.Not(at2(g)))
		})
	}
	if err != nil {
		return nil, err
	}

	// A rank may fall in either round of the step, so long as it is always the same one.
	var falls []*term.Term
	for _, step := range [][2]func(*term.Term) *term.Term{{at0, at1}, {at1, at2}} {
		for _, rank := range in.ranks {
			falls = append(falls, in.lexicallyLess(mapped(rank, step[1]), mapped(rank, step[0])))
		}
	}
	// The right one is often plain to see, and a long look at a wrong one is what costs.
	for _, effort := range []ground.Effort{{Depth: 2, Rounds: 3}, stepEffort} {
		for _, fall := range falls {
			model, err := in.solver.Try(in.goal(in.second, "a rank that does not fall", invariant(), again, m.Not(fall)), effort)
			if err != nil {
				return nil, err
			}
			if model == nil {
				// Every path ends, so each has a last state at a cut, and one before that.
				summary.given = append(summary.given, summary.everyCopy(m.Implies(reached, m.And(invariant(), m.Not(again)))))
				return summary, nil
			}
		}
	}
	in.setback("could not show that anything decreases in every round")
	return nil, nil
}

// weed drops each guess whose breach cannot be ruled out.
func (in *induction) weed(why string, breach func(*term.Term) *term.Term) (dropped bool, err error) {
	for i := len(in.guesses) - 1; i >= 0; i-- {
		g := in.guesses[i]
		var model *ground.Model
		if model, err = in.solver.Try(in.goal(in.second, "an invariant "+why, breach(g.cond)), stepEffort); err != nil {
			return false, err
		}
		if model != nil {
			in.guesses, dropped = slices.Delete(in.guesses, i, i+1), true
			if g.hint != nil {
				in.setback("the invariant at %s %s, as far as could be shown", g.hint.Span(), why)
			}
		}
	}
	return dropped, nil
}

func (in *induction) lexicallyLess(a, b symbolic.Value) *term.Term {
	m, less := in.M, in.M.False
	for i := range slices.Backward(a) {
		less = m.Or(m.Less(a[i], b[i]), m.And(m.Eq(a[i], b[i]), less))
	}
	return less
}
