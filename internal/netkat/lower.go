package netkat

import (
	"fmt"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/symbolic"
	"coconet/internal/term"
	"coconet/internal/tree"
)

// Lower makes the policies of a design's last level.
func Lower(design *tree.Design) (*Program, error) { return lower(design, lookupsOf(design), nil) }

// LowerCounting is Lower with a Count for each query. One whose role no switch runs is an error.
func LowerCounting(design *tree.Design) (*Program, error) {
	return lower(design, lookupsOf(design), design.Queries)
}

// LowerKeeping is Lower, where keep says which of the design's own functions stay calls.
func LowerKeeping(design *tree.Design, keep func(*tree.Func) bool) (*Program, error) {
	return lower(design, keep, nil)
}

func lookupsOf(design *tree.Design) func(*tree.Func) bool {
	return func(f *tree.Func) bool { return isLookup(design.Last().Definitions[f]) }
}

func lower(design *tree.Design, keep func(*tree.Func) bool, queries []*tree.Query) (*Program, error) {
	level := design.Last()
	t := symbolic.New(term.NewManager(), level.Definitions)
	t.Keep = keep
	l := &lowering{design: design, level: level, t: t, m: t.M, holders: map[*tree.Role]holder{}, queries: queries, counted: map[*tree.Query]bool{}}
	l.packet = t.Fresh(design.Pkt)
	for _, node := range level.Nodes {
		for i, port := range node.Ports {
			l.holders[port.In], l.holders[port.Out] = holder{node, i, false}, holder{node, i, true}
		}
	}
	p := &Program{Packet: l.packet, translator: t}
	for _, node := range level.Nodes {
		if node.Switch {
			p.Switches = append(p.Switches, l.lowerSwitch(node))
		}
	}
	if len(p.Switches) == 0 {
		return nil, diag.Errorf(level.Span, "no-switches", "the design declares no switch, so there is nothing to compile").
			Notef("help", "in the last level, name each switch's ports: switch Name[keys]((InRole, OutRole))")
	}
	for _, q := range queries {
		if !l.counted[q] {
			l.report(diag.Errorf(q.Span, "uncounted-role", "no switch runs the role %s, so none can count at it", q.Role.Name).
				Notef("help", "count at a role of a switch, or at the output role of a host"))
		}
	}
	if len(l.errors) > 0 {
		return nil, l.errors
	}
	return p, nil
}

// isLookup tells data from helpers, which are inlined. Data is what an earlier
// level left open, and any long list of cases.
func isLookup(def *tree.Definition) bool {
	const manyCases = 8
	cases := 0
	tree.WalkExpr(def.Body, func(e tree.Expr) {
		switch e := e.(type) {
		case *tree.Case:
			cases += len(e.Arms)
		case *tree.Logic:
			if e.Op == tree.Or {
				cases += len(e.Args)
			}
		}
	})
	return def.Level != def.Func.Level || cases >= manyCases
}

type holder struct {
	node *tree.Node
	pair int
	out  bool
}

type lowering struct {
	design  *tree.Design
	level   *tree.Level
	t       *symbolic.Translator
	m       *term.Manager
	packet  symbolic.Value
	holders map[*tree.Role]holder
	errors  diag.List
	queries []*tree.Query
	counted map[*tree.Query]bool

	current *Switch
}

// leg is one part of a packet's way: from a host to the switch, through the
// switch, or out of one of its ports. Roles that no node holds are inlined into
// the leg, and it ends at a send to any other.
type leg struct {
	arrive  func(send *tree.Send, keys symbolic.Value) Policy
	inlined map[*tree.Role]*inlined
}

type inlined struct {
	keys symbolic.Value
	role *Role // nil while it is being lowered
}

func newLeg(arrive func(*tree.Send, symbolic.Value) Policy) *leg {
	return &leg{arrive, map[*tree.Role]*inlined{}}
}

// report adds an error, once: a role may be lowered for several ports.
func (l *lowering) report(d *diag.Diagnostic) Policy {
	if !slices.ContainsFunc(l.errors, func(e *diag.Diagnostic) bool { return e.Span == d.Span }) {
		l.errors = append(l.errors, d)
	}
	return l.drop(d.Span)
}

func placed(at diag.Span) tree.Placed { return tree.Placed{At: at} }

func (l *lowering) drop(at diag.Span) Policy { return &Filter{placed(at), l.m.False} }

func (l *lowering) lowerSwitch(node *tree.Node) *Switch {
	s := &Switch{Decl: node, Keys: l.t.Fresh(node.Role.Keys...)}
	l.current = s
	exits := make([]*inlined, len(node.Ports))
	inside := newLeg(func(send *tree.Send, keys symbolic.Value) Policy {
		h, held := l.holders[send.To]
		switch {
		case !held:
			return l.report(diag.Errorf(send.At, "missing-node", "this delivers a packet to %s, which no node holds", send.To.Name).
				Notef("help", "make it the role of a port, or use `filter false` to drop the packet"))
		case h.node != node || !h.out:
			return l.report(diag.Errorf(send.At, "send-across-nodes", "%s is not an output role of switch %s", send.To.Name, node.Role.Name).
				Notef("help", "a packet leaves a switch by one of its ports: send to that port's output role, and let it send on").
				Notef("ports", "a node lists each as (input role, output role)"))
		case exits[h.pair] == nil:
			exits[h.pair] = l.exit(h.pair)
		}
		exit, own := exits[h.pair], len(s.Keys)
		return sequence(send.At,
			l.require(send.At, l.m.AllEq(keys[:own], s.Keys), "send-across-nodes",
				fmt.Sprintf("this can send to a port of another %s", node.Role.Name)),
			l.assign(send.At, exit.keys[own:], keys[own:]), &Send{placed(send.At), exit.role})
	})
	for pair := range node.Ports {
		s.Entries = append(s.Entries, l.entries(pair, inside)...)
	}
	return s
}

