package term

import "coconet/internal/word"

// Walk calls visit once on each term under roots, arguments first.
func Walk(visit func(*Term), roots ...*Term) {
	seen := map[*Term]bool{}
	var walk func(*Term)
	walk = func(t *Term) {
		if seen[t] {
			return
		}
		seen[t] = true
		for _, a := range t.Args {
			walk(a)
		}
		visit(t)
	}
	for _, t := range roots {
		walk(t)
	}
}

// Rewrite returns a function that rebuilds terms in m, bottom up, and remembers
// what it has done. replace sees each old term with its rebuilt arguments, and
// returns what stands for it, or nil to keep it.
func (m *Manager) Rewrite(replace func(old *Term, args []*Term) *Term) func(*Term) *Term {
	done := map[*Term]*Term{}
	var rewrite func(*Term) *Term
	rewrite = func(t *Term) *Term {
		if r := done[t]; r != nil {
			return r
		}
		args := make([]*Term, len(t.Args))
		for i, a := range t.Args {
			args[i] = rewrite(a)
		}
		r := replace(t, args)
		if r == nil {
			r = m.Rebuild(t, args)
		}
		done[t] = r
		return r
	}
	return rewrite
}

// Substitute returns a function that puts to[i] in the place of from[i].
func (m *Manager) Substitute(from, to []*Term) func(*Term) *Term {
	pairs := make(map[*Term]*Term, len(from))
	for i, t := range from {
		pairs[t] = to[i]
	}
	return m.Rewrite(func(old *Term, _ []*Term) *Term { return pairs[old] })
}

// Apply is the value of t, given those of its arguments. It covers Not, and the
// operations from Eq on. One that has a single argument ignores b.
func (t *Term) Apply(a, b word.Word) word.Word {
	var r word.Word
	switch t.Op {
	case Not:
		return word.Bool(a.IsZero())
	case Eq:
		return word.Bool(a == b)
	case Less:
		return word.Bool(a.Less(b))
	case MulFits:
		product := a.Big()
		return word.Bool(product.Mul(product, b.Big()).BitLen() <= t.Args[0].Width)
	case Add:
		r = a.Add(b)
	case Sub:
		r = a.Sub(b)
	case Mul:
		r = a.Mul(b)
	case Rem:
		r = a.Rem(b)
	case BitAnd:
		r = a.And(b)
	case BitOr:
		r = a.Or(b)
	case BitXor:
		r = a.Xor(b)
	case Shl:
		r = a.Shl(b.Clamp(word.MaxWidth))
	case Shr:
		r = a.Shr(b.Clamp(word.MaxWidth))
	case Concat:
		r = a.Shl(t.Args[1].Width).Or(b)
	case Extract:
		r = a.Shr(t.Lo)
	}
	return r.Trunc(t.Width)
}

// Evaluate returns a function that gives the values of terms, and remembers
// them. leaf gives the value of a Var, and of an App at its arguments' values.
func Evaluate(leaf func(t *Term, args []word.Word) word.Word) func(*Term) word.Word {
	done := map[*Term]word.Word{}
	var eval func(*Term) word.Word
	compute := func(t *Term) word.Word {
		switch t.Op {
		case Var, App:
			args := make([]word.Word, len(t.Args))
			for i, a := range t.Args {
				args[i] = eval(a)
			}
			return leaf(t, args)
		case And, Or:
			decisive := word.Bool(t.Op == Or)
			for _, a := range t.Args {
				if eval(a) == decisive {
					return decisive
				}
			}
			return word.Bool(t.Op == And)
		case Ite:
			if eval(t.Args[0]).IsZero() {
				return eval(t.Args[2])
			}
			return eval(t.Args[1])
		}
		return t.Apply(eval(t.Args[0]), eval(t.Args[len(t.Args)-1]))
	}
	eval = func(t *Term) word.Word {
		if t.Op == Const {
			return t.Value
		}
		v, known := done[t]
		if !known {
			v = compute(t)
			done[t] = v
		}
		return v
	}
	return eval
}
