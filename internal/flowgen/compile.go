// Package flowgen compiles a configured design to OpenFlow 1.3. A snapshot and
// its settings go in; out come each switch's tables, under the profile and the
// budgets of its kind.
package flowgen

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"

	"coconet/internal/config"
	"coconet/internal/flow"
	"coconet/internal/notation"
	"coconet/internal/pipeline"
	"coconet/internal/project"
	"coconet/internal/topology"
	"coconet/internal/wire"
)

// Network is a compiled design.
type Network struct {
	Topology *topology.Topology
	Binding  *wire.Binding
	Switches []Switch // in the order of the topology
}

// Switch is the text that ovs-ofctl loads into one switch.
type Switch struct {
	Node           *topology.Node
	Flows, Groups  []byte // Groups is empty if it has none
	Rules          int
	DropsFragments bool // it must be set to, since no rule of its profile can
}

// Compile compiles the switches in parallel. It calls progress, if that is not
// nil, after each, and never twice at once. The error is the first switch's that has one.
func Compile(ctx context.Context, s *config.Snapshot, settings project.Settings, progress func(done, total int)) (*Network, error) {
	c, err := pipeline.NewCompiler(ctx, s, settings)
	if err != nil {
		return nil, err
	}
	nodes := c.Topology.Switches()
	n, faults := &Network{c.Topology, c.Binding, make([]Switch, len(nodes))}, make([]error, len(nodes))
	var (
		workers sync.WaitGroup
		next    atomic.Int64
		failed  atomic.Bool
		telling sync.Mutex
		done    int
	)
	for range min(runtime.GOMAXPROCS(0), len(nodes)) {
		own, recent := c.Clone(), &flow.Recent{}
		workers.Go(func() {
			// Switches are taken in order, so all those before a failure are finished.
			for !failed.Load() {
				i := int(next.Add(1)) - 1
				if i >= len(nodes) {
					return
				}
				if n.Switches[i], faults[i] = compileSwitch(ctx, own, recent, nodes[i], settings.HardwareOf(nodes[i].Decl)); faults[i] != nil {
					failed.Store(true)
				}
				telling.Lock()
				if done++; progress != nil {
					progress(done, len(nodes))
				}
				telling.Unlock()
			}
		})
	}
	workers.Wait()
	for _, err := range faults {
		if err != nil {
			return nil, err
		}
	}
	return n, nil
}

func compileSwitch(ctx context.Context, c *pipeline.Compiler, recent *flow.Recent, node *topology.Node, hardware project.Hardware) (Switch, error) {
	_, tables, err := Tables(ctx, c, recent, node, hardware)
	if err != nil {
		return Switch{}, suggestServe(err)
	}
	heading := fmt.Appendf(nil, "# %s, compiled by coconet. Load with: ovs-ofctl -O OpenFlow13 add-flows BRIDGE FILE\n", notation.Instance(node.Instance))
	return Switch{node, tables.AppendFlows(heading), tables.GroupsText(), tables.Len(), tables.DropsFragments}, nil
}

// Tables compiles one switch, and gives its stages too. It keeps an extension
// only where the standard form is impossible, or much larger.
func Tables(ctx context.Context, c *pipeline.Compiler, recent *flow.Recent, node *topology.Node, hardware project.Hardware) (*pipeline.Pipeline, *flow.Switch, error) {
	build := func(standard bool) (*pipeline.Pipeline, *flow.Switch, error) {
		p, err := c.Build(ctx, node, pipeline.Abilities{Moves: !standard})
		if err != nil {
			return nil, nil, err
		}
		tables, err := translate(p, c.Binding, hardware, standard, recent)
		return p, tables, err
	}
	p, tables, err := build(hardware.Profile != project.OpenVSwitch)
	if err != nil || hardware.Profile != project.OpenVSwitch {
		return p, tables, err
	}
	if _, extension := tables.Extension(); extension != "" {
		const slack = 64
		if p, plain, err := build(true); err == nil && plain.Len() <= 2*tables.Len()+slack {
			return p, plain, nil
		}
	}
	return p, tables, ctx.Err()
}

// Files is the compiler's output by file name: the topology, and each switch's flows and groups.
func (n *Network) Files() (map[string][]byte, error) {
	text, err := n.Topology.JSON()
	files := map[string][]byte{topology.FileName: text}
	for _, s := range n.Switches {
		files[s.Node.Name+".flows"] = s.Flows
		if len(s.Groups) > 0 {
			files[s.Node.Name+".groups"] = s.Groups
		}
	}
	return files, err
}

// Rules counts those of all switches.
func (n *Network) Rules() (rules int) {
	for _, s := range n.Switches {
		rules += s.Rules
	}
	return rules
}
