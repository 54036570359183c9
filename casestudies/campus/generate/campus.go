package main

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"net/netip"
	"strings"
)

const (
	maxSubnets = 4094      // VLAN ids
	maxPorts   = 60_000    // of one switch, below OpenFlow's reserved numbers
	maxPermits = 1 << 24   // as many as there are addresses
	network    = 10 << 24  // 10.0.0.0/8 holds all the subnets
	addresses  = 1<<24 - 1 // beyond the first
)

type size struct{ hosts, zones, subnets, permits int }

type host struct {
	addr       netip.Addr
	zone, port int
}

// permit lets the addresses of two prefixes talk, in both directions.
type permit struct{ client, service netip.Prefix }

// campus numbers zones, subnets and host ports from 1.
type campus struct {
	zones    int
	subnets  []netip.Prefix
	gateways []int // of each subnet
	hosts    []host
	permits  []permit
}

func newCampus(s size, seed uint64) (*campus, error) {
	if s.hosts < 1 || s.zones < 1 || s.zones > maxPorts || s.subnets < 1 || s.subnets > maxSubnets || s.permits < 0 || s.permits > maxPermits {
		return nil, fmt.Errorf("want at least 1 host, 1 to %d zones, 1 to %d subnets and 0 to %d permits", maxPorts, maxSubnets, maxPermits)
	}
	// A subnet is a /24 if that is enough. Its first and last address stay free.
	hostBits := max(8, bits.Len(uint((s.hosts-1)/s.subnets+2)))
	if hostBits >= 24 || s.subnets<<hostBits > addresses || s.hosts > s.zones*maxPorts {
		return nil, fmt.Errorf("%d hosts do not fit in 10.0.0.0/8 and %d switches of %d ports", s.hosts, s.zones, maxPorts)
	}
	address := func(subnet, n int) netip.Addr {
		return netip.AddrFrom4([4]byte(binary.BigEndian.AppendUint32(nil, uint32(network|(subnet+1)<<hostBits|n))))
	}

	rng := rand.New(rand.NewPCG(seed, 0))
	c := &campus{zones: s.zones}
	for subnet := range s.subnets {
		c.subnets = append(c.subnets, netip.PrefixFrom(address(subnet, 0), 32-hostBits))
		c.gateways = append(c.gateways, 1+rng.IntN(s.zones))
	}
	// Dealing out shuffled seats fills the zones evenly, whatever the subnets.
	for i, seat := range rng.Perm(s.hosts) {
		c.hosts = append(c.hosts, host{address(i%s.subnets, 1+i/s.subnets), 1 + seat%s.zones, 1 + seat/s.zones})
	}
	anyHost := func() netip.Prefix { return netip.PrefixFrom(c.hosts[rng.IntN(s.hosts)].addr, 32) }
	for range s.permits {
		p := permit{anyHost(), anyHost()}
		if rng.IntN(3) == 0 {
			p.client = c.subnets[rng.IntN(s.subnets)]
		}
		c.permits = append(c.permits, p)
	}
	return c, nil
}

// source is the configuration as .ccn text.
func (c *campus) source() string {
	var b strings.Builder
	fmt.Fprintf(&b, `// Generated: %d hosts, %d zones, %d subnets, %d permits.

function acl(Packet p): bool = mayUse(p.srcIP, p.dstIP) or mayUse(p.dstIP, p.srcIP)

// The gateway of the first subnet judges what enters it; all else is judged as it leaves.
function mayLeave(Packet p): bool = p.dstIP in %[5]s or acl(p)
function mayEnter(Packet p): bool = not (p.dstIP in %[5]s) or acl(p)

function isZone(Zone zone): bool = zone >= 1 and zone <= %[2]d
function isHost(IP4 addr): bool = zoneOf(addr) != 0
`, len(c.hosts), c.zones, len(c.subnets), len(c.permits), c.subnets[0])

	table := func(signature, otherwise string, rows int, row func(i int) string) {
		fmt.Fprintf(&b, "\nfunction %s = case {\n", signature)
		for i := range rows {
			fmt.Fprintf(&b, "    %s;\n", row(i))
		}
		fmt.Fprintf(&b, "    default: %s;\n}\n", otherwise)
	}
	table("mayUse(IP4 client, IP4 service): bool", "false", len(c.permits), func(i int) string {
		return fmt.Sprintf("client in %s and service in %s: true", c.permits[i].client, c.permits[i].service)
	})
	table("subnetOf(IP4 addr): Subnet", "0", len(c.subnets), func(i int) string {
		return fmt.Sprintf("addr in %s: %d", c.subnets[i], i+1)
	})
	table("gatewayOf(Subnet subnet): Zone", "0", len(c.subnets), func(i int) string {
		return fmt.Sprintf("subnet == %d: %d", i+1, c.gateways[i])
	})
	table("zoneOf(IP4 addr): Zone", "0", len(c.hosts), func(i int) string {
		return fmt.Sprintf("addr == %s: %d", c.hosts[i].addr, c.hosts[i].zone)
	})
	table("portOf(IP4 addr): Port", "0", len(c.hosts), func(i int) string {
		return fmt.Sprintf("addr == %s: %d", c.hosts[i].addr, c.hosts[i].port)
	})
	table("hostAt(Zone zone, Port port): IP4", "0.0.0.0", len(c.hosts), func(i int) string {
		return fmt.Sprintf("zone == %d and port == %d: %s", c.hosts[i].zone, c.hosts[i].port, c.hosts[i].addr)
	})
	return b.String()
}
