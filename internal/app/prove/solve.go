package prove

import (
	"context"

	"coconet/internal/ground"
	"coconet/internal/smt"
	"coconet/internal/term"
	"coconet/internal/word"
)

// premises settles goals, given some formulas. Close it before opening the next, so that both use one process.
type premises struct {
	*clausifier
	solver *ground.Solver
	fact   *term.Term
}

func (p *prover) given(ctx context.Context, formulas []*term.Term) *premises {
	known := p.clausifier.clauses(formulas...)
	solver := ground.New(ctx, p.Manager, smt.Options{Pool: p.pool}, known.axioms)
	solver.Exists = p.exists
	return &premises{p.clausifier, solver, known.fact}
}

func (p *premises) close() { p.solver.Close() }

func (p *premises) goal(conds []*term.Term) ground.Goal {
	own := p.clauses(conds...)
	return ground.Goal{Fact: p.And(p.fact, own.fact), Axioms: own.axioms, Seeds: p.variables(conds...)}
}

// ruleOut looks briefly for a proof that conds cannot all hold. False means nothing.
func (p *premises) ruleOut(conds ...*term.Term) (bool, error) {
	model, err := p.solver.Try(p.goal(conds), ground.Effort{Depth: 6, Rounds: 60, Eager: 2})
	return model == nil && err == nil, err
}

// satisfy finds a model of conds and the premises, over the true ranges of all types. It is nil if there is none.
func (p *premises) satisfy(rounds int, conds ...*term.Term) (*ground.Model, error) {
	// Zero is what a counterexample leaves out, so a variable reads better with any other value.
	goal := p.goal(conds)
	for _, v := range goal.Seeds {
		if v.Width >= 8 {
			goal.Wishes = append(goal.Wishes, p.Not(p.Eq(v, p.Const(word.Word{}, v.Width))))
		}
	}
	return p.solver.Decide(goal, ground.Effort{Rounds: rounds, Exact: rounds}, func(*ground.Model) bool { return false })
}

// The rounds of questions after which a search for a model gives up.
const (
	hastily    = 20
	briefly    = 50
	thoroughly = 400
)
