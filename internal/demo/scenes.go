package main

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"

	"coconet/internal/lab"
	"coconet/internal/topology"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// scene is a frame to send. What should become of it is for the design to say.
type scene struct {
	from, to string
	what     string
	claims   string // a source address other than from
	tag      uint64
	arp      bool
}

var shown = []scene{
	{from: "10.0.1.1", to: "10.0.1.2", what: "staff, in one zone"},
	{from: "10.0.1.1", to: "10.0.1.4", what: "staff, across zones"},
	{from: "10.0.1.4", to: "10.0.2.3", what: "staff to a server"},
	{from: "10.0.3.1", to: "10.0.2.1", what: "student to the web server"},
	{from: "10.0.3.1", to: "10.0.2.2", what: "student to another server"},
	{from: "10.0.3.3", to: "10.0.1.1", what: "student to staff"},
	{from: "10.0.3.3", to: "10.0.2.3", what: "with a staff address", claims: "10.0.1.1"},
	{from: "10.0.3.3", to: "10.0.2.3", what: "with the servers' VLAN tag", tag: 20},
	{from: "10.0.1.1", to: "10.0.1.99", what: "to no host"},
	{from: "10.0.1.1", to: "10.0.1.2", what: "not IP", arp: true},
}

// hosts has the port of each host, by the address that is its key.
type hosts map[netip.Addr]topology.Endpoint

func hostsOf(t *topology.Topology) hosts {
	all := hosts{}
	for _, n := range t.Nodes {
		if !n.Decl.Switch && len(n.Instance.Keys) == 1 && len(n.Ports) == 1 {
			all[netip.AddrFrom4([4]byte(n.Instance.Keys[0].Bytes(4)))] = n.Ports[0].Endpoint()
		}
	}
	return all
}

func allPairs(h hosts) []scene {
	addresses := slices.SortedFunc(maps.Keys(h), netip.Addr.Compare)
	var scenes []scene
	for _, from := range addresses {
		for _, to := range addresses {
			if from != to {
				scenes = append(scenes, scene{from: from.String(), to: to.String(), what: "plain"})
			}
		}
	}
	return scenes
}

func (s scene) frame(h hosts) (lab.Frame, error) {
	at, known := h[netip.MustParseAddr(s.from)]
	if !known {
		return lab.Frame{}, fmt.Errorf("the campus has no host %s", s.from)
	}
	stack, source, target := []wire.Header{wire.IPv4, wire.UDP}, wire.IPv4Src, wire.IPv4Dst
	if s.arp {
		stack, source, target = []wire.Header{wire.ARP}, wire.ARPSenderIP, wire.ARPTargetIP
	}
	address := func(text string) word.Word { return word.FromBytes(netip.MustParseAddr(text).AsSlice()) }
	p := wire.Random(rand.New(rand.NewPCG(1, 1)), stack...)
	p.Fields[source], p.Fields[target] = address(cmp.Or(s.claims, s.from)), address(s.to)
	p.Has[wire.VLAN], p.Fields[wire.VLANID] = s.tag != 0, word.Of(s.tag)
	data, err := p.Frame()
	return lab.Frame{At: at, Data: data}, err
}
