package verify

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"coconet/internal/campus"
	"coconet/internal/corpus"
	"coconet/internal/project"
)

func generatedCampus(t testing.TB, size campus.Size) *compiled {
	return compile(t, project.OpenVSwitch, campusPaths(t)[0], must(must(campus.New(size, 1))(t).Write(t.TempDir(), campus.JSON))(t))
}

// bridge has 50 ports. It floods within a VLAN, or runs an access list and looks up a MAC address, and by that a port.
func bridge(t testing.TB, hosts, entries int) *compiled {
	r := rand.New(rand.NewPCG(1, 2))
	var macs, ports, list strings.Builder
	for i := range hosts {
		mac := r.Uint64N(1 << 47)
		fmt.Fprintf(&macs, "ip == %d: %d;\n", 10<<24|r.IntN(8)<<20|i, mac)
		fmt.Fprintf(&ports, "mac == %d: %d;\n", mac, i%50)
	}
	for range entries {
		fmt.Fprintf(&list, "p.srcIP in 10.%d.%d.0/24 and p.dstIP in 10.%d.0.0/%d and p.dstPort == %d: %t;\n",
			r.IntN(4), r.IntN(64), 16*r.IntN(8), 12+4*r.IntN(4), r.IntN(100), r.IntN(2) == 0)
	}
	path := filepath.Join(t.TempDir(), "bridge.ccn")
	if err := os.WriteFile(path, fmt.Appendf(nil, `
		typedef struct { uint<48> dstMAC, uint<12> vid, uint<32> srcIP, uint<32> dstIP, uint<16> dstPort } Packet
		typedef uint<8> Port
		function macOf(uint<32> ip): uint<48> = case { %s default: 0; }
		function portOf(uint<48> mac): Port = case { %s default: 99; }
		function allowed(Packet p): bool = case { %s default: true; }
		role HostOut[Port port] | port < 50 = send In[port]
		role HostIn[Port port] | port < 50 = filter false
		role Out[Port port] | port < 50 = if port > 3 then pkt.vid := 0; send HostIn[port]
		role In[Port port] | port < 50 =
			if port > 3 then { filter pkt.vid == 0; pkt.vid := 10 };
			if pkt.dstMAC == 48'hffffffffffff then { fork (Port other | other < 50 and other != port) send Out[other] } else {
				filter allowed(pkt);
				pkt.dstMAC := macOf(pkt.dstIP);
				send Out[portOf(pkt.dstMAC)]
			}
		host Host[Port port]((HostIn, HostOut))
		switch Bridge[]((In, Out))`, &macs, &ports, &list), 0o600); err != nil {
		t.Fatal(err)
	}
	return compile(t, project.OpenVSwitch, path)
}

func TestLargerTablesAreProved(t *testing.T) {
	for _, c := range []*compiled{bridge(t, 50, 50), generatedCampus(t, campus.Size{Hosts: 60, Zones: 3, Subnets: 4, Permits: 30})} {
		if err := c.verify(t.Context(), Options{}); err != nil {
			t.Error(err)
		}
	}
}

func BenchmarkVerify(b *testing.B) {
	for name, build := range map[string]func(testing.TB) *compiled{
		"campus": func(t testing.TB) *compiled { return compile(t, project.OpenVSwitch, campusPaths(t)...) },
		"b4":     func(t testing.TB) *compiled { return compile(t, project.OpenVSwitch, corpus.Path(t, "b4.mended.ccn")) },
		"bridge": func(t testing.TB) *compiled { return bridge(t, 500, 500) },
		"1000hosts": func(t testing.TB) *compiled {
			return generatedCampus(t, campus.Size{Hosts: 1000, Zones: 50, Subnets: 20, Permits: 200})
		},
	} {
		b.Run(name, func(b *testing.B) {
			c := build(b)
			for b.Loop() {
				if err := c.verify(b.Context(), Options{}); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(len(c.Switches)), "switches")
			b.ReportMetric(float64(c.Rules()), "rules")
		})
	}
}
