// Package enterprise makes configurations of casestudies/enterprise that meet
// its assumptions. A size and a seed go in; out come Waxman graphs for the zones
// and the backbone, with shortest routes and a random blacklist.
package enterprise

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"

	"coconet/internal/studies"
)

// Size counts Switches in each zone, and Routers beside those of the zones.
type Size struct{ Hosts, Zones, Switches, Routers, VLANs, Denied int }

// Scale is the size at a scale of the Cocoon paper's Table 2: three zones, 3n+2 hosts and 4n+3 switches.
func Scale(n int) Size {
	return Size{Hosts: 3*n + 2, Zones: 3, Switches: n, Routers: n, VLANs: 3, Denied: 3*n + 2}
}

const (
	maxPort  = 255
	maxNodes = 1<<16 - 2
)

type host struct {
	addr           netip.Addr
	mac            net.HardwareAddr
	zone, sw, port int
}

type network struct {
	Size
	studies.Config
	random *rand.Rand
	hosts  []host
	zones  []studies.Graph // zone z is router z+1
	used   [][]int         // ports of each switch
}

// Generate lays out a network at random.
func Generate(s Size, seed uint64) (*studies.Config, error) {
	if min(s.Hosts, s.Zones, s.Switches, s.VLANs) < 1 || min(s.Routers, s.Denied) < 0 {
		return nil, errors.New("a network needs a host, a zone, a switch and a VLAN, and no count can be negative")
	}
	if s.VLANs > 255 || s.Hosts > s.VLANs*maxNodes || max(s.Switches, s.Zones+s.Routers) > maxNodes {
		return nil, fmt.Errorf("there is room for 255 VLANs, and %d routers, switches in a zone or hosts in a VLAN", maxNodes)
	}
	n := &network{Size: s, random: studies.Random(seed)}
	for z := range s.Zones {
		n.zones, n.used = append(n.zones, studies.Waxman(s.Switches, n.random)), append(n.used, make([]int, s.Switches))
		for sw, trunks := range n.zones[z] {
			n.used[z][sw] = len(trunks)
		}
	}
	n.placeHosts()
	n.policy()
	n.backbone()
	n.trunks()
	if slices.Max(slices.Concat(n.used...)) > maxPort {
		return nil, fmt.Errorf("a switch would need more than %d ports; add switches", maxPort)
	}
	return &n.Config, nil
}

func subnet(vlan int) netip.Prefix { return netip.PrefixFrom(studies.IP4(10, vlan, 0, 0), 16) }

// placeHosts numbers ports from 1, the trunks first.
func (n *network) placeHosts() {
	isHost, macOf, ownerOf := n.Table("isHost", "addr"), n.Table("macOf", "addr"), n.Table("ownerOf", "mac")
	zoneOf, switchOf, portOf, hostAt := n.Table("zoneOf", "addr"), n.Table("switchOf", "addr"), n.Table("portOf", "addr"), n.Table("hostAt", "zone", "sw", "port")
	for i, seat := range n.random.Perm(n.Hosts) {
		vlan, number := 1+i%n.VLANs, 1+i/n.VLANs
		h := host{studies.IP4(10, vlan, number>>8, number), studies.MAC(2<<40 | uint64(vlan<<16|number)), seat % n.Zones, seat / n.Zones % n.Switches, 0}
		n.used[h.zone][h.sw]++
		h.port = n.used[h.zone][h.sw]
		n.hosts = append(n.hosts, h)
		isHost.Row(h.addr, true)
		macOf.Row(h.addr, h.mac)
		ownerOf.Row(h.mac, h.addr)
		zoneOf.Row(h.addr, h.zone+1)
		switchOf.Row(h.addr, h.sw)
		portOf.Row(h.addr, h.port)
		hostAt.Row(h.zone+1, h.sw, h.port, h.addr)
	}
	zoneOf.Default(1)
	n.Table("hasZone", "r").Row(studies.Range(1, n.Zones), true)
	n.Formula("switchesIn", "%d", n.Switches)
}

// policy has one of its two gateways, chosen at random, enforce each entry of the blacklist.
func (n *network) policy() {
	vlanOf, gatewayOf := n.Table("vlanOf", "addr"), n.Table("gatewayOf", "vlan").Default(1)
	for vlan := 1; vlan <= n.VLANs; vlan++ {
		vlanOf.Row(subnet(vlan), vlan)
		gatewayOf.Row(vlan, 1+(vlan-1)%n.Zones)
	}
	allowed := n.Table("allowed", "src", "dst").Default(true)
	shares := []*studies.Function{n.Table("mayLeave", "src", "dst").Default(true), n.Table("mayEnter", "src", "dst").Default(true)}
	denied := map[[2]int]bool{}
	// Only pairs in different VLANs pass a gateway. The tries are bounded, since there may be too few of those.
	for tries := 4 * n.Denied; tries > 0 && len(denied) < n.Denied; tries-- {
		if a, b := n.random.IntN(n.Hosts), n.random.IntN(n.Hosts); a%n.VLANs != b%n.VLANs && !denied[[2]int{a, b}] {
			denied[[2]int{a, b}] = true
			allowed.Row(n.hosts[a].addr, n.hosts[b].addr, false)
			shares[n.random.IntN(2)].Row(n.hosts[a].addr, n.hosts[b].addr, false)
		}
	}
}

// backbone gives the zones the routers that joined the graph last, which are at its edge.
func (n *network) backbone() {
	g := studies.Waxman(n.Zones+n.Routers, n.random)
	id := func(node int) int { return len(g) - node }
	n.Table("isRouter", "r").Row(studies.Range(1, len(g)), true)
	isLink, peerOf, peerPort := n.Table("isLink", "r", "port"), n.Table("peerOf", "r", "port"), n.Table("peerPort", "r", "port")
	for node, peers := range slices.Backward(g) {
		for i, peer := range peers {
			isLink.Row(id(node), i+1, true)
			peerOf.Row(id(node), i+1, id(peer))
			peerPort.Row(id(node), i+1, slices.Index(g[peer], node)+1)
		}
	}
	route := n.Table("route", "r", "target")
	for zone := 1; zone <= n.Zones; zone++ {
		for node, i := range slices.Backward(g.Towards(len(g)-zone, nil)) {
			if i >= 0 {
				route.Row(id(node), zone, i+1)
			}
		}
	}
}

// trunks gives a switch a row only for the hosts that do not lie towards the router.
func (n *network) trunks() {
	keys := []string{"zone", "sw", "port"}
	isTrunk, farSwitch, farPort := n.Table("isTrunk", keys...), n.Table("farSwitch", keys...), n.Table("farPort", keys...)
	forward := n.Table("forward", "zone", "sw", "mac")
	ups := make([][]int, n.Zones)
	for z, g := range n.zones {
		ups[z] = g.Towards(0, nil)
		for sw, neighbours := range g {
			for i, far := range neighbours {
				isTrunk.Row(z+1, sw, i+1, true)
				farSwitch.Row(z+1, sw, i+1, far)
				farPort.Row(z+1, sw, i+1, slices.Index(g[far], sw)+1)
			}
			forward.Row(z+1, sw, nil, ups[z][sw]+1)
		}
	}
	for _, h := range n.hosts {
		for sw, i := range n.zones[h.zone].Towards(h.sw, ups[h.zone]) {
			if sw == h.sw {
				forward.Row(h.zone+1, sw, h.mac, h.port)
			} else if i != ups[h.zone][sw] {
				forward.Row(h.zone+1, sw, h.mac, i+1)
			}
		}
	}
}
