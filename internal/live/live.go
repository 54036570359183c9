// Package live keeps a network's OpenFlow rules in step with its configuration.
// A compiled network and edits of its functions go in; out comes the change to
// each switch's rules. It patches a switch where it can, and else compiles it
// afresh. Either way the result is what a cold start would give.
package live

import (
	"context"
	"maps"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"coconet/internal/config"
	"coconet/internal/diagram"
	"coconet/internal/flow"
	"coconet/internal/flowgen"
	"coconet/internal/netkat"
	"coconet/internal/pipeline"
	"coconet/internal/project"
	"coconet/internal/topology"
	"coconet/internal/tree"
	"coconet/internal/update"
	"coconet/internal/wire"
)

// Network is the rules for one configuration. Commit changes it, and all else only reads it.
type Network struct {
	Topology *topology.Topology // nil until the first Commit
	Switches map[string]*Switch // by name
	Marks    bool               // its switches have gates, so packets can be marked

	settings project.Settings
	program  *netkat.Program
	binding  *wire.Binding
	copies   bool // some role has a fork or a union
	written  [wire.NumFields]bool
}

// Switch is the rules of one switch.
type Switch struct {
	*flowgen.Patchable
	Node     *topology.Node
	Contents flow.Contents
}

// New is a network without switches. With marks, it gets gates if the design and its switches allow that.
func New(design *tree.Design, settings project.Settings, marks bool) (*Network, error) {
	program, err := netkat.LowerCounting(design)
	if err != nil {
		return nil, err
	}
	binding, err := settings.Bind(design)
	if err != nil {
		return nil, err
	}
	n := &Network{Switches: map[string]*Switch{}, Marks: marks && !binding.Has(wire.EthSrc), settings: settings, program: program, binding: binding}
	for _, s := range program.Switches {
		n.Marks = n.Marks && settings.HardwareOf(s.Decl).Profile == project.OpenVSwitch
		s.Walk(n.note)
	}
	return n, nil
}

func (n *Network) note(policy netkat.Policy) {
	switch p := policy.(type) {
	case *netkat.Fork, *netkat.Union:
		n.copies = true
	case *netkat.Assign:
		for _, v := range p.Vars {
			if i := slices.Index(n.program.Packet, v); i >= 0 {
				for _, f := range n.binding.Leaves[i].Fields {
					n.written[f] = true
				}
			}
		}
	}
}

// isFixed reports whether a field reads the same at every switch that a packet passes.
func (n *Network) isFixed(f wire.Field) bool {
	h := f.Header()
	return !n.written[f] && h != wire.VLAN && h != wire.MPLS && h != wire.VXLAN && !(f == wire.EthType && n.binding.Labels())
}

// Change is the step to another configuration.
type Change struct {
	update.Change
	Compiled int // switches that could not be patched
	Filters  Filters

	topology *topology.Topology
	next     map[string]*Switch // nil for one that goes; without Contents, which follow from the deltas
}

// Edits is what an update did, for Prepare.
func Edits(delta *config.Delta) (edits []flowgen.Edit) {
	for _, f := range delta.Changed {
		edit := flowgen.Edit{Func: f}
		if !delta.Next.Follows(f) { // or else its rows would go on changing without an edit
			edit.Rows = delta.Rows(f)
		}
		edits = append(edits, edit)
	}
	return edits
}

// Prepare finds the change to a snapshot, which the edits made from the network's. With no edits, it compiles all.
func (n *Network) Prepare(ctx context.Context, next *config.Snapshot, edits []flowgen.Edit) (*Change, error) {
	c := &Change{topology: n.Topology, next: map[string]*Switch{}}
	c.Switches = map[string]update.Switch{}
	if shaping := topology.Uses(next); edits == nil || slices.ContainsFunc(edits, func(e flowgen.Edit) bool { return slices.Contains(shaping, e.Func) }) {
		var err error
		if c.topology, _, err = n.settings.Network(ctx, next); err != nil {
			return nil, err
		}
	}
	var stale []*topology.Node
	var passes, drops []flow.Match
	steers, left := false, maps.Clone(n.Switches)
	for _, node := range c.topology.Switches() {
		old := left[node.Name]
		delete(left, node.Name)
		c.Linked = c.Linked || old != nil && isLinked(old.Node) || isLinked(node)
		if old == nil || edits == nil || !samePorts(old.Node, node) {
			stale = append(stale, node)
		} else if patch, ok := old.Patch(old.Contents, edits); !ok {
			stale = append(stale, node)
		} else {
			c.next[node.Name], c.Switches[node.Name] = &Switch{Patchable: patch.Next, Node: node}, update.Switch{Delta: patch.Delta, Gated: hasEdge(node)}
			passes, drops, steers = append(passes, patch.Passes...), append(drops, patch.Drops...), steers || patch.Steers
		}
	}
	for name, old := range left {
		c.next[name], c.Switches[name] = nil, update.Switch{Delta: flow.Diff(old.Contents, flow.NewContents()), Goes: true, Reacts: old.Reactive != nil}
		steers = true
	}
	if err := n.compile(ctx, c, next, stale); err != nil {
		return nil, err
	}
	steers = steers || slices.ContainsFunc(stale, func(node *topology.Node) bool { return c.Switches[node.Name].Changes() })
	c.Filters = Filters{!steers && !n.copies, n.regions(passes), n.regions(drops)}
	c.Marks, c.FiltersOnly = n.Marks, c.Filters.MayFollow(c.Filters)
	return c, nil
}

