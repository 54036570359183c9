package project

import (
	"context"

	"coconet/internal/config"
	"coconet/internal/topology"
	"coconet/internal/wire"
)

// Network is the nodes and links of a configured design, and the headers of its Packet, under the settings.
func (s Settings) Network(ctx context.Context, snapshot *config.Snapshot) (*topology.Topology, *wire.Binding, error) {
	binding, err := s.Bind(snapshot.Design())
	if err != nil {
		return nil, nil, err
	}
	network, err := topology.Extract(ctx, snapshot, s.Pins...)
	if err != nil {
		return nil, nil, err
	}
	if leaf := binding.ValidLeaf(wire.VXLAN); leaf >= 0 {
		err = network.MarkTunnels(snapshot.Design().Pkt, leaf)
	}
	return network, binding, err
}
