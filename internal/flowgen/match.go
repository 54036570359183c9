package flowgen

import (
	"slices"

	"coconet/internal/diagram"
	"coconet/internal/flow"
	"coconet/internal/pipeline"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// headerTest is what a rule asks of one field, or with no Fields, of a header's presence.
type headerTest struct {
	leaf       wire.Leaf
	bits, mask word.Word
}

// option is one way for a frame to pass some tests.
type option struct {
	match flow.Match
	lacks [wire.NumHeaders]bool
}

// matches lists disjoint matches that together hold where a cube does, among covered frames.
func (t *translator) matches(cube diagram.Cube) []flow.Match {
	base := []flow.Match{{}}
	var tests []headerTest
	for _, test := range cube {
		i, isLeaf := t.Leaf(test.Var)
		switch {
		case test.Var == pipeline.InPort:
			base = flow.Each(base, func(m flow.Match) []flow.Match { return m.Is(flow.InPort, test.Bits.Lo) })
		case isLeaf && t.mirrored[i]:
			base = flow.Each(base, func(m flow.Match) []flow.Match { return m.Holding(t.saved[i], test.Bits, test.Mask) })
		case isLeaf:
			tests = addTest(tests, t.binding.Leaves[i], test)
		case t.coded[test.Var] && !t.given(test.Var, test.Bits):
			return nil
		case t.coded[test.Var]:
			at := t.slots[test.Var]
			base = flow.Each(base, func(m flow.Match) []flow.Match {
				return m.Holding(at, t.stored(test.Var, test.Bits), word.Ones(at.Width))
			})
		default:
			at, mask := t.slots[test.Var], test.Mask
			if mask == word.Ones(t.Vars[test.Var].Width) { // the rest is zero, and a wider value should not change this rule
				mask = word.Ones(at.Width)
			}
			base = flow.Each(base, func(m flow.Match) []flow.Match { return m.Holding(at, test.Bits, mask) })
		}
	}
	return t.passing(base, tests)
}

// passing narrows disjoint matches to the frames that pass all of some tests.
func (t *translator) passing(base []flow.Match, tests []headerTest) []flow.Match {
	var options []option
	for _, m := range base {
		options = append(options, option{match: m})
	}
	// Tests that need their header go first, and spare the others the case that it is absent.
	slices.SortStableFunc(tests, func(a, b headerTest) int { return min(b.bits.Len(), 1) - min(a.bits.Len(), 1) })
	for _, test := range tests {
		var next []option
		for _, o := range options {
			next = append(next, t.pass(o, test)...)
		}
		options = next
	}
	matches := make([]flow.Match, len(options))
	for i, o := range options {
		matches[i] = o.match
	}
	return matches
}

// given reports whether a slot ever has a value.
func (t *translator) given(slot int, value word.Word) bool {
	_, found := slices.BinarySearchFunc(t.Vars[slot].Range, value, word.Word.Cmp)
	return found
}

// addTest joins the tests on the leaves of one field.
func addTest(tests []headerTest, leaf wire.Leaf, test diagram.Test) []headerTest {
	i := slices.IndexFunc(tests, func(h headerTest) bool { return leaf.Kind == wire.Bits && slices.Equal(h.leaf.Fields, leaf.Fields) })
	if i < 0 {
		i, tests = len(tests), append(tests, headerTest{leaf: leaf})
	}
	tests[i].bits, tests[i].mask = tests[i].bits.Or(test.Bits.Shl(leaf.Shift)), tests[i].mask.Or(test.Mask.Shl(leaf.Shift))
	return tests
}

// pass narrows o to the frames that pass a test. An absent header reads as zeros.
func (t *translator) pass(o option, test headerTest) (options []option) {
	headers := headersOf(test.leaf)
	for i, h := range headers {
		var matches []flow.Match
		switch {
		case o.lacks[h]:
		case test.leaf.Kind == wire.Valid && test.bits.IsZero():
		case test.leaf.Kind == wire.Valid:
			matches = o.match.Having(h)
		case t.binding.Tagging == wire.TagByID && test.leaf.Fields[i] == wire.VLANID &&
			test.bits.IsZero() && test.mask == word.Ones(wire.VLANID.Width()): // the first table has dropped it
		default:
			matches = o.match.Agreeing(flow.Field(test.leaf.Fields[i]), test.bits, test.mask, t.standard)
		}
		for _, m := range matches {
			options = append(options, option{m, o.lacks})
		}
	}
	if !test.bits.IsZero() {
		return options
	}
	without := []flow.Match{o.match}
	for _, h := range headers {
		o.lacks[h] = true
		without = flow.Each(without, func(m flow.Match) []flow.Match {
			switch {
			case t.always(h) || m.Demands(h):
				return nil
			case h == wire.VLAN:
				return m.Untagged()
			}
			return m.Holding(t.present[h], word.Word{}, word.Of(1))
		})
	}
	for _, m := range without {
		options = append(options, option{m, o.lacks})
	}
	return options
}
