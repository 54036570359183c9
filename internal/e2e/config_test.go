package e2e

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// exampleConfig is a random configuration of nsdi_example.ccn. Subnets cut
// across zones, and each of the two gateways on a path denies some packets.
func exampleConfig(r *rand.Rand, hosts, zones int) string {
	const subnets = 4
	var isHost, subnet, zone, gateway, port, hostAt, isPort, leave, enter []string
	address := func(host int) string { return fmt.Sprintf("10.0.%d.%d", 1+host%subnets, 1+host/subnets) }
	for host, seat := range r.Perm(hosts) {
		a, z, p := address(host), seat%zones, 1+seat/zones
		isHost = append(isHost, "addr == "+a)
		zone = append(zone, fmt.Sprintf("addr == %s: %d;", a, z))
		port = append(port, fmt.Sprintf("addr == %s: %d;", a, p))
		place := fmt.Sprintf("zid == %d and port == %d", z, p)
		isPort, hostAt = append(isPort, place), append(hostAt, place+": "+a+";")
		leave = append(leave, fmt.Sprintf("p.srcIP == %s and p.dstIP in 10.0.%d.0/24", a, 1+r.IntN(subnets)),
			fmt.Sprintf("p.srcIP == %s and p.dstIP == %s", a, address(r.IntN(hosts))))
		if r.IntN(2) == 0 {
			enter = append(enter, fmt.Sprintf("p.dstIP == %s and p.srcIP in 10.0.%d.0/24", a, 1+r.IntN(subnets)))
		}
	}
	for s := 1; s <= subnets; s++ {
		subnet = append(subnet, fmt.Sprintf("ip in 10.0.%d.0/24: %d;", s, s))
		gateway = append(gateway, fmt.Sprintf("vid == %d: %d;", s, s%zones))
	}
	either := func(conditions []string) string { return strings.Join(conditions, " or\n  ") }
	cases := func(arms []string) string { return "case {\n  " + strings.Join(arms, "\n  ") + "\n  default: 0;\n}" }
	return "function " + strings.Join([]string{
		"cHost(IP4 addr): bool = " + either(isHost),
		fmt.Sprint("cSubnet(vid_t vid): bool = vid >= 1 and vid <= ", subnets),
		fmt.Sprint("cZone(zid_t zid): bool = zid < ", zones),
		"ip2subnet(IP4 ip): vid_t = " + cases(subnet),
		"zone(IP4 addr): zid_t = " + cases(zone),
		"gwZone(vid_t vid): zid_t = " + cases(gateway),
		"aclSrc(Packet p): bool = " + either(leave),
		"aclDst(Packet p): bool = not (" + either(enter) + ")",
		"acl(Packet p): bool = aclSrc(p) and aclDst(p)",
		"cSwport(zid_t zid, uint<16> port): bool = cZone(zid) and port == 0 or " + either(isPort),
		"host2swport(IP4 addr): uint<16> = " + cases(port),
		"swport2host(zid_t zid, uint<16> port): IP4 = " + cases(hostAt),
	}, "\n\nfunction ") + "\n"
}
