package interp

import (
	"context"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/internal/word"
)

const (
	maxSolutions = 1 << 20     // of one fork, ?send or role
	solveSteps   = 200_000_000 // to find them; a step is about one operator or row
)

// budget bounds a search, and holds the first error that ended it.
type budget struct {
	ctx   context.Context
	at    diag.Span
	task  string // completes "it takes too long to ..."
	steps int
	polls int
	err   error
}

// spend reports whether the search may go on.
func (b *budget) spend(steps int) bool {
	if b.steps -= steps; b.steps < 0 && b.err == nil {
		b.err = limitf(b.at, "it takes too long to %s", b.task)
	}
	if b.polls++; b.polls%4096 == 1 {
		b.fail(b.ctx.Err())
	}
	return b.err == nil
}

func (b *budget) fail(err error) {
	if b.err == nil {
		b.err = err
	}
}

// cube is what is known of each hole. It is immutable.
type cube struct{ holes partials }

// with adds one open hole for each leaf.
func (c *cube) with(leaves []tree.Leaf) *cube {
	holes := slices.Concat(c.holes, unknown(leaves, 0))
	for i := len(c.holes); i < len(holes); i++ {
		holes[i].deps, holes[i].hole = holeOf(i), i+1
	}
	return &cube{holes}
}

// fix gives the bits of hole i that are free and under mask their values in bits.
func (c *cube) fix(i int, mask, bits word.Word) *cube {
	holes := slices.Clone(c.holes)
	h := &holes[i]
	h.bits, h.free = h.bits.Or(bits.And(mask).And(h.free)), h.free.AndNot(mask)
	if h.known() {
		h.deps = 0
	}
	return &cube{holes}
}

// halves splits c on the highest free bit of hole i.
func (c *cube) halves(i int) [2]*cube {
	bit := word.Of(1).Shl(c.holes[i].free.Len() - 1)
	return [2]*cube{c.fix(i, bit, word.Word{}), c.fix(i, bit, bit)}
}

// open lists the holes in deps that have free bits.
func (c *cube) open(deps holeSet) []int {
	var open []int
	for i, h := range c.holes {
		if h.deps&deps != 0 {
			open = append(open, i)
		}
	}
	return open
}

// condition says whether it holds in all of a cube, in none of it, or which holes could tell.
type condition func(*cube) partial

func allOf(conds ...condition) condition {
	return func(c *cube) partial {
		result := knownBool(true)
		for _, cond := range conds {
			if p := cond(c); p.is(false) {
				return p
			} else if !p.known() {
				result = unknownBool(result.deps | p.deps)
			}
		}
		return result
	}
}

// search finds disjoint cubes in which a condition holds throughout.
type search struct {
	*budget
	cond condition
	// Every solution for the first `exhaust` holes is wanted. For the others, one will do.
	exhaust int
	found   func(*cube)
}

// run reports whether it found a solution in c. It prefers a bit of which one
// value is impossible. Otherwise the holes take turns, starting from `turn`, so
// that an unconstrained one cannot keep a constrained one waiting.
func (s *search) run(c *cube, turn int) bool {
	verdict := s.cond(c)
	if !s.spend(1+len(c.holes)/8) || verdict.is(false) {
		return false
	}
	if verdict.is(true) {
		s.found(c)
		return true
	}
	open := c.open(verdict.deps)
	for _, i := range open {
		halves := c.halves(i)
		for side, half := range halves {
			if s.cond(half).is(false) {
				return s.run(halves[1-side], turn)
			}
		}
	}
	if wanted, _ := slices.BinarySearch(open, s.exhaust); wanted > 0 {
		open = open[:wanted]
	}
	next, _ := slices.BinarySearch(open, turn)
	i := open[next%len(open)]
	halves := c.halves(i)
	solved := s.run(halves[0], i+1)
	if solved && i >= s.exhaust {
		return true
	}
	return s.run(halves[1], i+1) || solved
}

// witness is some part of c in which cond holds, or nil.
func witness(b *budget, cond condition, c *cube) (found *cube) {
	(&search{budget: b, cond: cond, found: func(c *cube) { found = c }}).run(c, 0)
	return found
}

