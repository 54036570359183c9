package wire

import "encoding/binary"

// checksumOffsets says where in a header its checksum is.
var checksumOffsets = [NumHeaders]int{IPv4: 10, TCP: 16, UDP: 6, ICMP: 2, ICMPv6: 2}

// adjustChecksums mends the checksums of after, which is before with other field values.
// It goes by the difference (RFC 1624), which also works on a first fragment.
func (p *Parts) adjustChecksums(before, after []byte) {
	change := func(start, size int) (sum uint32) {
		for i := start; i < start+size; i += 2 {
			if was, is := binary.BigEndian.Uint16(before[i:]), binary.BigEndian.Uint16(after[i:]); was != is {
				sum += uint32(^was) + uint32(is)
			}
		}
		return sum
	}
	var pseudoHeader uint32
	for _, f := range []Field{IPv4Src, IPv4Dst, IPv6Src, IPv6Dst} {
		if p.Has[f.Header()] && (f != IPv6Dst || !p.sourceRouted) {
			pseudoHeader += change(p.start[f.Header()]+fields[f].offset/8, f.Width()/8)
		}
	}
	for h, offset := range checksumOffsets {
		if offset == 0 || !p.Has[h] {
			continue
		}
		// The addresses aside, every field that can change stands before the checksum.
		sum := change(p.start[h], offset)
		if Header(h) != ICMP {
			sum += pseudoHeader
		}
		adjust(after[p.start[h]+offset:], sum, Header(h) == UDP)
	}
}

// adjust adds a change to the checksum at the start of place. If it is optional, zero means none.
func adjust(place []byte, change uint32, optional bool) {
	old := binary.BigEndian.Uint16(place)
	if change == 0 || optional && old == 0 {
		return
	}
	sum := uint32(^old) + change
	for sum > 0xffff {
		sum = sum&0xffff + sum>>16
	}
	checksum := ^uint16(sum)
	if optional && checksum == 0 {
		checksum = 0xffff
	}
	binary.BigEndian.PutUint16(place, checksum)
}
