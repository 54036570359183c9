package query

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"coconet/internal/symbolic"
	"coconet/internal/table"
	"coconet/internal/tree"
)

// Want says which values of its variables a query is after.
type Want uint8

const (
	True      Want = iota // the expression is defined and true
	NotTrue               // it is false or undefined
	Undefined             // it is undefined; it may have any type
)

// Query asks for values of Vars. Env gives the other variables of Expr.
type Query struct {
	Vars []*tree.Var
	Expr tree.Expr
	Env  Env
	Want Want
}

// timeLimit bounds one query.
const timeLimit = time.Minute

// Some finds up to n solutions, as leaves of the variables, that differ in the
// rows or the cases that they meet. It finds none only if there is none: if it
// cannot tell, the error is an *UndecidedError.
func (e *Engine) Some(ctx context.Context, q Query, n int) ([]tree.Value, error) {
	return e.run(ctx, q, n, false)
}

// All lists every solution, in rising order. If there are more than limit, the error is ErrTooMany.
func (e *Engine) All(ctx context.Context, q Query, limit int) ([]tree.Value, error) {
	return e.run(ctx, q, limit, true)
}

var (
	errEnough   = errors.New("enough solutions")
	errOverrun  = errors.New("more steps than the tables account for")
	errDeadline = undecidedf("there was no answer within %.0f seconds", timeLimit.Seconds())
)

// search is the state of one query.
type search struct {
	*graph
	ctx       context.Context
	vars      []*node
	goal      *node
	top       *scope // of the goal
	all       bool
	limit     int
	solutions []tree.Value

	trail      []change
	epoch      int // moves on whenever an unknown node may have become known, or the reverse
	walk       int // numbers the walks over the nodes
	demandWalk int
	eliminate  bool

	steps, nextCheck, budget int
	unfolded                 int   // recursive calls, on the way to this point
	stuck                    error // why a call with known arguments last had no result
	gap                      error // why a region was left unsearched
	gaps                     int

	evaluator evaluator
	solver    solver

	// These are kept to spare allocations.
	scratch            tree.Value
	where              []table.Constraint
	found              []*table.Row
	lookups, exhausted []*call
}

func (e *Engine) newSearch(q Query) (*search, error) {
	s := &search{graph: newGraph(e, q.Expr), evaluator: evaluator{Engine: e}, epoch: 1, budget: math.MaxInt}
	t := s.translator
	leaves := t.Fresh(q.Vars...)
	env := symbolic.Env{}.With(q.Vars, leaves)
	var err error
	tree.WalkExpr(q.Expr, func(x tree.Expr) {
		if ref, ok := x.(*tree.Ref); ok && !slices.Contains(q.Vars, ref.Var) {
			if v, given := q.Env[ref.Var]; given {
				env[ref.Var] = t.Const(v, ref.Var.Type.Leaves)
			} else {
				err = unbound(ref)
			}
		}
	})
	if err != nil {
		return nil, err
	}
	value, goal := t.Expr(q.Expr, env)
	if q.Want != Undefined {
		goal = t.M.And(goal, value[0])
	}
	if q.Want != True {
		goal = t.M.Not(goal)
	}
	s.top = s.newScope(nil)
	for _, leaf := range leaves {
		s.vars = append(s.vars, s.top.node(leaf))
	}
	s.goal = s.top.node(goal)
	return s, s.missing
}

func (e *Engine) run(ctx context.Context, q Query, limit int, all bool) ([]tree.Value, error) {
	s, err := e.newSearch(q)
	if err != nil {
		return nil, err
	}
	timed, stop := context.WithTimeoutCause(ctx, timeLimit, errDeadline)
	defer stop()
	defer s.solver.close()
	s.ctx, s.limit, s.all = timed, limit, all
	if s.rows <= mostSolverRows {
		s.budget = 200_000 + 64*s.rows
	}
	if err = s.explore(); err == errOverrun {
		err = s.retry()
	}
	if err == nil {
		err = s.gap
	}
	_, undecided := errors.AsType[*UndecidedError](err)
	if err != nil && err != errEnough && !(undecided && !all && len(s.solutions) > 0) {
		return nil, err
	}
	slices.SortFunc(s.solutions, compareValues)
	return s.solutions, nil
}

