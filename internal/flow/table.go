package flow

import (
	"cmp"
	"fmt"
	"hash/fnv"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/word"
)

// Limits of OpenFlow as Open vSwitch has it.
const (
	MaxTables   = 254
	maxPriority = 65535
)

// prioritySpacing leaves room between prefix lengths for rules that must stand over others of their length.
const prioritySpacing = 10

// Action is one of the types below.
type Action interface{ fmt.Stringer }

type (
	// Output sends the packet to a port. A switch ignores it if that is the arrival port.
	Output struct{ Port int }
	// OutputBack sends the packet to the arrival port.
	OutputBack struct{}
	// ToController sends the whole packet to the controller.
	ToController struct{}
	// ToGroup gives each bucket of a group a copy of the packet.
	ToGroup struct{ ID uint32 }
	// PushTag adds a VLAN tag with id and priority 0.
	PushTag struct{}
	// PopTag removes the VLAN tag.
	PopTag struct{}
	// PushLabel adds an MPLS label with a time to live of wire.LabelTTL. Its other fields must then be set.
	PushLabel struct{}
	// PopLabel removes the label, and gives the frame an EtherType.
	PopLabel struct{ EtherType uint16 }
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

func (b Bits) put(field *word.Word, value word.Word) {
	*field = field.AndNot(word.Ones(b.Width).Shl(b.Lo)).Or(value.Trunc(b.Width).Shl(b.Lo))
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
	At, Row  diag.Span   // the statement, and the row of a function, that it comes from
	MoreRows []diag.Span // of the rules that were merged into it
}

// Table is total: its last rule matches every frame. It is unambiguous: rules
// of one priority are disjoint. Rules stand by falling priority.
type Table struct {
	Title string
	At    diag.Span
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
	// DropsFragments says that the switch must be set to drop IP fragments before its tables.
	DropsFragments bool

	Recent *Recent // may be nil
}

// AddTable adds a table that acts as the first of rules that matches does, and
// drops a frame if none does. It optimises the rules, in place, and gives them
// their priorities.
func (s *Switch) AddTable(title string, at diag.Span, rules []Rule) error {
	if len(s.Tables) == MaxTables {
		return diag.Errorf(at, "too-many-tables", "this needs a table, and a switch has only %d", MaxTables)
	}
	rules, err := s.Recent.optimised(title, at, rules)
	if err == nil {
		s.Tables = append(s.Tables, Table{title, at, rules})
	}
	return err
}

func optimiseTable(title string, at diag.Span, rules []Rule) ([]Rule, error) {
	rules = append(rules, Rule{Instructions: &Instructions{}, At: at})
	same, known := map[*Instructions]*Instructions{}, map[string]*Instructions{}
	for i, r := range rules {
		if same[r.Instructions] == nil {
			text := r.Instructions.String()
			known[text] = cmp.Or(known[text], r.Instructions)
			same[r.Instructions] = known[text]
		}
		rules[i].Instructions = same[r.Instructions]
	}
	l := optimise(rules)
	if l == nil {
		return nil, diag.Errorf(at, "table-too-large", "more than %d pairs of the rules for this overlap", maxOverlaps/2).Notef("lookup", "%s", title)
	}
	for _, spacing := range []int{prioritySpacing, 0} {
		if rules := l.prioritised(spacing); rules != nil {
			return rules, nil
		}
	}
	return nil, diag.Errorf(at, "too-many-priorities", "more than %d rules for this overlap one after another, and each needs its own priority", maxPriority)
}

func (s *Switch) group(id uint32) Group {
	if i, found := slices.BinarySearchFunc(s.Groups, id, byID); found {
		return s.Groups[i]
	}
	return Group{}
}

func byID(g Group, id uint32) int { return cmp.Compare(g.ID, id) }

// AddGroup adds a group, unless there is one with those buckets. Its number
// derives from them, so that other changes leave it alone.
func (s *Switch) AddGroup(buckets [][]Action) ToGroup {
	text := bucketsText(buckets)
	hash := fnv.New32a()
	hash.Write([]byte(text))
	for id := hash.Sum32() >> 1; ; id++ {
		i, taken := slices.BinarySearchFunc(s.Groups, id, byID)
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

// DropUnusedGroups removes the groups whose rules the optimiser has removed.
func (s *Switch) DropUnusedGroups() {
	used := map[Action]bool{}
	for _, t := range s.Tables {
		for i := 0; len(s.Groups) > 0 && i < len(t.Rules); i++ {
			for _, a := range t.Rules[i].Apply {
				used[a] = true
			}
		}
	}
	s.Groups = slices.DeleteFunc(s.Groups, func(g Group) bool { return !used[ToGroup{g.ID}] })
}
