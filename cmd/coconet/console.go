package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"

	"github.com/olekukonko/tablewriter"
	"github.com/olekukonko/tablewriter/tw"

	"coconet/internal/diag"
	"coconet/internal/report"
	"coconet/refine"
)

// console is where a command writes. As text, results appear as they come. As
// JSON, standard output gets one object when the command ends: its status, its
// diagnostics, and the members that the command has set. SARIF and JUnit also
// come at the end.
type console struct {
	stdout *checkedWriter
	stderr io.Writer // for progress
	format format

	members  map[string]any
	warnings diag.List
	proofs   *refine.Report
	design   string // the file that SARIF and JUnit are about
	cases    []report.Case
}

// printf writes results. It does nothing unless the format is text.
func (c *console) printf(format string, args ...any) {
	if c.format == formatText {
		fmt.Fprintf(c.stdout, format, args...)
	}
}

// table writes results in columns. It does nothing unless the format is text.
func (c *console) table(header []string, rows [][]string) error {
	if c.format != formatText {
		return nil
	}
	t := tablewriter.NewTable(c.stdout, tablewriter.WithHeaderAutoFormat(tw.Off), tablewriter.WithHeaderAlignment(tw.AlignLeft))
	t.Header(header)
	if err := t.Bulk(rows); err != nil {
		return err
	}
	return t.Render()
}

// set adds a member to the JSON object.
func (c *console) set(name string, value any) {
	if c.members == nil {
		c.members = map[string]any{}
	}
	c.members[name] = value
}

// setAll adds the members of a struct, as it marshals.
func (c *console) setAll(value any) {
	var members map[string]json.RawMessage
	if text, err := json.Marshal(value); err == nil && json.Unmarshal(text, &members) == nil {
		for name, member := range members {
			c.set(name, member)
		}
	}
}

// warn reports diagnostics that do not change the exit status.
func (c *console) warn(warnings ...*diag.Diagnostic) {
	c.warnings = append(c.warnings, warnings...)
	if c.format != formatJSON && len(warnings) > 0 {
		fmt.Fprintf(c.stderr, "%s\n\n", painted(c.stderr, warnings...))
	}
}

func (c *console) writeJSON(status exitStatus, failures diag.List) error {
	c.set("status", status.String())
	all := c.diagnostics(failures)
	c.set("diagnostics", all)
	if c.proofs != nil {
		c.set("proofs", proofsJSON(c.proofs, all))
	}
	encoder := json.NewEncoder(c.stdout)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(c.members)
}

// writeReport writes for a CI system, and repeats the failures for whoever reads the job's log.
func (c *console) writeReport(write func(io.Writer, report.Run) error, status exitStatus, failures diag.List) error {
	if len(failures) > 0 {
		fmt.Fprintln(c.stderr, failures)
	}
	dir, _ := os.Getwd() // without it, absolute paths stay absolute
	complete := len(c.cases) > 0 && status != exitBadInput && status != exitEnvironment
	return write(c.stdout, report.Run{Design: c.design, Dir: dir, Complete: complete, Cases: c.cases, Diagnostics: c.diagnostics(failures)})
}

func (c *console) diagnostics(failures diag.List) diag.List {
	return append(append(diag.List{}, c.warnings...), failures...)
}

// checkedWriter remembers a failure, so that lost results never end in exit status 0.
type checkedWriter struct {
	io.Writer
	used bool
	err  error
}

func (w *checkedWriter) Write(p []byte) (int, error) {
	n, err := w.Writer.Write(p)
	if w.used = true; err != nil {
		w.err = err
	}
	return n, err
}
