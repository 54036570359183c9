package prove

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"coconet/internal/app"
	"coconet/internal/notation"
	"coconet/internal/term"
	"coconet/internal/tree"
)

// declarations writes lemmas as invariants that can be pasted into the program.
func (v *vocabulary) declarations(lemmas []*claim) (all []string) {
	for i, c := range lemmas {
		w := &writer{vocabulary: v, types: map[*term.Term]*tree.Type{}, names: map[*term.Term]string{}}
		head := fmt.Sprint("invariant inferred", i+1)
		if len(c.witness) > 0 {
			head += "(" + w.declare(c.witness, c.holds) + ")"
		}
		all = append(all, head+":\n    "+w.implication(c.holds))
	}
	return all
}

// writer turns a formula back into source text.
type writer struct {
	*vocabulary
	types map[*term.Term]*tree.Type
	names map[*term.Term]string
	used  []string
}

// declare names variables for the parameters that they are passed as.
func (w *writer) declare(vars []*term.Term, body *term.Term) string {
	calls := w.calls(body)
	slices.SortStableFunc(calls, func(a, b *term.Term) int { return len(b.Args) - len(a.Args) })
	stems := map[*term.Term]string{}
	for _, call := range slices.Backward(calls) {
		origin, _ := w.terms.Origin(call.Sym)
		w.types[call] = origin.Func.Result.Leaves[origin.Leaf].Type
		for i, l := range tree.LeavesOf(origin.Func.Params) {
			stem, _, _ := strings.Cut(l.Path[strings.LastIndexByte(l.Path, '.')+1:], "[")
			w.types[call.Args[i]], stems[call.Args[i]] = l.Type, stem
		}
	}
	var list []string
	for _, x := range w.variables(append(calls, body)...) {
		if !slices.Contains(vars, x) {
			continue
		}
		stem := cmp.Or(stems[x], "x")
		name := stem
		for n := 2; slices.Contains(w.used, name); n++ {
			name = fmt.Sprint(stem, n)
		}
		w.names[x], w.used, list = name, append(w.used, name), append(list, w.typeOf(x).String()+" "+name)
	}
	return strings.Join(list, ", ")
}

// calls lists those in t, and then those inside its quantifiers.
func (w *writer) calls(t *term.Term) []*term.Term {
	var outer, inner []*term.Term
	term.Walk(func(t *term.Term) {
		if w.isQuantifier(t) {
			_, body := w.open(t)
			inner = append(inner, w.calls(body)...)
		} else if t.Op == term.App {
			outer = append(outer, t)
		}
	}, t)
	return append(outer, inner...)
}

func (w *writer) typeOf(t *term.Term) *tree.Type {
	switch {
	case t.Width == term.Bool:
		return tree.Bool
	case w.types[t] != nil:
		return w.types[t]
	}
	return tree.Uint(t.Width)
}

// implication puts what a disjunction denies before an arrow.
func (w *writer) implication(t *term.Term) string {
	var given, then []*term.Term
	for _, part := range w.disjuncts(t) {
		if part.Op == term.Not {
			given = append(given, part.Args[0])
		} else {
			then = append(then, part)
		}
	}
	if len(given) == 0 || len(then) == 0 {
		return w.bare(t)
	}
	return w.join(given, " and ") + " => " + w.join(then, " or ")
}

func (w *writer) join(parts []*term.Term, operator string) string {
	texts := make([]string, len(parts))
	for i, part := range parts {
		if texts[i] = w.bare(part); part.Op == term.Or {
			texts[i] = "(" + texts[i] + ")"
		}
	}
	return strings.Join(texts, operator)
}

var operators = map[term.Op]string{
	term.Eq: "==", term.Less: "<", term.Add: "+", term.Sub: "-", term.Mul: "*", term.Rem: "%",
	term.BitAnd: "&", term.BitOr: "|", term.BitXor: "^", term.Shl: "<<", term.Shr: ">>", term.Concat: "++",
}

// bare is t without brackets around it.
func (w *writer) bare(t *term.Term) string {
	switch inner := unsigned(t); {
	case t.Op == term.Var:
		return w.names[t]
	case t.Op == term.Const && t.Width != term.Bool:
		return fmt.Sprintf("%d'd%s", t.Width, t.Value)
	case t.Op == term.Const:
		return t.String()
	case t.Op == term.And:
		return w.join(t.Args, " and ")
	case t.Op == term.Or:
		return w.join(t.Args, " or ")
	case w.isQuantifier(t):
		vars, body := w.open(t)
		defer func(outside []string) { w.used = outside }(w.used)
		list := w.declare(vars, body)
		return "any(" + list + ": " + w.bare(body) + ")"
	case t.Op == term.App:
		return w.call(t)
	case t.Op == term.Ite:
		return fmt.Sprintf("case { %s: %s; default: %s }", w.bare(t.Args[0]), w.bare(t.Args[1]), w.bare(t.Args[2]))
	case t.Op == term.Extract:
		return fmt.Sprintf("%s[%d:%d]", w.operand(t.Args[0], nil), t.Lo+t.Width-1, t.Lo)
	case t.Op != term.Not:
		return w.binary(t, operators[t.Op])
	case inner.Op == term.Eq:
		return w.binary(inner, "!=")
	case inner.Op == term.Less:
		return w.binary(inner, ">=")
	}
	return "not " + w.operand(t.Args[0], nil)
}

func (w *writer) binary(t *term.Term, operator string) string {
	a, b := t.Args[0], t.Args[1]
	if t.Op >= term.Shl {
		return w.operand(a, nil) + " " + operator + " " + w.operand(b, nil)
	}
	return w.operand(a, w.typeOf(b)) + " " + operator + " " + w.operand(b, w.typeOf(a))
}

// operand is t in brackets if it needs them. The context's type is nil if it gives none.
func (w *writer) operand(t *term.Term, context *tree.Type) string {
	switch t.Op {
	case term.Const, term.Var, term.App, term.Extract:
		return w.typed(t, context)
	}
	return "(" + w.bare(t) + ")"
}

func (w *writer) typed(t *term.Term, context *tree.Type) string {
	if t.Op != term.Const || context == nil {
		return w.bare(t)
	}
	if context.Name == app.Port.Name && w.program.Design == nil {
		switch t.Value.Lo {
		case app.Drop:
			return "drop"
		case app.Flood:
			return "flood"
		}
	}
	return notation.Value("", context, tree.Value{t.Value})
}

func (w *writer) call(t *term.Term) string {
	origin, _ := w.terms.Origin(t.Sym)
	var types []*tree.Type
	for _, p := range origin.Func.Params {
		types = append(types, p.Type)
	}
	text := origin.Func.Name
	if !w.isVariable(origin.Func) {
		text += "(" + w.list(types, t.Args) + ")"
	}
	return text + origin.Func.Result.Leaves[origin.Leaf].Path
}

// list gathers leaves into values of some types.
func (w *writer) list(types []*tree.Type, leaves []*term.Term) string {
	texts := make([]string, len(types))
	for i, t := range types {
		own := leaves[:len(t.Leaves)]
		switch leaves = leaves[len(own):]; t.Kind {
		case tree.KindStruct:
			var fields []*tree.Type
			for _, f := range t.Fields {
				fields = append(fields, f.Type)
			}
			texts[i] = t.Name + "{" + w.list(fields, own) + "}"
		case tree.KindArray:
			texts[i] = "[" + w.list(slices.Repeat([]*tree.Type{t.Elem}, t.Len), own) + "]"
		default:
			texts[i] = w.typed(own[0], t)
		}
	}
	return strings.Join(texts, ", ")
}
