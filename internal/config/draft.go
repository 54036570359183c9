package config

import (
	"maps"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"coconet/internal/diag"
	"coconet/internal/query"
	"coconet/internal/table"
	"coconet/internal/tree"
)

// draft collects the new definitions of a snapshot in the making.
type draft struct {
	base        *Snapshot
	defs        tree.Definitions
	tables      map[*tree.Func]*table.Table      // of the unordered ones
	differences map[*tree.Func]*table.Difference // of the edited ones
	faults      diag.List
}

func (s *Snapshot) newDraft() *draft {
	return &draft{s, tree.Definitions{}, map[*tree.Func]*table.Table{}, map[*tree.Func]*table.Difference{}, nil}
}

// define adds whole definitions, and puts unordered rows in order.
func (d *draft) define(defs tree.Definitions) {
	funcs := slices.SortedFunc(maps.Keys(defs), byName)
	tables, faults := make([]*table.Table, len(funcs)), make([]diag.List, len(funcs))
	var workers errgroup.Group
	workers.SetLimit(runtime.GOMAXPROCS(0))
	for i, f := range funcs {
		if def := defs[f]; def.Unordered && def.Body == nil {
			workers.Go(func() error {
				tables[i], faults[i] = table.Order(def)
				return nil
			})
		}
	}
	_ = workers.Wait() // none of them fails
	for i, f := range funcs {
		d.defs[f], d.faults = defs[f], append(d.faults, faults[i]...)
		if tables[i] != nil {
			d.defs[f], d.tables[f] = query.Heading(defs[f], tables[i]), tables[i]
		}
	}
}

// edit deletes and upserts rows of one function.
func (d *draft) edit(c Change) {
	t, fault := d.base.editable(c)
	if fault != nil {
		d.faults = append(d.faults, fault)
		return
	}
	next, difference, faults := t.Edit(c.Func, c.Delete, c.Upsert)
	if d.faults = append(d.faults, faults...); next != t {
		d.defs[c.Func], d.tables[c.Func], d.differences[c.Func] = query.Heading(d.base.own[c.Func], next), next, &difference
	}
}

// editable is the rows that a change edits, or else why it cannot.
func (s *Snapshot) editable(c Change) (*table.Table, *diag.Diagnostic) {
	f, def := c.Func, s.own[c.Func]
	if def == nil && s.all[f] != nil {
		return nil, diag.Errorf(c.span(), "not-rows", "function %s is defined by the design, so it has no rows to edit", f.Name)
	}
	if def == nil {
		return nil, diag.Errorf(c.span(), "not-rows", "function %s is not configured, so it has no rows to edit", f.Name).
			Notef("help", "give it `rows` first")
	}
	// Rows that were copied from another function would no longer follow it.
	derived := slices.ContainsFunc(s.engine.Reach(s.engine.Callees(f)...), func(g *tree.Func) bool { return s.level.Definitions[g] == nil })
	if derived || s.Table(f) == nil {
		return nil, diag.Errorf(c.span(), "not-rows", "function %s is a formula, so it has no rows to edit", f.Name).
			Notef("defined", "%s", def.Span).Notef("help", "edit the functions that it uses, or replace it with `rows` or `expr`")
	}
	return s.Table(f).Editable(f)
}

func (d *draft) snapshot() *Snapshot {
	s := &Snapshot{design: d.base.design, level: d.base.level, own: overlaid(d.base.own, d.defs)}
	s.external = overlaid(d.base.external, nil)
	for f, def := range d.defs {
		if delete(s.external, f); def.External != nil {
			s.external[f] = def
			delete(s.own, f)
		}
	}
	s.all = overlaid(s.design.Last().Definitions, s.own)
	for f := range s.external {
		delete(s.all, f)
	}
	s.engine = d.base.engine.WithTables(s.all, d.tables).WithExternal(s.external)
	return s
}
