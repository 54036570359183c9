package wire

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"coconet/internal/diag"
	"coconet/internal/tree"
)

// record is a struct type, from names and types in turn. A number is a uint of that width.
func record(namesAndTypes ...any) *tree.Type {
	var members []tree.Member
	for pair := range slices.Chunk(namesAndTypes, 2) {
		t, ok := pair[1].(*tree.Type)
		if !ok {
			t = tree.Uint(pair[1].(int))
		}
		members = append(members, tree.Member{Name: pair[0].(string), Type: t})
	}
	return tree.Struct(members)
}

func describe(b *Binding) string {
	var parts []string
	for _, l := range b.Leaves {
		switch l.Kind {
		case Valid:
			parts = append(parts, l.Header.String()+"?")
		case Bits:
			parts = append(parts, fmt.Sprintf("%v%d+%d", l.Fields, l.Shift, l.Width))
		default:
			parts = append(parts, "-")
		}
	}
	return strings.Join(parts, " ")
}

func TestLeavesBindByName(t *testing.T) {
	for _, c := range []struct {
		packet *tree.Type
		want   string
	}{
		{record("vid", 12, "srcIP", 32, "dst_ip", 32), "[vlan.vid]0+12 [ip4.src]0+32 [ip4.dst]0+32"},
		{record("srcIP", 128, "proto", 8), "[ip6.src]0+128 [ip6.protocol]0+8"},
		{record("ip", record("dst", tree.Array(tree.Uint(64), 2))), "[ip6.dst]64+64 [ip6.dst]0+64"},
		{record("ip4", record("src", record("high", 24, "low", 8))), "[ip4.src]8+24 [ip4.src]0+8"},
		{record("vlan", record("valid", tree.Bool, "vid", 16, "pcp", tree.Array(tree.Bool, 3))),
			"vlan? [vlan.vid]0+12 [vlan.pcp]2+1 [vlan.pcp]1+1 [vlan.pcp]0+1"},
		{record("vlan", 12, "dstMAC", 48, "ethType", 16), "[vlan.vid]0+12 [eth.dstAddr]0+48 [eth.etherType]0+16"},
		{record("dstPort", 16, "tcp", record("srcPort", 16)), "[tcp.dstPort udp.dstPort]0+16 [tcp.srcPort]0+16"},
		{record("vxlan", record("valid", tree.Bool, "eth", record("dstAddr", 48))), "vxlan? -"},
	} {
		if got := describe(Bind(c.packet)); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", c.packet, got, c.want)
		}
	}
}

func TestEveryNameMeansItsOwnField(t *testing.T) {
	for f := range NumFields {
		for _, header := range strings.Fields(headerNames[f.Header()]) {
			for _, name := range f.names() {
				b := Bind(record(header, record("valid", tree.Bool, name, f.Width())))
				if !b.HasValid(f.Header()) || !slices.Equal(b.Leaves[1].Fields, []Field{f}) {
					t.Errorf("%s.%s binds as %s", header, name, describe(b))
				}
			}
		}
	}
}

func TestUnboundLeavesSayWhy(t *testing.T) {
	for want, packet := range map[string]*tree.Type{
		"such as eth.dstAddr, vlan.vid":       record("colour", 8),
		"such as udp.srcPort, udp.dstPort":    record("udp", record("length", 16)),
		"has 8 bits, and vlan.vid has 12":     record("vid", 8),
		"has 40 bits, and ip4.src has 32":     record("srcIP", tree.Array(tree.Uint(8), 5)),
		"pkt.arp.valid must be a bool":        record("arp", record("valid", 8)),
		"pkt.srcIP is already bound":          record("srcIP", 32, "ip", record("src", 32)),
		"already bound to udp.dstPort":        record("udpDst", 16, "dstPort", 16),
		"a priority needs vlan.vid or vlan.v": record("pcp", 3),
	} {
		err := Bind(packet).Need(len(packet.Leaves)-1, diag.Span{})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", packet, err, want)
		}
	}
	if err := Bind(record("vid", 12)).Need(0, diag.Span{}); err != nil {
		t.Error(err)
	}
}

func TestAssignmentsComeBeforeNames(t *testing.T) {
	packet := record("vid", 12, "tenant", 12, "srcIP", 32, "to", tree.Array(tree.Uint(16), 2))
	for want, pairs := range map[string][]string{
		"- [vlan.vid]0+12 [ip4.src]0+32 [ip4.dst]16+16 [ip4.dst]0+16": {"tenant", "vlan.vid", "to", "dstIP"},
		"[vlan.vid]0+12 - [ip4.dst]0+32 - [tcp.dstPort]0+16":          {"srcIP", "ip4.dst", "to[1]", "tcp.dst"},
		"pkt.to[0] is already bound":                                  {"to", "ip4.dst", "to[0]", "tcp.dst"},
		"pkt.to is already bound to ip4.dst":                          {"to", "ip4.dst", "srcIP", "ip4.dst"},
		"a priority needs":                                            {"vid", "vlan.pcp"},
	} {
		var assignments []Assignment
		for pair := range slices.Chunk(pairs, 2) {
			assignments = append(assignments, Assignment{Part: pair[0], Field: pair[1]})
		}
		b, err := BindWith(packet, assignments)
		if err == nil && describe(b) != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, %v; want %s", pairs, b, err, want)
		}
	}
}
