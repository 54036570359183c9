package reach

import (
	"maps"
	"slices"

	"coconet/internal/tree"
	"coconet/internal/word"
)

// leaves is a value that is not yet known: one scalar expression for each leaf of its type.
type leaves []tree.Expr

// scope gives variables their values. Scopes are shared: never write to one.
type scope map[*tree.Var]leaves

// with is a copy of sc in which vars take the given leaves, in order.
func (sc scope) with(vars []*tree.Var, v leaves) scope {
	next := make(scope, len(sc)+len(vars))
	maps.Copy(next, sc)
	for _, x := range vars {
		next[x] = v[:len(x.Type.Leaves)]
		v = v[len(next[x]):]
	}
	return next
}

// rewriter copies expressions, with values for some variables and other functions for some calls.
type rewriter struct {
	scope scope
	funcs map[*tree.Func]*tree.Func
}

func (sc scope) expr(e tree.Expr) tree.Expr { return rewriter{scope: sc}.expr(e) }

func (r rewriter) exprs(es []tree.Expr) []tree.Expr {
	copies := make([]tree.Expr, len(es))
	for i, e := range es {
		copies[i] = r.expr(e)
	}
	return copies
}

func (r rewriter) expr(e tree.Expr) tree.Expr {
	switch e := e.(type) {
	case *tree.Ref:
		if v, ok := r.scope[e.Var]; ok {
			return join(e.T, v)
		}
	case *tree.Field:
		if isLiteral(e.X) {
			return &tree.Field{Typed: e.Typed, X: r.expr(e.X), Index: e.Index}
		}
		return part(r.expr(e.X), e.Index)
	case *tree.Index:
		x := r.expr(e.X)
		if c, ok := e.Index.(*tree.Const); ok && !isLiteral(e.X) && c.Value[0].Less(word.Of(uint64(x.Type().Len))) {
			return part(x, int(c.Value[0].Lo))
		}
		return &tree.Index{Typed: e.Typed, X: x, Index: r.expr(e.Index)}
	case *tree.Slice:
		return &tree.Slice{Typed: e.Typed, X: r.expr(e.X), Hi: e.Hi, Lo: e.Lo}
	case *tree.Call:
		f, renamed := r.funcs[e.Func]
		if !renamed {
			f = e.Func
		}
		return &tree.Call{Typed: e.Typed, Func: f, Args: r.exprs(e.Args)}
	case *tree.Unary:
		return &tree.Unary{Typed: e.Typed, Op: e.Op, X: r.expr(e.X)}
	case *tree.Binary:
		return &tree.Binary{Typed: e.Typed, Op: e.Op, X: r.expr(e.X), Y: r.expr(e.Y), Checked: e.Checked}
	case *tree.Logic:
		return &tree.Logic{Typed: e.Typed, Op: e.Op, Args: r.exprs(e.Args)}
	case *tree.Composite:
		return &tree.Composite{Typed: e.Typed, Parts: r.exprs(e.Parts)}
	case *tree.Case:
		arms := make([]tree.Arm, len(e.Arms))
		for i, arm := range e.Arms {
			arms[i] = tree.Arm{Cond: r.expr(arm.Cond), Value: r.expr(arm.Value)}
		}
		return &tree.Case{Typed: e.Typed, Arms: arms, Default: r.expr(e.Default)}
	}
	return e
}

// isLiteral is true of a struct or array that must stay whole, since any of its parts may be undefined.
func isLiteral(e tree.Expr) bool {
	_, ok := e.(*tree.Composite)
	return ok
}

// partTypes lists the types of a struct's fields or of an array's elements.
func partTypes(t *tree.Type) []*tree.Type {
	types := slices.Repeat([]*tree.Type{t.Elem}, t.Len)
	for _, f := range t.Fields {
		types = append(types, f.Type)
	}
	return types
}

// part is a field or an element of x. Taking it out of a literal forgets the
// other parts, so a caller that cares whether they are defined must ask first.
func part(x tree.Expr, i int) tree.Expr {
	t := x.Type()
	if c, ok := x.(*tree.Composite); ok {
		return c.Parts[i]
	}
	if t.Kind == tree.KindStruct {
		return &tree.Field{Typed: tree.Typed{At: x.Span(), T: t.Fields[i].Type}, X: x, Index: i}
	}
	return &tree.Index{Typed: tree.Typed{At: x.Span(), T: t.Elem}, X: x, Index: constant(indexType, word.Of(uint64(i)))}
}

