package interp

import (
	"encoding/binary"
	"slices"

	"coconet/internal/tree"
)

// scope is an immutable list of bindings, so the copies of a packet can share
// one. An assignment is a new binding that hides the old.
type scope[V any] struct {
	v     *tree.Var
	value V
	outer *scope[V]
}

func (s *scope[V]) bind(v *tree.Var, value V) *scope[V] { return &scope[V]{v, value, s} }

func (s *scope[V]) lookup(v *tree.Var) (value V, ok bool) {
	for ; s != nil; s = s.outer {
		if s.v == v {
			return s.value, true
		}
	}
	return value, false
}

// bindAll deals out leaves, in order, to vars.
func bindAll[V ~[]L, L any](s *scope[V], vars []*tree.Var, leaves V) *scope[V] {
	for _, v := range vars {
		n := len(v.Type.Leaves)
		s, leaves = s.bind(v, leaves[:n:n]), leaves[n:]
	}
	return s
}

// place is what an Assign or a Havoc writes: some leaves of a variable, or some bits of one leaf.
type place struct {
	v      *tree.Var
	offset int
	slice  *tree.Slice
}

func placeOf(target tree.Expr) place {
	switch e := target.(type) {
	case *tree.Slice:
		p := placeOf(e.X)
		p.slice = e
		return p
	case *tree.Field:
		p := placeOf(e.X)
		p.offset += e.X.Type().Fields[e.Index].Offset
		return p
	case *tree.Index:
		p := placeOf(e.X)
		p.offset += int(e.Index.(*tree.Const).Value[0].Lo) * len(e.Type().Leaves)
		return p
	}
	return place{v: target.(*tree.Ref).Var}
}

// todo is the statements that a copy has yet to run. After the last, the copy is dropped.
type todo struct {
	stmt tree.Stmt
	next *todo
}

// before puts stmts, less any that are nil, in front of t.
func (t *todo) before(stmts ...tree.Stmt) *todo {
	for _, s := range slices.Backward(stmts) {
		if s != nil {
			t = &todo{s, t}
		}
	}
	return t
}

// fingerprint makes a map key of a name and values whose lengths that name fixes.
func fingerprint(name string, values ...tree.Value) string {
	b := append([]byte(name), 0)
	for _, v := range values {
		for _, w := range v {
			b = binary.AppendUvarint(binary.AppendUvarint(b, w.Hi), w.Lo)
		}
	}
	return string(b)
}
