// Generate writes a random configuration of stag.ccn that meets its
// assumptions. The same flags give the same bytes.
package main

import (
	"cmp"
	"flag"

	"coconet/internal/studies"
	"coconet/internal/studies/stag"
)

func main() {
	var s stag.Size
	flag.IntVar(&s.Ports, "ports", 4, "ports of each switch: k ports give 5k²/4 switches")
	flag.IntVar(&s.Hosts, "hosts", 0, "number of hosts, if not as many as there is room for")
	flag.IntVar(&s.Denied, "denied", 0, "number of random pairs of hosts on the blacklist")
	studies.Main(func(seed uint64) (*studies.Config, error) {
		s.Hosts = cmp.Or(s.Hosts, stag.Room(s.Ports))
		return stag.Generate(s, seed)
	})
}
