// Package f10 makes configurations of casestudies/f10. A port count, a seed and
// the failed parts go in; out comes a full tree whose preferred ways up are random.
package f10

import (
	"fmt"

	"coconet/internal/studies"
)

// Tree has switches of Ports ports, and a host on every free one.
type Tree struct {
	Ports     int
	Failed    []Part
	Announced bool // every switch knows what has failed, and not only its neighbours
}

const maxPorts = 254

// Generate writes Failed as it is given: whether the tree survives it is for validation to say.
func Generate(t Tree, seed uint64) (*studies.Config, error) {
	if t.Ports < 4 || t.Ports > maxPorts || t.Ports%2 != 0 {
		return nil, fmt.Errorf("a switch needs an even number of ports from 4 to %d, not %d", maxPorts, t.Ports)
	}
	c, half, random := new(studies.Config), t.Ports/2, studies.Random(seed)
	c.Formula("half", "%d", half)
	c.Formula("announced", "%t", t.Announced)
	failed := c.Table("failed", "part.kind", "part.x", "part.y", "part.z")
	for _, p := range t.Failed {
		failed.Row(int(p.Kind), p.X, p.Y, p.Z, true)
	}
	hosts, aggs, uplinks := c.Table("isHost", "addr"), c.Table("preferredAgg", "dst"), c.Table("preferredUplink", "dst")
	for pod := range t.Ports {
		for edge := range half {
			// The hosts of a rack get different aggregation switches, which evens out the load.
			for slot, agg := range random.Perm(half) {
				addr := studies.IP4(10, pod, edge, slot+1)
				hosts.Row(addr, true)
				aggs.Row(addr, agg)
				uplinks.Row(addr, random.IntN(half))
			}
		}
	}
	return c, nil
}
