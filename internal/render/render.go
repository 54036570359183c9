// Package render prints configurations. A snapshot goes in; out comes text in
// any form that a configuration can have, which loads back to the same
// functions. It also prints an empty configuration for a design.
package render

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/table"
	"coconet/internal/tree"
)

// Document is a configuration that is ready to print.
type Document struct {
	snapshot *config.Snapshot // nil in a template
	entries  []entry
}

// entry is one function: a table, a formula, external, or in a template none of them.
type entry struct {
	*tree.Func
	comments []string
	table    *table.Table
	formula  *tree.Definition
	external *tree.External
}

// Resolved is what a snapshot's configuration defines. A function that is data
// becomes rows, unless it is written in terms of other configured functions:
// it should go on following those when they are edited.
func Resolved(s *config.Snapshot) *Document { return resolved(s, false) }

// Editable is Resolved for a configuration that will go on being edited: a formula
// follows the functions that it calls through helpers too, at the cost of a longer text.
func Editable(s *config.Snapshot) *Document { return resolved(s, true) }

func resolved(s *config.Snapshot, throughHelpers bool) *Document {
	d, own := &Document{snapshot: s}, s.Definitions()
	add := func(f *tree.Func) {
		e := entry{Func: f, table: s.Table(f), external: own[f].External}
		used := own.Uses(own[f].Body)
		follows := slices.ContainsFunc(used, func(g *tree.Func) bool { return own[g] != nil && !isHelper(g) }) &&
			(throughHelpers || !slices.ContainsFunc(used, isHelper))
		if e.external == nil && (e.table == nil || follows) {
			e.table, e.formula = nil, own[f]
		}
		d.entries = append(d.entries, e)
	}
	for _, f := range s.Design().Last().Funcs {
		if own[f] != nil {
			add(f)
		}
	}
	needed := map[*tree.Func]bool{}
	for _, e := range d.entries {
		if e.formula != nil {
			for _, f := range own.Uses(e.formula.Body) {
				needed[f] = isHelper(f) && own[f] != nil
			}
		}
	}
	for _, f := range slices.SortedFunc(maps.Keys(needed), func(f, g *tree.Func) int { return cmp.Compare(f.Name, g.Name) }) {
		if needed[f] {
			add(f)
		}
	}
	return d
}

func isHelper(f *tree.Func) bool { return f.Level == tree.ConfigLevel }

func signature(f *tree.Func) string {
	params := make([]string, len(f.Params))
	for i, p := range f.Params {
		params[i] = p.Type.String() + " " + p.Name
	}
	return fmt.Sprintf("%s(%s): %s", f.Name, strings.Join(params, ", "), f.Result)
}

func (e entry) otherwise() tree.Value {
	if e.table == nil {
		return e.Result.Zero()
	}
	return e.table.Default()
}

// source is a function's body as an expression.
func (d *Document) source(e entry, inline bool) (string, error) {
	if e.formula == nil {
		otherwise := literal("", e.Result, e.otherwise(), true)
		if e.table == nil || e.table.Len() == 0 {
			return otherwise, nil
		}
		return "case {\n" + arms(e) + "    default: " + otherwise + ";\n}", nil
	}
	f := &formula{def: e.formula, defs: d.snapshot.InForce(), inline: inline}
	text := f.text(e.formula.Body, nil, typed)
	if f.err == nil && f.inlined > 0 {
		// A literal of a struct without a name can lose the context that gave it a type.
		file := &diag.File{Name: e.Name, Text: "function " + signature(e.Func) + " = " + text}
		if _, err := d.snapshot.Design().Scope.Definitions(d.snapshot.Level().Index, []*diag.File{file}); err != nil {
			f.refuse("with their bodies in place of their calls, it is not a valid expression")
		}
	}
	return text, f.err
}

func (e entry) writeComments(b *strings.Builder, mark string) {
	if b.Len() > 0 {
		b.WriteByte('\n')
	}
	for _, line := range e.comments {
		fmt.Fprintln(b, strings.TrimSpace(mark+" "+line))
	}
}

// CCN is the configuration as function definitions.
func (d *Document) CCN() (string, error) {
	var b strings.Builder
	for _, e := range d.entries {
		if e.external != nil {
			return "", diag.Errorf(diag.Span{}, tree.ExternalCode, "function %s is external, which the design language cannot say", e.Name).
				Notef("help", "print the configuration as HCL or JSON")
		}
		e.writeComments(&b, "//")
		body, err := d.source(e, false)
		if err != nil {
			return "", err
		}
		fmt.Fprintf(&b, "function %s = %s\n", signature(e.Func), body)
	}
	return b.String(), nil
}

func arms(e entry) string {
	var b strings.Builder
	columns := tree.LeavesOf(e.Params)
	for r := range e.table.Rows() {
		var tests []string
		for c, k := range r.Keys {
			tests = append(tests, keyTests(columns[c], k)...)
		}
		fmt.Fprintf(&b, "    %s\n", arm(cmp.Or(strings.Join(tests, " and "), "true"), literal("", e.Result, r.Value, true)))
	}
	return b.String()
}
