package p4gen

import (
	"slices"

	"coconet/internal/diag"
	"coconet/internal/p4"
	"coconet/internal/term"
	"coconet/internal/word"
)

// exprs writes what must come before some plain terms can be read: their lookups, and their large shared parts.
func (w *writer) exprs(terms ...*term.Term) []p4.Expr {
	var parts []*term.Term
	uses, sizes := map[*term.Term]int{}, map[*term.Term]int{}
	var visit func(*term.Term)
	visit = func(t *term.Term) {
		if uses[t]++; uses[t] > 1 || w.held[t].Path != "" {
			return
		}
		for _, arg := range t.Args {
			// What the switch's keys settle is no key of a table.
			if t.Op != term.App || !w.isStatic(arg) {
				visit(arg)
			}
		}
		parts = append(parts, t)
	}
	for _, t := range terms {
		visit(t)
	}
	const worthNaming = 8
	for _, t := range parts {
		for _, arg := range t.Args {
			sizes[t] += 1 + sizes[arg]
		}
		switch {
		case w.held[t].Path != "": // with another leaf of its call
		case t.Op == term.App && w.isStatic(t):
			w.held[t] = w.fact(t)
		case t.Op == term.App:
			w.lookUp(t, parts)
		case t.Op == term.Rem && !isPowerOfTwo(t.Args[1]):
			w.held[t] = w.remainder(t)
		case uses[t] > 1 && sizes[t] >= worthNaming:
			w.held[t] = w.keep("shared", w.expr(t))
		default:
			continue
		}
		sizes[t] = 0
	}
	exprs := make([]p4.Expr, len(terms))
	for i, t := range terms {
		exprs[i] = w.expr(t)
	}
	return exprs
}

// keep puts a value in a field of its own.
func (w *writer) keep(name string, value p4.Expr) p4.Ref {
	to := w.field(name, value.Bits(), "")
	w.emit(p4.Assign{To: to, Value: value})
	return to
}

func isPowerOfTwo(t *term.Term) bool { return t.Op == term.Const && t.Value.OnesCount() == 1 }

var operators = map[term.Op]string{
	term.And: "&&", term.Or: "||", term.Eq: "==", term.Less: "<", term.Add: "+", term.Sub: "-", term.Mul: "*",
	term.BitAnd: "&", term.BitOr: "|", term.BitXor: "^", term.Shl: "<<", term.Shr: ">>", term.Concat: "++",
}

func (w *writer) expr(t *term.Term) p4.Expr {
	if ref, held := w.held[t]; held {
		return ref
	}
	switch t.Op {
	case term.Const:
		return p4.Const{Value: t.Value, Width: t.Width}
	case term.Var:
		w.need(t)
		return w.ref(t)
	case term.Not:
		return w.negation(t.Args[0])
	}
	args := make([]p4.Expr, len(t.Args))
	for i, arg := range t.Args {
		args[i] = w.expr(arg)
	}
	switch x, y := args[0], args[len(args)-1]; {
	case t.Op == term.Ite:
		return p4.Choice{Cond: x, Then: args[1], Else: y}
	case t.Op == term.Extract:
		return p4.Slice{X: x, Hi: t.Lo + t.Width - 1, Lo: t.Lo}
	case t.Op == term.Rem:
		return p4.Binary{Op: "&", X: x, Y: p4.Const{Value: t.Args[1].Value.Sub(word.Of(1)), Width: t.Width}}
	case t.Op == term.Shl || t.Op == term.Shr:
		return shift(operators[t.Op], x, y)
	case t.Op == term.Concat && t.Args[0].Op == term.Const && t.Args[0].Value.IsZero():
		return p4.Cast{X: y, Width: t.Width}
	case t.Op == term.BitXor && t.Args[1].Op == term.Const && t.Args[1].Value == word.Ones(t.Width):
		return p4.Not{X: x}
	case t.Op == term.Less && t.Args[0].Op == term.Const:
		return p4.Binary{Op: ">", X: y, Y: x}
	}
	return chain(operators[t.Op], args)
}

func chain(operator string, parts []p4.Expr) p4.Expr {
	whole := parts[0]
	for _, part := range parts[1:] {
		whole = p4.Binary{Op: operator, X: whole, Y: part}
	}
	return whole
}

// negation turns a junction of comparisons round, as a person would.
func (w *writer) negation(t *term.Term) p4.Expr {
	if _, held := w.held[t]; held || t.Op != term.And && t.Op != term.Or {
		return p4.Negate(w.expr(t))
	}
	parts := make([]p4.Expr, len(t.Args))
	for i, arg := range t.Args {
		parts[i] = p4.Negate(w.expr(arg))
	}
	return chain(operators[term.And+term.Or-t.Op], parts)
}

// shift keeps to the 8 bits that BMv2 allows a count.
func shift(operator string, x, count p4.Expr) p4.Expr {
	const countWidth = 8
	width := x.Bits()
	if c, fixed := count.(p4.Const); fixed {
		if n := c.Value.Clamp(width); n < width {
			return p4.Binary{Op: operator, X: x, Y: p4.Number(n, countWidth)}
		}
		return p4.Number(0, width)
	}
	if width <= countWidth {
		return p4.Binary{Op: operator, X: x, Y: count}
	}
	return p4.Choice{
		Cond: p4.Binary{Op: "<", X: count, Y: p4.Number(width, width)},
		Then: p4.Binary{Op: operator, X: x, Y: p4.Slice{X: count, Hi: countWidth - 1}}, Else: p4.Number(0, width),
	}
}

func (w *writer) remainder(t *term.Term) p4.Ref {
	const most = 64
	if t.Width > most {
		w.fail(diag.Errorf(w.at, "wide-arithmetic", "v1model takes a remainder of at most %d bits, and this has %d", most, t.Width).
			Notef("help", "divide by a power of two, or take a slice first"))
	}
	x, y := w.expr(t.Args[0]), w.expr(t.Args[1])
	wide := func(e p4.Expr) p4.Expr {
		if c, fixed := e.(p4.Const); fixed {
			return p4.Const{Value: c.Value, Width: most}
		} else if e.Bits() == most {
			return e
		}
		return p4.Cast{X: e, Width: most}
	}
	to := w.field("remainder", t.Width, "")
	var s p4.Stmt = p4.Remainder{To: to, X: wide(x), Y: wide(y)}
	if t.Args[1].Op != term.Const {
		s = p4.If{Cond: equals(y, 0), Then: []p4.Stmt{p4.Assign{To: to, Value: x}}, Else: []p4.Stmt{s}}
	}
	w.emit(s)
	return to
}

// sameCall reports whether two terms are leaves of one call.
func (w *writer) sameCall(a, b *term.Term) bool {
	if b.Op != term.App || !slices.Equal(a.Args, b.Args) {
		return false
	}
	first, _ := w.policies.Origin(a.Sym)
	second, _ := w.policies.Origin(b.Sym)
	return first.Func == second.Func
}
