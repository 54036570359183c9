package explore

import (
	"maps"
	"slices"

	"coconet/internal/app"
	"coconet/internal/app/machine"
	"coconet/internal/diag"
	"coconet/internal/tree"
)

// The kinds of check.
const (
	kindTopology   = "topology"
	kindInvariant  = "invariant"
	kindTransition = "transition"
	kindProperty   = "property"
	kindAssert     = "assert"
	kindAssume     = "assume"
)

// check is an invariant or a property.
type check struct {
	*Result
	span diag.Span
	vars []*tree.Var
	cond tree.Expr
}

// goal is a part of a check, for one choice of its variables.
type goal struct {
	*check
	env     machine.Env
	formula *formula
}

// goals is the checks, sorted by how they are decided.
type goals struct {
	arrivals []*goal // hold whenever a packet reaches a switch
	safety   []*goal // hold at every moment
	temporal []*goal // hold of every fair run
}

// listChecks puts all that the program claims in the report, and notes what a search cannot judge.
func (x *explorer) listChecks() {
	add := func(kind, name, why string) *Result {
		r := &Result{Kind: kind, Name: name, Verdict: Undecided, Reason: why}
		if why != "" {
			r.Verdict = Unchecked
		}
		x.report.Results = append(x.report.Results, r)
		return r
	}
	claim := func(kind, name string, at diag.Span, vars []*tree.Var, cond tree.Expr) {
		if slices.Contains(x.Skip, name) {
			add(kind, name, "skipped")
		} else {
			x.checks = append(x.checks, &check{add(kind, name, ""), at, vars, cond})
		}
	}
	for _, i := range x.program.Invariants {
		switch i.Kind {
		case app.Topology:
			x.checks = append(x.checks, &check{add(kindTopology, i.Name, ""), i.Span, i.Vars, i.Cond})
		case app.Safety:
			claim(kindInvariant, i.Name, i.Span, i.Vars, i.Cond)
		default:
			add(kindTransition, i.Name, "it speaks of atomic events, which only a proof has")
		}
	}
	for _, p := range x.program.Properties {
		claim(kindProperty, p.Name, p.Span, p.Vars, p.Formula)
	}
	x.asserts = map[diag.Span]*Result{}
	for _, body := range x.bodies() {
		app.WalkStmt(body, func(s tree.Stmt) {
			var invariants []tree.Expr
			switch s := s.(type) {
			case *app.For:
				invariants = s.Invariants
			case *app.While:
				invariants = s.Invariants
			case *app.Check:
				switch {
				case s.Ghost && s.Assume:
					add(kindAssume, place(s.At), "a handler cannot evaluate it, so it rules nothing out")
				case s.Ghost:
					add(kindAssert, place(s.At), "a handler cannot evaluate it")
				case !s.Assume:
					x.asserts[s.At] = add(kindAssert, place(s.At), "")
				}
			}
			for _, e := range invariants {
				add(kindInvariant, place(e.Span()), "a loop's invariant is for proofs")
			}
		})
	}
}

func (x *explorer) bodies() []tree.Stmt {
	bodies := []tree.Stmt{x.program.Init}
	for _, h := range x.program.Handlers {
		bodies = append(bodies, h.Body)
	}
	return bodies
}

// missingConstant is an error if the search would need a constant that the network leaves open.
func (x *explorer) missingConstant() error {
	var exprs []tree.Expr
	for _, c := range x.checks {
		exprs = append(exprs, c.cond)
	}
	for _, body := range x.bodies() {
		app.WalkStmt(body, func(s tree.Stmt) {
			switch s := s.(type) {
			case *app.For:
				exprs = append(exprs, s.Cond)
			case *app.While:
				exprs = append(exprs, s.Cond)
			default:
				if c, ok := s.(*app.Check); !ok || !c.Ghost {
					exprs = append(exprs, app.Exprs(s)...)
				}
			}
		})
	}
	for _, f := range x.net.definitions.Uses(exprs...) {
		if slices.Contains(x.program.Constants, f) && x.net.definitions[f] == nil {
			return diag.Errorf(x.net.Span, "undefined-constant", "network %s does not define %s", x.net.Name, f.Name).
				Notef("help", "add `function %s(...): %s = ...` to the network", f.Name, f.Result)
		}
	}
	return nil
}

// goals grounds the checks. A formula that two of them share belongs to both.
func (g *grounder) goals(checks []*check) (all goals, err error) {
	for _, c := range checks {
		seen := map[*formula]bool{}
		if g.domain = g.domains.of; c.Kind == kindTopology {
			g.domain = g.domains.inTopology
		}
		for env := range g.bindings(c.vars, nil) {
			for _, f := range g.conjuncts(g.ground(c.cond, env)) {
				if seen[f] {
					continue
				}
				seen[f] = true
				switch part := (&goal{c, maps.Clone(env), f}); {
				case c.Kind == kindTopology:
					all.arrivals = append(all.arrivals, part)
				case c.Kind == kindInvariant:
					all.safety = append(all.safety, part)
				case f.op == opRelease && f.args[0] == g.no && !f.args[1].temporal:
					part.formula = f.args[1]
					all.safety = append(all.safety, part)
				default:
					all.temporal = append(all.temporal, part)
				}
			}
		}
	}
	return all, g.err
}

// admission judges topology invariants, which speak of one arrival at most.
type admission struct {
	*explorer
	byArrival map[string][]*goal
	others    []*goal // whose arrivals are not known beforehand
}

// newAdmission fails if the cabling or the constants break an invariant.
func (x *explorer) newAdmission(arrivals []*goal) (*admission, error) {
	a := &admission{explorer: x, byArrival: map[string][]*goal{}}
	for _, g := range arrivals {
		g.formula.eachLiteral(map[*formula]bool{}, func(f *formula) {
			if k := key(f.leaf.args); f.op == opAtom {
				a.byArrival[k] = append(a.byArrival[k], g)
			} else {
				a.others = append(a.others, g)
			}
		})
	}
	broken, err := a.first(arrivals, nil)
	if broken != nil && err == nil {
		d := diag.Errorf(x.net.Span, "topology-broken", "network %s breaks the topology invariant %s", x.net.Name, broken.Name)
		return nil, x.given(d, broken).Notef("help", "change the network, or assume less")
	}
	return a, err
}

// broken is an invariant that rules out an arrival, given as the arguments of `received`.
func (a *admission) broken(arrival tree.Value) (*goal, error) {
	return a.first(slices.Concat(a.byArrival[key(arrival)], a.others), arrival)
}

func (a *admission) first(goals []*goal, arrival tree.Value) (_ *goal, failure error) {
	observer := &machine.Observer{Domain: a.domains.inTopology, Builtin: func(_ app.Builtin, args tree.Value) (bool, error) {
		return slices.Equal(args, arrival), nil
	}}
	literal := func(f *formula) bool {
		if f.op == opAtom {
			return slices.Equal(f.leaf.args, arrival)
		}
		v, err := a.machine.Eval(a.initial, f.leaf.expr, f.leaf.env, observer)
		if err != nil {
			failure = err
		}
		return err == nil && !v[0].IsZero()
	}
	for _, g := range goals {
		if !g.formula.holds(literal) {
			return g, failure
		}
	}
	return nil, failure
}

// given notes the values of a goal's variables.
func (x *explorer) given(d *diag.Diagnostic, g *goal) *diag.Diagnostic {
	if len(g.vars) > 0 {
		d.Notef("for", "%s", x.net.bindings(g.vars, g.env))
	}
	return d
}
