// Generate writes a random configuration of enterprise.ccn that meets its
// assumptions. The same flags give the same bytes.
package main

import (
	"errors"
	"flag"

	"coconet/internal/studies"
	"coconet/internal/studies/enterprise"
)

func main() {
	s := enterprise.Scale(2)
	scale := flag.Int("scale", 0, "in place of the other sizes: 3 zones, 3n+2 hosts and 4n+3 switches and routers")
	flag.IntVar(&s.Hosts, "hosts", s.Hosts, "number of hosts")
	flag.IntVar(&s.Zones, "zones", s.Zones, "number of zones")
	flag.IntVar(&s.Switches, "switches", s.Switches, "number of switches in each zone")
	flag.IntVar(&s.Routers, "routers", s.Routers, "number of routers that have no zone")
	flag.IntVar(&s.VLANs, "vlans", s.VLANs, "number of VLANs")
	flag.IntVar(&s.Denied, "denied", s.Denied, "most pairs of hosts, in different VLANs, on the blacklist")
	studies.Main(func(seed uint64) (*studies.Config, error) {
		if *scale != 0 {
			if s != enterprise.Scale(2) {
				return nil, errors.New("-scale sets all the sizes, so give no other with it")
			}
			s = enterprise.Scale(*scale)
		}
		return enterprise.Generate(s, seed)
	})
}
