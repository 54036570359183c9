package tree

import "coconet/internal/diag"

// Inspect reads a design, and any .ccn configuration files, for a tool that follows edits.
// Every file comes from read. Package lang sets it, so that lang need not export it.
var Inspect func(read func(path string) (*diag.File, error), design string, configs ...string) *Catalog

// InspectProgram is Inspect for a controller program. The path of its design may be empty.
var InspectProgram func(read func(path string) (*diag.File, error), program, design string) *Catalog

// Catalog is what can be told of text that may have errors.
type Catalog struct {
	Design  *Design // nil if the design itself has errors, and for a controller program
	Errors  diag.List
	Symbols []*Symbol // of the declarations that are well formed, level by level
	Uses    []Use     // in no order

	NeedsDesign bool // it is of a controller program that was read without the design that it refers to
}

// NameKind is a name space, or what else a piece of text can stand for.
type NameKind uint8

const (
	TypeName NameKind = iota
	FunctionName
	RoleName
	NodeName
	AssumptionName
	PropertyName
	QueryName
	VariableName
	FieldName
	RefineHead
	ImportPath
	HandlerHead
	NetworkName
)

// Symbol is one declaration. A role or a function may have one in each level.
type Symbol struct {
	Kind      NameKind
	Name      string
	At, Whole diag.Span // nowhere if the name is predefined
	Level     int       // ConfigLevel in a configuration or a controller program
	Head      string    // the text without its body
	Comment   string    // directly above
	Open      bool      // a function without a body
	Type      *Type     // of a typedef, or a function's result; nil if unknown
	Keys      []*Var    // of a role
}

// Use is a name in the text. Those of types, functions and roles lead to
// Symbols by their text, and the others to Declared.
type Use struct {
	Kind     NameKind
	At       diag.Span
	Declared diag.Span
	Type     *Type // of a variable or field
}
