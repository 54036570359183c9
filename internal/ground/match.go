package ground

import (
	"slices"

	"coconet/internal/term"
	"coconet/internal/word"
)

// clause is part of an axiom, laid out for fast evaluation as its variables are bound one by one.
type clause struct {
	axiom   *Axiom
	body    *term.Term
	vars    []*term.Term
	sources []sources // of each variable
	symbols []*term.Symbol
	root    *node

	instances map[string]*term.Term // by the IDs of the terms put for vars
}

// node is a term of a clause, with its last value.
type node struct {
	*term.Term
	args  []*node
	depth int // how many variables must be bound before it has a value

	epoch int
	value word.Word
	known bool
}

// sources are the places that suggest values for a variable.
type sources struct {
	arguments []argument // applications that take it
	partners  []*node    // what it is compared with
	computed  bool       // it is an operand of arithmetic or of <
	guard     *term.Term // takes it, and the clause holds wherever that is false
	paired    bool       // it is compared with another variable
}

type argument struct {
	app   *node
	index int
}

func compile(a *Axiom, vars []*term.Term, body *term.Term) *clause {
	c := &clause{axiom: a, body: body, vars: vars, sources: make([]sources, len(vars)), instances: map[string]*term.Term{}}
	nodes := map[*term.Term]*node{}
	var order []*node
	term.Walk(func(t *term.Term) {
		n := &node{Term: t}
		if t.Op == term.Var {
			n.depth = slices.Index(vars, t) + 1
		}
		for _, arg := range t.Args {
			n.args = append(n.args, nodes[arg])
			n.depth = max(n.depth, nodes[arg].depth)
		}
		if t.Sym != nil && !slices.Contains(c.symbols, t.Sym) {
			c.symbols = append(c.symbols, t.Sym)
		}
		nodes[t], order = n, append(order, n)
	}, body)
	c.root = nodes[body]
	for _, n := range order {
		if n.depth > 0 && (a.Trigger == nil || n.Term == a.Trigger) {
			c.noteSources(n)
		}
	}
	for _, lit := range body.Args {
		if body.Op == term.Or && lit.Op == term.Not {
			lit = lit.Args[0]
		} else if body.Op != term.Not {
			continue
		}
		for i, v := range vars {
			if s := &c.sources[i]; lit.Op == term.App && slices.Contains(lit.Args, v) && (s.guard == nil || len(s.guard.Args) < len(lit.Args)) {
				s.guard = lit
			}
		}
	}
	return c
}

func (c *clause) noteSources(n *node) {
	for i, arg := range n.args {
		for _, v := range arms(arg, nil) {
			if v.Op != term.Var || v.depth == 0 {
				continue
			}
			s := &c.sources[v.depth-1]
			switch {
			case n.Op == term.App:
				s.arguments = append(s.arguments, argument{n, i})
			case n.Op == term.Eq:
				for _, other := range arms(n.args[1-i], nil) {
					s.paired = s.paired || other.depth > 0
					if other.depth < v.depth && !slices.Contains(s.partners, other) {
						s.partners = append(s.partners, other)
					}
				}
			case n.Op >= term.Less:
				s.computed = true
			}
		}
	}
}

// arms adds to found the terms that n can stand for, looking through Ite.
func arms(n *node, found []*node) []*node {
	if slices.Contains(found, n) {
		return found
	}
	if found = append(found, n); n.Op == term.Ite && n.depth > 0 {
		return arms(n.args[2], arms(n.args[1], found))
	}
	return found
}

// candidate is a value for a variable, and a term that has that value.
type candidate struct {
	value   word.Word
	term    *term.Term
	star    bool // it stands for all values that have no row
	partner bool // term is part of the clause, and may hold earlier variables
}

// matcher searches for the bindings under which a Model breaks a clause.
type matcher struct {
	m     *term.Manager
	model *Model
	extra func(*clause, int) []candidate // more values to try for a variable
	eager bool                           // report every instance of a triggered axiom, so that a recursion is followed to its end

	clause   *clause
	bound    []candidate
	epochs   []int // epochs[d] changes whenever one of the first d bindings does
	clock    *int
	steps    int // left
	progress int // instances that will change the model
	found    func(instance *term.Term) (more bool)
}

func (x *matcher) run(c *clause) {
	x.clause, x.bound, x.epochs = c, x.bound[:0], x.epochs[:0]
	x.descend()
}

