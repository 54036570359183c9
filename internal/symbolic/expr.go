package symbolic

import (
	"fmt"
	"slices"

	"coconet/internal/term"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// Holds is the condition that e is defined and true.
func (t *Translator) Holds(e tree.Expr, env Env) *term.Term {
	v, defined := t.Expr(e, env)
	return t.M.And(defined, v[0])
}

// Exprs is the leaves of several expressions in a row, and the condition that all are defined.
func (t *Translator) Exprs(es []tree.Expr, env Env) (Value, *term.Term) {
	var all Value
	defined := make([]*term.Term, len(es))
	for i, e := range es {
		var v Value
		v, defined[i] = t.Expr(e, env)
		all = append(all, v...)
	}
	return all, t.M.And(defined...)
}

// Expr is the value of e, and the condition under which that is defined. The
// condition is True unless e calls a recursive function.
func (t *Translator) Expr(e tree.Expr, env Env) (Value, *term.Term) {
	m := t.M
	switch e := e.(type) {
	case *tree.Const:
		return t.Const(e.Value, e.T.Leaves), m.True
	case *tree.Ref:
		return env[e.Var], m.True
	case *tree.Field:
		v, defined := t.Expr(e.X, env)
		lo, hi := part(e)
		return v[lo:hi:hi], defined
	case *tree.Index:
		v, defined := t.Exprs([]tree.Expr{e.X, e.Index}, env)
		return t.element(e.X.Type(), v, v[len(v)-1]), defined
	case *tree.Slice:
		v, defined := t.Expr(e.X, env)
		return Value{m.Extract(v[0], e.Hi, e.Lo)}, defined
	case *tree.Call:
		args, argsDefined := t.Exprs(e.Args, env)
		v, defined := t.Call(e.Func, args)
		return v, m.And(argsDefined, defined)
	case *tree.Unary:
		v, defined := t.Expr(e.X, env)
		if e.Op == tree.Not {
			return Value{m.Not(v[0])}, defined
		}
		return Value{m.Binary(term.BitXor, v[0], m.Const(word.Word{}.Not(), v[0].Width))}, defined
	case *tree.Binary:
		x, xDefined := t.Expr(e.X, env)
		y, yDefined := t.Expr(e.Y, env)
		v := t.binary(e.Op, x, y)
		if e.Checked {
			return Value{v}, m.And(xDefined, yDefined, t.fits(e.Op, x[0], y[0], v))
		}
		return Value{v}, m.And(xDefined, yDefined)
	case *tree.Logic:
		return t.logic(e, env)
	case *tree.Case:
		return t.cases(e, env)
	case *tree.Composite:
		return t.Exprs(e.Parts, env)
	case *tree.Quantifier:
		return t.quantifier(e, env)
	}
	panic(fmt.Sprintf("symbolic: no rule for %T", e))
}

// quantifier is defined if its body is for every value.
func (t *Translator) quantifier(e *tree.Quantifier, env Env) (Value, *term.Term) {
	m, vars := t.M, t.Fresh(e.Vars...)
	body, defined := t.Expr(e.Body, env.With(e.Vars, vars))
	defined = m.Not(t.Exists(vars, m.Not(defined)))
	if e.All {
		return Value{m.Not(t.Exists(vars, m.Not(body[0])))}, defined
	}
	return Value{t.Exists(vars, body[0])}, defined
}

func (t *Translator) element(array *tree.Type, v Value, index *term.Term) Value {
	n := len(array.Elem.Leaves)
	out := t.Const(array.Elem.Zero(), array.Elem.Leaves)
	for i := min(array.Len-1, word.Ones(index.Width).Clamp(array.Len)); i >= 0; i-- {
		out = t.Ite(t.M.Eq(index, t.M.Const(word.Of(uint64(i)), index.Width)), v[i*n:(i+1)*n], out)
	}
	return out
}

var arithmetic = map[tree.Op]term.Op{
	tree.Add: term.Add, tree.Sub: term.Sub, tree.Mul: term.Mul, tree.Mod: term.Rem,
	tree.BitAnd: term.BitAnd, tree.BitOr: term.BitOr, tree.BitXor: term.BitXor,
}

func (t *Translator) binary(op tree.Op, x, y Value) *term.Term {
	m := t.M
	switch op {
	case tree.Eq:
		return m.AllEq(x, y)
	case tree.Ne:
		return m.Not(m.AllEq(x, y))
	case tree.Lt:
		return m.Less(x[0], y[0])
	case tree.Le:
		return m.Not(m.Less(y[0], x[0]))
	case tree.Gt:
		return m.Less(y[0], x[0])
	case tree.Ge:
		return m.Not(m.Less(x[0], y[0]))
	case tree.Concat:
		return m.Concat(x[0], y[0])
	case tree.Shl:
		return t.shift(term.Shl, x[0], y[0])
	case tree.Shr:
		return t.shift(term.Shr, x[0], y[0])
	}
	return m.Binary(arithmetic[op], x[0], y[0])
}

func (t *Translator) shift(op term.Op, x, count *term.Term) *term.Term {
	m := t.M
	shifted := m.Binary(op, x, m.Resize(count, x.Width))
	if count.Width <= x.Width {
		return shifted
	}
	inRange := m.Less(count, m.Const(word.Of(uint64(x.Width)), count.Width))
	return m.Ite(inRange, shifted, m.Const(word.Word{}, x.Width))
}

// fits is the condition that the wrapped result of x op y is the true one.
func (t *Translator) fits(op tree.Op, x, y, wrapped *term.Term) *term.Term {
	m := t.M
	switch op {
	case tree.Add:
		return m.Not(m.Less(wrapped, x))
	case tree.Sub:
		return m.Not(m.Less(x, y))
	case tree.Mul:
		return m.Binary(term.MulFits, x, y)
	case tree.Shl:
		return m.Eq(t.shift(term.Shr, wrapped, y), x)
	}
	return m.True
}

func (t *Translator) logic(e *tree.Logic, env Env) (Value, *term.Term) {
	m := t.M
	join, decisive := m.And, m.False
	if e.Op == tree.Or {
		join, decisive = m.Or, m.True
	}
	var args []*term.Term
	defined := m.True
	for _, arg := range e.Args {
		v, argDefined := t.Expr(arg, env)
		if argDefined != m.True {
			skipped := m.Eq(join(args...), decisive)
			defined = m.And(defined, m.Or(skipped, argDefined))
		}
		if args = append(args, v[0]); v[0] == decisive {
			break
		}
	}
	return Value{join(args...)}, defined
}

func (t *Translator) cases(e *tree.Case, env Env) (Value, *term.Term) {
	m := t.M
	var conds, values []result
	last := e.Default
	lastDefined := m.True
	for _, arm := range e.Arms {
		c, cDefined := t.Expr(arm.Cond, env)
		if c[0] == m.True {
			last, lastDefined = arm.Value, cDefined
			break
		}
		if c[0] == m.False && cDefined == m.True {
			continue
		}
		v, defined := t.Expr(arm.Value, env)
		conds, values = append(conds, result{c, cDefined}), append(values, result{v, defined})
	}
	value, defined := t.Expr(last, env)
	defined = m.And(lastDefined, defined)
	for i, c := range slices.Backward(conds) {
		value = t.Ite(c.value[0], values[i].value, value)
		defined = m.And(c.defined, m.Ite(c.value[0], values[i].defined, defined))
	}
	return value, defined
}

// part is the leaves [lo, hi) that a field takes of its struct.
func part(e *tree.Field) (lo, hi int) {
	lo = e.X.Type().Fields[e.Index].Offset
	return lo, lo + len(e.T.Leaves)
}

// Assign is a copy of env in which target, as tree.Assign defines one, holds v.
func (t *Translator) Assign(env Env, target tree.Expr, v Value) Env {
	var outer tree.Expr
	var at int
	switch e := target.(type) {
	case *tree.Ref:
		return env.With([]*tree.Var{e.Var}, v)
	case *tree.Slice:
		old, _ := t.Expr(e.X, env)
		merged := v[0]
		if e.Lo > 0 {
			merged = t.M.Concat(merged, t.M.Extract(old[0], e.Lo-1, 0))
		}
		if top := old[0].Width - 1; e.Hi < top {
			merged = t.M.Concat(t.M.Extract(old[0], top, e.Hi+1), merged)
		}
		return t.Assign(env, e.X, Value{merged})
	case *tree.Field:
		outer = e.X
		at, _ = part(e)
	case *tree.Index:
		outer, at = e.X, int(e.Index.(*tree.Const).Value[0].Lo)*len(v)
	}
	whole, _ := t.Expr(outer, env)
	whole = slices.Clone(whole)
	copy(whole[at:], v)
	return t.Assign(env, outer, whole)
}
