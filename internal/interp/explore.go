package interp

import (
	"math/big"
	"slices"

	"coconet/internal/tree"
	"coconet/internal/word"
)

// explorer runs statements for Allows. It mirrors runner, with values that depend on holes.
type explorer struct {
	*budget
	m       *Machine
	options Options
	outcome Outcome
	greedy  bool // after each copy, keep only the way that covers most
}

// lazy is a value, as far as a cube tells.
type lazy func(*cube) partials

func constant(v tree.Value) lazy {
	ps := exactly(v)
	return func(*cube) partials { return ps }
}

// remember keeps chains of assignments from being evaluated again and again.
// It takes the cube at hand, since all later ones lie within that.
func remember(c *cube, compute lazy) lazy {
	last := compute(c)
	if last.known() {
		return func(*cube) partials { return last }
	}
	return func(next *cube) partials {
		if next != c {
			c, last = next, compute(next)
		}
		return last
	}
}

// walker is a copy in progress.
type walker struct {
	cube   *cube
	shared int // how many of the holes other copies can see
	scope  *scope[lazy]
	taken  []condition // what must be true for the copy to have come this way
	path   []visit
}

type visit struct {
	role  *tree.Role
	state lazy // the keys, then the packet
}

// take notes a condition, and reports whether it can hold.
func (w *walker) take(cond condition) bool {
	p := cond(w.cube)
	if !p.known() {
		w.taken = append(slices.Clip(w.taken), cond)
	}
	return !p.is(false)
}

func (x *explorer) estimate(c *cube, s *scope[lazy], exprs ...tree.Expr) estimate {
	return x.m.estimate(x.budget, mapScope(s, func(l lazy) partials { return l(c) }), exprs...)
}

func (x *explorer) gives(s *scope[lazy], cond tree.Expr, want bool) condition {
	return func(c *cube) partial { return x.estimate(c, s, cond).gives(want) }
}

// value evaluates exprs, and reports whether they can be defined.
func (x *explorer) value(w *walker, exprs ...tree.Expr) (lazy, bool) {
	s := w.scope
	ok := w.take(func(c *cube) partial { return x.estimate(c, s, exprs...).succeeds() })
	return remember(w.cube, func(c *cube) partials { return x.estimate(c, s, exprs...).value }), ok
}

func bindLazy(s *scope[lazy], vars []*tree.Var, leaves lazy) *scope[lazy] {
	offset := 0
	for _, v := range vars {
		from, to := offset, offset+len(v.Type.Leaves)
		s, offset = s.bind(v, func(c *cube) partials { return leaves(c)[from:to] }), to
	}
	return s
}

func (w *walker) assign(target tree.Expr, value lazy) {
	p := placeOf(target)
	old, _ := w.scope.lookup(p.v)
	w.scope = w.scope.bind(p.v, remember(w.cube, func(c *cube) partials {
		leaves, v := slices.Clone(old(c)), value(c)
		if p.slice == nil {
			copy(leaves[p.offset:], v)
			return leaves
		}
		was, lo := leaves[p.offset], p.slice.Lo
		mask := word.Ones(p.slice.T.Bits()).Shl(lo)
		leaves[p.offset] = partly(was.bits.AndNot(mask).Or(v[0].bits.Shl(lo)), was.free.AndNot(mask).Or(v[0].free.Shl(lo)), was.deps|v[0].deps)
		return leaves
	}))
}

func joinLazy(a, b lazy) lazy {
	return func(c *cube) partials { return slices.Concat(a(c), b(c)) }
}

// hop enters a role, unless that is a fault.
func (x *explorer) hop(w walker, role *tree.Role, keys, packet lazy) []way {
	if len(w.path) >= x.options.MaxHops {
		x.fail(limitf(role.Span, "the packet is still under way after %d hops", len(w.path)))
	}
	w.scope = bindLazy(nil, role.Keys, keys).bind(x.m.design.Pkt, packet)
	if !x.spend(1+len(w.path)) || !w.take(x.gives(w.scope, role.Range, true)) || !w.take(x.gives(w.scope, role.Guard, true)) {
		return nil
	}
	state, open := remember(w.cube, joinLazy(keys, packet)), len(w.taken)
	for _, earlier := range w.path {
		if earlier.role == role && !w.take(func(c *cube) partial { return equal(earlier.state(c), state(c)).not(1) }) {
			return nil
		}
	}
	// A cycle that makes new holes each time round ends only when they run out of values.
	if len(w.taken) > open && witness(x.budget, allOf(w.taken...), w.cube) == nil {
		return nil
	}
	w.path = append(slices.Clip(w.path), visit{role, state})
	return x.run(w, &todo{stmt: x.m.level.Bodies[role].Stmt})
}

