// Package virtualization makes configurations of casestudies/virtualization that
// meet its assumptions. A size and a seed go in; out come tenants that all use the
// same addresses, spread at random over the servers, with a random blacklist.
package virtualization

import (
	"errors"
	"fmt"
	"math/rand/v2"

	"coconet/internal/studies"
)

// Size counts VMs and Middleboxes for each tenant. Each of the physical Machines is on every tenant's network.
type Size struct{ Servers, Tenants, VMs, Middleboxes, Machines, Denied int }

// Small is the size of the study's own configuration.
var Small = Size{Servers: 3, Tenants: 2, VMs: 4, Middleboxes: 1, Machines: 1, Denied: 2}

const (
	maxServers = 255
	maxPorts   = 255
	maxHosts   = 4095
	maxTenants = 4094 // each needs a VLAN id
)

type cloud struct {
	Size
	studies.Config
	random *rand.Rand
}

// Generate places the hosts at random.
func Generate(s Size, seed uint64) (*studies.Config, error) {
	if min(s.Servers, s.Tenants, s.VMs) < 1 || min(s.Middleboxes, s.Machines, s.Denied) < 0 {
		return nil, errors.New("a cloud needs a server, a tenant and a VM, and no count can be negative")
	}
	if s.Denied > 0 && s.VMs < 2 {
		return nil, errors.New("a blacklist needs two VMs in each tenant; add VMs, or deny no pairs")
	}
	if s.Servers > maxServers || s.Tenants > maxTenants || max(s.VMs, s.Middleboxes, s.Machines) > maxHosts || s.hosts() > maxHosts {
		return nil, fmt.Errorf("there is room for %d servers, %d tenants and %d hosts in all", maxServers, maxTenants, maxHosts)
	}
	if s.hosts() > s.Servers*maxPorts {
		return nil, fmt.Errorf("a server would need more than %d ports; add servers", maxPorts)
	}
	c := &cloud{Size: s, random: studies.Random(seed)}
	c.networks()
	c.policy()
	c.place()
	return &c.Config, nil
}

func (s Size) virtual() int { return s.VMs + s.Middleboxes }
func (s Size) hosts() int   { return s.Tenants*s.virtual() + s.Machines }

// member is the host at a position of a network, both counted from 1: its VMs, its middleboxes, and then the machines.
func (s Size) member(net, position int) int {
	if position > s.virtual() {
		net = s.Tenants
	}
	return (net-1)*s.virtual() + position
}

// networks takes a host's addresses from its position, so that they clash between tenants.
func (c *cloud) networks() {
	c.Table("isHost", "h").Row(studies.Range(1, c.hosts()), true)
	isMember, netOf, tagOf := c.Table("isMember", "h", "net"), c.Table("netOf", "h", "tag"), c.Table("tagOf", "h", "net")
	macOf, ipOf := c.Table("macOf", "h"), c.Table("ipOf", "h", "net")
	ownerOf, holderOf := c.Table("ownerOf", "net", "mac"), c.Table("holderOf", "net", "addr")
	suppressesArp := c.Table("suppressesArp", "net")
	for net := 1; net <= c.Tenants; net++ {
		if net%2 == 1 {
			suppressesArp.Row(net, true)
		}
		for i := 1; i <= c.virtual()+c.Machines; i++ {
			h, tag, mac, addr := c.member(net, i), 0, studies.MAC(2<<40|uint64(i)), studies.IP4(10, 0, i>>8, i)
			if i > c.virtual() {
				tag = net
				tagOf.Row(h, net, tag)
			}
			if tag == 0 || net == 1 {
				macOf.Row(h, mac)
			}
			isMember.Row(h, net, true)
			netOf.Row(h, tag, net)
			ipOf.Row(h, net, addr)
			ownerOf.Row(net, mac, h)
			holderOf.Row(net, addr, h)
		}
	}
}

// policy puts each tenant's last VM behind its chain of middleboxes, and gives
// the VM before that a secret which only the first VM may read and release.
func (c *cloud) policy() {
	isMiddlebox, detour := c.Table("isMiddlebox", "h"), c.Table("detour", "from", "to")
	knows, releases := c.Table("knows", "h"), c.Table("releases", "h")
	for net := 1; net <= c.Tenants; net++ {
		if c.Middleboxes > 0 {
			guarded := c.member(net, c.VMs)
			var from any // at first, anybody
			for i := c.VMs + 1; i <= c.virtual(); i++ {
				isMiddlebox.Row(c.member(net, i), true)
				detour.Row(from, guarded, c.member(net, i))
				from = c.member(net, i)
			}
			detour.Row(from, guarded, 0)
		}
		if c.VMs > 2 {
			knows.Row(c.member(net, 1), 1)
			knows.Row(c.member(net, c.VMs-1), 1)
			releases.Row(c.member(net, 1), 1)
		}
	}
	blacklisted, denied := c.Table("blacklisted", "from", "to"), map[[2]int]bool{}
	for range c.Denied {
		net, i := 1+c.random.IntN(c.Tenants), c.random.IntN(c.VMs)
		a, b := c.member(net, 1+i), c.member(net, 1+(i+1+c.random.IntN(c.VMs-1))%c.VMs)
		if !denied[[2]int{a, b}] {
			denied[[2]int{a, b}] = true
			blacklisted.Row(a, b, true)
		}
	}
}

func (c *cloud) place() {
	c.Table("isServer", "s").Row(studies.Range(1, c.Servers), true)
	serverOf, portOf, hostAt := c.Table("serverOf", "h"), c.Table("portOf", "h"), c.Table("hostAt", "s", "port")
	servers := map[int]int{}
	for i, seat := range c.random.Perm(c.hosts()) {
		h, server, port := i+1, 1+seat%c.Servers, seat/c.Servers
		servers[h] = server
		serverOf.Row(h, server)
		portOf.Row(h, port)
		hostAt.Row(server, port, h)
	}
	serves := c.Table("serves", "s", "net")
	for net := 1; net <= c.Tenants; net++ {
		served := map[int]bool{}
		for i := 1; i <= c.virtual()+c.Machines; i++ {
			if server := servers[c.member(net, i)]; !served[server] {
				served[server] = true
				serves.Row(server, net, true)
			}
		}
	}
}
