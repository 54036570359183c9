package config

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"coconet/internal/diag"
	"coconet/internal/notation"
	"coconet/internal/query"
	"coconet/internal/tree"
)

// Options tune validation. The zero value is usable.
type Options struct {
	SkipClosed bool // leave out the assumptions that use only what the level itself defines
	Witnesses  int  // the most to find for one assumption; 3 if zero
}

// Validate checks the assumptions in force, for all values of their variables.
// A broken assumption is part of the report. The error is for a configuration
// that leaves a needed function open or partial, and for a failed environment.
func (s *Snapshot) Validate(ctx context.Context, o Options) (*Report, error) {
	if err := s.missing().Err(); err != nil {
		return nil, err
	}
	if err := s.checkTotal(ctx, s.configured()); err != nil {
		return nil, err
	}
	return s.judge(ctx, runtime.GOMAXPROCS(0), func(i int) finder {
		if o.SkipClosed && s.level.Definitions.Closed(s.level.Assumptions[i].Cond) {
			return nil
		}
		return s.engine.Some
	}, cmp.Or(o.Witnesses, fewWitnesses))
}

const fewWitnesses = 3

// finder looks for up to n solutions of a query.
type finder func(ctx context.Context, q query.Query, n int) ([]tree.Value, error)

// judge checks each assumption with the finder that is given for its position, and skips it if that is nil.
func (s *Snapshot) judge(ctx context.Context, parallel int, finderFor func(int) finder, n int) (*Report, error) {
	all := s.level.Assumptions
	witnesses, errs, due := make([][]Witness, len(all)), make([]error, len(all)), make([]bool, len(all))
	external := s.obligations().all
	var workers errgroup.Group
	workers.SetLimit(parallel)
	for i, a := range all {
		find := finderFor(i)
		if due[i] = find != nil && !external[a]; !due[i] {
			continue
		}
		if parallel == 1 {
			witnesses[i], errs[i] = s.check(ctx, a, find, n)
			continue
		}
		workers.Go(func() error {
			witnesses[i], errs[i] = s.check(ctx, a, find, n)
			return ctx.Err()
		})
	}
	if err := cmp.Or(workers.Wait(), ctx.Err()); err != nil {
		return nil, err
	}
	report, held := &Report{}, make([]bool, len(all))
	if known := s.held.Load(); known != nil {
		copy(held, *known)
	}
	for i, a := range all {
		switch limit, undecided := errors.AsType[*query.UndecidedError](errs[i]); {
		case external[a]:
			report.External++
		case !due[i]:
			report.Skipped++
		case undecided:
			report.Undecided = append(report.Undecided, Undecided{a, limit.Reason})
		case errs[i] != nil:
			return nil, errs[i]
		case len(witnesses[i]) > 0:
			report.Violated = append(report.Violated, Violation{a, witnesses[i]})
		default:
			report.Held++
			held[i] = true
		}
	}
	if err := s.judgeContracts(ctx, report); err != nil {
		return nil, err
	}
	s.held.Store(&held)
	return report, nil
}

// check finds up to n ways to break an assumption, and replays each to collect the rows that it reads.
func (s *Snapshot) check(ctx context.Context, a *tree.Assumption, find finder, n int) ([]Witness, error) {
	found, err := find(ctx, query.Query{Vars: a.Vars, Expr: a.Cond, Want: query.NotTrue}, n)
	var witnesses []Witness
	for _, values := range found {
		v, reads, err := s.engine.Explain(a.Cond, a.Vars, values)
		w := Witness{Values: values, Reads: reads}
		if e, undefined := errors.AsType[*query.UndefinedError](err); undefined {
			w.Undefined = fmt.Sprintf("%s, at %s", e.Reason, e.At)
		} else if err != nil {
			return nil, err
		} else if !v[0].IsZero() {
			return nil, &query.UndecidedError{Reason: "the search and the evaluator disagree at " + notation.Bindings(a.Vars, values) + "; this is a bug in coconet"}
		}
		witnesses = append(witnesses, w)
	}
	return witnesses, err
}

