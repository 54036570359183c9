package tree

import "coconet/internal/diag"

// Stmt is a statement of a role. It runs on one copy of the packet and its
// locals, and that copy goes on to the next statement, is sent, or is dropped.
// A copy that reaches the end of its role is dropped. An undefined call in a
// statement is a fault of the design.
type Stmt interface{ Span() diag.Span }

// Placed is the part that all statements share.
type Placed struct{ At diag.Span }

func (p *Placed) Span() diag.Span { return p.At }

type (
	// Seq runs its statements in order. It may be empty.
	Seq struct {
		Placed
		Stmts []Stmt
	}
	// Par gives each branch a copy of its own. Every copy that comes out of a
	// branch goes on to the statement after the Par.
	Par struct {
		Placed
		Branches []Stmt
	}
	// If has a nil Else when none is written.
	If struct {
		Placed
		Cond       Expr
		Then, Else Stmt
	}
	// Filter drops the copy unless Cond holds.
	Filter struct {
		Placed
		Cond Expr
	}
	// Let declares a local, which lives to the end of its block.
	Let struct {
		Placed
		Var   *Var
		Value Expr
	}
	// Assign writes to a target: a Ref to pkt or to a local, inside any Field
	// nodes and Index nodes whose index is a Const within range, and at most one
	// Slice, outermost.
	Assign struct {
		Placed
		Target, Value Expr
	}
	// Havoc writes any value to a target, as Assign defines one.
	Havoc struct {
		Placed
		Target Expr
	}
	// Assume rules out the choices under which Cond fails. That is not a drop:
	// a run in which any copy fails an Assume has no outcome at all.
	Assume struct {
		Placed
		Cond Expr
	}
	// Send ends the copy's branch. Keys has one expression for each key of To.
	Send struct {
		Placed
		To   *Role
		Keys []Expr
	}
	// SendAny is ?send: it chooses an instance of To that exists and meets Cond,
	// in which Keys stand for `.key`. With no such instance it is a failed Assume.
	SendAny struct {
		Placed
		To   *Role
		Keys []*Var
		Cond Expr
	}
	// Fork runs Body on a copy for each value of Vars that meets Cond, and ends
	// the branch: a copy that comes out of Body is dropped.
	Fork struct {
		Placed
		Vars []*Var
		Cond Expr
		Body Stmt
	}
)

// WalkStmt calls visit on s and on every statement inside it, parents first. A nil s is skipped.
func WalkStmt(s Stmt, visit func(Stmt)) {
	if s == nil {
		return
	}
	visit(s)
	var parts []Stmt
	switch s := s.(type) {
	case *Seq:
		parts = s.Stmts
	case *Par:
		parts = s.Branches
	case *If:
		parts = []Stmt{s.Then, s.Else}
	case *Fork:
		parts = []Stmt{s.Body}
	}
	for _, part := range parts {
		WalkStmt(part, visit)
	}
}

// ExprsOf lists the expressions that stand directly in s, targets included.
func ExprsOf(s Stmt) []Expr {
	switch s := s.(type) {
	case *If:
		return []Expr{s.Cond}
	case *Filter:
		return []Expr{s.Cond}
	case *Let:
		return []Expr{s.Value}
	case *Assign:
		return []Expr{s.Target, s.Value}
	case *Havoc:
		return []Expr{s.Target}
	case *Assume:
		return []Expr{s.Cond}
	case *Send:
		return s.Keys
	case *SendAny:
		return []Expr{s.Cond}
	case *Fork:
		return []Expr{s.Cond}
	}
	return nil
}

// Receiver is the role that s sends to, and nil if s is not a Send or a SendAny.
func Receiver(s Stmt) *Role {
	switch s := s.(type) {
	case *Send:
		return s.To
	case *SendAny:
		return s.To
	}
	return nil
}
