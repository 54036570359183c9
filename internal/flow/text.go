package flow

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"coconet/internal/diagram"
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
	wire.VNI: "tun_id", InPort: "in_port", Metadata: "metadata", Register: "xxreg0", Register + 1: "xxreg1", Register + 2: "xxreg2", Register + 3: "xxreg3",
}

// tagBit is set in vlan_vid when there is a tag.
const tagBit = 0x1000

// appendValue writes v as people write values of f.
func (f Field) appendValue(b []byte, v word.Word) []byte {
	switch width := f.Width(); {
	case f == Metadata, f == Field(wire.EthType):
		return strconv.AppendUint(append(b, "0x"...), v.Lo, 16)
	case f > Metadata:
		return append(append(b, "0x"...), v.Hex()...)
	case width == 32:
		return netip.AddrFrom4([4]byte{byte(v.Lo >> 24), byte(v.Lo >> 16), byte(v.Lo >> 8), byte(v.Lo)}).AppendTo(b)
	case width == 48:
		return append(b, net.HardwareAddr(v.Bytes(6)).String()...)
	case width == 128:
		return netip.AddrFrom16([16]byte(v.Bytes(16))).AppendTo(b)
	}
	return strconv.AppendUint(b, v.Lo, 10)
}

func (f Field) value(v word.Word) string { return string(f.appendValue(nil, v)) }

func (f Field) appendTest(b []byte, t diagram.Test) []byte {
	b = f.appendValue(append(append(append(b, ','), names[f]...), '='), t.Bits)
	switch width, ones := f.Width(), t.Mask.OnesCount(); {
	case ones == width:
		return b
	case width < 32:
		return strconv.AppendUint(append(b, "/0x"...), t.Mask.Lo, 16)
	case f < InPort && width != 48 && t.Mask == word.Ones(ones).Shl(width-ones):
		return strconv.AppendInt(append(b, '/'), int64(ones), 10)
	}
	return f.appendValue(append(b, '/'), t.Mask)
}

// String is m for ovs-ofctl.
func (m Match) String() string { return strings.TrimPrefix(string(m.append(nil)), ",") }

// append writes a comma before each test, and prerequisites before the fields that need them.
func (m Match) append(b []byte) []byte {
	for _, t := range m.cube {
		if f := Field(t.Var); f == tagged {
			b = append(append(b, ','), m.tag()...)
		} else if f >= InPort && f != fragment {
			b = f.appendTest(b, t)
		}
	}
	for _, t := range m.cube {
		if f := Field(t.Var); f == fragment {
			b = append(b, ",ip_frag=yes"...)
		} else if f < InPort && f != Field(wire.VLANID) {
			b = f.appendTest(b, t)
		}
	}
	return b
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

func (a Output) String() string     { return fmt.Sprintf("output:%d", a.Port) }
func (OutputBack) String() string   { return "in_port" }
func (ToController) String() string { return "controller" }
func (a ToGroup) String() string    { return fmt.Sprintf("group:%d", a.ID) }
func (PushTag) String() string      { return fmt.Sprintf("push_vlan:%#x", wire.TypeTag) }
func (PopTag) String() string       { return "pop_vlan" }
func (PushLabel) String() string {
	return fmt.Sprintf("push_mpls:%#x,set_mpls_ttl(%d)", wire.TypeMPLS, wire.LabelTTL)
}
func (a PopLabel) String() string { return fmt.Sprintf("pop_mpls:%#x", a.EtherType) }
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

// FragmentsLine stands in the flows of a switch that DropsFragments.
const FragmentsLine = "# requires: ovs-ofctl set-frags BRIDGE drop\n"

// AppendFlows writes the tables for `ovs-ofctl -O OpenFlow13 add-flows`. A comment names each
// rule's sources. A cookie is a hash of the rest of its rule, so it changes only when that does.
func (s *Switch) AppendFlows(b []byte) []byte {
	const usualLine = 160
	b = slices.Grow(b, usualLine*s.Len())
	if s.DropsFragments {
		b = append(b, FragmentsLine...)
	}
	actions, places := map[*Instructions]string{}, netkat.Places{}
	for number, t := range s.Tables {
		b = fmt.Appendf(b, "\n# %s\n", t.Title)
		for _, r := range t.Rules {
			if actions[r.Instructions] == "" {
				actions[r.Instructions] = r.Instructions.String()
			}
			start := len(b)
			b = strconv.AppendInt(append(b, "table="...), int64(number), 10)
			b = strconv.AppendInt(append(b, ",priority="...), int64(r.Priority), 10)
			b = append(b, ",cookie=0x0000000000000000"...)
			cookieEnd := len(b)
			b = append(append(r.Match.append(b), " actions="...), actions[r.Instructions]...)
			var cookie [8]byte
			binary.BigEndian.PutUint64(cookie[:], cookieOf(b[start:]))
			hex.Encode(b[cookieEnd-2*len(cookie):], cookie[:])
			if r.At.File != nil || r.Row.File != nil {
				b = places.Append(places.Append(append(b, "  #"...), r.At), r.Row, r.MoreRows...)
			}
			b = append(b, '\n')
		}
	}
	return b
}

// GroupsText is for `ovs-ofctl -O OpenFlow13 add-groups`, which must come before add-flows.
func (s *Switch) GroupsText() []byte {
	var b bytes.Buffer
	for _, g := range s.Groups {
		fmt.Fprintln(&b, g)
	}
	return b.Bytes()
}

func (g Group) String() string {
	return fmt.Sprintf("group_id=%d,type=all%s", g.ID, bucketsText(g.Buckets))
}
