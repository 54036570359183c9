package switchcases

import (
	"errors"
	"fmt"
	"net"
	"strings"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
)

// Frame is an Ethernet frame by its fields. Its methods return changed copies.
type Frame struct {
	srcMAC, dstMAC   string
	tags             []tag // outermost first
	arpOp            uint16
	arpTarget        string // a MAC address
	srcIP, dstIP     string // of IPv4, or of ARP if there is an arpOp
	protocol         layers.IPProtocol
	srcPort, dstPort uint16
	noChecksum       bool
	piece            piece
}

type tag struct {
	kind     layers.EthernetType
	id       uint16
	priority uint8
}

// piece is the part of a datagram that a frame carries.
type piece int

const (
	whole piece = iota
	firstFragment
	lastFragment
)

// fragmentLen leaves the UDP header in the first fragment, and neither fragment short enough to be padded.
const fragmentLen = 32

const payload = "sixty-four bytes of payload, which no switch may change at all.."

const (
	senderMAC = "02:00:00:00:00:aa"
	senderIP  = "192.0.2.1"
)

func ip(protocol layers.IPProtocol, dst string, port uint16) Frame {
	return Frame{srcMAC: senderMAC, dstMAC: "02:00:00:00:00:bb", srcIP: senderIP, dstIP: dst, protocol: protocol, srcPort: 40000, dstPort: port}
}

func tcp(dst string, port uint16) Frame { return ip(layers.IPProtocolTCP, dst, port) }
func udp(dst string, port uint16) Frame { return ip(layers.IPProtocolUDP, dst, port) }
func ping(dst string) Frame             { return ip(layers.IPProtocolICMPv4, dst, 0) }

func whoHas(address string) Frame {
	return Frame{srcMAC: senderMAC, dstMAC: "ff:ff:ff:ff:ff:ff", arpOp: layers.ARPRequest, arpTarget: "00:00:00:00:00:00", srcIP: senderIP, dstIP: address}
}

func (f Frame) from(src string) Frame  { f.srcIP = src; return f }
func (f Frame) toMAC(dst string) Frame { f.dstMAC = dst; return f }
func (f Frame) unsummed() Frame        { f.noChecksum = true; return f }
func (f Frame) only(p piece) Frame     { f.piece = p; return f }

// tagged adds an outer 802.1Q tag, and serviceTagged an outer 802.1ad tag.
func (f Frame) tagged(id uint16, priority uint8) Frame {
	f.tags = append([]tag{{layers.EthernetTypeDot1Q, id, priority}}, f.tags...)
	return f
}

func (f Frame) serviceTagged(id uint16) Frame {
	f.tags = append([]tag{{layers.EthernetTypeQinQ, id, 0}}, f.tags...)
	return f
}

// Bytes is the frame on the wire, without its check sequence.
func (f Frame) Bytes() ([]byte, error) {
	src, srcErr := net.ParseMAC(f.srcMAC)
	dst, dstErr := net.ParseMAC(f.dstMAC)
	kind, encode := layers.EthernetTypeIPv4, f.ipv4
	if f.arpOp != 0 {
		kind, encode = layers.EthernetTypeARP, f.arp
	}
	body, err := encode()
	if err := errors.Join(srcErr, dstErr, err); err != nil {
		return nil, err
	}
	ethernet := &layers.Ethernet{SrcMAC: src, DstMAC: dst}
	stack, next := []gopacket.SerializableLayer{ethernet}, &ethernet.EthernetType
	for _, t := range f.tags {
		layer := &layers.Dot1Q{VLANIdentifier: t.id, Priority: t.priority}
		*next, next, stack = t.kind, &layer.Type, append(stack, layer)
	}
	*next = kind
	return serialise(append(stack, gopacket.Payload(body))...)
}

func (f Frame) arp() ([]byte, error) {
	sender, senderErr := net.ParseMAC(f.srcMAC)
	target, targetErr := net.ParseMAC(f.arpTarget)
	data, err := serialise(&layers.ARP{
		AddrType: layers.LinkTypeEthernet, Protocol: layers.EthernetTypeIPv4, Operation: f.arpOp,
		SourceHwAddress: sender, SourceProtAddress: net.ParseIP(f.srcIP).To4(),
		DstHwAddress: target, DstProtAddress: net.ParseIP(f.dstIP).To4(),
	})
	return data, errors.Join(senderErr, targetErr, err)
}

func (f Frame) ipv4() ([]byte, error) {
	header := &layers.IPv4{Version: 4, Id: 7, TTL: 64, Protocol: f.protocol, SrcIP: net.ParseIP(f.srcIP), DstIP: net.ParseIP(f.dstIP)}
	var transport gopacket.SerializableLayer
	var err error
	switch f.protocol {
	case layers.IPProtocolTCP:
		layer := &layers.TCP{SrcPort: layers.TCPPort(f.srcPort), DstPort: layers.TCPPort(f.dstPort), Seq: 1, ACK: true, Window: 512}
		transport, err = layer, layer.SetNetworkLayerForChecksum(header)
	case layers.IPProtocolUDP:
		layer := &layers.UDP{SrcPort: layers.UDPPort(f.srcPort), DstPort: layers.UDPPort(f.dstPort)}
		transport, err = layer, layer.SetNetworkLayerForChecksum(header)
	default:
		transport = &layers.ICMPv4{TypeCode: layers.CreateICMPv4TypeCode(layers.ICMPv4TypeEchoRequest, 0)}
	}
	data, dataErr := serialise(transport, gopacket.Payload(payload))
	if err := errors.Join(err, dataErr); err != nil {
		return nil, err
	}
	if f.noChecksum {
		clear(data[6:8])
	}
	switch f.piece {
	case firstFragment:
		header.Flags, data = layers.IPv4MoreFragments, data[:fragmentLen]
	case lastFragment:
		header.FragOffset, data = fragmentLen/8, data[fragmentLen:]
	}
	return serialise(header, gopacket.Payload(data))
}

func serialise(stack ...gopacket.SerializableLayer) ([]byte, error) {
	buffer := gopacket.NewSerializeBuffer()
	err := gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}, stack...)
	return buffer.Bytes(), err
}

func decode(data []byte) gopacket.Packet {
	return gopacket.NewPacket(data, layers.LayerTypeEthernet, gopacket.Default)
}

// describe is a frame's headers and all its bytes.
func describe(data []byte) string {
	var names []string
	for _, layer := range decode(data).Layers() {
		names = append(names, layer.LayerType().String())
	}
	return fmt.Sprintf("%s %x", strings.Join(names, "/"), data)
}

func verifyChecksums(data []byte) error {
	packet := decode(data)
	if transport, ok := packet.TransportLayer().(interface {
		SetNetworkLayerForChecksum(gopacket.NetworkLayer) error
	}); ok {
		if err := transport.SetNetworkLayerForChecksum(packet.NetworkLayer()); err != nil {
			return err
		}
	}
	err, mismatches := packet.VerifyChecksums()
	if err == nil && len(mismatches) > 0 {
		return fmt.Errorf("the checksum of %s is wrong", mismatches[0].Layer.LayerType())
	}
	return err
}
