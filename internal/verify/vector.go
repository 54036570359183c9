package verify

import (
	"encoding/binary"
	"slices"

	"coconet/internal/word"
)

// vector is an unsigned integer, lowest bit first. Vectors are shared: never write to one.
type vector []bit

func constant(w word.Word, width int) vector {
	v := make(vector, width)
	for i := range min(width, w.Len()) {
		v[i] = bitOf(w.Bit(i))
	}
	return v
}

func number(n uint64, width int) vector { return constant(word.Of(n), width) }

// word is v's value, if it has only one.
func (v vector) word() (w word.Word, known bool) {
	for i, b := range v {
		switch {
		case !b.constant():
			return word.Word{}, false
		case i < 64:
			w.Lo |= uint64(b) << i
		default:
			w.Hi |= uint64(b) << (i - 64)
		}
	}
	return w, true
}

// with is v with part in the place of its bits from lo up.
func (v vector) with(lo int, part vector) vector {
	v = slices.Clone(v)
	copy(v[lo:], part)
	return v
}

// fingerprint is equal for equal vectors of the same widths.
func fingerprint(vectors ...vector) string {
	var key []byte
	for _, v := range vectors {
		for _, b := range v {
			key = binary.AppendUvarint(key, uint64(b))
		}
	}
	return string(key)
}

func zip(a, b vector, f func(a, b bit) bit) vector {
	v := make(vector, len(a))
	for i := range v {
		v[i] = f(a[i], b[i])
	}
	return v
}

func (m *manager) bitwise(a, b vector, f func(a, b bit) bit) vector {
	m.align(a, b)
	return zip(a, b, f)
}

func (v vector) not() vector { return zip(v, v, func(a, _ bit) bit { return a.not() }) }

func (m *manager) choose(cond bit, then, otherwise vector) vector {
	switch {
	case cond == no:
		return otherwise
	case cond == yes || slices.Equal(then, otherwise):
		return then
	}
	return zip(then, otherwise, func(a, b bit) bit { return m.ite(cond, a, b) })
}

// only is v where cond holds, and zero elsewhere.
func (m *manager) only(cond bit, v vector) vector { return m.choose(cond, v, make(vector, len(v))) }

// agrees is the condition that v has those bits under mask.
func (m *manager) agrees(v vector, bits, mask word.Word) bit {
	all := yes
	for i := 0; i < len(v) && all != no; i++ {
		if mask.Bit(i) {
			all = m.and(all, v[i]^bitOf(!bits.Bit(i)))
		}
	}
	return all
}

func (m *manager) is(v vector, n uint64) bit { return m.agrees(v, word.Of(n), word.Ones(len(v))) }

func (m *manager) equal(a, b vector) bit {
	m.align(a, b)
	all := yes
	for i := 0; i < len(a) && all != no; i++ {
		all = m.and(all, m.xor(a[i], b[i]).not())
	}
	return all
}

// equalWithin is the part of care where a equals b. It never compares bits that differ only outside care.
func (m *manager) equalWithin(care bit, a, b vector) bit {
	var left, right vector
	for i := range a {
		if a[i] != b[i] && m.and(care, m.xor(a[i], b[i])) != no {
			left, right = append(left, a[i]), append(right, b[i])
		}
	}
	m.align(left, right)
	for i := range left {
		care = m.and(care, m.xor(left[i], right[i]).not())
	}
	return care
}

func (m *manager) less(a, b vector) bit {
	m.align(a, b)
	below := no
	for i := range a {
		below = m.ite(m.xor(a[i], b[i]), b[i], below)
	}
	return below
}

func (m *manager) add(a, b vector, carry bit) vector {
	m.align(a, b)
	return zip(a, b, func(a, b bit) bit {
		differ := m.xor(a, b)
		sum := m.xor(differ, carry)
		carry = m.ite(differ, carry, a)
		return sum
	})
}

func (m *manager) subtract(a, b vector) vector { return m.add(a, b.not(), yes) }

func (m *manager) multiply(a, b vector) vector {
	product := make(vector, len(a))
	for i := range b {
		product = m.add(product, m.only(b[i], a.shifted(i)), no)
	}
	return product
}

// remainder is long division, which leaves a itself when b is zero.
func (m *manager) remainder(a, b vector) vector {
	b = slices.Concat(b, vector{no})
	rest := make(vector, len(b))
	for _, next := range slices.Backward(a) {
		rest = slices.Concat(vector{next}, rest[:len(a)])
		rest = m.choose(m.less(rest, b), rest, m.subtract(rest, b))
	}
	return rest[:len(a)]
}

// shifted moves v up by n places, or down if n is negative.
func (v vector) shifted(n int) vector {
	out := make(vector, len(v))
	if n >= 0 {
		copy(out[min(n, len(v)):], v)
	} else {
		copy(out, v[min(-n, len(v)):])
	}
	return out
}

// shift moves v up for the direction 1, and down for -1.
func (m *manager) shift(v, count vector, direction int) vector {
	const beyond = 8 // no value has 1<<beyond bits
	for i, set := range count {
		v = m.choose(set, v.shifted(direction<<min(i, beyond)), v)
	}
	return v
}

// each visits every value that v takes within care, with the part of care where it does.
func (m *manager) each(care bit, v vector, what string, visit func(where bit, value vector)) {
	const maxValues = 1 << 16
	value, count := make(vector, len(v)), 0
	var split func(care bit, i int)
	split = func(care bit, i int) {
		switch {
		case care == no:
		case i >= 0:
			for _, b := range []bit{no, yes} {
				value[i] = b
				split(m.and(care, v[i]^b.not()), i-1)
			}
		case count == maxValues:
			giveUp("%s has more than %d values", what, maxValues)
		default:
			count++
			visit(care, slices.Clone(value))
		}
	}
	split(care, len(v)-1)
}

// merge is values[i] where conds[i] holds, and old elsewhere. The conditions are disjoint.
func (m *manager) merge(old vector, conds []bit, values []vector) vector {
	var changed []int
	var where []bit
	for i, v := range values {
		if !slices.Equal(v, old) {
			changed = append(changed, i)
		}
	}
	if changed == nil {
		return old
	}
	out := make(vector, len(old))
	for place, was := range old {
		where = where[:0]
		var ones []bit
		for _, i := range changed {
			if now := values[i][place]; now != was {
				where, ones = append(where, conds[i]), append(ones, m.and(conds[i], now))
			}
		}
		if out[place] = m.union(ones); was != no {
			out[place] = m.ite(m.union(where), out[place], was)
		}
	}
	return out
}
