package verify

import (
	"fmt"
	"math/big"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"coconet/internal/wire"
	"coconet/internal/word"
)

// field is a field of OpenFlow.
type field struct {
	// parts hold it. A frame has at most one of them, but for those of the tag, which lie end to end.
	parts []wire.Field
	masks bool
}

func exact(parts ...wire.Field) *field  { return &field{parts, false} }
func masked(parts ...wire.Field) *field { return &field{parts, true} }

var (
	vlanVID = masked(wire.VLANID, tagged)
	vlanTCI = masked(wire.VLANID, tagged, wire.VLANPriority)
	ipFrag  = exact(fragment)
)

const tagPresent = 0x1000 // in vlan_vid and vlan_tci

var fields = map[string]*field{
	"in_port": exact(inPort), "metadata": masked(metadata), "tun_id": masked(wire.VNI),
	"xxreg0": masked(register), "xxreg1": masked(register + 1), "xxreg2": masked(register + 2), "xxreg3": masked(register + 3),
	"eth_dst": masked(wire.EthDst), "eth_src": masked(wire.EthSrc), "eth_type": exact(wire.EthType),
	"vlan_vid": vlanVID, "vlan_tci": vlanTCI, "vlan_pcp": exact(wire.VLANPriority),
	"mpls_label": exact(wire.MPLSLabel), "mpls_tc": exact(wire.MPLSClass), "mpls_bos": exact(wire.MPLSBottom),
	"arp_op": exact(wire.ARPOp), "arp_sha": masked(wire.ARPSenderMAC), "arp_spa": masked(wire.ARPSenderIP),
	"arp_tha": masked(wire.ARPTargetMAC), "arp_tpa": masked(wire.ARPTargetIP),
	"ip_dscp": exact(wire.IPv4DSCP, wire.IPv6DSCP), "ip_ecn": exact(wire.IPv4ECN, wire.IPv6ECN),
	"nw_ttl": exact(wire.IPv4TTL, wire.IPv6HopLimit), "ip_proto": exact(wire.IPv4Proto, wire.IPv6Proto),
	"ip_src": masked(wire.IPv4Src), "ip_dst": masked(wire.IPv4Dst),
	"ipv6_label": masked(wire.IPv6Label), "ipv6_src": masked(wire.IPv6Src), "ipv6_dst": masked(wire.IPv6Dst),
	"tcp_src": masked(wire.TCPSrc), "tcp_dst": masked(wire.TCPDst), "udp_src": masked(wire.UDPSrc), "udp_dst": masked(wire.UDPDst),
	"icmp_type": exact(wire.ICMPType), "icmp_code": exact(wire.ICMPCode),
	"icmpv6_type": exact(wire.ICMPv6Type), "icmpv6_code": exact(wire.ICMPv6Code),
}

func (f *field) isTag() bool { return f == vlanVID || f == vlanTCI }

func (f *field) width() (width int) {
	if !f.isTag() {
		return widthOf(f.parts[0])
	}
	for _, part := range f.parts {
		width += widthOf(part)
	}
	return width
}

// headers lists those of which a frame must have one to have f. It is empty if every frame has f.
func (f *field) headers() (headers []wire.Header) {
	if f == ipFrag {
		return []wire.Header{wire.IPv4, wire.IPv6}
	}
	if f == mplsTTL {
		return []wire.Header{wire.MPLS}
	}
	for _, part := range f.parts {
		if part < wire.NumFields && !f.isTag() {
			headers = append(headers, part.Header())
		}
	}
	return headers
}

func parseNumber(text string, width int) (word.Word, error) {
	digits, base := text, 10
	if rest, ok := strings.CutPrefix(text, "0x"); ok {
		digits, base = rest, 16
	}
	// A switch would read a leading zero as octal.
	if base == 16 || len(text) == 1 || !strings.HasPrefix(text, "0") {
		if n, err := strconv.ParseUint(digits, base, min(width, 64)); err == nil {
			return word.Of(n), nil
		}
		if n, ok := new(big.Int).SetString(digits, base); ok && base == 16 && n.BitLen() <= width && !strings.ContainsAny(digits, "+-") {
			w, _ := word.FromBig(n)
			return w, nil
		}
	}
	return word.Word{}, fmt.Errorf("%q is not a number of %d bits", text, width)
}

func (f *field) isIP() bool {
	return f.parts[0] < wire.NumFields && (f.width() == 32 || f.width() == 128)
}

func (f *field) parseValue(text string) (word.Word, error) {
	switch {
	case f.isIP():
		if ip, err := netip.ParseAddr(text); err == nil && ip.BitLen() == f.width() && ip.Zone() == "" {
			return word.FromBytes(ip.AsSlice()), nil
		}
	case f.width() == 48:
		if mac, err := net.ParseMAC(text); err == nil && len(mac) == 6 && strings.Count(text, ":") == 5 {
			return word.FromBytes(mac), nil
		}
	case f.parts[0] == wire.ARPOp:
		return parseNumber(text, arpOpBits)
	default:
		return parseNumber(text, f.width())
	}
	return word.Word{}, fmt.Errorf("%q is not an address of %d bits", text, f.width())
}

func (f *field) parseMask(text string) (word.Word, error) {
	if n, err := strconv.ParseUint(text, 10, 8); err == nil && f.isIP() && int(n) <= f.width() {
		return word.Ones(int(n)).Shl(f.width() - int(n)), nil
	}
	return f.parseValue(text)
}
