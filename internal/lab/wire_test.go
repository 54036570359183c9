package lab

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"strings"
	"testing"

	"coconet/internal/tree"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// ovsNames are Open vSwitch's names for the fields.
var ovsNames = [wire.NumFields]string{
	"eth_dst", "eth_src", "eth_type", "vlan_vid", "vlan_pcp", "mpls_label", "mpls_tc", "mpls_bos",
	"arp_op", "arp_sha", "arp_spa", "arp_tha", "arp_tpa",
	"ip_dscp", "ip_ecn", "nw_ttl", "ip_proto", "ip_src", "ip_dst",
	"ip_dscp", "ip_ecn", "ipv6_label", "ip_proto", "nw_ttl", "ipv6_src", "ipv6_dst",
	"tcp_src", "tcp_dst", "udp_src", "udp_dst", "icmp_type", "icmp_code", "icmpv6_type", "icmpv6_code",
}

func ovsValue(f wire.Field, v word.Word) string {
	switch raw := v.Bytes(f.Width() / 8); {
	case f.Width() == 48:
		return net.HardwareAddr(raw).String()
	case f.Width() >= 32:
		address, _ := netip.AddrFromSlice(raw)
		return address.String()
	case f == wire.VLANID:
		return fmt.Sprint(v.Lo | 0x1000) // the bit that says that there is a tag
	}
	return v.String()
}

// Each rule matches every field of one frame and rewrites all that can be
// written, so the switch must both read and write as package wire says.
func TestSwitchAgreesWithWire(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	var members []tree.Member
	for f := range wire.NumFields {
		members = append(members, tree.Member{Name: f.String(), Type: tree.Uint(f.Width())})
	}
	binding := wire.Bind(tree.Struct(members))

	var flows strings.Builder
	var frames []Frame
	var want [][]byte
	for i := range 40 * len(wire.Stacks()) {
		stack := wire.Stacks()[i/40]
		if i%2 == 0 {
			stack = append(stack, wire.VLAN)
		}
		before, after := wire.Random(r, stack...), wire.Random(r, stack...)
		var matches, actions []string
		for f := range wire.NumFields {
			if before.Has[f.Header()] {
				matches = append(matches, ovsNames[f]+"="+ovsValue(f, before.Fields[f]))
			}
			if before.Has[f.Header()] && f.Writable() {
				actions = append(actions, "set_field:"+ovsValue(f, after.Fields[f])+"->"+ovsNames[f])
			}
		}
		fmt.Fprintf(&flows, "%s,actions=%s,output:7\n", strings.Join(matches, ","), strings.Join(actions, ","))
		data, err := before.Frame()
		if err != nil {
			t.Fatal(err)
		}
		if before.Has[wire.UDP] && before.Has[wire.IPv4] && i%3 == 0 {
			clear(data[len(data)-len(before.Payload)-2:][:2]) // no checksum
		}
		rewritten, err := binding.Write(data, after.Fields[:])
		if err != nil {
			t.Fatal(err)
		}
		frames, want = append(frames, Frame{at("H1", 1), data}), append(want, rewritten)
	}

	l := start(t)
	load(t, l, map[string]string{"A.flows": "actions=output:2\n", "B.flows": flows.String()})
	results, err := l.Send(t.Context(), frames...)
	if err != nil {
		t.Fatal(err)
	}
	for i, got := range results {
		if len(got.Out) != 1 || !bytes.Equal(got.Out[0].Data, want[i]) {
			t.Fatalf("%v:\nsent %x\n got %x\nwant %x", wire.Stacks()[i/40], frames[i].Data, got.Out, want[i])
		}
	}
}
