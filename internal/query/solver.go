package query

import (
	"context"
	"errors"
	"slices"

	"coconet/internal/smt"
	"coconet/internal/table"
	"coconet/internal/term"
	"coconet/internal/tree"
)

const (
	// mostSolverRows is the size of tables past which a solver is no match for the search.
	mostSolverRows = 5_000
	solverMemory   = 2 << 30
	// mostModels are asked for in one region.
	mostModels = 16
)

var errOpaque = undecidedf("a recursion over wide values is not settled by unfolding it %d times", maxUnfolded)

// solver is a session that starts when first needed.
type solver struct {
	session *smt.Session
	checks  int
}

func (z *solver) close() {
	if z.session != nil {
		z.session.Close()
	}
	*z = solver{}
}

// model is values for vars that meet a condition, and nil if there are none.
func (z *solver) model(ctx context.Context, cond *term.Term, vars []*node) (point tree.Value, err error) {
	// A session keeps the terms of every check, so an old one is slow.
	const lifetime = 200
	if z.checks++; z.checks > lifetime {
		z.close()
	}
	if z.session == nil {
		if z.session, err = smt.Start(ctx, smt.Options{Memory: solverMemory}); err != nil {
			return nil, err
		}
	}
	sat, err := z.session.Check(cond)
	if err != nil || !sat {
		return nil, err
	}
	model, err := z.session.Model()
	point = make(tree.Value, len(vars))
	for i, v := range vars {
		// The solver has not seen a variable that simplified away, and then any of its values will do.
		point[i] = v.domain.from(model[v.term])
	}
	return point, err
}

// solve asks the solver for the solutions in the present region, and checks each.
// If it reports false it has recorded none: either they are too many, or the error says why.
func (s *search) solve(vars []*node) (settled bool, err error) {
	m := s.translator.M
	cond := s.formula(vars)
	var points []tree.Value
	for range mostModels {
		point, err := s.solver.model(s.ctx, cond, vars)
		if err != nil {
			s.solver.close()
			return false, s.solverFailure(err)
		}
		if point == nil {
			for i := 0; i < len(points) && err == nil; i++ {
				err = s.exploreAtAll(vars, points[i])
			}
			return true, err
		}
		// The solver knows nothing of a recursive call that was not unfolded, so its model may be wrong.
		if !s.solvedBy(vars, point) {
			return false, errOpaque
		}
		if points = append(points, point); !s.all {
			return true, s.exploreAtAll(vars, point)
		}
		differs := make([]*term.Term, len(vars))
		for i, v := range vars {
			differs[i] = m.Not(m.Eq(v.term, m.Const(point[i], v.term.Width)))
		}
		cond = m.And(cond, m.Or(differs...))
	}
	return false, nil
}

func (s *search) solverFailure(err error) error {
	switch {
	case s.ctx.Err() != nil:
		return context.Cause(s.ctx)
	case errors.Is(err, smt.ErrUnknown), errors.Is(err, smt.ErrMemory):
		return undecidedf("%v", err)
	}
	return err
}

// formula is what is left of the goal, with the domains of vars, as a term.
func (s *search) formula(vars []*node) *term.Term {
	t, m := s.translator, s.translator.M
	terms := map[*node]*term.Term{}
	termOf := func(n *node) *term.Term {
		if n = n.resolved(); n.known {
			return m.Const(n.value, n.term.Width)
		}
		return terms[n]
	}
	for _, n := range s.openUnder(s.goal) {
		var args []*term.Term
		for _, a := range n.operands() {
			args = append(args, termOf(a))
		}
		if n.call != nil && n.call.table != nil {
			terms[n] = s.lookupTerm(n, args)
		} else {
			terms[n] = m.Rebuild(n.term, args)
		}
	}
	facts := []*term.Term{termOf(s.goal)}
	for _, v := range vars {
		facts = append(facts, t.Matches(v.domain.hull, v.term))
		for _, h := range v.domain.holes {
			facts = append(facts, m.Not(t.Matches(h.key(v.bits()), v.term)))
		}
	}
	return m.And(facts...)
}

// lookupTerm spells out a leaf of a lookup's result, from the rows that may still match.
func (s *search) lookupTerm(n *node, args []*term.Term) *term.Term {
	m := s.translator.M
	rows := s.fitting(n.call, false)
	table.SortRows(rows)
	value := m.Const(n.call.table.Default()[n.leaf], n.term.Width)
	matches := make([]*term.Term, len(args))
	for _, r := range slices.Backward(rows) {
		for column, a := range args {
			matches[column] = s.translator.Matches(r.Keys[column], a)
		}
		value = m.Ite(m.And(matches...), m.Const(r.Value[n.leaf], n.term.Width), value)
	}
	return value
}
