package config

import (
	"cmp"
	"context"
	"maps"
	"runtime"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/query"
	"coconet/internal/table"
	"coconet/internal/tree"
)

// Delta is what an update changed. It keeps the tables of both snapshots alive; neither snapshot keeps it.
type Delta struct {
	Changed []*tree.Func // that were edited or replaced, by name
	Derived []*tree.Func // the others whose definitions use those, the design's included, by name
	Next    *Snapshot

	revision *query.Revision
}

// Rows is the rows that f's table lost and gained: f kept its value wherever
// none of them matches. It is nil if f is not data before and after, or has a
// new default. It is at hand for an edited function; for one that is replaced
// or derived, the first call builds and compares both tables.
func (d *Delta) Rows(f *tree.Func) *table.Difference { return d.revision.Difference(f) }

// Update applies a batch of changes, all or none, and leaves s as it is. The
// report is the one that Validate would give the new snapshot, but for the choice of
// witnesses. Unless every assumption holds, the snapshot and the delta are nil.
// The error is for changes that are faulty in themselves, and is otherwise as for Validate.
//
// An assumption that is known to hold in s, from Validate or Update, is checked
// only where it reads a changed row. Any other is checked in full.
func (s *Snapshot) Update(ctx context.Context, changes []Change) (*Snapshot, *Delta, *Report, error) {
	d := s.newDraft()
	replaces := d.apply(changes)
	if len(d.faults) > 0 {
		return nil, nil, nil, d.faults
	}
	next := d.snapshot()
	if replaces {
		if err := cmp.Or(next.checkDefinitions(), next.checkCyclesKept()); err != nil {
			return nil, nil, nil, err
		}
	}
	delta := &Delta{Changed: slices.SortedFunc(maps.Keys(d.defs), byName), Next: next, revision: query.NewRevision(s.engine, next.engine, d.differences)}
	for f := range next.all {
		if d.defs[f] == nil && delta.revision.Touches(f) {
			delta.Derived = append(delta.Derived, f)
		}
	}
	slices.SortFunc(delta.Derived, byName)

	next.inherit(s, delta.revision)
	report, err := next.recheck(ctx, s.held.Load(), delta, replaces)
	if err == nil {
		next.keepChecked(ctx, s, report)
	}
	if err != nil || len(report.Violated)+len(report.Undecided) > 0 {
		return nil, nil, report, err
	}
	for _, t := range d.tables {
		t.Detach()
	}
	return next, delta, report, nil
}

// recheck validates s, given which assumptions held before delta.
func (s *Snapshot) recheck(ctx context.Context, held *[]bool, delta *Delta, replaces bool) (*Report, error) {
	if held == nil {
		return s.Validate(ctx, Options{})
	}
	// Waking another thread takes as long as checking a few rows.
	parallel, suspects := 1, slices.Concat(delta.Changed, delta.Derived)
	if replaces {
		// A new definition may use a function that nothing used before, and which was therefore never checked.
		parallel, suspects = runtime.GOMAXPROCS(0), s.configured()
		if err := s.missing().Err(); err != nil {
			return nil, err
		}
	}
	if err := s.checkTotal(ctx, suspects); err != nil {
		return nil, err
	}
	return s.judge(ctx, parallel, func(i int) finder {
		if (*held)[i] {
			return delta.revision.Some
		}
		return s.engine.Some
	}, fewWitnesses)
}

// apply drafts a batch, and reports whether it replaces a function.
func (d *draft) apply(changes []Change) bool {
	var edits []Change
	replaced := tree.Definitions{}
	for _, c := range changes {
		i := slices.IndexFunc(edits, func(e Change) bool { return e.Func == c.Func })
		switch editing := len(c.Upsert)+len(c.Delete) > 0; {
		case !d.keepsExternals(c):
		case replaced[c.Func] != nil || c.Replace != nil && (editing || i >= 0):
			d.faults = append(d.faults, diag.Errorf(c.span(), "changed-twice", "function %s is replaced, and changed again in the same update", c.Func.Name))
		case c.Replace != nil:
			replaced[c.Func] = c.Replace
		case i >= 0:
			edits[i].Upsert, edits[i].Delete = slices.Concat(edits[i].Upsert, c.Upsert), slices.Concat(edits[i].Delete, c.Delete)
		case editing:
			edits = append(edits, c)
		}
	}
	for _, c := range edits {
		d.edit(c)
	}
	d.define(replaced)
	return len(replaced) > 0
}

// span is where a change is written.
func (c Change) span() diag.Span {
	switch {
	case c.Replace != nil:
		return c.Replace.Span
	case len(c.Upsert) > 0:
		return c.Upsert[0].Span
	case len(c.Delete) > 0:
		return c.Delete[0].Span
	}
	return diag.Span{}
}

// checkCyclesKept refuses to leave a function that was read as recursive off its
// cycle, since its arithmetic would not wrap as it does when it is read afresh.
func (s *Snapshot) checkCyclesKept() error {
	var faults diag.List
	for _, f := range s.configured() {
		if s.own[f].Recursive && !slices.Contains(s.engine.Reach(s.engine.Callees(f)...), f) {
			faults = append(faults, diag.Errorf(s.own[f].Span, "call-cycle", "function %s is on a call cycle that the update replaces only in part", f.Name).
				Notef("help", "replace all the functions of the cycle in one update"))
		}
	}
	return faults.Err()
}

// Replay applies an update document that was accepted before, and checks no assumption.
func (s *Snapshot) Replay(ctx context.Context, document *diag.File) (*Snapshot, error) {
	changes, err := s.ReadChanges(ctx, document)
	if err != nil {
		return nil, err
	}
	d := s.newDraft()
	if d.apply(changes); len(d.faults) > 0 {
		return nil, d.faults
	}
	for _, t := range d.tables {
		t.Detach()
	}
	return d.snapshot(), nil
}
