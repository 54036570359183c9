package verify

import (
	"slices"

	"coconet/internal/wire"
	"coconet/internal/word"
)

// The parts of a frame are wire's fields, and then these.
const (
	tagged     = wire.NumFields + iota
	serviceTag // the tag's type is 0x88a8
	labelled
	labelTTL
	fragment
	inPort // the first that does not leave the switch
	metadata
	register
	numParts = register + 4
)

// frame is a frame inside a switch. The fields of absent headers are zero.
type frame [numParts]vector

func widthOf(part wire.Field) int {
	switch {
	case part < wire.NumFields:
		return part.Width()
	case part == labelTTL:
		return 8
	case part == inPort:
		return 16
	case part == metadata:
		return 64
	case part >= register:
		return 128
	}
	return 1
}

// The first variables stand for those of a fork, and the next for what a switch puts in a new label.
const (
	forkVariables  = 512
	labelVariables = 20 + 3 + 8
	arpOpBits      = 8 // Open vSwitch reads any higher operation as 0, so 0 stands for them all
)

// firstVariable is that of each part's highest bit. Parts that select come first, and
// then destinations: most lookups are by those, and their branches share what follows.
var firstVariable, numVariables = func() (first [numParts]int, next int) {
	parts := []wire.Field{
		inPort, wire.EthType, wire.IPv4Proto, wire.IPv6Proto, fragment, tagged, serviceTag, wire.VNI, wire.VLANID, wire.VLANPriority,
		wire.MPLSBottom, wire.MPLSLabel, wire.MPLSClass, labelTTL, wire.ARPOp, wire.EthDst, wire.IPv4Dst, wire.IPv6Dst,
	}
	for f := range wire.NumFields {
		if !slices.Contains(parts, f) {
			parts = append(parts, f)
		}
	}
	next = forkVariables + labelVariables
	for _, part := range parts {
		first[part], next = next, next+widthOf(part)
	}
	// No frame has both.
	first[wire.UDPSrc], first[wire.UDPDst] = first[wire.TCPSrc], first[wire.TCPDst]
	return first, next
}()

// otherTypes is the class of the frames whose EtherType has none of its own.
const otherTypes = 0

// classes splits frames by the EtherTypes that Packet cares about. Within a
// class their fields are bare variables, which is much quicker.
func classes(b *wire.Binding) []uint16 {
	var types []uint16
	for _, h := range []wire.Header{wire.IPv4, wire.IPv6, wire.ARP, wire.MPLS} {
		if b.Uses(h) {
			types = append(types, h.Prerequisites()[0].EtherType)
		}
	}
	return append(types, otherTypes)
}

// arrival is all the frames of one class, at every port; or one frame, at one.
type arrival struct {
	*manager
	binding *wire.Binding
	values  []bit // of the variables, if it is one frame
	frame   frame
	exists  bit                  // the variables stand for a frame of the class
	carries [wire.NumHeaders]bit // under a label too, if the binding has Labels
}

func (a *arrival) variables(first, width int) vector {
	v := make(vector, width)
	for i := range v {
		if id := first + width - 1 - i; a.values != nil {
			v[i] = a.values[id]
		} else {
			v[i] = a.variable(id)
		}
	}
	return v
}

func (a *arrival) free(part wire.Field) vector {
	return a.variables(firstVariable[part], widthOf(part))
}

func newArrival(m *manager, b *wire.Binding, class uint16, values []bit) *arrival {
	a := &arrival{manager: m, binding: b, values: values, exists: yes}
	etherType := number(uint64(class), 16)
	if class == otherTypes {
		etherType = a.free(wire.EthType)
		a.exists = m.less(etherType, number(wire.TypeNone, 16)).not()
		for _, own := range classes(b) {
			a.exists = m.and(a.exists, m.is(etherType, uint64(own)).not())
		}
	}
	inner := etherType
	if b.Labels() && class == wire.TypeMPLS {
		inner = number(uint64(b.CarriedType()), 16)
	}
	for h := range wire.NumHeaders {
		for _, way := range h.Prerequisites() {
			has := yes
			if way.EtherType != 0 {
				has = m.is(inner, uint64(way.EtherType))
			}
			if way.Proto != 0 {
				has = m.and(has, m.is(a.free(protocolOf(way.EtherType)), uint64(way.Proto)))
			}
			a.carries[h] = m.or(a.carries[h], has)
		}
	}
	f := &a.frame
	f[tagged], f[labelled] = a.free(tagged), vector{m.is(etherType, wire.TypeMPLS)}
	for field := range wire.NumFields {
		f[field] = m.only(a.has(f, field.Header()), a.free(field))
	}
	f[wire.EthType], f[wire.ARPOp] = etherType, f[wire.ARPOp].with(arpOpBits, make(vector, arpOpBits))
	f[serviceTag], f[labelTTL] = m.only(f[tagged][0], a.free(serviceTag)), m.only(f[labelled][0], a.free(labelTTL))
	f[fragment] = m.only(m.or(a.shows(f, wire.IPv4), a.shows(f, wire.IPv6)), a.free(fragment))
	f[inPort] = a.free(inPort)
	for part := metadata; part < numParts; part++ {
		f[part] = make(vector, widthOf(part))
	}
	return a
}

