// Package symbolic turns checked expressions into terms. Structs and arrays
// become lists of scalars, defined functions are inlined, and the others become
// one uninterpreted function for each leaf of their result.
package symbolic

import (
	"encoding/binary"
	"maps"

	"coconet/internal/term"
	"coconet/internal/tree"
)

// Value has one term for each leaf of its type. Values are shared: never write to one.
type Value []*term.Term

// Env gives variables their values.
type Env map[*tree.Var]Value

// With is a copy of env in which vars take the given leaves, in order.
func (env Env) With(vars []*tree.Var, leaves Value) Env {
	next := make(Env, len(env)+len(vars))
	maps.Copy(next, env)
	for _, v := range vars {
		n := len(v.Type.Leaves)
		next[v], leaves = leaves[:n:n], leaves[n:]
	}
	return next
}

// Origin says what an uninterpreted function stands for.
type Origin struct {
	Func *tree.Func
	Leaf int // of the result, or Defined
}

// Defined is the Leaf of the symbol that says whether a call is defined.
const Defined = -1

// Translator is not safe for concurrent use.
type Translator struct {
	M    *term.Manager
	Defs tree.Definitions

	// Keep, if set, names defined functions whose calls stay applications. They
	// must be total, or recursive. Open and recursive functions always stay.
	Keep func(*tree.Func) bool

	// Exists binds variables in a condition. Only a controller program's quantifiers need it.
	Exists func(vars []*term.Term, body *term.Term) *term.Term

	symbols map[Origin]*term.Symbol
	origins map[*term.Symbol]Origin
	calls   map[call]result
}

type call struct {
	f    *tree.Func
	args string
}

type result struct {
	value   Value
	defined *term.Term
}

// New makes a Translator that builds terms in m.
func New(m *term.Manager, defs tree.Definitions) *Translator {
	return &Translator{
		M: m, Defs: defs,
		symbols: map[Origin]*term.Symbol{}, origins: map[*term.Symbol]Origin{}, calls: map[call]result{},
	}
}

// Fresh makes a new variable for each leaf of vars.
func (t *Translator) Fresh(vars ...*tree.Var) Value {
	var v Value
	for _, l := range tree.LeavesOf(vars) {
		v = append(v, t.M.NewVar(l.Path, l.Type.Width))
	}
	return v
}

// Const is a concrete value as terms.
func (t *Translator) Const(v tree.Value, leaves []tree.Leaf) Value {
	out := make(Value, len(v))
	for i, l := range leaves {
		out[i] = t.M.Const(v[i], l.Type.Width)
	}
	return out
}

// Ite is a where c holds, and b elsewhere.
func (t *Translator) Ite(c *term.Term, a, b Value) Value {
	out := make(Value, len(a))
	for i := range a {
		out[i] = t.M.Ite(c, a[i], b[i])
	}
	return out
}

// Symbol is the uninterpreted function for o.
func (t *Translator) Symbol(o Origin) *term.Symbol {
	if s := t.symbols[o]; s != nil {
		return s
	}
	s := &term.Symbol{Name: o.Func.Name + ".defined"}
	if o.Leaf != Defined {
		leaf := o.Func.Result.Leaves[o.Leaf]
		s.Name, s.Width = o.Func.Name+leaf.Path, leaf.Type.Width
	}
	for _, l := range tree.LeavesOf(o.Func.Params) {
		s.Params = append(s.Params, l.Type.Width)
	}
	t.symbols[o], t.origins[s] = s, o
	return s
}

// Origin undoes Symbol, and reports false for a symbol that was made elsewhere.
func (t *Translator) Origin(s *term.Symbol) (Origin, bool) {
	o, ok := t.origins[s]
	return o, ok
}

// Call is f at the leaves of its arguments, and the condition under which that is defined.
func (t *Translator) Call(f *tree.Func, args Value) (Value, *term.Term) {
	var ids []byte
	for _, a := range args {
		ids = binary.AppendUvarint(ids, uint64(a.ID))
	}
	key := call{f, string(ids)}
	r, known := t.calls[key]
	if known {
		return r.value, r.defined
	}
	if def := t.Defs[f]; def != nil && !def.Recursive && (t.Keep == nil || !t.Keep(f)) {
		r.value, r.defined = t.Unfold(def, args)
	} else {
		for i := range f.Result.Leaves {
			r.value = append(r.value, t.M.App(t.Symbol(Origin{f, i}), args...))
		}
		r.defined = t.M.True
		if def != nil && def.Recursive {
			r.defined = t.M.App(t.Symbol(Origin{f, Defined}), args...)
		}
	}
	t.calls[key] = r
	return r.value, r.defined
}

// Unfold is one step of a definition at args, whatever Keep says of it.
func (t *Translator) Unfold(def *tree.Definition, args Value) (Value, *term.Term) {
	if def.Body != nil {
		return t.Expr(def.Body, Env{}.With(def.Params, args))
	}
	leaves := def.Func.Result.Leaves
	value := t.Const(def.Default, leaves)
	for i := len(def.Rows) - 1; i >= 0; i-- {
		matches := make([]*term.Term, len(args))
		for j, key := range def.Rows[i].Keys {
			matches[j] = t.Matches(key, args[j])
		}
		value = t.Ite(t.M.And(matches...), t.Const(def.Rows[i].Value, leaves), value)
	}
	return value, t.M.True
}

// Matches is the condition that x is one of k's values.
func (t *Translator) Matches(k tree.Key, x *term.Term) *term.Term {
	m := t.M
	if x.Width == term.Bool {
		return m.Ite(x, m.Bool(k.Matches(m.True.Value)), m.Bool(k.Matches(m.False.Value)))
	}
	masked := m.Eq(m.Binary(term.BitAnd, x, m.Const(k.Mask, x.Width)), m.Const(k.Bits, x.Width))
	if k == tree.MaskedKey(k.Bits, k.Mask, x.Width) {
		return masked
	}
	return m.And(masked, m.Not(m.Less(x, m.Const(k.Lo, x.Width))), m.Not(m.Less(m.Const(k.Hi, x.Width), x)))
}
