package pipeline

import (
	"slices"

	"coconet/internal/diagram"
	"coconet/internal/term"
	"coconet/internal/word"
)

// field names a variable, or the leaves of one header field, by the first variable's number.
type field int

const (
	noField field = -1 - iota
	manyFields
)

func (f field) and(g field) field {
	switch {
	case f == noField:
		return g
	case g == noField || f == g:
		return f
	}
	return manyFields
}

// piece is a run of a term's bits that are a variable's, or constant.
type piece struct {
	variable  int // or constant
	from      int // the variable's lowest bit in the run
	value     word.Word
	at, width int
}

const constant = -1

// facts are what planning needs to know of a term.
type facts struct {
	field  field   // that it reads
	pieces []piece // if it is plain, that is, made of variables by slicing and joining
	listed bool    // its values can be listed without going through those of a header field
	works  bool    // it has a lookup, arithmetic, or a comparison of two unknowns
	size   int     // about how many rules its parts have in all
}

func (f *facts) plain() bool { return f.pieces != nil }

// heavy reports whether a term must not be multiplied with others.
func (f *facts) heavy() bool {
	const manyTests = 4
	return f.works || f.size > manyTests
}

const (
	maxSize = 1 << 24
	// opaqueRows stands for the size of a function whose rows may not bear on the plan.
	opaqueRows = 1 << 10
)

func (b *builder) about(t *term.Term) *facts {
	if f := b.facts[t]; f != nil {
		return f
	}
	f := &facts{field: noField, listed: true}
	unknowns := 0
	for _, arg := range t.Args {
		a := b.about(arg)
		f.field, f.listed, f.works = f.field.and(a.field), f.listed && a.listed, f.works || a.works
		f.size = min(f.size+a.size, maxSize)
		if arg.Op != term.Const {
			unknowns++
		}
	}
	switch t.Op {
	case term.Const:
		f.pieces = []piece{{variable: constant, value: t.Value, width: bitsOf(t)}}
	case term.Var:
		v := b.numbers[t]
		f.field, f.listed, f.pieces = b.fields[v], b.out.Vars[v].Range != nil, []piece{{variable: v, width: bitsOf(t)}}
		if t.Width == term.Bool {
			f.size = 1
		}
	case term.Extract:
		f.pieces = slice(b.about(t.Args[0]).pieces, t.Lo, t.Width, 0)
	case term.Concat:
		if high, low := b.about(t.Args[0]), b.about(t.Args[1]); high.plain() && low.plain() {
			f.pieces = slices.Concat(low.pieces, slice(high.pieces, 0, t.Args[0].Width, t.Args[1].Width))
		}
	case term.Not, term.And, term.Or, term.Ite:
	case term.App:
		rows := opaqueRows
		_, external := b.externals[t.Sym]
		if _, hidden := b.opaques[t.Sym]; !hidden && !external {
			rows = len(b.tables[t.Sym].rows)
		}
		f.listed, f.works, f.size = true, true, f.size+rows
	case term.Eq:
		f.works, f.size = f.works || unknowns > 1, f.size+1
	case term.Less:
		f.works, f.size = f.works || unknowns > 1, f.size+max(len(prefixes(t.Args[0], t.Args[1])), 1)
	default:
		f.works, f.size = true, f.size+1<<min(bitsOf(t.Args[0]), maxListedBits)
	}
	f.listed = f.listed || t.Width == term.Bool
	b.facts[t] = f
	return f
}

// slice keeps width bits from lo up, and moves them to start at bit at.
func slice(pieces []piece, lo, width, at int) (out []piece) {
	for _, p := range pieces {
		if start, end := max(p.at, lo), min(p.at+p.width, lo+width); start < end {
			skipped := start - p.at
			out = append(out, piece{p.variable, p.from + skipped, p.value.Shr(skipped).Trunc(end - start), start - lo + at, end - start})
		}
	}
	return out
}

// prefixes covers the values of x or y for which x < y, if the other is a constant.
func prefixes(x, y *term.Term) []diagram.Cube {
	one := word.Of(1)
	switch {
	case y.Op == term.Const && !y.Value.IsZero():
		return diagram.Range(0, y.Width, word.Word{}, y.Value.Sub(one))
	case x.Op == term.Const && x.Value != word.Ones(x.Width):
		return diagram.Range(0, x.Width, x.Value.Add(one), word.Ones(x.Width))
	}
	return nil
}

// constrain adds to c that a plain term agrees with bits under mask. It reports false if that cannot be.
func (b *builder) constrain(c diagram.Cube, t *term.Term, bits, mask word.Word) (diagram.Cube, bool) {
	return b.out.constrain(c, b.about(t).pieces, bits, mask)
}

func (out *Pipeline) constrain(c diagram.Cube, pieces []piece, bits, mask word.Word) (diagram.Cube, bool) {
	for _, p := range pieces {
		mask := mask.Shr(p.at).Trunc(p.width)
		bits := bits.Shr(p.at).And(mask)
		if p.variable == constant {
			if p.value.And(mask) != bits {
				return nil, false
			}
			continue
		}
		if v := out.Vars[p.variable]; v.Range != nil && mask == word.Ones(v.Width) {
			if _, given := slices.BinarySearchFunc(v.Range, bits, word.Word.Cmp); !given {
				return nil, false
			}
		}
		var ok bool
		if c, ok = c.And(diagram.Masked(p.variable, bits.Shl(p.from), mask.Shl(p.from))); !ok {
			return nil, false
		}
	}
	return c, true
}

// matches is where a row fits the arguments. It ignores those that are not plain.
func (b *builder) matches(r row, args []*term.Term) (c diagram.Cube, ok bool) {
	for _, test := range r.Cube {
		if c, ok = b.constrain(c, args[test.Var], test.Bits, test.Mask); !ok {
			return nil, false
		}
	}
	return c, true
}

// settled is the bits of a plain term that known decides.
func (b *builder) settled(t *term.Term, known diagram.Cube) (bits, mask word.Word) {
	for _, p := range b.about(t).pieces {
		test := diagram.Test{Bits: p.value, Mask: word.Ones(p.width)}
		if p.variable != constant {
			test = known.On(p.variable)
			test.Bits, test.Mask = test.Bits.Shr(p.from), test.Mask.Shr(p.from)
		}
		bits, mask = bits.Or(test.Bits.Trunc(p.width).Shl(p.at)), mask.Or(test.Mask.Trunc(p.width).Shl(p.at))
	}
	return bits, mask
}

// settle is a plain term as a constant, if known decides all of it, and otherwise the term itself.
func (b *builder) settle(t *term.Term, known diagram.Cube) *term.Term {
	if t.Op != term.Const {
		if bits, mask := b.settled(t, known); mask == word.Ones(bitsOf(t)) {
			return b.m.Const(bits, t.Width)
		}
	}
	return t
}
