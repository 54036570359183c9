// Package report writes what a command found for a CI system. The verdicts and
// diagnostics of one run go in; a SARIF 2.1.0 log or JUnit XML comes out.
package report

import (
	"slices"
	"time"

	"coconet/internal/diag"
)

// Run is what one command found.
type Run struct {
	Design      string // the file's name; empty if the command line was not understood
	Dir         string // the working folder, to which paths are made relative
	Complete    bool   // the command reached its verdicts, whatever they are
	Cases       []Case
	Diagnostics diag.List // all of them, those of the cases too
}

// Case is one thing that was checked.
type Case struct {
	Group, Name string
	Failure     diag.Severity // Refuted or Undecided; empty if the case holds
	Time        time.Duration
	Diagnostics diag.List
}

// Indexes gives the places in all of those of some that are there. It goes by
// their text, since a diagnostic that several proofs share is listed once.
func Indexes(all, some diag.List) []int {
	indexes := []int{}
	for _, d := range some {
		text := d.Error()
		i := slices.IndexFunc(all, func(e *diag.Diagnostic) bool { return e == d || e.Message == d.Message && e.Error() == text })
		if i >= 0 {
			indexes = append(indexes, i)
		}
	}
	return indexes
}
