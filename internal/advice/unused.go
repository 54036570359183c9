package advice

import (
	"regexp"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/tree"
)

// expressions is all that the design evaluates outside its functions.
func expressions(design *tree.Design) (all []tree.Expr) {
	last := design.Last()
	for _, role := range last.Roles {
		all = append(all, role.Range, role.Guard)
	}
	for _, node := range last.Nodes {
		all = append(all, node.Role.Range, node.Role.Guard)
	}
	for _, level := range design.Levels {
		for _, role := range slices.Concat(level.New, level.Refined) {
			body := level.Bodies[role]
			all = append(append(all, body.Invariants...), body.Decreases...)
			tree.WalkStmt(body.Stmt, func(s tree.Stmt) { all = append(all, tree.ExprsOf(s)...) })
		}
	}
	for _, assumption := range last.Assumptions {
		all = append(all, assumption.Cond)
	}
	for _, p := range design.Properties {
		all = slices.Concat(all, []tree.Expr{p.When}, p.From.Keys, p.To.Keys, p.Via.Keys)
	}
	for _, q := range design.Queries {
		all = append(all, q.When)
	}
	return all
}

func (a *adviser) unusedFunctions() {
	last, roots := a.Design.Last(), expressions(a.Design)
	unused := func() []*tree.Func {
		uses := last.Definitions.Uses
		if a.Config != nil {
			uses = a.Config.Uses
		}
		used := map[*tree.Func]bool{}
		for _, f := range uses(roots...) {
			used[f] = true
		}
		return slices.DeleteFunc(slices.Clone(last.Funcs), func(f *tree.Func) bool { return used[f] })
	}
	suspects := unused()
	if len(suspects) == 0 {
		return
	}
	folded := foldedCalls(a.Design, roots)
	for _, f := range suspects {
		if folded[f.Name] || a.silence.covers(f.Span, unusedFunction) {
			roots = append(roots, &tree.Call{Func: f})
		}
	}
	for _, f := range unused() {
		a.warn(f.Span, unusedFunction, "no role, assumption, property or query uses function %s", f.Name).
			Notef("help", "remove it, or if only configurations call it, mark it `// %s %s`", marker, unusedFunction)
	}
}

// callText passes over comments and strings, and finds names that stand before a parenthesis.
var callText = regexp.MustCompile(`//.*|"[^"\n]*"|(?s:\(\*.*?\*\))|(\bfunction\s+)?(\w+)\s*\((\*(?s:.*?)\*\))?`)

// foldedCalls names the functions that the text calls where the tree does not:
// the checker has turned a call in a bound, a slice or an index into its value.
func foldedCalls(design *tree.Design, roots []tree.Expr) map[string]bool {
	kept := map[diag.Span]bool{}
	note := func(e tree.Expr) {
		if call, ok := e.(*tree.Call); ok {
			kept[diag.Span{File: call.At.File, Start: call.At.Start}] = true
		}
	}
	for _, e := range roots {
		tree.WalkExpr(e, note)
	}
	for _, def := range design.Last().Definitions {
		tree.WalkExpr(def.Body, note)
	}
	folded := map[string]bool{}
	for _, file := range design.Files {
		for _, m := range callText.FindAllStringSubmatchIndex(file.Text, -1) {
			if declared, start, end := m[2] >= 0, m[4], m[5]; start >= 0 && !declared && !kept[diag.Span{File: file, Start: int32(start)}] {
				folded[file.Text[start:end]] = true
			}
		}
	}
	return folded
}

// unusedRoles counts as used the senders of the top level, the roles that a
// property or a node names, and all that those send to at any level.
func (a *adviser) unusedRoles() {
	receivers := map[*tree.Role][]*tree.Role{}
	for _, level := range a.Design.Levels {
		for _, role := range slices.Concat(level.New, level.Refined) {
			tree.WalkStmt(level.Bodies[role].Stmt, func(s tree.Stmt) {
				if to := tree.Receiver(s); to != nil {
					receivers[role] = append(receivers[role], to)
				}
			})
		}
	}
	used := map[*tree.Role]bool{}
	var use func(...*tree.Role)
	use = func(roles ...*tree.Role) {
		for _, role := range roles {
			if !used[role] {
				used[role] = true
				use(receivers[role]...)
			}
		}
	}
	last := a.Design.Last()
	for _, role := range last.Roles {
		if role.Level == 0 && len(receivers[role]) > 0 || a.silence.covers(role.Span, unusedRole) {
			use(role)
		}
	}
	for _, p := range a.Design.Properties {
		use(p.From.Role, p.To.Role, p.Via.Role)
	}
	for _, node := range last.Nodes {
		use(node.Role)
		for _, port := range node.Ports {
			use(port.In, port.Out)
		}
	}
	for _, role := range last.Roles {
		if !used[role] {
			a.warn(role.Span, unusedRole, "no packet is sent to role %s, and no node or property names it", role.Name).
				Notef("help", "send to it, put it on a port, or remove it")
		}
	}
}
