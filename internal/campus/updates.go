package campus

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
)

// Permit is the update that lets one host send to another, or that stops it.
func Permit(from, to netip.Addr, allowed bool) string {
	return fmt.Sprintf(`{"rdf": {"acl": {"upsert": [{"p.srcIP": "%s", "p.dstIP": "%s", "value": %t}]}}}`, from, to, allowed)
}

// Gateway is the update that moves a subnet's gateway to a zone.
func Gateway(subnet, zone int) string {
	return fmt.Sprintf(`{"rdf": {"gatewayOf": {"upsert": [{"subnet": %d, "value": %d}]}}}`, subnet, zone)
}

// Regroup is the update that puts a host in another subnet.
func Regroup(host netip.Addr, subnet int) string {
	return fmt.Sprintf(`{"rdf": {"subnetOf": {"upsert": [{"addr": "%s", "value": %d}]}}}`, host, subnet)
}

// Judge is the update that leaves the whole policy to the sender's gateway, or to the receiver's.
// Unlike most, it lets packets slip through if the switches change in any order.
func Judge(atSender bool) string {
	names := map[bool]string{true: "mayLeave", false: "mayEnter"}
	return fmt.Sprintf(`{"rdf": {%q: {"expr": "acl(p)"}, %q: {"expr": "true"}}}`, names[atSender], names[!atSender])
}

// RandomUpdate changes a permit, a gateway, a formula, a host or a zone. Not all that it gives suit the configuration.
func (c *Campus) RandomUpdate(r *rand.Rand) string {
	a, b := c.Hosts[r.IntN(len(c.Hosts))], c.Hosts[r.IntN(len(c.Hosts))]
	switch r.IntN(14) {
	case 12:
		return Judge(r.IntN(2) == 0)
	case 13:
		return Regroup(a.Addr, 1+r.IntN(len(c.subnets)))
	case 0, 1:
		return Gateway(1+r.IntN(len(c.subnets)), 1+r.IntN(c.zones+1))
	case 2:
		return fmt.Sprintf(`rdf "isHost" { upsert = [{ addr = %q, value = %t }] }`, a.Addr, r.IntN(3) > 0)
	case 3:
		return fmt.Sprintf(`rdf "isZone" { upsert = [{ zone = %d, value = %t }] }`, c.zones+1, r.IntN(2) == 0)
	case 4:
		return fmt.Sprintf(`rdf "acl" { upsert = [{ "p.srcIP" = %q, value = %t, priority = %d }] }`, c.subnets[r.IntN(len(c.subnets))], r.IntN(2) == 0, -1-r.IntN(2))
	case 5:
		return fmt.Sprintf(`rdf "acl" { delete = [{ "p.srcIP" = %q, priority = %d }] }`, c.subnets[r.IntN(len(c.subnets))], -1-r.IntN(2))
	}
	return Permit(a.Addr, b.Addr, r.IntN(3) > 0)
}

// Withdraw is the update that deletes the row that Permit adds.
func Withdraw(from, to netip.Addr) string {
	return fmt.Sprintf(`{"rdf": {"acl": {"delete": [{"p.srcIP": "%s", "p.dstIP": "%s"}]}}}`, from, to)
}
