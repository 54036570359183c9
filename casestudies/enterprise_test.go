package casestudies

import (
	"os"
	"slices"
	"testing"

	"coconet/internal/reach"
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

func TestEveryLevelOfTheEnterpriseConnectsTheSamePairs(t *testing.T) {
	s := open(t, "enterprise")
	size := enterprise.Size{Hosts: 4, Zones: 2, Switches: 2, Routers: 1, VLANs: 2, Denied: 8}
	snapshot := must(s.validate(t, save(t, must(enterprise.Generate(size, 1))(t))))(t)
	top := must(reach.Compute(t.Context(), snapshot, reach.Options{}))(t)
	if pairs(top) == size.Hosts*size.Hosts {
		t.Fatal("no pair is denied")
	}
	for level := 1; level <= s.tree.Last().Index; level++ {
		lower := must(reach.Compute(t.Context(), snapshot, reach.Options{Level: level}))(t)
		if !slices.EqualFunc(top.Rows, lower.Rows, func(a, b []reach.Access) bool {
			return slices.EqualFunc(a, b, func(x, y reach.Access) bool { return x.Sink == y.Sink })
		}) {
			t.Errorf("level %d connects %v, and the top %v", level, lower.Rows, top.Rows)
		}
	}
}