func protocolOf(etherType uint16) wire.Field {
	if etherType == wire.TypeIPv6 {
		return wire.IPv6Proto
	}
	return wire.IPv4Proto
}

// has is the condition that f, which this arrival has become, has a header.
func (a *arrival) has(f *frame, h wire.Header) bit {
	switch h {
	case wire.VLAN:
		return f[tagged][0]
	case wire.MPLS:
		return f[labelled][0]
	}
	return a.carries[h]
}

// shows is the condition that a switch can reach a header of f.
func (a *arrival) shows(f *frame, h wire.Header) bit {
	if h > wire.MPLS && h != wire.VXLAN {
		return a.and(a.has(f, h), f[labelled][0].not())
	}
	return a.has(f, h)
}

// lacksProtocol is the condition that f shows the header h, which is IP with the protocol 0.
func (a *arrival) lacksProtocol(f *frame, h wire.Header) bit {
	if h != wire.IPv4 && h != wire.IPv6 {
		return no
	}
	return a.and(a.shows(f, h), a.is(f[protocolOf(h.Prerequisites()[0].EtherType)], 0))
}

// covered is the condition that Packet covers the frame.
func (a *arrival) covered() bit {
	b, f := a.binding, &a.frame
	// A switch reads one tag, and takes the type of a second for the EtherType.
	out := []bit{a.exists.not(), a.is(f[wire.EthType], wire.TypeTag), a.is(f[wire.EthType], wire.TypeServiceTag)}
	if b.Tagging == wire.TagByID {
		out = append(out, a.and(f[tagged][0], a.is(f[wire.VLANID], 0)))
	}
	if b.Only != nil {
		known := no
		for _, h := range b.Only {
			known = a.or(known, a.has(f, h))
		}
		out = append(out, known.not())
	}
	if b.Labels() {
		out = append(out, a.and(f[labelled][0], f[wire.MPLSBottom][0].not()))
	}
	if b.NoFragments {
		out = append(out, f[fragment][0])
	}
	if b.Has(wire.ARPOp) {
		out = append(out, a.and(a.has(f, wire.ARP), a.is(f[wire.ARPOp], 0)))
	}
	return a.union(out).not()
}

// read is the Packet that f stands for on a port. widths are those of Packet's leaves.
func (a *arrival) read(f *frame, tunnel bool, widths []int) value {
	packet := make(value, len(widths))
	for i, leaf := range a.binding.Leaves {
		v := make(vector, widths[i])
		switch {
		case leaf.In(wire.VXLAN) && !tunnel:
		case leaf.Kind == wire.Valid:
			v[0] = a.has(f, leaf.Header)
		case leaf.Kind == wire.Bits:
			for _, field := range leaf.Fields {
				copy(v, zip(f[field][leaf.Shift:][:leaf.Width], v, a.or))
			}
		}
		packet[i] = v
	}
	return packet
}

// write is the frame with a new Packet, as far as it can have that, and all else as it came.
func (a *arrival) write(packet value) *frame {
	b, f := a.binding, a.frame
	if b.Tagging != wire.TagsIgnored {
		tag := no
		for i, leaf := range b.Leaves {
			if leaf.Kind == wire.Valid && leaf.Header == wire.VLAN || b.Tagging == wire.TagByID && slices.Contains(leaf.Fields, wire.VLANID) {
				tag = a.or(tag, a.union(packet[i]))
			}
		}
		f[tagged] = vector{tag}
		for _, part := range []wire.Field{wire.VLANID, wire.VLANPriority, serviceTag} {
			f[part] = a.only(tag, f[part])
		}
	}
	if b.Labels() {
		label := packet[b.ValidLeaf(wire.MPLS)][0]
		f[labelTTL] = a.choose(f[labelled][0], f[labelTTL], constant(word.Of(wire.LabelTTL), 8))
		f[labelled], f[wire.MPLSBottom] = vector{label}, vector{label}
		f[wire.EthType] = a.choose(label, number(wire.TypeMPLS, 16), number(uint64(b.CarriedType()), 16))
		for _, part := range []wire.Field{wire.MPLSLabel, wire.MPLSClass, labelTTL} {
			f[part] = a.only(label, f[part])
		}
	}
	for i, leaf := range b.Leaves {
		for _, field := range leaf.Fields {
			if field.Writable() {
				f[field] = f[field].with(leaf.Shift, a.only(a.has(&f, field.Header()), packet[i][:leaf.Width]))
			}
		}
	}
	return &f
}
