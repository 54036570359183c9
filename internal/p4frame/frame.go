// Package p4frame is the part of a P4 program that stands between frames and
// the design's Packet. A binding goes in; out come headers, a parser, a control
// that reads Packet, one that writes it back, and the order in which to deparse.
// They follow the rules of package wire.
//
// A header that can come and go starts with the EtherType that announces it,
// so adding or removing one changes no other.
package p4frame

import (
	"slices"

	"coconet/internal/p4"
	"coconet/internal/wire"
)

// Packet is the design's packet as the program keeps it.
type Packet struct {
	Type    string
	Leaves  []p4.Ref // by their paths from pkt
	Written []bool   // beside Leaves: some role assigns it
}

// Frames is immutable.
type Frames struct {
	Constants []p4.Const
	Types     []*p4.Record // the last two are the headers, and the type of meta.frame
	Parser    []*p4.State
	// Both take hdr, meta.pkt, meta.frame and std. Read drops what Packet does not cover, and exits.
	Read, Write *p4.Control
	Emit        []string
	Arrival     p4.Ref // the port, for Ingress once Read has run

	binding *wire.Binding
	packet  Packet
	scope   *p4.Scope
	parsed  [wire.NumHeaders]bool
	shims   []shim
	headers *p4.Record
	state   *p4.Record

	isTunnel, encapsulation *p4.Table
}

// New takes its names from scope, which is the program's.
func New(binding *wire.Binding, packet Packet, scope *p4.Scope) *Frames {
	f := &Frames{binding: binding, packet: packet, scope: scope, Arrival: p4.IngressPort}
	f.headers = &p4.Record{Name: p4.HeadersType}
	f.state = &p4.Record{Name: scope.Name("frame_t"), Comment: "What is known of the frame beside its headers."}
	f.chooseHeaders()
	f.declareHeaders()
	f.parse()
	params := []p4.Field{{Type: p4.HeadersType, Name: "hdr"}, {Type: packet.Type, Name: "pkt"}, {Type: f.state.Name, Name: "frame"}, {Type: p4.StandardType, Name: "std"}}
	f.Read = &p4.Control{Name: scope.Name("ReadFrame"), Params: params, Comment: "Drops a frame that Packet does not cover, and reads any other. An absent header reads as zeros."}
	f.Write = &p4.Control{Name: scope.Name("WriteFrame"), Params: params, Comment: "Makes the frame read as the packet that was sent. Its other bits stay as they came."}
	f.read()
	f.write()
	f.Types = append(f.Types, f.headers, f.state)
	return f
}

// StateType is the type of meta.frame.
func (f *Frames) StateType() string { return f.state.Name }

// writes reports whether a role can change one of the fields.
func (f *Frames) writes(fields ...wire.Field) bool {
	for i, leaf := range f.binding.Leaves {
		if f.packet.Written[i] && slices.ContainsFunc(leaf.Fields, func(field wire.Field) bool { return field.Writable() && slices.Contains(fields, field) }) {
			return true
		}
	}
	return false
}

// chooseHeaders parses what Packet has, and what has a checksum over that.
func (f *Frames) chooseHeaders() {
	b := f.binding
	covered := func(h wire.Header) bool { return b.Only == nil || slices.Contains(b.Only, h) }
	for h := range wire.NumHeaders {
		f.parsed[h] = b.Uses(h)
	}
	moves4, moves6 := f.writes(wire.IPv4Src, wire.IPv4Dst), f.writes(wire.IPv6Src, wire.IPv6Dst)
	f.parsed[wire.IPv4] = covered(wire.IPv4) && (b.Uses(wire.IPv4) || b.NoFragments)
	f.parsed[wire.IPv6] = covered(wire.IPv6) && (b.Uses(wire.IPv6) || b.NoFragments)
	ip := f.parsed[wire.IPv4] || f.parsed[wire.IPv6]
	f.parsed[wire.TCP] = ip && (b.Uses(wire.TCP) || moves4 || moves6)
	f.parsed[wire.UDP] = ip && (b.Uses(wire.UDP) || moves4 || moves6)
	f.parsed[wire.ICMP] = f.parsed[wire.IPv4] && b.Uses(wire.ICMP)
	f.parsed[wire.ICMPv6] = f.parsed[wire.IPv6] && (b.Uses(wire.ICMPv6) || moves6)
	f.parsed[wire.Ethernet], f.parsed[wire.VLAN], f.parsed[wire.VXLAN] = true, true, b.HasValid(wire.VXLAN)
}

