package explore

import (
	"cmp"
	"slices"

	"coconet/internal/app"
	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/internal/word"
)

func newTerm(from *source, bits ...set) term {
	if vector(bits).varying() == 0 {
		from = nil
	}
	return term{from, bits}
}

// expr is a term for each leaf of e. What a term cannot express is noted on the sorts involved.
func (u *uses) expr(e tree.Expr, env terms) []term {
	size := len(e.Type().Leaves)
	switch e := e.(type) {
	case *tree.Const:
		list := make([]term, size)
		for i, leaf := range e.T.Leaves {
			list[i].bits = constantVector(e.Value[i], leaf.Type.Bits())
		}
		return list
	case *tree.Ref:
		return env[e.Var]
	case *tree.Field:
		return u.expr(e.X, env)[e.X.Type().Fields[e.Index].Offset:][:size]
	case *tree.Slice:
		x := u.expr(e.X, env)[0]
		return []term{newTerm(x.from, x.bits[e.Lo:e.Hi+1]...)}
	case *tree.Index:
		return u.index(e, env)
	case *tree.Composite:
		return u.all(e.Parts, env)
	case *tree.Unary:
		return []term{u.negate(u.expr(e.X, env)[0])}
	case *tree.Binary:
		return []term{u.binary(e, u.expr(e.X, env), u.expr(e.Y, env))}
	case *tree.Logic:
		return []term{u.logic(e.Op, u.all(e.Args, env), e.At)}
	case *tree.Case:
		sorts := newSorts(e.T)
		for _, arm := range e.Arms {
			u.condition(arm.Cond, env)
			u.pass(arm.Value, env, false, sorts...)
		}
		u.pass(e.Default, env, false, sorts...)
		return u.unknowns(sorts)
	case *tree.Quantifier:
		u.condition(e.Body, u.bind(e.Vars, e.Body, !e.All, env))
		return []term{u.computed(1, e.At)}
	}
	return u.call(e.(*tree.Call), env)
}

func (u *uses) all(exprs []tree.Expr, env terms) (list []term) {
	for _, e := range exprs {
		list = append(list, u.expr(e, env)...)
	}
	return list
}

func (u *uses) negate(t term) term {
	return term{t.from, bitwise(t.bits, t.bits, func(a, _ set) set { return u.not(a) })}
}

func (u *uses) index(e *tree.Index, env terms) []term {
	x, at, size, length := u.expr(e.X, env), u.expr(e.Index, env)[0], len(e.T.Leaves), e.X.Type().Len
	if i := at.bits.value().Clamp(length); at.from == nil && i < length {
		return x[i*size:][:size]
	}
	sorts := newSorts(e.T)
	for _, s := range sorts {
		s.test(u.only(word.Word{}, s.width))
	}
	for i, t := range x {
		u.flow(t, sorts[i%size], e.At)
	}
	for i := range length {
		u.consume(newTerm(at.from, u.equal(at.bits, constantVector(word.Of(uint64(i)), len(at.bits)))), e.At)
	}
	return u.unknowns(sorts)
}

func (u *uses) call(e *tree.Call, env terms) []term {
	if def := u.definitions[e.Func]; def != nil {
		inner := terms{}
		for i, v := range def.Params {
			inner[v] = u.expr(e.Args[i], env)
		}
		return u.expr(def.Body, inner)
	}
	b, ok := u.program.Builtins[e.Func]
	if !ok {
		return u.unknowns(u.arguments(e.Func, e.Args, env, false))
	}
	for i, arg := range e.Args {
		if b >= app.Always {
			u.condition(arg, env)
		} else {
			u.pass(arg, env, false, u.given(e.Func.Params[i].Type)...)
		}
	}
	return []term{u.computed(1, e.At)}
}

