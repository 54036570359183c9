package forms

import (
	"regexp"
	"strings"

	"coconet/internal/diag"
)

// node is a value in a JSON or HCL file. Each method reports false if the node is of another kind.
type node interface {
	span() diag.Span
	// word is what a string holds, or a number or bool as it is written.
	word() (string, bool)
	items(visit func(node) bool) bool
	members(visit func(name string, at diag.Span, value node) bool) bool
}

var wholeFloat = regexp.MustCompile(`^\d{1,15}\.0$`)

// whole takes the point off a number that a tool wrote as floating point, if it is short enough to be exact.
func whole(text string) string {
	if strings.HasSuffix(text, ".0") && wholeFloat.MatchString(text) {
		return text[:len(text)-2]
	}
	return text
}
