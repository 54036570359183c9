package flow

import (
	"cmp"
	"fmt"
	"hash/fnv"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/diagram"
	"coconet/internal/word"
)

// Limits of OpenFlow as Open vSwitch has it.
const (
	MaxTables   = 254
	maxPriority = 65535
)

// Action is one of the types below.
type Action interface{ fmt.Stringer }

type (
	// Output sends the packet to a port. A switch ignores it if that is the arrival port.
	Output struct{ Port int }
	// OutputBack sends the packet to the arrival port.
	OutputBack struct{}
	// ToGroup gives each bucket of a group a copy of the packet.
	ToGroup struct{ ID uint32 }
	// PushTag adds a VLAN tag with id and priority 0.
	PushTag struct{}
	// PopTag removes the VLAN tag.
	PopTag struct{}
	// Set writes a value. Only a whole field is standard.
	Set struct {
		To    Bits
		Value word.Word
	}
	// Move copies bits. It is an extension.
	Move struct{ From, To Bits }
)

// Bits is a run of a field's bits.
type Bits struct {
	Field     Field
	Lo, Width int
}

// Instructions are those of a rule. With none, the packet is dropped.
type Instructions struct {
	Apply []Action
	// Write adds to the action set, which runs when the packet's way through the
	// tables ends. A set without an output sends nothing.
	Write                  []Action
	Metadata, MetadataMask uint64
	Goto                   int // a later table, or 0 for none
}

// Rule is a flow entry.
type Rule struct {
	Priority int
	Match    Match
	*Instructions
	At, Row diag.Span // the statement, and the row of a function, that it comes from
}

// Table is total: its last rule matches every frame. It is unambiguous: rules
// of one priority are disjoint. Rules stand by falling priority.
type Table struct {
	Title string
	Rules []Rule
}

// Group is of the type "all".
type Group struct {
	ID      uint32
	Buckets [][]Action
}

// Switch is all that one switch holds. A table's number is its index.
type Switch struct {
	Tables []Table
	Groups []Group // by rising ID
}

// AddTable adds a table that acts as the first of rules that matches does, and
// drops a frame if none does. It leaves out the rules that change nothing, and
// gives the others their priorities.
func (s *Switch) AddTable(title string, at diag.Span, rules []Rule) error {
	if len(s.Tables) == MaxTables {
		return diag.Errorf(at, "too-many-tables", "this needs a table, and a switch has only %d", MaxTables)
	}
	type meaning struct {
		*Instructions
		at diag.Span
	}
	texts, known := map[*Instructions]string{}, map[string]*Instructions{}
	list := make([]diagram.Rule[meaning], 0, len(rules)+1)
	for _, r := range append(rules, Rule{Instructions: &Instructions{}, At: at}) {
		text, seen := texts[r.Instructions]
		if !seen {
			text = r.Instructions.String()
			texts[r.Instructions], known[text] = text, cmp.Or(known[text], r.Instructions)
		}
		list = append(list, diagram.Rule[meaning]{Cube: r.Match.cube, Row: r.Row, Leaf: meaning{known[text], r.At}})
	}
	list = diagram.Prune(list)
	table := Table{title, make([]Rule, len(list))}
	for i, priority := range diagram.Priorities(list) {
		r := list[i]
		if priority > maxPriority {
			return diag.Errorf(at, "too-many-priorities", "more than %d rules for this overlap one after another, and each needs its own priority", maxPriority)
		}
		table.Rules[i] = Rule{priority, Match{r.Cube}, r.Leaf.Instructions, r.Leaf.at, r.Row}
	}
	slices.SortStableFunc(table.Rules, func(a, b Rule) int { return b.Priority - a.Priority })
	s.Tables = append(s.Tables, table)
	return nil
}

// AddGroup adds a group, unless there is one with those buckets. Its number
// derives from them, so that other changes leave it alone.
func (s *Switch) AddGroup(buckets [][]Action) ToGroup {
	text := bucketsText(buckets)
	hash := fnv.New32a()
	hash.Write([]byte(text))
	for id := hash.Sum32() >> 1; ; id++ {
		i, taken := slices.BinarySearchFunc(s.Groups, id, func(g Group, id uint32) int { return cmp.Compare(g.ID, id) })
		if !taken {
			s.Groups = slices.Insert(s.Groups, i, Group{id, buckets})
		}
		if !taken || bucketsText(s.Groups[i].Buckets) == text {
			return ToGroup{id}
		}
	}
}

// Len is the number of rules in all tables.
func (s *Switch) Len() (n int) {
	for _, t := range s.Tables {
		n += len(t.Rules)
	}
	return n
}
