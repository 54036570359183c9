package explore

import (
	"slices"

	"coconet/internal/app"
	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// sort is a group of places between which values pass unchanged: a field of
// packets, say, with the columns of the relations that store it.
type sort struct {
	merged  *sort
	width   int
	tests   []set     // all that is ever asked of one value alone
	paired  bool      // values are stored or compared with one another, so two that pass the same tests can be told apart
	ordered bool      // by more than equality
	opaque  bool      // values are computed, or go into arithmetic that no test describes
	why     diag.Span // it is opaque
}

func (s *sort) root() *sort {
	for s.merged != nil {
		s = s.merged
	}
	return s
}

func (s *sort) merge(t *sort) {
	if s, t = s.root(), t.root(); s == t {
		return
	}
	t.merged, s.tests = s, append(s.tests, t.tests...)
	s.paired, s.ordered = s.paired || t.paired, s.ordered || t.ordered
	if t.opaque {
		s.obscure(t.why)
	}
}

func (s *sort) test(x set) {
	if s = s.root(); x > every && !slices.Contains(s.tests, x) {
		s.tests = append(s.tests, x)
	}
}

func (s *sort) obscure(at diag.Span) {
	if s = s.root(); !s.opaque {
		s.opaque, s.why = true, at
	}
}

// source is one unknown value of a sort.
type source struct{ sort *sort }

// term is a scalar as a function of one unknown value, or of none.
type term struct {
	from *source
	bits vector
}

type terms map[*tree.Var][]term

// uses finds out what a program and its checks do with each sort of value.
type uses struct {
	*sets
	program     *app.Program
	definitions tree.Definitions

	switches, ports, hosts, priorities, barriers *sort

	fields   []*sort                // of Packet
	columns  map[*tree.Func][]*sort // of state: the leaves of the parameters, then of the result
	bound    map[*tree.Var][]*sort  // of each variable that a check binds
	order    []*tree.Var            // the keys of bound
	byCheck  [][]*tree.Var          // the same, check by check
	assigned map[*tree.Var]bool
	inCheck  bool
}

func findUses(p *app.Program, n *network, checks []*check) *uses {
	u := &uses{
		sets: newSets(), program: p, definitions: n.definitions,
		switches: &sort{width: app.Switch.Width}, ports: &sort{width: app.Port.Width}, hosts: &sort{width: p.Host.Bits()},
		priorities: &sort{width: app.Priority.Width}, barriers: &sort{width: app.Barrier.Width},
		fields: newSorts(p.Packet), columns: map[*tree.Func][]*sort{}, bound: map[*tree.Var][]*sort{}, assigned: map[*tree.Var]bool{},
	}
	u.hosts.merge(u.fields[p.Src])
	u.hosts.merge(u.fields[p.Dst])
	for s, values := range n.constants(u) {
		for _, w := range values {
			s.test(u.only(w, s.width))
		}
	}
	u.body(p.Init, terms{})
	for _, h := range p.Handlers {
		env := terms{}
		for _, v := range h.Params {
			env[v] = u.unknowns(u.given(v.Type))
		}
		u.body(h.Body, env)
	}
	u.inCheck = true
	for _, c := range checks {
		u.byCheck = append(u.byCheck, nil)
		u.condition(c.cond, u.bind(c.vars, nil, false, terms{}))
	}
	return u
}

func newSorts(t *tree.Type) []*sort {
	sorts := make([]*sort, len(t.Leaves))
	for i, leaf := range t.Leaves {
		sorts[i] = &sort{width: leaf.Type.Bits()}
	}
	return sorts
}

// given is the sorts of a type that the network gives values to, and new ones for any other.
func (u *uses) given(t *tree.Type) []*sort {
	if t.Equal(u.program.Packet) {
		return u.fields
	}
	sorts := newSorts(t)
	for i, leaf := range t.Leaves {
		if s := u.named(leaf.Type); s != nil {
			sorts[i] = s
		}
	}
	return sorts
}

func (u *uses) named(t *tree.Type) *sort {
	s := map[string]*sort{"Switch": u.switches, "Port": u.ports, "Host": u.hosts, "Priority": u.priorities, "Barrier": u.barriers}[t.Name]
	if s == nil || s.width != t.Bits() {
		return nil
	}
	return s
}

func (u *uses) columnsOf(f *tree.Func) []*sort {
	if u.columns[f] == nil {
		var sorts []*sort
		for _, v := range f.Params {
			sorts = append(sorts, newSorts(v.Type)...)
		}
		for _, s := range newSorts(f.Result) {
			s.test(u.only(word.Word{}, s.width)) // as every entry starts
			sorts = append(sorts, s)
		}
		u.columns[f] = sorts
	}
	return u.columns[f]
}

func (u *uses) unknown(s *sort) term { return term{&source{s}, u.identity(s.width)} }

func (u *uses) unknowns(sorts []*sort) []term {
	list := make([]term, len(sorts))
	for i, s := range sorts {
		list[i] = u.unknown(s)
	}
	return list
}

// computed is a value of which nothing is known.
func (u *uses) computed(width int, at diag.Span) term {
	return u.unknown(&sort{width: width, opaque: true, why: at})
}

func (u *uses) unchanged(t term) bool {
	return t.from != nil && slices.Equal(t.bits, u.identity(t.from.sort.width))
}

// consume notes that the whole value of t matters.
func (u *uses) consume(t term, at diag.Span) {
	switch {
	case t.from == nil:
	case t.bits.varying() > app.MaxUnguardedBits:
		t.from.sort.obscure(at)
	default:
		for _, bit := range t.bits {
			t.from.sort.test(bit)
		}
	}
}

// flow notes that t may end up in a place of sort s.
func (u *uses) flow(t term, s *sort, at diag.Span) {
	switch {
	case t.from == nil:
		s.test(u.only(t.bits.value(), s.width))
	case u.unchanged(t):
		s.merge(t.from.sort)
	default:
		u.consume(t, at)
		s.obscure(at)
	}
}

// pass lets the value of e, if there is one, flow into sorts. Kept says that it outlives the event.
func (u *uses) pass(e tree.Expr, env terms, kept bool, sorts ...*sort) {
	if e == nil {
		return
	}
	for i, t := range u.expr(e, env) {
		u.flow(t, sorts[i], e.Span())
		if kept && t.from != nil {
			sorts[i].root().paired = true
		}
	}
}

// arguments passes args to the columns of f, and returns those of its result.
func (u *uses) arguments(f *tree.Func, args []tree.Expr, env terms, kept bool) []*sort {
	sorts := u.columnsOf(f)
	for i, arg := range args {
		u.pass(arg, env, kept, sorts...)
		sorts = sorts[len(f.Params[i].Type.Leaves):]
	}
	return sorts
}

func (u *uses) condition(e tree.Expr, env terms) { u.consume(u.expr(e, env)[0], e.Span()) }

// bind adds the variables of a quantifier, a loop or a choice to env.
func (u *uses) bind(vars []*tree.Var, cond tree.Expr, want bool, env terms) terms {
	for _, v := range vars {
		if !u.inCheck {
			sorts := newSorts(v.Type)
			if guard, _ := u.program.Guard(v, cond, want); guard == nil {
				for _, s := range sorts {
					s.obscure(v.Span)
				}
			}
			env[v] = u.unknowns(sorts)
			continue
		}
		if u.bound[v] == nil {
			u.bound[v], u.order = u.given(v.Type), append(u.order, v)
		}
		if last := &u.byCheck[len(u.byCheck)-1]; !slices.Contains(*last, v) {
			*last = append(*last, v)
		}
		env[v] = u.unknowns(u.bound[v])
	}
	return env
}

// variablesOf is the most values of sort s that one check binds, packets aside.
func (u *uses) variablesOf(s *sort) (most int) {
	for _, vars := range u.byCheck {
		n := 0
		for _, v := range vars {
			for _, t := range u.bound[v] {
				if t.root() == s.root() && !v.Type.Equal(u.program.Packet) {
					n++
				}
			}
		}
		most = max(most, n)
	}
	return most
}

func (u *uses) body(body tree.Stmt, env terms) {
	app.WalkStmt(body, func(s tree.Stmt) {
		if a, ok := s.(*tree.Assign); ok {
			tree.WalkExpr(a.Target, func(e tree.Expr) {
				if ref, ok := e.(*tree.Ref); ok {
					u.assigned[ref.Var] = true
				}
			})
		}
	})
	app.WalkStmt(body, func(s tree.Stmt) { u.statement(s, env) })
}

// renew forgets the values of all that can be assigned, so that no copy made earlier is taken for the same unknown.
func (u *uses) renew(env terms) {
	for v, old := range env {
		if u.assigned[v] {
			env[v] = make([]term, len(old))
			for i, t := range old {
				env[v][i] = u.unknown(t.from.sort)
			}
		}
	}
}

func (u *uses) statement(s tree.Stmt, env terms) {
	u.renew(env)
	switch s := s.(type) {
	case *tree.If:
		u.condition(s.Cond, env)
	case *app.While:
		u.condition(s.Cond, env)
	case *app.Check:
		if !s.Ghost {
			u.condition(s.Cond, env)
		}
	case *app.Choose:
		u.condition(s.Cond, u.bind(s.Vars, s.Cond, true, env))
	case *app.For:
		u.condition(s.Cond, u.bind(s.Vars, s.Cond, true, env))
	case *tree.Let:
		if !u.assigned[s.Var] {
			env[s.Var] = u.expr(s.Value, env)
			return
		}
		sorts := newSorts(s.Var.Type)
		u.pass(s.Value, env, false, sorts...)
		env[s.Var] = u.unknowns(sorts)
	case *tree.Assign:
		values := u.expr(s.Value, env)
		for i, target := range u.expr(s.Target, env) {
			if u.unchanged(target) {
				u.flow(values[i], target.from.sort, s.At)
			} else if u.consume(values[i], s.At); target.from != nil {
				target.from.sort.obscure(s.At)
			}
		}
	case *app.Write:
		u.pass(s.Value, env, true, u.arguments(s.State.Func, s.Args, env, true)...)
	case *app.Forward:
		u.pass(s.Switch, env, false, u.switches)
		u.pass(s.Packet, env, false, u.fields...)
		u.pass(s.In, env, false, u.ports)
		u.pass(s.Out, env, false, u.ports)
	case *app.Install:
		u.rule(s.Switch, s.Priority, s.Match, env)
		u.pass(s.Out, env, false, u.ports)
	case *app.Uninstall:
		u.rule(s.Switch, s.Priority, s.Match, env)
	case *app.SendBarrier:
		u.pass(s.Switch, env, false, u.switches)
		u.pass(s.ID, env, true, u.barriers)
	}
}

func (u *uses) rule(at, priority tree.Expr, match app.Match, env terms) {
	u.pass(at, env, false, u.switches)
	u.pass(priority, env, true, u.priorities)
	u.pass(match.In, env, true, u.ports)
	for i, e := range match.Fields {
		u.pass(e, env, true, u.fields[i])
	}
}
