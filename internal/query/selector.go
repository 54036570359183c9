package query

import (
	"maps"

	"coconet/internal/table"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// selector is the data within a long `case` that is not data because some of
// its values are not constants, such as a translation whose default is its argument.
type selector struct {
	// f gives a struct: the constant value, and then zero or one more than a position in others.
	f      *tree.Func
	table  *table.Table
	others []tree.Expr
	def    *tree.Definition // the same function, as a short `case` over f
}

// selectorOf is nil unless f has that form.
func (e *Engine) selectorOf(f *tree.Func) *selector {
	fn := e.funcs[f]
	if fn == nil || fn.survey().size <= e.short || fn.def.Recursive || e.Table(f) != nil {
		return nil
	}
	fn.selectorOnce.Do(func() { fn.selector = e.newSelector(fn.def) })
	return fn.selector
}

func (e *Engine) newSelector(def *tree.Definition) *selector {
	if _, ok := def.Body.(*tree.Case); !ok {
		return nil
	}
	f, which := def.Func, tree.Uint(32)
	pair := tree.Struct([]tree.Member{{Name: "value", Type: f.Result}, {Name: "which", Type: which}})
	s := &selector{f: &tree.Func{Name: f.Name, Params: f.Params, Result: pair}}
	defs := maps.Clone(e.defs)
	defs[s.f] = &tree.Definition{Func: s.f, Span: def.Span, Params: def.Params, Body: s.numbered(def.Body)}
	if s.table = table.Build(s.f, defs, e.Table); s.table == nil {
		return nil
	}
	typed := func(t *tree.Type) tree.Typed { return tree.Typed{At: def.Span, T: t} }
	call := CallAtParams(s.f, def)
	body := &tree.Case{Typed: typed(f.Result), Default: &tree.Field{Typed: typed(f.Result), X: call}}
	for i, other := range s.others {
		body.Arms = append(body.Arms, tree.Arm{Value: other, Cond: &tree.Binary{
			Typed: typed(tree.Bool), Op: tree.Eq,
			X: &tree.Field{Typed: typed(which), X: call, Index: 1},
			Y: &tree.Const{Typed: typed(which), Value: tree.Value{word.Of(uint64(i + 1))}},
		}})
	}
	s.def = &tree.Definition{Func: f, Span: def.Span, Params: def.Params, Body: body}
	return s
}

// CallAtParams is f applied to the parameters of def.
func CallAtParams(f *tree.Func, def *tree.Definition) *tree.Call {
	call := &tree.Call{Typed: tree.Typed{At: def.Span, T: f.Result}, Func: f}
	for _, p := range def.Params {
		call.Args = append(call.Args, &tree.Ref{Typed: tree.Typed{At: p.Span, T: p.Type}, Var: p})
	}
	return call
}

// numbered is x with the results of s.f as its values.
func (s *selector) numbered(x tree.Expr) tree.Expr {
	typed := tree.Typed{At: x.Span(), T: s.f.Result}
	if c, ok := x.(*tree.Case); ok {
		arms := make([]tree.Arm, len(c.Arms))
		for i, arm := range c.Arms {
			arms[i] = tree.Arm{Cond: arm.Cond, Value: s.numbered(arm.Value)}
		}
		return &tree.Case{Typed: typed, Arms: arms, Default: s.numbered(c.Default)}
	}
	pair := s.f.Result.Zero()
	if v, ok := table.Literal(x); ok {
		copy(pair, v)
	} else {
		s.others = append(s.others, x)
		pair[len(pair)-1] = word.Of(uint64(len(s.others)))
	}
	return &tree.Const{Typed: typed, Value: pair}
}
