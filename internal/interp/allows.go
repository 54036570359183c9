package interp

import (
	"cmp"
	"context"
	"math/big"
	"math/bits"
	"slices"

	"coconet/internal/tree"
)

const defaultAllowSteps = 50_000_000

// Answer is the verdict of Allows.
type Answer uint8

const (
	Unknown Answer = iota // the budget ran out
	No
	Yes
)

func (a Answer) String() string { return [...]string{"unknown", "no", "yes"}[a] }

// Allows decides whether some choices give a complete run with exactly this
// outcome. With Yes comes that run.
//
// It never lists the values of a havoc or the receivers of a ?send. They are
// holes: a copy goes both ways at a condition that they leave undecided, and
// notes what it took to be true. Where the copy ends, the outcome pins the
// holes that were sent, and a search settles the rest.
func (m *Machine) Allows(ctx context.Context, from tree.Instance, packet tree.Value, o Options, outcome Outcome) (Answer, *Trace, error) {
	if err := m.checkStart(from, packet); err != nil {
		return Unknown, nil, err
	}
	o, outcome = m.withDefaults(o), NewOutcome(outcome...)
	// Interchangeable copies can cover too many subsets of the outcome for the
	// exact pass. A greedy one often still finds a run, but cannot show that there is none.
	for _, greedy := range []bool{false, true} {
		x := &explorer{m: m, options: o, outcome: outcome, greedy: greedy,
			budget: &budget{ctx: ctx, at: from.Role.Span, task: "search the choices", steps: cmp.Or(o.Budget, defaultAllowSteps)}}
		ways := x.hop(walker{cube: new(cube)}, from.Role, constant(from.Keys), constant(packet))
		i := slices.IndexFunc(ways, func(w way) bool { return w.coverage() == len(outcome) })
		if i < 0 && x.err == nil && !greedy {
			return No, nil, nil
		}
		err := x.err
		if i >= 0 {
			// The plain interpreter has the last word.
			var t *Trace
			o.Choose = Replay(ways[i].choices)
			if t, err = m.Trace(ctx, from, packet, o); err == nil && t.Complete() && t.Outcome().Equal(outcome) {
				return Yes, t, nil
			}
		}
		if err != nil && !IsLimit(err) {
			return Unknown, nil, err
		}
	}
	return Unknown, nil, nil
}

// way is how a copy, with all that come of it, can run without a fault and
// without an output that is not in the outcome.
type way struct {
	cube    *cube    // any values of the holes within it will do
	covered *big.Int // bit i is set if output i of the outcome is sent
	choices []Step
}

func (w way) coverage() (n int) {
	for _, part := range w.covered.Bits() {
		n += bits.OnesCount(uint(part))
	}
	return n
}

func (c *cube) fingerprint() string {
	free := make(tree.Value, len(c.holes))
	for i, h := range c.holes {
		free[i] = h.free
	}
	return fingerprint("", c.holes.least(), free)
}

// best drops each way for which another asks the same of the holes and covers no less.
func (x *explorer) best(ways []way) []way {
	if len(ways) < 2 {
		return ways
	}
	var groups [][]way
	index := map[string]int{}
	scratch := new(big.Int)
	within := func(a, b way) bool { return scratch.AndNot(a.covered, b.covered).Sign() == 0 }
	for _, w := range ways {
		key := w.cube.fingerprint()
		i, ok := index[key]
		if !ok {
			i, index[key], groups = len(groups), len(groups), append(groups, nil)
		}
		if !x.spend(1 + len(groups[i])) {
			return nil
		}
		if !slices.ContainsFunc(groups[i], func(kept way) bool { return within(w, kept) }) {
			groups[i] = append(slices.DeleteFunc(groups[i], func(kept way) bool { return within(kept, w) }), w)
		}
	}
	return slices.Concat(groups...)
}

// together combines the ways of n copies. They affect each other only through
// the holes that are open here, so each is explored once for each cube.
func (x *explorer) together(w walker, n int, explore func(w walker, i int) []way) []way {
	if n == 0 {
		return x.finish(w, new(big.Int))
	}
	if n > 1 {
		w.shared = len(w.cube.holes)
	}
	ways := []way{{cube: w.cube, covered: new(big.Int)}}
	for i := range n {
		var longer []way
		explored := map[string][]way{}
		for _, before := range ways {
			key := before.cube.fingerprint()
			own, ok := explored[key]
			if !ok {
				w.cube = before.cube
				own = explore(w, i)
				explored[key] = own
			}
			if !x.spend(len(own) * (wayCost + len(before.choices))) {
				return nil
			}
			for _, next := range own {
				longer = append(longer, way{next.cube, new(big.Int).Or(before.covered, next.covered), slices.Concat(before.choices, next.choices)})
			}
		}
		if x.greedy && len(longer) > 1 {
			longer = []way{slices.MaxFunc(longer, func(a, b way) int { return cmp.Compare(a.coverage(), b.coverage()) })}
		}
		ways = x.best(longer)
	}
	return ways
}

// wayCost is the steps that a way is charged, so that the budget bounds memory too.
const wayCost = 100

// finish ends a copy, in every way that makes true what it took to be true.
func (x *explorer) finish(w walker, covered *big.Int) (ways []way) {
	s := &search{budget: x.budget, cond: allOf(w.taken...), exhaust: w.shared, found: func(c *cube) {
		x.spend(wayCost + len(c.holes))
		ways = append(ways, way{cube: c, covered: covered})
	}}
	s.run(w.cube, 0)
	return ways
}

// deliver ends a copy as each output of the outcome that it can be.
func (x *explorer) deliver(w walker, to *tree.Role, sent lazy) (ways []way) {
	now := sent(w.cube)
	for i, out := range x.outcome {
		if out.To.Role != to || !x.spend(1) {
			continue
		}
		want := exactly(slices.Concat(out.To.Keys, out.Packet))
		if equal(now, want).is(false) {
			continue
		}
		pinned := w
		for j, p := range now {
			if p.hole != 0 {
				pinned.cube = pinned.cube.fix(p.hole-1, p.free, want[j].bits)
			}
		}
		if pinned.take(func(c *cube) partial { return equal(sent(c), want) }) {
			ways = append(ways, x.finish(pinned, new(big.Int).SetBit(new(big.Int), i, 1))...)
		}
	}
	return ways
}
