package p4gen

import (
	"context"
	"errors"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/diagram"
	"coconet/internal/netkat"
	"coconet/internal/p4"
	"coconet/internal/pipeline"
	"coconet/internal/term"
	"coconet/internal/topology"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// filler makes the entries of one switch after another.
type filler struct {
	*pipeline.Compiler
	before earlier
	// recent has the last entries of each table. Most tables are the same on all switches.
	recent map[*lookup]filled
}

type filled struct {
	of      *lookup
	known   diagram.Cube
	entries []p4.Entry
}

func exactly(value word.Word, width int) []p4.Match {
	return []p4.Match{{Value: value, Mask: word.Ones(width)}}
}

func number(n int) word.Word { return word.Of(uint64(n)) }

func (f *filler) fill(ctx context.Context, s *Switch) error {
	p, node := s.Kind.plan, s.Node
	if last := node.Ports[len(node.Ports)-1]; last.Number > p4.MaxPort {
		return diag.Errorf(last.In.Role.Span, "port-too-high", "port %s is beyond v1model's last, which is %d", last.Endpoint(), p4.MaxPort).
			Notef("help", "use lower keys for the ports, or give this one a number in coconet.hcl")
	}
	replicas, err := f.Replicas(ctx, node)
	if err != nil {
		return err
	}
	var e p4.Entries
	settle := f.settler(p, node, &err)
	if p.keys != nil {
		args := slices.Clone(node.Instance.Keys)
		for _, call := range p.facts {
			args = append(args, settle(call))
		}
		e.Rows = []p4.Entry{{Table: p.keys, Default: true, Action: p.keys.Default, Args: args}}
	}
	s.Shares = [][]p4.Entry{slices.Concat(e.Rows, f.portsOf(p, node), p.frames.Entries(node))}
	for _, l := range p.lookups {
		rows, err := f.rowsOf(ctx, l, node, settle)
		if err != nil {
			if d, ok := errors.AsType[*diag.Diagnostic](err); ok && !slices.ContainsFunc(d.Notes, func(n diag.Note) bool { return n.Topic == "switch" }) {
				d.Notef("switch", "%s", node.Name)
			}
			return err
		}
		s.Shares, s.lookups = append(s.Shares, rows.entries), append(s.lookups, rows)
	}
	var copies p4.Entries
	p.replicate(&copies, replicas)
	s.Shares, s.Groups = append(s.Shares, copies.Rows), copies.Groups
	return err
}

func (f *filler) portsOf(p *plan, node *topology.Node) (rows []p4.Entry) {
	own := len(node.Instance.Keys)
	for _, port := range node.Ports {
		if entry := f.Entry(port); entry != nil {
			args := slices.Clip(port.In.Keys[own:])
			if entry.Source == netkat.FromHost {
				args = append(args, port.Peer.Out.Keys...)
			}
			rows = append(rows, p4.Entry{Table: p.ports, Matches: exactly(number(port.Number), p4.PortWidth), Action: p.entries[entry], Args: args})
		}
	}
	for _, x := range p.exits {
		for _, port := range node.Ports {
			if port.Pair != x.Pair || x.Linked && port.Peer == nil {
				continue
			}
			row := p4.Entry{Table: x.table, Default: x.Port == nil, Action: x.table.Default, Args: []word.Word{number(port.Number)}}
			if x.Port != nil {
				row.Matches = exactly(port.Out.Keys[own], x.Port.Width)
			}
			rows = append(rows, row)
		}
	}
	return rows
}

// settler gives the values of the terms that a switch's keys settle. It keeps its first fault in err.
func (f *filler) settler(p *plan, node *topology.Node, err *error) func(*term.Term) word.Word {
	return term.Evaluate(func(t *term.Term, args []word.Word) word.Word {
		if t.Op == term.Var {
			return node.Instance.Keys[slices.IndexFunc(p.policy.Keys, func(key *term.Term) bool { return key.Sym == t.Sym })]
		}
		origin, _ := f.Program.Origin(t.Sym)
		value, failed := f.Call(origin, args)
		if *err == nil {
			*err = failed
		}
		return value
	})
}

func (f *filler) rowsOf(ctx context.Context, l *lookup, node *topology.Node, settle func(*term.Term) word.Word) (filled, error) {
	var known diagram.Cube
	for i, arg := range l.calls[0].Args {
		if !slices.Contains(l.args, i) {
			known = append(known, diagram.Test{Var: i, Bits: settle(arg), Mask: word.Ones(max(arg.Width, 1))})
		}
	}
	for _, old := range f.before.switches[node.Name].lookups {
		if old.of == l && f.before.same[l.f] && slices.Equal(old.known, known) {
			return old, nil
		}
	}
	if last, seen := f.recent[l]; seen && slices.Equal(last.known, known) {
		return last, nil
	}
	rows, err := f.Rows(ctx, node, l.at, l.calls, known)
	if err != nil {
		return filled{}, err
	}
	entries, err := l.entries(rows)
	if err != nil {
		return filled{}, err
	}
	f.recent[l] = filled{l, known, entries}
	return f.recent[l], nil
}

// replicate adds the multicast groups, and what each replica stands for.
func (p *plan) replicate(e *p4.Entries, replicas []pipeline.Replica) {
	for i, r := range replicas {
		// Ingress does not stop at a place that only folded constants rule out, and no packet gets there.
		head := slices.IndexFunc(p.sites, func(s *site) bool { return s.policy == r.Choices[0].Site && s.group > 0 })
		if head < 0 || len(r.Ports) == 0 {
			continue
		}
		branches, values := map[netkat.Policy]int{}, map[netkat.Policy]tree.Value{}
		for _, c := range r.Choices {
			branches[c.Site], values[c.Site] = c.Branch+1, c.Values
		}
		e.Rows = append(e.Rows, p4.Entry{Table: p.copies, Matches: exactly(number(i+1), p4.ReplicaID.Width), Action: p.copies.Actions[0], Args: p.choiceArgs(branches, values)})
		id := p.sites[head].group
		at, found := slices.BinarySearchFunc(e.Groups, id, func(g p4.Group, id int) int { return g.ID - id })
		if !found {
			e.Groups = slices.Insert(e.Groups, at, p4.Group{ID: id})
		}
		for _, port := range r.Ports {
			e.Groups[at].Replicas = append(e.Groups[at].Replicas, p4.Replica{Port: port, Instance: i + 1})
		}
	}
}
