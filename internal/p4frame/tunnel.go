package p4frame

import (
	"slices"

	"coconet/internal/p4"
	"coconet/internal/topology"
	"coconet/internal/wire"
	"coconet/internal/word"
)

var (
	outerEth, outerType = header{"outerEth", "eth"}, header{"outerType", "etherType"}
	outerIP, outerUDP   = header{"outerIP", "ip4"}, header{"outerUDP", "udp"}
	outerHeaders        = []header{outerEth, outerType, outerIP, outerUDP, standard[wire.VXLAN]}

	tunnelled   = p4.Field{Name: "tunnelled", Width: 1, Kept: true, Comment: "it came by a tunnel, and is being parsed again"}
	arrivalPort = p4.Field{Name: "port", Width: p4.PortWidth, Kept: true}
	innerLength = p4.Field{Name: "length", Width: 16, Comment: "in bytes, without the tunnel's headers"}
)

const (
	vxlanPort           = 4789
	vxlanHasID          = 0x08 << 24
	vxlanBytes, udpSize = 8, 8
	ipBytes, ethBytes   = 20, 14
)

// parseTunnel is the state in which the inner frame starts.
func (f *Frames) parseTunnel(start *p4.State) *p4.State {
	outer, inner := f.newState("parse_tunnel"), f.newState("parse_frame")
	for _, h := range outerHeaders {
		outer.Body = append(outer.Body, h.extract())
	}
	start.Select, start.Next, outer.Next = []p4.Expr{inMeta(f.note(tunnelled))}, inner.Name, inner.Name
	on(start, outer.Name, p4.Number(1, 1))
	return inner
}

func portTable(c *p4.Control, name, comment string, port p4.Ref, a *p4.Action) *p4.Table {
	t := &p4.Table{Name: name, Comment: comment, Keys: []p4.Key{{Name: "port", Expr: port, Kind: p4.Exact}}, Actions: []*p4.Action{a}, Size: p4.MaxPort}
	c.Actions, c.Tables = append(c.Actions, a), append(c.Tables, t)
	return t
}

// readTunnel parses twice, since the port and not the frame says what is a tunnel, and a parser has no tables.
func (f *Frames) readTunnel() []p4.Stmt {
	names, flag, port := f.scope.Inner(), f.note(tunnelled), f.note(arrivalPort)
	f.Arrival = inMeta(port)
	f.isTunnel = portTable(f.Read, names.Name("tunnels"), "The ports that are VXLAN tunnels.", p4.IngressPort, &p4.Action{Name: names.Name("is_tunnel"), Body: []p4.Stmt{setTo(flag, 1)}})
	other := chain("||", op(outerType.field("value"), "!=", f.etherType(wire.TypeIPv4)), isNot(outerIP.field("ihl"), 5),
		isNot(outerIP.field("protocol"), wire.ProtoUDP), op(outerUDP.field("dstPort"), "!=", f.constant("PORT_VXLAN", vxlanPort, 16)))
	return []p4.Stmt{p4.If{
		Cond: is(flag, 0),
		Then: []p4.Stmt{set(port, p4.IngressPort), p4.Apply{Table: f.isTunnel}, when(is(flag, 1), p4.Resubmit{}, p4.Exit{})},
		Else: dropIf("not VXLAN", other),
	}}
}

// resize adds or takes off the sizes of the headers that can come and go.
func (f *Frames) resize(operator string) (code []p4.Stmt) {
	length := f.note(innerLength)
	add := func(valid p4.Expr, bytes int) {
		code = append(code, when(valid, set(length, op(length, operator, p4.Number(bytes, 16)))))
	}
	add(vlan.valid(), 4)
	if f.binding.Labels() {
		add(mpls.valid(), 4)
	}
	for _, s := range f.shims {
		add(p4.IsValid{Header: s.path}, 2+s.Bytes)
	}
	return code
}

