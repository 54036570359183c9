package switchcases

import (
	"slices"

	"github.com/gopacket/gopacket/layers"
)

// All lists every case.
func All() []Case { return slices.Concat(matching(), rewriting(), tagging(), numbering(), growing()) }

// passes is a trial in which each of the ports gets the frame as it was sent.
func passes(name string, from int, f Frame, ports ...int) Trial {
	t := Trial{Name: name, From: from, Send: f}
	for _, port := range ports {
		t.Want = append(t.Want, Copy{port, f})
	}
	return t
}

func dropped(name string, from int, f Frame) Trial { return passes(name, from, f) }

func becomes(name string, from int, f Frame, copies ...Copy) Trial {
	return Trial{name, from, f, copies}
}

func matching() []Case {
	return []Case{{
		Name:   "drop ICMP and forward the rest",
		Packet: "uint<32> dstIP, uint<8> protocol",
		Body:   "filter pkt.protocol != 1; if pkt.dstIP == 10.0.0.1 then send Out[1] else if pkt.dstIP == 10.0.0.2 then send Out[2]",
		Trials: []Trial{
			passes("TCP", 0, tcp("10.0.0.1", 80), 1),
			passes("UDP", 0, udp("10.0.0.2", 7), 2),
			dropped("ICMP", 0, ping("10.0.0.1")),
			dropped("an unknown address", 0, tcp("10.0.0.3", 80)),
			dropped("ARP for a known address", 0, whoHas("10.0.0.1")),
		},
	}, {
		Name:   "default route where Packet is IPv4 alone",
		Packet: "uint<32> dstIP",
		Body:   "if pkt.dstIP in 0.0.0.0/0 then send Out[1]",
		Trials: []Trial{passes("IPv4", 0, udp("10.0.0.1", 7), 1), dropped("ARP", 0, whoHas("10.0.0.1"))},
	}, {
		Name:   "default route where Packet covers ARP",
		Packet: "struct { bool valid, uint<32> dst } ip4, struct { bool valid } arp",
		Body:   "if pkt.ip4.valid and pkt.ip4.dst in 0.0.0.0/0 then send Out[1] else if pkt.ip4.dst == 0 then send Out[2] else send Out[3]",
		Trials: []Trial{
			passes("IPv4", 0, udp("10.0.0.1", 7), 1),
			passes("ARP, whose IP address reads as zero", 0, whoHas("10.0.0.1"), 2),
			passes("IPv4 to zero", 0, udp("0.0.0.0", 7), 1),
		},
	}, {
		Name:   "output to the arrival port",
		Packet: "uint<32> dstIP",
		Body:   "if pkt.dstIP == 10.0.0.1 then send Out[1]",
		Trials: []Trial{passes("from port 1", 1, udp("10.0.0.1", 7), 1), passes("from port 2", 2, udp("10.0.0.1", 7), 1)},
	}, {
		Name:   "a denial before a lookup that would forward",
		Packet: "uint<32> srcIP, uint<32> dstIP",
		Decls:  "function permitted(uint<32> ip): bool\nfunction portOf(uint<32> ip): Port",
		Rows: `{"rdf": {
			"permitted": {"rows": [{"ip": "192.0.2.0/24", "value": true}, {"ip": "192.0.2.66", "value": false}]},
			"portOf": {"default": 3, "rows": [{"ip": "10.0.0.1", "value": 1}]}}}`,
		Body: "filter permitted(pkt.srcIP); send Out[portOf(pkt.dstIP)]",
		Trials: []Trial{
			passes("the general permit", 0, tcp("10.0.0.1", 80).from("192.0.2.67"), 1),
			passes("the default port", 0, tcp("10.0.0.2", 80), 3),
			dropped("the specific denial", 0, tcp("10.0.0.1", 80).from("192.0.2.66")),
			dropped("the specific denial, to the default port", 0, tcp("10.0.0.2", 80).from("192.0.2.66")),
			dropped("no permit", 0, tcp("10.0.0.1", 80).from("198.51.100.1")),
		},
	}, {
		Name:   "a specific denial over a general permit",
		Packet: "uint<32> srcIP, uint<32> dstIP",
		Decls:  "function acl(uint<32> src, uint<32> dst): bool",
		Rows: `{"rdf": {"acl": {"rows": [
			{"src": "192.0.2.0/24", "value": true},
			{"src": "192.0.2.64/26", "dst": "10.0.0.0/8", "value": false},
			{"src": "192.0.2.66", "dst": "10.0.0.0/24", "value": true},
			{"dst": "10.0.0.13", "priority": 1, "value": false}]}}}`,
		Body: "filter acl(pkt.srcIP, pkt.dstIP); send Out[1]",
		Trials: []Trial{
			passes("the general permit", 0, tcp("10.0.0.1", 80), 1),
			dropped("the denial inside it", 0, tcp("10.0.0.1", 80).from("192.0.2.65")),
			passes("beside the denial", 0, tcp("11.0.0.1", 80).from("192.0.2.65"), 1),
			passes("the permit inside the denial", 0, tcp("10.0.0.1", 80).from("192.0.2.66"), 1),
			dropped("a priority over the general permit", 0, tcp("10.0.0.13", 80)),
			dropped("a priority over the specific permit", 0, tcp("10.0.0.13", 80).from("192.0.2.66")),
			dropped("no row", 0, tcp("10.0.0.1", 80).from("198.51.100.1")),
		},
	}, {
		Name:   "longest prefixes down to length zero",
		Packet: "uint<32> dstIP",
		Decls:  "function portOf(uint<32> ip): Port",
		Rows: `{"rdf": {"portOf": {"rows": [
			{"ip": "0.0.0.0/0", "value": 1}, {"ip": "10.0.1.0/24", "value": 2}, {"ip": "10.0.1.1", "value": 3}, {"ip": "0.0.0.0/8", "value": 3}]}}}`,
		Tables: `function "portOf" { match = "lpm" }`,
		Body:   "send Out[portOf(pkt.dstIP)]",
		Trials: []Trial{
			passes("no bit", 0, udp("10.0.2.1", 7), 1),
			passes("24 bits", 0, udp("10.0.1.2", 7), 2),
			passes("all bits", 0, udp("10.0.1.1", 7), 3),
			passes("leading zeros", 0, udp("0.0.0.1", 7), 3),
		},
	}, {
		Name:   "fragments where Packet has a port",
		Packet: "uint<8> protocol, uint<16> dstPort",
		Body:   "if pkt.protocol == 17 and pkt.dstPort == 53 then send Out[1] else send Out[2]",
		Trials: []Trial{
			passes("whole", 0, udp("10.0.0.1", 53), 1),
			passes("whole, to another port", 0, udp("10.0.0.1", 54), 2),
			dropped("the first fragment", 0, udp("10.0.0.1", 53).only(firstFragment)),
			dropped("the last fragment", 0, udp("10.0.0.1", 53).only(lastFragment)),
		},
	}, {
		Name:   "fragments where Packet has no port",
		Packet: "uint<8> protocol",
		Body:   "filter pkt.protocol == 17; send Out[1]",
		Trials: []Trial{
			passes("the first fragment", 0, udp("10.0.0.1", 53).only(firstFragment), 1),
			passes("the last fragment", 0, udp("10.0.0.1", 53).only(lastFragment), 1),
		},
	}}
}

