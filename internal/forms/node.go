package forms

import "coconet/internal/diag"

// node is a value in a JSON or HCL file. Each method reports false if the node is of another kind.
type node interface {
	span() diag.Span
	// word is what a string holds, or a number or bool as it is written.
	word() (string, bool)
	items(visit func(node) bool) bool
	members(visit func(name string, at diag.Span, value node) bool) bool
}