func (x *explorer) run(w walker, rest *todo) []way {
	if !x.spend(1) {
		return nil
	}
	if rest == nil {
		return x.finish(w, new(big.Int))
	}
	next := rest.next
	switch s := rest.stmt.(type) {
	case *tree.Seq:
		return x.run(w, next.before(s.Stmts...))
	case *tree.If:
		return x.best(append(x.branch(w, s.Cond, true, next.before(s.Then)), x.branch(w, s.Cond, false, next.before(s.Else))...))
	case *tree.Filter:
		return x.best(append(x.branch(w, s.Cond, true, next), x.branch(w, s.Cond, false, nil)...))
	case *tree.Assume:
		return x.branch(w, s.Cond, true, next)
	case *tree.Let:
		if v, ok := x.value(&w, s.Value); ok {
			w.scope = w.scope.bind(s.Var, v)
			return x.run(w, next)
		}
	case *tree.Assign:
		if v, ok := x.value(&w, s.Value); ok {
			w.assign(s.Target, v)
			return x.run(w, next)
		}
	case *tree.Havoc:
		return x.choose(w, s, s.Target.Type().Leaves, func(w walker, v lazy) []way {
			w.assign(s.Target, v)
			return x.run(w, next)
		})
	case *tree.Par:
		return x.together(w, len(s.Branches), func(w walker, i int) []way { return x.run(w, next.before(s.Branches[i])) })
	case *tree.Fork:
		return x.fork(w, s)
	case *tree.Send:
		if keys, ok := x.value(&w, s.Keys...); ok {
			return x.send(w, s.To, keys)
		}
	case *tree.SendAny:
		return x.choose(w, s, tree.LeavesOf(s.Keys), func(w walker, keys lazy) []way {
			if !w.take(x.gives(bindLazy(nil, s.To.Keys, keys), s.To.Range, true)) || !w.take(x.gives(bindLazy(w.scope, s.Keys, keys), s.Cond, true)) {
				return nil
			}
			return x.send(w, s.To, keys)
		})
	}
	return nil
}

func (x *explorer) branch(w walker, cond tree.Expr, want bool, rest *todo) []way {
	if !w.take(x.gives(w.scope, cond, want)) {
		return nil
	}
	return x.run(w, rest)
}

func (x *explorer) send(w walker, to *tree.Role, keys lazy) []way {
	packet, _ := w.scope.lookup(x.m.design.Pkt)
	if x.options.Follow(to) {
		return x.hop(w, to, keys, packet)
	}
	return x.deliver(w, to, joinLazy(keys, packet))
}

// choose opens holes for the rest of a copy's run. Nothing else can see them,
// so afterwards they become a choice and leave the cube.
func (x *explorer) choose(w walker, stmt tree.Stmt, leaves []tree.Leaf, rest func(walker, lazy) []way) []way {
	from, to := len(w.cube.holes), len(w.cube.holes)+len(leaves)
	w.cube = w.cube.with(leaves)
	ways := rest(w, func(c *cube) partials { return c.holes[from:to] })
	for i, found := range ways {
		ways[i].choices = append([]Step{{Stmt: stmt, Value: found.cube.holes[from:].least()}}, found.choices...)
		ways[i].cube = &cube{found.cube.holes[:from]}
	}
	return x.best(ways)
}

// fork first splits the holes until they have no say in which copies there are.
func (x *explorer) fork(w walker, fork *tree.Fork) []way {
	if !x.spend(wayCost) || allOf(w.taken...)(w.cube).is(false) {
		return nil
	}
	anyValue := unknown(tree.LeavesOf(fork.Vars), 0)
	cond := x.estimate(w.cube, bindLazy(w.scope, fork.Vars, func(*cube) partials { return anyValue }), fork.Cond)
	if open := w.cube.open(cond.value.deps() | cond.doubt); len(open) > 0 {
		var ways []way
		for _, w.cube = range w.cube.halves(open[0]) {
			ways = append(ways, x.fork(w, fork)...)
		}
		return x.best(ways)
	}
	// Since the holes have no say, any one value of them gives the right copies.
	point := &cube{exactly(w.cube.holes.least())}
	s := mapScope(w.scope, func(l lazy) tree.Value { return l(point).least() })
	d := &domain{budget: x.budget, whole: new(cube).with(tree.LeavesOf(fork.Vars)), cond: x.m.notFalse(x.budget, fork.Cond, fork.Vars, s)}
	values, err := d.all()
	if err != nil {
		return nil
	}
	return x.together(w, len(values), func(w walker, i int) []way {
		w.scope = bindLazy(w.scope, fork.Vars, constant(values[i]))
		return x.branch(w, fork.Cond, true, &todo{stmt: fork.Body})
	})
}
