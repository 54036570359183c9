package config

import (
	"fmt"
	"strings"
	"text/tabwriter"

	"coconet/internal/diag"
	"coconet/internal/notation"
	"coconet/internal/query"
	"coconet/internal/tree"
)

// Report is the verdict on a snapshot's assumptions, in the order of the design.
type Report struct {
	Held, Skipped int
	External      int // those that use an external function, and so depend on its answers
	Violated      []Violation
	Undecided     []Undecided
}

// Violation is an assumption that does not hold.
type Violation struct {
	Assumption *tree.Assumption
	Witnesses  []Witness // never empty
}

// Witness is one way to break an assumption.
type Witness struct {
	Values    tree.Value // the leaves of the assumption's variables
	Reads     []Read     // in the order of evaluation
	Undefined string     // why the condition has no value, or no answer can meet it; empty if it is false
}

// Read is one use of a definition, with the place of the row that answered.
type Read = query.Read

// Undecided is an assumption that was neither confirmed nor broken.
type Undecided struct {
	Assumption *tree.Assumption
	Reason     string
}

// Err is nil if every assumption that was checked holds.
func (r *Report) Err() error { return r.Diagnostics().Err() }

// Diagnostics has one entry for each assumption that is violated, and then for each that is undecided.
func (r *Report) Diagnostics() diag.List {
	var list diag.List
	for _, v := range r.Violated {
		d := about(v.Assumption, diag.Refuted, "assumption-fails", "%s does not hold")
		for _, w := range v.Witnesses {
			if len(w.Values) > 0 {
				d.Notef("for", "%s", notation.Bindings(v.Assumption.Vars, w.Values))
			}
			if w.Undefined != "" {
				d.Notef("because", "%s", w.Undefined)
			}
			if len(w.Reads) > 0 {
				d.Notef("given", "%s", readsText(w.Reads))
			}
		}
		list = append(list, d)
	}
	for _, u := range r.Undecided {
		d := about(u.Assumption, diag.Undecided, "assumption-undecided", "cannot tell whether %s holds")
		list = append(list, d.Notef("reason", "%s", u.Reason))
	}
	return list
}

// about starts a diagnostic whose format has a place for the assumption's name.
func about(a *tree.Assumption, severity diag.Severity, code, format string) *diag.Diagnostic {
	name := "this assumption"
	if a.Name != "" {
		name = "assumption " + a.Name
	}
	d := diag.Errorf(a.Span, code, format, name)
	d.Severity = severity
	if a.Comment != "" {
		d.Notef("meaning", "%s", a.Comment)
	}
	return d
}

// readsText has a line for each call, with its value and its row.
func readsText(reads []Read) string {
	const mostShown = 12
	var text strings.Builder
	columns := tabwriter.NewWriter(&text, 0, 0, 3, ' ', 0)
	for _, r := range reads[:min(len(reads), mostShown)] {
		var args, where []string
		rest := r.Args
		for _, p := range r.Func.Params {
			n := len(p.Type.Leaves)
			args, rest = append(args, notation.Value(p.Name, p.Type, rest[:n])), rest[n:]
		}
		if line, _ := r.Span.Position(); line > 0 {
			where = append(where, fmt.Sprintf("%s:%d", r.Span.File.Name, line))
		}
		if r.Default {
			where = append(where, "(no row matches)")
		}
		fmt.Fprintf(columns, "%s(%s) = %s", r.Func.Name, strings.Join(args, ", "), notation.Value(r.Func.Name, r.Func.Result, r.Value))
		if len(where) > 0 {
			fmt.Fprint(columns, "\t", strings.Join(where, " "))
		}
		fmt.Fprintln(columns)
	}
	_ = columns.Flush() // a strings.Builder does not fail
	if len(reads) > mostShown {
		fmt.Fprintf(&text, "and %d more", len(reads)-mostShown)
	}
	return strings.TrimSuffix(text.String(), "\n")
}
