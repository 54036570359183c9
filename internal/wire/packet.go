package wire

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"coconet/internal/tree"
	"coconet/internal/word"
)

// ErrNotCovered is wrapped by Read's error for a frame that the first switch must drop.
var ErrNotCovered = errors.New("the design's Packet does not cover the frame")

// Read is the one Packet value that a frame stands for.
func (b *Binding) Read(frame []byte) (tree.Value, error) {
	frame, packet, err := b.cutShims(frame)
	if err != nil {
		return nil, err
	}
	p, err := b.parseCovered(frame)
	if err != nil {
		return nil, err
	}
	for i, l := range b.Leaves {
		if l.Kind == Valid {
			packet[i] = word.Bool(p.Has[l.Header])
		}
		for _, f := range l.Fields {
			packet[i] = packet[i].Or(p.Fields[f].Shr(l.Shift).Trunc(l.Width))
		}
	}
	return packet, nil
}

func (b *Binding) parseCovered(frame []byte) (*Parts, error) {
	p, err := b.parse(frame)
	if err != nil {
		return nil, err
	}
	var reason string
	switch {
	case isTag(p.Fields[EthType].Lo):
		reason = "it has more than one tag"
	case slices.ContainsFunc(b.Shims, func(s Shim) bool { return uint64(s.EtherType) == p.Fields[EthType].Lo }):
		reason = "a header of the design's own is out of its place"
	case b.Tagging == TagByID && p.Has[VLAN] && p.Fields[VLANID].IsZero():
		reason = "its tag has VLAN id 0"
	case b.Only != nil && !slices.ContainsFunc(b.Only, func(h Header) bool { return p.Has[h] }):
		reason = fmt.Sprintf("its EtherType is %#04x", p.Fields[EthType].Lo)
	case b.Labels() && p.Has[MPLS] && p.Fields[MPLSBottom].IsZero():
		reason = "it has more than one label"
	case b.NoFragments && p.Fragment:
		reason = "it is a fragment"
	default:
		return p, nil
	}
	return nil, fmt.Errorf("%w: %s", ErrNotCovered, reason)
}

// Write is what a covered frame becomes when its Packet is changed to packet.
// Checksums are adjusted as a switch adjusts them: one that was right is still
// right, and UDP without one stays without.
func (b *Binding) Write(frame []byte, packet tree.Value) ([]byte, error) {
	frame, _, err := b.cutShims(frame)
	if err != nil {
		return nil, err
	}
	p, err := b.parseCovered(frame)
	if err != nil {
		return nil, err
	}
	if tagged := b.wantsTag(packet, p.Has[VLAN]); tagged != p.Has[VLAN] {
		frame = setTag(frame, tagged)
		if p, err = b.parse(frame); err != nil {
			return nil, err
		}
	}
	if b.Labels() && packet[b.ValidLeaf(MPLS)].IsZero() == p.Has[MPLS] {
		frame = b.setLabel(frame, p, !p.Has[MPLS])
		if p, err = b.parse(frame); err != nil {
			return nil, err
		}
	}
	out := slices.Clone(frame)
	for i, l := range b.Leaves {
		for _, f := range l.Fields {
			if f.Writable() && p.Has[f.Header()] {
				lowest := 8*p.start[f.Header()] + fields[f].offset + f.Width() - 1 - l.Shift
				putBits(out, lowest, l.Width, packet[i])
			}
		}
	}
	p.adjustChecksums(frame, out)
	out = b.putShims(out, packet)

	// Whatever could not be written shows here, whichever rule it broke.
	written, err := b.Read(out)
	if err != nil {
		return nil, fmt.Errorf("no frame has that Packet: %v", err)
	}
	for i, l := range b.Leaves {
		if written[i] != packet[i] {
			return nil, fmt.Errorf("this frame cannot be given %s = %s", l.Path, packet[i])
		}
	}
	return out, nil
}

func (b *Binding) wantsTag(packet tree.Value, hasTag bool) bool {
	if b.Tagging == TagsIgnored {
		return hasTag
	}
	for i, l := range b.Leaves {
		if b.DecidesTag(l) && !packet[i].IsZero() {
			return true
		}
	}
	return false
}

// A tag follows the two addresses.
const tagOffset, tagLen = 12, 4

func setTag(frame []byte, tagged bool) []byte {
	if tagged {
		return PushTag(frame, TypeTag, 0, 0)
	}
	return slices.Concat(frame[:tagOffset], frame[tagOffset+tagLen:])
}

// PushTag is a copy of frame with one more tag, outside any that it has.
func PushTag(frame []byte, tagType, priority, id uint16) []byte {
	tag := binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(nil, tagType), priority<<13|id)
	return slices.Concat(frame[:tagOffset], tag, frame[tagOffset:])
}

// putBits writes the low width bits of v. The lowest goes at that bit of data, counted as sent.
func putBits(data []byte, lowest, width int, v word.Word) {
	for i := range width {
		index, mask := (lowest-i)/8, byte(0x80)>>((lowest-i)%8)
		data[index] &^= mask
		if v.Bit(i) {
			data[index] |= mask
		}
	}
}
