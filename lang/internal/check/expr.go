package check

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/lang/internal/syntax"
)

func typed(e syntax.Expr, t *tree.Type) tree.Typed { return tree.Typed{At: e.Span(), T: t} }

// skip stands for an expression whose error has been reported.
func (c *checker) skip(e syntax.Expr) tree.Expr {
	c.failed++
	return &tree.Const{Typed: typed(e, invalid)}
}

func (c *checker) fail(e syntax.Expr, code, format string, args ...any) tree.Expr {
	c.errorf(e.Span(), code, format, args...)
	return c.skip(e)
}

// salvage looks for mistakes of their own in the parts of something that is wrong.
func (c *checker) salvage(parts ...syntax.Expr) {
	for _, e := range parts {
		c.expr(e, invalid)
	}
}

// quote is source text for a message: on one line, and cut if long.
func quote(at diag.Span) string {
	const longest = 100
	text := strings.Join(strings.Fields(fmt.Sprintf("%.*s", 4*longest, at.Text())), " ")
	if len(text) > longest {
		text = fmt.Sprintf("%.*s...", longest, text)
	}
	return "`" + text + "`"
}

func plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

func (c *checker) mismatch(at diag.Span, want, got *tree.Type) {
	d := c.errorf(at, "type-mismatch", "expected %s, found %s", describe(want), describe(got))
	switch {
	case want.Kind != tree.KindUint || got.Kind != tree.KindUint:
	case c.bare != nil && want.Name == "Host" && want.Width == 48 && got.Width == 32:
		d.Notef("help", "hosts are named by MAC here, as in 02:00:00:00:00:0a; to name them by IP, give `Packet` `srcIP` and `dstIP`, and no MACs")
	case c.bare != nil && want.Name == "Host" && want.Width == 32 && got.Width == 48:
		d.Notef("help", "hosts are named by IP here, as in 10.0.0.1; to name them by MAC, give `Packet` `src` and `dst`")
	case want.Width < got.Width:
		d.Notef("help", "a slice narrows a value: `x[%d:0]`", want.Width-1)
	default:
		d.Notef("help", "leading zeros widen a value: `0 ++ x`")
	}
}

// expect checks that e has the type want.
func (c *checker) expect(e syntax.Expr, want *tree.Type) tree.Expr {
	x := c.expr(e, want)
	if !agree(x.Type(), want) {
		c.mismatch(e.Span(), want, x.Type())
		return c.skip(e)
	}
	return x
}

// integer checks that e is a uint.
func (c *checker) integer(e syntax.Expr, hint *tree.Type) tree.Expr {
	x := c.expr(e, hint)
	if t := x.Type(); t != invalid && t.Kind != tree.KindUint {
		return c.fail(e, "type-mismatch", "expected an integer, found %s", describe(t))
	}
	return x
}

// count checks an integer of any width, such as an index. Bare numbers have 32 bits there.
func (c *checker) count(e syntax.Expr) tree.Expr {
	if c.flexible(e) {
		return c.integer(e, uints[32])
	}
	return c.integer(e, nil)
}

// expr checks e. The hint is the type that its context wants, or nil. It gives
// bare numbers their width, and it is the caller that compares it with the result.
func (c *checker) expr(e syntax.Expr, hint *tree.Type) tree.Expr {
	c.built++
	if c.unrolling > 0 && !c.spend(e.Span(), 1) {
		return c.skip(e)
	}
	switch e := e.(type) {
	case *syntax.Literal:
		return c.literal(e, hint)
	case *syntax.Name:
		return c.ref(e)
	case *syntax.Key:
		return c.key(e)
	case *syntax.Paren:
		return c.expr(e.X, hint)
	case *syntax.Field:
		return c.field(e)
	case *syntax.Index:
		return c.index(e, e.X, e.Index, hint)
	case *syntax.Slice:
		return c.slice(e)
	case *syntax.Call:
		return c.call(e, hint)
	case *syntax.Unary:
		return c.unary(e, hint)
	case *syntax.Binary:
		return c.binary(e, hint)
	case *syntax.Logic:
		return c.logic(e)
	case *syntax.Case:
		return c.cases(e, hint)
	case *syntax.Braces:
		return c.structLiteral(e, hint)
	case *syntax.Array:
		return c.array(e, e.Items, hint)
	case *syntax.Quantifier:
		defer c.vars.open()()
		vars := c.bindAll(e.Vars)
		return &tree.Quantifier{Typed: typed(e, tree.Bool), All: e.All, Vars: vars, Body: c.expect(e.Body, tree.Bool)}
	}
	return c.each(e.(*syntax.Each), hint)
}

