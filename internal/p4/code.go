package p4

import "coconet/internal/word"

// Expr is one of the types below.
type Expr interface {
	// Bits is its width, and 0 for a bool.
	Bits() int
}

type (
	// Ref is a field, by its path from a parameter.
	Ref struct {
		Path  string
		Width int
	}
	// Const is written by its Name, if it has one.
	Const struct {
		Value word.Word
		Width int
		Name  string
	}
	// Not negates a bool, or each bit.
	Not struct{ X Expr }
	// Binary has operands of one width, but for ++ and for shifts, whose count has at most 8 bits.
	Binary struct {
		Op   string // && || == != < <= > >= + - * & | ^ << >> ++
		X, Y Expr
	}
	// Slice keeps the bits from Hi down to Lo.
	Slice struct {
		X      Expr
		Hi, Lo int
	}
	// Cast cuts X to Width, or pads it with zeros. A bool becomes one bit only.
	Cast struct {
		X     Expr
		Width int
	}
	// Choice is Then where Cond holds, and Else elsewhere.
	Choice struct{ Cond, Then, Else Expr }
	// IsValid says whether the frame has a header.
	IsValid struct{ Header string }
	// Lookahead is the next bits of the frame, in the parser.
	Lookahead struct{ Width int }
	// ParsedWhole is true unless the parser met an error.
	ParsedWhole struct{}
)

func (e Ref) Bits() int       { return e.Width }
func (e Const) Bits() int     { return e.Width }
func (e Not) Bits() int       { return e.X.Bits() }
func (e Slice) Bits() int     { return e.Hi - e.Lo + 1 }
func (e Cast) Bits() int      { return e.Width }
func (e Choice) Bits() int    { return e.Then.Bits() }
func (IsValid) Bits() int     { return 0 }
func (e Lookahead) Bits() int { return e.Width }
func (ParsedWhole) Bits() int { return 0 }

func (e Binary) Bits() int {
	switch {
	case e.Op == "++":
		return e.X.Bits() + e.Y.Bits()
	case opposites[e.Op] != "":
		return 0
	}
	return e.X.Bits()
}

var opposites = map[string]string{"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}

// Number is a constant without a name.
func Number(n, width int) Const { return Const{Value: word.Of(uint64(n)), Width: width} }

// Negate is the opposite of a condition, as a person would write it.
func Negate(e Expr) Expr {
	switch e := e.(type) {
	case Not:
		return e.X
	case Binary:
		if op := opposites[e.Op]; op != "" {
			return Binary{op, e.X, e.Y}
		}
	}
	return Not{e}
}

// Stmt is one of the types below.
type Stmt interface{ stmt() }

type (
	// Assign writes to a Ref, or to a Slice of one.
	Assign struct{ To, Value Expr }
	// If runs one of two lists.
	If struct {
		Cond       Expr
		Then, Else []Stmt
	}
	// Return leaves the control.
	Return struct{}
	// Exit leaves Ingress or Egress, from any depth.
	Exit struct{}
	// Apply looks a table up, and runs the action that it finds.
	Apply struct{ Table *Table }
	// Call runs a control on records, which are named by their paths.
	Call struct {
		Control *Control
		Args    []string
	}
	// SetValid adds or removes a header. The fields of an added one must then all be written.
	SetValid struct {
		Header string
		Valid  bool
	}
	// Drop marks the packet to be dropped, and goes on. It needs std.
	Drop struct{}
	// Resubmit has the frame parsed again once Ingress ends, with the Kept fields of the metadata.
	Resubmit struct{}
	// Remainder writes X modulo Y. Both have 64 bits, and Y is not zero.
	Remainder struct {
		To   Ref
		X, Y Expr
	}
	// Extract parses a header. VarBits is the 32-bit size of its Varbit field, if it has one.
	Extract struct {
		Header  string
		VarBits Expr
	}
	// Comment is a line of its own, or with Beside, the end of the next statement's first line.
	Comment struct {
		Text   string
		Beside bool
	}
)

func (Assign) stmt()    {}
func (If) stmt()        {}
func (Return) stmt()    {}
func (Exit) stmt()      {}
func (Apply) stmt()     {}
func (Call) stmt()      {}
func (SetValid) stmt()  {}
func (Drop) stmt()      {}
func (Resubmit) stmt()  {}
func (Remainder) stmt() {}
func (Extract) stmt()   {}
func (Comment) stmt()   {}

// Walk visits each statement, and those within it.
func Walk(stmts []Stmt, visit func(Stmt)) {
	for _, s := range stmts {
		visit(s)
		if branch, ok := s.(If); ok {
			Walk(branch.Then, visit)
			Walk(branch.Else, visit)
		}
	}
}
