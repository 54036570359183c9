package lab

import (
	"context"
	"fmt"
	"net/netip"
	"os"

	"coconet/internal/topology"
)

// All switches share one Open vSwitch, which has one routing table. So every
// tunnel starts and ends at one address, that of the underlay bridge, and each
// tunnel port is told apart by a remote address of its own. The underlay gives
// each port a cable to its peer, and puts the peer's view into the outer header.
//
// The addresses are those kept for benchmarks. They never leave the lab.
const (
	underlayAddress = "198.18.0.1"
	underlayPrefix  = underlayAddress + "/24"
	underlayGateway = "198.18.0.2"
	remotePrefix    = "198.19.0.0/16"
	bridgeMAC       = "02:c0:c0:00:00:01"
	gatewayMAC      = "02:c0:c0:00:00:02"
)

func (n *network) addTunnel(p *port, prefix string) {
	if n.underlay == nil {
		n.underlay = &bridge{name: "the underlay", dpid: "ffffffffffffffff", device: prefix + "u", local: true}
	}
	n.tunnels = append(n.tunnels, p)
	number := len(n.tunnels)
	address := netip.MustParsePrefix(remotePrefix).Addr().As4()
	address[2], address[3] = byte(number>>8), byte(number)
	p.remote = netip.AddrFrom4(address)
	cable := &port{bridge: n.underlay, at: topology.Endpoint{Node: n.underlay.name, Port: number}, device: p.device}
	n.underlay.ports = append(n.underlay.ports, cable)
}

func (l *Lab) loadUnderlay(ctx context.Context, n *network) error {
	if n.underlay == nil {
		return nil
	}
	rules := []byte("priority=0,actions=LOCAL\npriority=1,in_port=LOCAL,actions=drop\n")
	for i, p := range n.tunnels {
		peer := n.ports[p.exit()]
		if peer == nil || peer == p || !peer.remote.IsValid() {
			return fmt.Errorf("port %s is a tunnel, and its other end is not", p.at)
		}
		rules = fmt.Appendf(rules, "priority=2,in_port=LOCAL,ip,nw_dst=%s,actions=set_field:%s->ip_src,set_field:%s->ip_dst,set_field:%s->eth_src,set_field:%s->eth_dst,output:%d\n",
			p.remote, peer.remote, underlayAddress, gatewayMAC, bridgeMAC, i+1)
	}
	stem := l.path("underlay")
	if err := os.WriteFile(stem+".flows", rules, 0o600); err != nil {
		return l.explain(ctx, err)
	}
	if err := l.loadRules(ctx, n.underlay, stem); err != nil {
		return err
	}
	route := l.routeDummyUnderlay
	if l.live != nil {
		route = l.routeLiveUnderlay
	}
	if err := route(ctx, n); err != nil {
		return err
	}
	return l.refreshUnderlay(ctx, n)
}

func (l *Lab) routeDummyUnderlay(ctx context.Context, n *network) error {
	for _, command := range [][]string{
		{"netdev-dummy/ip4addr", n.underlay.device, underlayPrefix},
		{"ovs/route/add", underlayPrefix, n.underlay.device},
		{"ovs/route/add", remotePrefix, n.underlay.device, underlayGateway},
	} {
		if _, err := l.appctl(ctx, command[0], command[1:]...); err != nil {
			return err
		}
	}
	return nil
}

// refreshUnderlay stands in for the gateway's answer to ARP, which the switch forgets after 15 minutes.
func (l *Lab) refreshUnderlay(ctx context.Context, n *network) (err error) {
	if n.underlay != nil {
		_, err = l.appctl(ctx, "tnl/neigh/set", n.underlay.device, underlayGateway, gatewayMAC)
	}
	return err
}
