package refine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/ground"
	"coconet/internal/term"
	"coconet/internal/tree"
)

// checkAssumptions settles a level's obligation about its assumptions: those that
// it defines all functions of hold, and the rest leave room for its roles.
func (pr *prover) checkAssumptions() error {
	pr.found = finding{verdict: Proved}
	if err := pr.checkClosed(); err != nil || pr.found.verdict == Refuted {
		return err
	}
	return pr.checkVacuity()
}

func (pr *prover) report(d *diag.Diagnostic) {
	if pr.found.problems = append(pr.found.problems, d); d.Severity == diag.Refuted {
		pr.found.verdict = Refuted
	} else if pr.found.verdict != Refuted {
		pr.found.verdict = Undecided
	}
}

// closedAt lists the assumptions whose functions are all defined at level, and were not before.
func closedAt(design *tree.Design, level *tree.Level) []*tree.Assumption {
	return slices.DeleteFunc(slices.Clone(level.Assumptions), func(a *tree.Assumption) bool {
		return !level.Definitions.Closed(a.Cond) || a.Level < level.Index && design.Levels[level.Index-1].Definitions.Closed(a.Cond)
	})
}

// totality says of each function that level defines by recursion, and that
// earlier proofs took to have a value everywhere, that it does.
func totality(level *tree.Level) []*tree.Assumption {
	var all []*tree.Assumption
	for _, f := range level.Funcs {
		def := level.Definitions[f]
		if def == nil || def.Level != level.Index || f.Level == level.Index {
			continue
		}
		call := &tree.Call{Typed: tree.Typed{At: def.Span, T: f.Result}, Func: f}
		for _, v := range def.Params {
			call.Args = append(call.Args, &tree.Ref{Typed: tree.Typed{At: v.Span, T: v.Type}, Var: v})
		}
		if usesRecursion(level.Definitions, call) {
			all = append(all, &tree.Assumption{
				Comment: f.Name + " has a value everywhere, as the levels above take for granted", Span: def.Span, Level: level.Index,
				Vars: def.Params, Cond: &tree.Binary{Typed: tree.Typed{At: def.Span, T: tree.Bool}, Op: tree.Eq, X: call, Y: call},
			})
		}
	}
	return all
}

func (pr *prover) checkClosed() error {
	closed := closedAt(pr.design, pr.level)
	for _, a := range totality(pr.level) {
		if pr.Defs.Closed(a.Cond) {
			closed = append(closed, a)
			continue
		}
		args := pr.Fresh(a.Vars...)
		_, defined := pr.Call(a.Cond.(*tree.Binary).X.(*tree.Call).Func, args)
		if model, err := pr.solver.Try(ground.Goal{Name: "an undefined call", Fact: pr.M.Not(defined)}, ground.Effort{Depth: 4 * proofDepth, Rounds: proofRounds}); err != nil {
			return err
		} else if model != nil {
			d := pr.ob.undecided("partial-function", "could not show that %s", a.Comment)
			d.Span = a.Span
			pr.report(d.Notef("help", "declare the function at the level that defines it"))
		}
	}
	if len(closed) == 0 {
		return nil
	}
	// With no function open they are data, so they go to the checker for configurations.
	level := &tree.Level{Funcs: pr.level.Funcs, Definitions: pr.Defs, Assumptions: closed}
	snapshot, err := config.New(&tree.Design{Levels: []*tree.Level{level}, Pkt: pr.design.Pkt}, 0, nil)
	if err != nil {
		return err
	}
	report, err := snapshot.Validate(pr.ctx, config.Options{})
	if err != nil {
		return err
	}
	for _, d := range report.Diagnostics() {
		pr.report(d)
	}
	return nil
}

// vacuityEffort is modest, since finding no model costs only a warning.
var vacuityEffort = ground.Effort{Rounds: 50, Exact: 10}

// ownRoles are those that a level introduces or refines.
func ownRoles(level *tree.Level) []*tree.Role { return slices.Concat(level.New, level.Refined) }

