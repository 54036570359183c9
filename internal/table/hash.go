package table

import (
	"math/bits"
	"slices"

	"coconet/internal/tree"
	"coconet/internal/word"
)

// hashIndex finds the first match for known arguments by tuple space search:
// rows that have the same masks form a group, and each group takes one probe.
// Ranges need no special care, since disjoint ones differ in their prefixes.
type hashIndex struct {
	rows   []*Row
	groups []group // by the rank of their first rows
	heads  []int32 // for each bucket, one more than the position of its first row
	next   []int32 // likewise for each row's successor in its bucket
}

type group struct {
	masks []word.Word
	first int32 // position of its first row
}

func mix(h uint64, w word.Word) uint64 {
	hi, lo := bits.Mul64(h^w.Lo^bits.RotateLeft64(w.Hi, 29)^0x2d358dccaa6c78a5, 0x9e3779b97f4a7c15)
	return hi ^ lo + w.Hi
}

func newHashIndex(rows []*Row) *hashIndex {
	x := &hashIndex{rows: rows, heads: make([]int32, 2<<bits.Len(uint(len(rows)))), next: make([]int32, len(rows))}
	byMasks := map[uint64][]int{}
	buckets := make([]int, len(rows))
	masks, values := make([]word.Word, len(rows[0].Keys)), make(tree.Value, len(rows[0].Keys))
	for i, r := range rows {
		var h uint64
		for c := range r.Keys {
			masks[c], values[c] = r.Keys[c].Mask, r.Keys[c].Bits
			h = mix(h, masks[c])
		}
		at := slices.IndexFunc(byMasks[h], func(g int) bool { return slices.Equal(x.groups[g].masks, masks) })
		if at < 0 {
			at, byMasks[h] = len(byMasks[h]), append(byMasks[h], len(x.groups))
			x.groups = append(x.groups, group{slices.Clone(masks), int32(i)})
		}
		buckets[i] = x.bucket(&x.groups[byMasks[h][at]], values)
	}
	for i, b := range slices.Backward(buckets) {
		x.next[i], x.heads[b] = x.heads[b], int32(i+1)
	}
	return x
}

func (x *hashIndex) bucket(g *group, args tree.Value) int {
	h := uint64(g.first) << 40
	for c, mask := range g.masks {
		if !mask.IsZero() {
			h = mix(h, args[c].And(mask))
		}
	}
	return int(h & uint64(len(x.heads)-1))
}

func (x *hashIndex) first(args tree.Value) *Row {
	best := int32(len(x.rows))
	for i := range x.groups {
		g := &x.groups[i]
		if g.first >= best {
			break
		}
		for at := x.heads[x.bucket(g, args)] - 1; at >= 0 && at < best; at = x.next[at] - 1 {
			if x.rows[at].matches(args) {
				best = at
			}
		}
	}
	if int(best) == len(x.rows) {
		return nil
	}
	return x.rows[best]
}
