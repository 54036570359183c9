package diagram

import (
	"slices"

	"coconet/internal/word"
)

// Index finds the rules whose cubes overlap a given one. It groups them by
// their masks, and hashes each group on the bits that a query shares with it.
// It builds those hashes on demand, so it is not safe for concurrent use.
type Index[L comparable] struct {
	Rules  []Rule[L]
	groups []*group
	work   int // groups and rules that queries have looked at
}

type group struct {
	masks   Cube // with no Bits
	members []int
	views   []view
}

type view struct {
	masks   Cube
	buckets map[uint64][]int
}

// A group this small is quicker to scan than to hash.
const smallGroup = 8

// NewIndex indexes rules, which must not change afterwards.
func NewIndex[L comparable](rules []Rule[L]) *Index[L] {
	x := &Index[L]{Rules: rules}
	byMasks := map[string]*group{}
	var g *group
	var masks Cube
	for i, r := range rules {
		if masks = common(masks[:0], r.Cube, r.Cube); g == nil || !slices.Equal(g.masks, masks) {
			key := masks.Key()
			if g = byMasks[key]; g == nil {
				g = &group{masks: slices.Clone(masks)}
				byMasks[key], x.groups = g, append(x.groups, g)
			}
		}
		g.members = append(g.members, i)
	}
	return x
}

// common appends to masks the bits that both c and d test.
func common(masks, c, d Cube) Cube {
	for _, t := range c {
		if mask := t.Mask.And(d.On(t.Var).Mask); !mask.IsZero() {
			masks = append(masks, Test{Var: t.Var, Mask: mask})
		}
	}
	return masks
}

func mix(h uint64, bits word.Word) uint64 {
	const odd = 0x9e3779b97f4a7c15
	h = ((h^bits.Hi)*odd ^ bits.Lo) * odd
	return h ^ h>>32
}

func hash(c, masks Cube) (h uint64) {
	for _, t := range masks {
		h = mix(h, c.On(t.Var).Bits.And(t.Mask))
	}
	return h
}

// Hash is the same for equal cubes.
func (c Cube) Hash() (h uint64) {
	for _, t := range c {
		h = mix(mix(h+uint64(t.Var), t.Bits), t.Mask)
	}
	return h
}

// Overlapping appends to found, in rising order, the positions of the rules that overlap c.
func (x *Index[L]) Overlapping(found []int, c Cube) []int {
	start := len(found)
	for _, g := range x.groups {
		candidates := x.candidates(g, c)
		x.work += 1 + len(candidates)
		for _, i := range candidates {
			if x.Rules[i].Cube.Overlaps(c) {
				found = append(found, i)
			}
		}
	}
	slices.Sort(found[start:])
	return found
}

func (x *Index[L]) candidates(g *group, c Cube) []int {
	var room [8]Test
	masks := common(room[:0], g.masks, c)
	if len(g.members) <= smallGroup || len(masks) == 0 {
		return g.members
	}
	at := slices.IndexFunc(g.views, func(v view) bool { return slices.Equal(v.masks, masks) })
	if at < 0 {
		v := view{append(Cube(nil), masks...), make(map[uint64][]int, len(g.members))}
		for _, i := range g.members {
			h := hash(x.Rules[i].Cube, masks)
			v.buckets[h] = append(v.buckets[h], i)
		}
		at, g.views = len(g.views), append(g.views, v)
	}
	return g.views[at].buckets[hash(c, masks)]
}