// writeTunnel puts the outer headers on or takes them off, around the code for the inner frame.
func (f *Frames) writeTunnel(inner []p4.Stmt) []p4.Stmt {
	names, length, vxlan := f.scope.Inner(), f.note(innerLength), standard[wire.VXLAN]
	address := &p4.Action{Name: names.Name("set_ends")}
	for i, to := range []p4.Ref{outerEth.field("srcAddr"), outerEth.field("dstAddr"), outerIP.field("src"), outerIP.field("dst")} {
		param := p4.Field{Name: names.Name([]string{"ownMAC", "peerMAC", "ownIP", "peerIP"}[i]), Width: to.Width}
		address.Params, address.Body = append(address.Params, param), append(address.Body, set(to, p4.Ref{Path: param.Name, Width: to.Width}))
	}
	f.encapsulation = portTable(f.Write, names.Name("tunnels"), "The addresses of each tunnel's ends.", p4.EgressPort, address)

	var add, remove []p4.Stmt
	for _, h := range outerHeaders {
		add, remove = append(add, h.setValid(true)), append(remove, h.setValid(false))
	}
	const versionAndLength, dontFragment, ttl, leastDynamicPort = 0x4500, 0x4000, 64, 0xc000
	eth := standard[wire.Ethernet]
	flow := fit(op(bits(eth.field("srcAddr"), 0, 14), "^", bits(eth.field("dstAddr"), 0, 14)), 16)
	total, src, dst := outerIP.field("totalLen"), outerIP.field("src"), outerIP.field("dst")
	add = append(add, p4.Apply{Table: f.encapsulation}, set(outerType.field("value"), f.etherType(wire.TypeIPv4)))
	values := map[string]int{"version": 4, "ihl": 5, "flags": 1, "ttl": ttl, "protocol": wire.ProtoUDP}
	for _, field := range outerIP.fields() {
		if !slices.Contains([]string{"totalLen", "checksum", "src", "dst"}, field.Name) {
			add = append(add, setTo(outerIP.field(field.Name), values[field.Name]))
		}
	}
	add = append(add, set(total, op(length, "+", p4.Number(ipBytes+udpSize+vxlanBytes, 16))))
	add = append(add, f.checksumOf(chain("+", fit(total, 32), p4.Number(versionAndLength+dontFragment+ttl<<8+wire.ProtoUDP, 32),
		fit(bits(src, 16, 16), 32), fit(bits(src, 0, 16), 32), fit(bits(dst, 16, 16), 32), fit(bits(dst, 0, 16), 32)), outerIP.field("checksum"))...)
	add = append(add,
		set(outerUDP.field("srcPort"), op(flow, "|", p4.Number(leastDynamicPort, 16))), set(outerUDP.field("dstPort"), f.constant("PORT_VXLAN", vxlanPort, 16)),
		set(outerUDP.field("len"), op(length, "+", p4.Number(udpSize+vxlanBytes, 16))), setTo(outerUDP.field("checksum"), 0),
		setTo(vxlan.field("flags"), vxlanHasID), set(vxlan.field("vni"), f.value(wire.VNI)), setTo(vxlan.field("reserved"), 0))

	measure := []p4.Stmt{
		set(length, fit(p4.PacketLength, 16)),
		when(vxlan.valid(), set(length, op(length, "-", p4.Number(ethBytes+ipBytes+udpSize+vxlanBytes, 16)))),
	}
	wanted := fit(f.packet.Leaves[f.binding.ValidLeaf(wire.VXLAN)], 0)
	return slices.Concat(measure, f.resize("-"), inner, f.resize("+"), []p4.Stmt{p4.If{Cond: wanted, Then: add, Else: remove}})
}

// Entries lists a switch's tunnels. The addresses of their ends derive from the datapath ids.
func (f *Frames) Entries(node *topology.Node) (entries []p4.Entry) {
	const localMAC, benchmarkNet, netBits = 0x02 << 40, 198<<24 | 18<<16, 17
	mac := func(n *topology.Node) word.Word { return word.Of(localMAC | n.DPID&(1<<40-1)) }
	ip := func(n *topology.Node) word.Word { return word.Of(benchmarkNet | n.DPID&(1<<netBits-1)) }
	for _, p := range node.Ports {
		if p.Tunnel {
			port, peer := []p4.Match{{Value: word.Of(uint64(p.Number)), Mask: word.Ones(p4.PortWidth)}}, p.Peer.Node
			entries = append(entries,
				p4.Entry{Table: f.isTunnel, Matches: port, Action: f.isTunnel.Actions[0]},
				p4.Entry{Table: f.encapsulation, Matches: port, Action: f.encapsulation.Actions[0], Args: []word.Word{mac(node), mac(peer), ip(node), ip(peer)}})
		}
	}
	return entries
}
