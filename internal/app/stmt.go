package app

import "coconet/internal/tree"

// A handler is made of tree.Seq, tree.If, tree.Let, tree.Assign (to a local) and the statements here.
//
// What a handler evaluates is finite: each variable that a Choose, a For or a
// tree.Quantifier binds has a guard, as Guard defines it. Ghost statements and
// loop invariants are exempt.
type (
	// Write sets State at Args to Value: `insert`, `remove` and `:=`. A nil
	// argument is `*`, and then Value is a zero Const and State is not Owned.
	Write struct {
		tree.Placed
		State *State
		Args  []tree.Expr
		Value tree.Expr
	}
	// Forward has Switch send Packet, as if it had come in by In, to Out, which may be Drop or Flood.
	Forward struct {
		tree.Placed
		Switch, Packet, In, Out tree.Expr
	}
	// Install adds a rule, in place of any with the same Match and Priority.
	Install struct {
		tree.Placed
		Switch, Priority, Out tree.Expr
		Match                 Match
	}
	// Uninstall removes the rule that has just this Match and Priority.
	Uninstall struct {
		tree.Placed
		Switch, Priority tree.Expr
		Match            Match
	}
	// SendBarrier asks Switch to finish its earlier changes before any later one, and then to reply.
	SendBarrier struct {
		tree.Placed
		Switch, ID tree.Expr
	}
	// Choose is `if some`: Then runs for any one value of Vars that meets Cond, and Else, which may be nil, if none does.
	Choose struct {
		tree.Placed
		Vars       []*tree.Var
		Cond       tree.Expr
		Then, Else tree.Stmt
	}
	// For runs Body once for each value of Vars that met Cond when the loop began, in rising order.
	For struct {
		tree.Placed
		Vars       []*tree.Var
		Cond       tree.Expr
		Done       *tree.Func  // over Vars: the values that Body has run for
		Invariants []tree.Expr // Vars are not in their scope
		Body       tree.Stmt
	}
	// While runs Body as long as Cond holds.
	While struct {
		tree.Placed
		Cond       tree.Expr
		Invariants []tree.Expr
		Body       tree.Stmt
	}
	// Check is `assert` or `assume`. A Ghost one reads the network, or has a variable without a guard: only a proof can judge it.
	Check struct {
		tree.Placed
		Cond          tree.Expr
		Assume, Ghost bool
	}
)

// Match is the pattern of a rule. Nil is a wildcard.
type Match struct {
	In     tree.Expr
	Fields []tree.Expr // one for each leaf of Packet
}

// WalkStmt calls visit on s and on every statement inside it, parents first. A nil s is skipped.
func WalkStmt(s tree.Stmt, visit func(tree.Stmt)) {
	if s == nil {
		return
	}
	visit(s)
	var parts []tree.Stmt
	switch s := s.(type) {
	case *tree.Seq:
		parts = s.Stmts
	case *tree.If:
		parts = []tree.Stmt{s.Then, s.Else}
	case *Choose:
		parts = []tree.Stmt{s.Then, s.Else}
	case *For:
		parts = []tree.Stmt{s.Body}
	case *While:
		parts = []tree.Stmt{s.Body}
	}
	for _, part := range parts {
		WalkStmt(part, visit)
	}
}

// Exprs lists the expressions that stand in s itself, and not in a statement inside it. Wildcards are nil.
func Exprs(s tree.Stmt) []tree.Expr {
	switch s := s.(type) {
	case *tree.If:
		return []tree.Expr{s.Cond}
	case *tree.Let:
		return []tree.Expr{s.Value}
	case *tree.Assign:
		return []tree.Expr{s.Target, s.Value}
	case *Write:
		return append([]tree.Expr{s.Value}, s.Args...)
	case *Forward:
		return []tree.Expr{s.Switch, s.Packet, s.In, s.Out}
	case *Install:
		return append([]tree.Expr{s.Switch, s.Priority, s.Out, s.Match.In}, s.Match.Fields...)
	case *Uninstall:
		return append([]tree.Expr{s.Switch, s.Priority, s.Match.In}, s.Match.Fields...)
	case *SendBarrier:
		return []tree.Expr{s.Switch, s.ID}
	case *Choose:
		return []tree.Expr{s.Cond}
	case *For:
		return append([]tree.Expr{s.Cond}, s.Invariants...)
	case *While:
		return append([]tree.Expr{s.Cond}, s.Invariants...)
	case *Check:
		return []tree.Expr{s.Cond}
	}
	return nil
}
