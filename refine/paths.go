package refine

import (
	"fmt"
	"maps"
	"math/bits"
	"slices"

	"coconet/internal/ground"
	"coconet/internal/symbolic"
	"coconet/internal/term"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// state is a packet on its way to a role, merged over all the ways it can get there.
type state struct {
	cond    *term.Term
	keys    symbolic.Value
	carried symbolic.Value // the packet, and then any marks that a property puts on it
}

// exit is a send to a role that is not followed.
type exit struct {
	state
	stmt tree.Stmt
	to   *tree.Role
}

// point is a fork, a `|`, a havoc or a ?send.
type point struct {
	stmt    tree.Stmt
	reached *term.Term
	value   symbolic.Value // the branch or the choice
	context symbolic.Value // of a choice: what tells the copy that makes it from the others
}

// paths describes one copy of a packet, from the first role on. A fork is a free
// choice of one branch, so each value of the fork variables gives one copy.
type paths struct {
	*theory
	bodies map[*tree.Role]*tree.Body
	follow func(*tree.Role) bool
	watch  func(p *paths, e exit) state // sees every send, and may mark or stop the packet

	// A choice of the lower level is an arbitrary function of the copy that makes it.
	// One of the upper level is a variable, which the comparison quantifies.
	upper bool

	pending map[*tree.Role]state
	exits   []exit
	faults  []*term.Term
	stuck   []*term.Term // an assume fails
	points  []point
	forks   symbolic.Value  // the fork variables
	copy    symbolic.Value  // the same, but zero where this copy does not pass the fork
	lingers symbolic.Value  // the copy is still in a cycle, for each round so far
	given   []*ground.Axiom // what induction has shown of the cycles so far

	reached map[tree.Stmt]*term.Term // if set, it is told when each statement runs; for one role, run once
}

func (p *paths) clone() *paths {
	q := *p
	q.pending = maps.Clone(p.pending)
	q.exits, q.faults, q.stuck = slices.Clip(p.exits), slices.Clip(p.faults), slices.Clip(p.stuck)
	q.points, q.forks, q.copy, q.given = slices.Clip(p.points), slices.Clip(p.forks), slices.Clip(p.copy), slices.Clip(p.given)
	q.lingers = slices.Clip(p.lingers)
	return &q
}

// advance takes the packets that wait in c once through its roles. Those that come back to a cut wait again.
func (p *paths) advance(c component) {
	waiting := p.take(c.cuts)
	for _, role := range c.roles {
		s, ok := waiting[role]
		if !slices.Contains(c.cuts, role) {
			s, ok = p.take([]*tree.Role{role})[role]
		}
		if ok {
			p.run(role, s)
		}
	}
	p.lingers = append(p.lingers, p.underWay(p.waiting(c.cuts)))
}

// take removes the packets that wait at some roles.
func (p *paths) take(roles []*tree.Role) map[*tree.Role]state {
	taken := p.waiting(roles)
	for role := range taken {
		delete(p.pending, role)
	}
	return taken
}

func (p *paths) waiting(roles []*tree.Role) map[*tree.Role]state {
	states := map[*tree.Role]state{}
	for _, role := range roles {
		if s, ok := p.pending[role]; ok {
			states[role] = s
		}
	}
	return states
}

// underWay is the condition that the copy is in one of the states.
func (p *paths) underWay(states map[*tree.Role]state) *term.Term {
	var conds []*term.Term
	for _, s := range states {
		conds = append(conds, s.cond) // Or sorts them
	}
	return p.M.Or(conds...)
}

func (p *paths) merge(a, b state) state {
	if a.cond == nil {
		return b
	}
	return state{p.M.Or(a.cond, b.cond), p.Ite(b.cond, b.keys, a.keys), p.Ite(b.cond, b.carried, a.carried)}
}

// arbitrary is a value about which nothing is known, except that each copy has just one.
func (p *paths) arbitrary(name string, width int) *term.Term {
	if p.upper || len(p.copy) == 0 {
		return p.M.NewVar(name, width)
	}
	f := &term.Symbol{Name: name, Width: width}
	for _, t := range p.copy {
		f.Params = append(f.Params, t.Width)
	}
	return p.M.App(f, p.copy...)
}

// flow is a copy within a role. Its cond is False once it has been sent or dropped.
type flow struct {
	cond  *term.Term
	env   symbolic.Env
	marks symbolic.Value
}

func (p *paths) run(role *tree.Role, s state) {
	p.exec(p.bodies[role].Stmt, flow{s.cond, p.env(role, s), s.carried[len(p.design.Pkt.Type.Leaves):]})
}

func (p *paths) exec(stmt tree.Stmt, f flow) flow {
	m := p.M
	if stmt == nil || f.cond == m.False {
		return f
	}
	if p.reached != nil {
		p.reached[stmt] = f.cond
	}
	switch s := stmt.(type) {
	case *tree.Seq:
		for _, part := range s.Stmts {
			f = p.exec(part, f)
		}
	case *tree.If:
		c := p.eval(&f, s.Cond)[0]
		return p.branch(f, []*term.Term{c, m.Not(c)}, []tree.Stmt{s.Then, s.Else})
	case *tree.Par:
		return p.parallel(s, f)
	case *tree.Filter:
		c := p.eval(&f, s.Cond)[0]
		f.cond = m.And(f.cond, c)
	case *tree.Let:
		f.env = f.env.With([]*tree.Var{s.Var}, p.eval(&f, s.Value))
	case *tree.Assign:
		f.env = p.Assign(f.env, s.Target, p.eval(&f, s.Value))
	case *tree.Havoc:
		f.env = p.Assign(f.env, s.Target, p.choose(s, f, s.Target.Type().Leaves))
	case *tree.Assume:
		p.assume(&f, p.eval(&f, s.Cond)[0])
	case *tree.Send:
		keys := p.eval(&f, s.Keys...)
		return p.send(s, f, keys)
	case *tree.SendAny:
		keys := p.choose(s, f, tree.LeavesOf(s.Keys))
		f.env = f.env.With(s.Keys, keys)
		p.assume(&f, p.exists(s.To, keys))
		p.assume(&f, p.eval(&f, s.Cond)[0])
		return p.send(s, f, keys)
	case *tree.Fork:
		vars := p.Fresh(s.Vars...)
		p.fork(s, f, vars)
		f.env = f.env.With(s.Vars, vars)
		c := p.eval(&f, s.Cond)[0]
		p.exec(s.Body, flow{m.And(f.cond, c), f.env, f.marks})
		f.cond = m.False
	default:
		panic(fmt.Sprintf("refine: no rule for %T", s))
	}
	return f
}

// eval also ends the copy, with a fault, where the value is undefined.
func (p *paths) eval(f *flow, exprs ...tree.Expr) symbolic.Value {
	v, defined := p.Exprs(exprs, f.env)
	f.cond = p.require(f.cond, defined)
	return v
}

func (p *paths) require(cond, fine *term.Term) *term.Term {
	if fault := p.M.And(cond, p.M.Not(fine)); fault != p.M.False {
		p.faults = append(p.faults, fault)
	}
	return p.M.And(cond, fine)
}

func (p *paths) assume(f *flow, c *term.Term) {
	p.stuck = append(p.stuck, p.M.And(f.cond, p.M.Not(c)))
	f.cond = p.M.And(f.cond, c)
}

// branch runs each statement under its condition, and merges what comes out. The conditions exclude each other.
func (p *paths) branch(f flow, conds []*term.Term, stmts []tree.Stmt) flow {
	m := p.M
	merged := flow{m.False, f.env, f.marks}
	var passing []*term.Term
	for i, stmt := range stmts {
		in := m.And(f.cond, conds[i])
		out := p.exec(stmt, flow{in, f.env, f.marks})
		if out.cond == m.False {
			continue
		}
		if len(passing) == 0 {
			merged.env = out.env
		} else {
			env := symbolic.Env{}
			for _, v := range declared(f.env) {
				env[v] = p.Ite(conds[i], out.env[v], merged.env[v])
			}
			merged.env = env
		}
		if out.cond == in {
			out.cond = conds[i]
		}
		passing = append(passing, out.cond)
	}
	merged.cond = m.And(f.cond, m.Or(passing...))
	return merged
}

// declared lists env's variables in a fixed order, so that the same design gives the same queries.
func declared(env symbolic.Env) []*tree.Var {
	return slices.SortedFunc(maps.Keys(env), func(a, b *tree.Var) int {
		return slices.Compare([]string{a.Name, a.Span.String()}, []string{b.Name, b.Span.String()})
	})
}

func (p *paths) parallel(s *tree.Par, f flow) flow {
	which := p.M.NewVar("branch", bits.Len(uint(len(s.Branches)-1)|1))
	p.fork(s, f, symbolic.Value{which})
	conds := make([]*term.Term, len(s.Branches))
	for i := range conds {
		conds[i] = p.M.Eq(which, p.M.Const(word.Of(uint64(i)), which.Width))
	}
	return p.branch(f, conds, s.Branches)
}

func (p *paths) fork(s tree.Stmt, f flow, vars symbolic.Value) {
	p.points, p.forks = append(p.points, point{stmt: s, reached: f.cond, value: vars}), append(p.forks, vars...)
	for _, v := range vars {
		p.copy = append(p.copy, p.M.Ite(f.cond, v, p.M.Const(word.Word{}, v.Width)))
	}
}

func (p *paths) choose(s tree.Stmt, f flow, leaves []tree.Leaf) symbolic.Value {
	value := make(symbolic.Value, len(leaves))
	for i, l := range leaves {
		value[i] = p.arbitrary("choice"+l.Path, l.Type.Width)
	}
	p.points = append(p.points, point{s, f.cond, value, slices.Clip(p.copy)})
	return value
}

func (p *paths) send(stmt tree.Stmt, f flow, keys symbolic.Value) flow {
	e := exit{state{f.cond, keys, slices.Concat(f.env[p.design.Pkt], f.marks)}, stmt, tree.Receiver(stmt)}
	followed := p.follow(e.to)
	if followed {
		e.cond = p.require(e.cond, p.admits(e.to, e.state))
	}
	if p.watch != nil {
		e.state = p.watch(p, e)
	}
	switch {
	case e.cond == p.M.False:
	case followed:
		p.pending[e.to] = p.merge(p.pending[e.to], e.state)
	case p.watch == nil:
		p.exits = append(p.exits, e)
	}
	f.cond = p.M.False
	return f
}

// emits is the condition that the copy leaves by an exit.
func (p *paths) emits() *term.Term {
	conds := make([]*term.Term, len(p.exits))
	for i, e := range p.exits {
		conds[i] = e.cond
	}
	return p.M.Or(conds...)
}

// outputs merges the exits to each role.
func (p *paths) outputs() []exit {
	var merged []exit
	for _, e := range p.exits {
		if i := slices.IndexFunc(merged, func(o exit) bool { return o.to == e.to }); i >= 0 {
			merged[i].state = p.merge(merged[i].state, e.state)
		} else {
			merged = append(merged, e)
		}
	}
	return merged
}

// same is the condition that a and b both happen, and put the same packet in the same place.
func (p *paths) same(a, b exit) *term.Term {
	if a.to != b.to {
		return p.M.False
	}
	return p.M.And(a.cond, b.cond, p.M.AllEq(a.keys, b.keys), p.M.AllEq(a.carried, b.carried))
}

// another returns a renaming that turns a term about this copy into one about any other.
func (p *paths) another() func(*term.Term) *term.Term {
	return p.M.Substitute(p.forks, p.twins(p.forks))
}

func (p *paths) twins(vars symbolic.Value) symbolic.Value {
	return mapped(vars, func(v *term.Term) *term.Term { return p.M.NewVar(v.Sym.Name, v.Width) })
}

func mapped(v symbolic.Value, f func(*term.Term) *term.Term) symbolic.Value {
	out := make(symbolic.Value, len(v))
	for i, t := range v {
		out[i] = f(t)
	}
	return out
}

func (s state) mapped(f func(*term.Term) *term.Term) state {
	return state{f(s.cond), mapped(s.keys, f), mapped(s.carried, f)}
}

func mappedExits(exits []exit, f func(*term.Term) *term.Term) []exit {
	out := slices.Clone(exits)
	for i, e := range out {
		out[i].state = e.mapped(f)
	}
	return out
}

// everyCopy is the axiom that c holds of every copy.
func (p *paths) everyCopy(c *term.Term) *ground.Axiom {
	return &ground.Axiom{Vars: slices.Clip(p.forks), Body: c}
}
