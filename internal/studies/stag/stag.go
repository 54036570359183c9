// Package stag makes configurations of casestudies/stag that meet its
// assumptions. A size and a seed go in; out come hosts on random ports of a fat
// tree, routes with random ways up, and a random blacklist.
package stag

import (
	"fmt"
	"math/rand/v2"
	"net/netip"

	"coconet/internal/studies"
)

// Size gives the Ports of each switch. Denied counts ordered pairs of hosts.
type Size struct{ Ports, Hosts, Denied int }

const (
	maxPorts = 30
	maxTag   = 4094 // as a VLAN id, 4095 is reserved
)

// Room is the most hosts that a tree can have.
func Room(ports int) int { return min(ports*ports*ports/4, maxTag) }

type host struct {
	addr            netip.Addr
	pod, edge, port int
}

// Generate lays out a network at random.
func Generate(s Size, seed uint64) (*studies.Config, error) {
	switch pairs := s.Hosts * (s.Hosts - 1); {
	case s.Ports < 2 || s.Ports > maxPorts || s.Ports%2 != 0:
		return nil, fmt.Errorf("a switch needs an even number of ports from 2 to %d, not %d", maxPorts, s.Ports)
	case s.Hosts < 1 || s.Hosts > Room(s.Ports):
		return nil, fmt.Errorf("switches of %d ports have room for 1 to %d hosts, not %d", s.Ports, Room(s.Ports), s.Hosts)
	case s.Denied < 0 || s.Denied > pairs:
		return nil, fmt.Errorf("among %d hosts, 0 to %d pairs can be denied, not %d", s.Hosts, pairs, s.Denied)
	}
	c, random := new(studies.Config), studies.Random(seed)
	c.Formula("half", "%d", s.Ports/2)
	hosts := plugIn(c, s, random)
	deny(c, hosts, s.Denied, random)
	route(c, hosts, s.Ports/2, random)
	return c, nil
}

func plugIn(c *studies.Config, s Size, random *rand.Rand) (hosts []host) {
	isHost, placeOf := c.Table("isHost", "addr"), c.Table("placeOf", "addr")
	hostAt := c.Table("hostAt", "place.pod", "place.edge", "place.port")
	tagOf, ownerOf := c.Table("tagOf", "addr"), c.Table("ownerOf", "tag")
	half := s.Ports / 2
	for i, n := range random.Perm(s.Ports * half * half)[:s.Hosts] {
		h := host{studies.IP4(10, 0, i/250, i%250+1), n / half / half, n / half % half, n % half}
		isHost.Row(h.addr, true)
		placeOf.Row(h.addr, fmt.Sprintf("{%d,%d,%d}", h.pod, h.edge, h.port))
		hostAt.Row(h.pod, h.edge, h.port, h.addr)
		tagOf.Row(h.addr, i+1)
		ownerOf.Row(i+1, h.addr)
		hosts = append(hosts, h)
	}
	return hosts
}

func deny(c *studies.Config, hosts []host, count int, random *rand.Rand) {
	allowed, denied := c.Table("allowed", "src", "dst").Default(true), map[[2]int]bool{}
	for len(denied) < count {
		if pair := [2]int{random.IntN(len(hosts)), random.IntN(len(hosts))}; pair[0] != pair[1] && !denied[pair] {
			denied[pair] = true
			allowed.Row(hosts[pair[0]].addr, hosts[pair[1]].addr, false)
		}
	}
}

// route gives each host one way from the other pods, and a more specific one
// from its own, so that the rows grow with the hosts and not with their pairs.
func route(c *studies.Config, hosts []host, half int, random *rand.Rand) {
	const form = "{%d,{%d,%d,%d,%d}}"
	routes := c.Table("route", "pod", "edge", "dst")
	for _, h := range hosts {
		routes.Row(nil, nil, h.addr, fmt.Sprintf(form, random.IntN(half), half+random.IntN(half), h.pod, h.edge, h.port))
		routes.Row(h.pod, nil, h.addr, fmt.Sprintf(form, random.IntN(half), h.edge, 0, 0, h.port))
	}
}
