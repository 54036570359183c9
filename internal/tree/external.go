package tree

import (
	"time"

	"coconet/internal/diag"
)

// External says who answers for a function while the controller runs.
type External struct {
	URL     string // empty for a callback of the Go library
	Timeout time.Duration
}

// ExternalCode is the code of Unknown.
const ExternalCode = "external-function"

// Unknown is the error for needing, ahead of time, the value of a definition that is External.
func (def *Definition) Unknown() *diag.Diagnostic {
	d := diag.Errorf(def.Span, ExternalCode, "this needs the value of function %s, which is external", def.Func.Name)
	d.Severity = diag.Undecided
	return d.Notef("help", "only `coconet serve` asks for its answers; for other commands, give %s rows or an expr in its place", def.Func.Name)
}
