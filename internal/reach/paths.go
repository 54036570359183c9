package reach

import (
	"context"
	"slices"
	"sync"

	"coconet/internal/query"
	"coconet/internal/tree"
	"coconet/internal/word"
)

const (
	maxHops  = 256     // of one path
	maxSteps = 200_000 // statements run for one source, over all its paths
	maxSize  = 20_000  // nodes in the value of a variable, which each assignment can double
)

// unknowns are the variables of path conditions: the packet as sent, and what is chosen on the way.
type unknowns struct {
	pkt    *tree.Var
	fields []*tree.Var // one for each leaf of the packet
	sent   leaves      // the fields, or the values that they are fixed at

	mutex   sync.Mutex
	choices map[choice][]*tree.Var
}

// choice names a fork, havoc or ?send within a path, alike under any configuration.
type choice struct {
	stmt tree.Stmt
	hop  int
}

func scalars(of []tree.Leaf) (vars []*tree.Var) {
	for _, leaf := range of {
		vars = append(vars, &tree.Var{Name: leaf.Path, Type: leaf.Type})
	}
	return vars
}

func newUnknowns(pkt *tree.Var, fixed map[int]word.Word) *unknowns {
	u := &unknowns{pkt: pkt, fields: scalars(pkt.Type.Leaves), choices: map[choice][]*tree.Var{}}
	u.sent = refs(u.fields)
	for i, field := range u.fields {
		if x, ok := fixed[i]; ok {
			u.sent[i] = constant(field.Type, x)
		}
	}
	return u
}

// packet reads the packet as sent off a solution that starts with the fields.
func (u *unknowns) packet(solution tree.Value) tree.Value {
	packet := slices.Clone(solution[:len(u.fields)])
	for i, e := range u.sent {
		if c, ok := e.(*tree.Const); ok {
			packet[i] = c.Value[0]
		}
	}
	return packet
}

// path is one way for a copy to get to an instance of a role.
type path struct {
	to      *tree.Role
	keys    leaves
	cond    tree.Expr   // over the fields and the choices; always defined, and where it holds so are the keys
	choices []*tree.Var // all scalar
}

// state is a copy on its way. Its slices are shared, so they grow by slices.Concat.
type state struct {
	scope   scope
	conds   []tree.Expr
	choices []*tree.Var
	visits  []visit
	copied  bool // there may be other copies

	reachable bool // some packet is known to meet conds
}

// visit is a stay at a role, with the keys and then the packet.
type visit struct {
	role  *tree.Role
	value leaves
}

func (st state) given(conds ...tree.Expr) state {
	for _, c := range conds {
		if isUnknown(c) || isFalse(c) {
			st.conds, st.reachable = append(slices.Clip(st.conds), c), false
		}
	}
	return st
}

// walk runs the roles for one source. After an error it does nothing more.
type walk struct {
	*network
	ctx   context.Context
	steps int
	found []path
	err   error
}

// paths lists the ways from a source to the sink roles. Some may be impossible.
func (n *network) paths(ctx context.Context, from tree.Instance) ([]path, error) {
	w := &walk{network: n, ctx: ctx}
	w.enter(state{}, from.Role, constants(from.Role.Keys, from.Keys), n.sent)
	return w.found, w.err
}

// possible reports whether some packet and choices get to st and give e the wanted value.
func (w *walk) possible(st state, e tree.Expr, want query.Want) bool {
	if w.err != nil {
		return false
	}
	q := query.Query{Vars: slices.Concat(w.fields, st.choices), Expr: and(st.given(e).conds...), Want: want}
	var some []tree.Value
	some, w.err = w.engine.Some(w.ctx, q, 1)
	return len(some) > 0
}

