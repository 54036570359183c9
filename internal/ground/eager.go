package ground

import (
	"slices"

	"coconet/internal/term"
)

// mostEager bounds the instances of one clause in one generation. A clause with more is left to matching by value.
const mostEager = 24

// anticipate adds instances before the solver has seen the goal, by matching the
// clauses against the applications as they are written. That often settles a small
// goal in one question, where matching by value needs a model for each step.
func (q *query) anticipate(generations int) {
	apps, seen := map[*term.Symbol][]*term.Term{}, map[*term.Term]bool{}
	fresh := []*term.Term{q.own[0]}
	for ; generations > 0 && len(fresh) > 0; generations-- {
		term.Walk(func(t *term.Term) {
			if t.Op == term.App && !seen[t] {
				seen[t], apps[t.Sym] = true, append(apps[t.Sym], t)
			}
		}, fresh...)
		fresh = nil
		for _, c := range q.clauses {
			for _, values := range c.bindings(apps) {
				if t := q.m.Substitute(c.vars, values)(c.body); t != q.m.True && !seen[t] {
					seen[t], fresh = true, append(fresh, t)
					q.addInstance(c, t)
				}
			}
		}
	}
}

// bindings binds each variable by one application that takes it, a guard if there is one.
func (c *clause) bindings(apps map[*term.Symbol][]*term.Term) [][]*term.Term {
	all := [][]*term.Term{make([]*term.Term, len(c.vars))}
	for i := range c.vars {
		var longer [][]*term.Term
		for _, values := range all {
			if values[i] != nil {
				longer = append(longer, values)
				continue
			}
			for _, pattern := range c.patterns(i) {
				for _, app := range apps[pattern.Sym] {
					more := c.extend(values, pattern, app)
					if more != nil && !slices.ContainsFunc(longer, func(v []*term.Term) bool { return slices.Equal(v, more) }) {
						longer = append(longer, more)
					}
				}
				if len(longer) > mostEager {
					return nil
				}
			}
		}
		all = longer
	}
	return all
}

func (c *clause) patterns(i int) (patterns []*term.Term) {
	if guard := c.sources[i].guard; guard != nil {
		return []*term.Term{guard}
	}
	for _, a := range c.sources[i].arguments {
		if a.app.Args[a.index] == c.vars[i] {
			patterns = append(patterns, a.app.Term)
		}
	}
	return patterns
}

// extend is nil if app is plainly no instance of pattern.
func (c *clause) extend(values []*term.Term, pattern, app *term.Term) []*term.Term {
	values = slices.Clone(values)
	for j, arg := range pattern.Args {
		switch i := slices.Index(c.vars, arg); {
		case i >= 0 && values[i] == nil:
			values[i] = app.Args[j]
		case i >= 0 && values[i] != app.Args[j], arg.Op == term.Const && app.Args[j].Op == term.Const && arg != app.Args[j]:
			return nil
		}
	}
	return values
}
