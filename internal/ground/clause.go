package ground

import (
	"slices"

	"coconet/internal/term"
)

// Axiom says that Body holds for all values of Vars.
type Axiom struct {
	Vars []*term.Term
	Body *term.Term

	// Trigger, if set, is an application that has each of Vars as an argument.
	// The axiom is then used only where a goal rests on that function, and a
	// finished model need not meet it elsewhere.
	Trigger *term.Term

	clauses []*clause
}

// maxSplits bounds how often one axiom is cut in two, which can double its size.
const maxSplits = 200

// split cuts a into clauses, and removes each variable that an equality fixes.
// That is also how an upper level's choices are read off the lower level's packet.
func (a *Axiom) split(m *term.Manager) []*clause {
	if a.clauses != nil {
		return a.clauses
	}
	if a.Trigger != nil {
		a.clauses = []*clause{compile(a, a.Vars, a.Body)}
		return a.clauses
	}
	a.clauses = []*clause{}
	budget := maxSplits
	var visit func(body *term.Term)
	visit = func(body *term.Term) {
		lits := literals(m, body)
		if body = m.Or(lits...); body == m.True {
			return
		}
		vars := occurring(a.Vars, body)
		for _, lit := range lits {
			if v, value := solved(m, lit, vars); v != nil {
				visit(m.Substitute([]*term.Term{v}, []*term.Term{value})(body))
				return
			}
		}
		for i, lit := range lits {
			parts := conjuncts(m, lit)
			useful := len(lits) == 1 || slices.ContainsFunc(parts, func(p *term.Term) bool { return fixesOne(m, p, vars) })
			if len(parts) > 1 && useful && budget > 0 && len(vars) > 0 {
				budget--
				rest := m.Or(slices.Delete(slices.Clone(lits), i, i+1)...)
				for _, part := range parts {
					visit(m.Or(rest, part))
				}
				return
			}
		}
		a.clauses = append(a.clauses, compile(a, vars, body))
	}
	visit(a.Body)
	return a.clauses
}

// literals is t as a disjunction.
func literals(m *term.Manager, t *term.Term) []*term.Term {
	var lits []*term.Term
	switch {
	case t.Op == term.Or:
		for _, a := range t.Args {
			lits = append(lits, literals(m, a)...)
		}
	case t.Op == term.Not && t.Args[0].Op == term.And:
		for _, a := range t.Args[0].Args {
			lits = append(lits, literals(m, m.Not(a))...)
		}
	default:
		lits = append(lits, t)
	}
	return lits
}

// conjuncts is t as a conjunction, one step deep.
func conjuncts(m *term.Manager, t *term.Term) []*term.Term {
	switch {
	case t.Op == term.And:
		return t.Args
	case t.Op == term.Not && t.Args[0].Op == term.Or:
		var parts []*term.Term
		for _, a := range t.Args[0].Args {
			parts = append(parts, m.Not(a))
		}
		return parts
	case t.Op == term.Eq && t.Args[0].Width == term.Bool:
		return []*term.Term{m.Implies(t.Args[0], t.Args[1]), m.Implies(t.Args[1], t.Args[0])}
	}
	return []*term.Term{t}
}

func fixesOne(m *term.Manager, t *term.Term, vars []*term.Term) bool {
	return slices.ContainsFunc(literals(m, t), func(lit *term.Term) bool {
		v, _ := solved(m, lit, vars)
		return v != nil
	})
}

// solved finds a variable with just one value that makes lit false.
func solved(m *term.Manager, lit *term.Term, vars []*term.Term) (v, value *term.Term) {
	if slices.Contains(vars, lit) {
		return lit, m.False
	}
	if lit.Op != term.Not {
		return nil, nil
	}
	atom := lit.Args[0]
	if slices.Contains(vars, atom) {
		return atom, m.True
	}
	if atom.Op != term.Eq {
		return nil, nil
	}
	for i, side := range atom.Args {
		if v, value := invert(m, side, atom.Args[1-i], vars); v != nil {
			return v, value
		}
	}
	return nil, nil
}

// invert solves side == other for a variable, through operations that lose nothing.
func invert(m *term.Manager, side, other *term.Term, vars []*term.Term) (v, value *term.Term) {
	if slices.Contains(vars, side) && len(occurring([]*term.Term{side}, other)) == 0 {
		return side, other
	}
	undo, invertible := map[term.Op]term.Op{term.Add: term.Sub, term.Sub: term.Add, term.BitXor: term.BitXor}[side.Op]
	if !invertible {
		return nil, nil
	}
	if v, value = invert(m, side.Args[0], m.Binary(undo, other, side.Args[1]), vars); v != nil || side.Op == term.Sub {
		return v, value
	}
	return invert(m, side.Args[1], m.Binary(undo, other, side.Args[0]), vars)
}

// occurring is those of vars that stand in t.
func occurring(vars []*term.Term, t *term.Term) []*term.Term {
	if len(vars) == 0 {
		return nil
	}
	var found []*term.Term
	term.Walk(func(u *term.Term) {
		if u.Op == term.Var && slices.Contains(vars, u) {
			found = append(found, u)
		}
	}, t)
	return found
}

// Antecedents lists the conditions under which a's clauses say something, and the
// variables of a. They are the guesses from which invariants are made.
func (a *Axiom) Antecedents(m *term.Manager) []*term.Term {
	var conds []*term.Term
	for _, c := range a.split(m) {
		for _, lit := range literals(m, c.body) {
			conds = append(conds, m.Not(lit))
		}
	}
	return conds
}