// value is e in the copy's scope. It is an error if that can be undefined, so every condition can be negated.
func (w *walk) value(st state, e tree.Expr) tree.Expr {
	x, closed := st.scope.expr(e), e.Type().IsScalar()
	tree.WalkExpr(x, func(part tree.Expr) {
		if _, unknown := part.(*tree.Ref); unknown {
			closed = false
		}
	})
	if closed {
		if v, err := w.engine.Eval(x, nil); err == nil {
			return constant(x.Type(), v[0])
		}
	}
	if w.partial && w.possible(st, &tree.Binary{Typed: boolean, Op: tree.Eq, X: x, Y: x}, query.Undefined) {
		w.err = undecidedf("a call at %s is undefined for some packets", e.Span())
	}
	return x
}

// kept is the leaves of values that later statements build on.
func (w *walk) kept(st state, es ...tree.Expr) (v leaves) {
	for _, e := range es {
		x, size := w.value(st, e), 0
		if tree.WalkExpr(x, func(tree.Expr) { size++ }); size > maxSize && w.err == nil {
			w.err = undecidedf("the value at %s takes more than %d operations to compute", e.Span(), maxSize)
		}
		v = append(v, split(x)...)
	}
	return v
}

func (w *walk) choose(st state, s tree.Stmt, of []tree.Leaf) (state, leaves) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	c := choice{s, len(st.visits)}
	if w.choices[c] == nil {
		w.choices[c] = scalars(of)
	}
	st.choices = slices.Concat(st.choices, w.choices[c])
	return st, refs(w.choices[c])
}

// enter gives a packet to the instance of role with these keys, if that exists.
// A sink gets even a packet that breaks its guard, which the interpreter only warns of.
func (w *walk) enter(st state, role *tree.Role, keys, packet leaves) {
	st.scope = scope{w.pkt: packet}.with(role.Keys, keys)
	st = st.given(w.value(st, role.Range))
	if _, sink := w.sinksOf[role]; sink {
		w.found = append(w.found, path{role, keys, and(st.conds...), st.choices})
		return
	}
	st = st.given(w.value(st, role.Guard))
	// Each hop's keys are computed from the last's, so unknown ones would double in size at every switch.
	if role.Level > 0 && slices.ContainsFunc(keys, isUnknown) {
		for _, known := range w.valuesOf(st, keys) {
			own := st.given(equal(keys, known))
			own.scope = st.scope.with(role.Keys, known)
			own.reachable = true
			w.stay(own, role, slices.Concat(known, packet))
		}
		return
	}
	w.stay(st, role, slices.Concat(keys, packet))
}

// valuesOf lists the constants that v can be for the copies that get to st.
func (w *walk) valuesOf(st state, v leaves) (values []leaves) {
	const batch = 16
	vars, env := slices.Concat(w.fields, st.choices), query.Env{}
	for w.err == nil {
		var some []tree.Value
		if some, w.err = w.engine.Some(w.ctx, query.Query{Vars: vars, Expr: and(st.conds...)}, batch); len(some) == 0 {
			break
		}
		for _, solution := range some {
			for i, x := range vars {
				env[x] = solution[i : i+1]
			}
			known := make(leaves, len(v))
			for i, e := range v {
				value, err := w.engine.Eval(e, env)
				if err != nil {
					w.err = err
					return nil
				}
				known[i] = constant(e.Type(), value[0])
			}
			if !slices.ContainsFunc(values, func(other leaves) bool { return !differ(known, other) }) {
				values, st = append(values, known), st.given(not(equal(v, known)))
			}
		}
		w.step()
	}
	return values
}

// stay runs a role on its keys and packet.
func (w *walk) stay(st state, role *tree.Role, value leaves) {
	// A copy that is back where it was, unchanged, can reach nothing new. That ends loops.
	here := visit{role, value}
	for _, v := range st.visits {
		if v.role == role && !differ(v.value, value) {
			st = st.given(not(equal(v.value, value)))
		}
	}
	if len(st.visits) > 0 && !st.reachable {
		if st.reachable = w.possible(st, and(), query.True); !st.reachable {
			return
		}
	}
	if len(st.visits) == maxHops {
		w.err = undecidedf("a packet can pass more than %d roles", maxHops)
	}
	st.visits = slices.Concat(st.visits, []visit{here})
	w.run(st, w.level.Bodies[role].Stmt, drop)
}

