// Package isdx makes configurations of casestudies/isdx that meet its assumptions.
// A size and a seed go in; out come members with a prefix each, random transit
// routes, and random preferences of which some have no route.
package isdx

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"

	"coconet/internal/studies"
)

// Size counts the Transits that announce each prefix beside its owner, and the Preferences of each member.
type Size struct{ Members, Edges, Cores, Transits, Preferences int }

// Small is the size of the study's own configuration.
var Small = Size{Members: 5, Edges: 3, Cores: 2, Transits: 2, Preferences: 2}

const (
	maxSwitches = 255
	maxPorts    = 255
)

type exchange struct {
	Size
	studies.Config
	random *rand.Rand
}

// Generate draws the routes and preferences at random.
func Generate(s Size, seed uint64) (*studies.Config, error) {
	switch {
	case s.Members < 2 || min(s.Edges, s.Cores) < 1 || min(s.Transits, s.Preferences) < 0:
		return nil, errors.New("an exchange needs two members, an edge and a core, and no count can be negative")
	case max(s.Edges, s.Cores) > maxSwitches:
		return nil, fmt.Errorf("there is room for %d edges and as many cores", maxSwitches)
	case s.Members > s.Edges*maxPorts:
		return nil, fmt.Errorf("an edge would need more than %d ports; add edges", maxPorts)
	case max(s.Transits, s.Preferences) >= s.Members:
		return nil, fmt.Errorf("%d members are too few for %d transits and %d preferences: there must be more than either", s.Members, s.Transits, s.Preferences)
	}
	x := &exchange{Size: s, random: studies.Random(seed)}
	x.members()
	x.routes()
	x.preferences()
	return &x.Config, nil
}

func prefix(m int) netip.Prefix { return netip.PrefixFrom(studies.IP4(10, m>>8, m, 0), 24) }

// others draws count different members that are not m.
func (x *exchange) others(m, count int) (drawn []int) {
	for seen := map[int]bool{m: true}; len(drawn) < count; {
		if other := 1 + x.random.IntN(x.Members); !seen[other] {
			seen[other], drawn = true, append(drawn, other)
		}
	}
	return drawn
}

func (x *exchange) members() {
	x.Table("isMember", "m").Row(studies.Range(1, x.Members), true)
	x.Table("isEdge", "e").Row(studies.Range(1, x.Edges), true)
	x.Table("isCore", "c").Row(studies.Range(1, x.Cores), true)
	macOf, coreFor := x.Table("macOf", "m"), x.Table("coreFor", "to")
	edgeOf, portOf, memberAt := x.Table("edgeOf", "m"), x.Table("portOf", "m"), x.Table("memberAt", "e", "port")
	for i := range x.Members {
		m, edge, port := i+1, 1+i%x.Edges, i/x.Edges
		macOf.Row(m, studies.MAC(2<<40|uint64(m)))
		coreFor.Row(m, 1+i%x.Cores)
		edgeOf.Row(m, edge)
		portOf.Row(m, port)
		memberAt.Row(edge, port, m)
	}
}

// routes has a prefix's owner announce the best route to all. Each transit keeps its route from one member.
func (x *exchange) routes() {
	announces, bestPeer := x.Table("announces", "peer", "to", "dst"), x.Table("bestPeer", "m", "dst")
	for owner := 1; owner <= x.Members; owner++ {
		bestPeer.Row(nil, prefix(owner), owner)
		bestPeer.Row(owner, prefix(owner), 0)
		for _, peer := range append([]int{owner}, x.others(owner, x.Transits)...) {
			announces.Row(peer, nil, prefix(owner), true)
			announces.Row(peer, peer, prefix(owner), false)
			if peer != owner {
				announces.Row(peer, x.others(peer, 1)[0], prefix(owner), false)
			}
		}
	}
}

// preferences are each for one service at another member's prefix. The last member writes its own tags.
func (x *exchange) preferences() {
	services := []int{53, 80, 443}
	prefers := x.Table("prefers", "m", "dst", "dstPort")
	for m := 1; m < x.Members; m++ {
		for _, owner := range x.others(m, x.Preferences) {
			peers := append(x.others(m, min(2, x.Members-1)), 0)
			prefers.Row(m, prefix(owner), services[x.random.IntN(len(services))], fmt.Sprintf("{%d,%d}", peers[0], peers[1]))
		}
	}
	x.Table("writesOwnTags", "m").Row(x.Members, true)
}
