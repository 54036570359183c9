package refine

import (
	"slices"

	"coconet/internal/ground"
	"coconet/internal/interp"
	"coconet/internal/symbolic"
	"coconet/internal/term"
	"coconet/internal/tree"
)

// warnIfStuck looks for a packet on which every choice fails an assume. The role
// then has no outcome, and so meets any specification. The search is brief, since
// such a role can never be refined to one that compiles.
func (pr *prover) warnIfStuck(p *paths) error {
	m := pr.M
	var choices symbolic.Value
	for _, pt := range p.points {
		if !isFork(pt.stmt) {
			choices = append(choices, pt.value...)
		}
	}
	// A copy that exists only under some choices is missed. That loses a warning, and never makes one up.
	vars := p.twins(choices)
	stuck := m.Substitute(choices, vars)(m.Or(p.stuck...))
	if stuck == m.False || len(p.given) > 0 {
		return nil
	}
	g := ground.Goal{Name: "a packet for which no choice is allowed", Fact: pr.entry.cond, Axioms: []*ground.Axiom{{Vars: vars, Body: stuck}}}
	r, model, err := pr.search(p, g, ground.Effort{Depth: 2, Rounds: 1, Exact: 2}, func(*replay) bool { return false })
	if model != nil && r != nil && r.lower.RuledOut != nil {
		r.stuck, pr.found.replays = true, append(pr.found.replays, r)
	}
	return ignoreNoModel(err)
}

// warn looks for what the refinement relation allows but a designer seldom means.
func (pr *prover) warn(p *paths) error {
	if err := pr.warnIfStuck(p); err != nil || pr.claim != nil {
		return err
	}
	m := pr.M
	for rest := p.exits; len(rest) > 0; {
		var strays []*term.Term
		for _, e := range rest {
			strays = append(strays, m.And(e.cond, m.Not(pr.admits(e.to, e.state))))
		}
		stmts, err := pr.warnOf(p, rest, strays, "a send to an instance that does not exist, or against its guard", interp.NoInstance, interp.GuardFails)
		if err != nil {
			return err
		}
		if len(stmts) == 0 {
			break
		}
		rest = slices.DeleteFunc(slices.Clone(rest), func(e exit) bool { return slices.Contains(stmts, e.stmt) })
	}
	if len(p.forks) == 0 {
		return nil
	}
	other := p.another()
	distinct := m.Not(m.AllEq(p.copy, mapped(p.copy, other)))
	twice := make([]*term.Term, len(p.exits))
	for i, e := range p.exits {
		twice[i] = m.False
		for _, out := range mappedExits(p.outputs(), other) {
			twice[i] = m.Or(twice[i], m.And(distinct, p.same(e, out)))
		}
	}
	_, err := pr.warnOf(p, p.exits, twice, "a copy delivered twice", interp.Duplicate)
	return err
}

// warnOf searches for a run in which one of the exits meets its condition, and
// returns the statements that it has warned of.
func (pr *prover) warnOf(p *paths, exits []exit, conds []*term.Term, name string, kinds ...interp.Kind) ([]tree.Stmt, error) {
	shown := func(r *replay) []tree.Stmt {
		var stmts []tree.Stmt
		for _, w := range r.lower.Warnings {
			if slices.Contains(kinds, w.Kind) && slices.ContainsFunc(exits, func(e exit) bool { return e.stmt == w.Copy.Last() }) {
				stmts = append(stmts, w.Copy.Last())
			}
		}
		return stmts
	}
	r, model, err := pr.search(p, pr.goal(p, name, pr.M.Or(conds...)), fullEffort, func(r *replay) bool { return len(shown(r)) > 0 })
	switch {
	case model == nil && err == nil || ignoreNoModel(err) != nil:
		return nil, err
	case model != nil && r != nil && len(shown(r)) > 0:
		pr.found.replays = append(pr.found.replays, r)
		return shown(r), nil
	}
	pr.found.doubts = append(pr.found.doubts, name)
	return nil, nil
}
