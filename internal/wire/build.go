package wire

import (
	"math/rand/v2"
	"slices"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"coconet/internal/word"
)

// The values that IEEE and IANA keep for experiments stand where nothing known follows.
const (
	typeExperimental  = 0x88b5
	protoExperimental = 253
)

// Stacks lists every sequence of headers that can follow Ethernet and its tag.
func Stacks() [][]Header {
	return [][]Header{
		{}, {MPLS}, {ARP},
		{IPv4}, {IPv4, TCP}, {IPv4, UDP}, {IPv4, ICMP},
		{IPv6}, {IPv6, TCP}, {IPv6, UDP}, {IPv6, ICMPv6},
	}
}

// Random is an Ethernet frame with random fields and payload. stack is one of
// Stacks, with or without VLAN. Change the fields that matter, then call Frame.
func Random(r *rand.Rand, stack ...Header) *Parts {
	p := &Parts{Payload: make([]byte, 32+r.IntN(64))}
	for i := range p.Payload {
		p.Payload[i] = byte(r.Uint32())
	}
	etherType, proto := uint16(typeExperimental), uint8(protoExperimental)
	p.Has[Ethernet] = true
	for _, h := range stack {
		p.Has[h] = true
		if way := h.Prerequisites()[0]; way.Proto != 0 {
			proto = way.Proto
		} else if way.EtherType != 0 {
			etherType = way.EtherType
		}
	}
	chosen := map[Field]uint64{
		EthType: uint64(etherType), IPv4Proto: uint64(proto), IPv6Proto: uint64(proto),
		MPLSBottom: 1, ARPOp: 1 + r.Uint64N(2),
	}
	for f := range NumFields {
		if !p.Has[f.Header()] {
			continue
		}
		p.Fields[f] = word.Word{Hi: r.Uint64(), Lo: r.Uint64()}.Trunc(f.Width())
		if v, ok := chosen[f]; ok {
			p.Fields[f] = word.Of(v)
		}
	}
	return p
}

// Frame has gopacket encode p, with right lengths and checksums. A Fragment is a first one.
func (p *Parts) Frame() ([]byte, error) {
	eth := &layers.Ethernet{DstMAC: p.bytes(EthDst), SrcMAC: p.bytes(EthSrc), EthernetType: layers.EthernetType(p.Fields[EthType].Lo)}
	stack := slices.Concat([]gopacket.SerializableLayer{eth}, p.networkLayers())
	if p.Has[VLAN] {
		tag := &layers.Dot1Q{Priority: p.uint8(VLANPriority), VLANIdentifier: p.uint16(VLANID), Type: eth.EthernetType}
		eth.EthernetType = TypeTag
		stack = slices.Insert(stack, 1, gopacket.SerializableLayer(tag))
	}
	if transport := p.transportLayer(); transport != nil {
		stack = append(stack, transport)
	}
	if err := linkPseudoHeader(stack); err != nil {
		return nil, err
	}
	buffer := gopacket.NewSerializeBuffer()
	options := gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
	err := gopacket.SerializeLayers(buffer, options, append(stack, gopacket.Payload(p.Payload))...)
	return buffer.Bytes(), err
}

func (p *Parts) bytes(f Field) []byte  { return p.Fields[f].Bytes(f.Width() / 8) }
func (p *Parts) uint8(f Field) uint8   { return uint8(p.Fields[f].Lo) }
func (p *Parts) uint16(f Field) uint16 { return uint16(p.Fields[f].Lo) }

func (p *Parts) networkLayers() []gopacket.SerializableLayer {
	switch {
	case p.Has[MPLS]:
		return []gopacket.SerializableLayer{&layers.MPLS{
			Label: uint32(p.Fields[MPLSLabel].Lo), TrafficClass: p.uint8(MPLSClass), StackBottom: p.uint8(MPLSBottom) != 0, TTL: 64,
		}}
	case p.Has[ARP]:
		return []gopacket.SerializableLayer{&layers.ARP{
			AddrType: layers.LinkTypeEthernet, Protocol: TypeIPv4, Operation: p.uint16(ARPOp),
			SourceHwAddress: p.bytes(ARPSenderMAC), SourceProtAddress: p.bytes(ARPSenderIP),
			DstHwAddress: p.bytes(ARPTargetMAC), DstProtAddress: p.bytes(ARPTargetIP),
		}}
	case p.Has[IPv4]:
		ip := &layers.IPv4{
			Version: 4, TOS: p.uint8(IPv4DSCP)<<2 | p.uint8(IPv4ECN), TTL: p.uint8(IPv4TTL),
			Protocol: layers.IPProtocol(p.uint8(IPv4Proto)), SrcIP: p.bytes(IPv4Src), DstIP: p.bytes(IPv4Dst),
		}
		if p.Fragment {
			ip.Flags = layers.IPv4MoreFragments
		}
		return []gopacket.SerializableLayer{ip}
	case p.Has[IPv6]:
		ip := &layers.IPv6{
			Version: 6, TrafficClass: p.uint8(IPv6DSCP)<<2 | p.uint8(IPv6ECN), FlowLabel: uint32(p.Fields[IPv6Label].Lo),
			NextHeader: layers.IPProtocol(p.uint8(IPv6Proto)), HopLimit: p.uint8(IPv6HopLimit),
			SrcIP: p.bytes(IPv6Src), DstIP: p.bytes(IPv6Dst),
		}
		if !p.Fragment {
			return []gopacket.SerializableLayer{ip}
		}
		fragment := &layers.IPv6Fragment{NextHeader: ip.NextHeader, MoreFragments: true}
		ip.NextHeader = layers.IPProtocolIPv6Fragment
		return []gopacket.SerializableLayer{ip, fragment}
	}
	return nil
}

func (p *Parts) transportLayer() gopacket.SerializableLayer {
	switch {
	case p.Has[TCP]:
		return &layers.TCP{SrcPort: layers.TCPPort(p.uint16(TCPSrc)), DstPort: layers.TCPPort(p.uint16(TCPDst)), ACK: true}
	case p.Has[UDP]:
		return &layers.UDP{SrcPort: layers.UDPPort(p.uint16(UDPSrc)), DstPort: layers.UDPPort(p.uint16(UDPDst))}
	case p.Has[ICMP]:
		return &layers.ICMPv4{TypeCode: layers.CreateICMPv4TypeCode(p.uint8(ICMPType), p.uint8(ICMPCode))}
	case p.Has[ICMPv6]:
		return &layers.ICMPv6{TypeCode: layers.CreateICMPv6TypeCode(p.uint8(ICMPv6Type), p.uint8(ICMPv6Code))}
	}
	return nil
}

// linkPseudoHeader tells a layer whose checksum covers IP addresses where those are.
func linkPseudoHeader(stack []gopacket.SerializableLayer) error {
	var network gopacket.NetworkLayer
	for _, l := range stack {
		switch l := l.(type) {
		case gopacket.NetworkLayer:
			network = l
		case interface {
			SetNetworkLayerForChecksum(gopacket.NetworkLayer) error
		}:
			return l.SetNetworkLayerForChecksum(network)
		}
	}
	return nil
}
