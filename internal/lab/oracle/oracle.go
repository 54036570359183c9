// Package oracle says what a lab should do. A configured design and a frame go
// in; out come the frames that the design's top level delivers, by the
// reference interpreter. It knows nothing of the lower levels or the compiler.
package oracle

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/interp"
	"coconet/internal/lab"
	"coconet/internal/notation"
	"coconet/internal/project"
	"coconet/internal/topology"
	"coconet/internal/tree"
	"coconet/internal/wire"
	"coconet/lang"
)

// Oracle is safe for concurrent use.
type Oracle struct {
	Topology *topology.Topology
	Binding  *wire.Binding
	Top      *interp.Machine

	ports map[topology.Endpoint]*topology.Port
}

// Load reads a design and its configuration files, with the settings of the project around it.
func Load(ctx context.Context, designPath string, configPaths ...string) (*Oracle, error) {
	loaded, err := lang.Load(designPath)
	if err != nil {
		return nil, err
	}
	design := tree.Unwrap((*tree.Handle)(loaded))
	snapshot, err := config.Load(ctx, design, design.Last().Index, configPaths...)
	if err != nil {
		return nil, err
	}
	around, err := project.Around(designPath)
	if err != nil {
		return nil, err
	}
	settings, err := around.Settings(design)
	if err != nil {
		return nil, err
	}
	o := &Oracle{
		Top:   interp.New(design, 0, snapshot.Definitions()),
		ports: map[topology.Endpoint]*topology.Port{},
	}
	if o.Topology, o.Binding, err = settings.Network(ctx, snapshot); err != nil {
		return nil, err
	}
	for _, n := range o.Topology.Nodes {
		for _, p := range n.Ports {
			o.ports[p.Endpoint()] = p
		}
	}
	return o, nil
}

// Verdict is what must become of a frame.
type Verdict struct {
	Out []lab.Frame // in the order of lab.CompareFrames

	// If Out is empty, one of these says why.
	NotCovered error
	DroppedAt  diag.Span // the statement or guard
}

// Matches reports whether the lab did just that.
func (v Verdict) Matches(r lab.Result) bool {
	return slices.EqualFunc(v.Out, r.Out, func(a, b lab.Frame) bool { return a.At == b.At && bytes.Equal(a.Data, b.Data) })
}

// Expect runs a frame through the top level, which must leave no choice for it.
func (o *Oracle) Expect(ctx context.Context, f lab.Frame) (Verdict, error) {
	from, err := o.entry(f.At)
	if err != nil {
		return Verdict{}, err
	}
	packet, err := o.Binding.Read(f.Data)
	if errors.Is(err, wire.ErrNotCovered) {
		return Verdict{NotCovered: err}, nil
	} else if err != nil {
		return Verdict{}, err
	}
	if admitted, err := o.Top.Admits(from, packet); !admitted {
		return Verdict{DroppedAt: from.Role.Guard.Span()}, err
	}
	trace, err := o.Top.Trace(ctx, from, packet, interp.Options{})
	if err != nil {
		return Verdict{}, err
	}
	if !trace.Complete() || len(trace.Choices) > 0 {
		return Verdict{}, fmt.Errorf("the top level gives this frame no single outcome:\n%s", trace)
	}
	var v Verdict
	for _, output := range trace.Outcome() {
		port := o.Topology.Port(output.To)
		if port == nil {
			return Verdict{}, fmt.Errorf("the top level delivers to %s, which is no port", notation.Instance(output.To))
		}
		data, err := o.Binding.Write(f.Data, output.Packet)
		if err != nil {
			return Verdict{}, err
		}
		v.Out = append(v.Out, lab.Frame{At: port.Endpoint(), Data: data})
	}
	slices.SortFunc(v.Out, lab.CompareFrames)
	if len(v.Out) == 0 && len(trace.Ends) > 0 {
		v.DroppedAt = trace.Ends[0].Span()
	}
	return v, nil
}

// entry is the instance that first handles a frame put in at a host's port or an open port.
func (o *Oracle) entry(at topology.Endpoint) (tree.Instance, error) {
	port := o.ports[at]
	if port == nil {
		return tree.Instance{}, fmt.Errorf("the design has no port %s", at)
	}
	from := port.Out
	if port.Node.Decl.Switch {
		from = port.In
	}
	if from.Role.Level != 0 {
		return tree.Instance{}, fmt.Errorf("%s is not a role of the top level", from.Role.Name)
	}
	return from, nil
}
