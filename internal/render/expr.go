package render

import (
	"fmt"
	"slices"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/notation"
	"coconet/internal/tree"
)

// maxInlined bounds the work of writing out helpers, which can double at each call.
const maxInlined = 1 << 22

var operators = map[tree.Op]string{
	tree.Not: "not ", tree.BitNot: "~", tree.Eq: "==", tree.Ne: "!=", tree.Lt: "<", tree.Le: "<=", tree.Gt: ">", tree.Ge: ">=",
	tree.Add: "+", tree.Sub: "-", tree.Mul: "*", tree.Mod: "%", tree.BitAnd: "&", tree.BitOr: "|", tree.BitXor: "^",
	tree.Shl: "<<", tree.Shr: ">>", tree.Concat: "++", tree.And: "and", tree.Or: "or",
}

// formula writes the body of one definition as source, over the names of the
// function's declared parameters.
type formula struct {
	def     *tree.Definition
	defs    tree.Definitions
	inline  bool // write each helper's body in place of its calls
	inlined int
	err     error
}

// scope gives each parameter of a helper its argument. The outermost scope is nil.
type scope struct {
	params []*tree.Var
	args   []tree.Expr
	outer  *scope
}

// context says what the place of an expression does for it.
type context uint8

const (
	typed   context = 1 << iota // it gives a bare number its width
	operand                     // it needs brackets around an operator
)

func (f *formula) text(e tree.Expr, s *scope, c context) string {
	if s != nil {
		if f.inlined++; f.inlined > maxInlined {
			f.refuse("it would grow too long")
		}
	}
	if f.err != nil {
		return ""
	}
	switch e := e.(type) {
	case *tree.Const:
		return literal("", e.T, e.Value, c&typed != 0)
	case *tree.Ref:
		if s == nil {
			return f.def.Func.Params[slices.Index(f.def.Params, e.Var)].Name
		}
		return f.text(s.args[slices.Index(s.params, e.Var)], s.outer, c)
	case *tree.Field:
		return f.suffixed(e.X, s) + "." + e.X.Type().Fields[e.Index].Name
	case *tree.Slice:
		return fmt.Sprintf("%s[%d:%d]", f.suffixed(e.X, s), e.Hi, e.Lo)
	case *tree.Index:
		return "select!(" + f.text(e.X, s, 0) + ", " + f.text(e.Index, s, 0) + ")"
	case *tree.Call:
		if f.inline && e.Func.Level == tree.ConfigLevel {
			return f.helper(e, s, c)
		}
		args := make([]tree.Expr, len(e.Args))
		for i, arg := range e.Args {
			args[i] = like(e.Func.Params[i].Type, arg)
		}
		return e.Func.Name + "(" + f.join(args, ", ", s, typed) + ")"
	case *tree.Composite:
		return composite(e.T, f.join(e.Parts, ", ", s, c&typed))
	case *tree.Case:
		var arms strings.Builder
		for _, a := range e.Arms {
			arms.WriteString(arm(f.text(a.Cond, s, 0), f.text(a.Value, s, c&typed)) + " ")
		}
		return "case { " + arms.String() + "default: " + f.text(e.Default, s, c&typed) + "; }"
	case *tree.Unary:
		return c.bracket(operators[e.Op] + f.text(e.X, s, operand))
	case *tree.Logic:
		if len(e.Args) == 0 {
			return fmt.Sprint(e.Op == tree.And)
		}
		return c.bracket(f.join(e.Args, " "+operators[e.Op]+" ", s, operand))
	case *tree.Binary:
		y, right := like(e.X.Type(), e.Y), operand|typed // by the left operand
		if e.Op == tree.Shl || e.Op == tree.Shr || e.Op == tree.Concat {
			y, right = e.Y, operand
		}
		return c.bracket(f.text(e.X, s, operand) + " " + operators[e.Op] + " " + f.text(y, s, right))
	}
	f.err = fmt.Errorf("cannot print an expression of kind %T", e)
	return ""
}

// like has a constant print by the type of its place, so that how it was written makes no difference.
func like(t *tree.Type, e tree.Expr) tree.Expr {
	if c, ok := e.(*tree.Const); ok {
		own := *c
		own.T = t
		return &own
	}
	return e
}

func (c context) bracket(text string) string {
	if c&operand != 0 {
		return "(" + text + ")"
	}
	return text
}

// suffixed brackets a literal, which would run into a dot after it.
func (f *formula) suffixed(e tree.Expr, s *scope) string {
	text := f.text(e, s, operand)
	if strings.ContainsAny(text, "':") || text != "" && text[0] >= '0' && text[0] <= '9' {
		return "(" + text + ")"
	}
	return text
}

func (f *formula) join(list []tree.Expr, separator string, s *scope, c context) string {
	texts := make([]string, len(list))
	for i, e := range list {
		texts[i] = f.text(e, s, c)
	}
	return strings.Join(texts, separator)
}

// helper writes out a call, unless that could change where the function is undefined.
func (f *formula) helper(call *tree.Call, s *scope, c context) string {
	def := f.defs[call.Func]
	if def == nil || def.Body == nil || def.Recursive {
		f.refuse(call.Func.Name + " is recursive, or is not a formula")
		return ""
	}
	if slices.ContainsFunc(f.defs.Uses(call.Args...), func(g *tree.Func) bool { return f.defs[g] != nil && f.defs[g].Recursive }) ||
		f.def.Recursive && slices.ContainsFunc(append([]tree.Expr{def.Body}, call.Args...), mayOverflow) {
		f.refuse("a recursion beside " + call.Func.Name + " could then be undefined in other places")
	}
	return f.text(def.Body, &scope{def.Params, call.Args, s}, c)
}

func mayOverflow(e tree.Expr) (found bool) {
	tree.WalkExpr(e, func(e tree.Expr) {
		if b, ok := e.(*tree.Binary); ok {
			found = found || slices.Contains([]tree.Op{tree.Add, tree.Sub, tree.Mul, tree.Shl}, b.Op)
		}
	})
	return found
}

func (f *formula) refuse(cause string) {
	if f.err == nil {
		f.err = diag.Errorf(f.def.Span, "needs-helpers", "%s cannot be written without its helper functions", f.def.Func.Name).
			Notef("cause", "%s", cause).
			Notef("help", "print it with --as ccn, which keeps helpers")
	}
}

// literal is v as source. Unless the place gives it a type, its numbers carry their widths.
func literal(name string, t *tree.Type, v tree.Value, typed bool) string {
	if t.IsScalar() {
		text := notation.Value(name, t, v)
		if typed || t.Kind == tree.KindBool || isAddress(text) {
			return text
		}
		return fmt.Sprintf("%d'd%s", t.Width, text)
	}
	var parts []string
	for _, m := range t.Fields {
		parts = append(parts, literal(m.Name, m.Type, v[m.Offset:][:len(m.Type.Leaves)], typed))
	}
	for i := range t.Len {
		parts = append(parts, literal("", t.Elem, v[i*len(t.Elem.Leaves):][:len(t.Elem.Leaves)], typed))
	}
	return composite(t, strings.Join(parts, ", "))
}

func composite(t *tree.Type, parts string) string {
	if t.Kind == tree.KindArray {
		return "[" + parts + "]"
	}
	return t.Name + "{" + parts + "}"
}

func isAddress(scalar string) bool { return strings.ContainsAny(scalar, ".:") }

// arm keeps its colon apart from those of an address.
func arm(cond, value string) string {
	if strings.Contains(cond, ":") {
		cond += " "
	}
	return cond + ": " + value + ";"
}
