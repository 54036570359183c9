// Package diagram holds hash-consed decision diagrams over masked tests, and
// the first-match rule lists that they unfold to. It knows nothing of packets:
// a variable is a number, and a leaf is any comparable value.
//
// One node tests several variables at once, as a row of a switch's table does.
// A list of rows is thus a diagram of the same size, however its masks overlap.
// The price is that diagrams are not canonical: equal pointers mean equal
// functions, but not the reverse.
package diagram

import (
	"encoding/binary"
	"iter"

	"coconet/internal/word"
)

// Test holds where the variable agrees with Bits under Mask.
type Test struct {
	Var        int
	Bits, Mask word.Word // Mask is not zero, and Bits has no bit outside it
}

// Cube holds where all its tests do, so the nil Cube holds everywhere. It has
// at most one test for a variable, by rising Var. Cubes are shared: never write to one.
type Cube []Test

// Masked is the cube of one test.
func Masked(v int, bits, mask word.Word) Cube {
	if mask.IsZero() {
		return nil
	}
	return Cube{{v, bits.And(mask), mask}}
}

// Range lists disjoint prefixes that together hold from lo to hi.
func Range(v, width int, lo, hi word.Word) []Cube {
	var cubes []Cube
	for !hi.Less(lo) {
		free := 0
		for free < width && !lo.Bit(free) && !hi.Less(lo.Or(word.Ones(free+1))) {
			free++
		}
		cubes = append(cubes, Masked(v, lo, word.Ones(width).AndNot(word.Ones(free))))
		last := lo.Or(word.Ones(free))
		if last == hi {
			break
		}
		lo = last.Add(word.Of(1))
	}
	return cubes
}

// Subsets gives, in rising order, every value that has no bit outside mask.
func Subsets(mask word.Word) iter.Seq[word.Word] {
	return func(yield func(word.Word) bool) {
		for bits := (word.Word{}); yield(bits) && bits != mask; {
			bits = bits.Sub(mask).And(mask)
		}
	}
}

// On is c's test of v. Its Mask is zero if there is none.
func (c Cube) On(v int) Test {
	for _, t := range c {
		if t.Var == v {
			return t
		}
	}
	return Test{Var: v}
}

// Holds reports whether the variables' values pass every test.
func (c Cube) Holds(value func(v int) word.Word) bool {
	for _, t := range c {
		if value(t.Var).And(t.Mask) != t.Bits {
			return false
		}
	}
	return true
}

// Overlaps reports whether c and d can both hold.
func (c Cube) Overlaps(d Cube) bool {
	for _, t := range c {
		if u := d.On(t.Var); !t.Bits.Xor(u.Bits).And(t.Mask).And(u.Mask).IsZero() {
			return false
		}
	}
	return true
}

// Implies reports whether d holds wherever c does.
func (c Cube) Implies(d Cube) bool {
	for _, u := range d {
		if t := c.On(u.Var); !u.Mask.AndNot(t.Mask).IsZero() || t.Bits.And(u.Mask) != u.Bits {
			return false
		}
	}
	return true
}

// And is the cube where both hold, and reports false if there is none.
func (c Cube) And(d Cube) (Cube, bool) {
	switch {
	case len(c) == 0:
		return d, true
	case len(d) == 0:
		return c, true
	case !c.Overlaps(d):
		return nil, false
	}
	both := make(Cube, 0, len(c)+len(d))
	for len(c) > 0 && len(d) > 0 {
		switch t, u := c[0], d[0]; {
		case t.Var < u.Var:
			both, c = append(both, t), c[1:]
		case u.Var < t.Var:
			both, d = append(both, u), d[1:]
		default:
			both, c, d = append(both, Test{t.Var, t.Bits.Or(u.Bits), t.Mask.Or(u.Mask)}), c[1:], d[1:]
		}
	}
	return append(append(both, c...), d...), true
}

// Given is what is left to test of c where known holds, and reports false if c fails there.
func (c Cube) Given(known Cube) (Cube, bool) {
	if len(known) == 0 {
		return c, true
	}
	if !c.Overlaps(known) {
		return nil, false
	}
	var left Cube
	for _, t := range c {
		if mask := t.Mask.AndNot(known.On(t.Var).Mask); !mask.IsZero() {
			left = append(left, Test{t.Var, t.Bits.And(mask), mask})
		}
	}
	return left, true
}

// opposite is the cube that holds where c fails. Only a test of one bit has one,
// and we use it only for a flag: elsewhere it would turn prefixes into odd masks.
func (c Cube) opposite() (Cube, bool) {
	if len(c) != 1 || c[0].Mask != word.Of(1) {
		return nil, false
	}
	return Masked(c[0].Var, c[0].Bits.Not(), c[0].Mask), true
}

// Key is the same for two cubes exactly when they are equal.
func (c Cube) Key() string {
	key := make([]byte, 0, 64)
	for _, t := range c {
		for _, n := range [...]uint64{uint64(t.Var), t.Bits.Hi, t.Bits.Lo, t.Mask.Hi, t.Mask.Lo} {
			key = binary.AppendUvarint(key, n)
		}
	}
	return string(key)
}

// Product lists where one of cs and one of ds both hold.
func Product(cs, ds []Cube) []Cube {
	var product []Cube
	for _, c := range cs {
		for _, d := range ds {
			if both, ok := c.And(d); ok {
				product = append(product, both)
			}
		}
	}
	return product
}