// constant declares a named constant, once.
func (f *Frames) constant(name string, value, width int) p4.Const {
	c := p4.Number(value, width)
	if i := slices.IndexFunc(f.Constants, func(known p4.Const) bool { return known.Value == c.Value && known.Width == width }); i >= 0 {
		return f.Constants[i]
	}
	c.Name = f.scope.Name(name)
	f.Constants = append(f.Constants, c)
	return c
}

var typeNames = map[int]string{
	wire.TypeIPv4: "TYPE_IP4", wire.TypeIPv6: "TYPE_IP6", wire.TypeARP: "TYPE_ARP", wire.TypeMPLS: "TYPE_MPLS",
	wire.TypeTag: "TYPE_TAG", wire.TypeServiceTag: "TYPE_SERVICE_TAG", wire.TypeNone: "TYPE_NONE",
}

func (f *Frames) etherType(value int) p4.Const { return f.constant(typeNames[value], value, 16) }

// note declares a field of meta.frame, once, and is that field as a control sees it.
func (f *Frames) note(field p4.Field) p4.Ref {
	if !slices.Contains(f.state.Fields, field) {
		f.state.Fields = append(f.state.Fields, field)
	}
	return p4.Ref{Path: "frame." + field.Name, Width: field.Width}
}

// inMeta is a field of meta.frame as the parser and Ingress see it.
func inMeta(r p4.Ref) p4.Ref { return p4.Ref{Path: "meta." + r.Path, Width: r.Width} }

var (
	innerType = p4.Field{Name: "etherType", Width: 16, Comment: "after any tag"}
	protocol6 = p4.Field{Name: "protocol", Width: 8, Comment: "of IPv6, after any extension headers"}
	fragment6 = p4.Field{Name: "fragment", Width: 16, Comment: "not 0 in a fragment of IPv6"}
	segments6 = p4.Field{Name: "segments", Width: 8, Comment: "left in a routing header"}
	tooDeep   = p4.Field{Name: "tooDeep", Width: 1, Comment: "it has more extension headers than are parsed"}
)

func op(x p4.Expr, operator string, y p4.Expr) p4.Expr { return p4.Binary{Op: operator, X: x, Y: y} }
func is(x p4.Expr, n int) p4.Expr                      { return op(x, "==", p4.Number(n, x.Bits())) }
func isNot(x p4.Expr, n int) p4.Expr                   { return op(x, "!=", p4.Number(n, x.Bits())) }
func set(to, value p4.Expr) p4.Stmt                    { return p4.Assign{To: to, Value: value} }
func setTo(to p4.Expr, n int) p4.Stmt                  { return set(to, p4.Number(n, to.Bits())) }
func when(cond p4.Expr, then ...p4.Stmt) p4.Stmt       { return p4.If{Cond: cond, Then: then} }

// chain joins at least one expression with an operator.
func chain(operator string, parts ...p4.Expr) p4.Expr {
	whole := parts[0]
	for _, part := range parts[1:] {
		whole = op(whole, operator, part)
	}
	return whole
}

// fit is e at a width, where 0 is bool.
func fit(e p4.Expr, width int) p4.Expr {
	switch {
	case e.Bits() == width:
		return e
	case width == 0:
		return isNot(e, 0)
	case e.Bits() == 0 && width > 1:
		e = p4.Cast{X: e, Width: 1}
	}
	return p4.Cast{X: e, Width: width}
}

func bits(e p4.Expr, lo, width int) p4.Expr {
	if width == e.Bits() {
		return e
	}
	return p4.Slice{X: e, Hi: lo + width - 1, Lo: lo}
}