// missing reports each open function that an assumption, role or node uses, in the order of declaration.
func (s *Snapshot) missing() diag.List {
	users := map[*tree.Func]string{}
	note := func(user func() string, exprs ...tree.Expr) {
		for _, f := range s.engine.Reach(query.Calls(exprs...)...) {
			if s.all[f] == nil && !s.External(f) && users[f] == "" {
				users[f] = user()
			}
		}
	}
	for _, role := range s.level.Roles {
		exprs := []tree.Expr{role.Range, role.Guard}
		if body := s.level.Bodies[role]; body != nil {
			tree.WalkStmt(body.Stmt, func(stmt tree.Stmt) { exprs = append(exprs, tree.ExprsOf(stmt)...) })
		}
		note(func() string { return "role " + role.Name }, exprs...)
	}
	for _, node := range s.level.Nodes {
		note(func() string { return "node " + node.Role.Name }, node.Role.Range)
	}
	for _, a := range s.level.Assumptions {
		note(func() string { return "the assumption at " + a.Span.String() }, a.Cond)
	}
	if s.level == s.design.Last() {
		for _, q := range s.design.Queries {
			note(func() string { return "query " + q.Name }, q.When)
		}
	}
	var list diag.List
	for _, f := range s.design.Last().Funcs {
		if user := users[f]; user != "" {
			list = append(list, query.Missing(f).Notef("used by", "%s", user).Notef("help", "%s", s.howToDefine(f)))
		}
	}
	return list
}

// howToDefine looks for a misspelling of f, which the configuration took for a helper of its own.
func (s *Snapshot) howToDefine(f *tree.Func) string {
	for _, helper := range s.configured() {
		if _, near := diag.Suggest(helper.Name, []string{f.Name}); near && helper.Level == tree.ConfigLevel {
			return fmt.Sprintf("%s defines `%s`, which the design does not declare; did you mean `%s`?", s.own[helper].Span, helper.Name, f.Name)
		}
	}
	return "define it in a configuration file"
}

// checkTotal makes sure that each function which the configuration gives the
// design has a value at all arguments, since the proofs take that for granted.
// A helper need only have one where it is called.
func (s *Snapshot) checkTotal(ctx context.Context, funcs []*tree.Func) error {
	var faults diag.List
	for _, f := range funcs {
		if s.own[f] == nil || s.own[f].Body == nil {
			continue
		}
		used := s.engine.Reach(f)
		recursive := slices.ContainsFunc(used, func(g *tree.Func) bool { return s.all[g] != nil && s.all[g].Recursive })
		// If it uses an open function then nothing uses it, or that would have been reported.
		open := slices.ContainsFunc(used, func(g *tree.Func) bool { return s.all[g] == nil && !s.External(g) })
		if f.Level == tree.ConfigLevel || !recursive || open {
			continue
		}
		fault, err := s.partial(ctx, f)
		if e, ok := errors.AsType[*query.UndecidedError](err); ok {
			fault = diag.Errorf(s.own[f].Span, "undecided-function", "cannot tell whether function %s has a value for all arguments", f.Name).
				Notef("reason", "%s", e.Reason)
			fault.Severity = diag.Undecided
		} else if err != nil {
			return err
		}
		if fault != nil {
			faults = append(faults, fault)
		}
	}
	return faults.Err()
}

// partial describes arguments at which f has no value, and is nil if there are none.
func (s *Snapshot) partial(ctx context.Context, f *tree.Func) (*diag.Diagnostic, error) {
	def, used := s.own[f], s.engine.Reach(f)
	if i := slices.IndexFunc(used, s.External); i >= 0 {
		return nil, &query.UndecidedError{Reason: "it uses both recursion and external function " + used[i].Name}
	}
	found, err := s.engine.Some(ctx, query.Query{Vars: def.Params, Expr: query.CallAtParams(f, def), Want: query.Undefined}, 1)
	if len(found) == 0 {
		return nil, err
	}
	fault := diag.Errorf(def.Span, "partial-function", "%s(%s) has no value", f.Name, notation.Bindings(def.Params, found[0]))
	_, err = s.engine.Call(f, found[0])
	if e, ok := errors.AsType[*query.UndefinedError](err); ok {
		fault.Notef("because", "%s, at %s", e.Reason, e.At)
	}
	return fault.Notef("help", "a configured function must have a value for all arguments, even those that never occur"), nil
}