// split is the leaves of several expressions in a row.
func split(es ...tree.Expr) (v leaves) {
	for _, e := range es {
		if e.Type().IsScalar() {
			v = append(v, e)
		}
		for i := range partTypes(e.Type()) {
			v = append(v, split(part(e, i))...)
		}
	}
	return v
}

// join undoes split.
func join(t *tree.Type, v leaves) tree.Expr {
	if t.IsScalar() {
		return v[0]
	}
	c := &tree.Composite{Typed: tree.Typed{T: t}}
	for _, p := range partTypes(t) {
		c.Parts, v = append(c.Parts, join(p, v)), v[len(p.Leaves):]
	}
	return c
}

var (
	indexType = tree.Uint(32)
	boolean   = tree.Typed{T: tree.Bool}
)

func constant(t *tree.Type, x word.Word) tree.Expr {
	return &tree.Const{Typed: tree.Typed{T: t}, Value: tree.Value{x}}
}

// constants is the value v of vars.
func constants(vars []*tree.Var, v tree.Value) (c leaves) {
	for i, leaf := range tree.LeavesOf(vars) {
		c = append(c, constant(leaf.Type, v[i]))
	}
	return c
}

func refs(vars []*tree.Var) (v leaves) {
	for _, x := range vars {
		v = append(v, &tree.Ref{Typed: tree.Typed{T: x.Type}, Var: x})
	}
	return v
}

func and(es ...tree.Expr) tree.Expr { return &tree.Logic{Typed: boolean, Op: tree.And, Args: es} }
func or(es ...tree.Expr) tree.Expr  { return &tree.Logic{Typed: boolean, Op: tree.Or, Args: es} }

func not(e tree.Expr) tree.Expr {
	if !isUnknown(e) {
		return constant(tree.Bool, word.Bool(isFalse(e)))
	}
	return &tree.Unary{Typed: boolean, Op: tree.Not, X: e}
}

func isFalse(e tree.Expr) bool { return !isUnknown(e) && e.(*tree.Const).Value[0].IsZero() }

func isUnknown(e tree.Expr) bool {
	_, known := e.(*tree.Const)
	return !known
}

// differ reports whether two values have different constants in one place.
func differ(a, b leaves) bool {
	for i := range a {
		if !isUnknown(a[i]) && !isUnknown(b[i]) && a[i].(*tree.Const).Value[0] != b[i].(*tree.Const).Value[0] {
			return true
		}
	}
	return false
}

func equal(a, b leaves) tree.Expr {
	each := make([]tree.Expr, len(a))
	for i := range a {
		each[i] = &tree.Binary{Typed: boolean, Op: tree.Eq, X: a[i], Y: b[i]}
	}
	return and(each...)
}

// assign is a copy of sc in which target, as tree.Assign defines one, holds v.
func (sc scope) assign(target tree.Expr, v leaves) scope {
	offset := 0
	for {
		switch t := target.(type) {
		case *tree.Slice:
			v, target = leaves{splice(sc.expr(t.X), t.Hi, t.Lo, v[0])}, t.X
		case *tree.Field:
			offset, target = offset+t.X.Type().Fields[t.Index].Offset, t.X
		case *tree.Index:
			offset, target = offset+int(t.Index.(*tree.Const).Value[0].Lo)*len(t.T.Leaves), t.X
		default:
			root := t.(*tree.Ref).Var
			whole := slices.Clone(sc[root])
			copy(whole[offset:], v)
			return sc.with([]*tree.Var{root}, whole)
		}
	}
}

// splice is x with v in place of its bits hi to lo.
func splice(x tree.Expr, hi, lo int, v tree.Expr) tree.Expr {
	bits := func(hi, lo int) tree.Expr {
		return &tree.Slice{Typed: tree.Typed{T: tree.Uint(hi - lo + 1)}, X: x, Hi: hi, Lo: lo}
	}
	concat := func(a, b tree.Expr) tree.Expr {
		return &tree.Binary{Typed: tree.Typed{T: tree.Uint(a.Type().Width + b.Type().Width)}, Op: tree.Concat, X: a, Y: b}
	}
	if top := x.Type().Width - 1; hi < top {
		v = concat(bits(top, hi+1), v)
	}
	if lo > 0 {
		v = concat(v, bits(lo-1, 0))
	}
	return v
}
