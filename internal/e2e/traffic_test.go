package e2e

import (
	"math/rand/v2"
	"slices"
	"testing"

	"coconet/internal/lab"
	"coconet/internal/topology"
	"coconet/internal/wire"
	"coconet/internal/word"
)

const (
	honest    = "honest" // from one host to another; the top level makes it one of the next two
	permitted = "permitted"
	denied    = "denied"

	spoofed        = "spoofed"
	tagged         = "tagged"
	priorityTagged = "tagged with id 0"
	stacked        = "tagged twice"
	unknown        = "to an unknown address"
	notIP          = "not IPv4"

	turnedBack       = "sent back out of an arrival port"
	hostileDelivered = "hostile, yet delivered"
)

// hostileClasses each break one rule of an otherwise honest frame.
var hostileClasses = []string{spoofed, tagged, priorityTagged, stacked, unknown, notIP}

// traffic makes frames between hosts whose key is their IPv4 address, whole or in bytes.
type traffic struct {
	*rand.Rand
	hosts []*topology.Node
}

func newTraffic(t *topology.Topology, r *rand.Rand) traffic {
	return traffic{r, slices.DeleteFunc(slices.Clone(t.Nodes), func(n *topology.Node) bool { return n.Decl.Switch })}
}

func pick[T any](r *rand.Rand, from ...T) T { return from[r.IntN(len(from))] }

func address(host *topology.Node) (a word.Word) {
	for _, key := range host.Instance.Keys {
		a = a.Shl(8).Or(key)
	}
	return a
}

// stranger is no host's address. Most are one bit from a host's, to catch a mask that is too short.
func (g traffic) stranger() word.Word {
	for {
		near := address(pick(g.Rand, g.hosts...)).Xor(word.Of(1 << g.IntN(32)))
		a := pick(g.Rand, near, near, near, word.Of(uint64(g.Uint32())), word.Of(0), word.Ones(32))
		if !slices.ContainsFunc(g.hosts, func(h *topology.Node) bool { return address(h) == a }) {
			return a
		}
	}
}

// vlan is mostly small, as the ids that the configurations use are.
func (g traffic) vlan() uint16 {
	return uint16(pick(g.Rand, 1+g.IntN(4), 10+10*g.IntN(3), 1+g.IntN(4095)))
}

func (g traffic) frames(t testing.TB, count int) (frames []lab.Frame, classes []string) {
	for range count {
		class := pick(g.Rand, honest, pick(g.Rand, hostileClasses...))
		sender := pick(g.Rand, g.hosts...)
		data, err := g.parts(class, address(sender)).Frame()
		if err != nil {
			t.Fatal(err)
		}
		frames = append(frames, lab.Frame{At: sender.Ports[0].Endpoint(), Data: g.tag(class, data)})
		classes = append(classes, class)
	}
	return frames, classes
}

func (g traffic) parts(class string, sender word.Word) *wire.Parts {
	src, dst := sender, address(pick(g.Rand, g.hosts...))
	for class == spoofed && src == sender {
		src = pick(g.Rand, address(pick(g.Rand, g.hosts...)), g.stranger())
	}
	if class == unknown {
		dst = g.stranger()
	}
	p := wire.Random(g.Rand, pick(g.Rand, wire.Stacks()...)...)
	for p.Has[wire.IPv4] == (class == notIP) {
		p = wire.Random(g.Rand, pick(g.Rand, wire.Stacks()...)...)
	}
	p.Fragment = g.IntN(10) == 0
	// Open vSwitch keeps ARP's addresses where it keeps IPv4's, so honest ones make the harder case.
	p.Fields[wire.IPv4Src], p.Fields[wire.ARPSenderIP] = src, src
	p.Fields[wire.IPv4Dst], p.Fields[wire.ARPTargetIP] = dst, dst
	return p
}

func (g traffic) tag(class string, frame []byte) []byte {
	push := func(frame []byte, id uint16) []byte {
		return wire.PushTag(frame, pick[uint16](g.Rand, wire.TypeTag, wire.TypeTag, wire.TypeServiceTag), uint16(g.IntN(8)), id)
	}
	switch class {
	case tagged:
		return push(frame, g.vlan())
	case priorityTagged:
		return push(frame, 0)
	case stacked:
		return push(push(frame, g.vlan()), pick(g.Rand, 0, g.vlan()))
	}
	return frame
}

// turnsBack reports whether a frame went back over the link that it had just come by.
func turnsBack(t *topology.Topology, hops []topology.Endpoint) bool {
	for _, n := range t.Switches() {
		for _, p := range n.Ports {
			for i := 1; p.Peer != nil && i < len(hops); i++ {
				if hops[i-1] == p.Endpoint() && hops[i] == p.Peer.Endpoint() {
					return true
				}
			}
		}
	}
	return false
}
