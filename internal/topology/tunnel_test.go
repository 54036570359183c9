package topology

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"coconet/internal/diag"
)

// The arguments are how many ports each end has, the guard and the body of AOut, the guard of BOut, and what B is.
const tunnelled = `
typedef struct { uint<32> dstIP, struct { bool valid, uint<24> vni } vxlan } Packet
role AIn[uint<8> p] | p < %[1]d = filter false
role AOut[uint<8> p] | p < %[1]d / %[2]s = %[3]s
role BIn[uint<8> p] | p < %[1]d = filter false
role BOut[uint<8> p] | p < %[1]d / %[4]s = %[5]s
switch A[]((AIn, AOut))
%[6]s B[]((BIn, BOut))
`

func TestTunnels(t *testing.T) {
	const valid, validLeaf = "pkt.vxlan.valid", 1
	for _, c := range []struct {
		name                 string
		ports                int
		guardA, guardB, kind string
		open, tunnel         bool
		problem              string
	}{
		{name: "both ends", ports: 1, guardA: valid, guardB: "pkt.vxlan.vni == 7 and " + valid, kind: "switch", tunnel: true},
		{name: "guards that demand none", ports: 1, guardA: "not " + valid, guardB: valid + " or pkt.dstIP == 0", kind: "switch"},
		{name: "one end", ports: 1, guardA: valid, guardB: "true", kind: "switch", problem: "its other end B:1 is not"},
		{name: "to a host", ports: 1, guardA: valid, guardB: valid, kind: "host", problem: "must join two switches"},
		{name: "open", ports: 1, guardA: valid, guardB: valid, kind: "switch", open: true, problem: "must join two switches"},
		{name: "two to one switch", ports: 2, guardA: valid, guardB: valid, kind: "switch", problem: "A:1 and A:2 are both tunnels to B"},
	} {
		t.Run(c.name, func(t *testing.T) {
			there, back := "send BIn[p]", "send AIn[p]"
			if c.open {
				there, back = "filter false", "filter false"
			}
			s := snapshotOf(t, fmt.Sprintf(tunnelled, c.ports, c.guardA, there, c.guardB, back, c.kind))
			network := extract(t, s)
			err := network.MarkTunnels(s.Design().Pkt, validLeaf)
			if c.problem != "" {
				if d, ok := errors.AsType[*diag.Diagnostic](err); !ok || d.Code != "bad-tunnel" || !strings.Contains(d.Message, c.problem) || d.Span.Text() != valid {
					t.Errorf("got %v, want %q", err, c.problem)
				}
				return
			}
			for _, n := range network.File().Nodes {
				if err != nil || (n.Ports[0].Tunnel == TunnelVXLAN) != c.tunnel {
					t.Errorf("got %+v, %v", n, err)
				}
			}
		})
	}
}
