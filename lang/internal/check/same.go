package check

import (
	"slices"

	"coconet/internal/tree"
)

// broken reports whether e holds a part that had an error.
func broken(e tree.Expr) bool {
	found := false
	tree.WalkExpr(e, func(part tree.Expr) { found = found || part.Type() == invalid })
	return found
}

// sameExpr reports whether b is a with its variables renamed.
func sameExpr(a, b tree.Expr, renamed map[*tree.Var]*tree.Var) bool {
	// With the number of parts in each node's shape, the order of a walk fixes the tree.
	var first, second []tree.Expr
	tree.WalkExpr(a, func(e tree.Expr) { first = append(first, e) })
	tree.WalkExpr(b, func(e tree.Expr) { second = append(second, e) })
	return slices.EqualFunc(first, second, func(a, b tree.Expr) bool {
		if !a.Type().Equal(b.Type()) {
			return false
		}
		switch a := a.(type) {
		case *tree.Const:
			b, ok := b.(*tree.Const)
			return ok && slices.Equal(a.Value, b.Value)
		case *tree.Ref:
			b, ok := b.(*tree.Ref)
			return ok && renamed[a.Var] == b.Var
		case *tree.Field:
			b, ok := b.(*tree.Field)
			return ok && a.Index == b.Index
		case *tree.Index:
			_, ok := b.(*tree.Index)
			return ok
		case *tree.Slice:
			b, ok := b.(*tree.Slice)
			return ok && a.Lo == b.Lo
		case *tree.Call:
			b, ok := b.(*tree.Call)
			return ok && a.Func == b.Func
		case *tree.Unary:
			b, ok := b.(*tree.Unary)
			return ok && a.Op == b.Op
		case *tree.Binary:
			b, ok := b.(*tree.Binary)
			return ok && a.Op == b.Op
		case *tree.Logic:
			b, ok := b.(*tree.Logic)
			return ok && a.Op == b.Op && len(a.Args) == len(b.Args)
		case *tree.Case:
			b, ok := b.(*tree.Case)
			return ok && len(a.Arms) == len(b.Arms)
		case *tree.Composite:
			_, ok := b.(*tree.Composite)
			return ok
		}
		return false
	})
}
