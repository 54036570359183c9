package p4gen

import (
	"context"
	"slices"

	"coconet/internal/config"
	"coconet/internal/netkat"
	"coconet/internal/term"
	"coconet/internal/topology"
	"coconet/internal/tree"
)

// earlier is the switches of another configuration. The zero value has none.
type earlier struct {
	switches map[string]Switch   // by name
	same     map[*tree.Func]bool // neither it nor any function that it uses has been edited
}

// Refill is Compile for a snapshot that differs from that of before only in the edited functions. It keeps
// the tables and the switches that read none of those, and gives the rows only as Shares. before may be nil.
func (g *Generator) Refill(ctx context.Context, s *config.Snapshot, nodes *topology.Topology, before *Network, edited []*tree.Func) (*Network, error) {
	e := earlier{map[string]Switch{}, map[*tree.Func]bool{}}
	if before != nil {
		for _, old := range before.Switches {
			e.switches[old.Node.Name] = old
		}
		for _, k := range g.Kinds {
			for _, f := range k.calls {
				reads := append(s.Uses(&tree.Call{Func: f}), f)
				e.same[f] = !slices.ContainsFunc(edited, func(f *tree.Func) bool { return slices.Contains(reads, f) })
			}
		}
	}
	return g.fill(ctx, s, nodes, e, nil)
}

// restore reports whether a switch is as it was, and then gives it its entries.
func (e earlier) restore(s *Switch) bool {
	old := e.switches[s.Node.Name]
	if old.Node != s.Node || slices.ContainsFunc(s.Kind.calls, func(f *tree.Func) bool { return !e.same[f] }) {
		return false
	}
	*s = old
	return true
}

// callsOf lists the functions that a policy calls.
func callsOf(policies *netkat.Program, policy *netkat.Switch) (calls []*tree.Func) {
	var terms []*term.Term
	policy.Walk(func(part netkat.Policy) {
		switch p := part.(type) {
		case *netkat.Filter:
			terms = append(terms, p.Cond)
		case *netkat.Assign:
			terms = append(terms, p.Values...)
		case *netkat.If:
			terms = append(terms, p.Cond)
		case *netkat.Fork:
			terms = append(terms, p.Cond)
		case *netkat.Require:
			terms = append(terms, p.Cond)
		case *netkat.Output:
			if p.Port != nil {
				terms = append(terms, p.Port)
			}
		}
	})
	term.Walk(func(t *term.Term) {
		if t.Op != term.App {
			return
		}
		if origin, _ := policies.Origin(t.Sym); !slices.Contains(calls, origin.Func) {
			calls = append(calls, origin.Func)
		}
	}, terms...)
	return calls
}
