package lab

import (
	"fmt"
	"net/netip"
	"os"
	"slices"

	"coconet/internal/topology"
)

const (
	mtu = 9216 // lets jumbo frames through
	// LinkMTU leaves room for tags, labels and tunnels.
	LinkMTU = mtu + 128
)

// Wiring is the switches of a topology, with a network device for each of their ports.
type Wiring struct {
	bridges []*bridge
	ports   map[topology.Endpoint]*port // of switches
	edges   map[topology.Endpoint]*port // where a frame enters, by host port or open port
}

type bridge struct {
	name, dpid string
	device     string // short, since it names a socket
	ports      []*port
	local      bool // it has the port LOCAL, at which tunnels start and end
}

type port struct {
	bridge  *bridge
	at      topology.Endpoint
	peer    *topology.Endpoint
	device  string
	tunnel  bool
	remote  netip.Addr // if it is a tunnel; then device is its cable in the underlay
	capture *os.File   // of what the port has sent
	unread  []byte     // the start of a record in it
}

// NewWiring gives every device a name with the prefix.
func NewWiring(f *topology.File, prefix string) *Wiring {
	w := &Wiring{ports: map[topology.Endpoint]*port{}, edges: map[topology.Endpoint]*port{}}
	for _, node := range f.Nodes {
		if node.Kind != topology.KindSwitch {
			continue
		}
		b := &bridge{name: node.Name, dpid: node.DPID, device: fmt.Sprintf("%ss%d", prefix, len(w.bridges))}
		w.bridges = append(w.bridges, b)
		for _, described := range node.Ports {
			p := &port{bridge: b, peer: described.Peer, device: fmt.Sprintf("%sp%d", b.device, described.Number), tunnel: described.Tunnel != ""}
			p.at = topology.Endpoint{Node: node.Name, Port: described.Number}
			b.ports = append(b.ports, p)
			w.ports[p.at] = p
		}
	}
	for _, p := range w.ports {
		if p.peer == nil || w.ports[*p.peer] == nil {
			w.edges[p.exit()] = p
		}
	}
	return w
}

// Device is the name of the device of a switch's port.
func (w *Wiring) Device(at topology.Endpoint) string { return w.ports[at].device }

func (w *Wiring) bridge(node string) *bridge {
	return w.bridges[slices.IndexFunc(w.bridges, func(b *bridge) bool { return b.name == node })]
}

// exit is where a frame that p sends turns up.
func (p *port) exit() topology.Endpoint {
	if p.peer == nil {
		return p.at
	}
	return *p.peer
}
