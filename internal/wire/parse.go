package wire

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"coconet/internal/word"
)

// Parts is a frame as a switch sees it.
type Parts struct {
	Has      [NumHeaders]bool
	Fields   [NumFields]word.Word // zero in absent headers
	Fragment bool
	Payload  []byte // what follows the last header that it has

	start         [NumHeaders]int // where each header begins in the frame
	laterFragment bool            // it lacks the header that its protocol names
	sourceRouted  bool            // its IPv6 destination is not the final one
}

// Parse decodes a frame with gopacket. A header that is cut short or
// inconsistent is an error, since switches differ on what they make of one.
func Parse(frame []byte) (*Parts, error) {
	d := decoder{frame: frame}
	if err := d.link(); err != nil {
		return nil, fmt.Errorf("the frame is malformed: %w", err)
	}
	d.Payload = frame[d.next:]
	return &d.Parts, nil
}

type decoder struct {
	Parts
	frame     []byte
	next      int // the first byte not yet decoded
	truncated bool
}

// SetTruncated is how gopacket reports a length that runs past the frame's end.
func (d *decoder) SetTruncated() { d.truncated = true }

type layer interface {
	DecodeFromBytes([]byte, gopacket.DecodeFeedback) error
	LayerContents() []byte
}

var errShort = errors.New("a header is cut short")

func (d *decoder) decode(h Header, l layer) error {
	if err := l.DecodeFromBytes(d.frame[d.next:], d); err != nil {
		return err
	}
	d.found(h, len(l.LayerContents()))
	return nil
}

func (d *decoder) found(h Header, size int) {
	d.Has[h], d.start[h] = true, d.next
	d.next += size
}

func (d *decoder) set(f Field, v uint64)      { d.Fields[f] = word.Of(v) }
func (d *decoder) setBytes(f Field, v []byte) { d.Fields[f] = word.FromBytes(v) }

func isTag(etherType uint64) bool { return etherType == TypeTag || etherType == TypeServiceTag }

// snap starts the payload of an 802.3 frame that has an EtherType after all.
var snap = []byte{0xaa, 0xaa, 0x03, 0, 0, 0}

const leastEtherType = 0x0600

func (d *decoder) link() error {
	var eth layers.Ethernet
	if err := d.decode(Ethernet, &eth); err != nil {
		return err
	}
	d.setBytes(EthDst, eth.DstMAC)
	d.setBytes(EthSrc, eth.SrcMAC)
	etherType := uint64(eth.EthernetType)
	if isTag(etherType) {
		var tag layers.Dot1Q
		if err := d.decode(VLAN, &tag); err != nil {
			return err
		}
		d.set(VLANID, uint64(tag.VLANIdentifier))
		d.set(VLANPriority, uint64(tag.Priority))
		etherType = uint64(tag.Type)
	}
	if rest := d.frame[d.next:]; etherType < leastEtherType {
		etherType = TypeNone
		if size := len(snap) + 2; len(rest) >= size && bytes.HasPrefix(rest, snap) {
			etherType = max(word.FromBytes(rest[len(snap):size]).Lo, TypeNone)
			d.next += size
		}
	}
	d.set(EthType, etherType)
	switch etherType {
	case TypeMPLS:
		return d.mpls()
	case TypeARP:
		return d.arp()
	case TypeIPv4:
		return d.ipv4()
	case TypeIPv6:
		return d.ipv6()
	}
	return nil
}

func (d *decoder) mpls() error {
	packet := gopacket.NewPacket(d.frame[d.next:], layers.LayerTypeMPLS, gopacket.Lazy)
	label, ok := packet.Layer(layers.LayerTypeMPLS).(*layers.MPLS)
	if !ok {
		return errShort
	}
	d.found(MPLS, len(label.Contents))
	d.set(MPLSLabel, uint64(label.Label))
	d.set(MPLSClass, uint64(label.TrafficClass))
	d.Fields[MPLSBottom] = word.Bool(label.StackBottom)
	return nil
}

func (d *decoder) arp() error {
	var arp layers.ARP
	if err := d.decode(ARP, &arp); err != nil {
		return err
	}
	if arp.AddrType != layers.LinkTypeEthernet || arp.Protocol != TypeIPv4 || arp.HwAddressSize != 6 || arp.ProtAddressSize != 4 {
		return errors.New("its ARP is not for IPv4 over Ethernet")
	}
	d.set(ARPOp, uint64(arp.Operation))
	d.setBytes(ARPSenderMAC, arp.SourceHwAddress)
	d.setBytes(ARPSenderIP, arp.SourceProtAddress)
	d.setBytes(ARPTargetMAC, arp.DstHwAddress)
	d.setBytes(ARPTargetIP, arp.DstProtAddress)
	return nil
}

