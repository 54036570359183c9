// Package oracle says what a lab should do. A configured design and a frame go
// in; out come the frames that the design's top level delivers, by the
// reference interpreter. It knows nothing of the compiler.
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

	last  *interp.Machine // asked only whether the design itself repeats a copy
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
	return New(ctx, snapshot, settings)
}

// New is the oracle for a snapshot of a design's last level.
func New(ctx context.Context, snapshot *config.Snapshot, settings project.Settings) (*Oracle, error) {
	design := snapshot.Design()
	o := &Oracle{
		Top:   interp.New(design, 0, snapshot.Definitions()),
		last:  interp.New(design, design.Last().Index, snapshot.Definitions()),
		ports: map[topology.Endpoint]*topology.Port{},
	}
	var err error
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

// Edges lists the ports at which the top level takes frames in: those of hosts
// that are plugged into a switch, and the open ones of switches.
func (o *Oracle) Edges() (edges []*topology.Port) {
	for _, n := range o.Topology.Nodes {
		for _, p := range n.Ports {
			if isEdge(p) && Sender(p).Role.Level == 0 {
				edges = append(edges, p)
			}
		}
	}
	return edges
}

func isEdge(p *topology.Port) bool {
	if p.Node.Decl.Switch {
		return p.Peer == nil
	}
	return p.Peer != nil && p.Peer.Node.Decl.Switch
}

// Sender is the instance that first handles a frame put in at a host's port or an open port.
func Sender(p *topology.Port) tree.Instance {
	if p.Node.Decl.Switch {
		return p.In
	}
	return p.Out
}

// Receiver is the instance that gets a frame which comes out at a host's port or an open port.
func Receiver(p *topology.Port) tree.Instance {
	if p.Node.Decl.Switch {
		return p.Out
	}
	return p.In
}

// Exit is the port at which a delivery to an instance comes out, and nil if it ends inside the network.
func (o *Oracle) Exit(to tree.Instance) *topology.Port {
	if p := o.Topology.Port(to); p != nil && isEdge(p) && Receiver(p).Role == to.Role {
		return p
	}
	return nil
}

// Verdict is what must become of a frame.
type Verdict struct {
	From   tree.Instance
	Packet tree.Value  // nil if the frame is not covered
	Out    []lab.Frame // in the order of lab.CompareFrames

	// Chosen says that the top level has a choice, so that Out is only one
	// candidate. Silent says that this run gives none: it loops, makes an
	// undefined call, is ruled out, or chooses a packet that no frame can carry.
	Chosen, Silent bool

	// If Out is empty, one of these says why.
	NotCovered error
	DroppedAt  diag.Span // the statement or guard
}

// Matches reports whether the lab did just that.
func (v Verdict) Matches(r lab.Result) bool { return slices.EqualFunc(v.Out, r.Out, sameFrame) }

func sameFrame(a, b lab.Frame) bool { return a.At == b.At && bytes.Equal(a.Data, b.Data) }

// Expect runs a frame through the top level, with the default for each choice.
func (o *Oracle) Expect(ctx context.Context, f lab.Frame) (v Verdict, err error) {
	port := o.ports[f.At]
	if port == nil {
		return v, fmt.Errorf("the design has no port %s", f.At)
	}
	if v.From = Sender(port); v.From.Role.Level != 0 {
		return v, fmt.Errorf("%s is not a role of the top level", v.From.Role.Name)
	}
	if v.Packet, err = o.Binding.Read(f.Data); errors.Is(err, wire.ErrNotCovered) {
		v.NotCovered = err
		return v, nil
	} else if err != nil {
		return v, err
	}
	if admitted, err := o.Top.Admits(v.From, v.Packet); !admitted {
		v.DroppedAt = v.From.Role.Guard.Span()
		return v, err
	}
	trace, err := o.Top.Trace(ctx, v.From, v.Packet, interp.Options{})
	if err != nil {
		return v, err
	}
	// A copy that finds no receiver, or breaks its guard, is lost. Other faults have no meaning on a wire.
	meaningless := func(p *interp.Problem) bool { return p.Kind != interp.NoInstance && p.Kind != interp.GuardFails }
	v.Chosen, v.Silent = len(trace.Choices) > 0, trace.RuledOut != nil || slices.ContainsFunc(trace.Faults, meaningless)
	if v.Silent {
		return v, nil
	}
	for _, output := range trace.Outcome() {
		port := o.Exit(output.To)
		if port == nil {
			continue // no cable leads there, so nothing can be seen to arrive
		}
		data, err := o.Binding.Write(f.Data, output.Packet)
		if err != nil && v.Chosen {
			v.Out, v.Silent = nil, true // another choice may fit a frame
			return v, nil
		} else if err != nil {
			return v, fmt.Errorf("the top level delivers to %s a packet that no frame can carry: %w", notation.Instance(output.To), err)
		}
		v.Out = append(v.Out, lab.Frame{At: port.Endpoint(), Data: data})
	}
	slices.SortFunc(v.Out, lab.CompareFrames)
	if len(v.Out) == 0 && len(trace.Ends) > 0 {
		v.DroppedAt = trace.Ends[0].Span()
	}
	return v, nil
}

// Allows decides whether the top level, under some choices, turns the frame f
// into just the frames that came out. v is what Expect says of f.
func (o *Oracle) Allows(ctx context.Context, f lab.Frame, v Verdict, got lab.Result) (interp.Answer, error) {
	once := slices.CompactFunc(slices.Clone(got.Out), sameFrame)
	if len(once) < len(got.Out) {
		// An outcome is a set, so a repeat is a fault only if the switches add it.
		if repeats, err := o.repeats(ctx, v); !repeats {
			return interp.No, err
		}
	}
	switch {
	case !v.Silent && v.Matches(lab.Result{Out: once}):
		return interp.Yes, nil
	case !v.Chosen && v.Silent:
		return interp.Unknown, nil
	case !v.Chosen:
		return interp.No, nil
	}
	var outcome interp.Outcome
	for _, out := range once {
		packet, err := o.Binding.Read(out.Data)
		if err != nil {
			return interp.No, nil
		}
		// No choice reaches the bytes that Packet does not hold.
		if data, err := o.Binding.Write(f.Data, packet); err != nil || !bytes.Equal(data, out.Data) {
			return interp.No, nil
		}
		outcome = append(outcome, interp.Output{To: Receiver(o.ports[out.At]), Packet: packet})
	}
	answer, _, err := o.Top.Allows(ctx, v.From, v.Packet, interp.Options{}, outcome)
	return answer, err
}

// repeats reports whether the last level delivers one copy of the packet twice.
func (o *Oracle) repeats(ctx context.Context, v Verdict) (bool, error) {
	if len(v.Out) == 0 && !v.Chosen {
		return false, nil
	}
	trace, err := o.last.Trace(ctx, v.From, v.Packet, interp.Options{})
	if err != nil {
		return false, err
	}
	return slices.ContainsFunc(trace.Warnings, func(p *interp.Problem) bool { return p.Kind == interp.Duplicate }), nil
}
