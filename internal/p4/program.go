// Package p4 is a syntax tree for the part of P4_16 and v1model that the
// compiler writes, with the entries of its tables. A tree goes in, and text comes out.
package p4

import "coconet/internal/word"

// The names that every program has.
const (
	HeadersType  = "headers_t"
	MetadataType = "metadata_t"
	StandardType = "standard_metadata_t"
	Ingress      = "MainIngress"
	Egress       = "MainEgress"
)

// Facts of v1model on BMv2.
const (
	PortWidth = 9
	MaxPort   = 510 // the next one drops
)

// Fields of the standard metadata, which the parser, Ingress and Egress call std.
var (
	IngressPort    = Ref{"std.ingress_port", PortWidth}
	EgressSpec     = Ref{"std.egress_spec", PortWidth}
	EgressPort     = Ref{"std.egress_port", PortWidth}
	MulticastGroup = Ref{"std.mcast_grp", 16}
	PacketLength   = Ref{"std.packet_length", 32} // in bytes, as it arrived
	ReplicaID      = Ref{"std.egress_rid", 16}
)

// Program is one source file. The parser, Ingress and Egress have the parameters hdr, meta and std.
type Program struct {
	Comment   string
	Constants []Const   // each has a Name
	Types     []*Record // each after those that it uses; HeadersType and MetadataType are among them
	Parser    []*State  // the first is "start"
	Controls  []*Control
	Emit      []string // the headers that the deparser emits, such as "hdr.eth"
}

// Record is a struct or a header.
type Record struct {
	Name, Comment string
	Header        bool
	Fields        []Field
}

// Field is of the record named Type, or else has Width bits. Width 0 is bool.
type Field struct {
	Name, Comment string
	Type          string
	Width         int
	Varbit        bool // Width is the most that it has
	Kept          bool // of metadata: it keeps its value through Resubmit
}

// State is a state of the parser. It goes to Next unless a case fits.
type State struct {
	Name, Comment string
	Body          []Stmt // Extract and Assign
	Select        []Expr
	Cases         []Case
	Next          string // a state, or "accept"
}

// Case has a value for each expression of a select. Nil matches anything.
type Case struct {
	Values []*Const
	Next   string
}

// Control stands after those that it calls, and each is called from one place.
type Control struct {
	Name, Comment string
	Params        []Field // all inout, and of record types
	Actions       []*Action
	Tables        []*Table
	Apply         []Stmt
}

// Action reads its parameters as Refs with their plain names. None is a bool.
type Action struct {
	Name   string
	Params []Field
	Body   []Stmt

	FullName string // these two are set by Program.Link
	ID       uint32
}

// MatchKind says how a table matches one key.
type MatchKind string

const (
	Exact   MatchKind = "exact"
	LPM     MatchKind = "lpm"
	Ternary MatchKind = "ternary"
)

// Key is never a bool. In P4Runtime its id is its position, from 1, as is that of an action's parameter.
type Key struct {
	Name string
	Expr Expr
	Kind MatchKind
}

// Table is applied from one place. On a miss it runs Default with zeros, or nothing if that is nil.
type Table struct {
	Name, Comment string
	Keys          []Key
	Actions       []*Action
	Default       *Action
	Size          int // 0 for a table without keys

	FullName string // these two are set by Program.Link
	ID       uint32
}

// Prioritised reports whether the table's entries have priorities.
func (t *Table) Prioritised() bool {
	for _, k := range t.Keys {
		if k.Kind == Ternary {
			return true
		}
	}
	return false
}

// The prefixes that P4Runtime gives the ids of each kind of object.
const (
	actionPrefix = 0x01 << 24
	tablePrefix  = 0x02 << 24
)

// Control is the control with that name, or nil.
func (p *Program) Control(name string) *Control {
	for _, c := range p.Controls {
		if c.Name == name {
			return c
		}
	}
	return nil
}

// Link gives tables and actions the names and ids by which a controller knows them.
func (p *Program) Link() {
	var tables, actions uint32
	var link func(c *Control, path string)
	link = func(c *Control, path string) {
		for _, a := range c.Actions {
			actions++
			a.FullName, a.ID = path+"."+a.Name, actionPrefix|actions
		}
		for _, t := range c.Tables {
			tables++
			t.FullName, t.ID = path+"."+t.Name, tablePrefix|tables
		}
		Walk(c.Apply, func(s Stmt) {
			if call, ok := s.(Call); ok {
				link(call.Control, path+"."+call.Control.Name)
			}
		})
	}
	link(p.Control(Ingress), Ingress)
	link(p.Control(Egress), Egress)
}

// Entries is all that one switch is loaded with.
type Entries struct {
	Rows   []Entry
	Groups []Group
}

// MaxPriority bounds Entry.Priority.
const MaxPriority = 1 << 20

// Entry is a row of a table, or with Default, what the table does on a miss.
type Entry struct {
	Table    *Table
	Default  bool
	Matches  []Match // beside Table.Keys
	Priority int     // from 1 if the table is Prioritised, and the higher wins; else 0
	Action   *Action
	Args     []word.Word // beside Action.Params
}

// Match has no bit of Value outside Mask. Mask is all ones for Exact, and a prefix for LPM.
type Match struct{ Value, Mask word.Word }

// Group is a multicast group. Its ID is not 0, and it has at least one replica.
type Group struct {
	ID       int
	Replicas []Replica
}

// Replica is one copy that a group makes. Egress sees Instance as ReplicaID.
type Replica struct{ Port, Instance int }
