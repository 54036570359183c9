package p4gen

import (
	"fmt"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/netkat"
	"coconet/internal/p4"
	"coconet/internal/tree"
)

const placeWidth = 16

// phase is the controls that Ingress runs, or those that Egress does. A table
// is applied from one place only, so a role that both run is written twice.
type phase struct {
	*planner
	egress  bool
	chooses bool // a replica can meet a second fork or union

	blocks map[any]*block // by role, output, entry or site
	order  []*block       // each after those that it leads to
}

// block is a control, and the value of v.next that leads to it.
type block struct {
	control *p4.Control
	place   p4.Const
}

func (p *planner) newPhase(egress bool) *phase {
	return &phase{planner: p, egress: egress, blocks: map[any]*block{}}
}

// block writes the control for something once.
func (ph *phase) block(of any, name, comment string, at diag.Span, write func(*writer) []p4.Stmt) *block {
	if b := ph.blocks[of]; b != nil {
		return b
	}
	if ph.egress {
		name, comment = name+"_copy", comment+", for a copy"
	}
	c := &p4.Control{
		Name: ph.scope.Name(name), Comment: fmt.Sprintf("%s (%s)", comment, ph.places.Of(at)),
		Params: []p4.Field{{Type: ph.packet.Type, Name: "pkt"}, {Type: ph.state.Name, Name: "v"}},
	}
	b := &block{c, p4.Number(len(ph.program.Constants)+1, placeWidth)}
	b.place.Name = ph.scope.Name("AT_" + c.Name)
	ph.blocks[of], ph.program.Constants = b, append(ph.program.Constants, b.place)
	c.Apply = write(newWriter(ph, c))
	ph.order = append(ph.order, b)
	return b
}

func (ph *phase) role(r *netkat.Role) *block {
	if output, bare := r.Body.(*netkat.Output); bare {
		return ph.output(output)
	}
	return ph.block(r, r.Name, "role "+r.Name, r.At, func(w *writer) []p4.Stmt { return w.whole(r.Body) })
}

func (ph *phase) entry(e *netkat.Entry, in *tree.Role) *block {
	if send, bare := e.Body.(*netkat.Send); bare {
		return ph.role(send.Role)
	}
	name, comment, at := in.Name+"_guard", "the guard of "+in.Name+", at an open port", in.Span
	if e.Host != nil {
		name, comment, at = e.Host.Name, "role "+e.Host.Name+", which a host is not trusted to keep to", e.Host.Span
	}
	return ph.block(e, name, comment, at, func(w *writer) []p4.Stmt { return w.whole(e.Body) })
}

func (ph *phase) resume(s *site) *block {
	name := "Union"
	if s.vars() != nil {
		name = "Fork"
	}
	return ph.block(s, name, fmt.Sprint("the rest of the way from multicast group ", s.group), s.policy.Span(), func(w *writer) []p4.Stmt {
		w.head = s
		return w.whole(s.rest)
	})
}

func (ph *phase) output(o *netkat.Output) *block {
	role := ph.policy.Decl.Ports[o.Pair].Out.Name
	return ph.block(o, "Leave_"+role, "the ports of "+role, o.At, func(w *writer) []p4.Stmt {
		a := &p4.Action{Name: w.names.Name("output")}
		parameter(a, w.names.Inner(), "number", ph.outPort)
		t := &p4.Table{Name: w.names.Name("ports"), Actions: []*p4.Action{a}, Default: a}
		if o.Port != nil {
			t.Keys, t.Size = []p4.Key{{Name: shortName(o.Port), Expr: ph.ref(o.Port), Kind: p4.Exact}}, p4.MaxPort
		}
		w.control.Actions, w.control.Tables, ph.exits = []*p4.Action{a}, []*p4.Table{t}, append(ph.exits, exit{o, t})
		return []p4.Stmt{p4.Apply{Table: t}}
	})
}

func (ph *phase) controls() (controls []*p4.Control) {
	for _, b := range slices.Backward(ph.order) {
		controls = append(controls, b.control)
	}
	return controls
}

// run offers the packet to each control in turn.
func (ph *phase) run() (code []p4.Stmt) {
	for _, b := range slices.Backward(ph.order) {
		code = append(code, p4.If{
			Cond: p4.Binary{Op: "==", X: inMeta(ph.next), Y: b.place},
			Then: []p4.Stmt{p4.Call{Control: b.control, Args: []string{"meta.pkt", "meta.v"}}},
		})
	}
	return code
}
