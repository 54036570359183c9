package conform

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"coconet/internal/project"
)

func TestHostsGetTheAddressesThatTheDesignKnows(t *testing.T) {
	// Hosts are known by number, and the design alone says which address each may use.
	numbered := filepath.Join(t.TempDir(), "numbered.ccn")
	err := os.WriteFile(numbered, []byte(`
typedef struct { uint<32> srcIP, uint<32> dstIP } Packet
function addr(uint<1> vm): uint<32> = case { vm == 0: 192.168.7.20; default: 172.16.0.9; }
role HostOut[uint<1> vm] / pkt.srcIP == addr(vm) = send In[vm]
role HostIn[uint<1> vm] = filter false
role In[uint<1> port] = fork (uint<1> to | pkt.dstIP == addr(to)) send Out[to]
role Out[uint<1> port] = send HostIn[port]
host Host[uint<1> vm]((HostIn, HostOut))
switch Hub[]((In, Out))`), 0o600)
	if err != nil {
		t.Fatal(err)
	}
	for design, want := range map[string]string{
		numbered:               "02:00:00:00:00:02 [172.16.0.9] map[192.168.7.20:02:00:00:00:00:01]",
		"testdata/segment.ccn": "02:00:00:00:00:05 [10.255.0.2] map[]", // it carries ARP
	} {
		plan := must(PlanHosts(t.Context(), load(t, design), project.Settings{}))(t)
		if h := plan.Hosts[1]; fmt.Sprint(h.MAC, h.Addresses, h.Neighbours) != want || plan.Permitted == nil || plan.Denied != nil {
			t.Errorf("%s: the plan is %v, and its second host should be %s", design, plan, want)
		}
	}
}
