package prove

import (
	"slices"

	"coconet/internal/app"
	"coconet/internal/term"
	"coconet/internal/tree"
)

// table is the rules of all switches that have the same wildcards. A rule's
// identity is then a tuple, so replacement and strict removal are exact. Its
// relation has the switch, the matched values, the priority, and last the action.
type table struct {
	symbol   *term.Symbol
	matched  []bool     // for each leaf of Packet, and then the port
	priority *term.Term // if set, every rule has this one, and the relation leaves it out
}

// patternOf lists the expressions of a match in the order of rule's arguments.
func patternOf(m app.Match) []tree.Expr { return append(slices.Clone(m.Fields), m.In) }

func matchedBy(m app.Match) []bool {
	var matched []bool
	for _, e := range patternOf(m) {
		matched = append(matched, e != nil)
	}
	return matched
}

// findTables gives each constant priority a table of its own, unless some rule with those wildcards computes its priority.
func (v *vocabulary) findTables() []*table {
	var all, tables []*table
	for _, h := range v.program.Handlers {
		app.WalkStmt(h.Body, func(s tree.Stmt) {
			if s, ok := s.(*app.Install); ok {
				t := &table{matched: matchedBy(s.Match)}
				if priority, _ := v.terms.Expr(s.Priority, v.env); priority[0].Op == term.Const {
					t.priority = priority[0]
				}
				all = append(all, t)
			}
		})
	}
	ruleAt := v.builtins[app.RuleAt].Params
	for _, t := range all {
		covers := func(u *table) bool {
			return slices.Equal(t.matched, u.matched) && (u.priority == nil || u.priority == t.priority)
		}
		general := slices.ContainsFunc(all, func(u *table) bool { return covers(u) && u.priority != t.priority })
		if !general && !slices.ContainsFunc(tables, covers) {
			t.symbol = &term.Symbol{Name: "table", Params: columns(t, ruleAt)}
			tables = append(tables, t)
		}
	}
	return tables
}

// columns picks the arguments of t's relation out of those of ruleAt.
func columns[T any](t *table, args []T) []T {
	picked := []T{args[0]}
	for i, matched := range t.matched {
		if matched {
			picked = append(picked, args[1+i])
		}
	}
	if t.priority == nil {
		picked = append(picked, args[len(args)-1])
	}
	return append(picked, args[len(args)-2])
}

// tableMeanings defines rule and ruleAt by the tables.
func (v *vocabulary) tableMeanings() state {
	args := v.paramsOf(v.builtins[app.RuleAt])
	last := len(args) - 1
	var rules []*term.Term
	for _, t := range v.tables {
		rules = append(rules, v.And(v.App(t.symbol, columns(t, args)...), v.matches(args[last:], []*term.Term{t.priority})))
	}
	return state{
		v.builtins[app.RuleAt]:  {args, v.Or(rules...)},
		v.builtins[app.HasRule]: {args[:last], v.exists(args[last:], v.Or(rules...))},
	}
}

// oneAction says that a table has one rule for each match and priority, as it has in every state.
func (v *vocabulary) oneAction(t *table) *term.Term {
	args := v.fresh(append(slices.Clone(t.symbol.Params), app.Port.Width)...)
	key, a, b := args[:len(args)-2], args[len(args)-2], args[len(args)-1]
	has := func(out *term.Term) *term.Term { return v.App(t.symbol, append(slices.Clone(key), out)...) }
	return v.forall(args, v.Implies(v.And(has(a), has(b)), v.Eq(a, b)))
}

// onePriority reports whether no rule can outrank another.
func (v *vocabulary) onePriority() bool {
	return !slices.ContainsFunc(v.tables, func(t *table) bool { return t.priority == nil || t.priority != v.tables[0].priority })
}

// setRule installs a rule, or removes it if out is nil. The pattern has the switch, and then what patternOf lists.
func (v *vocabulary) setRule(s state, matched []bool, pattern []*term.Term, priority, out *term.Term) {
	for _, t := range v.tables {
		if !slices.Equal(t.matched, matched) {
			continue
		}
		key := columns(t, append(slices.Clone(pattern), nil, priority))
		v.update(s, t.symbol, func(args []*term.Term, old *term.Term) *term.Term {
			same := v.And(v.matches(args, key), v.matches([]*term.Term{priority}, []*term.Term{t.priority}))
			return v.Ite(same, v.hasAction(args[len(args)-1], out), old)
		})
	}
}

func (v *vocabulary) hasAction(action, out *term.Term) *term.Term {
	if out == nil {
		return v.False
	}
	return v.Eq(action, out)
}

// sketchRule is setRule on rule and ruleAt themselves. Those cannot tell apart the
// rules that match one packet, so it is exact only where there is one table.
func (v *vocabulary) sketchRule(s state, pattern []*term.Term, priority, out *term.Term) {
	for _, b := range []app.Builtin{app.HasRule, app.RuleAt} {
		v.update(s, v.builtins[b], func(args []*term.Term, old *term.Term) *term.Term {
			same, action := v.matches(args, pattern), v.hasAction(args[len(pattern)], out)
			if b == app.RuleAt {
				same = v.And(same, v.Eq(args[len(args)-1], priority))
			}
			if out == nil || len(v.tables) == 1 && v.onePriority() {
				return v.Ite(same, action, old)
			}
			return v.Or(old, v.And(same, action))
		})
	}
}

// send records that a switch sends a packet. The arrival has the switch, the packet and the port that it came in by.
func (v *vocabulary) send(s state, arrival []*term.Term, out *term.Term) {
	in := arrival[len(arrival)-1]
	v.update(s, v.builtins[app.Sent], func(args []*term.Term, old *term.Term) *term.Term {
		to := args[len(arrival)]
		floods, back := v.Eq(out, v.portNumber(app.Flood)), v.Eq(out, in)
		leaves := v.Ite(floods, v.And(v.isPort(to), v.Not(v.Eq(to, in))), v.Ite(back, v.Eq(to, v.portNumber(app.Drop)), v.Eq(to, out)))
		return v.Or(old, v.And(v.matches(args, arrival), leaves))
	})
}
