package flow

import (
	"cmp"
	"maps"
	"slices"
	"strconv"

	"github.com/cespare/xxhash/v2"

	"coconet/internal/diagram"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// Key is what a switch knows a rule by.
type Key struct {
	Table, Priority int
	match           string
}

// Entry is a rule as a controller keeps it. It is immutable.
type Entry struct {
	Key
	Match Match
	*Instructions
	Cookie uint64 // the same for two entries exactly when they are equal, and as in the text
}

// NewEntry puts a rule in a table.
func NewEntry(table, priority int, m Match, in *Instructions) Entry {
	e := Entry{Key{table, priority, m.cube.Key()}, m, in, 0}
	e.Cookie = cookieOf(e.append(nil, ",cookie=0x0000000000000000"))
	return e
}

func cookieOf(line []byte) uint64 { return xxhash.Sum64(line) >> 1 } // the cookie of all ones is reserved

func (e Entry) append(b []byte, cookie string) []byte {
	b = strconv.AppendInt(append(b, "table="...), int64(e.Table), 10)
	b = strconv.AppendInt(append(b, ",priority="...), int64(e.Priority), 10)
	return append(append(e.Match.append(append(b, cookie...)), " actions="...), e.Instructions.String()...)
}

// String is e for ovs-ofctl, without its cookie.
func (e Entry) String() string { return string(e.append(nil, "")) }

func compareEntries(a, b Entry) int {
	return cmp.Or(a.Table-b.Table, b.Priority-a.Priority, cmp.Compare(a.match, b.match))
}

// Contents is all the rules and groups of one switch.
type Contents struct {
	Entries map[Key]Entry
	Groups  map[uint32]Group
}

// NewContents is that of an empty switch.
func NewContents() Contents { return Contents{map[Key]Entry{}, map[uint32]Group{}} }

// Contents lists s's rules. Of equal rules it keeps one.
func (s *Switch) Contents() Contents {
	c := Contents{make(map[Key]Entry, s.Len()), map[uint32]Group{}}
	for number, t := range s.Tables {
		for _, r := range t.Rules {
			e := NewEntry(number, r.Priority, r.Match, r.Instructions)
			c.Entries[e.Key] = e
		}
	}
	for _, g := range s.Groups {
		c.Groups[g.ID] = g
	}
	return c
}

// Clone can be changed without changing c.
func (c Contents) Clone() Contents { return Contents{maps.Clone(c.Entries), maps.Clone(c.Groups)} }

// Sorted lists the rules by table, and then by falling priority.
func (c Contents) Sorted() []Entry { return slices.SortedFunc(maps.Values(c.Entries), compareEntries) }

// Switch is c in the form that can be evaluated. A frame that matches no rule of a table is dropped there.
func (c Contents) Switch() *Switch {
	s := &Switch{Tables: make([]Table, 1), Groups: slices.SortedFunc(maps.Values(c.Groups), func(a, b Group) int { return byID(a, b.ID) })}
	for _, e := range c.Sorted() {
		for len(s.Tables) <= max(e.Table, e.Goto) {
			s.Tables = append(s.Tables, Table{})
		}
		s.Tables[e.Table].Rules = append(s.Tables[e.Table].Rules, Rule{Priority: e.Priority, Match: e.Match, Instructions: e.Instructions})
	}
	return s
}

// Delta changes a switch. A rule or group that is replaced stands in both lists.
type Delta struct {
	Add, Remove             []Entry
	AddGroups, RemoveGroups []Group
}

// Len counts the rules and groups that d touches.
func (d Delta) Len() int { return len(d.Add) + len(d.Remove) + len(d.AddGroups) + len(d.RemoveGroups) }

// Inverse undoes d.
func (d Delta) Inverse() Delta { return Delta{d.Remove, d.Add, d.RemoveGroups, d.AddGroups} }

// Sort puts d's lists in one order, whatever they were made from.
func (d Delta) Sort() {
	slices.SortFunc(d.Add, compareEntries)
	slices.SortFunc(d.Remove, compareEntries)
	for _, groups := range [][]Group{d.AddGroups, d.RemoveGroups} {
		slices.SortFunc(groups, func(a, b Group) int { return byID(a, b.ID) })
	}
}

// Diff turns one switch's contents into another's.
func Diff(from, to Contents) Delta {
	only := func(a, b Contents) (entries []Entry, groups []Group) {
		for key, e := range a.Entries {
			if other, there := b.Entries[key]; !there || other.Cookie != e.Cookie {
				entries = append(entries, e)
			}
		}
		for id, g := range a.Groups {
			if other, there := b.Groups[id]; !there || other.String() != g.String() {
				groups = append(groups, g)
			}
		}
		return entries, groups
	}
	var d Delta
	d.Add, d.AddGroups = only(to, from)
	d.Remove, d.RemoveGroups = only(from, to)
	d.Sort()
	return d
}

// Apply changes c in place.
func (c Contents) Apply(d Delta) {
	for _, e := range d.Remove {
		delete(c.Entries, e.Key)
	}
	for _, e := range d.Add {
		c.Entries[e.Key] = e
	}
	for _, g := range d.RemoveGroups {
		delete(c.Groups, g.ID)
	}
	for _, g := range d.AddGroups {
		c.Groups[g.ID] = g
	}
}

// Mark is the bit that says, during an update, that a packet is for the new rules. It
// is the group bit of the Ethernet source address, which is clear in every valid frame.
var Mark = Bits{Field(wire.EthSrc), 40, 1}

// Marked is m for the frames whose mark is set, or clear. m must not test the mark itself.
func (m Match) Marked(set bool) Match {
	return m.masked(Mark.Field, word.Bool(set).Shl(Mark.Lo), word.Of(1).Shl(Mark.Lo))[0]
}

// Test is what a match asks of one field.
type Test struct {
	Field      Field
	Bits, Mask word.Word
}

// The fields that only a Test names.
const (
	Tagged   = tagged
	Fragment = fragment
)

// Tests lists m's tests by rising field.
func (m Match) Tests() []Test {
	tests := make([]Test, len(m.cube))
	for i, t := range m.cube {
		tests[i] = Test{Field(t.Var), t.Bits, t.Mask}
	}
	return tests
}

// Within is m's tests on some of the headers' fields.
func (m Match) Within(keep func(wire.Field) bool) diagram.Cube {
	return slices.DeleteFunc(slices.Clone(m.cube), func(t diagram.Test) bool { return Field(t.Var) >= InPort || !keep(wire.Field(t.Var)) })
}
