package update

import (
	"slices"

	"coconet/internal/flow"
)

// Step is messages that a switch may act on in any order. A barrier follows it.
// An added rule or group takes the place of one with its key, so nothing stands in both lists.
type Step flow.Delta

// Way is how one switch changes its rules.
type Way uint8

const (
	// Ordered has the new rules come from the highest priority down, and then the old ones go from
	// the lowest up. So at any moment, each table treats a packet as it did before or as it will after.
	Ordered Way = iota
	// Bundled is one atomic step.
	Bundled
	// Loose is one step in any order, which saves a bundle's second round trip. It suits AnyOrder,
	// where each message by itself only opens a filter or only closes one.
	Loose
)

// Way is the quickest that is safe for a switch.
func (m Method) Way(bundles bool) Way {
	if m == AnyOrder {
		return Loose
	} else if bundles {
		return Bundled
	}
	return Ordered
}

// Steps is a delta for one switch. Groups come first and go last, so that no rule names a missing one.
func Steps(d flow.Delta, way Way) (steps []Step) {
	replaced := make(map[flow.Key]bool, len(d.Add))
	for _, e := range d.Add {
		replaced[e.Key] = true
	}
	removed := slices.DeleteFunc(slices.Clone(d.Remove), func(e flow.Entry) bool { return replaced[e.Key] })
	steps = append(steps, Step{AddGroups: d.AddGroups})
	if way != Ordered {
		steps = append(steps, Step{Add: d.Add, Remove: removed})
	} else {
		for _, entries := range slices.Backward(byPriority(d.Add)) {
			steps = append(steps, Step{Add: entries})
		}
		for _, entries := range byPriority(removed) {
			steps = append(steps, Step{Remove: entries})
		}
	}
	steps = append(steps, Step{RemoveGroups: unreplaced(d.RemoveGroups, d.AddGroups)})
	return slices.DeleteFunc(steps, func(s Step) bool { return flow.Delta(s).Len() == 0 })
}

// byPriority lists the lowest first.
func byPriority(entries []flow.Entry) (levels [][]flow.Entry) {
	for _, e := range slices.SortedStableFunc(slices.Values(entries), func(a, b flow.Entry) int { return a.Priority - b.Priority }) {
		if n := len(levels); n == 0 || levels[n-1][0].Priority != e.Priority {
			levels = append(levels, nil)
		}
		levels[len(levels)-1] = append(levels[len(levels)-1], e)
	}
	return levels
}

// NeedsBundles reports whether Steps without them could show a packet old rules in one table of a switch, and new in another.
func (p Plan) NeedsBundles(name string) bool {
	if p.Method != EachSwitch {
		return false
	}
	d := p.Rounds[0][name]
	entries := slices.Concat(d.Add, d.Remove)
	return slices.ContainsFunc(entries, func(e flow.Entry) bool { return e.Table != entries[0].Table })
}
