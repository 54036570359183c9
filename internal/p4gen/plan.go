package p4gen

import (
	"fmt"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/netkat"
	"coconet/internal/p4"
	"coconet/internal/p4frame"
	"coconet/internal/project"
	"coconet/internal/term"
	"coconet/internal/tree"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// plan is a program, with what its tables are for. It is immutable once made.
type plan struct {
	policy  *netkat.Switch
	program *p4.Program
	frames  *p4frame.Frames

	keys    *p4.Table    // nil if the switch has no keys and no facts
	facts   []*term.Term // the calls that its keys settle
	ports   *p4.Table
	entries map[*netkat.Entry]*p4.Action
	lookups []*lookup
	exits   []exit
	sites   []*site
	copies  *p4.Table // nil if nothing is copied
}

// exit is the table that numbers the ports of an output role.
type exit struct {
	*netkat.Output
	table *p4.Table
}

// site is a union or a fork.
type site struct {
	policy netkat.Policy
	group  int // if Ingress can stop there
	// Where Egress can meet it, this is 0 if the replica does not expect it, and else one more than the branch.
	choice p4.Ref
	rest   netkat.Policy // of its role, from the site on
}

// planner writes one program.
type planner struct {
	*plan
	*variables
	policies *netkat.Program
	binding  *wire.Binding
	tables   map[*tree.Func]project.Table
	places   netkat.Places
	err      error // the first

	next, outPort p4.Ref
	ingressNames  *p4.Scope
	factFields    map[*term.Term]p4.Ref
}

func newPlan(design *tree.Design, policies *netkat.Program, policy *netkat.Switch, binding *wire.Binding, tables map[*tree.Func]project.Table) (*plan, error) {
	p := &planner{
		plan:     &plan{policy: policy, program: &p4.Program{}, entries: map[*netkat.Entry]*p4.Action{}},
		policies: policies, binding: binding, tables: tables, places: netkat.Places{},
	}
	p.variables = newVariables(design, policies.Packet, policy)
	p.ingressNames, p.factFields = p.scope.Inner(), map[*term.Term]p4.Ref{}
	p.frames = p4frame.New(binding, p.packet, p.scope)
	p.next = p.field("next", placeWidth, "where the packet goes on; a role that leaves this as it is drops it")
	p.outPort = p.field("outPort", p4.PortWidth, "0 until a port is chosen")

	in := p.newPhase(false)
	ingress := p.ingress(in)
	out := p.newPhase(true)
	egress := p.egress(out)
	p.addKeys(ingress)

	program := p.program
	program.Comment = fmt.Sprintf("switch %s of %s, compiled by coconet for v1model.\nThe program depends on the design alone: a configuration is its entries.",
		policy.Decl.Role.Name, p.places.Of(policy.Decl.Span))
	program.Constants = append(slices.Clone(p.frames.Constants), program.Constants...)
	program.Types = slices.Concat(p.frames.Types, p.records, []*p4.Record{p.state, {Name: p4.MetadataType, Fields: []p4.Field{
		{Type: p.packet.Type, Name: "pkt"}, {Type: p.state.Name, Name: "v"}, {Type: p.frames.StateType(), Name: "frame"},
	}}})
	program.Parser, program.Emit = p.frames.Parser, p.frames.Emit
	program.Controls = slices.Concat([]*p4.Control{p.frames.Read}, in.controls(), []*p4.Control{ingress}, out.controls(), []*p4.Control{p.frames.Write, egress})
	program.Link()
	return p.plan, p.err
}

func (p *planner) fail(err error) {
	if p.err == nil {
		p.err = err
	}
}

func (p *planner) here(at diag.Span) p4.Stmt { return p4.Comment{Text: p.places.Of(at), Beside: true} }

func inMeta(r p4.Ref) p4.Ref { return p4.Ref{Path: "meta." + r.Path, Width: r.Width} }

func equals(x p4.Expr, n int) p4.Expr { return p4.Binary{Op: "==", X: x, Y: p4.Number(n, x.Bits())} }

var (
	topParams = []p4.Field{{Type: p4.HeadersType, Name: "hdr"}, {Type: p4.MetadataType, Name: "meta"}, {Type: p4.StandardType, Name: "std"}}
	frameArgs = []string{"hdr", "meta.pkt", "meta.frame", "std"}
)

// parameter adds to an action a parameter that it writes to a field.
func parameter(a *p4.Action, names *p4.Scope, wish string, to p4.Ref) {
	param := p4.Field{Name: names.Name(wish), Width: max(to.Width, 1)}
	var value p4.Expr = p4.Ref{Path: param.Name, Width: param.Width}
	if to.Width == 0 {
		value = equals(value, 1)
	}
	a.Params, a.Body = append(a.Params, param), append(a.Body, p4.Assign{To: to, Value: value})
}

// setter is an action of Ingress or Egress that gives variables their values.
func (p *planner) setter(c *p4.Control, names *p4.Scope, wish string, vars ...*term.Term) (*p4.Action, *p4.Scope) {
	a, own := &p4.Action{Name: names.Name(wish)}, names.Inner()
	for _, v := range vars {
		parameter(a, own, shortName(v), inMeta(p.ref(v)))
	}
	c.Actions = append(c.Actions, a)
	return a, own
}

func entryVars(e *netkat.Entry) (vars []*term.Term) {
	if e.Port != nil {
		vars = append(vars, e.Port)
	}
	return append(vars, e.HostKeys...)
}

func (p *planner) ingress(ph *phase) *p4.Control {
	c, names := &p4.Control{Name: p4.Ingress, Params: topParams}, p.ingressNames
	c.Apply = []p4.Stmt{p4.Call{Control: p.frames.Read, Args: frameArgs}}
	if len(p.policy.Entries) > 0 {
		p.ports = &p4.Table{
			Name: names.Name("ports"), Comment: "What each port is, and which host is plugged into it. Any other port drops all that arrives.",
			Keys: []p4.Key{{Name: "port", Expr: p.frames.Arrival, Kind: p4.Exact}}, Size: p4.MaxPort,
		}
		c.Tables, c.Apply = append(c.Tables, p.ports), append(c.Apply, p4.Apply{Table: p.ports})
	}
	for _, e := range p.policy.Entries {
		role, from := p.policy.Decl.Ports[e.Pair].In, [...]string{netkat.FromSwitch: "switch", netkat.FromOutside: "outside"}[e.Source]
		if e.Source == netkat.FromHost {
			from = e.Host.Name
		}
		a, _ := p.setter(c, names, role.Name+"_from_"+from, entryVars(e)...)
		a.Body = append(a.Body, p4.Assign{To: inMeta(p.next), Value: ph.entry(e, role).place})
		p.entries[e], p.ports.Actions = a, append(p.ports.Actions, a)
	}
	c.Apply = append(c.Apply, ph.run()...)
	var send p4.Stmt = p4.If{Cond: equals(inMeta(p.outPort), 0), Then: []p4.Stmt{p4.Drop{}}, Else: []p4.Stmt{p4.Assign{To: p4.EgressSpec, Value: inMeta(p.outPort)}}}
	if len(p.sites) > 0 {
		group := inMeta(p.group())
		send = p4.If{Cond: p4.Negate(equals(group, 0)), Then: []p4.Stmt{p4.Assign{To: p4.MulticastGroup, Value: group}}, Else: []p4.Stmt{send}}
	}
	c.Apply = append(c.Apply, send)
	return c
}

// fact is the field for a call that the switch's keys settle.
func (p *planner) fact(call *term.Term) p4.Ref {
	if _, known := p.factFields[call]; !known {
		p.factFields[call], p.facts = p.field(call.Sym.Name, call.Width, call.String()), append(p.facts, call)
	}
	return p.factFields[call]
}

// addKeys comes last, when all the facts are known, and its table is applied first.
func (p *planner) addKeys(c *p4.Control) {
	if len(p.policy.Keys)+len(p.facts) == 0 {
		return
	}
	a, names := p.setter(c, p.ingressNames, "set_keys", p.policy.Keys...)
	for _, call := range p.facts {
		parameter(a, names, call.Sym.Name, inMeta(p.fact(call)))
	}
	p.keys = &p4.Table{Name: p.ingressNames.Name("keys"), Comment: "Which switch this is, and what the functions say of it.", Actions: []*p4.Action{a}, Default: a}
	c.Tables, c.Apply = slices.Insert(c.Tables, 0, p.keys), slices.Insert(c.Apply, 1, p4.Stmt(p4.Apply{Table: p.keys}))
}

func (p *planner) group() p4.Ref {
	return p.once("group", p4.MulticastGroup.Width, "of the fork or union at which Ingress stopped")
}

func (p *planner) choicesLeft() p4.Ref {
	return p.once("choicesLeft", placeWidth, "the later forks and unions that a replica has yet to pass")
}

func (p *planner) siteOf(policy netkat.Policy) *site {
	i := slices.IndexFunc(p.sites, func(s *site) bool { return s.policy == policy })
	if i < 0 {
		i, p.sites = len(p.sites), append(p.sites, &site{policy: policy})
	}
	return p.sites[i]
}

func (s *site) vars() []*term.Term {
	if fork, ok := s.policy.(*netkat.Fork); ok {
		return fork.Vars
	}
	return nil
}

func (p *planner) egress(ph *phase) *p4.Control {
	c, names := &p4.Control{Name: p4.Egress, Params: topParams}, p.scope.Inner()
	if len(p.sites) > 0 {
		var resume []p4.Stmt
		for _, s := range slices.Clone(p.sites) {
			resume = append(resume, p4.If{Cond: equals(inMeta(p.group()), s.group), Then: []p4.Stmt{p4.Assign{To: inMeta(p.next), Value: ph.resume(s).place}}})
		}
		roles := ph.run()

		a, own := p.setter(c, names, "set_choices")
		for _, s := range p.sites {
			if s.choice.Width > 0 {
				parameter(a, own, s.choice.Path[len("v."):], inMeta(s.choice))
			}
			for _, v := range s.vars() {
				parameter(a, own, shortName(v), inMeta(p.ref(v)))
			}
		}
		astray := p4.Expr(p4.Binary{Op: "!=", X: inMeta(p.outPort), Y: p4.EgressPort})
		if ph.chooses {
			parameter(a, own, "choicesLeft", inMeta(p.choicesLeft()))
			astray = p4.Binary{Op: "||", X: astray, Y: p4.Negate(equals(inMeta(p.choicesLeft()), 0))}
		}
		const mostReplicas = 4096
		p.copies = &p4.Table{
			Name: names.Name("replicas"), Comment: "The values of the forks, and the branches of the unions, that each replica stands for.",
			Keys: []p4.Key{{Name: "replica", Expr: p4.ReplicaID, Kind: p4.Exact}}, Actions: []*p4.Action{a}, Size: mostReplicas,
		}
		c.Tables = append(c.Tables, p.copies)
		code := slices.Concat([]p4.Stmt{p4.Apply{Table: p.copies}}, resume, roles,
			[]p4.Stmt{p4.Comment{Text: "this packet makes no such copy", Beside: true}, p4.If{Cond: astray, Then: []p4.Stmt{p4.Drop{}, p4.Exit{}}}})
		c.Apply = []p4.Stmt{p4.If{Cond: p4.Negate(equals(inMeta(p.group()), 0)), Then: code}}
	}
	c.Apply = append(c.Apply, p4.Call{Control: p.frames.Write, Args: frameArgs})
	return c
}

// choiceArgs is the arguments of the one action of the table of replicas.
func (p *plan) choiceArgs(branches map[netkat.Policy]int, values map[netkat.Policy]tree.Value) (args []word.Word) {
	for _, s := range p.sites {
		if s.choice.Width > 0 {
			args = append(args, word.Of(uint64(branches[s.policy])))
		}
		own := make([]word.Word, len(s.vars()))
		copy(own, values[s.policy])
		args = append(args, own...)
	}
	if len(args) < len(p.copies.Actions[0].Params) {
		args = append(args, word.Of(uint64(len(branches)-1)))
	}
	return args
}
