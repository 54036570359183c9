package explore

import (
	"bytes"
	"encoding/binary"
	"math"

	"github.com/cespare/xxhash/v2"
)

const (
	maxStates = math.MaxInt32
	pageBits  = 12
	pageSize  = 1 << pageBits
)

// store numbers packed states in the order in which they were found. Any number
// of goroutines may read it while none adds.
type store struct {
	// Both are in pieces, so that growing leaves no garbage.
	pages []*page
	slots []*[pageSize]uint32 // an open hash table of numbers, plus one
	count int
}

// page has pageSize states. Each is the number of its parent, then its bytes.
type page struct {
	data []byte
	ends []uint32
}

func (s *store) record(n int) []byte {
	p, i := s.pages[n>>pageBits], n%pageSize
	return p.data[p.ends[i]:p.ends[i+1]]
}

func (s *store) packed(n int) []byte { return s.record(n)[4:] }
func (s *store) parent(n int) int    { return int(binary.LittleEndian.Uint32(s.record(n))) }

// slot is where a state is, or else where it belongs.
func (s *store) slot(packed []byte) *uint32 {
	for i := xxhash.Sum64(packed); ; i++ {
		slot := &s.slots[i>>pageBits&uint64(len(s.slots)-1)][i%pageSize]
		if *slot == 0 || bytes.Equal(s.packed(int(*slot-1)), packed) {
			return slot
		}
	}
}

// find is the number of a state, or -1.
func (s *store) find(packed []byte) int { return int(*s.slot(packed)) - 1 }

// add returns the number of a state, which it stores if it is new.
func (s *store) add(packed []byte, parent int) int {
	if 2*s.count >= len(s.slots)*pageSize {
		for _, piece := range s.slots {
			clear(piece[:])
		}
		for range max(1, len(s.slots)) {
			s.slots = append(s.slots, new([pageSize]uint32))
		}
		for n := range s.count {
			*s.slot(s.packed(n)) = uint32(n + 1)
		}
	}
	slot := s.slot(packed)
	if *slot == 0 {
		if s.count%pageSize == 0 {
			s.turnPage()
		}
		p := s.pages[len(s.pages)-1]
		p.data = append(binary.LittleEndian.AppendUint32(p.data, uint32(parent)), packed...)
		p.ends = append(p.ends, uint32(len(p.data)))
		s.count++
		*slot = uint32(s.count)
	}
	return int(*slot) - 1
}

// nextGrowth is the bytes that the hash table will soon take at one stroke.
func (s *store) nextGrowth() int64 {
	if slots := len(s.slots) * pageSize; 2*s.count >= slots-slots/16 {
		return 4 * int64(slots)
	}
	return 0
}

// turnPage trims the full page, and gives its roomy buffers to a new one.
func (s *store) turnPage() {
	next := &page{ends: []uint32{0}}
	if len(s.pages) > 0 {
		full := s.pages[len(s.pages)-1]
		next.data, next.ends = full.data[:0], append(make([]uint32, 0, pageSize+1), 0)
		full.data = bytes.Clone(full.data)
	}
	s.pages = append(s.pages, next)
}
