package p4net

import (
	"maps"
	"slices"

	"google.golang.org/protobuf/proto"

	"coconet/internal/p4"
	"coconet/internal/p4runtime"
	"coconet/internal/p4runtime/pb"
)

// bank is one configuration of one switch, by table id, as it would stand in bank 0. It is
// immutable, and banks share the parts in which they agree, so that comparing those is free.
type bank map[uint32]*part

// groups is the place of the multicast groups in a bank. No table has this id.
const groups = 0

// part is one table's rows, by p4runtime.Key.
type part struct{ items map[string]item }

type item struct {
	entity  *pb.Entity
	encoded string
	// One of these is what it was made from, unless it was read from a switch.
	row   *p4.Entry
	group *p4.Group
}

func (b bank) add(it item) {
	// Encoding fails only on strings and required fields, and an entity has neither.
	encoded, _ := proto.MarshalOptions{Deterministic: true}.Marshal(it.entity)
	table := it.entity.TableEntry.GetTableId()
	if it.encoded = string(encoded); b[table] == nil {
		b[table] = &part{map[string]item{}}
	}
	b[table].items[p4runtime.Key(it.entity)] = it
}

func (b bank) size() (n int) {
	for _, p := range b {
		n += len(p.items)
	}
	return n
}

// without lists what b has and other lacks, or has with another value, in a fixed order.
func (b bank) without(other bank) (items []item) {
	for _, table := range slices.Sorted(maps.Keys(b)) {
		own, theirs := b[table], other[table]
		if own == theirs {
			continue
		}
		var keys []string
		for key, it := range own.items {
			if theirs == nil || theirs.items[key].encoded != it.encoded {
				keys = append(keys, key)
			}
		}
		slices.Sort(keys)
		for _, key := range keys {
			items = append(items, own.items[key])
		}
	}
	return items
}

// rewrite is the updates that turn bank number n from have into want.
func rewrite(n int, have, want bank) p4runtime.Plan {
	state := func(items []item) (s p4runtime.State) {
		for _, it := range items {
			s = append(s, moved(it.entity, n))
		}
		return s
	}
	return p4runtime.Diff(state(have.without(want)), state(want.without(have)))
}

// bankOf is the bank of a row or a group.
func bankOf(e *pb.Entity) int {
	if e.TableEntry == nil {
		return int(e.PacketReplicationEngineEntry.MulticastGroupEntry.MulticastGroupId & 1)
	}
	return bit(e.TableEntry.Match[0].Exact.Value)
}

func bit(value []byte) int {
	if slices.Equal(value, []byte{1}) {
		return 1
	}
	return 0
}

// moved is a row or a group in bank n.
func moved(e *pb.Entity, n int) *pb.Entity {
	if bankOf(e) == n {
		return e
	}
	if e = proto.CloneOf(e); e.TableEntry == nil {
		e.PacketReplicationEngineEntry.MulticastGroupEntry.MulticastGroupId ^= 1
	} else {
		e.TableEntry.Match[0].Exact.Value = []byte{byte(n)}
	}
	return e
}
