package prove

import (
	"maps"
	"slices"

	"coconet/internal/term"
)

// logic adds quantifiers to terms. `any(x: body)` is an application, to its free
// variables, of a symbol whose meaning is kept here. So terms hold no binder, and
// no substitution can capture a variable.
type logic struct {
	*term.Manager
	meanings map[*term.Symbol]*quantified
	symbols  map[shape]*term.Symbol
	slots    map[[2]int]*term.Term // by position and width
	free     [][]*term.Term        // the variables of each term, by its ID; nil until asked for

	// For the quantifier being built.
	splits     int
	eliminated map[*term.Term]*term.Term
}

// quantified is true of params if body is for some vars. Body has no other variable.
type quantified struct {
	params, vars []*term.Term
	body         *term.Term
	reads        map[*term.Symbol]bool // at any depth
}

type shape struct {
	body   *term.Term
	params int
}

func newLogic() *logic {
	return &logic{
		Manager:  term.NewManager(),
		meanings: map[*term.Symbol]*quantified{}, symbols: map[shape]*term.Symbol{}, slots: map[[2]int]*term.Term{},
	}
}

// mostSplits bounds the case splits in one quantifier, each of which can double it.
const mostSplits = 100

// exists is the condition that body holds for some values of vars.
func (l *logic) exists(vars []*term.Term, body *term.Term) *term.Term {
	l.splits, l.eliminated = mostSplits, map[*term.Term]*term.Term{}
	return l.eliminate(vars, body)
}

func (l *logic) forall(vars []*term.Term, body *term.Term) *term.Term {
	return l.Not(l.exists(vars, l.Not(body)))
}

// eliminate binds as few variables as it can, over as little as it can.
func (l *logic) eliminate(vars []*term.Term, body *term.Term) *term.Term {
	if vars = l.occurring(vars, body); len(vars) == 0 {
		return body
	}
	if l.eliminated[body] == nil {
		l.eliminated[body] = l.eliminateOnce(vars, body)
	}
	return l.eliminated[body]
}

func (l *logic) eliminateOnce(vars []*term.Term, body *term.Term) *term.Term {
	cases := func(bodies []*term.Term) *term.Term {
		l.splits--
		for i, b := range bodies {
			bodies[i] = l.eliminate(vars, b)
		}
		return l.Or(bodies...)
	}
	if options := l.disjuncts(body); len(options) > 1 && l.splits > 0 {
		return cases(options)
	}
	parts := l.conjuncts(body)
	for _, part := range parts {
		if v, value := l.solved(part, vars); v != nil {
			return l.eliminate(vars, l.put(v, value, body))
		}
	}
	if near, far := l.connected(parts, vars); len(far) > 0 {
		return l.And(l.eliminate(vars, l.And(near...)), l.eliminate(vars, l.And(far...)))
	}
	for _, v := range vars {
		if rest, free := l.avoids(v, parts); free {
			return l.eliminate(vars, l.And(rest...))
		}
	}
	if l.splits > 0 {
		for _, v := range vars {
			if v.Width == term.Bool {
				return cases([]*term.Term{l.put(v, l.True, body), l.put(v, l.False, body)})
			}
		}
		for i, part := range parts {
			if options := l.disjuncts(part); len(options) > 1 && l.fixes(part, vars) {
				rest := l.And(slices.Delete(parts, i, i+1)...)
				for j, o := range options {
					options[j] = l.And(o, rest)
				}
				return cases(options)
			}
		}
	}
	return l.bind(vars, body)
}

// bind gives one symbol to formulas that differ only in the names of their variables.
func (l *logic) bind(vars []*term.Term, body *term.Term) *term.Term {
	if vars = l.occurring(vars, body); len(vars) == 0 {
		return body
	}
	free := slices.DeleteFunc(l.variables(body), func(v *term.Term) bool { return slices.Contains(vars, v) })
	all := slices.Concat(free, vars)
	slots := make([]*term.Term, len(all))
	for i, v := range all {
		key := [2]int{i, v.Width}
		if l.slots[key] == nil {
			l.slots[key] = l.NewVar("x", v.Width)
		}
		slots[i] = l.slots[key]
	}
	key := shape{l.substitute(all, slots)(body), len(free)}
	// Renaming can simplify a variable away, and then the shape does not tell the parameters.
	if s := l.symbols[key]; s == nil || !slices.Equal(s.Params, widths(free)) {
		s = &term.Symbol{Name: "any", Params: widths(free)}
		l.symbols[key] = s
		l.meanings[s] = &quantified{slots[:len(free)], slots[len(free):], key.body, l.reads(key.body)}
	}
	return l.App(l.symbols[key], free...)
}

// open is the body of a quantifier, over new variables.
func (l *logic) open(t *term.Term) (vars []*term.Term, body *term.Term) {
	q := l.meanings[t.Sym]
	for _, v := range q.vars {
		vars = append(vars, l.NewVar("x", v.Width))
	}
	return vars, l.substitute(slices.Concat(q.params, q.vars), slices.Concat(t.Args, vars))(q.body)
}

func (l *logic) isQuantifier(t *term.Term) bool { return l.meanings[t.Sym] != nil }

// reads is the functions that terms apply, inside quantifiers too.
func (l *logic) reads(terms ...*term.Term) map[*term.Symbol]bool {
	found := map[*term.Symbol]bool{}
	term.Walk(func(t *term.Term) {
		if q := l.meanings[t.Sym]; q != nil {
			maps.Copy(found, q.reads)
		} else if t.Op == term.App {
			found[t.Sym] = true
		}
	}, terms...)
	return found
}