func (pr *prover) checkVacuity() error {
	roles := ownRoles(pr.level)
	// One model that has all the roles is the usual case.
	possible, err := pr.possible(pr.ctx, pr.solver, roles...)
	if possible && err == nil || ignoreNoModel(err) != nil {
		return err
	}
	for _, role := range slices.Concat([]*tree.Role{nil}, roles) {
		some, what := []*tree.Role{}, "a contradiction among the assumptions"
		if role != nil {
			some, what = append(some, role), "that "+role.Name+" has no instance"
		}
		possible, err := pr.possible(pr.ctx, pr.solver, some...)
		switch open, gaveUp := errors.AsType[*ground.NoModelError](err); {
		case gaveUp:
			if a := pr.sources[open.Stubborn]; a != nil {
				what += fmt.Sprintf("; no small configuration was found that meets the one at %s", a.Span)
			}
			pr.found.doubts = append(pr.found.doubts, what)
			if role == nil {
				return nil
			}
		case err != nil:
			return err
		case !possible:
			blamed, err := pr.blame(some)
			if err != nil {
				return err
			}
			if pr.report(vacuous(role, blamed)); role == nil {
				pr.found.contradictory = true
				return nil
			}
		}
	}
	return nil
}

// possible reports whether some configuration gives each role an instance that can be sent a packet.
func (t *theory) possible(ctx context.Context, solver *ground.Solver, roles ...*tree.Role) (bool, error) {
	var conds []*term.Term
	for _, role := range roles {
		conds = append(conds, t.admits(role, state{keys: t.Fresh(role.Keys...), carried: t.Fresh(t.design.Pkt)}))
	}
	fact := t.M.And(conds...)
	if len(t.sources) == 0 && fact == t.M.True {
		return true, nil
	}
	model, err := solver.Decide(ground.Goal{Name: "a configuration", Fact: fact}, vacuityEffort, func(model *ground.Model) bool {
		ok, _ := meetsAssumptions(ctx, t.design, t.level, t.configuration(model)) // if it fails, the solver checks
		return ok
	})
	return model != nil, err
}

// blame shrinks the assumptions that a proof of impossibility used, until each is needed.
func (pr *prover) blame(roles []*tree.Role) ([]*tree.Assumption, error) {
	blamed := pr.used()
	for i := len(blamed) - 1; i >= 0; i-- {
		rest := slices.Delete(slices.Clone(blamed), i, i+1)
		t := newTheory(pr.design, pr.level, rest)
		solver := pr.solver.Fresh(t.M, t.axioms)
		possible, err := t.possible(pr.ctx, solver, roles...)
		solver.Close()
		if ignoreNoModel(err) != nil {
			return nil, err
		}
		if !possible && err == nil {
			blamed = rest
		}
	}
	return blamed, nil
}

// used lists the assumptions that the solver has been given instances of.
func (pr *prover) used() []*tree.Assumption {
	var used []*tree.Assumption
	for _, a := range pr.axioms {
		if pr.sources[a] != nil && pr.solver.Used(a) {
			used = append(used, pr.sources[a])
		}
	}
	return used
}

// vacuous reports a role with no instance, or for a nil role a contradiction.
func vacuous(role *tree.Role, blamed []*tree.Assumption) *diag.Diagnostic {
	d := &diag.Diagnostic{Severity: diag.Refuted, Code: "contradiction", Message: "no configuration meets these assumptions, so they would prove anything"}
	if role != nil {
		d.Span, d.Code = role.Span, "no-instance"
		d.Message = "no configuration gives " + role.Name + " an instance that can be sent a packet, so a proof about it says nothing"
	} else if len(blamed) > 0 {
		d.Span = blamed[len(blamed)-1].Span
	}
	for _, a := range blamed {
		d.Notef("blame", "%s: %s", a.Span, strings.TrimSpace(a.Span.Line()))
	}
	return d
}
