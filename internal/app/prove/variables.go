package prove

import (
	"slices"

	"coconet/internal/term"
)

// variablesOf lists those that t holds, in order of first use. The list is shared.
func (l *logic) variablesOf(t *term.Term) []*term.Term {
	if t.ID >= len(l.free) {
		l.free = append(l.free, make([][]*term.Term, l.Len()-len(l.free))...)
	}
	if l.free[t.ID] == nil {
		if t.Op == term.Var {
			l.free[t.ID] = []*term.Term{t}
		} else {
			l.free[t.ID] = l.gather(t.Args)
		}
	}
	return l.free[t.ID]
}

// gather may return a shared list.
func (l *logic) gather(terms []*term.Term) []*term.Term {
	all := []*term.Term{}
	for _, t := range terms {
		more := l.variablesOf(t)
		if len(all) == 0 {
			all = slices.Clip(more)
			continue
		}
		for _, v := range more {
			if !slices.Contains(all, v) {
				all = append(all, v)
			}
		}
	}
	return all
}

func (l *logic) variables(terms ...*term.Term) []*term.Term { return slices.Clone(l.gather(terms)) }

// occurring is those of vars that t holds, in order of first use.
func (l *logic) occurring(vars []*term.Term, t *term.Term) (found []*term.Term) {
	for _, v := range l.variablesOf(t) {
		if slices.Contains(vars, v) {
			found = append(found, v)
		}
	}
	return found
}

func (l *logic) mentions(t, v *term.Term) bool { return slices.Contains(l.variablesOf(t), v) }

// substitute is the Manager's Substitute, but it does not enter a term that cannot hold any of from.
func (l *logic) substitute(from, to []*term.Term) func(*term.Term) *term.Term {
	done := map[*term.Term]*term.Term{}
	var rewrite func(*term.Term) *term.Term
	rewrite = func(t *term.Term) *term.Term {
		if i := slices.Index(from, t); i >= 0 {
			return to[i]
		}
		if !slices.ContainsFunc(from, func(part *term.Term) bool { return l.mayHold(t, part) }) {
			return t
		}
		if done[t] == nil {
			args := make([]*term.Term, len(t.Args))
			for i, a := range t.Args {
				args[i] = rewrite(a)
			}
			if done[t] = t; !slices.Equal(args, t.Args) {
				done[t] = l.Rebuild(t, args)
			}
		}
		return done[t]
	}
	return rewrite
}

func (l *logic) mayHold(t, part *term.Term) bool {
	return t.ID > part.ID && !slices.ContainsFunc(l.variablesOf(part), func(v *term.Term) bool { return !l.mentions(t, v) })
}

func (l *logic) put(old, value, in *term.Term) *term.Term {
	return l.substitute([]*term.Term{old}, []*term.Term{value})(in)
}