// meaning says what a function is, at some arguments.
type meaning struct {
	params []*term.Term
	body   *term.Term
}

// interpret returns a function that replaces variables and functions, all at once, inside quantifiers too.
func (l *logic) interpret(meanings map[*term.Symbol]meaning) func(*term.Term) *term.Term {
	var rewrite func(*term.Term) *term.Term
	rewrite = l.Rewrite(func(old *term.Term, args []*term.Term) *term.Term {
		if m, ok := meanings[old.Sym]; ok {
			return l.apply(m, args)
		}
		q := l.meanings[old.Sym]
		if q == nil {
			return nil
		}
		for s := range q.reads {
			if _, ok := meanings[s]; ok {
				vars, body := l.open(old)
				return l.exists(vars, rewrite(body))
			}
		}
		return nil
	})
	return rewrite
}

func (l *logic) apply(m meaning, args []*term.Term) *term.Term {
	if len(args) == 0 {
		return m.body
	}
	return l.substitute(m.params, args)(m.body)
}

// disjuncts is t as a disjunction.
func (l *logic) disjuncts(t *term.Term) []*term.Term {
	switch inner := unsigned(t); {
	case t.Op == term.Or, t != inner && inner.Op == term.And:
		var all []*term.Term
		for _, a := range inner.Args {
			all = append(all, l.disjuncts(l.signed(a, t == inner))...)
		}
		return all
	case inner.Op == term.Ite:
		c := inner.Args[0]
		return []*term.Term{l.And(c, l.signed(inner.Args[1], t == inner)), l.And(l.Not(c), l.signed(inner.Args[2], t == inner))}
	case inner.Op == term.Eq && inner.Args[0].Width == term.Bool:
		a, b := inner.Args[0], l.signed(inner.Args[1], t == inner)
		return []*term.Term{l.And(a, b), l.And(l.Not(a), l.Not(b))}
	}
	return []*term.Term{t}
}

// conjuncts is t as a conjunction.
func (l *logic) conjuncts(t *term.Term) []*term.Term {
	inner := unsigned(t)
	if t.Op != term.And && (t == inner || inner.Op != term.Or) {
		return []*term.Term{t}
	}
	var all []*term.Term
	for _, a := range inner.Args {
		all = append(all, l.conjuncts(l.signed(a, t == inner))...)
	}
	return all
}

func unsigned(t *term.Term) *term.Term {
	if t.Op == term.Not {
		return t.Args[0]
	}
	return t
}

func (l *logic) signed(t *term.Term, positive bool) *term.Term {
	if positive {
		return t
	}
	return l.Not(t)
}

// solved finds one of vars that has just one value where t holds.
func (l *logic) solved(t *term.Term, vars []*term.Term) (v, value *term.Term) {
	if inner := unsigned(t); slices.Contains(vars, inner) {
		return inner, l.Bool(t == inner)
	}
	if t.Op == term.Eq {
		for i, side := range slices.Backward(t.Args) {
			if slices.Contains(vars, side) && !l.mentions(t.Args[1-i], side) {
				return side, t.Args[1-i]
			}
		}
	}
	return nil, nil
}

// fixes reports whether some case of t solves a variable.
func (l *logic) fixes(t *term.Term, vars []*term.Term) bool {
	type signed struct {
		t        *term.Term
		positive bool
	}
	seen := map[signed]bool{}
	var search func(t *term.Term, positive bool) bool
	search = func(t *term.Term, positive bool) bool {
		if seen[signed{t, positive}] {
			return false
		}
		seen[signed{t, positive}] = true
		switch t.Op {
		case term.Not:
			return search(t.Args[0], !positive)
		case term.And, term.Or, term.Ite:
			return slices.ContainsFunc(t.Args, func(a *term.Term) bool { return search(a, positive) }) ||
				t.Op == term.Ite && search(t.Args[0], !positive)
		}
		v, _ := l.solved(t, vars)
		return positive && v != nil
	}
	return search(t, true)
}

// connected splits off the parts that share variables with the first one.
func (l *logic) connected(parts, vars []*term.Term) (near, far []*term.Term) {
	near, far = []*term.Term{parts[0]}, slices.Clone(parts[1:])
	for i := 0; i < len(near); i++ {
		shared := l.occurring(vars, near[i])
		far = slices.DeleteFunc(far, func(t *term.Term) bool {
			joins := len(l.occurring(shared, t)) > 0
			if joins {
				near = append(near, t)
			}
			return joins
		})
	}
	return near, far
}

// avoids reports whether v can meet its parts by differing from fewer values than it has, and gives the other parts.
func (l *logic) avoids(v *term.Term, parts []*term.Term) (rest []*term.Term, ok bool) {
	differs := func(t *term.Term) bool {
		solved, _ := l.solved(l.Not(t), []*term.Term{v})
		return solved != nil
	}
	for _, part := range parts {
		if !l.mentions(part, v) {
			rest = append(rest, part)
		} else if !slices.ContainsFunc(l.disjuncts(part), differs) {
			return nil, false
		}
	}
	return rest, len(parts)-len(rest) < 1<<min(max(v.Width, 1), 30)
}

func widths(terms []*term.Term) []int {
	all := make([]int, len(terms))
	for i, t := range terms {
		all[i] = t.Width
	}
	return all
}
