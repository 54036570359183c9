package config

import "coconet/internal/tree"

// rewrite copies x, and passes each node through change once its parts have been.
func rewrite(x tree.Expr, change func(tree.Expr) tree.Expr) tree.Expr {
	one := func(x tree.Expr) tree.Expr { return rewrite(x, change) }
	each := func(xs []tree.Expr) []tree.Expr {
		out := make([]tree.Expr, len(xs))
		for i, x := range xs {
			out[i] = one(x)
		}
		return out
	}
	switch e := x.(type) {
	case *tree.Field:
		x = &tree.Field{Typed: e.Typed, X: one(e.X), Index: e.Index}
	case *tree.Index:
		x = &tree.Index{Typed: e.Typed, X: one(e.X), Index: one(e.Index)}
	case *tree.Slice:
		x = &tree.Slice{Typed: e.Typed, X: one(e.X), Hi: e.Hi, Lo: e.Lo}
	case *tree.Call:
		x = &tree.Call{Typed: e.Typed, Func: e.Func, Args: each(e.Args)}
	case *tree.Unary:
		x = &tree.Unary{Typed: e.Typed, Op: e.Op, X: one(e.X)}
	case *tree.Binary:
		x = &tree.Binary{Typed: e.Typed, Op: e.Op, X: one(e.X), Y: one(e.Y), Checked: e.Checked}
	case *tree.Logic:
		x = &tree.Logic{Typed: e.Typed, Op: e.Op, Args: each(e.Args)}
	case *tree.Composite:
		x = &tree.Composite{Typed: e.Typed, Parts: each(e.Parts)}
	case *tree.Case:
		arms := make([]tree.Arm, len(e.Arms))
		for i, arm := range e.Arms {
			arms[i] = tree.Arm{Cond: one(arm.Cond), Value: one(arm.Value)}
		}
		x = &tree.Case{Typed: e.Typed, Arms: arms, Default: one(e.Default)}
	}
	return change(x)
}

func ref(v *tree.Var) tree.Expr { return &tree.Ref{Typed: tree.Typed{At: v.Span, T: v.Type}, Var: v} }

func refs(vars []*tree.Var) (exprs []tree.Expr) {
	for _, v := range vars {
		exprs = append(exprs, ref(v))
	}
	return exprs
}

func constant(t *tree.Type, v tree.Value) tree.Expr {
	return &tree.Const{Typed: tree.Typed{T: t}, Value: v}
}

// constants deals out leaves to the types of vars.
func constants(vars []*tree.Var, leaves tree.Value) (exprs []tree.Expr) {
	for _, v := range vars {
		n := len(v.Type.Leaves)
		exprs, leaves = append(exprs, constant(v.Type, leaves[:n:n])), leaves[n:]
	}
	return exprs
}

func copies(vars []*tree.Var) (fresh []*tree.Var) {
	for _, v := range vars {
		fresh = append(fresh, new(*v))
	}
	return fresh
}

func logic(op tree.Op, args []tree.Expr) tree.Expr {
	if len(args) == 1 {
		return args[0]
	}
	return &tree.Logic{Typed: tree.Typed{T: tree.Bool}, Op: op, Args: args}
}
