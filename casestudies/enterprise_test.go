package casestudies

import (
	"os"
	"testing"

	"coconet/internal/studies/enterprise"
)

func TestEnterpriseIsWhatItsReadmeGenerates(t *testing.T) {
	size := enterprise.Scale(2)
	size.Switches, size.Hosts, size.Denied = 3, 9, 4
	if must(enterprise.Generate(size, 1))(t).HCL() != string(must(os.ReadFile("enterprise/enterprise.hcl"))(t)) {
		t.Error("enterprise.hcl differs")
	}
}

func TestEnterpriseAtOtherSizes(t *testing.T) {
	s, l := open(t, "enterprise"), startLab(t)
	for seed, size := range []enterprise.Size{
		{Hosts: 2, Zones: 1, Switches: 1, VLANs: 2},
		{Hosts: 12, Zones: 4, Switches: 6, Routers: 5, VLANs: 2, Denied: 30},
	} {
		s.run(t, l, 400, save(t, must(enterprise.Generate(size, uint64(seed)))(t)))
	}
}

func TestEnterpriseNeedsATenthOfThePapersRules(t *testing.T) {
	s := open(t, "enterprise")
	network := s.compile(t, must(s.validate(t, save(t, must(enterprise.Generate(enterprise.Scale(25), 1))(t))))(t))
	if switches, hosts := len(network.Switches), len(network.Topology.Nodes)-len(network.Switches); hosts != 77 || switches != 103 || network.Rules() > 8900 {
		t.Errorf("%d hosts on %d switches take %d rules", hosts, switches, network.Rules())
	}
}
