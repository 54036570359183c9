package wan

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"coconet/internal/studies"
)

// MPLS reserves the labels below 16.
const firstLabel, lastLabel = 16, 1<<20 - 1

// stranded is a node that has no path to the first, or 0 if there is none.
func stranded(g studies.Graph) int { return 1 + slices.Index(g.Towards(0, nil)[1:], -1) }

// without is g less the link between a and b.
func without(g studies.Graph, a, b int) studies.Graph {
	g = slices.Clone(g)
	for _, ends := range [][2]int{{a, b}, {b, a}} {
		g[ends[0]] = slices.DeleteFunc(slices.Clone(g[ends[0]]), func(n int) bool { return n == ends[1] })
	}
	return g
}

// path lists the nodes of a shortest path, with both ends. There must be one.
func path(g studies.Graph, from, to int) []int {
	next, nodes := g.Towards(to, nil), []int{from}
	for from != to {
		from = g[from][next[from]]
		nodes = append(nodes, from)
	}
	return nodes
}

type link struct {
	id     int
	bypass studies.Graph // the rest of the graph, if that is connected
}

// links numbers the links from 1, and returns each under both orders of its ends. Node n is site n+1.
func links(c *studies.Config, g studies.Graph) map[[2]int]link {
	linkOf, isProtected := c.Table("linkOf", "a", "b"), c.Table("isProtected", "link")
	all := map[[2]int]link{}
	for a, peers := range g {
		for _, b := range peers {
			if a > b {
				continue
			}
			l := link{id: len(all)/2 + 1}
			if rest := without(g, a, b); stranded(rest) == 0 {
				l.bypass = rest
				isProtected.Row(l.id, true)
			}
			all[[2]int{a, b}], all[[2]int{b, a}] = l, l
			linkOf.Row(a+1, b+1, l.id)
			linkOf.Row(b+1, a+1, l.id)
		}
	}
	return all
}

// tunnels lays one for each pair of sites. As if a link were congested, one in
// four goes round the first link of the shortest path. Tunnels to one site that
// leave another by the same link share their detour.
func tunnels(c *studies.Config, g studies.Graph, random *rand.Rand) error {
	links := links(c, g)
	tunnelFor, detour, avoids := c.Table("tunnelFor", "from", "to"), c.Table("detour", "t", "site"), c.Table("avoids", "t")
	endOf, leaves, nextHop := c.Table("endOf", "t"), c.Table("leaves", "t", "site"), c.Table("nextHop", "t", "site")
	label, longest := firstLabel-1, 0
	lay := func(nodes []int) int {
		hops := len(nodes) - 1
		label, longest = label+1, max(longest, hops)
		endOf.Row(label, nodes[hops]+1)
		for i, node := range nodes[:hops] {
			leaves.Row(label, node+1, true)
			nextHop.Row(label, node+1, nodes[i+1]+1)
		}
		return label
	}
	for to := range g {
		detours := map[[2]int]int{}
		for from := range g {
			if from == to {
				continue
			}
			nodes := path(g, from, to)
			if rest := links[[2]int(nodes)].bypass; rest != nil && random.IntN(4) == 0 {
				nodes = path(rest, from, to)
			}
			t := lay(nodes)
			tunnelFor.Row(from+1, to+1, t)
			for i, node := range nodes[:len(nodes)-1] {
				hop := [2]int(nodes[i:])
				if links[hop].bypass == nil {
					continue
				}
				if detours[hop] == 0 {
					detours[hop] = lay(path(links[hop].bypass, node, to))
					avoids.Row(detours[hop], links[hop].id)
				}
				detour.Row(t, node+1, detours[hop])
			}
		}
	}
	if label > lastLabel {
		return fmt.Errorf("the tunnels need labels up to %d, and MPLS ends at %d", label, lastLabel)
	}
	c.Formula("maxHops", "%d", longest)
	return nil
}