func rewriting() []Case {
	const newMAC = "02:00:00:00:00:07"
	reply := Frame{srcMAC: newMAC, dstMAC: senderMAC, arpOp: layers.ARPReply, arpTarget: senderMAC, srcIP: "10.0.0.1", dstIP: senderIP}
	copies := []Copy{{1, tcp("10.0.0.9", 80)}, {2, tcp("10.0.0.1", 80)}, {3, tcp("10.0.0.1", 80).toMAC(newMAC)}}
	return []Case{{
		Name:   "copies keep their own rewrites",
		Packet: "uint<48> dstMAC, uint<32> dstIP",
		Body:   "{ pkt.dstIP := 10.0.0.9; send Out[1] } | send Out[2] | { pkt.dstMAC := " + newMAC + "; send Out[3] }",
		Trials: []Trial{
			becomes("from another port", 0, tcp("10.0.0.1", 80), copies...),
			becomes("from a port that gets a rewritten copy", 1, tcp("10.0.0.1", 80), copies...),
			becomes("from the port that gets the plain copy", 2, tcp("10.0.0.1", 80), copies...),
		},
	}, {
		Name:   "swap two fields",
		Packet: "struct { uint<48> dst, uint<48> src } eth, struct { uint<16> oper, uint<48> sha, uint<32> spa, uint<48> tha, uint<32> tpa } arp",
		Body: `filter pkt.arp.oper == 1;
			let uint<32> asker = pkt.arp.spa;
			pkt.arp.spa := pkt.arp.tpa; pkt.arp.tpa := asker;
			pkt.arp.tha := pkt.arp.sha; pkt.arp.sha := ` + newMAC + `;
			pkt.eth.dst := pkt.eth.src; pkt.eth.src := pkt.arp.sha;
			pkt.arp.oper := 2;
			send Out[port]`,
		CopiesFields: true,
		Trials:       []Trial{becomes("a request", 2, whoHas("10.0.0.1"), Copy{2, reply}), dropped("a reply", 2, reply)},
	}, {
		Name:   "checksums after new addresses",
		Packet: "uint<32> srcIP, uint<32> dstIP",
		Body:   "pkt.srcIP := 203.0.113.200; pkt.dstIP := 172.31.255.9; send Out[1]",
		Trials: []Trial{
			becomes("TCP", 0, tcp("10.0.0.1", 80), Copy{1, tcp("172.31.255.9", 80).from("203.0.113.200")}),
			becomes("UDP", 0, udp("10.0.0.1", 7), Copy{1, udp("172.31.255.9", 7).from("203.0.113.200")}),
			becomes("UDP without a checksum", 0, udp("10.0.0.1", 7).unsummed(), Copy{1, udp("172.31.255.9", 7).from("203.0.113.200").unsummed()}),
			becomes("ICMP", 0, ping("10.0.0.1"), Copy{1, ping("172.31.255.9").from("203.0.113.200")}),
			becomes("the first fragment", 0, udp("10.0.0.1", 7).only(firstFragment), Copy{1, udp("172.31.255.9", 7).from("203.0.113.200").only(firstFragment)}),
		},
	}, {
		Name:   "a new address on a later fragment",
		Packet: "uint<32> dstIP",
		Body:   "pkt.dstIP := 172.31.255.9; send Out[1]",
		Trials: []Trial{becomes("UDP", 0, udp("10.0.0.1", 7).only(lastFragment), Copy{1, udp("172.31.255.9", 7).only(lastFragment)})},
	}, {
		Name:   "checksums after a new port",
		Packet: "uint<32> dstIP, uint<16> dstPort",
		Body:   "filter pkt.dstPort == 80; pkt.dstIP := 172.31.255.9; pkt.dstPort := 8080; send Out[1]",
		Trials: []Trial{
			becomes("TCP", 0, tcp("10.0.0.1", 80), Copy{1, tcp("172.31.255.9", 8080)}),
			becomes("UDP", 0, udp("10.0.0.1", 80), Copy{1, udp("172.31.255.9", 8080)}),
			becomes("UDP without a checksum", 0, udp("10.0.0.1", 80).unsummed(), Copy{1, udp("172.31.255.9", 8080).unsummed()}),
		},
	}}
}