// logic joins the conditions on each unknown, so that `x in {1, 5..9}` is one test.
func (u *uses) logic(op tree.Op, args []term, at diag.Span) term {
	join, joined := u.and, []term{{bits: vector{every}}}
	if op == tree.Or {
		join, joined = u.or, []term{{bits: vector{none}}}
	}
	for _, t := range args {
		i := slices.IndexFunc(joined, func(j term) bool { return j.from == t.from || j.from == nil || t.from == nil })
		if i < 0 {
			joined = append(joined, t)
		} else {
			joined[i] = newTerm(cmp.Or(joined[i].from, t.from), join(joined[i].bits[0], t.bits[0]))
		}
	}
	if len(joined) == 1 {
		return joined[0]
	}
	for _, t := range joined {
		u.consume(t, at)
	}
	return u.computed(1, at)
}

// compare relates two terms by holds, if they depend on one unknown.
func (u *uses) compare(x, y term, holds func(x, y vector) set, at diag.Span) term {
	switch {
	case x.from == nil || y.from == nil || x.from == y.from:
		return newTerm(cmp.Or(x.from, y.from), holds(x.bits, y.bits))
	case u.unchanged(x) && u.unchanged(y):
		x.from.sort.merge(y.from.sort)
		x.from.sort.root().paired = true
	default:
		u.consume(x, at)
		u.consume(y, at)
	}
	return u.computed(1, at)
}

func (u *uses) below(x, y term, at diag.Span) term {
	if x.from != y.from && u.unchanged(x) && u.unchanged(y) {
		x.from.sort.root().ordered = true
	}
	return u.compare(x, y, u.less, at)
}

func (u *uses) binary(e *tree.Binary, xs, ys []term) term {
	if e.Op == tree.Eq || e.Op == tree.Ne {
		same := make([]term, len(xs))
		for i := range xs {
			same[i] = u.compare(xs[i], ys[i], u.equal, e.At)
		}
		t := u.logic(tree.And, same, e.At)
		if e.Op == tree.Ne {
			return u.negate(t)
		}
		return t
	}
	x, y := xs[0], ys[0]
	switch e.Op {
	case tree.Lt:
		return u.below(x, y, e.At)
	case tree.Gt:
		return u.below(y, x, e.At)
	case tree.Ge:
		return u.negate(u.below(x, y, e.At))
	case tree.Le:
		return u.negate(u.below(y, x, e.At))
	}
	if x.from == nil || y.from == nil || x.from == y.from {
		if bits := u.arithmetic(e.Op, x, y); bits != nil {
			return newTerm(cmp.Or(x.from, y.from), bits...)
		}
	}
	u.consume(x, e.At)
	u.consume(y, e.At)
	return u.computed(e.T.Bits(), e.At)
}

// arithmetic is nil for what would make too large a diagram.
func (u *uses) arithmetic(op tree.Op, x, y term) vector {
	switch op {
	case tree.Add:
		return u.add(x.bits, y.bits)
	case tree.Sub:
		return u.subtract(x.bits, y.bits)
	case tree.BitAnd:
		return bitwise(x.bits, y.bits, u.and)
	case tree.BitOr:
		return bitwise(x.bits, y.bits, u.or)
	case tree.BitXor:
		return bitwise(x.bits, y.bits, u.xor)
	case tree.Concat:
		return slices.Concat(y.bits, x.bits)
	}
	by := y.bits.value()
	switch {
	case y.from != nil:
	case op == tree.Shl:
		return x.bits.shifted(by.Clamp(word.MaxWidth))
	case op == tree.Shr:
		return x.bits.shifted(-by.Clamp(word.MaxWidth))
	case op == tree.Mul && x.from == nil:
		return constantVector(x.bits.value().Mul(by), len(x.bits))
	case op == tree.Mod && x.from == nil:
		return constantVector(x.bits.value().Rem(by), len(x.bits))
	case op == tree.Mod && by.OnesCount() <= 1:
		return bitwise(x.bits, constantVector(by.Sub(word.Of(1)), len(x.bits)), u.and)
	case op == tree.Mod && by.Len() <= 4:
		return u.remainder(x.bits, by)
	}
	return nil
}
