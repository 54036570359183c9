package interp

import (
	"fmt"
	"math/big"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/notation"
	"coconet/internal/tree"
	"coconet/internal/word"
)

const (
	maxRecursion = 70_000     // enough to count through a 16-bit integer
	maxCalls     = 20_000_000 // in one expression
)

var trueValue, falseValue = tree.Value{word.Bool(true)}, tree.Value{word.Bool(false)}

func boolValue(b bool) tree.Value {
	if b {
		return trueValue
	}
	return falseValue
}

func isTrue(v tree.Value) bool { return !v[0].IsZero() }

// evaluator evaluates one expression.
type evaluator struct {
	*Machine
	active map[string]bool // the calls of recursive functions that are in progress
	calls  int
	world  World // nil in a design
}

func (m *Machine) eval(e tree.Expr, s *scope[tree.Value]) (tree.Value, error) {
	return (&evaluator{Machine: m}).expr(e, s)
}

func (ev *evaluator) expr(e tree.Expr, s *scope[tree.Value]) (tree.Value, error) {
	switch e := e.(type) {
	case *tree.Const:
		return e.Value, nil
	case *tree.Ref:
		if v, ok := s.lookup(e.Var); ok {
			return v, nil
		}
		return nil, fmt.Errorf("%s: %s has no value", e.At, e.Var.Name)
	case *tree.Logic:
		decisive := e.Op == tree.Or
		for _, arg := range e.Args {
			if v, err := ev.expr(arg, s); err != nil || isTrue(v) == decisive {
				return v, err
			}
		}
		return boolValue(!decisive), nil
	case *tree.Case:
		for _, arm := range e.Arms {
			cond, err := ev.expr(arm.Cond, s)
			if err != nil {
				return nil, err
			}
			if isTrue(cond) {
				return ev.expr(arm.Value, s)
			}
		}
		return ev.expr(e.Default, s)
	case *tree.Composite:
		return ev.leaves(e.Parts, s)
	case *tree.Quantifier:
		return ev.quantify(e, s)
	case *tree.Call:
		args, err := ev.leaves(e.Args, s)
		if err != nil {
			return nil, err
		}
		return ev.call(e.Func, args, e.At)
	}
	first, second := operands(e)
	x, err := ev.expr(first, s)
	if err != nil {
		return nil, err
	}
	var y tree.Value
	if second != nil {
		if y, err = ev.expr(second, s); err != nil {
			return nil, err
		}
	}
	return apply(e, x, y)
}

// leaves evaluates exprs in order, and joins their values.
func (ev *evaluator) leaves(exprs []tree.Expr, s *scope[tree.Value]) (tree.Value, error) {
	all := make(tree.Value, 0, len(exprs))
	for _, e := range exprs {
		v, err := ev.expr(e, s)
		if err != nil {
			return nil, err
		}
		all = append(all, v...)
	}
	return all, nil
}

func (ev *evaluator) call(f *tree.Func, args tree.Value, at diag.Span) (tree.Value, error) {
	var def *tree.Definition
	var err error
	if ev.world == nil {
		if def, err = ev.definition(f, at); err != nil {
			return nil, err
		}
	} else if def = ev.world.Definition(f); def == nil {
		return ev.world.Call(f, args, at)
	}
	if ev.calls++; ev.calls > maxCalls {
		return nil, limitf(at, "one expression makes more than %d calls", maxCalls)
	}
	if def.Body == nil {
		return ev.lookUp(def, args), nil
	}
	if def.Recursive {
		key := fingerprint(f.Name, args)
		if ev.active[key] {
			return nil, &Undefined{at, fmt.Sprintf("%s(%s) calls itself for ever", f.Name, notation.Bindings(f.Params, args))}
		}
		if len(ev.active) >= maxRecursion {
			return nil, limitf(at, "the recursion of %s is more than %d calls deep", f.Name, maxRecursion)
		}
		if ev.active == nil {
			ev.active = map[string]bool{}
		}
		ev.active[key] = true
		defer delete(ev.active, key)
	}
	return ev.expr(def.Body, bindAll(nil, def.Params, args))
}

// operands takes apart a Field, Slice, Unary, Index or Binary. The second may be nil.
func operands(e tree.Expr) (first, second tree.Expr) {
	switch e := e.(type) {
	case *tree.Field:
		return e.X, nil
	case *tree.Slice:
		return e.X, nil
	case *tree.Unary:
		return e.X, nil
	case *tree.Index:
		return e.X, e.Index
	}
	b := e.(*tree.Binary)
	return b.X, b.Y
}

// apply is the value of e, given those of its operands.
func apply(e tree.Expr, x, y tree.Value) (tree.Value, error) {
	size := len(e.Type().Leaves)
	switch e := e.(type) {
	case *tree.Field:
		return x[e.X.Type().Fields[e.Index].Offset:][:size:size], nil
	case *tree.Slice:
		return tree.Value{x[0].Shr(e.Lo).Trunc(e.Hi - e.Lo + 1)}, nil
	case *tree.Unary:
		return tree.Value{x[0].Not().Trunc(e.T.Bits())}, nil
	case *tree.Index:
		length := e.X.Type().Len
		if i := y[0].Clamp(length); i < length {
			return x[i*size:][:size:size], nil
		}
		return e.T.Zero(), nil
	}
	b := e.(*tree.Binary)
	switch b.Op {
	case tree.Eq:
		return boolValue(slices.Equal(x, y)), nil
	case tree.Ne:
		return boolValue(!slices.Equal(x, y)), nil
	case tree.Lt:
		return boolValue(x[0].Less(y[0])), nil
	case tree.Le:
		return boolValue(!y[0].Less(x[0])), nil
	case tree.Gt:
		return boolValue(y[0].Less(x[0])), nil
	case tree.Ge:
		return boolValue(!x[0].Less(y[0])), nil
	}
	if b.Checked && overflows(b, x[0], y[0]) {
		return nil, &Undefined{b.At, fmt.Sprintf("%s overflows %s in a recursive function, with operands %s and %s", b.At.Text(), b.T, x[0], y[0])}
	}
	return tree.Value{arithmetic(b, x[0], y[0]).Trunc(b.T.Bits())}, nil
}

func arithmetic(e *tree.Binary, x, y word.Word) word.Word {
	switch e.Op {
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
	return x.Shl(e.Y.Type().Bits()).Or(y) // Concat
}

func overflows(e *tree.Binary, x, y word.Word) bool {
	exact := new(big.Int)
	switch e.Op {
	case tree.Add:
		exact.Add(x.Big(), y.Big())
	case tree.Sub:
		exact.Sub(x.Big(), y.Big())
	case tree.Mul:
		exact.Mul(x.Big(), y.Big())
	case tree.Shl:
		exact.Lsh(x.Big(), uint(y.Clamp(word.MaxWidth)))
	}
	return exact.Sign() < 0 || exact.BitLen() > e.T.Bits()
}

// assign is s with value written to target.
func assign(s *scope[tree.Value], target tree.Expr, value tree.Value) *scope[tree.Value] {
	p := placeOf(target)
	old, _ := s.lookup(p.v)
	leaves := slices.Clone(old)
	if p.slice == nil {
		copy(leaves[p.offset:], value)
	} else {
		mask := word.Ones(p.slice.T.Bits()).Shl(p.slice.Lo)
		leaves[p.offset] = old[p.offset].AndNot(mask).Or(value[0].Shl(p.slice.Lo))
	}
	return s.bind(p.v, leaves)
}
