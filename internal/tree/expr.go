package tree

import "coconet/internal/diag"

// Var is a parameter, key, local or bound variable. Its identity is its address.
type Var struct {
	Name string
	Type *Type
	Span diag.Span
}

// Expr is a typed expression. Sugar is gone: `in` is a mask or two
// comparisons, `a => b` is `not a or b`, and `any`, `all` and comprehensions
// are unrolled.
//
// Evaluation runs left to right. Logic and Case evaluate only what they need,
// and all else evaluates every operand. That matters only for undefined calls:
// an expression is undefined if a part that it evaluates is.
type Expr interface {
	Span() diag.Span
	Type() *Type
}

// Typed is the part that all expressions share.
type Typed struct {
	At diag.Span
	T  *Type
}

func (t *Typed) Span() diag.Span { return t.At }
func (t *Typed) Type() *Type     { return t.T }

// Op is a unary or binary operator.
type Op uint8

const (
	Not    Op = iota // bool
	BitNot           // uint
	Eq               // any two values of one type
	Ne
	Lt // two uints of one width, from here to BitXor
	Le
	Gt
	Ge
	Add
	Sub
	Mul
	Mod // x % 0 is x
	BitAnd
	BitOr
	BitXor
	Shl // the count has any width, and a count past the value's width gives 0
	Shr
	Concat // the left operand becomes the high bits
	And    // in Logic only
	Or     // in Logic only
)

type (
	// Const is a literal of any type.
	Const struct {
		Typed
		Value Value
	}
	// Ref reads a variable. `pkt` is Design.Pkt.
	Ref struct {
		Typed
		Var *Var
	}
	// Field is X.name, where Index counts X's fields.
	Field struct {
		Typed
		X     Expr
		Index int
	}
	// Index is select!(X, At). An index past the end gives zeros.
	Index struct {
		Typed
		X, Index Expr
	}
	// Slice is X[Hi:Lo], both ends included.
	Slice struct {
		Typed
		X      Expr
		Hi, Lo int
	}
	// Call applies a function.
	Call struct {
		Typed
		Func *Func
		Args []Expr
	}
	// Unary is Not or BitNot.
	Unary struct {
		Typed
		Op Op
		X  Expr
	}
	// Binary wraps on overflow, unless Checked: then an Add, Sub, Mul or Shl
	// whose true result does not fit is undefined. Those operators are Checked
	// in the body of a recursive function, and nowhere else.
	Binary struct {
		Typed
		Op      Op
		X, Y    Expr
		Checked bool
	}
	// Logic is a whole chain of And or of Or, so that a long one is not deep.
	Logic struct {
		Typed
		Op   Op
		Args []Expr
	}
	// Case is the value of the first arm whose condition holds.
	Case struct {
		Typed
		Arms    []Arm
		Default Expr
	}
	// Composite is a struct or array literal, with its parts in the type's order.
	Composite struct {
		Typed
		Parts []Expr
	}
	// Quantifier is `all` or `any` over every value of Vars. Only controller programs have it.
	Quantifier struct {
		Typed
		All  bool
		Vars []*Var
		Body Expr
	}
)

// Arm is one line of a Case.
type Arm struct{ Cond, Value Expr }

// WalkExpr calls visit on e and on all that is inside it, parents first. A nil e is skipped.
func WalkExpr(e Expr, visit func(Expr)) {
	if e == nil {
		return
	}
	visit(e)
	var parts []Expr
	switch e := e.(type) {
	case *Field:
		WalkExpr(e.X, visit)
	case *Slice:
		WalkExpr(e.X, visit)
	case *Unary:
		WalkExpr(e.X, visit)
	case *Quantifier:
		WalkExpr(e.Body, visit)
	case *Index:
		parts = []Expr{e.X, e.Index}
	case *Binary:
		parts = []Expr{e.X, e.Y}
	case *Call:
		parts = e.Args
	case *Logic:
		parts = e.Args
	case *Composite:
		parts = e.Parts
	case *Case:
		for _, arm := range e.Arms {
			WalkExpr(arm.Cond, visit)
			WalkExpr(arm.Value, visit)
		}
		WalkExpr(e.Default, visit)
	}
	for _, part := range parts {
		WalkExpr(part, visit)
	}
}
