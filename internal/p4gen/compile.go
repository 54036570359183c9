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

	plan *plan
}

// Switch is what one switch is loaded with.
type Switch struct {
	Node *topology.Node
	Kind *Kind
	p4.Entries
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

// Compile fills the switches' tables in parallel. It calls progress, if that is not
// nil, after each, and never twice at once. The error is the first switch's that has one.
func Compile(ctx context.Context, s *config.Snapshot, settings project.Settings, progress func(done, total int)) (*Network, error) {
	policies, err := lower(s.Design(), settings)
	if err != nil {
		return nil, err
	}
	c, err := pipeline.CompilerOf(ctx, policies, s, settings.ForP4())
	if err != nil {
		return nil, err
	}
	n := &Network{Topology: c.Topology, Binding: c.Binding}
	for _, policy := range policies.Switches {
		p, err := newPlan(s.Design(), policies, policy, c.Binding, settings.Tables)
		if err != nil {
			return nil, err
		}
		n.Kinds = append(n.Kinds, &Kind{policy.Decl.Role.Name, p.program, p})
	}
	for _, node := range c.Topology.Switches() {
		kind := n.Kinds[slices.IndexFunc(n.Kinds, func(k *Kind) bool { return k.plan.policy.Decl == node.Decl })]
		n.Switches = append(n.Switches, Switch{Node: node, Kind: kind})
	}

	fillers := sync.Pool{New: func() any { return newFiller(c.Clone()) }}
	faults := make([]error, len(n.Switches))
	var telling sync.Mutex
	done := 0
	// Switches start in order and always finish, so the first fault is the same each time.
	workers, running := errgroup.WithContext(ctx)
	workers.SetLimit(runtime.GOMAXPROCS(0))
	for i := 0; i < len(n.Switches) && running.Err() == nil; i++ {
		workers.Go(func() error {
			f, s := fillers.Get().(*filler), &n.Switches[i]
			defer fillers.Put(f)
			s.Entries, faults[i] = f.fill(ctx, s.Kind.plan, s.Node)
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

// Rules counts the table entries of all switches.
func (n *Network) Rules() (rules int) {
	for _, s := range n.Switches {
		rules += len(s.Rows)
	}
	return rules
}
