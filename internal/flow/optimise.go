package flow

import (
	"slices"

	"coconet/internal/diagram"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// list is rules of which the first match wins, and of which the last matches
// everything. Equal instructions are one pointer.
type list struct {
	rules []Rule
	// Each rule's overlaps, by rising position, are near[starts[i]:starts[i+1]]. The last rule's are left out.
	near   []int
	starts []int
	gone   []bool
	effort int // steps left for finding the rules that only several others together hide
}

// maxOverlaps bounds the memory for a table whose rules nearly all overlap one another.
const maxOverlaps = 1 << 25

// newList is nil if too many rules overlap.
func newList(rules []Rule) *list {
	cubes := make([]diagram.Rule[struct{}], len(rules))
	for i, r := range rules {
		cubes[i].Cube = r.Match.cube
	}
	index := diagram.NewIndex(cubes)
	l := &list{rules: rules, near: make([]int, 0, 2*len(rules)), starts: make([]int, 1, len(rules)), gone: make([]bool, len(rules)), effort: 1<<24 + 1024*len(rules)}
	var own []int
	for _, r := range rules[:len(rules)-1] {
		own = index.Overlapping(own[:0], r.Match.cube)
		if len(l.near)+len(own) > cap(l.near) {
			l.near = slices.Grow(l.near, len(l.near)+len(own))
		}
		if l.near = append(l.near, own...); len(l.near) > maxOverlaps {
			return nil
		}
		l.starts = append(l.starts, len(l.near))
	}
	return l
}

func (l *list) last() int               { return len(l.rules) - 1 }
func (l *list) overlaps(i int) []int    { return l.near[l.starts[i]:l.starts[i+1]] }
func (l *list) cube(i int) diagram.Cube { return l.rules[i].Match.cube }

// optimise is the same function with no shadowed or redundant rule, and with adjacent prefixes merged.
func optimise(rules []Rule) *list {
	rules = rules[:1+slices.IndexFunc(rules, func(r Rule) bool { return len(r.Match.cube) == 0 })]
	for {
		l := newList(rules)
		if l == nil {
			return nil
		}
		l.prune()
		if rules = l.closed(); rules == nil {
			rules = l.merged()
		}
		if rules == nil {
			return l
		}
	}
}

// escapes reports whether c matches something that none of the others does, and true if that is too hard to tell.
func (l *list) escapes(c diagram.Cube, others []diagram.Cube) bool {
	if len(others) == 0 || l.effort <= 0 {
		return true
	}
	if l.effort -= len(others); slices.ContainsFunc(others, c.Implies) {
		return false
	}
	steps := 4096 + 64*len(others)
	meter := diagram.Meter{Left: steps}
	defer func() { l.effort -= steps - meter.Left }()
	return diagram.Escapes(c, others, &meter)
}

func (l *list) prune() {
	var above []diagram.Cube
	// gather lists the rules that stand over i, and returns those that stand under it.
	gather := func(i int) []int {
		near := l.overlaps(i)
		own, _ := slices.BinarySearch(near, i)
		above = above[:0]
		for _, j := range near[:own] {
			if !l.gone[j] {
				above = append(above, l.cube(j))
			}
		}
		return near[own+1:]
	}
	for i := range l.last() {
		gather(i)
		l.gone[i] = !l.escapes(l.cube(i), above)
	}
	// A rule is needed if, without it, a rule that does something else would get a frame of its.
	for i := l.last() - 1; i >= 0; i-- {
		if l.gone[i] {
			continue
		}
		l.gone[i] = true
		for _, j := range gather(i) {
			if l.gone[j] {
				continue
			}
			if l.rules[j].Instructions != l.rules[i].Instructions {
				if len(above) == 0 || l.escapes(meet(l.cube(i), l.cube(j)), above) {
					l.gone[i] = false
					break
				}
			} else if l.cube(i).Implies(l.cube(j)) {
				break
			} else {
				above = append(above, l.cube(j))
			}
		}
	}
}

func meet(c, d diagram.Cube) diagram.Cube {
	both, _ := c.And(d)
	return both
}

func (l *list) kept() (rules []Rule) {
	rules = make([]Rule, 0, len(l.rules))
	for i, r := range l.rules {
		if !l.gone[i] {
			rules = append(rules, r)
		}
	}
	return rules
}

// closed is the list without its last rule, if no frame reaches that and the one
// before can match everything in its place. It is nil otherwise.
func (l *list) closed() []Rule {
	var flags []diagram.Cube
	for i, r := range l.rules[:l.last()] {
		// A rule's actions may need the headers that it matches, so it must keep those tests.
		if stateOnly := r.Match.cube[0].Var >= int(Metadata); !l.gone[i] && stateOnly {
			flags = append(flags, r.Match.cube)
		}
	}
	if l.escapes(nil, flags) {
		return nil
	}
	rules := l.kept()
	rules = rules[:len(rules)-1]
	if end := &rules[len(rules)-1]; end.Match.cube[0].Var >= int(Metadata) {
		end.Match = Match{}
		return rules
	}
	return nil
}

// prefixFields are those whose masks plain hardware takes as prefixes.
var prefixFields = []wire.Field{wire.IPv4Dst, wire.IPv4Src, wire.IPv6Dst, wire.IPv6Src, wire.ARPTargetIP, wire.ARPSenderIP}

// merged is the list with each two halves of a prefix that do the same as one rule. It is nil if there are none.
func (l *list) merged() []Rule {
	// Rules of one depth agree wherever they overlap, so their order is free.
	depths := make([]int, len(l.rules))
	for i := l.last() - 1; i >= 0; i-- {
		depths[i] = 1
		for _, j := range l.overlaps(i) {
			if j <= i || l.gone[j] {
				continue
			}
			if depths[i] = max(depths[i], depths[j]); l.rules[j].Instructions != l.rules[i].Instructions {
				depths[i] = max(depths[i], depths[j]+1)
			}
		}
	}
	merges := 0
	for _, f := range prefixFields {
		merges += l.mergeOn(Field(f), depths)
	}
	if merges == 0 {
		return nil
	}
	for i := range l.rules {
		l.rules[i].Priority = depths[i]
	}
	return byPriority(l.kept())
}

func byPriority(rules []Rule) []Rule {
	order := make([]int32, len(rules))
	for i := range order {
		order[i] = int32(i)
	}
	slices.SortFunc(order, func(i, j int32) int {
		if d := rules[j].Priority - rules[i].Priority; d != 0 {
			return d
		}
		return int(i - j)
	})
	sorted := make([]Rule, len(rules))
	for i, from := range order {
		sorted[i] = rules[from]
	}
	return sorted
}

func (l *list) mergeOn(f Field, depths []int) (merges int) {
	type family struct {
		*Instructions
		depth  int
		parent uint64
	}
	var waiting map[family]int
	var parent diagram.Cube
	for i := range l.last() {
		for !l.gone[i] {
			r := &l.rules[i]
			at := slices.IndexFunc(r.Match.cube, func(t diagram.Test) bool { return t.Var == int(f) })
			if at < 0 {
				break
			}
			parent = append(parent[:0], r.Match.cube...)
			t := &parent[at]
			low := t.Mask.AndNot(t.Mask.Sub(word.Of(1)))
			if t.Mask.Or(low.Sub(word.Of(1))) != word.Ones(f.Width()) {
				break
			}
			t.Bits, t.Mask = t.Bits.AndNot(low), t.Mask.AndNot(low)
			key := family{r.Instructions, depths[i], parent.Hash()}
			j, found := waiting[key]
			if !found || l.gone[j] || !areHalves(l.cube(j), r.Match.cube, at, low) {
				if waiting == nil {
					waiting = make(map[family]int, len(l.rules)-i)
				}
				waiting[key] = i
				break
			}
			if t.Mask.IsZero() {
				parent = slices.Delete(parent, at, at+1)
			}
			first := l.rules[j]
			first.Match, first.MoreRows = Match{slices.Clone(parent)}, append(append(first.MoreRows, r.Row), r.MoreRows...)
			*r, l.gone[j] = first, true
			merges++
		}
	}
	return merges
}

// areHalves reports whether two cubes differ in just one bit of one test.
func areHalves(c, d diagram.Cube, at int, bit word.Word) bool {
	return len(c) == len(d) && slices.Equal(c[:at], d[:at]) && slices.Equal(c[at+1:], d[at+1:]) &&
		c[at].Var == d[at].Var && c[at].Mask == d[at].Mask && c[at].Bits.Xor(d[at].Bits) == bit
}

// prioritised is the rules by falling priority, and nil if there are not enough priorities. A rule gets
// spacing for each bit of a header that it tests, so its priority depends on no other rule unless
// it has to stand over one that tests more.
func (l *list) prioritised(spacing int) []Rule {
	l.rules[l.last()].Priority = 0
	for i := l.last() - 1; i >= 0; i-- {
		if l.gone[i] {
			continue
		}
		priority := 0
		for _, t := range l.cube(i) {
			if t.Var < int(Metadata) {
				priority += spacing * t.Mask.OnesCount()
			}
		}
		for _, j := range l.overlaps(i) {
			if j > i && !l.gone[j] {
				priority = max(priority, l.rules[j].Priority+1)
			}
		}
		if l.rules[i].Priority = priority; priority > maxPriority {
			return nil
		}
	}
	return byPriority(l.kept())
}
