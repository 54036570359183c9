package tree

import (
	"coconet/internal/diag"
	"coconet/internal/word"
)

// Func is a function's signature. Its identity is its address.
type Func struct {
	Name   string
	Span   diag.Span
	Level  int // that declares it; ConfigLevel for a configuration's helper
	Params []*Var
	Result *Type
}

// ConfigLevel is the Level of what a configuration declares or defines.
const ConfigLevel = -1

// Definition gives a function its meaning, as an expression or as rows.
//
// A call cycle never passes through definitions of different levels, or of a
// level and a configuration, so Recursive never changes.
type Definition struct {
	Func      *Func
	Span      diag.Span
	Level     int
	Params    []*Var // what Body refers to; the names may differ from Func.Params
	Body      Expr   // nil if the definition is rows
	Recursive bool   // it is on a call cycle; a call that never ends is undefined

	Rows    []Row // the first that matches gives the value
	Default Value

	// Unordered rows are as a file lists them, and their order means nothing:
	// the higher Priority wins, and then the more specific row. A snapshot puts
	// them in order, so no other part sees this set.
	Unordered bool

	// External, if set, stands for both Body and Rows. A snapshot keeps such a definition out of those in force.
	External *External
}

// Definitions has no entry for a function that is open.
type Definitions map[*Func]*Definition

// Row has one key for each leaf of the parameters.
type Row struct {
	Span  diag.Span
	Keys  []Key
	Value Value

	Priority int // in an Unordered definition
}

// Key is the values x with x&Mask == Bits and Lo <= x <= Hi.
type Key struct{ Bits, Mask, Lo, Hi word.Word }

// MaskedKey matches the values of a width that agree with bits under mask.
func MaskedKey(bits, mask word.Word, width int) Key {
	bits = bits.And(mask)
	return Key{bits, mask, bits, bits.Or(word.Ones(width).AndNot(mask))}
}

// ExactKey matches one value.
func ExactKey(x word.Word, width int) Key { return MaskedKey(x, word.Ones(width), width) }

// RangeKey matches lo to hi, both included.
func RangeKey(lo, hi word.Word) Key { return Key{Lo: lo, Hi: hi} }

// Matches reports whether x is one of k's values.
func (k Key) Matches(x word.Word) bool {
	return x.And(k.Mask) == k.Bits && !x.Less(k.Lo) && !k.Hi.Less(x)
}

// Uses lists the functions that exprs call, directly or through definitions, in order of first use.
func (defs Definitions) Uses(exprs ...Expr) []*Func {
	var used []*Func
	seen := map[*Func]bool{}
	note := func(e Expr) {
		if call, ok := e.(*Call); ok && !seen[call.Func] {
			seen[call.Func] = true
			used = append(used, call.Func)
		}
	}
	for _, e := range exprs {
		WalkExpr(e, note)
	}
	for i := 0; i < len(used); i++ {
		if def := defs[used[i]]; def != nil {
			WalkExpr(def.Body, note)
		}
	}
	return used
}

// Closed reports whether every function that e uses has a definition.
func (defs Definitions) Closed(e Expr) bool {
	for _, f := range defs.Uses(e) {
		if defs[f] == nil {
			return false
		}
	}
	return true
}
