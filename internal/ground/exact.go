package ground

import (
	"slices"

	"coconet/internal/smt"
	"coconet/internal/term"
	"coconet/internal/word"
)

// checkExactly asks a second solver whether model breaks a clause anywhere in
// its domain. It adds an instance for each clause that is broken.
func (q *query) checkExactly(model *Model) (broken bool, err error) {
	for _, c := range q.clauses {
		if c.axiom.Trigger != nil {
			continue
		}
		at, err := q.breach(model, c)
		if err != nil {
			return false, err
		}
		if at != nil {
			broken = true
			q.addBreach(model, c, at)
		}
	}
	return broken, nil
}

// breach finds values of c's variables for which c is false in model.
func (q *query) breach(model *Model, c *clause) (map[*term.Term]word.Word, error) {
	m := q.m
	fails := m.Not(m.Rewrite(func(t *term.Term, args []*term.Term) *term.Term {
		switch {
		case t.Op == term.App:
			return q.lookup(model, t.Sym, args)
		case t.Op == term.Var && !slices.Contains(c.vars, t):
			return m.Const(model.vars[t], t.Width)
		}
		return nil
	})(c.body))
	if fails == m.False || q.Exists != nil && q.Exists(c.vars, fails) == m.False {
		return nil, nil
	}
	checker, err := q.checking()
	if err != nil {
		return nil, err
	}
	var at map[*term.Term]word.Word
	sat, err := checker.Check(fails)
	if sat {
		at, err = checker.Model()
	}
	if q.recovers(err) {
		return q.breach(model, c)
	}
	bound := map[*term.Term]word.Word{}
	for _, v := range c.vars {
		bound[v] = at[v]
	}
	if at == nil {
		return nil, err
	}
	return bound, nil
}

// checking is the session for exact checks. With a pool, whose point is to start
// one process, that is the goal's own. Its facts share no symbol with a check, and
// they have a model until a check has found a breach.
func (q *query) checking() (_ *smt.Session, err error) {
	if q.options.Pool != nil {
		err = q.connect()
		return q.session, err
	}
	if q.checker == nil {
		q.checker, err = smt.Start(q.ctx, q.options)
	}
	return q.checker, err
}

// lookup is f's table as a term.
func (q *query) lookup(model *Model, f *term.Symbol, args []*term.Term) *term.Term {
	m := q.m
	rows, fallback := model.Table(f)
	value := m.Const(fallback[0], f.Width)
	for _, r := range slices.Backward(rows) {
		var tests []*term.Term
		for i, within := range r.Region {
			x := args[i]
			if lo, hi := m.Const(within.Lo, x.Width), m.Const(within.Hi, x.Width); lo == hi {
				tests = append(tests, m.Eq(x, lo))
			} else if x.Width != term.Bool {
				tests = append(tests, m.Not(m.Less(x, lo)), m.Not(m.Less(hi, x)))
			}
		}
		value = m.Ite(m.And(tests...), m.Const(r.Values[0], f.Width), value)
	}
	return value
}

// addBreach turns values that break c into an instance. A term of the model
// serves better than a constant, and a star better than a value with no row.
func (q *query) addBreach(model *Model, c *clause, at map[*term.Term]word.Word) {
	m, done := q.m, q.completion
	terms := make([]*term.Term, len(c.vars))
	var strays, stars []*term.Term
	for i, v := range c.vars {
		value := at[v]
		if v.Width <= tiny {
			terms[i] = m.Const(value, v.Width)
			continue
		}
		star := done.starFor(value, v.Width).value
		for _, at[v] = range []word.Word{star, done.unnamed(v.Width, 1), value} {
			if model.Evaluator(at)(c.body).IsZero() {
				break
			}
		}
		value = at[v]
		if terms[i] = m.Const(value, v.Width); value == star {
			continue
		}
		// A count such as a port number is better tried as it is than as some term that happens to equal it.
		counts := c.sources[i].computed && !slices.Contains(q.goal.Axioms, c.axiom)
		if t := model.termFor(value, v.Width, c); t != nil && !counts {
			terms[i] = t
		} else if !done.addStray(value, v.Width) && t == nil && !slices.Contains(done.constants[v.Width], value) {
			strays, stars = append(strays, terms[i]), append(stars, m.Const(star, v.Width))
		}
	}
	instance := m.Substitute(c.vars, terms)(c.body)
	q.addInstance(c, instance)
	done.breaches = append(done.breaches, instance)
	project := m.Substitute(strays, stars)
	term.Walk(func(t *term.Term) {
		if t.Op == term.App {
			done.add(wish{cond: m.Eq(t, project(t)), shapes: true, strays: occurringIn(strays, t.Args)})
		}
	}, instance)
}

func occurringIn(some, among []*term.Term) []*term.Term {
	return slices.DeleteFunc(slices.Clone(some), func(t *term.Term) bool { return !slices.Contains(among, t) })
}

// termFor finds a term, other than a constant, that has the value v.
func (m *Model) termFor(v word.Word, width int, c *clause) *term.Term {
	var roots []*term.Term
	for _, r := range m.rows {
		roots = append(roots, r.app)
	}
	seen := map[*node]bool{}
	var collect func(*node)
	collect = func(n *node) {
		if n.depth == 0 {
			roots = append(roots, n.Term)
		} else if !seen[n] {
			seen[n] = true
			for _, a := range n.args {
				collect(a)
			}
		}
	}
	collect(c.root)
	var found *term.Term
	eval := m.Evaluator(nil)
	term.Walk(func(t *term.Term) {
		if found == nil && t.Op != term.Const && t.Width == width && eval(t) == v {
			found = t
		}
	}, roots...)
	return found
}