func drop(state) {}

func (w *walk) step() {
	if w.steps++; w.steps > maxSteps && w.err == nil {
		w.err = undecidedf("its paths have more than %d statements in all", maxSteps)
	}
}

// run calls next for each way in which a copy comes out of s.
func (w *walk) run(st state, s tree.Stmt, next func(state)) {
	if w.step(); w.err != nil || len(st.conds) > 0 && isFalse(st.conds[len(st.conds)-1]) {
		return
	}
	switch s := s.(type) {
	case nil:
		next(st)
	case *tree.Seq:
		w.runAll(st, s.Stmts, next)
	case *tree.Filter:
		next(st.given(w.value(st, s.Cond)))
	case *tree.If:
		cond := w.value(st, s.Cond)
		w.run(st.given(cond), s.Then, next)
		w.run(st.given(not(cond)), s.Else, next)
	case *tree.Let:
		st.scope = st.scope.with([]*tree.Var{s.Var}, w.kept(st, s.Value))
		next(st)
	case *tree.Assign:
		w.kept(st, s.Target) // a write to a slice repeats the old value
		st.scope = st.scope.assign(s.Target, w.kept(st, s.Value))
		next(st)
	case *tree.Havoc:
		st, v := w.choose(st, s, s.Target.Type().Leaves)
		st.scope = st.scope.assign(s.Target, v)
		next(st)
	case *tree.Assume:
		cond := w.value(st, s.Cond)
		if st.copied {
			w.require(st, s, cond)
		}
		next(st.given(cond))
	case *tree.Par:
		st.copied = true
		for _, branch := range s.Branches {
			w.run(st, branch, next)
		}
	case *tree.Fork:
		st, v := w.choose(st, s, tree.LeavesOf(s.Vars))
		st.scope, st.copied = st.scope.with(s.Vars, v), true
		w.run(st.given(w.value(st, s.Cond)), s.Body, drop)
	case *tree.Send:
		w.enter(st, s.To, w.kept(st, s.Keys...), st.scope[w.pkt])
	case *tree.SendAny:
		if st.copied {
			w.require(st, s, w.hasReceiver(st, s))
		}
		st, keys := w.choose(st, s, tree.LeavesOf(s.Keys))
		st = st.given(w.value(state{scope: scope{}.with(s.To.Keys, keys), conds: st.conds, choices: st.choices}, s.To.Range))
		st.scope = st.scope.with(s.Keys, keys)
		w.enter(st.given(w.value(st, s.Cond)), s.To, keys, st.scope[w.pkt])
	}
}

func (w *walk) runAll(st state, stmts []tree.Stmt, next func(state)) {
	if len(stmts) == 0 {
		next(st)
		return
	}
	w.run(st, stmts[0], func(st state) { w.runAll(st, stmts[1:], next) })
}

// require gives up unless cond always holds. A copy that fails it rules out
// the whole run, and a path knows nothing of the other copies.
func (w *walk) require(st state, s tree.Stmt, cond tree.Expr) {
	if w.possible(st, cond, query.Undefined) || w.possible(st, not(cond), query.True) {
		w.err = undecidedf("one of several copies can fail at %s, which would rule out the others", s.Span())
	}
}

func (w *walk) hasReceiver(st state, s *tree.SendAny) tree.Expr {
	instances, err := w.snapshot.Instances(w.ctx, s.To)
	if err != nil {
		w.err = err
	}
	var fits []tree.Expr
	for _, in := range instances {
		fits = append(fits, st.scope.with(s.Keys, constants(s.Keys, in.Keys)).expr(s.Cond))
	}
	return or(fits...)
}
