package wire

import (
	"slices"
	"strings"
)

// headerNames are what a header may be called. Those of plainIP are added for one IP version.
var headerNames = [NumHeaders]string{
	Ethernet: "eth ether ethernet mac dl",
	VLAN:     "vlan dot1q",
	MPLS:     "mpls",
	ARP:      "arp",
	IPv4:     "ip4 ipv4",
	IPv6:     "ip6 ipv6",
	TCP:      "tcp",
	UDP:      "udp",
	ICMP:     "icmp icmp4 icmpv4",
	ICMPv6:   "icmp6 icmpv6",
	VXLAN:    "vxlan",
}

// plainIP are the names of an IP header that give no version.
const plainIP = "ip nw"

// bareNames say which field they mean without a header's name before them.
var bareNames = map[Field]string{
	EthDst: "dstMAC", EthSrc: "srcMAC", EthType: "etherType",
	VLANID: "vid vlan", VLANPriority: "pcp", VNI: "vni",
	IPv4Src: "srcIP4 srcIPv4", IPv4Dst: "dstIP4 dstIPv4",
	IPv6Src: "srcIP6 srcIPv6", IPv6Dst: "dstIP6 dstIPv6",
}

// bareIPNames are likewise, for the one IP version that plain names mean.
const bareIPNames = "srcIP dstIP protocol proto ttl dscp ecn"

func (f Field) names() []string { return strings.Fields(fields[f].names) }

var separators = strings.NewReplacer(".", "", "_", "")

// fold makes eth.dstAddr, ethDstAddr and eth_dst_addr one name.
func fold(path string) string { return strings.ToLower(separators.Replace(path)) }

// vocabulary maps each folded name to a leaf that has only its Kind, Header and
// Fields. ip is the header that names without a version mean.
func vocabulary(ip Header) map[string]Leaf {
	names := map[string]Leaf{}
	addField := func(prefixes, suffixes []string, fs ...Field) {
		for _, prefix := range prefixes {
			for _, suffix := range suffixes {
				names[fold(prefix+suffix)] = Leaf{Kind: Bits, Fields: fs}
			}
		}
	}
	var prefixes [NumHeaders][]string
	for h := range NumHeaders {
		prefixes[h] = strings.Fields(headerNames[h])
		if h == ip {
			prefixes[h] = append(prefixes[h], strings.Fields(plainIP)...)
		}
		for _, prefix := range prefixes[h] {
			names[prefix+"valid"] = Leaf{Kind: Valid, Header: h}
		}
	}
	for f := range NumFields {
		addField(prefixes[f.Header()], f.names(), f)
		bare := strings.Fields(bareNames[f])
		addField(prefixes[f.Header()], bare, f)
		for _, name := range f.names() {
			if f.Header() == ip && slices.Contains(strings.Fields(bareIPNames), name) {
				bare = append(bare, name)
			}
		}
		addField([]string{""}, bare, f)
	}
	for _, either := range [][]Field{{TCPSrc, UDPSrc}, {TCPDst, UDPDst}} {
		addField([]string{"l4", "tp"}, either[0].names(), either...)
		addField([]string{""}, either[0].names()[:1], either...)
	}
	return names
}
