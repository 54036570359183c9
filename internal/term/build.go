package term

import (
	"slices"

	"coconet/internal/word"
)

// Not negates a condition.
func (m *Manager) Not(a *Term) *Term {
	switch a.Op {
	case Const:
		return m.Bool(a == m.False)
	case Not:
		return a.Args[0]
	}
	return m.intern(Term{Op: Not, Args: []*Term{a}})
}

// And is True for no arguments.
func (m *Manager) And(args ...*Term) *Term { return m.junction(And, m.True, m.False, args) }

// Or is False for no arguments.
func (m *Manager) Or(args ...*Term) *Term { return m.junction(Or, m.False, m.True, args) }

// Implies is `not a or b`.
func (m *Manager) Implies(a, b *Term) *Term { return m.Or(m.Not(a), b) }

func byID(a, b *Term) int { return a.ID - b.ID }

func (m *Manager) junction(op Op, unit, absorbing *Term, args []*Term) *Term {
	flat := make([]*Term, 0, len(args))
	for _, a := range args {
		switch {
		case a == absorbing:
			return absorbing
		case a.Op == op:
			flat = append(flat, a.Args...)
		case a != unit:
			flat = append(flat, a)
		}
	}
	slices.SortFunc(flat, byID)
	flat = slices.Compact(flat)
	for _, a := range flat {
		if a.Op == Not {
			if _, both := slices.BinarySearchFunc(flat, a.Args[0], byID); both {
				return absorbing
			}
		}
	}
	switch len(flat) {
	case 0:
		return unit
	case 1:
		return flat[0]
	}
	return m.intern(Term{Op: op, Args: flat})
}

// Ite is a where c holds, and b elsewhere.
func (m *Manager) Ite(c, a, b *Term) *Term {
	switch {
	case c == m.True || a == b:
		return a
	case c == m.False:
		return b
	case c.Op == Not:
		return m.Ite(c.Args[0], b, a)
	case a.Op == Ite && a.Args[0] == c:
		return m.Ite(c, a.Args[1], b)
	case b.Op == Ite && b.Args[0] == c:
		return m.Ite(c, a, b.Args[2])
	case a == m.True:
		return m.Or(c, b)
	case a == m.False:
		return m.And(m.Not(c), b)
	case b == m.True:
		return m.Implies(c, a)
	case b == m.False:
		return m.And(c, a)
	}
	return m.intern(Term{Op: Ite, Width: a.Width, Args: []*Term{c, a, b}})
}

// Eq compares two terms of one width. A constant stands second.
func (m *Manager) Eq(a, b *Term) *Term {
	a, b = ordered(a, b)
	switch {
	case a == b:
		return m.True
	case a.Op == Const:
		return m.False
	case b == m.True:
		return a
	case b == m.False:
		return m.Not(a)
	case b.Op == Const && a.Op == Ite && a.Args[1].Op == Const && a.Args[2].Op == Const:
		return m.Ite(a.Args[0], m.Bool(a.Args[1] == b), m.Bool(a.Args[2] == b))
	case a.Op == Concat && (b.Op == Const || b.Op == Concat && a.Args[1].Width == b.Args[1].Width):
		low := a.Args[1].Width
		return m.And(m.Eq(a.Args[0], m.Extract(b, b.Width-1, low)), m.Eq(a.Args[1], m.Extract(b, low-1, 0)))
	}
	return m.intern(Term{Op: Eq, Args: []*Term{a, b}})
}

// AllEq compares two lists of one shape, place by place.
func (m *Manager) AllEq(a, b []*Term) *Term {
	parts := make([]*Term, len(a))
	for i := range a {
		parts[i] = m.Eq(a[i], b[i])
	}
	return m.And(parts...)
}

func ordered(a, b *Term) (*Term, *Term) {
	if a.Op == Const || b.Op != Const && b.ID < a.ID {
		return b, a
	}
	return a, b
}

func is(t *Term, v word.Word) bool { return t.Op == Const && t.Value == v }

// Less is unsigned a < b.
func (m *Manager) Less(a, b *Term) *Term {
	if a == b || is(b, word.Word{}) || is(a, word.Ones(a.Width)) {
		return m.False
	}
	return m.fold(Term{Op: Less, Args: []*Term{a, b}})
}

// Binary builds MulFits, or an operation from Add to Shr, on two terms of one width.
func (m *Manager) Binary(op Op, a, b *Term) *Term {
	switch op {
	case MulFits:
		return m.fold(Term{Op: op, Args: []*Term{a, b}})
	case Add, Mul, BitAnd, BitOr, BitXor:
		a, b = ordered(a, b)
	}
	switch zero := is(b, word.Word{}); {
	case zero && (op == Mul || op == BitAnd):
		return b
	case zero, op == BitAnd && is(b, word.Ones(b.Width)), a == b && (op == BitAnd || op == BitOr):
		return a
	}
	return m.fold(Term{Op: op, Width: a.Width, Args: []*Term{a, b}})
}

// Concat puts high above low.
func (m *Manager) Concat(high, low *Term) *Term {
	return m.fold(Term{Op: Concat, Width: high.Width + low.Width, Args: []*Term{high, low}})
}

// Extract keeps the bits from hi down to lo.
func (m *Manager) Extract(a *Term, hi, lo int) *Term {
	switch {
	case lo == 0 && hi == a.Width-1:
		return a
	case a.Op == Extract:
		return m.Extract(a.Args[0], a.Lo+hi, a.Lo+lo)
	case a.Op == Concat && hi < a.Args[1].Width:
		return m.Extract(a.Args[1], hi, lo)
	case a.Op == Concat && lo >= a.Args[1].Width:
		return m.Extract(a.Args[0], hi-a.Args[1].Width, lo-a.Args[1].Width)
	}
	return m.fold(Term{Op: Extract, Width: hi - lo + 1, Lo: lo, Args: []*Term{a}})
}

// Resize cuts a to width, or pads it with zeros.
func (m *Manager) Resize(a *Term, width int) *Term {
	if width <= a.Width {
		return m.Extract(a, width-1, 0)
	}
	return m.Concat(m.Const(word.Word{}, width-a.Width), a)
}

// fold interns t, or its value if its one or two arguments are constants.
func (m *Manager) fold(t Term) *Term {
	a, b := t.Args[0], t.Args[len(t.Args)-1]
	if a.Op == Const && b.Op == Const {
		return m.Const(t.Apply(a.Value, b.Value), t.Width)
	}
	return m.intern(t)
}

// Rebuild is t with other arguments. t may belong to another Manager.
func (m *Manager) Rebuild(t *Term, args []*Term) *Term {
	switch t.Op {
	case Const:
		return m.Const(t.Value, t.Width)
	case Var, App:
		return m.intern(Term{Op: t.Op, Width: t.Width, Sym: t.Sym, Args: args})
	case Not:
		return m.Not(args[0])
	case And:
		return m.And(args...)
	case Or:
		return m.Or(args...)
	case Ite:
		return m.Ite(args[0], args[1], args[2])
	case Eq:
		return m.Eq(args[0], args[1])
	case Less:
		return m.Less(args[0], args[1])
	case Concat:
		return m.Concat(args[0], args[1])
	case Extract:
		return m.Extract(args[0], t.Lo+t.Width-1, t.Lo)
	}
	return m.Binary(t.Op, args[0], args[1])
}
