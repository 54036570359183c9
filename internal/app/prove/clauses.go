package prove

import (
	"slices"

	"coconet/internal/ground"
	"coconet/internal/term"
)

// clausifier turns formulas into what package ground takes: facts without
// quantifiers, and universal axioms. The result has a model if and only if the
// formulas do.
type clausifier struct {
	*logic
	bound      map[*term.Term]bool // the variables of axioms
	quantified map[*term.Term]bool
	lowered    map[*term.Term]*term.Term
	exact      func(*term.Term) *term.Term
	witnesses  map[*term.Symbol][]*term.Symbol  // for each variable of a quantifier
	chosen     map[*term.Symbol]*term.Symbol    // a quantifier that is used both ways, as a relation
	needs      map[*term.Symbol][]*ground.Axiom // what gives a new symbol its meaning
	done       map[*term.Term]clauses
}

type clauses struct {
	fact   *term.Term
	axioms []*ground.Axiom
}

func newClausifier(l *logic) *clausifier {
	c := &clausifier{
		logic: l, bound: map[*term.Term]bool{}, lowered: map[*term.Term]*term.Term{}, done: map[*term.Term]clauses{},
		quantified: map[*term.Term]bool{},
		witnesses:  map[*term.Symbol][]*term.Symbol{}, chosen: map[*term.Symbol]*term.Symbol{}, needs: map[*term.Symbol][]*ground.Axiom{},
	}
	c.exact = l.Rewrite(func(old *term.Term, args []*term.Term) *term.Term {
		if !l.isQuantifier(old) {
			return nil
		}
		return l.App(c.relation(old.Sym), args...)
	})
	return c
}

// clauses says that all formulas hold.
func (c *clausifier) clauses(formulas ...*term.Term) clauses {
	var facts []*term.Term
	var axioms []*ground.Axiom
	for _, part := range c.conjuncts(c.And(formulas...)) {
		made, known := c.done[part]
		if !known {
			if inner := unsigned(part); inner != part && c.isQuantifier(inner) {
				vars, body := c.open(inner)
				made = clauses{c.True, []*ground.Axiom{c.axiom(vars, c.Not(body))}}
			} else {
				made.fact = c.lower(part)
			}
			c.done[part] = made
		}
		facts, axioms = append(facts, made.fact), append(axioms, made.axioms...)
	}
	add := func(t *term.Term) {
		for _, a := range c.needs[t.Sym] {
			if !slices.Contains(axioms, a) {
				axioms = append(axioms, a)
			}
		}
	}
	term.Walk(add, facts...)
	for i := 0; i < len(axioms); i++ {
		term.Walk(add, axioms[i].Body)
	}
	return clauses{c.And(facts...), axioms}
}

func (c *clausifier) axiom(vars []*term.Term, body *term.Term) *ground.Axiom {
	for _, v := range vars {
		c.bound[v] = true
	}
	body = c.lower(body)
	return &ground.Axiom{Vars: c.occurring(vars, body), Body: body}
}

// lower is a condition without quantifiers that implies t, and that the new symbols can make equal to t.
func (c *clausifier) lower(t *term.Term) *term.Term {
	if c.lowered[t] == nil {
		c.lowered[t] = c.lowerOnce(t)
	}
	return c.lowered[t]
}

func (c *clausifier) lowerOnce(t *term.Term) *term.Term {
	each := func(parts []*term.Term) []*term.Term {
		for i, part := range parts {
			parts[i] = c.lower(part)
		}
		return parts
	}
	if !c.quantifies(t) {
		return t
	}
	if parts := c.conjuncts(t); len(parts) > 1 {
		return c.And(each(parts)...)
	}
	if parts := c.disjuncts(t); len(parts) > 1 {
		return c.Or(each(parts)...)
	}
	switch inner := unsigned(t); {
	case !c.isQuantifier(inner):
		return c.exact(t)
	case t == inner:
		return c.lower(c.witnessed(t))
	default:
		// Functions are false where a model has no row, so this name costs nothing where it is not needed.
		free := slices.DeleteFunc(c.variables(t), func(v *term.Term) bool { return !c.bound[v] })
		name := &term.Symbol{Name: "none", Params: widths(free)}
		vars, body := c.open(inner)
		c.needs[name] = []*ground.Axiom{c.axiom(slices.Concat(free, vars), c.Implies(c.App(name, free...), c.Not(body)))}
		return c.App(name, free...)
	}
}

func (c *clausifier) quantifies(t *term.Term) bool {
	found, known := c.quantified[t]
	if !known {
		found = c.isQuantifier(t) || slices.ContainsFunc(t.Args, c.quantifies)
		c.quantified[t] = found
	}
	return found
}

// witnessed is the body of a quantifier at its Skolem functions.
func (c *clausifier) witnessed(t *term.Term) *term.Term {
	q := c.meanings[t.Sym]
	if c.witnesses[t.Sym] == nil {
		for _, v := range q.vars {
			c.witnesses[t.Sym] = append(c.witnesses[t.Sym], &term.Symbol{Name: "witness", Params: t.Sym.Params, Width: v.Width})
		}
	}
	values := make([]*term.Term, len(t.Args))
	for i, arg := range t.Args {
		values[i] = c.exact(arg)
	}
	for _, w := range c.witnesses[t.Sym] {
		values = append(values, c.App(w, values[:len(t.Args)]...))
	}
	return c.substitute(slices.Concat(q.params, q.vars), values)(q.body)
}

// relation is a symbol that equals a quantifier, for one that stands inside a value.
func (c *clausifier) relation(s *term.Symbol) *term.Symbol {
	if c.chosen[s] == nil {
		name := &term.Symbol{Name: "some", Params: s.Params}
		c.chosen[s] = name
		var params []*term.Term
		for _, width := range s.Params {
			params = append(params, c.NewVar("x", width))
		}
		holds, t := c.App(name, params...), c.App(s, params...)
		vars, body := c.open(t)
		c.needs[name] = []*ground.Axiom{
			c.axiom(params, c.Implies(holds, t)),
			c.axiom(slices.Concat(params, vars), c.Implies(body, holds)),
		}
	}
	return c.chosen[s]
}
