package refine

import (
	"slices"

	"coconet/internal/ground"
	"coconet/internal/interp"
	"coconet/internal/symbolic"
	"coconet/internal/term"
	"coconet/internal/tree"
)

// claim is a property as terms. The exits of its paths are the arrivals that the
// property is about. One mark on the packet says that it has passed Via.
type claim struct {
	*tree.Property
	vars    symbolic.Value
	to, via symbolic.Value // keys, and nil for any instance
}

// newClaim also returns any packet that the property covers, at its sender.
func (t *theory) newClaim(p *tree.Property) (*claim, state) {
	m, c, entry := t.M, &claim{Property: p, vars: t.Fresh(p.Vars...)}, t.anyPacket(p.From.Role)
	env := symbolic.Env{t.design.Pkt: entry.carried}.With(p.Vars, c.vars)
	covered := []*term.Term{t.Holds(p.When, env)}
	keys := func(place tree.Place) symbolic.Value {
		v, defined := t.Exprs(place.Keys, env)
		covered = append(covered, defined)
		return v
	}
	if from := keys(p.From); from != nil {
		entry.keys = from
	}
	c.to, c.via = keys(p.To), keys(p.Via)
	entry.cond = m.And(append(covered, t.admits(p.From.Role, entry))...)
	entry.carried = append(slices.Clip(entry.carried), isAt(m, p.From.Role, entry.keys, p.Via.Role, c.via))
	return c, entry
}

func isAt(m *term.Manager, role *tree.Role, keys symbolic.Value, want *tree.Role, wantKeys symbolic.Value) *term.Term {
	if role != want {
		return m.False
	}
	return m.AllEq(wantKeys, keys)
}

func (c *claim) watch(p *paths, e exit) state {
	m, mark := p.M, len(e.carried)-1
	passed := m.Or(e.carried[mark], isAt(m, e.to, e.keys, c.Via.Role, c.via))
	arrives := m.And(isAt(m, e.to, e.keys, c.To.Role, c.to), p.exists(e.to, e.keys), m.Not(passed))
	if arrival := m.And(e.cond, arrives); arrival != m.False {
		p.exits = append(p.exits, exit{state{arrival, e.keys, e.carried}, e.stmt, e.to})
	}
	return state{m.And(e.cond, m.Not(arrives)), e.keys, append(e.carried[:mark:mark], passed)}
}

// breach is the goal that the property fails on a run of which whole holds.
func (c *claim) breach(p *paths, entered *term.Term, whole []*ground.Axiom) ground.Goal {
	if c.Claim == tree.Reaches {
		return ground.Goal{Name: "a packet that does not arrive", Fact: entered, Axioms: append(slices.Clip(whole), p.everyCopy(p.M.Not(p.emits())))}
	}
	return ground.Goal{Name: "a packet that arrives", Fact: p.emits(), Axioms: whole}
}

// judge is the interpreter's word on a property. It reports whether the property
// covers the run and fails on it, and gives the copy that arrives if one does.
func judge(machine *interp.Machine, design *tree.Design, p *tree.Property, vars tree.Value, run *interp.Trace) (fails bool, arrived *interp.Copy, err error) {
	env := interp.Bind(p.Vars, vars)
	env[design.Pkt] = run.Root.Packet
	at := func(in tree.Instance, place tree.Place) bool {
		var keys tree.Value
		for _, e := range place.Keys {
			var v tree.Value
			if v, err = machine.Eval(e, env); err != nil {
				return false
			}
			keys = append(keys, v...)
		}
		return in.Role != nil && in.Role == place.Role && (keys == nil || slices.Equal(keys, in.Keys))
	}
	when, err := machine.Eval(p.When, env)
	if err != nil || when[0].IsZero() || !at(run.Root.Instance, p.From) {
		return false, nil, err
	}
	var visit func(hop *interp.Hop)
	visit = func(hop *interp.Hop) {
		for _, c := range hop.Copies {
			if arrived != nil || at(c.To, p.Via) {
				continue
			}
			if at(c.To, p.To) {
				if exists, _ := machine.Exists(c.To); exists {
					arrived = c
				}
			}
			if c.Next != nil {
				visit(c.Next)
			}
		}
	}
	if !at(run.Root.Instance, p.Via) {
		visit(run.Root)
	}
	return (arrived == nil) == (p.Claim == tree.Reaches), arrived, err
}
