package check

import (
	"coconet/internal/tree"
	"coconet/internal/word"
	"coconet/lang/internal/syntax"
)

var operators = map[string]tree.Op{
	"==": tree.Eq, "!=": tree.Ne, "<": tree.Lt, "<=": tree.Le, ">": tree.Gt, ">=": tree.Ge,
	"+": tree.Add, "-": tree.Sub, "*": tree.Mul, "%": tree.Mod,
	"&": tree.BitAnd, "|": tree.BitOr, "^": tree.BitXor, "<<": tree.Shl, ">>": tree.Shr, "++": tree.Concat,
	"and": tree.And, "or": tree.Or, "all": tree.And, "any": tree.Or,
}

// forBools is what to write in place of a bitwise operator between conditions.
var forBools = map[tree.Op]string{tree.BitAnd: "and", tree.BitOr: "or", tree.BitXor: "!="}

func (c *checker) unary(e *syntax.Unary, hint *tree.Type) tree.Expr {
	if e.Op == "~" {
		x := c.integer(e.X, hint)
		return &tree.Unary{Typed: typed(e, x.Type()), Op: tree.BitNot, X: x}
	}
	x := c.expr(e.X, tree.Bool)
	if !agree(x.Type(), tree.Bool) {
		c.errorf(e.X.Span(), "type-mismatch", "`not` needs a bool, and this is %s", describe(x.Type())).
			Notef("help", "`not` binds tighter than a comparison: write `not (a == b)`")
		return c.skip(e)
	}
	return &tree.Unary{Typed: typed(e, tree.Bool), Op: tree.Not, X: x}
}

func (c *checker) logic(e *syntax.Logic) tree.Expr {
	op, args := operators[e.Op], make([]tree.Expr, 0, len(e.Args))
	for _, written := range e.Args {
		arg := c.expect(written, tree.Bool)
		if inner, ok := arg.(*tree.Logic); ok && inner.Op == op {
			args = append(args, inner.Args...) // brackets within a chain change nothing
		} else {
			args = append(args, arg)
		}
	}
	return chain(e, op, args)
}

// chain joins conditions with And or Or. There may be one, or none.
func chain(e syntax.Expr, op tree.Op, args []tree.Expr) tree.Expr {
	switch len(args) {
	case 0:
		return boolean(e.Span(), op == tree.And)
	case 1:
		return args[0]
	}
	return &tree.Logic{Typed: typed(e, tree.Bool), Op: op, Args: args}
}

func (c *checker) binary(e *syntax.Binary, hint *tree.Type) tree.Expr {
	switch e.Op.Text() {
	case "=>":
		unless := &tree.Unary{Typed: typed(e.X, tree.Bool), Op: tree.Not, X: c.expect(e.X, tree.Bool)}
		return chain(e, tree.Or, []tree.Expr{unless, c.expect(e.Y, tree.Bool)})
	case "in":
		return c.membership(e)
	case "..":
		return c.fail(e, "misplaced-range", "a range stands only after `in`")
	}
	b := &tree.Binary{Typed: typed(e, tree.Bool), Op: operators[e.Op.Text()]}
	switch b.Op {
	case tree.Eq, tree.Ne:
		b.X, b.Y, _ = c.pair(e, nil)
	case tree.Lt, tree.Le, tree.Gt, tree.Ge:
		if b.X, b.Y, _ = c.pair(e, nil); !c.integers(e, b) {
			return c.skip(e)
		}
	case tree.Shl, tree.Shr:
		b.X, b.Y = c.integer(e.X, hint), c.count(e.Y)
		b.T = b.X.Type()
	case tree.Concat:
		c.concat(e, b, hint)
	default:
		if b.X, b.Y, b.T = c.pair(e, hint); !c.integers(e, b) {
			return c.skip(e)
		}
	}
	b.Checked = c.recursive && (b.Op == tree.Add || b.Op == tree.Sub || b.Op == tree.Mul || b.Op == tree.Shl)
	return b
}

// pair checks two operands of one type. One with a type of its own gives it to the other.
func (c *checker) pair(e *syntax.Binary, hint *tree.Type) (x, y tree.Expr, t *tree.Type) {
	if !c.flexible(e.X) {
		x = c.expr(e.X, nil)
	} else if !c.flexible(e.Y) {
		y = c.expr(e.Y, nil)
		return c.expect(e.X, y.Type()), y, y.Type()
	} else {
		x = c.expr(e.X, hint)
	}
	return x, c.expect(e.Y, x.Type()), x.Type()
}

// integers reports whether the operands, which pair has checked, are uints.
func (c *checker) integers(e *syntax.Binary, b *tree.Binary) bool {
	t := b.X.Type()
	if t == invalid || b.Y.Type() == invalid {
		return false
	}
	if t.Kind != tree.KindUint {
		d := c.errorf(e.Op, "type-mismatch", "`%s` needs integers, not %s", e.Op.Text(), describe(t))
		if instead := forBools[b.Op]; instead != "" && t.Kind == tree.KindBool {
			d.Notef("help", "write `%s`", instead)
		}
	}
	return t.Kind == tree.KindUint
}