func tagging() []Case {
	f := udp("10.0.0.1", 7)
	const byID = "if pkt.vid == 0 then send Out[1] else send Out[2]"
	stacked := []Trial{
		dropped("two tags", 0, f.tagged(20, 0).tagged(10, 0)),
		dropped("a tag under VLAN 0", 0, f.tagged(20, 0).tagged(0, 0)),
		dropped("a tag under a service tag", 0, f.tagged(20, 0).serviceTagged(10)),
		dropped("a service tag under a tag", 0, f.serviceTagged(20).tagged(10, 0)),
	}
	return []Case{{
		Name:   "broadcast to access ports and a trunk",
		Packet: "uint<12> vid",
		Decls:  "function isTrunk(Port port): bool = port == 0 or port == 2\nfunction vlanOf(Port port): uint<12> = case { port == 4: 20; default: 10 }",
		Ports:  []int{0, 1, 2, 3, 4},
		Body: `if not isTrunk(port) then { filter pkt.vid == 0; pkt.vid := vlanOf(port) };
			fork (Port other | isPort(other) and other != port and (isTrunk(other) or vlanOf(other) == pkt.vid)) {
				if not isTrunk(other) then pkt.vid := 0;
				send Out[other]
			}`,
		Trials: append([]Trial{
			becomes("from a trunk", 0, f.tagged(10, 5), Copy{1, f}, Copy{2, f.tagged(10, 5)}, Copy{3, f}),
			becomes("from an access port", 1, f, Copy{0, f.tagged(10, 0)}, Copy{2, f.tagged(10, 0)}, Copy{3, f}),
			becomes("from another VLAN", 4, f, Copy{0, f.tagged(20, 0)}, Copy{2, f.tagged(20, 0)}),
			dropped("a host's own tag", 1, f.tagged(20, 0)),
			dropped("a host's own tag under VLAN 0", 1, f.tagged(20, 0).tagged(0, 0)),
		}, stacked...),
	}, {
		Name:   "tags where Packet has an id",
		Packet: "uint<12> vid",
		Body:   byID,
		Trials: append([]Trial{
			passes("untagged", 0, f, 1),
			dropped("VLAN 0", 0, f.tagged(0, 0)),
			dropped("VLAN 0 with priority 5", 0, f.tagged(0, 5)),
			passes("VLAN 1", 0, f.tagged(1, 0), 2),
			passes("VLAN 4095 with priority 5", 0, f.tagged(4095, 5), 2),
			passes("a service tag", 0, f.serviceTagged(1), 2),
		}, stacked...),
	}, {
		Name:   "tags where Packet has a valid bit",
		Packet: "struct { bool valid, uint<12> vid } vlan",
		Body:   "if pkt.vlan.vid != 0 then send Out[2] else if pkt.vlan.valid then send Out[3] else send Out[1]",
		Trials: append([]Trial{
			passes("untagged", 0, f, 1),
			passes("VLAN 0", 0, f.tagged(0, 0), 3),
			passes("VLAN 0 with priority 5", 0, f.tagged(0, 5), 3),
			passes("VLAN 1", 0, f.tagged(1, 0), 2),
		}, stacked...),
	}, {
		Name:   "tags where Packet has no VLAN field",
		Packet: "uint<48> dstMAC",
		Body:   "send Out[1]",
		Trials: append([]Trial{
			passes("untagged", 0, f, 1),
			passes("VLAN 0", 0, f.tagged(0, 0), 1),
			passes("VLAN 0 with priority 5", 0, f.tagged(0, 5), 1),
			passes("VLAN 1", 0, f.tagged(1, 0), 1),
		}, stacked...),
	}}
}
