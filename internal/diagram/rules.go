package diagram

import (
	"math"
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
	e := escape{meter, append(make([]Cube, 0, 4*len(others)), others...)}
	return e.from(c, 0)
}

// escape keeps on one stack, for each split so far, the cubes that still overlap.
type escape struct {
	meter *Meter
	stack []Cube
}

func (e *escape) from(c Cube, start int) bool {
	end := len(e.stack)
	defer func() { e.stack = e.stack[:end] }()
	// If the others' shares of c add up to less than all of it, something is left.
	share, fewest, split := 0.0, math.MaxInt, Test{}
	for _, other := range e.stack[start:end] {
		if !e.meter.Spend() {
			return true
		}
		if !other.Overlaps(c) {
			continue
		}
		open, first := 0, Test{}
		for _, t := range slices.Backward(other) {
			if t.Mask = t.Mask.AndNot(c.On(t.Var).Mask); !t.Mask.IsZero() {
				open, first = open+t.Mask.OnesCount(), t
			}
		}
		if open == 0 {
			return false
		}
		if open < fewest {
			fewest, split = open, first
		}
		share, e.stack = share+math.Ldexp(1, -open), append(e.stack, other)
	}
	const belowRounding = 0.999
	if share < belowRounding {
		return true
	}
	bit := word.Of(1).Shl(split.Mask.Len() - 1)
	away, _ := c.And(Masked(split.Var, split.Bits.Not(), bit))
	toward, _ := c.And(Masked(split.Var, split.Bits, bit))
	return e.from(away, end) || e.from(toward, end)
}
