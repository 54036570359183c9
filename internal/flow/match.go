// Package flow is a typed model of OpenFlow 1.3 tables and groups, with the
// extensions of Open vSwitch that the compiler needs. First-match lists go in;
// out come tables with priorities, as text for ovs-ofctl.
package flow

import (
	"coconet/internal/diagram"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// Field is a wire.Field, or one of the fields below, which no header holds.
type Field uint8

const (
	InPort   Field = Field(wire.NumFields) + iota
	tagged         // the bit of vlan_vid that says there is a tag
	fragment       // of IPv4 or IPv6
	Metadata
	Register  // the first of Open vSwitch's wide registers
	numFields = Register + Registers
)

// Registers is how many wide registers there are.
const Registers = 4

// Width is f's size in bits.
func (f Field) Width() int {
	switch {
	case f < InPort:
		return wire.Field(f).Width()
	case f == InPort:
		return 16
	case f < Metadata:
		return 1
	case f == Metadata:
		return 64
	}
	return 128
}

// takesMask reports whether f can be matched in part: by any switch, or else by Open vSwitch.
func (f Field) takesMask(standard bool) bool {
	switch wire.Field(f) {
	case wire.EthDst, wire.EthSrc, wire.VLANID, wire.ARPSenderMAC, wire.ARPSenderIP, wire.ARPTargetMAC, wire.ARPTargetIP,
		wire.IPv4Src, wire.IPv4Dst, wire.IPv6Src, wire.IPv6Dst, wire.IPv6Label, wire.VNI:
		return true
	case wire.TCPSrc, wire.TCPDst, wire.UDPSrc, wire.UDPDst:
		return !standard
	}
	return f > InPort
}

// MaxARPOp is the highest ARP operation that Open vSwitch can match or write. It reads higher ones as 0.
const MaxARPOp = 255

// Match is natural: there is no way to make one that tests a field without its
// prerequisites, or under a mask that the field does not take. The zero Match
// matches every frame. Methods that narrow a match return disjoint
// alternatives, and none if the result is empty.
type Match struct{ cube diagram.Cube }

func (m Match) masked(f Field, bits, mask word.Word) []Match {
	if cube, ok := m.cube.And(diagram.Masked(int(f), bits, mask.Trunc(f.Width()))); ok {
		return []Match{{cube}}
	}
	return nil
}

func (m Match) exact(f Field, value uint64) []Match {
	return m.masked(f, word.Of(value), word.Ones(f.Width()))
}

// Each narrows every one of matches.
func Each(matches []Match, narrow func(Match) []Match) (all []Match) {
	for _, m := range matches {
		all = append(all, narrow(m)...)
	}
	return all
}

// Meeting is m for the frames that meet a prerequisite.
func (m Match) Meeting(way wire.Prerequisite) []Match {
	matches := []Match{m}
	demand := func(needed bool, f Field, value uint64) {
		if needed {
			matches = Each(matches, func(m Match) []Match { return m.exact(f, value) })
		}
	}
	demand(way.Tagged, tagged, 1)
	demand(way.EtherType != 0, Field(wire.EthType), uint64(way.EtherType))
	demand(way.Proto != 0 && way.EtherType == wire.TypeIPv4, Field(wire.IPv4Proto), uint64(way.Proto))
	demand(way.Proto != 0 && way.EtherType == wire.TypeIPv6, Field(wire.IPv6Proto), uint64(way.Proto))
	return matches
}

// Having is m for the frames that have a header.
func (m Match) Having(h wire.Header) (matches []Match) {
	for _, way := range h.Prerequisites() {
		matches = append(matches, m.Meeting(way)...)
	}
	return matches
}

// Demands reports whether every frame that m matches has a header.
func (m Match) Demands(h wire.Header) bool {
	having := m.Having(h)
	return len(having) == 1 && m.cube.Implies(having[0].cube)
}

// Untagged is m for the frames that have no VLAN tag.
func (m Match) Untagged() []Match { return m.exact(tagged, 0) }

// Fragments is m for the fragments of IPv4 and IPv6.
func (m Match) Fragments() []Match {
	return Each(append(m.Having(wire.IPv4), m.Having(wire.IPv6)...), func(m Match) []Match { return m.exact(fragment, 1) })
}

// Is is m for the frames that have a field, with a value that fits it.
func (m Match) Is(f Field, value uint64) []Match {
	return Each(m.with(f), func(m Match) []Match { return m.exact(f, value) })
}

func (m Match) with(f Field) []Match {
	if f < InPort {
		return m.Having(wire.Field(f).Header())
	}
	return []Match{m}
}

// Holding is m where some bits of the metadata or of a register agree with value under mask.
func (m Match) Holding(at Bits, value, mask word.Word) []Match {
	if at.Field < Metadata {
		return nil
	}
	return m.masked(at.Field, value.Shl(at.Lo), mask.Shl(at.Lo))
}

// Listed is how many matches stand for one test of f: more than one if f takes no mask.
func (f Field) Listed(mask word.Word, standard bool) int {
	if f.takesMask(standard) {
		return 1
	}
	return 1 << (f.Width() - mask.OnesCount())
}

// Agreeing is m for the frames that have a field which agrees with bits under mask.
func (m Match) Agreeing(f Field, bits, mask word.Word, standard bool) (matches []Match) {
	if f.takesMask(standard) {
		return Each(m.with(f), func(m Match) []Match { return m.masked(f, bits, mask) })
	}
	for rest := range diagram.Subsets(word.Ones(f.Width()).AndNot(mask)) {
		if value := bits.And(mask).Or(rest).Lo; f != Field(wire.ARPOp) || value <= MaxARPOp {
			matches = append(matches, m.Is(f, value)...)
		}
	}
	return matches
}
