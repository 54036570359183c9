package run

import (
	"cmp"

	"coconet/internal/app"
	"coconet/internal/app/machine"
	"coconet/internal/diag"
	"coconet/internal/flow"
	"coconet/internal/flowgen"
	"coconet/internal/ofwire"
	"coconet/internal/tree"
	"coconet/internal/wire"
)

// layout is how a program's rules stand in a switch. Table 0 sorts frames, and
// table 1 has the rules. OpenFlow has no priority below 0 for the entry that takes
// a miss to the controller, so rules of priority 0 have table 2, if there can be any.
type layout struct {
	binding *wire.Binding
	sorter  *flowgen.Sorter
	last    int // the table that misses go to the controller from
}

const (
	rulesTable  = 1
	lowestTable = 2
	maxListed   = 256 // values of a field, for one rule
)

func newLayout(p *app.Program) (l *layout, err error) {
	l = &layout{last: rulesTable}
	if l.binding, err = bind(p); err != nil {
		return nil, err
	}
	if l.sorter, err = flowgen.NewSorter(l.binding); err != nil {
		return nil, err
	}
	walk(p, func(s tree.Stmt) {
		install, ok := s.(*app.Install)
		if !ok {
			return
		}
		if priority, fixed := install.Priority.(*tree.Const); !fixed || priority.Value[0].IsZero() {
			l.last = lowestTable
		}
		tested := make([]bool, len(install.Match.Fields))
		for i, field := range install.Match.Fields {
			tested[i] = field != nil
		}
		if l.sorter.Listed(tested) > maxListed && err == nil {
			err = diag.Errorf(s.Span(), "too-many-rules", "this matches a part of a field that takes no mask, so it would be over %d rules in a switch", maxListed).
				Notef("help", "match the whole field")
		}
	})
	return l, err
}

// bind puts every field of Packet on the wire.
func bind(p *app.Program) (*wire.Binding, error) {
	at := diag.Span{}
	if h := p.Handler(app.OnPacket, nil); h != nil {
		at = h.Span
	}
	var addresses []wire.Assignment
	for _, m := range p.Packet.Fields {
		if m.Name == "src" || m.Name == "dst" {
			addresses = append(addresses, wire.Assignment{Part: m.Name, Field: "eth." + m.Name, PartAt: at, FieldAt: at})
		}
	}
	b, err := wire.BindWith(p.Packet, addresses)
	if err != nil {
		return nil, err
	}
	for i := range b.Leaves {
		if err := b.Need(i, at); err != nil {
			return nil, err
		}
	}
	if b.Labels() || b.Uses(wire.VXLAN) {
		return nil, diag.Errorf(at, "hidden-field", "a program's Packet cannot have VXLAN fields, or fields that lie under an MPLS label").
			Notef("cause", "a rule and the controller would not read such a frame alike")
	}
	return b, nil
}

// fixed is the entries that are no rule of the program. Without them a switch passes no packet.
func (l *layout) fixed() []flow.Entry {
	entries := l.sorter.Contents().Sorted()
	if l.last == lowestTable {
		entries = append(entries, flow.NewEntry(rulesTable, 0, flow.Match{}, &flow.Instructions{Goto: lowestTable}))
	}
	return append(entries, flow.NewEntry(l.last, 0, flow.Match{}, &flow.Instructions{Apply: []flow.Action{flow.ToController{}}}))
}

// entries is a rule as a switch holds it. They are disjoint, and there are none if no frame can match.
func (l *layout) entries(r machine.Rule) (entries []flow.Entry) {
	base := []flow.Match{{}}
	if r.HasIn && !isPort(r.In) {
		return nil
	} else if r.HasIn {
		base = base[0].Is(flow.InPort, uint64(r.In))
	}
	in := &flow.Instructions{}
	if r.Out == app.Flood {
		in.Apply = []flow.Action{ofwire.Flood{}}
	} else if isPort(r.Out) {
		in.Apply = []flow.Action{flow.Output{Port: int(r.Out)}}
	}
	table := rulesTable
	if r.Priority == 0 {
		table = lowestTable
	}
	for _, m := range l.sorter.Matches(base, r.Has, r.Packet) {
		entries = append(entries, flow.NewEntry(table, int(cmp.Or(r.Priority, 1)), m, in))
	}
	return entries
}
