// Generate writes a random configuration of virtualization.ccn that meets its
// assumptions. The same flags give the same bytes.
package main

import (
	"flag"

	"coconet/internal/studies"
	"coconet/internal/studies/virtualization"
)

func main() {
	s := virtualization.Small
	flag.IntVar(&s.Servers, "servers", s.Servers, "number of servers")
	flag.IntVar(&s.Tenants, "tenants", s.Tenants, "number of tenants")
	flag.IntVar(&s.VMs, "vms", s.VMs, "number of virtual machines of each tenant")
	flag.IntVar(&s.Middleboxes, "middleboxes", s.Middleboxes, "number of middleboxes in each tenant's chain")
	flag.IntVar(&s.Machines, "machines", s.Machines, "number of physical machines, each on every network")
	flag.IntVar(&s.Denied, "denied", s.Denied, "number of random pairs of VMs to draw for the blacklist")
	studies.Main(func(seed uint64) (*studies.Config, error) { return virtualization.Generate(s, seed) })
}
