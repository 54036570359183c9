package pipeline

import (
	"slices"

	"coconet/internal/diag"
	"coconet/internal/term"
	"coconet/internal/topology"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// The leaves of VXLAN belong to the port and not to the frame. So the kind of
// port settles vxlan.valid, and no stage tests or writes it.

func (b *builder) isTunnel(pair int) bool {
	return slices.ContainsFunc(b.out.Node.Ports, func(p *topology.Port) bool { return p.Pair == pair && p.Tunnel })
}

// arriving is the packet as it comes in by one kind of port.
func (b *builder) arriving(pair int) []*term.Term {
	packet := slices.Clone(b.packet)
	for i, leaf := range b.Binding.Leaves {
		if leaf.In(wire.VXLAN) && (leaf.Kind == wire.Valid || !b.isTunnel(pair)) {
			packet[i] = b.m.Const(word.Bool(b.isTunnel(pair)), packet[i].Width)
		}
	}
	return packet
}

// departing refuses a packet that does not suit the kind of port that c leaves by, and drops the writes that the port makes.
func (b *builder) departing(c *sending, pair int) {
	for i, leaf := range b.Binding.Leaves {
		tunnel := leaf.In(wire.VXLAN) && b.isTunnel(pair)
		if !leaf.In(wire.VXLAN) || tunnel && leaf.Kind != wire.Valid {
			continue
		}
		switch set := b.nonzero(c.packet[i]); {
		case tunnel && b.possible(b.m.Not(set), c.leaves(b.m)):
			b.fail(diag.Errorf(c.at, "tunnel-mismatch", "a packet that is sent here enters a tunnel, and can have %s false", leaf.Path))
		case !tunnel && b.possible(set, c.leaves(b.m)):
			b.fail(diag.Errorf(c.at, "tunnel-mismatch", "a packet that is sent here can have %s set, and the port is no tunnel", leaf.Path).
				Notef("help", "clear the VXLAN fields first, or make the port a tunnel: give its output role the guard `/ pkt.vxlan.valid`"))
		}
		c.packet[i] = b.packet[i]
	}
}

// wrap gives a packet the VXLAN leaves of the port that it leaves by.
func (p *Pipeline) wrap(d Departure) Departure {
	tunnel := slices.ContainsFunc(p.Node.Ports, func(port *topology.Port) bool { return port.Number == d.Port && port.Tunnel })
	for i, leaf := range p.binding.Leaves {
		if leaf.In(wire.VXLAN) && (leaf.Kind == wire.Valid || !tunnel) {
			d.Packet[i] = word.Bool(tunnel)
		}
	}
	return d
}
