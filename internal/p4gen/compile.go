// Package p4gen compiles a configured design to P4_16 for v1model. A snapshot
// and its settings go in; out come one program for each kind of switch, which
// depends on the design alone, and the entries of each switch.
//
// Each role is a control, and a packet passes them in an order in which every
// send leads forward. Ingress stops at the first fork or union, and picks that
// place's multicast group. The group has a replica for each way through that and
// any later ones, and each port by which that way can end. Egress carries on from
// there with the replica's choices, and drops it unless it ends at its own port.
package p4gen

import (
	"context"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/netkat"
	"coconet/internal/p4"
	"coconet/internal/pipeline"
	"coconet/internal/project"
	"coconet/internal/query"
	"coconet/internal/topology"
	"coconet/internal/tree"
	"coconet/internal/wire"
)

// Network is a compiled design.
type Network struct {
	Topology *topology.Topology
	Binding  *wire.Binding
	Kinds    []*Kind  // in the order of their declarations
	Switches []Switch // in the order of the topology
}

// Kind is the program for one declaration of switches.
type Kind struct {
	Name    string
	Program *p4.Program

	plan  *plan
	calls []*tree.Func
}

// Switch is what one switch is loaded with.
type Switch struct {
	Node *topology.Node
	Kind *Kind
	p4.Entries
	// Shares is the rows in runs, of which no two are for one table. A run that has not been
	// made afresh is the same slice as before, and switches may have one in common.
	Shares [][]p4.Entry

	lookups []filled // beside those of the plan
}

// lower inlines the design's own functions, but for those that are long lists of data.
func lower(design *tree.Design, settings project.Settings) (*netkat.Program, error) {
	const manyRows = 8
	own := query.New(design.Last().Definitions)
	return netkat.LowerKeeping(design, func(f *tree.Func) bool {
		if _, asked := settings.Tables[f]; asked {
			return true
		}
		t := own.Table(f)
		return t != nil && t.Len() >= manyRows
	})
}

// Generator holds all that depends on the design alone. It is immutable.
type Generator struct {
	Kinds []*Kind // in the order of their declarations

	policies *netkat.Program
	binding  *wire.Binding
}

// NewGenerator writes the programs of a design.
func NewGenerator(design *tree.Design, settings project.Settings) (*Generator, error) {
	policies, err := lower(design, settings)
	if err != nil {
		return nil, err
	}
	binding, err := settings.ForP4().Bind(design)
	if err != nil {
		return nil, err
	}
	g := &Generator{policies: policies, binding: binding}
	for _, policy := range policies.Switches {
		p, err := newPlan(design, policies, policy, binding, settings.Tables)
		if err != nil {
			return nil, err
		}
		g.Kinds = append(g.Kinds, &Kind{policy.Decl.Role.Name, p.program, p, callsOf(policies, policy)})
	}
	return g, nil
}

// Compile fills the switches' tables in parallel. It calls progress, if that is not
// nil, after each, and never twice at once. The error is the first switch's that has one.
func Compile(ctx context.Context, s *config.Snapshot, settings project.Settings, progress func(done, total int)) (*Network, error) {
	g, err := NewGenerator(s.Design(), settings)
	if err != nil {
		return nil, err
	}
	nodes, _, err := settings.ForP4().Network(ctx, s)
	if err != nil {
		return nil, err
	}
	n, err := g.fill(ctx, s, nodes, earlier{}, progress)
	if err != nil {
		return nil, err
	}
	for i := range n.Switches {
		n.Switches[i].Rows = slices.Concat(n.Switches[i].Shares...)
	}
	return n, nil
}

func (g *Generator) fill(ctx context.Context, s *config.Snapshot, nodes *topology.Topology, before earlier, progress func(done, total int)) (*Network, error) {
	if err := g.checkExternals(s); err != nil {
		return nil, err
	}
	c := pipeline.CompilerOn(g.policies, s, nodes, g.binding)
	n := &Network{Topology: nodes, Binding: g.binding, Kinds: g.Kinds}
	for _, node := range nodes.Switches() {
		kind := n.Kinds[slices.IndexFunc(n.Kinds, func(k *Kind) bool { return k.plan.policy.Decl == node.Decl })]
		n.Switches = append(n.Switches, Switch{Node: node, Kind: kind})
	}

	fillers := sync.Pool{New: func() any { return &filler{c.Clone(), before, map[*lookup]filled{}} }}
	faults := make([]error, len(n.Switches))
	var telling sync.Mutex
	done := 0
	// Switches start in order and always finish, so the first fault is the same each time.
	workers, running := errgroup.WithContext(ctx)
	workers.SetLimit(runtime.GOMAXPROCS(0))
	for i := 0; i < len(n.Switches) && running.Err() == nil; i++ {
		workers.Go(func() error {
			if s := &n.Switches[i]; !before.restore(s) {
				f := fillers.Get().(*filler)
				defer fillers.Put(f)
				faults[i] = f.fill(ctx, s)
			}
			telling.Lock()
			defer telling.Unlock()
			if done++; progress != nil {
				progress(done, len(n.Switches))
			}
			return faults[i]
		})
	}
	if workers.Wait() != nil {
		return nil, faults[slices.IndexFunc(faults, func(err error) bool { return err != nil })]
	}
	return n, ctx.Err()
}

// checkExternals refuses a function that has no rows to fill a table with, since a P4 switch never asks the controller.
func (g *Generator) checkExternals(s *config.Snapshot) error {
	for _, k := range g.Kinds {
		for _, f := range k.calls {
			for _, used := range s.Uses(&tree.Call{Func: f}) {
				if def := s.ExternalDefinition(used); def != nil {
					return diag.Errorf(def.Span, tree.ExternalCode, "switch %s needs function %s, which is external, and a P4 switch cannot ask for its answers", k.Name, used.Name).
						Notef("help", "run `coconet serve` with OpenFlow switches, or give %s rows or an expr", used.Name)
				}
			}
		}
	}
	return nil
}

// Rules counts the table entries of all switches.
func (n *Network) Rules() (rules int) {
	for _, s := range n.Switches {
		rules += len(s.Rows)
	}
	return rules
}