// keys makes variables for a role's keys. They bear its name, since several roles have a `port`.
func (l *lowering) keys(role *tree.Role) (keys symbolic.Value) {
	for _, leaf := range tree.LeavesOf(role.Keys) {
		keys = append(keys, l.m.NewVar(role.Name+"."+leaf.Path, leaf.Type.Width))
	}
	return keys
}

// portKeys is the switch's keys, and a new variable if role has a port number.
func (l *lowering) portKeys(role *tree.Role) (keys symbolic.Value, port *term.Term) {
	own := l.current.Keys
	if len(tree.LeavesOf(role.Keys)) == len(own) {
		return own, nil
	}
	port = l.keys(role)[len(own)]
	return append(slices.Clone(own), port), port
}

func (l *lowering) entries(pair int, inside *leg) []*Entry {
	in := l.current.Decl.Ports[pair].In
	keys, port := l.portKeys(in)
	body := &Send{placed(in.Span), l.role(in, keys, inside)}
	var entries []*Entry
	linked := false
	for _, node := range l.level.Nodes {
		for _, far := range node.Ports {
			switch {
			case !l.leadsTo(far.Out, in, map[*tree.Role]bool{}):
			case node.Switch:
				linked = true
			default:
				hostKeys := l.keys(far.Out)
				link := newLeg(func(send *tree.Send, _ symbolic.Value) Policy {
					if send.To != in {
						return l.drop(send.At)
					}
					return body
				})
				entries = append(entries, &Entry{pair, FromHost, port, far.Out, hostKeys,
					sequence(far.Out.Span, l.check(far.Out, far.Out.Guard, hostKeys), l.role(far.Out, hostKeys, link).Body)})
			}
		}
	}
	if linked {
		entries = append(entries, &Entry{Pair: pair, Source: FromSwitch, Port: port, Body: body})
	}
	if in.Level == 0 {
		entries = append(entries, &Entry{Pair: pair, Source: FromOutside, Port: port,
			Body: sequence(in.Span, l.check(in, in.Guard, keys), body)})
	}
	return entries
}

func (l *lowering) receivers(role *tree.Role) []*tree.Role {
	var receivers []*tree.Role
	tree.WalkStmt(l.level.Bodies[role].Stmt, func(s tree.Stmt) {
		if to := tree.Receiver(s); to != nil {
			receivers = append(receivers, to)
		}
	})
	return receivers
}

// leadsTo reports whether from has a send to the role to, directly or through roles that no node holds.
func (l *lowering) leadsTo(from, to *tree.Role, seen map[*tree.Role]bool) bool {
	seen[from] = true
	return slices.ContainsFunc(l.receivers(from), func(next *tree.Role) bool {
		_, held := l.holders[next]
		return next == to || !held && !seen[next] && l.leadsTo(next, to, seen)
	})
}

// exit lowers the output role of a pair. The topology has settled where its
// sends lead, so all that is left of one is that the packet leaves.
func (l *lowering) exit(pair int) *inlined {
	out := l.current.Decl.Ports[pair].Out
	keys, port := l.portKeys(out)
	at := placed(l.level.Bodies[out].Span)
	// A role that never sends is, like a host's input role, where a packet counts as delivered.
	output := &Output{at, pair, port, len(l.receivers(out)) > 0}
	if !output.Linked {
		return &inlined{keys, &Role{at.At, out.Name, true, l.counting(out, keys, output)}}
	}
	return &inlined{keys, l.role(out, keys, newLeg(func(*tree.Send, symbolic.Value) Policy { return output }))}
}

func (l *lowering) env(role *tree.Role, keys symbolic.Value) symbolic.Env {
	return symbolic.Env{l.design.Pkt: l.packet}.With(role.Keys, keys)
}

// check drops what breaks cond, the range or guard of a role.
func (l *lowering) check(role *tree.Role, cond tree.Expr, keys symbolic.Value) Policy {
	return l.filter(cond.Span(), l.t.Holds(cond, l.env(role, keys)))
}

func (l *lowering) role(role *tree.Role, keys symbolic.Value, on *leg) *Role {
	body := l.level.Bodies[role]
	h := l.holders[role]
	return &Role{body.Span, role.Name, h.out && h.node.Switch, l.counting(role, keys, l.stmt(body.Stmt, l.env(role, keys), on))}
}

// counting puts a role's queries before its body.
func (l *lowering) counting(role *tree.Role, keys symbolic.Value, body Policy) Policy {
	for _, q := range slices.Backward(l.queries) {
		if q.Role == role {
			l.counted[q] = true
			body = sequence(q.Span, &Count{placed(q.Span), q, l.t.Holds(q.When, l.env(role, keys))}, body)
		}
	}
	return body
}

func (l *lowering) send(s *tree.Send, keys symbolic.Value, on *leg) Policy {
	if _, held := l.holders[s.To]; held || len(l.receivers(s.To)) == 0 {
		return on.arrive(s, keys)
	}
	callee := on.inlined[s.To]
	switch {
	case callee == nil:
		callee = &inlined{keys: l.keys(s.To)}
		on.inlined[s.To] = callee
		callee.role = l.role(s.To, callee.keys, on)
	case callee.role == nil:
		return l.report(diag.Errorf(s.At, "loop-in-switch", "%s can be reached from itself without leaving switch %s", s.To.Name, l.current.Decl.Role.Name).
			Notef("help", "a switch runs each of its roles at most once on a packet"))
	}
	return sequence(s.At, l.assign(s.At, callee.keys, keys), l.check(s.To, s.To.Range, callee.keys), &Send{placed(s.At), callee.role})
}
