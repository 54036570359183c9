package prove

import (
	"slices"

	"coconet/internal/term"
)

// cube is one case of a formula: literals that all hold, for some values of their variables.
type cube struct {
	literals []*term.Term
	guard    *term.Term // over the same variables
}

// covers reports whether c holds wherever some literals do.
func (c cube) covers(literals []*term.Term) bool {
	return !slices.ContainsFunc(c.literals, func(t *term.Term) bool { return !slices.Contains(literals, t) })
}

// cubes cuts t into cases, and solves their equations. It leaves out those in which guard or context plainly fails.
// The cases are not all there if that takes more steps than the budget has.
func (l *logic) cubes(t, guard, context *term.Term, budget int) (found []cube, all bool) {
	cases, seen := map[*term.Term][]*term.Term{}, map[*term.Term]bool{}
	var split func(literals []*term.Term, rest, guard, context *term.Term)
	split = func(literals []*term.Term, rest, guard, context *term.Term) {
		if budget--; budget < 0 || rest == l.False || guard == l.False || context == l.False {
			return
		}
		if slices.ContainsFunc(found, func(c cube) bool { return c.covers(literals) }) {
			return
		}
		if rest == l.True {
			found = append(found, cube{slices.Clone(literals), guard})
			return
		}
		parts := l.conjuncts(rest)
		for _, part := range parts {
			if v, value := l.solved(part, sides(part)); v != nil {
				put := l.substitute([]*term.Term{v}, []*term.Term{value})
				split(nil, put(l.And(append(parts, literals...)...)), put(guard), put(context))
				return
			}
		}
		var fewest []*term.Term
		at := 0
		for i, part := range parts {
			options, known := cases[part]
			if !known {
				options = l.casesOf(part)
				cases[part] = options
			}
			if options == nil {
				put := l.substitute([]*term.Term{unsigned(part)}, []*term.Term{l.Bool(part == unsigned(part))})
				split(append(slices.Clip(literals), part), put(l.And(slices.Delete(parts, i, i+1)...)), put(guard), put(context))
				return
			}
			if fewest == nil || len(options) < len(fewest) {
				fewest, at = options, i
			}
		}
		whole := l.And(append(slices.Clip(literals), rest)...)
		if seen[whole] {
			return
		}
		seen[whole] = true
		others := l.And(slices.Delete(parts, at, at+1)...)
		for _, option := range fewest {
			split(literals, l.And(option, others), guard, context)
		}
	}
	split(nil, t, guard, context)
	return found, budget >= 0
}

// sides is the variables that t might be an equation for.
func sides(t *term.Term) []*term.Term {
	t = unsigned(t)
	return slices.DeleteFunc(append([]*term.Term{t}, t.Args...), func(side *term.Term) bool { return side.Op != term.Var })
}

// casesOf is nil for a literal. That two tuples differ counts as one.
func (l *logic) casesOf(t *term.Term) []*term.Term {
	if options := l.disjuncts(t); len(options) > 1 {
		if slices.ContainsFunc(options, func(o *term.Term) bool { return o.Op != term.Not || o.Args[0].Op != term.Eq || choiceIn(o) != nil }) {
			return options
		}
		return nil
	}
	if choice := choiceIn(t); choice != nil {
		c := choice.Args[0]
		return []*term.Term{l.And(c, l.put(choice, choice.Args[1], t)), l.And(l.Not(c), l.put(choice, choice.Args[2], t))}
	}
	if l.isQuantifier(t) {
		_, body := l.open(t)
		return []*term.Term{body}
	}
	return nil
}

// choiceIn finds an Ite inside t.
func choiceIn(t *term.Term) (choice *term.Term) {
	term.Walk(func(u *term.Term) {
		if u.Op == term.Ite {
			choice = u
		}
	}, t)
	return choice
}
