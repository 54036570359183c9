// Package syntax turns the text of one file into a tree of what was written:
// sugar, brackets and comments are kept, and no name is resolved.
package syntax

import "coconet/internal/diag"

// MaxDepth bounds the nesting of brackets, statements and operators, so that
// every later pass may recurse.
const MaxDepth = 500

// File is a parsed file.
type File struct {
	Source   *diag.File
	Decls    []Decl
	Comments []diag.Span // in order, with their delimiters
}

// Node is the part that everything in the tree shares.
type Node struct{ At diag.Span }

// Span is all the text of the node.
func (n Node) Span() diag.Span { return n.At }

// Text is the node as written.
func (n Node) Text() string { return n.At.Text() }

// Name is an identifier. As an expression it is a variable.
type Name struct{ Node }

// Variable is a name with its type, or a field of a struct type.
type Variable struct {
	Type *Type
	Name *Name
}

// Type has Name, Width, Elem and Len, or Fields. With none of them it is bool.
type Type struct {
	Node
	Name   *Name
	Width  *Literal
	Elem   *Type
	Len    *Literal
	Fields []Variable
}

// Decl is one of the declarations below. In all nodes, a part that was left out is nil.
type Decl interface{ Span() diag.Span }

type (
	// Import is import "Path".
	Import struct {
		Node
		Path string
	}
	// Refine is a refine block.
	Refine struct {
		Node
		Head  diag.Span // up to the opening brace
		Roles []*Name
		Decls []Decl
	}
	// Typedef names a type.
	Typedef struct {
		Node
		Type *Type
		Name *Name
	}
	// Function declares a function, and defines it if there is a Body.
	Function struct {
		Node
		Name         *Name
		Params       []Variable
		Result       *Type
		Domain, Body Expr
		Calls        []*Name // the first call of each function in Body
	}
	// Assumption is `assume` as a declaration.
	Assumption struct {
		Node
		Name    *Name
		Comment string // the comment directly above, as one line
		Vars    []Variable
		Cond    Expr
	}
	// Role declares or redefines a role.
	Role struct {
		Node
		Name                  *Name
		Keys                  []Variable
		Range, Guard          Expr
		Invariants, Decreases []Expr
		Body                  Stmt
	}
	// Device declares a node of the network: a host or a switch.
	Device struct {
		Node
		Switch bool
		Name   *Name
		Keyed  bool // it has brackets, though perhaps with no keys
		Keys   []Variable
		Ports  []Port
	}
	// Property is a claim about the top level.
	Property struct {
		Node
		Name          *Name
		Vars          []Variable
		Never         bool
		From, To, Via *Place
		When          Expr
	}
	// Query counts packets at a role.
	Query struct {
		Node
		Name   *Name
		Place  *Place
		When   Expr
		Groups []Expr
	}
)

// Port is (In, Out).
type Port struct {
	Node
	In, Out *Name
}

// Place is Role or Role[Keys].
type Place struct {
	Node
	Role  *Name
	Keyed bool
	Keys  []Expr
}

// Stmt is one of the statements below.
type Stmt interface{ Span() diag.Span }

type (
	// Par is two or more branches with `|` between them.
	Par struct {
		Node
		Branches []Stmt
	}
	// Seq is two or more statements with `;` between them.
	Seq struct {
		Node
		Stmts []Stmt
	}
	// Block is {Body} or (Body).
	Block struct {
		Node
		Body Stmt
	}
	// Filter is `filter Cond`.
	Filter struct {
		Node
		Cond Expr
	}
	// Assume is `assume Cond`.
	Assume struct {
		Node
		Cond Expr
	}
	// Let is `let Var = Value`.
	Let struct {
		Node
		Var   Variable
		Value Expr
	}
	// Havoc is `havoc Target`.
	Havoc struct {
		Node
		Target Expr
	}
	// Assign is `Target := Value`.
	Assign struct {
		Node
		Target, Value Expr
	}
	// If is `if Cond then Then else Else`.
	If struct {
		Node
		Cond       Expr
		Then, Else Stmt
	}
	// Send is `send Role[Keys]`.
	Send struct {
		Node
		Role *Name
		Keys []Expr
	}
	// SendAny is `?send Role[Cond]`.
	SendAny struct {
		Node
		Role *Name
		Cond Expr
	}
	// Fork is `fork (Vars | Cond) Body`.
	Fork struct {
		Node
		Vars []Variable
		Cond Expr
		Body Stmt
	}
)

// Expr is a *Name or one of the expressions below.
type Expr interface{ Span() diag.Span }

// LiteralKind tells literals apart by their look. Their digits are not yet checked.
type LiteralKind uint8

const (
	Bool    LiteralKind = iota
	Unsized             // 7, 0xff
	Sized               // 16'd7
	Address             // IPv4, IPv6 or MAC
	Prefix              // 10.0.0.0/8
)

type (
	// Literal is one token.
	Literal struct {
		Node
		Kind LiteralKind
	}
	// Key is `.Name`, in a ?send.
	Key struct {
		Node
		Name *Name
	}
	// Paren is (X).
	Paren struct {
		Node
		X Expr
	}
	// Field is X.Name.
	Field struct {
		Node
		X    Expr
		Name *Name
	}
	// Index is X[Index].
	Index struct {
		Node
		X, Index Expr
	}
	// Slice is X[Hi:Lo].
	Slice struct {
		Node
		X, Hi, Lo Expr
	}
	// Call is Func(Args), or Func!(Args) if Builtin.
	Call struct {
		Node
		Func    *Name
		Builtin bool
		Args    []Expr
	}
	// Unary is `not X` or ~X.
	Unary struct {
		Node
		Op string
		X  Expr
	}
	// Binary is X Op Y, for all but `and` and `or`. Op may be `in` or `..`.
	Binary struct {
		Node
		Op   diag.Span
		X, Y Expr
	}
	// Logic is a whole chain of `and` or of `or`.
	Logic struct {
		Node
		Op   string
		Args []Expr
	}
	// Case is case {Conds[0]: Values[0]; ... default: Default}.
	Case struct {
		Node
		Conds, Values []Expr
		Default       Expr
	}
	// Braces is a struct literal, or the set after `in`.
	Braces struct {
		Node
		Type  *Name
		Items []Element
	}
	// Array is [Items].
	Array struct {
		Node
		Items []Expr
	}
	// Each is any(Var in Bounds: Body), all(...), or [Body for Var in Bounds].
	Each struct {
		Node
		Op           string // "any", "all" or "for"
		Var          Variable
		Bounds, Body Expr
	}
)

// Element is Value or `Name = Value`.
type Element struct {
	Name  *Name
	Value Expr
}