func (x *matcher) descend() (more bool) {
	*x.clock++
	x.steps--
	depth := len(x.bound)
	x.epochs = append(x.epochs[:depth], *x.clock)
	if v, known := x.eval(x.clause.root); known && !v.IsZero() && !(x.eager && x.clause.axiom.Trigger != nil) {
		return x.steps > 0
	}
	if depth == len(x.clause.vars) {
		return x.found(x.instance()) && x.steps > 0
	}
	for _, c := range x.candidates(depth) {
		before := x.progress
		if x.bound = append(x.bound[:depth], c); !x.descend() {
			return false
		}
		if c.star && x.progress > before {
			break // the row for all values may serve the single ones too
		}
	}
	return true
}

func (x *matcher) candidates(i int) []candidate {
	var all []candidate
	add := func(c candidate) {
		if !slices.ContainsFunc(all, func(d candidate) bool { return d.value == c.value }) {
			all = append(all, c)
		}
	}
	s := &x.clause.sources[i]
	var extra []candidate
	if x.clause.axiom.Trigger == nil {
		extra = x.extra(x.clause, i)
	}
	for _, c := range extra {
		if c.star {
			add(c)
		}
	}
	for _, p := range s.partners {
		v, _ := x.eval(p)
		add(candidate{value: v, term: p.Term, partner: p.depth > 0})
	}
	for _, a := range s.arguments {
		args, known := x.arguments(a.app, nil, nil)
		for _, r := range x.model.tables[a.app.Sym] {
			if r.agrees(args, known) {
				add(candidate{value: r.args[a.index], term: r.app.Args[a.index]})
			}
		}
	}
	for _, c := range extra {
		add(c)
	}
	return all
}

func (x *matcher) instance() *term.Term {
	c := x.clause
	terms := make([]*term.Term, len(x.bound))
	key := make([]byte, 0, 4*len(terms))
	for i, b := range x.bound {
		if terms[i] = b.term; b.partner {
			terms[i] = x.m.Substitute(c.vars[:i], terms)(b.term)
		}
		id := terms[i].ID
		key = append(key, byte(id), byte(id>>8), byte(id>>16), byte(id>>24))
	}
	t := c.instances[string(key)]
	if t == nil {
		t = x.m.Substitute(c.vars, terms)(c.body)
		c.instances[string(key)] = t
	}
	return t
}

func (x *matcher) arguments(n *node, values []word.Word, known []bool) ([]word.Word, []bool) {
	for _, a := range n.args {
		v, k := x.eval(a)
		values, known = append(values, v), append(known, k)
	}
	return values, known
}

// eval gives n's value if the bindings so far settle it.
func (x *matcher) eval(n *node) (word.Word, bool) {
	if n.Op == term.Const {
		return n.Value, true
	}
	if epoch := x.epochs[min(n.depth, len(x.bound))]; n.epoch != epoch {
		n.value, n.known = x.compute(n)
		n.epoch = epoch
	}
	return n.value, n.known
}

func (x *matcher) compute(n *node) (word.Word, bool) {
	switch n.Op {
	case term.Var:
		switch {
		case n.depth == 0:
			return x.model.vars[n.Term], true
		case n.depth <= len(x.bound):
			return x.bound[n.depth-1].value, true
		}
		return word.Word{}, false
	case term.App:
		var values [8]word.Word
		var known [8]bool
		args, settled := x.arguments(n, values[:0], known[:0])
		return x.model.partial(n.Sym, args, settled)
	}
	return combine(n.Term, func(i int) (word.Word, bool) { return x.eval(n.args[i]) })
}

// combine is three-valued evaluation of an operation whose arguments may be unknown.
func combine(t *term.Term, arg func(int) (word.Word, bool)) (word.Word, bool) {
	switch t.Op {
	case term.And, term.Or:
		decisive, all := word.Bool(t.Op == term.Or), true
		for i := range t.Args {
			v, known := arg(i)
			if known && v == decisive {
				return v, true
			}
			all = all && known
		}
		return word.Bool(t.Op == term.And), all
	case term.Ite:
		c, known := arg(0)
		switch {
		case !known:
			return word.Word{}, false
		case c.IsZero():
			return arg(2)
		}
		return arg(1)
	}
	a, known := arg(0)
	if !known {
		return word.Word{}, false
	}
	b, known := arg(len(t.Args) - 1)
	return t.Apply(a, b), known
}

// anchored is false if the bindings were only paired up: the clause applies some
// function to all its variables, and the model has no row for any such application.
func (x *matcher) anchored() bool {
	if len(x.bound) < 2 {
		return true
	}
	anchored := true
	for _, a := range x.clause.sources[0].arguments {
		if slices.ContainsFunc(x.clause.vars, func(v *term.Term) bool { return !slices.Contains(a.app.Args, v) }) {
			continue
		}
		args, known := x.arguments(a.app, nil, nil)
		if anchored = slices.ContainsFunc(x.model.tables[a.app.Sym], func(r *row) bool { return r.agrees(args, known) }); anchored {
			break
		}
	}
	return anchored
}