// concat lets one operand take the bits that the other leaves over, so that `0 ++ x` widens x.
func (c *checker) concat(e *syntax.Binary, b *tree.Binary, hint *tree.Type) {
	b.T = invalid
	rest := func(part syntax.Expr, other *tree.Type) tree.Expr {
		switch {
		case !c.flexible(part):
			return c.integer(part, nil)
		case other == invalid || hint == invalid:
			return c.integer(part, invalid)
		case hint == nil || hint.Kind != tree.KindUint:
			return c.integer(part, nil)
		case hint.Width <= other.Width:
			return c.fail(part, "type-mismatch", "%s has no bits left for this, beside the other %d", describe(hint), other.Width)
		}
		return c.integer(part, uints[hint.Width-other.Width])
	}
	switch {
	case hint == invalid:
		b.X, b.Y = c.integer(e.X, invalid), c.integer(e.Y, invalid)
	case c.flexible(e.Y):
		b.X = c.integer(e.X, nil)
		b.Y = rest(e.Y, b.X.Type())
	default:
		b.Y = c.integer(e.Y, nil)
		b.X = rest(e.X, b.Y.Type())
	}
	if b.X.Type() != invalid && b.Y.Type() != invalid {
		b.T = c.uintType(e, b.X.Type().Width+b.Y.Type().Width)
	}
}

func unparen(e syntax.Expr) syntax.Expr {
	for {
		paren, ok := e.(*syntax.Paren)
		if !ok {
			return e
		}
		e = paren.X
	}
}

// asRange is e if it is lo..hi, and otherwise nil.
func asRange(e syntax.Expr) *syntax.Binary {
	if b, ok := unparen(e).(*syntax.Binary); ok && b.Op.Text() == ".." {
		return b
	}
	return nil
}

// asPrefix is e if it is a prefix, and otherwise nil.
func asPrefix(e syntax.Expr) *syntax.Literal {
	if l, ok := unparen(e).(*syntax.Literal); ok && l.Kind == syntax.Prefix {
		return l
	}
	return nil
}

// membership turns `x in ...` into comparisons, which all share x.
func (c *checker) membership(e *syntax.Binary) tree.Expr {
	items := []syntax.Expr{e.Y}
	if set, ok := unparen(e.Y).(*syntax.Braces); ok && set.Type == nil {
		items = nil
		for _, item := range set.Items {
			if item.Name != nil {
				return c.fail(item.Name, "bad-fields", "the members of a set have no names")
			}
			items = append(items, item.Value)
		}
	} else if asRange(e.Y) == nil && asPrefix(e.Y) == nil {
		c.errorf(e.Y.Span(), "type-mismatch", "`in` needs a prefix, a range or a set").
			Notef("help", "as in `10.0.0.0/8`, `1..9` or `{1, 2}`")
		c.salvage(e.X, e.Y)
		return c.skip(e)
	}
	var hint *tree.Type
	if c.flexible(e.X) {
		hint = c.typeOfMembers(items)
	}
	before := c.built
	x := c.expr(e.X, hint)
	// Later passes walk x once for each use, and nesting multiplies that.
	copies := (c.built - before) * (2*len(items) - 1)
	if c.built += copies; !c.spend(e.At, copies) {
		return c.skip(e)
	}
	tests := make([]tree.Expr, len(items))
	for i, item := range items {
		at := item
		if len(items) == 1 {
			at = e
		}
		tests[i] = c.memberTest(at, x, item)
	}
	return chain(e, tree.Or, tests)
}

// typeOfMembers is the type of the first item that has one of its own, or nil.
// The item is checked again in its turn, so this look counts as unrolling.
func (c *checker) typeOfMembers(items []syntax.Expr) *tree.Type {
	for _, item := range items {
		ends := []syntax.Expr{item}
		if r := asRange(item); r != nil {
			ends = []syntax.Expr{r.X, r.Y}
		}
		i := c.leader(ends)
		if i < 0 {
			continue
		}
		if p := asPrefix(item); p != nil {
			if _, _, width := c.prefix(p); width > 0 {
				return uints[width]
			}
			return invalid
		}
		c.unrolling++
		defer func() { c.unrolling-- }()
		return c.expr(ends[i], nil).Type()
	}
	return nil
}

func (c *checker) memberTest(at syntax.Expr, x tree.Expr, item syntax.Expr) tree.Expr {
	t := x.Type()
	compare := func(op tree.Op, x, y tree.Expr) tree.Expr {
		return &tree.Binary{Typed: typed(at, tree.Bool), Op: op, X: x, Y: y}
	}
	if r := asRange(item); r != nil {
		if t != invalid && t.Kind != tree.KindUint {
			return c.fail(item, "type-mismatch", "a range holds integers, not %s", describe(t))
		}
		return chain(at, tree.And, []tree.Expr{compare(tree.Ge, x, c.expect(r.X, t)), compare(tree.Le, x, c.expect(r.Y, t))})
	}
	p := asPrefix(item)
	if p == nil {
		return compare(tree.Eq, x, c.expect(item, t))
	}
	bits, mask, width := c.prefix(p)
	switch {
	case width == 0 || t == invalid:
		return c.skip(item)
	case !t.Equal(uints[width]):
		return c.fail(item, "type-mismatch", "this prefix holds %s values, not %s", uints[width], describe(t))
	case mask != word.Ones(width):
		x = &tree.Binary{Typed: typed(at, t), Op: tree.BitAnd, X: x, Y: constant(p.At, t, mask)}
	}
	return compare(tree.Eq, x, constant(p.At, t, bits))
}
