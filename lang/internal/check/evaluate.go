package check

import (
	"slices"

	"coconet/internal/tree"
	"coconet/internal/word"
	"coconet/lang/internal/syntax"
)

// evaluate finds the value of what must be known while checking: a bound, the
// end of a slice, a value on the command line. It is nil after an error.
func (c *checker) evaluate(e tree.Expr) tree.Value {
	if broken(e) {
		c.failed++
		return nil
	}
	v := evaluator{checker: c, root: e}
	value := v.value(e, nil)
	if v.stopped {
		c.failed++
		return nil
	}
	return value
}

// evaluator gives zeros once it has stopped, so that its steps need no checks.
type evaluator struct {
	*checker
	root    tree.Expr
	depth   int
	stopped bool
}

type frame map[*tree.Var]tree.Value

func (v *evaluator) refuse(e tree.Expr, format string, args ...any) tree.Value {
	v.errorf(v.root.Span(), "not-constant", "%s must be a constant", quote(v.root.Span())).Notef("but", format, args...)
	v.stopped = true
	return e.Type().Zero()
}

func (v *evaluator) value(e tree.Expr, vars frame) tree.Value {
	if e, ok := e.(*tree.Const); ok {
		return e.Value
	}
	if v.stopped = v.stopped || !v.spend(v.root.Span(), len(e.Type().Leaves)); v.stopped {
		return e.Type().Zero()
	}
	switch e := e.(type) {
	case *tree.Ref:
		if value, ok := vars[e.Var]; ok {
			return value
		}
		return v.refuse(e, "it reads %s", quote(e.At))
	case *tree.Field:
		return v.value(e.X, vars)[e.X.Type().Fields[e.Index].Offset:][:len(e.T.Leaves)]
	case *tree.Index:
		array, n, size := v.value(e.X, vars), e.X.Type().Len, len(e.T.Leaves)
		if i := v.scalar(e.Index, vars).Clamp(n); i < n {
			return array[i*size:][:size]
		}
		return e.T.Zero()
	case *tree.Slice:
		return tree.Value{v.scalar(e.X, vars).Shr(e.Lo).Trunc(e.T.Width)}
	case *tree.Call:
		return v.call(e, vars)
	case *tree.Quantifier:
		return v.refuse(e, "it ranges over every value of a type")
	case *tree.Unary:
		return tree.Value{v.scalar(e.X, vars).Not().Trunc(e.T.Bits())}
	case *tree.Binary:
		return tree.Value{apply(e, v.value(e.X, vars), v.value(e.Y, vars)).Trunc(e.T.Bits())}
	case *tree.Logic:
		decisive := word.Bool(e.Op == tree.Or)
		for _, arg := range e.Args {
			if v.scalar(arg, vars) == decisive {
				return tree.Value{decisive}
			}
		}
		return tree.Value{word.Bool(e.Op == tree.And)}
	case *tree.Case:
		for _, arm := range e.Arms {
			if !v.scalar(arm.Cond, vars).IsZero() {
				return v.value(arm.Value, vars)
			}
		}
		return v.value(e.Default, vars)
	}
	var value tree.Value
	for _, part := range e.(*tree.Composite).Parts {
		value = append(value, v.value(part, vars)...)
	}
	return value
}

func (v *evaluator) scalar(e tree.Expr, vars frame) word.Word { return v.value(e, vars)[0] }

func (v *evaluator) call(e *tree.Call, vars frame) tree.Value {
	def := v.defs[e.Func]
	switch {
	case v.defs == nil: // a value outside any design's text
		return v.refuse(e, "it calls `%s`", e.Func.Name)
	case def == nil:
		return v.refuse(e, "it calls `%s`, which has no definition here", e.Func.Name)
	case def.Recursive:
		return v.refuse(e, "it calls `%s`, which is recursive", e.Func.Name)
	case v.depth == syntax.MaxDepth:
		return v.refuse(e, "its calls nest more than %d deep", syntax.MaxDepth)
	case def.Body == nil: // it had an error
		v.stopped = true
		return e.T.Zero()
	}
	args := frame{}
	for i, arg := range e.Args {
		args[def.Params[i]] = v.value(arg, vars)
	}
	v.depth++
	defer func() { v.depth-- }()
	return v.value(def.Body, args)
}

// apply is the result of a binary operator, before it is cut to its width.
func apply(e *tree.Binary, left, right tree.Value) word.Word {
	x, y := left[0], right[0]
	switch e.Op {
	case tree.Eq, tree.Ne:
		return word.Bool(slices.Equal(left, right) == (e.Op == tree.Eq))
	case tree.Lt:
		return word.Bool(x.Less(y))
	case tree.Le:
		return word.Bool(!y.Less(x))
	case tree.Gt:
		return word.Bool(y.Less(x))
	case tree.Ge:
		return word.Bool(!x.Less(y))
	case tree.Add:
		return x.Add(y)
	case tree.Sub:
		return x.Sub(y)
	case tree.Mul:
		return x.Mul(y)
	case tree.Mod:
		return x.Rem(y)
	case tree.BitAnd:
		return x.And(y)
	case tree.BitOr:
		return x.Or(y)
	case tree.BitXor:
		return x.Xor(y)
	case tree.Shl:
		return x.Shl(y.Clamp(word.MaxWidth))
	case tree.Shr:
		return x.Shr(y.Clamp(word.MaxWidth))
	}
	return x.Shl(e.Y.Type().Width).Or(y)
}
