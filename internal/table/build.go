package table

import (
	"slices"

	"coconet/internal/diag"
	"coconet/internal/symbolic"
	"coconet/internal/term"
	"coconet/internal/tree"
)

// Build is f's definition as a table. It is nil if f is open or is not data:
// its values are not constants, its conditions are not keys, it is recursive,
// or its rows would outgrow its source. callee gives the tables of the
// functions that it calls, as Build would.
func Build(f *tree.Func, defs tree.Definitions, callee func(*tree.Func) *Table) *Table {
	def := defs[f]
	if def == nil || def.Recursive {
		return nil
	}
	b := &builder{def: def, defs: defs, callee: callee, copied: map[*Table]bool{}}
	for _, l := range tree.LeavesOf(f.Params) {
		b.widths, b.anything = append(b.widths, l.Type.Bits()), append(b.anything, Any(l.Type.Bits()))
	}
	if def.Body == nil {
		return b.fromRows()
	}
	if t := b.alias(); t != nil {
		return t
	}
	tree.WalkExpr(def.Body, func(tree.Expr) { b.own++ })
	l := b.expr(def.Body)
	if b.failed {
		return nil
	}
	slices.Reverse(l.rows)
	if _, isCase := def.Body.(*tree.Case); !isCase {
		l.at = def.Span
	}
	return newTable(b.widths, l.rows, l.otherwise, l.at, b.own+b.heaviest)
}

// builder normalises one definition. Once it has failed, its lists mean nothing.
type builder struct {
	def      *tree.Definition
	defs     tree.Definitions
	callee   func(*tree.Func) *Table
	widths   []int
	anything []tree.Key
	failed   bool

	own      int // nodes in the source
	borrowed int // the weight of the tables in copied
	heaviest int // of those
	copied   map[*Table]bool
	spent    int

	translator *symbolic.Translator // made on first use, as are the next two
	env        symbolic.Env
	columns    map[*term.Term]int
}

// mostRows leaves room for a few ranges to turn into masks.
func (b *builder) mostRows() int { return 2*(b.own+b.borrowed) + 512 }

// spend accounts for work on n rows, and reports whether to go on.
func (b *builder) spend(n int) bool {
	b.spent += n
	b.failed = b.failed || b.spent > 8*b.mostRows()
	return !b.failed
}

// fail gives a list of the right shape, so that callers need not check at each step.
func (b *builder) fail(leaves int) list {
	b.failed = true
	return list{otherwise: make(tree.Value, leaves)}
}

func (b *builder) fromRows() *Table {
	rows := tightRows(b.def.Rows, b.widths)
	return newTable(b.widths, rows, b.def.Default, b.def.Span, len(rows))
}

// alias is the table of g where the definition is f(x, y) = g(x, y).
func (b *builder) alias() *Table {
	call, ok := b.def.Body.(*tree.Call)
	if !ok || !slices.EqualFunc(call.Args, b.def.Params, func(arg tree.Expr, param *tree.Var) bool {
		ref, ok := arg.(*tree.Ref)
		return ok && ref.Var == param
	}) {
		return nil
	}
	return b.callee(call.Func)
}

// expr follows the structure that rows are written in, which keeps their spans. The rest goes through terms.
func (b *builder) expr(e tree.Expr) list {
	if b.failed {
		return b.fail(len(e.Type().Leaves))
	}
	if v, ok := Literal(e); ok {
		return constant(v, e.Span())
	}
	if keys := b.equalities(e); keys != nil {
		return list{[]tree.Row{{Span: e.Span(), Keys: keys, Value: truth[true]}}, truth[false], e.Span()}
	}
	switch e := e.(type) {
	case *tree.Case:
		result := b.expr(e.Default)
		for _, arm := range slices.Backward(e.Arms) {
			result = b.choose(b.expr(arm.Cond), b.expr(arm.Value), result)
		}
		return result
	case *tree.Logic:
		if len(e.Args) == 0 {
			return constant(truth[e.Op == tree.And], e.At)
		}
		return b.junction(e.Op == tree.Or, len(e.Args), func(i int) list { return b.expr(e.Args[i]) })
	case *tree.Unary:
		if e.Op == tree.Not {
			return b.expr(e.X).negated()
		}
	}
	return b.translated(e)
}

// Literal is the value of e, if it is written out as one.
func Literal(e tree.Expr) (tree.Value, bool) {
	switch e := e.(type) {
	case *tree.Const:
		return e.Value, true
	case *tree.Composite:
		var all tree.Value
		for _, part := range e.Parts {
			v, ok := Literal(part)
			if !ok {
				return nil, false
			}
			all = append(all, v...)
		}
		return all, true
	}
	return nil, false
}

// equalities is the keys of a condition like `x == 1 and p.y == 2`, and nil
// for any other. Most rows have this form, and it needs no terms.
func (b *builder) equalities(e tree.Expr) []tree.Key {
	parts := []tree.Expr{e}
	if and, ok := e.(*tree.Logic); ok && and.Op == tree.And {
		parts = and.Args
	}
	var keys []tree.Key
	for _, part := range parts {
		eq, ok := part.(*tree.Binary)
		if !ok || eq.Op != tree.Eq {
			return nil
		}
		first, isParam := b.column(eq.X)
		v, isLiteral := Literal(eq.Y)
		if !isParam || !isLiteral {
			return nil
		}
		if keys == nil {
			keys = slices.Clone(b.anything)
		}
		for i, x := range v {
			if !keys[first+i].Matches(x) {
				return nil
			}
			keys[first+i] = tree.ExactKey(x, b.widths[first+i])
		}
	}
	return keys
}

// column is the first column of a parameter, or of a field of one.
func (b *builder) column(e tree.Expr) (int, bool) {
	switch e := e.(type) {
	case *tree.Field:
		first, ok := b.column(e.X)
		return first + e.X.Type().Fields[e.Index].Offset, ok
	case *tree.Ref:
		first := 0
		for _, p := range b.def.Params {
			if p == e.Var {
				return first, true
			}
			first += len(p.Type.Leaves)
		}
	}
	return 0, false
}

// call is the rows of another table, seen through arguments that are constants or parts of parameters.
func (b *builder) call(t *Table, args []*term.Term, at diag.Span) list {
	if !b.copied[t] {
		b.copied[t], b.borrowed, b.heaviest = true, b.borrowed+t.weight, max(b.heaviest, t.weight)
	}
	values, known := make(tree.Value, len(args)), make([]bool, len(args))
	for c, a := range args {
		values[c], known[c] = a.Value, a.Op == term.Const
	}
	result := constant(t.otherwise, at)
	for _, r := range slices.Backward(t.Select(values, known)) {
		ways := [][]tree.Key{b.anything}
		for c, a := range args {
			if !known[c] && r.Keys[c] != Any(t.widths[c]) {
				ways = b.restrict(ways, a, r.Keys[c])
			}
		}
		if !b.spend(len(ways) + 1) {
			break
		}
		for _, keys := range ways {
			b.put(&result, tree.Row{Span: r.Span, Keys: keys, Value: r.Value})
		}
	}
	b.failed = b.failed || len(result.rows) > b.mostRows()
	return result
}
