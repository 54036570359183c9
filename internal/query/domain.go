package query

import (
	"iter"
	"math"
	"slices"
	"sort"

	"coconet/internal/table"
	"coconet/internal/tree"
	"coconet/internal/word"
)

var one = word.Of(1)

// span is the values from lo to hi, both included.
type span struct{ lo, hi word.Word }

// domain is the values that a variable may still have: those of a key, less
// some holes. The region that a table leaves to its default is one domain.
// A domain is immutable and never empty.
type domain struct {
	hull  tree.Key // tight, and neither of its ends is in a hole
	holes []span   // rising, apart from each other, and within the hull's bounds
	width int
}

// holeFrom is the position of the first hole that does not lie below x.
func (d *domain) holeFrom(x word.Word) int {
	return sort.Search(len(d.holes), func(i int) bool { return !d.holes[i].hi.Less(x) })
}

// holeAt is the hole that has x, or nil.
func (d *domain) holeAt(x word.Word) *span {
	if i := d.holeFrom(x); i < len(d.holes) && !x.Less(d.holes[i].lo) {
		return &d.holes[i]
	}
	return nil
}

func (d *domain) has(x word.Word) bool { return d.hull.Matches(x) && d.holeAt(x) == nil }

// within is the part of d that a tight key matches, and reports false if that is empty.
func (d *domain) within(k tree.Key) (domain, bool) {
	k, ok := table.Meet(d.hull, k, d.width)
	for ok {
		if h := d.holeAt(k.Lo); h != nil {
			ok, k.Lo = h.hi.Less(k.Hi), h.hi.Add(one)
		} else if h := d.holeAt(k.Hi); h != nil {
			k.Hi = h.lo.Sub(one)
		} else {
			return domain{k, d.holes[d.holeFrom(k.Lo):d.holeFrom(k.Hi)], d.width}, true
		}
		if ok {
			k, ok = table.Tighten(k, d.width)
		}
	}
	return domain{}, false
}

// meets reports whether a tight key matches some value of d.
func (d *domain) meets(k *tree.Key) bool {
	if k.Lo == k.Hi {
		return d.has(k.Lo)
	}
	_, ok := d.within(*k)
	return ok
}

// key is s as a tight key.
func (s span) key(width int) tree.Key {
	k, _ := table.Tighten(tree.RangeKey(s.lo, s.hi), width)
	return k
}

// without is d less some spans, and reports false if that is empty.
func (d *domain) without(spans ...span) (domain, bool) {
	all := slices.Concat(d.holes, spans)
	slices.SortFunc(all, func(a, b span) int { return a.lo.Cmp(b.lo) })
	holes := all[:0]
	for _, s := range all {
		if n := len(holes); n == 0 || holes[n-1].hi.Less(s.lo) && holes[n-1].hi.Add(one) != s.lo {
			holes = append(holes, s)
		} else if holes[n-1].hi.Less(s.hi) {
			holes[n-1].hi = s.hi
		}
	}
	return (&domain{d.hull, holes, d.width}).within(d.hull)
}

// size is the number of values. It is exact below 2^53.
func (d *domain) size() float64 {
	scattered := table.Scattered(&d.hull)
	// place numbers the values that fit the mask, by leaving out its bits.
	place := func(x word.Word) word.Word {
		for rest := scattered; !rest.IsZero(); {
			bit := rest.Len() - 1
			x, rest = x.Shr(bit+1).Shl(bit).Or(x.Trunc(bit)), rest.Trunc(bit)
		}
		return x
	}
	n := place(d.hull.Hi).Sub(place(d.hull.Lo))
	for _, h := range d.holes {
		if k, ok := table.Meet(d.hull, h.key(d.width), d.width); ok {
			n = n.Sub(place(k.Hi).Sub(place(k.Lo))).Sub(one)
		}
	}
	return math.Ldexp(float64(n.Hi), 64) + float64(n.Lo) + 1
}

// from is the least value that is at least x, or else the greatest.
func (d *domain) from(x word.Word) word.Word {
	if d.has(x) {
		return x
	}
	if !x.Less(d.hull.Hi) {
		return d.hull.Hi
	}
	above, _ := d.within(span{x, d.hull.Hi}.key(d.width))
	return above.hull.Lo
}

// values gives every value, in rising order.
func (d *domain) values() iter.Seq[word.Word] {
	return func(yield func(word.Word) bool) {
		for x := d.hull.Lo; yield(x) && x != d.hull.Hi; {
			x = d.from(x.Add(one))
		}
	}
}

// sortWords sorts plain integers where it can, which is several times faster.
func sortWords(words []word.Word) {
	const many = 64
	if len(words) < many || slices.ContainsFunc(words, func(w word.Word) bool { return w.Hi != 0 }) {
		slices.SortFunc(words, word.Word.Cmp)
		return
	}
	low := make([]uint64, len(words))
	for i, w := range words {
		low[i] = w.Lo
	}
	slices.Sort(low)
	for i, x := range low {
		words[i].Lo = x
	}
}

// pieces cuts what spans cover into rising pieces, each wholly inside or outside every span.
func pieces(spans []span) []span {
	starts, ends := make([]word.Word, len(spans)), make([]word.Word, len(spans))
	for i, s := range spans {
		starts[i], ends[i] = s.lo, s.hi
	}
	if slices.Equal(starts, ends) {
		ends = starts
	} else {
		sortWords(ends)
	}
	sortWords(starts)
	out := make([]span, 0, len(spans))
	var next word.Word // the least value that no piece has yet
	for open := 0; len(ends) > 0; {
		if len(starts) > 0 && !ends[0].Less(starts[0]) {
			if open > 0 && next.Less(starts[0]) {
				out = append(out, span{next, starts[0].Sub(one)})
			}
			next, starts, open = starts[0], starts[1:], open+1
			continue
		}
		if len(out) == 0 || out[len(out)-1].hi != ends[0] {
			out = append(out, span{next, ends[0]})
		}
		next, ends, open = ends[0].Add(one), ends[1:], open-1
	}
	return out
}
