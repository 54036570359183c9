// Package campus makes configurations of casestudies/campus/campus.ccn that meet
// its assumptions. A size and a seed go in; out comes one network, as .ccn, as
// JSON, or as HCL with CSV tables. The same input gives the same bytes.
package campus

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

// Size says how large a campus is. A permit is one rule of the access policy.
type Size struct{ Hosts, Zones, Subnets, Permits int }

// Host is an address and where its cable goes.
type Host struct {
	Addr       netip.Addr
	Zone, Port int
}

// permit lets the addresses of two prefixes talk, in both directions.
type permit struct{ client, service netip.Prefix }

// Campus numbers zones, subnets and host ports from 1.
type Campus struct {
	zones    int
	subnets  []netip.Prefix
	gateways []int // of each subnet
	Hosts    []Host
	permits  []permit
}

// New lays out a campus at random.
func New(s Size, seed uint64) (*Campus, error) {
	if s.Hosts < 1 || s.Zones < 1 || s.Zones > maxPorts || s.Subnets < 1 || s.Subnets > maxSubnets || s.Permits < 0 || s.Permits > maxPermits {
		return nil, fmt.Errorf("want at least 1 host, 1 to %d zones, 1 to %d subnets and 0 to %d permits", maxPorts, maxSubnets, maxPermits)
	}
	// A subnet is a /24 if that is enough. Its first and last address stay free.
	hostBits := max(8, bits.Len(uint((s.Hosts-1)/s.Subnets+2)))
	if hostBits >= 24 || s.Subnets<<hostBits > addresses || s.Hosts > s.Zones*maxPorts {
		return nil, fmt.Errorf("%d hosts do not fit in 10.0.0.0/8 and %d switches of %d ports", s.Hosts, s.Zones, maxPorts)
	}
	address := func(subnet, n int) netip.Addr {
		return netip.AddrFrom4([4]byte(binary.BigEndian.AppendUint32(nil, uint32(network|(subnet+1)<<hostBits|n))))
	}

	rng := rand.New(rand.NewPCG(seed, 0))
	c := &Campus{zones: s.Zones}
	for subnet := range s.Subnets {
		c.subnets = append(c.subnets, netip.PrefixFrom(address(subnet, 0), 32-hostBits))
		c.gateways = append(c.gateways, 1+rng.IntN(s.Zones))
	}
	// Dealing out shuffled seats fills the zones evenly, whatever the subnets.
	for i, seat := range rng.Perm(s.Hosts) {
		c.Hosts = append(c.Hosts, Host{address(i%s.Subnets, 1+i/s.Subnets), 1 + seat%s.Zones, 1 + seat/s.Zones})
	}
	anyHost := func() netip.Prefix { return netip.PrefixFrom(c.Hosts[rng.IntN(s.Hosts)].Addr, 32) }
	for range s.Permits {
		p := permit{anyHost(), anyHost()}
		if rng.IntN(3) == 0 {
			p.client = c.subnets[rng.IntN(s.Subnets)]
		}
		c.permits = append(c.permits, p)
	}
	return c, nil
}

// CCN is the configuration as .ccn text.
func (c *Campus) CCN() string {
	var b strings.Builder
	fmt.Fprintf(&b, `// Generated: %d hosts, %d zones, %d subnets, %d permits.

function acl(Packet p): bool = mayUse(p.srcIP, p.dstIP) or mayUse(p.dstIP, p.srcIP)

// The gateway of the first subnet judges what enters it; all else is judged as it leaves.
function mayLeave(Packet p): bool = p.dstIP in %[5]s or acl(p)
function mayEnter(Packet p): bool = not (p.dstIP in %[5]s) or acl(p)

function isZone(Zone zone): bool = zone >= 1 and zone <= %[2]d
function isHost(IP4 addr): bool = zoneOf(addr) != 0
`, len(c.Hosts), c.zones, len(c.subnets), len(c.permits), c.subnets[0])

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
	table("zoneOf(IP4 addr): Zone", "0", len(c.Hosts), func(i int) string {
		return fmt.Sprintf("addr == %s: %d", c.Hosts[i].Addr, c.Hosts[i].Zone)
	})
	table("portOf(IP4 addr): Port", "0", len(c.Hosts), func(i int) string {
		return fmt.Sprintf("addr == %s: %d", c.Hosts[i].Addr, c.Hosts[i].Port)
	})
	table("hostAt(Zone zone, Port port): IP4", "0.0.0.0", len(c.Hosts), func(i int) string {
		return fmt.Sprintf("zone == %d and port == %d: %s", c.Hosts[i].Zone, c.Hosts[i].Port, c.Hosts[i].Addr)
	})
	return b.String()
}
