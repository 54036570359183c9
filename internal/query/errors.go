package query

import (
	"errors"
	"fmt"

	"coconet/internal/diag"
	"coconet/internal/tree"
)

// ErrTooMany means that a condition has more solutions than were allowed.
var ErrTooMany = errors.New("too many solutions")

// UndefinedError is a call that overflows inside a recursive function, or never ends.
type UndefinedError struct {
	At     diag.Span
	Reason string
}

func (e *UndefinedError) Error() string { return e.Reason }

// UndecidedError means that a limit was reached before the answer was known.
type UndecidedError struct{ Reason string }

func (e *UndecidedError) Error() string { return e.Reason }

func undecidedf(format string, args ...any) error {
	return &UndecidedError{fmt.Sprintf(format, args...)}
}

// Missing is the error for a function that is needed, and has no definition.
func Missing(f *tree.Func) *diag.Diagnostic {
	d := diag.Errorf(f.Span, "missing-function", "function %s is not defined", f.Name)
	d.Label = "declared here"
	return d
}