func (d *decoder) ipv4() error {
	var ip layers.IPv4
	if err := d.decode(IPv4, &ip); err != nil {
		return err
	}
	if d.truncated {
		return errShort
	}
	d.set(IPv4DSCP, uint64(ip.TOS>>2))
	d.set(IPv4ECN, uint64(ip.TOS&3))
	d.set(IPv4TTL, uint64(ip.TTL))
	d.set(IPv4Proto, uint64(ip.Protocol))
	d.setBytes(IPv4Src, ip.SrcIP)
	d.setBytes(IPv4Dst, ip.DstIP)
	d.laterFragment = ip.FragOffset != 0
	d.Fragment = d.laterFragment || ip.Flags&layers.IPv4MoreFragments != 0
	return d.transport(Prerequisite{EtherType: TypeIPv4, Proto: uint8(ip.Protocol)})
}

const ipv6HeaderLen = 40

func (d *decoder) ipv6() error {
	var ip layers.IPv6
	if err := ip.DecodeFromBytes(d.frame[d.next:], gopacket.NilDecodeFeedback); err != nil {
		return err
	}
	d.found(IPv6, ipv6HeaderLen)
	if int(ip.Length) > len(d.frame)-d.next {
		return errShort
	}
	d.set(IPv6DSCP, uint64(ip.TrafficClass>>2))
	d.set(IPv6ECN, uint64(ip.TrafficClass&3))
	d.set(IPv6Label, uint64(ip.FlowLabel))
	d.set(IPv6HopLimit, uint64(ip.HopLimit))
	d.setBytes(IPv6Src, ip.SrcIP)
	d.setBytes(IPv6Dst, ip.DstIP)
	proto, err := d.skipExtensions(ip.NextHeader)
	if err != nil {
		return err
	}
	d.set(IPv6Proto, uint64(proto))
	return d.transport(Prerequisite{EtherType: TypeIPv6, Proto: uint8(proto)})
}

// skipExtensions stops at the fragment header of a later fragment, as Open vSwitch does.
func (d *decoder) skipExtensions(proto layers.IPProtocol) (layers.IPProtocol, error) {
	const leastSize, offsetBits, moreBit = 8, 0xfff8, 1
	for layers.LayerClassIPv6Extension.Contains(proto.LayerType()) || proto == layers.IPProtocolAH {
		header := d.frame[d.next:]
		if len(header) < leastSize {
			return 0, errShort
		}
		size := leastSize * (int(header[1]) + 1)
		switch proto {
		case layers.IPProtocolAH:
			size = 4 * (int(header[1]) + 2)
		case layers.IPProtocolIPv6Routing:
			d.sourceRouted = header[3] > 0
		case layers.IPProtocolIPv6Fragment:
			place := word.FromBytes(header[2:4]).Lo
			size, d.Fragment, d.laterFragment = leastSize, d.Fragment || place&(offsetBits|moreBit) != 0, place&offsetBits != 0
		}
		if d.laterFragment {
			break
		}
		if len(header) < size {
			return 0, errShort
		}
		proto = layers.IPProtocol(header[0])
		d.next += size
	}
	return proto, nil
}

func (d *decoder) transport(way Prerequisite) (err error) {
	switch {
	case d.laterFragment:
	case TCP.selectedBy(way):
		var tcp layers.TCP
		err = d.decode(TCP, &tcp)
		d.set(TCPSrc, uint64(tcp.SrcPort))
		d.set(TCPDst, uint64(tcp.DstPort))
	case UDP.selectedBy(way):
		var udp layers.UDP
		err = d.decode(UDP, &udp)
		d.set(UDPSrc, uint64(udp.SrcPort))
		d.set(UDPDst, uint64(udp.DstPort))
	case ICMP.selectedBy(way):
		var icmp layers.ICMPv4
		err = d.decode(ICMP, &icmp)
		d.set(ICMPType, uint64(icmp.TypeCode.Type()))
		d.set(ICMPCode, uint64(icmp.TypeCode.Code()))
	case ICMPv6.selectedBy(way):
		var icmp layers.ICMPv6
		err = d.decode(ICMPv6, &icmp)
		d.set(ICMPv6Type, uint64(icmp.TypeCode.Type()))
		d.set(ICMPv6Code, uint64(icmp.TypeCode.Code()))
	}
	return err
}

func (h Header) selectedBy(way Prerequisite) bool { return slices.Contains(h.Prerequisites(), way) }
