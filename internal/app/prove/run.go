package prove

import (
	"fmt"
	"maps"
	"slices"

	"coconet/internal/app"
	"coconet/internal/diag"
	"coconet/internal/symbolic"
	"coconet/internal/term"
	"coconet/internal/tree"
)

// mode is how faithfully statements are run.
type mode uint8

const (
	// inductive covers every run, and through loop invariants maybe more. Proofs use it.
	inductive mode = iota
	// bounded covers only true runs, those with short loops. The search from the initial state uses it.
	bounded
	// sketched is inductive in the words that invariants use, and so inexact about rules. It only yields guesses.
	sketched
)

// run executes statements on a symbolic state.
type run struct {
	*vocabulary
	mode  mode
	state state

	path       *term.Term // the branches that lead to this statement
	live       *term.Term // no assume or assert has failed, and every choice is an allowed one
	ignored    *term.Term // an assume has failed
	checked    []*claim
	faults     []fault
	entersLoop *term.Term   // one that is known only by its invariants
	trusted    []diag.Span  // the ghost assumes that it has met
	asked      *term.Symbol // if set, it records the barriers sent
}

// fault is a way for a claim to fail.
type fault struct {
	claim *claim
	cond  *term.Term
}

func (v *vocabulary) newRun(m mode, s state) *run {
	return &run{vocabulary: v, mode: m, state: maps.Clone(s), path: v.True, live: v.True, ignored: v.False, entersLoop: v.False}
}

// in returns a function that reads formulas in a state, as it is now.
func (v *vocabulary) in(m mode, s state) func(*term.Term) *term.Term {
	read := v.interpret(maps.Clone(s))
	if m == sketched {
		return read
	}
	return func(t *term.Term) *term.Term { return read(v.expand(t)) }
}

func (r *run) read(t *term.Term) *term.Term { return r.in(r.mode, r.state)(t) }

// values evaluates expressions in a row. A nil one gives a nil term.
func (r *run) values(exprs ...tree.Expr) []*term.Term {
	var all []*term.Term
	read := r.in(r.mode, r.state)
	for _, e := range exprs {
		if e == nil {
			all = append(all, nil)
			continue
		}
		leaves, defined := r.terms.Expr(e, r.env)
		r.require(&claim{kind: Call, span: e.Span()}, read(defined))
		for _, t := range leaves {
			all = append(all, read(t))
		}
	}
	return all
}

// require notes a fault unless cond holds here, and goes on only where it does.
func (r *run) require(c *claim, cond *term.Term) {
	if cond != r.True || c.kind != Call {
		r.expect(c, cond)
		r.suppose(cond)
	}
}

func (r *run) expect(c *claim, cond *term.Term) {
	r.checked, r.faults = append(r.checked, c), append(r.faults, fault{c, r.And(r.live, r.path, r.Not(cond))})
}

func (r *run) suppose(cond *term.Term) { r.live = r.And(r.live, r.Implies(r.path, cond)) }

func (r *run) set(vars []*tree.Var, values []*term.Term) {
	for _, x := range vars {
		for _, leaf := range r.env[x] {
			r.state[leaf.Sym], values = meaning{body: values[0]}, values[1:]
		}
	}
}

func (r *run) exec(s tree.Stmt) {
	switch s := s.(type) {
	case nil:
	case *tree.Seq:
		for _, part := range s.Stmts {
			r.exec(part)
		}
	case *tree.If:
		r.branch(r.values(s.Cond)[0], func() { r.exec(s.Then) }, func() { r.exec(s.Else) })
	case *tree.Let:
		r.set([]*tree.Var{s.Var}, r.values(s.Value))
	case *tree.Assign:
		r.assign(s)
	case *app.Write:
		r.write(s)
	case *app.Forward:
		r.send(r.state, r.values(s.Switch, s.Packet, s.In), r.values(s.Out)[0])
	case *app.Install:
		r.changeRule(s.Switch, s.Match, s.Priority, s.Out)
	case *app.Uninstall:
		r.changeRule(s.Switch, s.Match, s.Priority, nil)
	case *app.SendBarrier:
		if barrier := r.values(s.Switch, s.ID); r.asked != nil {
			r.store(r.asked, barrier, r.True)
		}
	case *app.Choose:
		pick := r.terms.Fresh(s.Vars...)
		meets := r.chooser(s.Vars, s.Cond)(pick)
		r.suppose(r.Or(meets, r.Not(r.exists(pick, meets))))
		r.set(s.Vars, pick)
		r.branch(meets, func() { r.exec(s.Then) }, func() { r.exec(s.Else) })
	case *app.For:
		r.forEach(s)
	case *app.While:
		r.while(s)
	case *app.Check:
		if cond := r.values(s.Cond)[0]; s.Assume {
			if s.Ghost {
				r.trusted = append(r.trusted, s.Span())
			}
			// A running program does not stop at a ghost assume, so no true run is ignored for one.
			if !s.Ghost || r.mode != bounded {
				r.ignored = r.Or(r.ignored, r.And(r.live, r.path, r.Not(cond)))
			}
			r.suppose(cond)
		} else {
			r.require(&claim{kind: Assert, span: s.Span(), ghost: s.Ghost}, cond)
		}
	default:
		panic(fmt.Sprintf("prove: no rule for %T", s))
	}
}

