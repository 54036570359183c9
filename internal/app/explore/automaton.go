package explore

import (
	"math/bits"
	"slices"
)

const maxTemporal = 64 // operators in one goal

// automaton accepts the runs of which a formula holds. A state is the set of
// untils and releases that must hold from the next moment on.
type automaton struct {
	root         *formula
	timed        []*formula
	propositions []*formula // the largest parts that do not speak of time; a letter has a byte for each
	index        map[*formula]int
}

// option is one way on. A run is accepted if it puts off no until for ever.
type option struct{ next, putOff uint64 }

func newAutomaton(root *formula) *automaton {
	a := &automaton{root: root, index: map[*formula]int{}}
	var visit func(f *formula)
	visit = func(f *formula) {
		if _, ok := a.index[f]; ok {
			return
		}
		if !f.temporal {
			a.index[f], a.propositions = len(a.propositions), append(a.propositions, f)
			return
		}
		if a.index[f] = len(a.timed); f.op >= opUntil {
			a.timed = append(a.timed, f)
		}
		for _, arg := range f.args {
			visit(arg)
		}
	}
	visit(root)
	return a
}

// options lists the ways to make f hold at a moment with a letter.
func (a *automaton) options(f *formula, letter string) (list []option) {
	if !f.temporal {
		if letter[a.index[f]] != 0 {
			list = []option{{}}
		}
		return list
	}
	bit := uint64(1) << a.index[f]
	switch f.op {
	case opUntil:
		return either(a.options(f.args[1], letter), both(a.options(f.args[0], letter), []option{{bit, bit}}))
	case opRelease:
		return both(a.options(f.args[1], letter), either(a.options(f.args[0], letter), []option{{bit, 0}}))
	case opAnd:
		list = []option{{}}
		for _, arg := range f.args {
			list = both(list, a.options(arg, letter))
		}
	default:
		for _, arg := range f.args {
			list = either(list, a.options(arg, letter))
		}
	}
	return list
}

// read lists the ways on from a state.
func (a *automaton) read(state uint64, letter string) []option {
	list := []option{{}}
	for ; state != 0; state &= state - 1 {
		list = both(list, a.options(a.timed[bits.TrailingZeros64(state)], letter))
	}
	return list
}

// readBoth takes the two moments of a step as one.
func (a *automaton) readBoth(state uint64, first, second string) (list []option) {
	for _, x := range a.read(state, first) {
		for _, y := range a.read(x.next, second) {
			list = either(list, []option{{y.next, x.putOff & y.putOff}})
		}
	}
	return list
}

// either adds more to list, and keeps no option that asks all that another does.
func either(list, more []option) []option {
	easier := func(x, y option) bool { return x.next&^y.next == 0 && x.putOff&^y.putOff == 0 }
	for _, o := range more {
		if !slices.ContainsFunc(list, func(old option) bool { return easier(old, o) }) {
			list = append(slices.DeleteFunc(list, func(old option) bool { return easier(o, old) }), o)
		}
	}
	return list
}

func both(xs, ys []option) (list []option) {
	for _, x := range xs {
		for _, y := range ys {
			list = either(list, []option{{x.next | y.next, x.putOff | y.putOff}})
		}
	}
	return list
}