// flexible reports whether e can take its type only from its context, as a bare number does.
func (c *checker) flexible(e syntax.Expr) bool {
	if c.unrolling > 0 {
		c.unrolled++
	}
	switch e := e.(type) {
	case *syntax.Literal:
		return e.Kind == syntax.Unsized
	case *syntax.Paren:
		return c.flexible(e.X)
	case *syntax.Unary:
		return e.Op == "~" && c.flexible(e.X)
	case *syntax.Binary:
		switch e.Op.Text() {
		case "+", "-", "*", "%", "&", "|", "^":
			return c.flexible(e.Y) && c.flexible(e.X)
		case "<<", ">>":
			return c.flexible(e.X)
		case "++":
			return c.flexible(e.Y) || c.flexible(e.X)
		}
	case *syntax.Case:
		return c.flexible(e.Default) && c.leader(e.Values) < 0
	case *syntax.Braces:
		return e.Type == nil
	case *syntax.Array:
		return c.leader(e.Items) < 0
	case *syntax.Each:
		return e.Op == "for" && c.flexible(e.Body)
	case *syntax.Index:
		return c.flexible(e.X)
	case *syntax.Call:
		if e.Builtin && e.Func.Text() == "select" && len(e.Args) > 0 {
			return c.flexible(e.Args[0])
		}
		return e.Builtin && c.leader(e.Args) < 0
	}
	return false
}

// leader is the index of the first expression that has a type of its own, or -1.
func (c *checker) leader(list []syntax.Expr) int {
	return slices.IndexFunc(list, func(e syntax.Expr) bool { return !c.flexible(e) })
}

// alike checks expressions that must have one type: the hint if there is one, or else the leader's.
func (c *checker) alike(list []syntax.Expr, hint *tree.Type) ([]tree.Expr, *tree.Type) {
	checked := make([]tree.Expr, len(list))
	if hint == nil {
		first := max(c.leader(list), 0)
		checked[first] = c.expr(list[first], nil)
		hint = checked[first].Type()
	}
	wrong := hint // a column of one wrong type is one mistake
	for i, e := range list {
		if checked[i] == nil {
			checked[i] = c.expr(e, hint)
		}
		if t := checked[i].Type(); !agree(t, hint) {
			if !t.Equal(wrong) {
				c.mismatch(e.Span(), hint, t)
			}
			checked[i], wrong = c.skip(e), t
		}
	}
	return checked, hint
}

func (c *checker) ref(e *syntax.Name) tree.Expr {
	name := e.Text()
	b := c.vars.visible[name]
	if b != nil {
		c.record.variable(e.At, b.written)
	} else if c.bare != nil {
		if value := c.bare(e); value != nil {
			return value
		}
	}
	switch {
	case b != nil && b.v.Type == invalid:
		return c.skip(e)
	case b != nil && b.fixed != nil:
		return constant(e.At, b.v.Type, *b.fixed)
	case b != nil:
		return &tree.Ref{Typed: typed(e, b.v.Type), Var: b.v}
	case c.vars.missed[name]:
		return c.skip(e)
	}
	c.vars.missed[name] = true
	d := c.unknown("variable", e, c.vars.names())
	if c.bare != nil && len(d.Notes) == 0 {
		suggest(d, name, c.bareNames)
	}
	if _, ended := c.vars.visible[name]; ended && c.bare != nil {
		d.Notef("help", "the `%s` above lives only to the end of its block, or of what binds it", name)
	} else if ended && name != c.design.Entry.Name {
		d.Notef("help", "the `%s` above lives only to the end of its block, or of its branch of `|`", name)
	} else if f := c.funcs[name]; f != nil {
		d.Notef("help", "a function of that name is called as %s", signature(f))
	} else if t := c.members[name]; t != nil {
		d.Notes = nil
		d.Notef("help", "`%s` is a name only within its network; declare `function %[1]s(): %[2]s`, and define it there as `function %[1]s(): %[2]s = %[1]s`", name, t)
	} else if name == c.design.Pkt.Name && c.bare == nil {
		d.Notef("help", "`pkt` stands only in a role's guard, which follows `/`, and in its body")
	} else if paths := c.packetFields(name); len(paths) > 0 {
		d.Notes = nil // a field of this very name is a better guess than a variable spelt like it
		d.Notef("help", "did you mean `%s`?", strings.Join(paths, "` or `"))
	}
	return c.skip(e)
}