func (r *run) branch(cond *term.Term, then, otherwise func()) {
	path, before := r.path, r.state
	side := func(taken *term.Term, body func()) state {
		if r.state, r.path = maps.Clone(before), r.And(path, taken); taken != r.False {
			body()
		}
		return r.state
	}
	r.state = r.merge(cond, side(cond, then), side(r.Not(cond), otherwise))
	r.path = path
}

// chooser returns cond, as it is now, at any values of vars.
func (r *run) chooser(vars []*tree.Var, cond tree.Expr) func(values []*term.Term) *term.Term {
	params := r.terms.Fresh(vars...)
	value, defined := r.terms.Expr(cond, r.env.With(vars, params))
	r.require(&claim{kind: Call, span: cond.Span()}, r.forall(params, r.read(defined)))
	now := meaning{params, r.read(value[0])}
	return func(values []*term.Term) *term.Term { return r.apply(now, values) }
}

func (r *run) assign(s *tree.Assign) {
	r.values(s.Value)
	value, _ := r.terms.Expr(s.Value, r.env)
	local, read := rootOf(s.Target), r.in(r.mode, r.state)
	var whole symbolic.Value
	for _, t := range r.terms.Assign(r.env, s.Target, value)[local] {
		whole = append(whole, read(t))
	}
	r.set([]*tree.Var{local}, whole)
}

// rootOf is the variable that an assignment writes to.
func rootOf(target tree.Expr) *tree.Var {
	switch e := target.(type) {
	case *tree.Field:
		return rootOf(e.X)
	case *tree.Index:
		return rootOf(e.X)
	case *tree.Slice:
		return rootOf(e.X)
	}
	return target.(*tree.Ref).Var
}

func (r *run) write(s *app.Write) {
	var pattern []*term.Term
	for i, arg := range s.Args {
		if arg == nil {
			pattern = append(pattern, make([]*term.Term, len(s.State.Func.Params[i].Type.Leaves))...)
		} else {
			pattern = append(pattern, r.values(arg)...)
		}
	}
	values := r.values(s.Value)
	for i, f := range r.symbolsOf(s.State.Func) {
		r.store(f, pattern, values[i])
	}
	for _, f := range r.derivedFrom(s.State.Func) {
		r.forget(r.state, f)
	}
}

func (r *run) store(f *term.Symbol, pattern []*term.Term, value *term.Term) {
	r.update(r.state, f, func(args []*term.Term, old *term.Term) *term.Term {
		return r.Ite(r.matches(args, pattern), value, old)
	})
}

// derivedFrom lists the symbols of the recursive functions that read f. Nothing is known of them once f changes.
func (v *vocabulary) derivedFrom(f *tree.Func) (symbols []*term.Symbol) {
	for _, def := range v.recursive {
		if slices.Contains(v.program.Definitions.Uses(def.Body), f) {
			symbols = append(append(symbols, v.symbolsOf(def.Func)...), v.terms.Symbol(symbolic.Origin{Func: def.Func, Leaf: symbolic.Defined}))
		}
	}
	return symbols
}

func (r *run) changeRule(at tree.Expr, match app.Match, priority, out tree.Expr) {
	pattern, rest := r.values(append([]tree.Expr{at}, patternOf(match)...)...), r.values(priority, out)
	if r.mode == sketched {
		r.sketchRule(r.state, pattern, rest[0], rest[1])
	} else {
		r.setRule(r.state, matchedBy(match), pattern, rest[0], rest[1])
	}
}
