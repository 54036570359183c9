package casestudies

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"coconet/internal/studies/virtualization"
)

func TestVirtualizationIsWhatItsReadmeGenerates(t *testing.T) {
	if must(virtualization.Generate(virtualization.Small, 1))(t).HCL() != string(must(os.ReadFile("virtualization/virtualization.hcl"))(t)) {
		t.Error("virtualization.hcl differs")
	}
}

func TestVirtualizationAtOtherSizes(t *testing.T) {
	s, l := open(t, "virtualization"), startLab(t)
	for seed, size := range []virtualization.Size{
		{Servers: 1, Tenants: 2, VMs: 2},
		{Servers: 4, Tenants: 2, VMs: 3, Middleboxes: 2, Machines: 2, Denied: 4},
	} {
		s.run(t, l, 400, save(t, must(virtualization.Generate(size, uint64(seed)))(t)))
	}
}

// A server's copies must share tables without multiplying the checks on their senders.
func TestVirtualizationBroadcastsAmongManyHosts(t *testing.T) {
	s, size := open(t, "virtualization"), virtualization.Size{Servers: 4, Tenants: 8, VMs: 8, Middleboxes: 2, Machines: 1, Denied: 10}
	network := s.compile(t, must(s.validate(t, save(t, must(virtualization.Generate(size, 1))(t))))(t))
	if hosts := len(network.Topology.Nodes) - size.Servers; network.Rules() > 25*hosts*size.Servers {
		t.Errorf("%d hosts on %d servers take %d rules", hosts, size.Servers, network.Rules())
	}
}

func TestVirtualizationRefusesAServerThatMissesBroadcasts(t *testing.T) {
	text := must(virtualization.Generate(virtualization.Small, 1))(t).HCL()
	path := filepath.Join(t.TempDir(), "unserved.hcl")
	check(t, os.WriteFile(path, []byte(strings.Replace(text, "{ s = 1, net = 1, value = true },", "", 1)), 0o666))
	if _, err := open(t, "virtualization").validate(t, path); err == nil || !strings.Contains(err.Error(), "membersAreServed") {
		t.Errorf("got %v", err)
	}
}

func TestVirtualizationRefusesBadSizes(t *testing.T) {
	for want, size := range map[string]virtualization.Size{
		"needs a server": {Tenants: 1, VMs: 1},
		"negative":       {Servers: 1, Tenants: 1, VMs: 1, Machines: -1},
		"two VMs":        {Servers: 1, Tenants: 1, VMs: 1, Denied: 1},
		"4095 hosts":     {Servers: 200, Tenants: 64, VMs: 64},
		"add servers":    {Servers: 1, Tenants: 16, VMs: 16},
	} {
		if _, err := virtualization.Generate(size, 1); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", size, err, want)
		}
	}
}
