package explore

import (
	"encoding/binary"
	"iter"
	"math/bits"
	"slices"
)

// factID numbers a fact, and so a bit of a state.
type factID int32

const noFact factID = -1

// factSet grows as needed, and may end in words that are zero.
type factSet []uint64

func (s factSet) word(i int) uint64 {
	if uint(i) < uint(len(s)) {
		return s[i]
	}
	return 0
}

// has is false for noFact.
func (s factSet) has(f factID) bool { return s.word(int(f>>6))>>(f&63)&1 != 0 }

func (s *factSet) add(f factID) {
	for int(f>>6) >= len(*s) {
		*s = append(*s, 0)
	}
	(*s)[f>>6] |= 1 << (f & 63)
}

func (s factSet) remove(f factID) {
	if s.has(f) {
		s[f>>6] &^= 1 << (f & 63)
	}
}

// common yields the facts that are also in t, in rising order.
func (s factSet) common(t factSet) iter.Seq[factID] {
	return func(yield func(factID) bool) {
		for i := range min(len(s), len(t)) {
			for w := s[i] & t[i]; w != 0; w &= w - 1 {
				if !yield(factID(i<<6 + bits.TrailingZeros64(w))) {
					return
				}
			}
		}
	}
}

// first is the least fact that is also in t, or noFact.
func (s factSet) first(t factSet) factID {
	for f := range s.common(t) {
		return f
	}
	return noFact
}

// state is the whole system at one moment.
type state struct {
	control int32 // numbers the controller's state
	facts   factSet
	// Messages that a switch may apply now are facts. Later has the rest of each
	// control queue, from its first barrier on: by switch, and sorted between barriers.
	later []factID
}

func (s *state) copy(from *state) {
	s.control, s.facts, s.later = from.control, append(s.facts[:0], from.facts...), append(s.later[:0], from.later...)
}

// within reports whether s is t, less some of the facts in spare.
func (s *state) within(t *state, spare factSet) bool {
	if s.control != t.control {
		return false
	}
	for i := range max(len(s.facts), len(t.facts)) {
		if mine, theirs := s.facts.word(i), t.facts.word(i); (mine^theirs)&^(theirs&spare.word(i)) != 0 {
			return false
		}
	}
	return slices.Equal(s.later, t.later)
}

// pack appends the one encoding of s.
func (s *state) pack(b []byte) []byte {
	b = binary.AppendUvarint(b, uint64(s.control)<<1|uint64(min(len(s.later), 1)))
	if len(s.later) > 0 {
		b = binary.AppendUvarint(b, uint64(len(s.later)))
		for _, f := range s.later {
			b = binary.AppendUvarint(b, uint64(f))
		}
	}
	start := len(b)
	for _, w := range s.facts {
		b = binary.LittleEndian.AppendUint64(b, w)
	}
	for len(b) > start && b[len(b)-1] == 0 {
		b = b[:len(b)-1]
	}
	return b
}

func (s *state) unpack(b []byte) {
	next := func() uint64 {
		v, n := binary.Uvarint(b)
		b = b[n:]
		return v
	}
	head := next()
	s.control, s.facts, s.later = int32(head>>1), s.facts[:0], s.later[:0]
	if head&1 != 0 {
		for range next() {
			s.later = append(s.later, factID(next()))
		}
	}
	for len(b) > 0 {
		var w [8]byte
		b = b[copy(w[:], b):]
		s.facts = append(s.facts, binary.LittleEndian.Uint64(w[:]))
	}
}
