package flow

import (
	"slices"

	"coconet/internal/diagram"
	"coconet/internal/wire"
)

// widen takes a test off each rule that is right without it and then hides
// others. That undoes a product, such as that of "from S" with "not to S".
// Equal instructions must be one pointer. The optimiser removes what is hidden.
func widen(rules []Rule) {
	cubes := make([]diagram.Rule[struct{}], len(rules))
	for i, r := range rules {
		cubes[i].Cube = r.Match.cube
	}
	w := widening{&list{rules: slices.Clone(rules), gone: make([]bool, len(rules)), effort: 1<<23 + 64*len(rules)}, diagram.NewIndex(cubes)}
	for i := range rules {
		for at := len(rules[i].Match.cube) - 1; at >= 0 && !w.gone[i] && w.effort > 0; at-- {
			cube := rules[i].Match.cube
			if wide := slices.Delete(slices.Clone(cube), at, at+1); !isPrerequisite(Field(cube[at].Var)) && w.take(i, wide) {
				rules[i].Match = Match{wide}
			}
		}
	}
}

func isPrerequisite(f Field) bool {
	return f == tagged || f == Field(wire.EthType) || f == Field(wire.IPv4Proto) || f == Field(wire.IPv6Proto)
}

// widening keeps the rules as they were, which say what the table must do.
type widening struct {
	*list
	index *diagram.Index[struct{}]
}

// take reports whether rule i may match all of wide, and gains by it.
func (w widening) take(i int, wide diagram.Cube) bool {
	near := w.index.Overlapping(nil, wide)
	w.effort -= len(near)
	var agreed []diagram.Cube
	var hidden []int
	for _, j := range near {
		if j > i && !w.gone[j] && w.cube(j).Implies(wide) {
			hidden = append(hidden, j)
		}
		if j <= i || w.rules[j].Instructions == w.rules[i].Instructions {
			agreed = append(agreed, w.cube(j))
		} else if w.escapes(meet(wide, w.cube(j)), agreed) {
			return false
		}
	}
	for _, j := range hidden {
		w.gone[j] = true
	}
	return hidden != nil
}
