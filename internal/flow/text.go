package flow

import (
	"bytes"
	"fmt"
	"net"
	"net/netip"
	"strings"

	"coconet/internal/netkat"
	"coconet/internal/wire"
	"coconet/internal/word"
)

var names = [numFields]string{
	wire.EthDst: "eth_dst", wire.EthSrc: "eth_src", wire.EthType: "eth_type",
	wire.VLANID: "vlan_vid", wire.VLANPriority: "vlan_pcp",
	wire.MPLSLabel: "mpls_label", wire.MPLSClass: "mpls_tc", wire.MPLSBottom: "mpls_bos",
	wire.ARPOp: "arp_op", wire.ARPSenderMAC: "arp_sha", wire.ARPSenderIP: "arp_spa", wire.ARPTargetMAC: "arp_tha", wire.ARPTargetIP: "arp_tpa",
	wire.IPv4DSCP: "ip_dscp", wire.IPv4ECN: "ip_ecn", wire.IPv4TTL: "nw_ttl", wire.IPv4Proto: "ip_proto", wire.IPv4Src: "ip_src", wire.IPv4Dst: "ip_dst",
	wire.IPv6DSCP: "ip_dscp", wire.IPv6ECN: "ip_ecn", wire.IPv6HopLimit: "nw_ttl", wire.IPv6Proto: "ip_proto",
	wire.IPv6Label: "ipv6_label", wire.IPv6Src: "ipv6_src", wire.IPv6Dst: "ipv6_dst",
	wire.TCPSrc: "tcp_src", wire.TCPDst: "tcp_dst", wire.UDPSrc: "udp_src", wire.UDPDst: "udp_dst",
	wire.ICMPType: "icmp_type", wire.ICMPCode: "icmp_code", wire.ICMPv6Type: "icmpv6_type", wire.ICMPv6Code: "icmpv6_code",
	InPort: "in_port", Metadata: "metadata", Register: "xxreg0", Register + 1: "xxreg1", Register + 2: "xxreg2", Register + 3: "xxreg3",
}

// tagBit is set in vlan_vid when there is a tag.
const tagBit = 0x1000

// value writes v as people write values of f.
func (f Field) value(v word.Word) string {
	switch width := f.Width(); {
	case f >= Metadata, f == Field(wire.EthType):
		return "0x" + v.Hex()
	case width == 48:
		return net.HardwareAddr(v.Bytes(6)).String()
	case width >= 32:
		address, _ := netip.AddrFromSlice(v.Bytes(width / 8))
		return address.String()
	}
	return v.String()
}

func (f Field) mask(mask word.Word) string {
	width, ones := f.Width(), mask.OnesCount()
	switch {
	case ones == width:
		return ""
	case f >= InPort || width < 32:
		return "/0x" + mask.Hex()
	case width != 48 && mask == word.Ones(ones).Shl(width-ones):
		return fmt.Sprintf("/%d", ones)
	}
	return "/" + f.value(mask)
}

// String is m for ovs-ofctl, with prerequisites before the fields that need them.
func (m Match) String() string {
	var pipeline, headers []string
	for _, t := range m.cube {
		switch f := Field(t.Var); {
		case f == fragment:
			headers = append(headers, "ip_frag=yes")
		case f == Field(wire.VLANID):
		case f == tagged:
			pipeline = append(pipeline, m.tag())
		case f < InPort:
			headers = append(headers, names[f]+"="+f.value(t.Bits)+f.mask(t.Mask))
		default:
			pipeline = append(pipeline, names[f]+"="+f.value(t.Bits)+f.mask(t.Mask))
		}
	}
	return strings.Join(append(pipeline, headers...), ",")
}

func (m Match) tag() string {
	id := m.cube.On(int(wire.VLANID))
	switch {
	case m.cube.On(int(tagged)).Bits.IsZero():
		return "vlan_tci=0/0x1fff"
	case id.Mask == word.Ones(wire.VLANID.Width()):
		return "dl_vlan=" + id.Bits.String()
	}
	return fmt.Sprintf("vlan_vid=%#x/%#x", tagBit|id.Bits.Lo, tagBit|id.Mask.Lo)
}

