package prove

import (
	"maps"
	"slices"

	"coconet/internal/app"
	"coconet/internal/term"
	"coconet/internal/tree"
)

// unrolled is the most rounds that a loop makes in a bounded run.
const unrolled = 3

func (r *run) while(s *app.While) {
	more := func() *term.Term { return r.values(s.Cond)[0] }
	round := func() { r.exec(s.Body) }
	if r.mode == bounded {
		r.unroll(more, round)
		return
	}
	r.checkAll(s.Invariants)
	r.forgetWrites(s.Body)
	r.anyRound(s.Invariants, more, round)
}

// forEach takes the values in rising order in a bounded run, and otherwise in any order.
func (r *run) forEach(s *app.For) {
	meets, done := r.chooser(s.Vars, s.Cond), r.symbolsOf(s.Done)[0]
	waits := func(values []*term.Term) *term.Term {
		return r.And(meets(values), r.Not(r.apply(r.state[done], values)))
	}
	var next []*term.Term
	more := func() *term.Term {
		next = r.terms.Fresh(s.Vars...)
		other := r.terms.Fresh(s.Vars...)
		outranks := r.Not(waits(next))
		if r.mode == bounded {
			outranks = r.Or(outranks, r.before(other, next))
		}
		r.suppose(r.Not(r.bind(other, r.And(waits(other), outranks)))) // cases would multiply with each round
		return waits(next)
	}
	round := func() {
		r.set(s.Vars, next)
		r.exec(s.Body)
		r.store(done, next, r.True)
	}
	r.clear(r.state, done)
	if r.mode == bounded {
		r.unroll(more, round)
		return
	}
	r.checkAll(s.Invariants)
	r.forgetWrites(s.Body)
	r.forget(r.state, done)
	r.update(r.state, done, func(args []*term.Term, old *term.Term) *term.Term { return r.And(old, meets(args)) })
	r.anyRound(s.Invariants, more, round)
}

// before orders tuples by their first difference.
func (r *run) before(a, b []*term.Term) *term.Term {
	less := r.False
	for i := range slices.Backward(a) {
		first := b[i]
		if a[i].Width != term.Bool {
			first = r.Less(a[i], b[i])
		}
		less = r.Ite(r.Eq(a[i], b[i]), less, first)
	}
	return less
}

func (r *run) unroll(more func() *term.Term, round func()) {
	for range unrolled {
		r.branch(more(), round, func() {})
	}
	r.suppose(r.Not(more()))
}

// anyRound starts where only the invariants are known. Either the loop ends there, or one more round must keep them.
func (r *run) anyRound(invariants []tree.Expr, more func() *term.Term, round func()) {
	for _, e := range invariants {
		r.suppose(r.read(r.terms.Holds(e, r.env)))
	}
	r.entersLoop = r.Or(r.entersLoop, r.path)
	goesOn := more()
	path, live, head := r.path, r.live, maps.Clone(r.state)
	r.path = r.And(path, goesOn)
	round()
	r.checkAll(invariants)
	r.path, r.live, r.state = path, live, head
	r.suppose(r.Not(goesOn))
}

func (r *run) checkAll(invariants []tree.Expr) {
	for _, e := range invariants {
		// One witness serves all cases of a failure, where `any` would give each its own.
		body, env := e, r.env
		if q, ok := e.(*tree.Quantifier); ok && q.All {
			body, env = q.Body, env.With(q.Vars, r.witnessFor(q.Vars))
		}
		r.expect(&claim{kind: LoopInvariant, span: e.Span(), ghost: true}, r.read(r.terms.Holds(body, env)))
	}
}

// forgetWrites lets all that a loop's body changes be anything that rounds could have left.
func (r *run) forgetWrites(body tree.Stmt) {
	var written []*term.Symbol
	note := func(symbols ...*term.Symbol) {
		for _, f := range symbols {
			if !slices.Contains(written, f) {
				written = append(written, f)
			}
		}
	}
	rules := func(m app.Match) {
		if r.mode == sketched {
			note(r.builtins[app.HasRule], r.builtins[app.RuleAt])
		}
		for _, t := range r.tables {
			if slices.Equal(t.matched, matchedBy(m)) {
				note(t.symbol)
			}
		}
	}
	app.WalkStmt(body, func(s tree.Stmt) {
		switch s := s.(type) {
		case *tree.Assign:
			for _, leaf := range r.env[rootOf(s.Target)] {
				note(leaf.Sym)
			}
		case *app.Write:
			note(slices.Concat(r.symbolsOf(s.State.Func), r.derivedFrom(s.State.Func))...)
		case *app.Forward:
			note(r.builtins[app.Sent])
		case *app.Install:
			rules(s.Match)
		case *app.Uninstall:
			rules(s.Match)
		}
	})
	for _, f := range written {
		before := r.current(r.state, f).body
		if r.forget(r.state, f); f == r.builtins[app.Sent] {
			r.update(r.state, f, func(_ []*term.Term, since *term.Term) *term.Term { return r.Or(before, since) })
		}
	}
	for _, t := range r.tables {
		if slices.Contains(written, t.symbol) && r.mode != sketched {
			r.suppose(r.read(r.oneAction(t)))
		}
	}
}
