package table

import (
	"slices"

	"coconet/internal/diag"
	"coconet/internal/symbolic"
	"coconet/internal/term"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// translated normalises e by way of terms, which fold constants, take structs
// apart, and inline the helpers that are not data themselves.
func (b *builder) translated(e tree.Expr) list {
	if b.translator == nil {
		b.translator = symbolic.New(term.NewManager(), b.defs)
		b.translator.Keep = func(f *tree.Func) bool { return len(f.Params) > 0 && b.callee(f) != nil }
		params := b.translator.Fresh(b.def.Params...)
		b.env, b.columns = symbolic.Env{}.With(b.def.Params, params), map[*term.Term]int{}
		for c, p := range params {
			b.columns[p] = c
		}
	}
	leaves, defined := b.translator.Expr(e, b.env)
	if defined != b.translator.M.True {
		return b.fail(len(leaves))
	}
	if t := b.wholeCall(leaves); t != nil {
		return b.call(t, leaves[0].Args, e.Span())
	}
	result := constant(nil, e.Span())
	for _, leaf := range leaves {
		result = b.combine(result, b.term(leaf, e.Span()), func(x, y tree.Value) tree.Value { return slices.Concat(x, y) })
	}
	return result
}

// applied is the table and the leaf of its result that t looks up, if it does.
func (b *builder) applied(t *term.Term) (*Table, int) {
	if t.Op != term.App {
		return nil, 0
	}
	origin, _ := b.translator.Origin(t.Sym)
	return b.callee(origin.Func), origin.Leaf
}

// wholeCall is the table of which leaves are one entire result, if they are.
func (b *builder) wholeCall(leaves []*term.Term) *Table {
	var whole *Table
	for i, leaf := range leaves {
		t, at := b.applied(leaf)
		if t == nil || at != i || len(t.otherwise) != len(leaves) || i > 0 && (t != whole || !slices.Equal(leaf.Args, leaves[0].Args)) {
			return nil
		}
		whole = t
	}
	return whole
}

func (b *builder) term(t *term.Term, at diag.Span) list {
	if !b.spend(1) {
		return b.fail(1)
	}
	switch t.Op {
	case term.Const:
		return constant(tree.Value{t.Value}, at)
	case term.Var:
		if t.Width != term.Bool {
			return b.fail(1)
		}
		return b.test(t, tree.ExactKey(one, 1), at)
	case term.App:
		callee, leaf := b.applied(t)
		if callee == nil {
			return b.fail(1)
		}
		return b.call(callee, t.Args, at).mapped(func(v tree.Value) tree.Value { return v[leaf : leaf+1] })
	case term.Not:
		return b.term(t.Args[0], at).negated()
	case term.And, term.Or:
		return b.junction(t.Op == term.Or, len(t.Args), func(i int) list { return b.term(t.Args[i], at) })
	case term.Ite:
		return b.choose(b.term(t.Args[0], at), b.term(t.Args[1], at), b.term(t.Args[2], at))
	}
	x, y := t.Args[0], t.Args[len(t.Args)-1]
	// The manager has folded the comparisons that can never hold, so these ranges are not empty.
	switch width := max(x.Width, 1); {
	case t.Op == term.Eq && y.Op == term.Const && isView(x):
		return b.test(x, tree.ExactKey(y.Value, width), at)
	case t.Op == term.Less && y.Op == term.Const && isView(x):
		return b.test(x, between(word.Word{}, y.Value.Sub(one), width), at)
	case t.Op == term.Less && x.Op == term.Const && isView(y):
		return b.test(y, between(x.Value.Add(one), word.Ones(width), width), at)
	case len(t.Args) == 1:
		return b.term(x, at).mapped(func(v tree.Value) tree.Value { return tree.Value{t.Apply(v[0], v[0])} })
	}
	return b.combine(b.term(x, at), b.term(y, at), func(v, w tree.Value) tree.Value { return tree.Value{t.Apply(v[0], w[0])} })
}

// test is the condition that a view has one of k's values.
func (b *builder) test(view *term.Term, k tree.Key, at diag.Span) list {
	result := constant(truth[false], at)
	for _, keys := range b.restrict([][]tree.Key{b.anything}, view, k) {
		b.put(&result, tree.Row{Span: at, Keys: keys, Value: truth[true]})
	}
	return result
}

// isView reports whether t is some bits of a parameter.
func isView(t *term.Term) bool {
	switch t.Op {
	case term.Extract:
		return isView(t.Args[0])
	case term.BitAnd, term.Shr:
		return t.Args[1].Op == term.Const && isView(t.Args[0])
	}
	return t.Op == term.Var
}

// restrict narrows each of several lists of keys to where view has one of k's values.
func (b *builder) restrict(ways [][]tree.Key, view *term.Term, k tree.Key) [][]tree.Key {
	if !isView(view) {
		b.failed = true
		return nil
	}
	param, keys := preimage(view, []tree.Key{k})
	if !b.spend(len(ways) * len(keys)) {
		return nil
	}
	c := b.columns[param]
	var narrowed [][]tree.Key
	for _, way := range ways {
		for _, k := range keys {
			if k, ok := Meet(way[c], k, b.widths[c]); ok {
				keys := slices.Clone(way)
				keys[c] = k
				narrowed = append(narrowed, keys)
			}
		}
	}
	return narrowed
}

// preimage is the parameter under a view, and its values at which the view has one of keys' values.
func preimage(view *term.Term, keys []tree.Key) (*term.Term, []tree.Key) {
	if view.Op == term.Var {
		return view, keys
	}
	// The view is (inner >> shift) & kept.
	inner, shift, kept := view.Args[0], view.Lo, word.Ones(view.Width)
	switch view.Op {
	case term.BitAnd:
		kept = view.Args[1].Value
	case term.Shr:
		shift = view.Args[1].Value.Clamp(view.Width)
		kept = kept.Shr(shift)
	}
	var pulled []tree.Key
	for _, k := range keys {
		for _, m := range asMasks(k, view.Width) {
			if m.Bits.AndNot(kept).IsZero() {
				pulled = append(pulled, tree.MaskedKey(m.Bits.Shl(shift), m.Mask.And(kept).Shl(shift), inner.Width))
			}
		}
	}
	return preimage(inner, pulled)
}
