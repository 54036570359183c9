package refine

import (
	"slices"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/ground"
	"coconet/internal/tree"
)

// checkAssumptions settles a level's obligation about its assumptions: those that
// it defines all functions of hold, and the rest leave room for its roles.
func (pr *prover) checkAssumptions() error {
	pr.found = finding{verdict: Proved}
	if err := pr.checkClosed(); err != nil || pr.found.verdict == Refuted {
		return err
	}
	pr.found.used = pr.used() // the search for a configuration, which follows, proves nothing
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
