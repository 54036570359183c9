package query

import (
	"context"
	"slices"
	"sync"

	"coconet/internal/table"
	"coconet/internal/term"
	"coconet/internal/tree"
)

// Revision is the step from one engine to another that With made from it. It is safe for concurrent use.
type Revision struct {
	before, after *Engine

	mutex       sync.Mutex
	differences map[*tree.Func]*table.Difference // nil where rows cannot describe the change
}

// NewRevision takes the differences that are known already, and keeps the map.
func NewRevision(before, after *Engine, known map[*tree.Func]*table.Difference) *Revision {
	return &Revision{before: before, after: after, differences: known}
}

// Touches reports whether f, or a function that it uses, has a new definition.
func (r *Revision) Touches(f *tree.Func) bool { return r.before.funcs[f] != r.after.funcs[f] }

// Difference is the rows that f lost and gained. It is nil if f is not data on
// both sides, or has a new default. Unless it was known, both tables are read whole.
func (r *Revision) Difference(f *tree.Func) *table.Difference {
	if !r.Touches(f) {
		return &table.Difference{}
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	d, known := r.differences[f]
	if !known {
		if before, after := r.before.Table(f), r.after.Table(f); before != nil && after != nil {
			if rows, ok := table.Compare(before, after); ok {
				d = &rows
			}
		}
		r.differences[f] = d
	}
	return d
}

// Some is Engine.Some after the revision, for a query that had no solution before it.
//
// Where every lookup misses the changed rows, the goal has the value that it
// had. So it is enough to search, for each lookup and each changed row, where
// the lookup's arguments match that row. The indexes on results lead from there back to the variables.
func (r *Revision) Some(ctx context.Context, q Query, n int) ([]tree.Value, error) {
	roots := Calls(q.Expr)
	if !slices.ContainsFunc(roots, r.Touches) {
		return nil, nil
	}
	if r.confined(roots, map[*tree.Func]bool{}) {
		s, err := r.after.newSearch(q)
		if err != nil {
			return nil, err
		}
		// Whatever stopped the narrow search, the whole one has the last word.
		if regions, few := r.regions(s); few && s.exploreRegions(ctx, regions, n) {
			return s.solutions, nil
		}
	}
	return r.after.Some(ctx, q, n)
}

// confined reports whether all that changed in funcs shows as rows of tables that a goal looks up.
func (r *Revision) confined(funcs []*tree.Func, seen map[*tree.Func]bool) bool {
	e := r.after
	return !slices.ContainsFunc(funcs, func(f *tree.Func) bool {
		if seen[f] || !r.Touches(f) {
			return false
		}
		seen[f] = true
		if hasParams(f) && e.source(f) != nil {
			return r.Difference(f) == nil
		}
		return e.defs[f] != r.before.defs[f] || e.defs[f].Recursive || e.selectorOf(f) != nil || !r.confined(e.Callees(f), seen)
	})
}

// regions lists conditions of which one holds wherever the goal reads a changed
// row. It reports false if they are so many that one whole search is quicker.
func (r *Revision) regions(s *search) (regions []*term.Term, few bool) {
	most := 256 + s.rows/4
	seen, listed := map[*term.Term]bool{}, map[*term.Term]bool{}
	var visit func(t *term.Term)
	visit = func(t *term.Term) {
		if seen[t] {
			return
		}
		seen[t] = true
		for _, a := range t.Args {
			visit(a)
		}
		if t.Op != term.App {
			return
		}
		origin, _ := s.translator.Origin(t.Sym)
		d := r.Difference(origin.Func)
		if most -= len(d.Removed) + len(d.Added); most < 0 {
			return
		}
		for _, row := range slices.Concat(d.Removed, d.Added) {
			if region := s.matching(row.Keys, t.Args); !listed[region] {
				listed[region], regions = true, append(regions, region)
			}
		}
	}
	visit(s.goal.term)
	return regions, most >= 0
}

// matching is the condition that args match keys, with each key's bounds spelled out, since indexes serve those.
func (s *search) matching(keys []tree.Key, args []*term.Term) *term.Term {
	var facts []*term.Term
	for c, k := range keys {
		if k.Lo == k.Hi || !table.Scattered(&k).IsZero() {
			facts = append(facts, s.translator.Matches(k, args[c]))
		}
		if k.Lo != k.Hi && k != table.Any(max(args[c].Width, 1)) {
			facts = append(facts, s.translator.Matches(tree.RangeKey(k.Lo, k.Hi), args[c]))
		}
	}
	return s.translator.M.And(facts...)
}

// exploreRegions looks for up to n solutions within regions, and reports whether its answer can be trusted.
func (s *search) exploreRegions(ctx context.Context, regions []*term.Term, n int) bool {
	timed, stop := context.WithTimeoutCause(ctx, timeLimit, errDeadline)
	defer stop()
	defer s.solver.close()
	s.ctx, s.limit, s.budget = timed, n, 200_000+8*s.rows
	goal := s.goal.term
	var found []tree.Value
	var err error
	for i := 0; i < len(regions) && len(found) < n && err == nil; i++ {
		s.goal, s.solutions = s.top.node(s.translator.M.And(regions[i], goal)), nil
		err = s.explore()
		s.undo(0)
		found = append(found, s.solutions...)
		slices.SortFunc(found, compareValues)
		found = slices.CompactFunc(found, slices.Equal)
	}
	s.solutions = found[:min(len(found), n)]
	return len(found) > 0 || err == nil && s.gap == nil
}