// packetFields lists the ways to reach a field of that name from `pkt`, if that is in scope.
func (c *checker) packetFields(name string) []string {
	var paths []string
	var visit func(string, *tree.Type)
	visit = func(path string, t *tree.Type) {
		for _, m := range t.Fields {
			if m.Name == name {
				paths = append(paths, path+"."+name)
			}
			visit(path+"."+m.Name, m.Type)
		}
	}
	if pkt := c.vars.visible[c.design.Pkt.Name]; pkt != nil {
		visit(pkt.v.Name, pkt.v.Type)
	}
	return paths
}

func (c *checker) field(e *syntax.Field) tree.Expr {
	x := c.expr(e.X, nil)
	if i := c.member(x.Type(), e.Name); i >= 0 {
		return &tree.Field{Typed: typed(e, x.Type().Fields[i].Type), X: x, Index: i}
	}
	return c.skip(e)
}

// member is the index of a field, and -1 after an error. The error also offers the others.
func (c *checker) member(t *tree.Type, name *syntax.Name, others ...string) int {
	i := slices.IndexFunc(t.Fields, func(m tree.Member) bool { return m.Name == name.Text() })
	if i >= 0 {
		c.record.field(name.At, &t.Fields[i])
	} else if t != invalid {
		d := c.errorf(name.At, "unknown-field", "%s has no field `%s`", describe(t), name.Text())
		names := slices.Clone(others)
		for _, m := range t.Fields {
			names = append(names, m.Name)
		}
		if suggest(d, name.Text(), slices.Values(names)); len(d.Notes) == 0 && len(names) > 0 {
			d.Notef("fields", "%s", strings.Join(names, ", "))
		}
	}
	return i
}

func (c *checker) index(e, array, index syntax.Expr, hint *tree.Type) tree.Expr {
	if hint != nil && c.flexible(array) {
		hint = c.arrayType(e, hint, 1) // an array literal reads only the element type from its hint
	} else {
		hint = nil
	}
	x, i := c.expr(array, hint), c.count(index)
	switch t := x.Type(); {
	case t.Kind == tree.KindArray:
		return &tree.Index{Typed: typed(e, t.Elem), X: x, Index: i}
	case t.Kind == tree.KindUint:
		bit := strings.Trim(quote(index.Span()), "`")
		c.errorf(e.Span(), "type-mismatch", "only an array has elements, and this is %s", describe(t)).
			Notef("help", "one bit of an integer is a slice: `%s[%s:%s]`", strings.Trim(quote(array.Span()), "`"), bit, bit)
	case t != invalid:
		c.errorf(e.Span(), "type-mismatch", "only an array has elements, and this is %s", describe(t))
	}
	return c.skip(e)
}

func (c *checker) slice(e *syntax.Slice) tree.Expr {
	x, high, low := c.integer(e.X, nil), c.evaluate(c.count(e.Hi)), c.evaluate(c.count(e.Lo))
	if x.Type() == invalid || high == nil || low == nil {
		return c.skip(e)
	}
	width := x.Type().Width
	hi, lo := high[0].Clamp(width), low[0].Clamp(width)
	switch {
	case high[0].Less(low[0]):
		return c.fail(e.Hi, "out-of-range", "a slice names its high bit first: `[%s:%s]`", low[0], high[0])
	case hi == width:
		return c.fail(e.Hi, "out-of-range", "there is no bit %s in %s, whose highest is %d", high[0], describe(x.Type()), width-1)
	}
	return &tree.Slice{Typed: typed(e, uints[hi-lo+1]), X: x, Hi: hi, Lo: lo}
}

func (c *checker) call(e *syntax.Call, hint *tree.Type) tree.Expr {
	name := e.Func.Text()
	if !e.Builtin {
		c.record.global(tree.FunctionName, e.Func)
	}
	switch f := c.funcs[name]; {
	case e.Builtin && name == "array" && len(e.Args) > 0:
		return c.array(e, e.Args, hint)
	case e.Builtin && name == "array":
		c.arrayType(e, invalid, 0)
	case e.Builtin && name == "select" && len(e.Args) == 2:
		return c.index(e, e.Args[0], e.Args[1], hint)
	case e.Builtin && name == "select":
		c.errorf(e.Func.At, "wrong-count", "`select!` takes an array and an index")
	case e.Builtin:
		c.errorf(e.Func.At, "unknown-function", "there is no built-in `%s!`, only `array!` and `select!`", name)
	case f == nil && name == doneName && c.bare != nil:
		c.errorf(e.Func.At, "unknown-function", "`%s` stands only in the invariants of a `for`", name)
	case f == nil:
		c.unknown("function", e.Func, maps.Keys(c.funcs))
	case len(e.Args) != len(f.Params):
		c.errorf(e.Func.At, "wrong-count", "function `%s` takes %s, not %d", name, plural(len(f.Params), "argument"), len(e.Args)).
			Notef("declared", "%s", declaration(f))
	default:
		return &tree.Call{Typed: typed(e, f.Result), Func: f, Args: c.arguments(e.Args, f.Params)}
	}
	c.salvage(e.Args...)
	return c.skip(e)
}

