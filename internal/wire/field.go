// Package wire binds the leaves of a design's Packet to real headers. A Packet
// type goes in; out comes a Binding, which tells a back end where each leaf
// lives and which frames the design covers, and which turns frames into Packet
// values and back for tests. It knows no back end.
//
// Every back end must read and write frames by these rules, and drop at the
// first switch the frames that are not covered.
//
// Reading. A field of an absent header is zero, and X.valid says whether the
// frame has header X. The EtherType is the one after the tag. Nothing under an
// MPLS label is parsed, unless the binding has Labels. TCP and UDP are found over both IPv4 and IPv6.
//
// Tags. A tag has the type 0x8100 or 0x88a8. A frame with two or more is never
// covered, so removing a tag cannot lay bare another. The rest depends on Tagging:
//
//	               untagged       id 0, any priority    id 1 to 4095
//	TagsIgnored    covered        covered, tag kept     covered, tag kept
//	TagByID        vid = 0        NOT covered           vid = id
//	TagByValid     valid = false  valid, vid = 0        valid, vid = id
//
// Other protocols. A Packet with fields of IPv4, IPv6, ARP or MPLS covers only
// the EtherTypes that it can tell apart: see Binding.Only. A Packet with a leaf
// of TCP, UDP or ICMP covers no IP fragment, not even the first.
//
// Writing. The frame that leaves must read as the Packet that was sent, and all
// its other bits are as they came, but for checksums. A tag can be added or
// removed, and so can a label if the binding has Labels. VXLAN is not in the
// frame: a packet has it exactly while it is on a tunnel. An added tag has the type 0x8100, and priority
// 0 unless Packet says otherwise; a tag whose id changes keeps its priority. A
// Packet that no such frame reads as cannot be sent: a value too wide for its
// field, a field other than zero in an absent header, or a change to a field
// that is not Writable.
package wire

// Header is a kind of header. A frame has at most one of each.
type Header uint8

const (
	Ethernet Header = iota
	VLAN
	MPLS
	ARP
	IPv4
	IPv6
	TCP
	UDP
	ICMP
	ICMPv6
	VXLAN // around the frame, on a tunnel alone
	NumHeaders
)

// The EtherTypes and IP protocols that select headers.
const (
	TypeIPv4       = 0x0800
	TypeARP        = 0x0806
	TypeTag        = 0x8100
	TypeIPv6       = 0x86dd
	TypeMPLS       = 0x8847
	TypeServiceTag = 0x88a8
	// TypeNone is what EthType reads as in an 802.3 frame that names no EtherType.
	TypeNone = 0x05ff

	ProtoICMP   = 1
	ProtoTCP    = 6
	ProtoUDP    = 17
	ProtoICMPv6 = 58
)

// Prerequisite is one way for a frame to have a header. A zero part asks for nothing.
type Prerequisite struct {
	Tagged    bool
	EtherType uint16
	Proto     uint8
}

var headers = [NumHeaders]struct {
	name string
	ways []Prerequisite
}{
	Ethernet: {"eth", []Prerequisite{{}}},
	VLAN:     {"vlan", []Prerequisite{{Tagged: true}}},
	MPLS:     {"mpls", []Prerequisite{{EtherType: TypeMPLS}}},
	ARP:      {"arp", []Prerequisite{{EtherType: TypeARP}}},
	IPv4:     {"ip4", []Prerequisite{{EtherType: TypeIPv4}}},
	IPv6:     {"ip6", []Prerequisite{{EtherType: TypeIPv6}}},
	TCP:      {"tcp", []Prerequisite{{EtherType: TypeIPv4, Proto: ProtoTCP}, {EtherType: TypeIPv6, Proto: ProtoTCP}}},
	UDP:      {"udp", []Prerequisite{{EtherType: TypeIPv4, Proto: ProtoUDP}, {EtherType: TypeIPv6, Proto: ProtoUDP}}},
	ICMP:     {"icmp", []Prerequisite{{EtherType: TypeIPv4, Proto: ProtoICMP}}},
	ICMPv6:   {"icmp6", []Prerequisite{{EtherType: TypeIPv6, Proto: ProtoICMPv6}}},
	VXLAN:    {"vxlan", []Prerequisite{{}}}, // a switch reads its field as zero off a tunnel
}

// String is the header's usual name in a Packet, such as "ip4".
func (h Header) String() string { return headers[h].name }

