// Package advice finds what is legal but seldom meant. A design goes in, with
// its proofs and its configuration if they are at hand; warnings come out. They
// change no verdict, and whatever cannot be shown is left unsaid.
package advice

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/refine"
)

// The codes of the warnings.
const (
	unusedAssumption = "unused-assumption"
	unusedFunction   = "unused-function"
	unusedRole       = "unused-role"
	deadBranch       = "dead-branch"
	hiddenRow        = "hidden-row"
)

// Input is what to advise on. Any part may be nil. Only Proofs can start a solver.
type Input struct {
	Design *tree.Design     // for unused functions and roles, and hidden arms
	Proofs *refine.Report   // of Design, for unused assumptions and dead branches
	Config *config.Snapshot // for hidden rows

	// Monolithic says that Proofs passed over the middle levels, whose proofs may need more assumptions.
	Monolithic bool
}

// Find lists the warnings that no comment silences, by file and place.
func Find(ctx context.Context, in Input) diag.List {
	a := &adviser{Input: in, silence: silence{}}
	if in.Design != nil {
		a.unusedFunctions()
		a.unusedRoles()
		a.hiddenArms()
	}
	if in.Design != nil && in.Proofs != nil {
		a.unusedAssumptions()
		a.deadBranches(ctx)
	}
	if in.Config != nil {
		a.hiddenRows()
	}
	slices.SortStableFunc(a.found, func(d, e *diag.Diagnostic) int { return bySpan(d.Span, e.Span) })
	return a.found
}

type adviser struct {
	Input
	silence silence
	found   diag.List
}

// warn returns the warning, to add notes to, even if it is silenced.
func (a *adviser) warn(at diag.Span, code, format string, args ...any) *diag.Diagnostic {
	d := &diag.Diagnostic{Span: at, Severity: diag.Warning, Code: code, Message: fmt.Sprintf(format, args...)}
	if !a.silence.covers(at, code) {
		a.found = append(a.found, d)
	}
	return d
}

func bySpan(s, t diag.Span) int {
	if s.File != t.File && s.File != nil && t.File != nil {
		return cmp.Compare(s.File.Name, t.File.Name)
	}
	return cmp.Compare(s.Start, t.Start)
}
