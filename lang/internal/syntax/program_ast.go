package syntax

import "coconet/internal/diag"

// A controller program has Import, Typedef and Function, and these declarations.
type (
	// State is a relation, or with a Result a variable.
	State struct {
		Node
		Name   *Name
		Params []Variable
		Result *Type
	}
	// Init is `init Body`.
	Init struct {
		Node
		Body *Block
	}
	// Handler is `on Event(Params) Body`, or `on Event(Device[Keys], Params) Body`.
	Handler struct {
		Node
		Head         Node // up to the body
		Event        *Name
		Device       *Name
		Keys, Params []Variable
		Body         *Block
	}
	// Claim is a named condition.
	Claim struct {
		Node
		Kind string // "topology", "invariant", "transition" or "property"
		Name *Name
		Vars []Variable
		Cond Expr
	}
	// Use takes topology invariants from the library.
	Use struct {
		Node
		Names []*Name
	}
	// Strengthen is `strengthen Depth`.
	Strengthen struct {
		Node
		Depth diag.Span
	}
	// Own names functions of the design.
	Own struct {
		Node
		Names []*Name
	}
	// Network is a concrete topology. Its parts are Switches, Host, Cable and Function.
	Network struct {
		Node
		Name  *Name
		Parts []Decl
	}
	// Switches is `switch Members`.
	Switches struct {
		Node
		Members []Element
	}
	// Host is `host Name = Address at End`.
	Host struct {
		Node
		Name    *Name
		Address Expr
		End     End
	}
	// Cable is `cable A, B`.
	Cable struct {
		Node
		Unreliable bool
		A, B       End
	}
)

// End is Switch[Port].
type End struct {
	Node
	Switch *Name
	Port   Expr
}

// A handler has Block, Seq, If, Let, Assume and Assign, whose Target may be a Call, and these statements.
type (
	// Assert is `assert Cond`.
	Assert struct {
		Node
		Cond Expr
	}
	// Choose is `if some Selection then Then else Else`.
	Choose struct {
		Node
		Selection  *Selection
		Then, Else Stmt
	}
	// Loop is `for Selection` or `while Cond`, and then `invariant ... do Body`.
	Loop struct {
		Node
		Selection  *Selection
		Cond       Expr
		Invariants []Expr
		Body       Stmt
	}
	// Change is `insert State(Args)` or `remove State(Args)`. An argument may be a Wildcard.
	Change struct {
		Node
		Insert bool
		State  *Name
		Args   []Expr
	}
	// Forward is `forward Packet at Switch from In to Out`, or with no Out `flood`.
	Forward struct {
		Node
		Packet, Switch, In, Out Expr
	}
	// Rule is `install at Switch Match to Out priority Priority`, or with no Out `remove ...`.
	Rule struct {
		Node
		Match                 Match
		Switch, Out, Priority Expr
	}
	// Barrier is `barrier ID at Switch`.
	Barrier struct {
		Node
		ID, Switch Expr
	}
)

// Selection is (Vars | Cond).
type Selection struct {
	Node
	Vars []Variable
	Cond Expr
}

// Match is {Tests}.
type Match struct {
	Node
	Tests []Test
}

// Test is `Field = Value`.
type Test struct{ Field, Value Expr }

// The expressions of programs alone.
type (
	// Quantifier is all(Vars: Body) or any(Vars: Body).
	Quantifier struct {
		Node
		All  bool
		Vars []Variable
		Body Expr
	}
	// Wildcard is `*`, in a Change.
	Wildcard struct{ Node }
)