// Prerequisites are disjoint, and a frame has h exactly when it meets one of them.
func (h Header) Prerequisites() []Prerequisite { return headers[h].ways }

// Field is a field of a real header.
type Field uint8

const (
	EthDst Field = iota
	EthSrc
	EthType
	VLANID
	VLANPriority
	MPLSLabel
	MPLSClass
	MPLSBottom
	ARPOp
	ARPSenderMAC
	ARPSenderIP
	ARPTargetMAC
	ARPTargetIP
	IPv4DSCP
	IPv4ECN
	IPv4TTL
	IPv4Proto
	IPv4Src
	IPv4Dst
	IPv6DSCP
	IPv6ECN
	IPv6Label
	IPv6Proto // the protocol that follows any extension headers
	IPv6HopLimit
	IPv6Src
	IPv6Dst
	TCPSrc
	TCPDst
	UDPSrc
	UDPDst
	ICMPType
	ICMPCode
	ICMPv6Type
	ICMPv6Code
	VNI
	NumFields
)

// fixed is the offset of a field that selects what follows it, and so cannot be written.
const fixed = -1

var fields = [NumFields]struct {
	header Header
	offset int // in bits, from the start of the header; a tag starts after its type
	width  int
	names  string // within the header, the usual one first
}{
	EthDst:       {Ethernet, 0, 48, "dstAddr dst dest destination"},
	EthSrc:       {Ethernet, 48, 48, "srcAddr src source"},
	EthType:      {Ethernet, fixed, 16, "etherType type ethType"},
	VLANID:       {VLAN, 4, 12, "vid id"},
	VLANPriority: {VLAN, 0, 3, "pcp priority prio"},
	MPLSLabel:    {MPLS, 0, 20, "label"},
	MPLSClass:    {MPLS, 20, 3, "tc exp"},
	MPLSBottom:   {MPLS, fixed, 1, "bos"},
	ARPOp:        {ARP, 48, 16, "oper op opcode"},
	ARPSenderMAC: {ARP, 64, 48, "sha"},
	ARPSenderIP:  {ARP, 112, 32, "spa"},
	ARPTargetMAC: {ARP, 144, 48, "tha"},
	ARPTargetIP:  {ARP, 192, 32, "tpa"},
	IPv4DSCP:     {IPv4, 8, 6, "dscp"},
	IPv4ECN:      {IPv4, 14, 2, "ecn"},
	IPv4TTL:      {IPv4, 64, 8, "ttl"},
	IPv4Proto:    {IPv4, fixed, 8, "protocol proto"},
	IPv4Src:      {IPv4, 96, 32, "src srcAddr source srcIP"},
	IPv4Dst:      {IPv4, 128, 32, "dst dstAddr dest destination dstIP"},
	IPv6DSCP:     {IPv6, 4, 6, "dscp"},
	IPv6ECN:      {IPv6, 10, 2, "ecn"},
	IPv6Label:    {IPv6, 12, 20, "flowLabel label"},
	IPv6Proto:    {IPv6, fixed, 8, "protocol proto nextHdr nextHeader"},
	IPv6HopLimit: {IPv6, 56, 8, "hopLimit ttl"},
	IPv6Src:      {IPv6, 64, 128, "src srcAddr source srcIP"},
	IPv6Dst:      {IPv6, 192, 128, "dst dstAddr dest destination dstIP"},
	TCPSrc:       {TCP, 0, 16, "srcPort src sport"},
	TCPDst:       {TCP, 16, 16, "dstPort dst dport"},
	UDPSrc:       {UDP, 0, 16, "srcPort src sport"},
	UDPDst:       {UDP, 16, 16, "dstPort dst dport"},
	ICMPType:     {ICMP, 0, 8, "type"},
	ICMPCode:     {ICMP, 8, 8, "code"},
	ICMPv6Type:   {ICMPv6, 0, 8, "type"},
	ICMPv6Code:   {ICMPv6, 8, 8, "code"},
	VNI:          {VXLAN, 32, 24, "vni id"},
}

// Header is the header that f is part of. Its prerequisites are f's.
func (f Field) Header() Header { return fields[f].header }

// Width is f's size in bits.
func (f Field) Width() int { return fields[f].width }

// Writable is false for the fields that say which header comes next.
func (f Field) Writable() bool { return fields[f].offset != fixed }

// String is the field's usual name in a Packet, such as "ip4.src".
func (f Field) String() string { return f.Header().String() + "." + f.names()[0] }
