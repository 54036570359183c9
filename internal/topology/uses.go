package topology

import (
	"context"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/tree"
)

// checkExternals refuses a topology that would not be known before packets come.
func (x *extractor) checkExternals(context.Context) error {
	for _, f := range Uses(x.snapshot) {
		if def := x.snapshot.ExternalDefinition(f); def != nil {
			x.report(diag.Errorf(def.Span, "external-topology", "function %s cannot be external, since the topology depends on it", f.Name).
				Notef("help", "a role that stands for a link uses it; give it rows or an expr, or call it in a switch"))
		}
	}
	return nil
}

// Uses lists the functions on which a snapshot's topology can depend: those that
// say which instances exist, and those of the roles between an output role and its peer.
func Uses(s *config.Snapshot) []*tree.Func {
	level := s.Level()
	var exprs []tree.Expr
	seen := map[*tree.Role]bool{}
	for _, node := range level.Nodes {
		exprs = append(exprs, node.Role.Range)
		for _, port := range node.Ports {
			exprs, seen[port.In] = append(exprs, port.In.Range), true
		}
	}
	var follow func(*tree.Role)
	follow = func(role *tree.Role) {
		if seen[role] {
			return
		}
		exprs, seen[role] = append(exprs, role.Range, role.Guard), true
		tree.WalkStmt(level.Bodies[role].Stmt, func(stmt tree.Stmt) {
			if exprs = append(exprs, tree.ExprsOf(stmt)...); tree.Receiver(stmt) != nil {
				follow(tree.Receiver(stmt))
			}
		})
	}
	for _, node := range level.Nodes {
		for _, port := range node.Ports {
			follow(port.Out)
		}
	}
	return s.Uses(exprs...)
}