func compareValues(a, b tree.Value) int {
	for i := range a {
		if a[i] != b[i] {
			return a[i].Cmp(b[i])
		}
	}
	return 0
}

// retry deals with a search that branches far more than its tables have rows.
// That suggests a puzzle and not a join, so the solver gets a short turn at the
// whole. If it fails, the search starts again, with no bound but time.
func (s *search) retry() error {
	if !s.all && len(s.solutions) > 0 {
		return nil
	}
	s.undo(0)
	s.budget, s.solutions, s.gap, s.gaps = math.MaxInt, nil, nil, 0
	whole := s.ctx
	turn, stop := context.WithTimeout(whole, 2*time.Second)
	s.solver.close()
	s.ctx = turn
	settled, err := s.solve(s.openVars(s.openUnder(s.goal)))
	s.solver.close()
	stop()
	if settled && err == nil || err == errEnough || err == ErrTooMany {
		return err
	}
	s.undo(0)
	s.ctx, s.solutions = whole, nil
	return s.explore()
}

// tick counts a step, and now and then looks at the limits.
func (s *search) tick() error {
	if s.steps++; s.steps < s.nextCheck {
		return nil
	}
	s.nextCheck = s.steps + 256
	if s.ctx.Err() != nil {
		return context.Cause(s.ctx)
	}
	if s.steps > s.budget {
		return errOverrun
	}
	return nil
}

// explore finds the solutions within the present domains. The caller undoes what it learns.
func (s *search) explore() error {
	for eliminate := false; ; {
		if err := s.tick(); err != nil {
			return err
		}
		if s.eval(s.goal) {
			if s.goal.value.IsZero() {
				return nil
			}
			return s.emit()
		}
		before := s.epoch
		if !s.propagate(eliminate) {
			return nil
		}
		if s.epoch != before {
			eliminate = false
			continue
		}
		if eliminate {
			return s.residue()
		}
		next, ok := s.choose()
		if !ok {
			return nil
		}
		if next.v != nil {
			return s.branch(next)
		}
		eliminate = s.epoch == before
	}
}

// emit records solutions where the goal is true whatever values the open variables take.
func (s *search) emit() error {
	open := s.openVars(s.vars)
	if s.all && float64(len(s.solutions))+volume(open) > float64(s.limit) {
		return ErrTooMany
	}
	return s.emitEach(open)
}

func (s *search) emitEach(open []*node) error {
	if len(open) == 0 {
		return s.record()
	}
	for x := range open[0].domain.values() {
		mark := len(s.trail)
		s.assign(open[0], x)
		err := s.emitEach(open[1:])
		if s.undo(mark); err != nil || !s.all {
			return err
		}
	}
	return nil
}

func (s *search) record() error {
	solution := make(tree.Value, len(s.vars))
	for i, v := range s.vars {
		if !s.eval(v) {
			return s.skip(s.stuck)
		}
		solution[i] = v.value
	}
	if s.solutions = append(s.solutions, solution); !s.all && len(s.solutions) >= s.limit {
		return errEnough
	}
	return nil
}

// skip gives up on a region. Another may still hold a solution, so a search for some goes on for a while.
func (s *search) skip(why error) error {
	const patience = 4
	if why == nil {
		why = undecidedf("the search cannot go on; this is a bug in coconet")
	}
	_, undecided := errors.AsType[*UndecidedError](why)
	if s.gap, s.gaps = why, s.gaps+1; s.all || !undecided || s.gaps > patience {
		return why
	}
	return nil
}

// openVars picks out the variables that still range over their own domains.
func (s *search) openVars(nodes []*node) []*node {
	var open []*node
	for _, n := range nodes {
		if n.isVar() && !n.known && n.same == nil {
			open = append(open, n)
		}
	}
	return open
}

// volume is the number of ways to give values to vars.
func volume(vars []*node) float64 {
	product := 1.0
	for _, v := range vars {
		product *= v.domain.size()
	}
	return product
}
