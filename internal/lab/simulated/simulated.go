// Package simulated runs a network of P4 switches without any tool. A compiled
// network and frames go in; out come the frames that the programs' syntax trees deliver.
package simulated

import (
	"context"
	"fmt"
	"slices"

	"coconet/internal/lab"
	"coconet/internal/p4/v1model"
	"coconet/internal/p4gen"
	"coconet/internal/topology"
)

// Network is safe for concurrent use.
type Network struct {
	switches map[*topology.Node]*v1model.Switch
	ports    map[topology.Endpoint]*topology.Port
}

// New loads each switch.
func New(compiled *p4gen.Network) (*Network, error) {
	n := &Network{map[*topology.Node]*v1model.Switch{}, map[topology.Endpoint]*topology.Port{}}
	for _, s := range compiled.Switches {
		var err error
		if n.switches[s.Node], err = v1model.Load(s.Kind.Program, s.Entries); err != nil {
			return nil, fmt.Errorf("%s: %w", s.Node.Name, err)
		}
	}
	for _, node := range compiled.Topology.Nodes {
		for _, p := range node.Ports {
			n.ports[p.Endpoint()] = p
		}
	}
	return n, nil
}

// Send is as for a lab.
func (n *Network) Send(ctx context.Context, frames ...lab.Frame) ([]lab.Result, error) {
	results := make([]lab.Result, len(frames))
	for i, f := range frames {
		in := n.ports[f.At]
		if in != nil && !in.Node.Decl.Switch {
			in = in.Peer
		}
		if in == nil || !in.Node.Decl.Switch {
			return nil, fmt.Errorf("%s leads to no switch", f.At)
		}
		if err := n.carry(i, in, f.Data, &results[i]); err != nil {
			return nil, err
		}
		slices.SortFunc(results[i].Out, lab.CompareFrames)
	}
	return results, ctx.Err()
}

func (n *Network) carry(index int, in *topology.Port, frame []byte, r *lab.Result) error {
	const maxHops = 4096
	if r.Hops = append(r.Hops, in.Endpoint()); len(r.Hops) > maxHops {
		return &lab.LoopError{Index: index, At: in.Endpoint()}
	}
	departures, err := n.switches[in.Node].Run(in.Number, frame)
	if err != nil {
		return fmt.Errorf("%x at %s: %w", frame, in.Endpoint(), err)
	}
	for _, d := range departures {
		switch out := n.ports[topology.Endpoint{Node: in.Node.Name, Port: d.Port}]; {
		case out == nil:
			return fmt.Errorf("%s sends to port %d, which it lacks", in.Node.Name, d.Port)
		case out.Peer == nil:
			r.Out = append(r.Out, lab.Frame{At: out.Endpoint(), Data: d.Frame})
		case !out.Peer.Node.Decl.Switch:
			r.Out = append(r.Out, lab.Frame{At: out.Peer.Endpoint(), Data: d.Frame})
		default:
			if err := n.carry(index, out.Peer, d.Frame, r); err != nil {
				return err
			}
		}
	}
	return nil
}
