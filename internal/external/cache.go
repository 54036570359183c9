package external

import (
	"encoding/binary"
	"slices"
	"sync"

	"coconet/internal/tree"
)

// cacheBytes is about as much memory as remembered answers take.
const cacheBytes = 64 << 20

type entry struct {
	Answer
	url string
	// stamps are of the snapshots under which it passed. Two are in force during a transition.
	stamps [2]uint64
}

func (e entry) checked(stamp uint64) bool {
	return stamp == 0 || stamp == e.stamps[0] || stamp == e.stamps[1]
}

type cache struct {
	mutex   sync.RWMutex
	entries map[*tree.Func]map[string]entry
	room    int
}

func appendKey(key []byte, args tree.Value) []byte {
	for _, a := range args {
		key = binary.AppendUvarint(binary.AppendUvarint(key, a.Hi), a.Lo)
	}
	return key
}

func weight(key string, e entry) int { return 192 + len(key) + 16*len(e.Value) }

// get finds an answer that still holds. def may be nil.
func (c *cache) get(def *tree.Definition, args tree.Value) (entry, bool) {
	if def == nil {
		return entry{}, false
	}
	var buffer [128]byte
	key := appendKey(buffer[:0], args)
	c.mutex.RLock()
	e, ok := c.entries[def.Func][string(key)]
	c.mutex.RUnlock()
	return e, ok && e.url == def.External.URL && e.lasts()
}

func (c *cache) put(def *tree.Definition, args tree.Value, a Answer, stamp uint64) {
	key, e := string(appendKey(nil, args)), entry{Answer: a, url: def.External.URL, stamps: [2]uint64{stamp}}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.entries[def.Func] == nil {
		c.entries[def.Func] = map[string]entry{}
	}
	if old, ok := c.entries[def.Func][key]; !ok {
		c.room -= weight(key, e)
		for c.room < 0 && c.evict() {
		}
	} else if slices.Equal(old.Value, a.Value) {
		if e.stamps[1] = old.stamps[0]; stamp == old.stamps[0] {
			e.stamps = old.stamps
		}
	}
	c.entries[def.Func][key] = e
}

// evict forgets one answer of the function that has most, so that a scan of one leaves
// the others alone. Of a few that the map's order picks, it prefers one that has run out.
func (c *cache) evict() bool {
	var fullest map[string]entry
	for _, entries := range c.entries {
		if len(entries) > len(fullest) {
			fullest = entries
		}
	}
	left := min(4, len(fullest))
	for key, e := range fullest {
		if left--; left == 0 || !e.lasts() {
			c.room += weight(key, e)
			delete(fullest, key)
			return true
		}
	}
	return false
}
