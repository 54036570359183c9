package refine

import (
	"slices"

	"coconet/internal/ground"
	"coconet/internal/interp"
	"coconet/internal/symbolic"
	"coconet/internal/term"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// comparison states the ways in which the lower level's outcome can fail to be
// one of the upper level's.
//
// A choice of the upper level after which it makes no more copies is a last
// choice: it affects one copy, so the goals can quantify over it. Earlier choices
// are shared between copies. They are fixed by a strategy, and a counterexample
// must defeat every strategy found so far.
type comparison struct {
	lower, upper *paths
	strategies   []strategy
	early        symbolic.Value // the variables of the choices that are not last
}

// strategy gives terms for some of the upper level's choices.
type strategy struct {
	vars, values symbolic.Value
	axioms       []*ground.Axiom // that only define the terms
}

func newComparison(lower, upper *paths, body tree.Stmt) *comparison {
	c := &comparison{lower: lower, upper: upper}
	first := strategy{}
	for i, pt := range upper.points {
		if !isFork(pt.stmt) && slices.ContainsFunc(upper.points[i+1:], func(later point) bool {
			return isFork(later.stmt) && precedes(body, pt.stmt, later.stmt)
		}) {
			c.early = append(c.early, pt.value...)
			first.vars, first.values = append(first.vars, pt.value...), append(first.values, c.readOff(pt, &first)...)
		}
	}
	c.strategies = []strategy{first}
	return c
}

func isFork(s tree.Stmt) bool {
	switch s.(type) {
	case *tree.Fork, *tree.Par:
		return true
	}
	return false
}

// precedes reports whether a copy that has run a might go on to b.
func precedes(body, a, b tree.Stmt) bool {
	holds := func(s, inner tree.Stmt) (found bool) {
		tree.WalkStmt(s, func(t tree.Stmt) { found = found || t == inner })
		return found
	}
	found := false
	tree.WalkStmt(body, func(s tree.Stmt) {
		if seq, ok := s.(*tree.Seq); ok {
			i := slices.IndexFunc(seq.Stmts, func(s tree.Stmt) bool { return holds(s, a) })
			found = found || i >= 0 && slices.ContainsFunc(seq.Stmts[i+1:], func(s tree.Stmt) bool { return holds(s, b) })
		}
	})
	_, ends := a.(*tree.SendAny)
	return found && !ends
}

// readOff guesses that a havoc wrote what some packet of the lower level has in that place.
func (c *comparison) readOff(pt point, s *strategy) symbolic.Value {
	lower, m := c.lower, c.lower.M
	target := pt.stmt.(*tree.Havoc).Target
	if !onPacket(lower.design, target) || len(lower.exits) == 0 {
		return lower.Const(target.Type().Zero(), target.Type().Leaves)
	}
	var some state
	for _, e := range mappedExits(lower.exits, lower.another()) {
		some = lower.merge(some, state{cond: e.cond, carried: e.carried})
	}
	s.axioms = append(s.axioms, lower.everyCopy(m.Implies(lower.emits(), some.cond)))
	value, _ := lower.Expr(target, symbolic.Env{lower.design.Pkt: some.carried})
	return value
}

// mirror makes each choice as the lower level makes its own. It fits where the
// lower level keeps the upper's forks and choices, and is empty elsewhere.
func (c *comparison) mirror() (s strategy) {
	m, unused := c.upper.M, c.lower.points
	sameWidths := func(a, b symbolic.Value) bool {
		return slices.EqualFunc(a, b, func(x, y *term.Term) bool { return x.Width == y.Width })
	}
	for _, pt := range c.upper.points {
		if isFork(pt.stmt) {
			continue
		}
		i := slices.IndexFunc(unused, func(own point) bool {
			return !isFork(own.stmt) && sameWidths(own.value, pt.value) && sameWidths(own.context, pt.context)
		})
		if i < 0 {
			return strategy{}
		}
		context := mapped(pt.context, m.Substitute(s.vars, s.values))
		s.vars = append(s.vars, pt.value...)
		s.values = append(s.values, mapped(unused[i].value, func(t *term.Term) *term.Term { return m.Rebuild(t, context) })...)
		unused = unused[i+1:]
	}
	return s
}

// learn adds the strategy by which the upper level matched a supposed counterexample.
func (c *comparison) learn(model *ground.Model, run *interp.Trace) {
	if s := c.mirror(); len(c.strategies) == 1 && len(s.vars) > 0 {
		c.strategies = append(c.strategies, s)
		return
	}
	m := c.upper.M
	chosen := map[*term.Term]*term.Term{}
	for _, end := range run.Ends {
		c.upper.retrace(model, end.History, func(pt point, step interp.Step, eval func(*term.Term) word.Word) {
			if isFork(pt.stmt) {
				return
			}
			here := m.AllEq(pt.context, mapped(pt.context, func(t *term.Term) *term.Term { return m.Const(eval(t), t.Width) }))
			for i, v := range pt.value {
				if value := m.Const(step.Value[i], v.Width); chosen[v] == nil {
					chosen[v] = value
				} else {
					chosen[v] = m.Ite(here, value, chosen[v])
				}
			}
		})
	}
	var s strategy
	for _, v := range c.freeChoices(strategy{}) {
		// A context speaks of earlier choices, which are fixed by now.
		value := m.Const(word.Word{}, v.Width)
		if chosen[v] != nil {
			value = m.Substitute(s.vars, s.values)(chosen[v])
		}
		s.vars, s.values = append(s.vars, v), append(s.values, value)
	}
	c.strategies = append(c.strategies, s)
}

// goals cover every outcome that the upper level does not have. exact says that they cover no other.
func (c *comparison) goals() (goals []ground.Goal, exact bool) {
	m := c.lower.M
	if len(c.strategies) == 1 {
		goals = c.failures(c.strategies[0])
		return goals, len(c.early) == 0 && (len(c.upper.forks) == 0 || len(c.freeChoices(strategy{})) == 0)
	}
	all := ground.Goal{Name: "an outcome that no choice of the upper level gives", Fact: m.True}
	for _, s := range c.strategies {
		var ways []*term.Term
		for _, g := range c.failures(s) {
			// Each way has copies of its own, since different strategies may fail on different ones.
			way, free := m.NewVar("way", term.Bool), slices.Concat(c.lower.forks, c.upper.forks, c.freeChoices(s))
			rename := m.Substitute(free, c.lower.twins(free))
			ways = append(ways, m.And(way, rename(g.Fact)))
			for _, a := range g.Axioms {
				all.Axioms = append(all.Axioms, &ground.Axiom{Vars: mapped(a.Vars, rename), Body: m.Implies(way, rename(a.Body))})
			}
		}
		all.Fact = m.And(all.Fact, m.Or(ways...))
	}
	return []ground.Goal{all}, false
}

// freeChoices are the variables of the upper level's choices that s leaves open.
func (c *comparison) freeChoices(s strategy) symbolic.Value {
	var vars symbolic.Value
	for _, pt := range c.upper.points {
		if !isFork(pt.stmt) && len(pt.value) > 0 && !slices.Contains(s.vars, pt.value[0]) {
			vars = append(vars, pt.value...)
		}
	}
	return vars
}

// failures are the ways in which the upper level, following s, cannot match the lower.
func (c *comparison) failures(s strategy) []ground.Goal {
	lower, upper, m := c.lower, c.upper, c.lower.M
	fix := m.Substitute(s.vars, s.values)
	allowed := mappedExits(upper.exits, fix)
	stuck := fix(m.Or(slices.Concat(upper.stuck, upper.faults)...))
	choices := c.freeChoices(s)
	outputs := lower.outputs()

	var goals []ground.Goal
	for _, out := range outputs {
		extra := ground.Goal{Name: "a packet to " + out.to.Name + " that the upper level does not send", Fact: out.cond}
		for _, e := range allowed {
			extra.Axioms = append(extra.Axioms, &ground.Axiom{Vars: slices.Concat(upper.forks, choices), Body: m.Not(lower.same(out, e))})
		}
		goals = append(goals, extra)
	}

	// Some copy of the upper level, whatever it chooses, sends what the lower level does not.
	lost := ground.Goal{Name: "a packet of the upper level that is lost", Fact: m.True}
	lost.Axioms = []*ground.Axiom{{Vars: choices, Body: m.Or(stuck, fix(upper.emits()))}}
	if len(lower.forks)+len(upper.forks) == 0 {
		lost.Fact = m.Not(lower.emits()) // the goals above cover a single packet that differs
	} else {
		for _, e := range allowed {
			for _, out := range lower.exits {
				lost.Axioms = append(lost.Axioms, &ground.Axiom{Vars: slices.Concat(choices, lower.forks), Body: m.Not(lower.same(out, e))})
			}
		}
	}
	goals = append(goals, lost)

	if len(choices) > 0 && len(lower.forks) > 0 {
		goals = append(goals, c.contested(allowed, choices))
	}
	for i := range goals {
		goals[i].Axioms = append(goals[i].Axioms, s.axioms...)
	}
	return goals
}

// contested is that one copy of the upper level could be either of two packets
// of the lower. It cannot be both, so each being allowed is not enough.
func (c *comparison) contested(allowed []exit, choices symbolic.Value) ground.Goal {
	lower, m := c.lower, c.lower.M
	matched := func(outputs, allowed []exit, match func(a, b exit) *term.Term) *term.Term {
		var pairs []*term.Term
		for _, a := range outputs {
			for _, b := range allowed {
				pairs = append(pairs, match(a, b))
			}
		}
		return m.Or(pairs...)
	}
	first := lower.outputs()
	second := mappedExits(first, lower.another())
	otherwise := mappedExits(allowed, m.Substitute(choices, lower.twins(choices)))
	return ground.Goal{
		Name: "two packets where the upper level sends one",
		Fact: m.And(matched(first, allowed, lower.same), matched(second, otherwise, lower.same), m.Not(matched(first, second, lower.same))),
	}
}