func (b Bits) String() string {
	name, lo := names[b.Field], b.Lo
	// Unlike its parts, vlan_tci can be read when there is no tag.
	switch wire.Field(b.Field) {
	case wire.VLANID:
		name = "vlan_tci"
	case wire.VLANPriority:
		name, lo = "vlan_tci", lo+13
	}
	return fmt.Sprintf("%s[%d..%d]", name, lo, lo+b.Width-1)
}

func (a Output) String() string   { return fmt.Sprintf("output:%d", a.Port) }
func (OutputBack) String() string { return "in_port" }
func (a ToGroup) String() string  { return fmt.Sprintf("group:%d", a.ID) }
func (PushTag) String() string    { return fmt.Sprintf("push_vlan:%#x", wire.TypeTag) }
func (PopTag) String() string     { return "pop_vlan" }
func (a Move) String() string     { return fmt.Sprintf("move:%s->%s", a.From, a.To) }

func (a Set) String() string {
	switch f := a.To.Field; {
	case a.To.Width < f.Width():
		return fmt.Sprintf("load:0x%s->%s", a.Value.Hex(), a.To)
	case f == Field(wire.VLANID):
		return fmt.Sprintf("set_field:%#x->%s", tagBit|a.Value.Lo, names[f])
	default:
		return fmt.Sprintf("set_field:%s->%s", f.value(a.Value), names[f])
	}
}

func texts(actions []Action) []string {
	parts := make([]string, len(actions))
	for i, a := range actions {
		parts[i] = a.String()
	}
	return parts
}

func (in *Instructions) String() string {
	parts := texts(in.Apply)
	if in.Write != nil {
		parts = append(parts, "write_actions("+strings.Join(texts(in.Write), ",")+")")
	}
	if in.MetadataMask != 0 {
		parts = append(parts, fmt.Sprintf("write_metadata:%#x/%#x", in.Metadata, in.MetadataMask))
	}
	if in.Goto != 0 {
		parts = append(parts, fmt.Sprintf("goto_table:%d", in.Goto))
	}
	if len(parts) == 0 {
		return "drop"
	}
	return strings.Join(parts, ",")
}

func bucketsText(buckets [][]Action) string {
	var b strings.Builder
	for _, bucket := range buckets {
		b.WriteString(",bucket=actions=" + strings.Join(texts(bucket), ","))
	}
	return b.String()
}

// FlowsText is for `ovs-ofctl -O OpenFlow13 add-flows`. A comment names each rule's sources.
func (s *Switch) FlowsText() []byte {
	var b bytes.Buffer
	actions, places := map[*Instructions]string{}, netkat.Places{}
	for number, t := range s.Tables {
		fmt.Fprintf(&b, "\n# %s\n", t.Title)
		for _, r := range t.Rules {
			if actions[r.Instructions] == "" {
				actions[r.Instructions] = r.Instructions.String()
			}
			fmt.Fprintf(&b, "table=%d,priority=%d", number, r.Priority)
			if r.Match.cube != nil {
				b.WriteString("," + r.Match.String())
			}
			b.WriteString(" actions=" + actions[r.Instructions])
			if sources := places.Of(r.At, r.Row); sources != "" {
				b.WriteString("  # " + sources)
			}
			b.WriteByte('\n')
		}
	}
	return b.Bytes()
}

// GroupsText is for `ovs-ofctl -O OpenFlow13 add-groups`, which must come before add-flows.
func (s *Switch) GroupsText() []byte {
	var b bytes.Buffer
	for _, g := range s.Groups {
		fmt.Fprintf(&b, "group_id=%d,type=all%s\n", g.ID, bucketsText(g.Buckets))
	}
	return b.Bytes()
}
