package diagram

import (
	"slices"

	"coconet/internal/diag"
	"coconet/internal/word"
)

// Rule is one entry of a list in which the first match wins.
type Rule[L comparable] struct {
	Cube Cube
	Row  diag.Span
	Leaf L
}

// Prune removes each rule that one earlier rule hides, and each that only says
// what the rules below it would. The last rule must match everything, and the
// last that is left does too. Where thousands of rules all overlap one another, it
// stops early and leaves some that it could remove.
func Prune[L comparable](rules []Rule[L]) []Rule[L] { return NewIndex(rules).prune() }

func (x *Index[L]) prune() []Rule[L] {
	rules := x.Rules
	gone := make([]bool, len(rules))
	var near []int
	effort := 1<<21 + 256*len(rules)
	for i := 0; i < len(rules) && x.work < effort; i++ {
		r := rules[i]
		near = x.Overlapping(near[:0], r.Cube)
		gone[i] = slices.ContainsFunc(near, func(j int) bool { return j < i && r.Cube.Implies(rules[j].Cube) })
	}
	for i, r := range slices.Backward(rules) {
		if gone[i] || x.work >= 2*effort {
			continue
		}
		near = x.Overlapping(near[:0], r.Cube)
		for _, j := range near {
			if j <= i || gone[j] {
				continue
			}
			if rules[j].Leaf != r.Leaf {
				break
			}
			if gone[i] = r.Cube.Implies(rules[j].Cube); gone[i] {
				break
			}
		}
	}
	var kept []Rule[L]
	for i, r := range rules {
		if !gone[i] {
			kept = append(kept, r)
		}
	}
	return kept
}

// Reaches reports whether some values have a first match with the given leaf.
// It says true if the meter runs out.
func Reaches[L comparable](rules []Rule[L], leaf L, meter *Meter) bool {
	x := NewIndex(rules)
	for i, r := range rules {
		if r.Leaf != leaf {
			continue
		}
		var above []Cube
		for _, j := range x.Overlapping(nil, r.Cube) {
			if j < i {
				above = append(above, rules[j].Cube)
			}
		}
		if Escapes(r.Cube, above, meter) {
			return true
		}
	}
	return false
}

// Escapes reports whether c holds somewhere that none of the others does. It says true if the meter runs out.
func Escapes(c Cube, others []Cube, meter *Meter) bool {
	var split Test
	var near []Cube
	for _, other := range others {
		left, possible := other.Given(c)
		switch {
		case !meter.Spend():
			return true
		case !possible:
			continue
		case len(left) == 0:
			return false
		case near == nil:
			split = left[0]
		}
		near = append(near, other)
	}
	if near == nil {
		return true
	}
	bit := word.Of(1).Shl(split.Mask.Len() - 1)
	away, _ := c.And(Masked(split.Var, split.Bits.Not(), bit))
	toward, _ := c.And(Masked(split.Var, split.Bits, bit))
	return Escapes(away, near, meter) || Escapes(toward, near, meter)
}
