package wire

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// Shim is a header that no standard names: a struct or array in Packet of which
// nothing is bound. It stands after the Ethernet addresses, any tag and any earlier
// shim, as its EtherType, then its leaves in order, then zeros up to a whole byte.
type Shim struct {
	Name      string
	EtherType uint16
	Leaves    []int // of Packet, without Valid
	Valid     int   // its valid leaf, or -1: then a frame has the shim exactly when a leaf is not zero
	Bytes     int   // after the EtherType
}

// ShimType gives the shim with a name its EtherType.
type ShimType struct {
	Name      string
	EtherType uint16
	At        diag.Span
}

// IsKnownType reports whether an EtherType already has a meaning here.
func IsKnownType(t uint16) bool {
	return t < leastEtherType || slices.Contains([]uint16{TypeIPv4, TypeARP, TypeTag, TypeIPv6, TypeMPLS, TypeServiceTag}, t)
}

// AddShims is the last step in making b, for a target that can parse any header.
func (b *Binding) AddShims(packet *tree.Type, types []ShimType, at diag.Span) error {
	free := slices.DeleteFunc([]uint16{typeExperimental, typeExperimental + 1}, func(t uint16) bool {
		return slices.ContainsFunc(types, func(given ShimType) bool { return given.EtherType == t })
	})
	for _, m := range packet.Fields {
		leaves := b.Leaves[m.Offset:][:len(m.Type.Leaves)]
		// A struct that bears a known header's name has misspelt fields, and a filter on it would see none of that traffic.
		_, known := vocabulary(IPv4)[fold(m.Name)+"valid"]
		if known || m.Type.IsScalar() || slices.ContainsFunc(leaves, func(l Leaf) bool { return l.Kind != Unbound || l.unfit != "" }) {
			continue
		}
		s, bits := Shim{Name: m.Name, Valid: -1}, 0
		for i, l := range m.Type.Leaves {
			leaves[i].Kind, leaves[i].Width = InShim, l.Type.Bits()
			if strings.EqualFold(l.Path, ".valid") && l.Type.Bits() == 1 {
				s.Valid = m.Offset + i
			} else {
				s.Leaves, bits = append(s.Leaves, m.Offset+i), bits+l.Type.Bits()
			}
		}
		s.Bytes = (bits + 7) / 8
		if i := slices.IndexFunc(types, func(t ShimType) bool { return t.Name == m.Name }); i >= 0 {
			s.EtherType = types[i].EtherType
		} else if len(free) > 0 {
			s.EtherType, free = free[0], free[1:]
		} else {
			return diag.Errorf(at, "no-ethertype", "pkt.%s is a header of the design's own, and both experimental EtherTypes are taken", m.Name).
				Notef("help", `in coconet.hcl: target "p4" { ethertypes = { %s = "0x..." } }`, m.Name)
		}
		b.Shims = append(b.Shims, s)
	}
	for _, t := range types {
		if !slices.ContainsFunc(b.Shims, func(s Shim) bool { return s.Name == t.Name }) {
			return diag.Errorf(t.At, "bad-binding", "pkt.%s is not a header of the design's own", t.Name).
				Notef("help", "that is a struct or array directly in Packet, of which no field is bound")
		}
	}
	return nil
}

// ShimOf is the shim that holds a leaf, or nil.
func (b *Binding) ShimOf(leaf int) *Shim {
	for i, s := range b.Shims {
		if s.Valid == leaf || slices.Contains(s.Leaves, leaf) {
			return &b.Shims[i]
		}
	}
	return nil
}

func (s *Shim) present(packet tree.Value) bool {
	if s.Valid >= 0 {
		return !packet[s.Valid].IsZero()
	}
	return slices.ContainsFunc(s.Leaves, func(leaf int) bool { return !packet[leaf].IsZero() })
}

func shimOffset(frame []byte) int {
	if len(frame) >= tagOffset+tagLen && isTag(uint64(binary.BigEndian.Uint16(frame[tagOffset:]))) {
		return tagOffset + tagLen
	}
	return tagOffset
}

// cutShims is the frame without its shims, and a Packet with their leaves alone.
func (b *Binding) cutShims(frame []byte) ([]byte, tree.Value, error) {
	packet, at := make(tree.Value, len(b.Leaves)), shimOffset(frame)
	for _, s := range b.Shims {
		if len(frame) < at+2 || binary.BigEndian.Uint16(frame[at:]) != s.EtherType {
			continue
		}
		if len(frame) < at+2+s.Bytes {
			return nil, nil, fmt.Errorf("the frame is malformed: %w", errShort)
		}
		bit := 8 * (at + 2)
		for _, leaf := range s.Leaves {
			for range b.Leaves[leaf].Width {
				packet[leaf], bit = packet[leaf].Shl(1).Or(word.Of(uint64(frame[bit/8]>>(7-bit%8)&1))), bit+1
			}
		}
		if s.Valid >= 0 {
			packet[s.Valid] = word.Of(1)
		} else if !s.present(packet) {
			return nil, nil, fmt.Errorf("%w: its %s header is all zeros", ErrNotCovered, s.Name)
		}
		frame = slices.Concat(frame[:at], frame[at+2+s.Bytes:])
	}
	return frame, packet, nil
}

// putShims is a frame that has no shim, with those of a Packet.
func (b *Binding) putShims(frame []byte, packet tree.Value) []byte {
	at := shimOffset(frame)
	for _, s := range slices.Backward(b.Shims) {
		if !s.present(packet) {
			continue
		}
		header, bit := append(binary.BigEndian.AppendUint16(nil, s.EtherType), make([]byte, s.Bytes)...), 15
		for _, leaf := range s.Leaves {
			bit += b.Leaves[leaf].Width
			putBits(header, bit, b.Leaves[leaf].Width, packet[leaf])
		}
		frame = slices.Concat(frame[:at], header, frame[at:])
	}
	return frame
}
