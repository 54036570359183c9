package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/olekukonko/tablewriter"
	"github.com/olekukonko/tablewriter/tw"

	"coconet/internal/diag"
)

// format is the value of --format.
type format string

const (
	formatText format = "text"
	formatJSON format = "json"
)

func (f *format) String() string { return string(*f) }
func (f *format) Type() string   { return "FORMAT" }

func (f *format) Set(text string) error {
	if format(text) != formatText && format(text) != formatJSON {
		return errors.New("it must be text or json")
	}
	*f = format(text)
	return nil
}

// findIn honours a --format json that flag parsing did not get as far as.
func (f *format) findIn(args []string) {
	i := slices.Index(args, "--format")
	if slices.Contains(args, "--format=json") || i >= 0 && i+1 < len(args) && args[i+1] == "json" {
		*f = formatJSON
	}
}

// console is where a command writes. As text, results appear as they come. As
// JSON, standard output gets one object when the command ends: its status, its
// diagnostics, and the members that the command has set.
type console struct {
	stdout *checkedWriter
	stderr io.Writer // for progress
	format format

	members  map[string]any
	warnings diag.List
}

// printf writes results. It does nothing if the format is JSON.
func (c *console) printf(format string, args ...any) {
	if c.format == formatText {
		fmt.Fprintf(c.stdout, format, args...)
	}
}

// table writes results in columns. It does nothing if the format is JSON.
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

// warn reports diagnostics that do not change the exit status.
func (c *console) warn(warnings ...*diag.Diagnostic) {
	c.warnings = append(c.warnings, warnings...)
	if c.format == formatText && len(warnings) > 0 {
		fmt.Fprintf(c.stderr, "%v\n\n", diag.List(warnings))
	}
}

func (c *console) writeJSON(status exitStatus, failures diag.List) error {
	c.set("status", status.String())
	c.set("diagnostics", append(append(diag.List{}, c.warnings...), failures...))
	encoder := json.NewEncoder(c.stdout)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(c.members)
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
