package reactive

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"coconet/internal/e2e/rig"
)

// The switch ports at which a trace comes in.
const (
	inside = iota + 1
	server
	upstream
)

type station struct {
	mac [6]byte
	ip  netip.Addr
}

func (s station) macText() string { return net.HardwareAddr(s.mac[:]).String() }

var (
	loginServer = station{[6]byte{2, 0, 0, 1, 0, 1}, netip.MustParseAddr("10.255.0.2")}
	routerMAC   = [6]byte{2, 0, 0, 2, 0, 1}
)

// tuple is all that an exact-match rule would test.
type tuple struct {
	port             int
	src, dst         station
	udp              bool
	srcPort, dstPort uint16
}

type packet struct {
	tuple
	data []byte
}

type trace struct {
	hosts   []station
	packets []packet
	hold    time.Duration // how long the login service's refusals hold
}

// generate interleaves flows between some hosts inside and the rest. A flow's length has a Pareto
// distribution, as measured flows do: most have a few packets, and a few have most of the packets.
func generate(t testing.TB, seed uint64, hosts, packets int) *trace {
	const (
		atOnce          = 200
		shape, shortest = 1.2, 2
	)
	random, tr := rand.New(rand.NewPCG(seed, 0)), &trace{}
	prefixes := [][2]byte{{10, 0}, {10, 2}, {10, 1}, {172, 16}}
	for i := range hosts {
		prefix, n := prefixes[i%len(prefixes)], i/len(prefixes)+1
		tr.hosts = append(tr.hosts, station{
			[6]byte{2, 0, 0, 0, byte((i + 1) >> 8), byte(i + 1)}, netip.AddrFrom4([4]byte{prefix[0], prefix[1], byte(n >> 8), byte(n)}),
		})
	}
	var flows [atOnce]struct {
		tuple
		left int
	}
	for serial := range packets {
		f := &flows[random.IntN(atOnce)]
		if f.left == 0 {
			f.tuple, f.left = newFlow(random, tr.hosts), int(min(shortest/math.Pow(1-random.Float64(), 1/shape), float64(packets)))
		}
		f.left--
		payload := []int{18, 18, 18 + random.IntN(1400), 1446}[random.IntN(4)]
		tr.packets = append(tr.packets, f.packet(t, serial, payload))
	}
	return tr
}

func newFlow(random *rand.Rand, hosts []station) tuple {
	host := hosts[random.IntN(len(hosts))]
	remote := station{routerMAC, netip.AddrFrom4([4]byte{198, 18, byte(random.IntN(256)), byte(1 + random.IntN(254))})}
	service := []uint16{80, 80, 80, 443, 443, 22, 53, uint16(1024 + random.IntN(30000))}[random.IntN(8)]
	own, udp := uint16(32768+random.IntN(28000)), service == 53
	switch n := random.IntN(100); {
	case n < 55:
		return tuple{inside, host, remote, udp, own, service}
	case n < 65:
		return tuple{inside, host, loginServer, udp, own, service}
	case n < 75:
		return tuple{server, loginServer, host, udp, service, own}
	case n < 97:
		return tuple{upstream, remote, host, udp, service, own}
	}
	return tuple{upstream, remote, loginServer, udp, own, service}
}

// packet has its serial number in its payload, so that no two are alike.
func (f tuple) packet(t testing.TB, serial, size int) packet {
	ip := &layers.IPv4{Version: 4, TTL: 64, Protocol: layers.IPProtocolTCP, SrcIP: f.src.ip.AsSlice(), DstIP: f.dst.ip.AsSlice()}
	var transport interface {
		gopacket.SerializableLayer
		SetNetworkLayerForChecksum(gopacket.NetworkLayer) error
	} = &layers.TCP{SrcPort: layers.TCPPort(f.srcPort), DstPort: layers.TCPPort(f.dstPort), ACK: true}
	if f.udp {
		ip.Protocol, transport = layers.IPProtocolUDP, &layers.UDP{SrcPort: layers.UDPPort(f.srcPort), DstPort: layers.UDPPort(f.dstPort)}
	}
	rig.Must(0, transport.SetNetworkLayerForChecksum(ip))(t)
	payload, buffer := make(gopacket.Payload, size), gopacket.NewSerializeBuffer()
	binary.BigEndian.PutUint64(payload, uint64(serial))
	rig.Must(0, gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true},
		&layers.Ethernet{SrcMAC: f.src.mac[:], DstMAC: f.dst.mac[:], EthernetType: layers.EthernetTypeIPv4}, ip, transport, payload))(t)
	return packet{f, buffer.Bytes()}
}

// tuples is the least that an exact-match controller needs, both of packets sent to it and of rules.
func (tr *trace) tuples() int {
	seen := map[tuple]bool{}
	for _, p := range tr.packets {
		seen[p.tuple] = true
	}
	return len(seen)
}
