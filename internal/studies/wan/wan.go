// Package wan makes configurations of casestudies/wan that meet its assumptions.
// A graph of sites, their sizes and a seed go in; out come fat trees, tunnels and
// detours. Which links are down is left to another file.
package wan

import (
	"errors"
	"fmt"
	"math/bits"
	"math/rand/v2"

	"coconet/internal/studies"
)

// Size is that of the sites.
type Size struct {
	K     []int // the ports of a switch in each site; the last serves all further sites
	Hosts int   // on each edge switch, or as many as fit
}

const (
	maxSites = 255 // a site is one byte of an address,
	maxK     = 62  // and its k^3/4 hosts share two more
)

// Waxman is a random graph of sites.
func Waxman(sites int, seed uint64) (studies.Graph, error) {
	if err := checkSites(sites); err != nil {
		return nil, err
	}
	return studies.Waxman(sites, studies.Random(seed)), nil
}

func checkSites(sites int) error {
	if sites < 1 || sites > maxSites {
		return fmt.Errorf("there must be from 1 to %d sites, not %d", maxSites, sites)
	}
	return nil
}

// Generate makes node n of the graph the site n+1, whose hosts are in 10.n+1.0.0/16.
func Generate(g studies.Graph, s Size, seed uint64) (*studies.Config, error) {
	if err := checkSites(len(g)); err != nil {
		return nil, err
	}
	if site := stranded(g); site > 0 {
		return nil, fmt.Errorf("no path joins the sites 1 and %d", site+1)
	}
	if s.Hosts < 1 {
		return nil, errors.New("an edge switch needs at least one host")
	}
	if len(s.K) < 1 || len(s.K) > len(g) {
		return nil, fmt.Errorf("there are %d values of k for %d sites", len(s.K), len(g))
	}
	for _, k := range s.K {
		if k < 2 || k > maxK || k%2 != 0 {
			return nil, fmt.Errorf("k must be even and from 2 to %d, not %d", maxK, k)
		}
	}
	c, random := &studies.Config{}, studies.Random(seed)
	sizes := make([]int, len(g))
	for n := range sizes {
		sizes[n] = s.K[min(n, len(s.K)-1)]
	}
	trees(c, sizes, s.Hosts)
	hashes(c, sizes, random)
	if err := tunnels(c, g, random); err != nil {
		return nil, err
	}
	return c, nil
}

func trees(c *studies.Config, sizes []int, hosts int) {
	c.Table("isSite", "site").Row(studies.Range(1, len(sizes)), true)
	size, siteOf, isHost := c.Table("k", "site"), c.Table("siteOf", "addr"), c.Table("isHost", "addr")
	podOf, edgeOf, portOf := c.Table("podOf", "addr"), c.Table("edgeOf", "addr"), c.Table("portOf", "addr")
	hostAt := c.Table("hostAt", "site", "pod", "edge", "port")
	for n, k := range sizes {
		site, number := n+1, 0
		size.Row(site, k)
		siteOf.Row(fmt.Sprintf("10.%d.0.0/16", site), site)
		for pod := range k {
			for edge := range k / 2 {
				for port := range min(hosts, k/2) {
					number++
					addr := studies.IP4(10, site, number>>8, number)
					isHost.Row(addr, true)
					podOf.Row(addr, pod)
					edgeOf.Row(addr, edge)
					portOf.Row(addr, port)
					hostAt.Row(site, pod, edge, port, addr)
				}
			}
		}
	}
}

// hashes deals the values of an address's low bits out to the ports. The two
// read different bits, or each aggregation switch would use only one uplink.
func hashes(c *studies.Config, sizes []int, random *rand.Rand) {
	address := func(n int) fmt.Stringer { return studies.IP4(0, 0, n>>8, n) }
	for layer, name := range []string{"aggHash", "coreHash"} {
		hash := c.Table(name, "site", "dst")
		for n, k := range sizes {
			width := bits.Len(uint(k/2 - 1))
			if width == 0 {
				continue
			}
			shift, mask := layer*width, 1<<width-1
			for bucket, turn := range random.Perm(1 << width) {
				hash.Row(n+1, fmt.Sprintf("%v/%v", address(bucket<<shift), address(mask<<shift)), turn%(k/2))
			}
		}
	}
}
