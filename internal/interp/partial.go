package interp

import (
	"slices"

	"coconet/internal/tree"
	"coconet/internal/word"
)

// A hole is a leaf whose value a search has yet to settle: a variable of a
// fork, a key of a ?send, or what a havoc wrote.

// holeSet has bit i%64 set for hole i. A hole that is in it by mistake costs only time.
type holeSet uint64

func holeOf(i int) holeSet { return 1 << (i % 64) }

// partial is a leaf of which some bits are known.
type partial struct {
	bits word.Word // the known bits; zero under free
	free word.Word // the bits that are not known
	deps holeSet   // all the holes that the value can depend on; empty if it is known
	hole int       // if the leaf is just a copy of a hole, its index plus one
}

type partials []partial

func (p partial) known() bool    { return p.free.IsZero() }
func (p partial) max() word.Word { return p.bits.Or(p.free) }

// is reports whether a bool is known to be b.
func (p partial) is(b bool) bool { return p.known() && p.bits == word.Bool(b) }

func partly(bits, free word.Word, deps holeSet) partial {
	if free.IsZero() {
		deps = 0
	}
	return partial{bits: bits.AndNot(free), free: free, deps: deps}
}

func knownBool(b bool) partial         { return partial{bits: word.Bool(b)} }
func unknownBool(deps holeSet) partial { return partial{free: word.Of(1), deps: deps} }

// between covers lo to hi, by the high bits that they share.
func between(lo, hi word.Word, deps holeSet) partial {
	return partly(lo, word.Ones(lo.Xor(hi).Len()), deps)
}

func exactly(v tree.Value) partials {
	ps := make(partials, len(v))
	for i, w := range v {
		ps[i].bits = w
	}
	return ps
}

func unknown(leaves []tree.Leaf, deps holeSet) partials {
	ps := make(partials, len(leaves))
	for i, l := range leaves {
		ps[i] = partial{free: word.Ones(l.Type.Bits()), deps: deps}
	}
	return ps
}

func (ps partials) known() bool {
	return !slices.ContainsFunc(ps, func(p partial) bool { return !p.known() })
}

func (ps partials) deps() (deps holeSet) {
	for _, p := range ps {
		deps |= p.deps
	}
	return deps
}

// least fills the unknown bits with zeros.
func (ps partials) least() tree.Value {
	v := make(tree.Value, len(ps))
	for i, p := range ps {
		v[i] = p.bits
	}
	return v
}

// merger covers several values, of which some holes select one.
type merger struct {
	value    partials
	selector holeSet
}

func (m *merger) add(v partials) {
	if m.value == nil {
		m.value = slices.Clone(v)
		return
	}
	for i, q := range v {
		if p := m.value[i]; p.hole == 0 || p.hole != q.hole {
			m.value[i] = partly(p.bits, p.free.Or(q.free).Or(p.bits.Xor(q.bits)), p.deps|q.deps)
		}
	}
}

func (m *merger) result() partials {
	for i, p := range m.value {
		if !p.known() && p.hole == 0 {
			m.value[i].deps |= m.selector
		}
	}
	return m.value
}

func (p partial) not(width int) partial { return partly(p.bits.Not().Trunc(width), p.free, p.deps) }

func equal(x, y partials) partial {
	result := knownBool(true)
	for i, p := range x {
		q := y[i]
		if !p.bits.Xor(q.bits).AndNot(p.free.Or(q.free)).IsZero() {
			return knownBool(false)
		}
		if !(p.known() && q.known()) && (p.hole == 0 || p.hole != q.hole) {
			result = unknownBool(result.deps | p.deps | q.deps)
		}
	}
	return result
}

func less(p, q partial) partial {
	switch {
	case p.max().Less(q.bits):
		return knownBool(true)
	case !p.bits.Less(q.max()):
		return knownBool(false)
	}
	return unknownBool(p.deps | q.deps)
}

// applyPartly is apply for operands that are not both known.
func applyPartly(e tree.Expr, x, y partials) partials {
	size := len(e.Type().Leaves)
	switch e := e.(type) {
	case *tree.Field:
		return x[e.X.Type().Fields[e.Index].Offset:][:size]
	case *tree.Slice:
		width := e.T.Bits()
		return partials{partly(x[0].bits.Shr(e.Lo).Trunc(width), x[0].free.Shr(e.Lo).Trunc(width), x[0].deps)}
	case *tree.Unary:
		return partials{x[0].not(e.T.Bits())}
	case *tree.Index:
		m, length := merger{selector: y[0].deps}, e.X.Type().Len
		for i := range length {
			if word.Of(uint64(i)).AndNot(y[0].free) == y[0].bits {
				m.add(x[i*size:][:size])
			}
		}
		if y[0].max().Clamp(length) == length {
			m.add(make(partials, size))
		}
		return m.result()
	}
	b := e.(*tree.Binary)
	switch b.Op {
	case tree.Eq:
		return partials{equal(x, y)}
	case tree.Ne:
		return partials{equal(x, y).not(1)}
	case tree.Lt:
		return partials{less(x[0], y[0])}
	case tree.Le:
		return partials{less(y[0], x[0]).not(1)}
	case tree.Gt:
		return partials{less(y[0], x[0])}
	case tree.Ge:
		return partials{less(x[0], y[0]).not(1)}
	}
	r, width := arithmeticPartly(b, x[0], y[0]), b.T.Bits()
	return partials{partly(r.bits.Trunc(width), r.free.Trunc(width), x[0].deps|y[0].deps)}
}

// arithmeticPartly leaves it to its caller to cut the result and set its deps.
func arithmeticPartly(e *tree.Binary, p, q partial) partial {
	either := p.free.Or(q.free)
	switch e.Op {
	case tree.Add:
		// A carry is known where the least and the greatest sum agree on it.
		lo, hi := p.bits.Add(q.bits), p.max().Add(q.max())
		return partial{bits: lo, free: lo.Xor(hi).Or(either)}
	case tree.Sub:
		lo, hi := p.bits.Sub(q.max()), p.max().Sub(q.bits)
		return partial{bits: lo, free: lo.Xor(hi).Or(either)}
	case tree.Mul:
		if p.max().Len()+q.max().Len() <= word.MaxWidth {
			return between(p.bits.Mul(q.bits), p.max().Mul(q.max()), 0)
		}
	case tree.Mod:
		if p.max().Less(q.bits) {
			return p
		}
		if q.known() && q.bits.OnesCount() == 1 {
			low := q.bits.Sub(word.Of(1))
			return partial{bits: p.bits.And(low), free: p.free.And(low)}
		}
		if !q.bits.IsZero() {
			return between(word.Word{}, q.max().Sub(word.Of(1)), 0)
		}
	case tree.BitAnd:
		return partial{bits: p.bits.And(q.bits), free: either.And(p.max()).And(q.max())}
	case tree.BitOr:
		return partial{bits: p.bits.Or(q.bits), free: either.AndNot(p.bits).AndNot(q.bits)}
	case tree.BitXor:
		return partial{bits: p.bits.Xor(q.bits), free: either}
	case tree.Concat:
		return partial{bits: arithmetic(e, p.bits, q.bits), free: arithmetic(e, p.free, q.free)}
	case tree.Shl, tree.Shr:
		if q.known() {
			return partial{bits: arithmetic(e, p.bits, q.bits), free: arithmetic(e, p.free, q.bits)}
		}
	}
	return partial{free: word.Ones(word.MaxWidth)}
}