func (c *checker) arguments(args []syntax.Expr, params []*tree.Var) []tree.Expr {
	checked := make([]tree.Expr, len(args))
	for i, arg := range args {
		checked[i] = c.expect(arg, params[i].Type)
	}
	return checked
}

func (c *checker) cases(e *syntax.Case, hint *tree.Type) tree.Expr {
	values, t := c.alike(append(slices.Clip(e.Values), e.Default), hint)
	arms := make([]tree.Arm, len(e.Conds))
	for i, cond := range e.Conds {
		arms[i] = tree.Arm{Cond: c.expect(cond, tree.Bool), Value: values[i]}
	}
	return &tree.Case{Typed: typed(e, t), Arms: arms, Default: values[len(arms)]}
}

func (c *checker) array(e syntax.Expr, items []syntax.Expr, hint *tree.Type) tree.Expr {
	parts, elem := c.alike(items, c.elementHint(e, hint))
	return c.arrayOf(e, parts, elem, hint)
}

// elementHint is the hint for the items of an array literal.
func (c *checker) elementHint(e syntax.Expr, hint *tree.Type) *tree.Type {
	switch {
	case hint == nil || hint == invalid:
		return hint
	case hint.Kind == tree.KindArray:
		return hint.Elem
	}
	c.errorf(e.Span(), "type-mismatch", "expected %s, found an array", describe(hint))
	return invalid
}

func (c *checker) arrayOf(e syntax.Expr, parts []tree.Expr, elem, hint *tree.Type) tree.Expr {
	t := hint
	if t == nil || t.Kind != tree.KindArray || t.Len != len(parts) || !t.Elem.Equal(elem) {
		t = c.arrayType(e, elem, len(parts))
	}
	return &tree.Composite{Typed: typed(e, t), Parts: parts}
}

func (c *checker) structLiteral(e *syntax.Braces, t *tree.Type) tree.Expr {
	if e.Type != nil {
		t = c.namedType(e.Type)
	}
	named := e.Items[0].Name != nil
	switch {
	case t == invalid:
	case t == nil:
		c.errorf(e.At, "unknown-width", "nothing here tells the type of this struct").Notef("help", "put its name before the `{`")
	case t.Kind != tree.KindStruct:
		c.errorf(e.At, "type-mismatch", "braces make a struct, and %s is not one", describe(t))
	case slices.ContainsFunc(e.Items, func(item syntax.Element) bool { return (item.Name != nil) != named }):
		c.errorf(e.At, "bad-fields", "name every field of a struct, or none")
	case named:
		return c.namedFields(e, t)
	case len(e.Items) != len(t.Fields):
		c.errorf(e.At, "wrong-count", "%s has %s, not %d", t, plural(len(t.Fields), "field"), len(e.Items)).
			Notef("declared", "%s", t.Named(""))
	default:
		parts := make([]tree.Expr, len(e.Items))
		for i, item := range e.Items {
			parts[i] = c.expect(item.Value, t.Fields[i].Type)
		}
		return &tree.Composite{Typed: typed(e, t), Parts: parts}
	}
	for _, item := range e.Items {
		c.salvage(item.Value)
	}
	return c.skip(e)
}

func (c *checker) namedFields(e *syntax.Braces, t *tree.Type) tree.Expr {
	parts := make([]tree.Expr, len(t.Fields))
	misnamed := false
	for _, item := range e.Items {
		i := c.member(t, item.Name)
		if i >= 0 && parts[i] == nil {
			parts[i] = c.expect(item.Value, t.Fields[i].Type)
			continue
		}
		if misnamed = true; i >= 0 {
			c.errorf(item.Name.At, "bad-fields", "field `%s` is given twice", item.Name.Text())
		}
		c.salvage(item.Value)
	}
	var missing []string
	for i, part := range parts {
		if part == nil {
			missing = append(missing, t.Fields[i].Name)
		}
	}
	switch {
	case misnamed:
		return c.skip(e)
	case missing != nil:
		return c.fail(e, "bad-fields", "this %s has no value for `%s`", t, strings.Join(missing, "`, `"))
	}
	return &tree.Composite{Typed: typed(e, t), Parts: parts}
}
