package controller

import (
	"errors"
	"slices"

	"coconet/internal/app"
	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/notation"
	"coconet/internal/tree"
)

// reviewPremises warns of each `assume all(...)` that is about the configuration alone, and is false of
// the one that the term starts from. The proof has trusted it, and no handler can judge it. It is no
// reason to refuse, since a standby must take over, and the program's pushes are checked as all are.
func (t *term) reviewPremises() {
	for _, h := range t.App.Handlers {
		app.WalkStmt(h.Body, func(s tree.Stmt) {
			check, ok := s.(*app.Check)
			if !ok || !check.Assume || !check.Ghost {
				return
			}
			if where, fails := t.counterexample(t.now.Load().snapshot, check.Cond); fails {
				t.Log.Warn("the configuration is not as the program assumes, so its pushes may be rejected", "at", s.Span().String(), "for", where)
			}
		})
	}
}

// counterexample gives values for which cond is false. It finds none unless the configuration settles cond.
func (t *term) counterexample(s *config.Snapshot, cond tree.Expr) (where string, fails bool) {
	all, ok := cond.(*tree.Quantifier)
	if !ok || !all.All {
		return "", false
	}
	settled, helpers := true, tree.Definitions{}
	within := func(body tree.Expr, vars []*tree.Var) {
		tree.WalkExpr(body, func(e tree.Expr) {
			_, quantifies := e.(*tree.Quantifier)
			ref, reads := e.(*tree.Ref)
			settled = settled && !quantifies && (!reads || slices.Contains(vars, ref.Var))
		})
	}
	within(all.Body, all.Vars)
	for _, f := range t.App.Definitions.Uses(all.Body) {
		if slices.Contains(s.Level().Funcs, f) {
			continue
		} else if helpers[f] = t.App.Definitions[f]; helpers[f] == nil {
			return "", false
		}
		within(helpers[f].Body, helpers[f].Params)
	}
	if !settled {
		return "", false
	}
	s, err := s.With(helpers)
	var found []tree.Value
	if err == nil {
		found, err = s.Solve(t.ctx, all.Vars, &tree.Unary{Typed: all.Typed, Op: tree.Not, X: all.Body}, nil)
	}
	if d, ok := errors.AsType[*diag.Diagnostic](err); ok && d.Code == "too-many-solutions" {
		return "very many values", true
	} else if err != nil || len(found) == 0 {
		return "", false
	}
	return notation.Bindings(all.Vars, found[0]), true
}
