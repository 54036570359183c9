package table

import (
	"coconet/internal/tree"
	"coconet/internal/word"
)

var one = word.Of(1)

// Any is the key that matches every value of a width.
func Any(width int) tree.Key { return tree.Key{Hi: word.Ones(width)} }

// Tighten gives the same values in the form that Row describes, and reports false if there are none.
func Tighten(k tree.Key, width int) (tree.Key, bool) {
	all := word.Ones(width)
	k.Mask = k.Mask.And(all)
	if !k.Bits.AndNot(k.Mask).IsZero() || all.Less(k.Lo) {
		return k, false
	}
	if all.Less(k.Hi) {
		k.Hi = all
	}
	lo, loExists := atLeast(k.Lo, k.Bits, k.Mask, all)
	// The greatest match below a bound is the least above it, with all bits inverted.
	hi, hiExists := atLeast(k.Hi.Xor(all), k.Bits.Xor(k.Mask), k.Mask, all)
	hi = hi.Xor(all)
	if !loExists || !hiExists || hi.Less(lo) {
		return k, false
	}
	prefix := all.AndNot(word.Ones(lo.Xor(hi).Len()))
	return tree.Key{Bits: k.Bits.Or(lo.And(prefix)), Mask: k.Mask.Or(prefix), Lo: lo, Hi: hi}, true
}

// atLeast is the least value from x to all that agrees with bits under mask.
func atLeast(x, bits, mask, all word.Word) (word.Word, bool) {
	wrong := x.Xor(bits).And(mask).Len()
	if wrong == 0 {
		return x, true
	}
	low := word.Ones(wrong)
	if bits.Bit(wrong - 1) {
		return x.AndNot(low).Or(bits.And(low)), true
	}
	// x is too large at that bit, so carry into the lowest free zero above it.
	zeros := all.AndNot(x).AndNot(mask).AndNot(low)
	carry := zeros.AndNot(zeros.Sub(one))
	low = carry.Sub(one)
	return x.AndNot(low).Or(carry).Or(bits.And(low)), !zeros.IsZero()
}

// MayMeet is a quick test that is true if two keys share a value. It is exact
// if one of them is a single value, or neither has a mask beyond its prefix.
func MayMeet(a, b *tree.Key) bool {
	return !a.Hi.Less(b.Lo) && !b.Hi.Less(a.Lo) && a.Bits.Xor(b.Bits).And(a.Mask).And(b.Mask).IsZero()
}

// Meet is the values that two tight keys share, as a tight key, and reports false if there are none.
func Meet(a, b tree.Key, width int) (tree.Key, bool) {
	switch {
	case !MayMeet(&a, &b):
		return a, false
	case Covers(&a, &b):
		return b, true
	case Covers(&b, &a):
		return a, true
	}
	k := tree.Key{Bits: a.Bits.Or(b.Bits), Mask: a.Mask.Or(b.Mask), Lo: a.Lo, Hi: a.Hi}
	if k.Lo.Less(b.Lo) {
		k.Lo = b.Lo
	}
	if b.Hi.Less(k.Hi) {
		k.Hi = b.Hi
	}
	return Tighten(k, width)
}

// Covers reports whether the bounds and the mask of a tight key b show that all its values are in a.
func Covers(a, b *tree.Key) bool {
	return !b.Lo.Less(a.Lo) && !a.Hi.Less(b.Hi) && a.Mask.AndNot(b.Mask).IsZero() && b.Bits.And(a.Mask) == a.Bits
}

// Scattered is the part of a tight key's mask that its bounds do not imply. It is zero for a range.
func Scattered(k *tree.Key) word.Word { return k.Mask.And(word.Ones(k.Lo.Xor(k.Hi).Len())) }

// BitKey matches the values that have, or lack, one bit.
func BitKey(bit int, set bool, width int) tree.Key {
	return tree.MaskedKey(word.Bool(set).Shl(bit), one.Shl(bit), width)
}

// outside lists disjoint keys for the values of a that are not in b.
func outside(a, b tree.Key, width int) []tree.Key {
	var parts []tree.Key
	add := func(k tree.Key) {
		if k, ok := Meet(a, k, width); ok {
			parts = append(parts, k)
		}
	}
	if a.Lo.Less(b.Lo) {
		add(between(word.Word{}, b.Lo.Sub(one), width))
	}
	if b.Hi.Less(a.Hi) {
		add(between(b.Hi.Add(one), word.Ones(width), width))
	}
	a, left := Meet(a, between(b.Lo, b.Hi, width), width)
	for rest := Scattered(&b); left && !rest.IsZero(); {
		bit := rest.Len() - 1
		add(BitKey(bit, !b.Bits.Bit(bit), width))
		a, left = Meet(a, BitKey(bit, b.Bits.Bit(bit), width), width)
		rest = rest.Trunc(bit)
	}
	return parts
}

// between is the tight key from lo to hi, where lo <= hi.
func between(lo, hi word.Word, width int) tree.Key {
	k, _ := Tighten(tree.RangeKey(lo, hi), width)
	return k
}

// asMasks lists plain masks that together have the values of a tight key: at most two for each bit.
func asMasks(k tree.Key, width int) []tree.Key {
	if k == tree.MaskedKey(k.Bits, k.Mask, width) {
		return []tree.Key{k}
	}
	bit := k.Lo.Xor(k.Hi).Len() - 1
	low, _ := Meet(k, BitKey(bit, false, width), width)
	high, _ := Meet(k, BitKey(bit, true, width), width)
	return append(asMasks(low, width), asMasks(high, width)...)
}