// domain is the values of some variables that meet a condition.
type domain struct {
	*budget
	whole *cube
	cond  condition
}

func newDomain(ctx context.Context, at diag.Span, task string, vars []*tree.Var) *domain {
	return &domain{budget: &budget{ctx: ctx, at: at, task: task, steps: solveSteps}, whole: new(cube).with(tree.LeavesOf(vars))}
}

// inRange holds where the holes are the keys of an instance of role.
func (m *Machine) inRange(b *budget, role *tree.Role) condition {
	return func(c *cube) partial { return m.estimate(b, bindAll(nil, role.Keys, c.holes), role.Range).gives(true) }
}

// notFalse holds where cond is true or undefined, so that a run meets the fault.
func (m *Machine) notFalse(b *budget, cond tree.Expr, vars []*tree.Var, s *scope[tree.Value]) condition {
	outer := mapScope(s, exactly)
	return func(c *cube) partial { return m.estimate(b, bindAll(outer, vars, c.holes), cond).gives(false).not(1) }
}

func (m *Machine) forkDomain(ctx context.Context, fork *tree.Fork, s *scope[tree.Value]) *domain {
	d := newDomain(ctx, fork.At, "list the copies of this fork", fork.Vars)
	d.cond = m.notFalse(d.budget, fork.Cond, fork.Vars, s)
	return d
}

func (m *Machine) sendDomain(ctx context.Context, send *tree.SendAny, s *scope[tree.Value]) *domain {
	d := newDomain(ctx, send.At, "list the receivers of this ?send", send.Keys)
	d.cond = allOf(m.inRange(d.budget, send.To), m.notFalse(d.budget, send.Cond, send.Keys, s))
	return d
}

// Instances lists the instances of a role, by rising keys. Too many are a limit error.
func (m *Machine) Instances(ctx context.Context, role *tree.Role) ([]tree.Instance, error) {
	d := newDomain(ctx, role.Span, "list the instances of "+role.Name, role.Keys)
	d.cond = m.inRange(d.budget, role)
	keys, err := d.all()
	instances := make([]tree.Instance, len(keys))
	for i, k := range keys {
		instances[i] = tree.Instance{Role: role, Keys: k}
	}
	return instances, err
}

// all lists the domain in rising order.
func (d *domain) all() ([]tree.Value, error) {
	var cubes []*cube
	count := 0
	s := &search{budget: d.budget, cond: d.cond, exhaust: len(d.whole.holes), found: func(c *cube) {
		free := 0
		for _, h := range c.holes {
			free += h.free.OnesCount()
		}
		if count += 1 << min(free, 30); count > maxSolutions {
			d.fail(limitf(d.at, "cannot %s: there are more than %d", d.task, maxSolutions))
		}
		cubes = append(cubes, c)
	}}
	if s.run(d.whole, 0); d.err != nil {
		return nil, d.err
	}
	values := make([]tree.Value, 0, count)
	for _, c := range cubes {
		values = c.appendValues(values)
	}
	slices.SortFunc(values, compareValues)
	return values, nil
}

func (c *cube) appendValues(values []tree.Value) []tree.Value {
	i := slices.IndexFunc(c.holes, func(h partial) bool { return !h.known() })
	if i < 0 {
		return append(values, c.holes.least())
	}
	halves := c.halves(i)
	return halves[1].appendValues(halves[0].appendValues(values))
}

// least is the first value of the domain, however large that is, and nil if it is empty.
func (d *domain) least() (tree.Value, error) {
	c := d.whole
	best := witness(d.budget, d.cond, c)
	if best == nil {
		return nil, d.err
	}
	for i := range c.holes {
		for !c.holes[i].known() {
			halves := c.halves(i)
			if !best.holes[i].bits.Bit(c.holes[i].free.Len() - 1) {
				c = halves[0]
			} else if lower := witness(d.budget, d.cond, halves[0]); lower != nil {
				c, best = halves[0], lower
			} else {
				c = halves[1]
			}
		}
	}
	return c.holes.least(), d.err
}

func compareValues(a, b tree.Value) int { return slices.CompareFunc(a, b, word.Word.Cmp) }
