package p4frame

import (
	"fmt"
	"strings"

	"coconet/internal/p4"
	"coconet/internal/wire"
	"coconet/internal/word"
)

const accept = "accept"

// The protocols of IPv6's extension headers.
const (
	protoHopByHop    = 0
	protoRouting     = 43
	protoFragment    = 44
	protoAuth        = 51
	protoDestination = 60
)

func (f *Frames) newState(name string, body ...p4.Stmt) *p4.State {
	s := &p4.State{Name: name, Body: body, Next: accept}
	f.Parser = append(f.Parser, s)
	return s
}

func on(s *p4.State, next string, values ...p4.Const) {
	c := p4.Case{Next: next}
	for i := range values {
		c.Values = append(c.Values, &values[i])
	}
	s.Cases = append(s.Cases, c)
}

func stateOf(h wire.Header) string { return "parse_" + standard[h].name }

func (f *Frames) parse() {
	s := f.newState("start")
	if f.parsed[wire.VXLAN] {
		s = f.parseTunnel(s)
	}
	s.Body = append(s.Body, standard[wire.Ethernet].extract())
	s = f.optional(s, "vlan", vlan.extract(), f.etherType(wire.TypeTag), f.etherType(wire.TypeServiceTag))
	for _, own := range f.shims {
		s = f.optional(s, strings.TrimPrefix(own.path, "hdr."), p4.Extract{Header: own.path}, own.etherType)
	}
	f.parseEtherType(s)
	for _, h := range []wire.Header{wire.MPLS, wire.ARP, wire.IPv4, wire.IPv6, wire.TCP, wire.UDP, wire.ICMP, wire.ICMPv6} {
		if !f.parsed[h] {
			continue
		}
		switch s := f.newState(stateOf(h), standard[h].extract()); {
		case h == wire.MPLS && f.binding.Labels():
			s.Select = []p4.Expr{mpls.field("bos")}
			on(s, stateOf(f.binding.Carried), p4.Number(1, 1))
		case h == wire.IPv4 && f.parsesTransport(h):
			words := p4.Cast{X: op(ip4.field("ihl"), "-", p4.Number(5, 4)), Width: 32}
			s.Body = append(s.Body, p4.Extract{Header: options.path(), VarBits: op(words, "*", p4.Number(32, 32))})
			s.Select = []p4.Expr{ip4.field("offset"), ip4.field("protocol")}
			f.toTransport(s, wire.ICMP, p4.Number(0, 13))
		case h == wire.IPv6 && f.parsesExtensions():
			f.parseExtensions(s)
		}
	}
}

// optional parses a header if one of its types comes next, and is the state after it.
func (f *Frames) optional(s *p4.State, name string, extract p4.Stmt, types ...p4.Const) *p4.State {
	with, after := f.newState("parse_"+name, extract), f.newState("after_"+name)
	s.Select, s.Next, with.Next = []p4.Expr{p4.Lookahead{Width: 16}}, after.Name, after.Name
	for _, t := range types {
		on(s, with.Name, t)
	}
	return after
}

func (f *Frames) parseEtherType(s *p4.State) {
	etherType, value := inMeta(f.note(innerType)), typeOrLength.field("value")
	s.Body = append(s.Body, typeOrLength.extract(), set(etherType, value))
	llc := f.newState("parse_llc", set(etherType, f.etherType(wire.TypeNone)))
	withSNAP := f.newState("parse_snap", snap.extract(), set(etherType, snap.field("etherType")))
	network := f.newState("parse_network")

	llc.Comment = "Below 0x600 that field is a length, and only SNAP then gives a type."
	s.Select, s.Next = []p4.Expr{bits(value, 9, 7)}, network.Name
	for below := range 3 {
		on(s, llc.Name, p4.Number(below, 7))
	}
	llc.Select, withSNAP.Next = []p4.Expr{p4.Lookahead{Width: 48}}, network.Name
	on(llc, withSNAP.Name, p4.Const{Value: word.Of(0xaaaa03 << 24), Width: 48})
	network.Select = []p4.Expr{etherType}
	for _, h := range []wire.Header{wire.MPLS, wire.ARP, wire.IPv4, wire.IPv6} {
		if f.parsed[h] {
			on(network, stateOf(h), f.etherType(int(h.Prerequisites()[0].EtherType)))
		}
	}
}

// toTransport adds a case for each protocol that is parsed, after some values that all demand.
func (f *Frames) toTransport(s *p4.State, icmp wire.Header, first ...p4.Const) {
	for _, h := range []wire.Header{wire.TCP, wire.UDP, icmp} {
		if f.parsed[h] {
			on(s, stateOf(h), append(first[:len(first):len(first)], f.constant("PROTO_"+strings.ToUpper(standard[h].name), int(h.Prerequisites()[0].Proto), 8))...)
		}
	}
}

func (f *Frames) parseExtensions(s *p4.State) {
	proto := inMeta(f.note(protocol6))
	s.Body = append(s.Body, set(proto, ip6.field("protocol")))
	for i := 0; ; i++ {
		s.Select = []p4.Expr{proto}
		f.toTransport(s, wire.ICMPv6)
		if i == maxExtensions {
			deep := f.newState("too_deep", setTo(inMeta(f.note(tooDeep)), 1))
			for _, p := range []int{protoHopByHop, protoRouting, protoFragment, protoAuth, protoDestination} {
				on(s, deep.Name, p4.Number(p, 8))
			}
			return
		}
		start, rest := extension(i)
		after := fmt.Sprint("after_extension", i+1)
		// The first 32 bits hold the size of the rest, as some units and a fixed part.
		kind := func(name string, unit int, more p4.Stmt, protos ...int) *p4.State {
			var size p4.Expr = p4.Number(32, 32)
			if unit > 0 {
				size = op(op(p4.Cast{X: start.field("len"), Width: 32}, "*", p4.Number(unit, 32)), "+", size)
			}
			own := f.newState(fmt.Sprint("parse_", name, i+1), start.extract(), p4.Extract{Header: rest.path(), VarBits: size})
			if own.Next = after; more != nil {
				own.Body = append(own.Body, more)
			}
			for _, p := range protos {
				on(s, own.Name, p4.Number(p, 8))
			}
			return own
		}
		const offsetAndMore = 0xfff9
		flags, noted := start.field("word"), inMeta(f.note(fragment6))
		kind("options", 64, nil, protoHopByHop, protoDestination)
		kind("routing", 64, set(inMeta(f.note(segments6)), bits(flags, 0, 8)), protoRouting)
		kind("authentication", 32, nil, protoAuth)
		fragment := kind("fragment", 0, set(noted, op(noted, "|", op(flags, "&", p4.Number(offsetAndMore, 16)))), protoFragment)
		fragment.Select, fragment.Next = []p4.Expr{bits(flags, 3, 13)}, accept
		on(fragment, after, p4.Number(0, 13))
		s = f.newState(after, set(proto, start.field("protocol")))
	}
}