// Filters is the packets that a change lets pass and those that it drops, by their fixed fields.
type Filters struct {
	only          bool // it does nothing else
	passes, drops []diagram.Rule[struct{}]
}

func (n *Network) regions(matches []flow.Match) (regions []diagram.Rule[struct{}]) {
	seen := map[string]bool{} // many switches have the same
	for _, m := range matches {
		if cube := m.Within(n.isFixed); !seen[cube.Key()] {
			seen[cube.Key()], regions = true, append(regions, diagram.Rule[struct{}]{Cube: cube})
		}
	}
	return regions
}

// MayFollow reports whether a packet can meet both this change and an earlier one, and still fare as under
// one configuration. Where filters first open and then close, the most open one passes all that the others do.
func (f Filters) MayFollow(earlier Filters) bool {
	return f.only && earlier.only && apart(f.passes, earlier.drops)
}

func apart(a, b []diagram.Rule[struct{}]) bool {
	if a == nil || b == nil {
		return true
	}
	index := diagram.NewIndex(b)
	return !slices.ContainsFunc(a, func(r diagram.Rule[struct{}]) bool { return index.Overlapping(nil, r.Cube) != nil })
}

func (n *Network) compile(ctx context.Context, c *Change, next *config.Snapshot, nodes []*topology.Node) error {
	if c.Compiled = len(nodes); len(nodes) == 0 {
		return nil
	}
	compiler := pipeline.CompilerOn(n.program, next, c.topology, n.binding)
	compilers := sync.Pool{New: func() any { return compiler.Clone() }}
	var workers errgroup.Group
	var noting sync.Mutex
	workers.SetLimit(runtime.GOMAXPROCS(0))
	for _, node := range nodes {
		workers.Go(func() error {
			own := compilers.Get().(*pipeline.Compiler)
			defer compilers.Put(own)
			patchable, contents, err := flowgen.CompilePatchable(ctx, own, node, n.settings.HardwareOf(node.Decl), n.Marks)
			if err != nil {
				return err
			}
			change := update.Switch{Gated: hasEdge(node), Comes: n.Switches[node.Name] == nil}
			if change.Comes {
				change.Delta = flow.Diff(flow.NewContents(), contents)
			} else {
				old := n.Switches[node.Name]
				change.Delta, change.Gated = flow.Diff(old.Contents, contents), change.Gated || hasEdge(old.Node)
			}
			for _, s := range []*Switch{n.Switches[node.Name], {Patchable: patchable}} {
				if s != nil && s.Reactive != nil {
					change.Reacts, change.Asks = true, change.Asks || s.Reactive.Asks
				}
			}
			noting.Lock()
			defer noting.Unlock()
			c.next[node.Name], c.Switches[node.Name] = &Switch{Patchable: patchable, Node: node}, change
			return nil
		})
	}
	return workers.Wait()
}

// Reactives are a switch's before the change and after it. Either may be nil.
func (n *Network) Reactives(c *Change, name string) (before, after *flowgen.Reactive) {
	if s := n.Switches[name]; s != nil {
		before = s.Reactive
	}
	if s := c.next[name]; s != nil {
		after = s.Reactive
	}
	return before, after
}

// Node is a switch as it is after the change, or before if it goes.
func (n *Network) Node(c *Change, name string) *Switch {
	if s := c.next[name]; s != nil {
		return s
	}
	return n.Switches[name]
}

// Commit takes a change that was prepared since the last Commit.
func (n *Network) Commit(c *Change) {
	n.Topology = c.topology
	for name, s := range c.next {
		if s == nil {
			delete(n.Switches, name)
			continue
		}
		if s.Contents = flow.NewContents(); n.Switches[name] != nil {
			s.Contents = n.Switches[name].Contents
		}
		s.Contents.Apply(c.Switches[name].Delta)
		n.Switches[name] = s
	}
}

func toSwitch(p *topology.Port) bool { return p.Peer != nil && p.Peer.Node.Decl.Switch }

func isLinked(node *topology.Node) bool { return slices.ContainsFunc(node.Ports, toSwitch) }

func hasEdge(node *topology.Node) bool {
	return slices.ContainsFunc(node.Ports, func(p *topology.Port) bool { return !toSwitch(p) })
}

// samePorts compares all that a switch's rules know of the topology.
func samePorts(a, b *topology.Node) bool {
	return a == b || slices.EqualFunc(a.Ports, b.Ports, func(p, q *topology.Port) bool {
		return p.Number == q.Number && p.Pair == q.Pair && slices.Equal(p.In.Keys, q.In.Keys) && (p.Peer == nil) == (q.Peer == nil) &&
			toSwitch(p) == toSwitch(q) && (p.Peer == nil || toSwitch(p) || p.Peer.Out.Role == q.Peer.Out.Role && slices.Equal(p.Peer.Out.Keys, q.Peer.Out.Keys))
	})
}
