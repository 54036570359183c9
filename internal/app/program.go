// Package app is a checked controller program: what lang makes of a .ctl file,
// and all that the packages below this one share. Its expressions are those of
// package tree. docs/apps.md gives their meaning.
package app

import (
	"path/filepath"
	"strconv"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/tree"
)

// Load reads and checks a program. The design may be nil. Every file comes from
// read, and errors are diag.Lists. Package lang sets it, so that lang need not export it.
var Load func(read func(path string) (*diag.File, error), path string, design *tree.Design) (*Program, error)

// IsProgram reports whether a file's name is that of a controller program.
func IsProgram(path string) bool { return strings.EqualFold(filepath.Ext(path), ".ctl") }

// The types that every program has, beside Host and Packet.
var (
	Switch   = tree.Uint(64).Named("Switch") // a datapath id
	Port     = tree.Uint(16).Named("Port")
	Priority = tree.Uint(16).Named("Priority")
	Barrier  = tree.Uint(32).Named("Barrier")
)

// Values of Port that are no port of a switch.
const (
	Drop  = 0
	Flood = 0xfffb
)

// PortText is a port as a program writes it.
func PortText(port uint16) string {
	switch port {
	case Drop:
		return "drop"
	case Flood:
		return "flood"
	}
	return strconv.Itoa(int(port))
}

// Program is one .ctl file with what it imports. Nothing changes once Load returns it.
type Program struct {
	Files  []*diag.File // the main file first
	Design *tree.Design // nil if there is none; its last level has the program's assumptions too

	Packet, Host *tree.Type
	Src, Dst     int // the leaves of Packet that name its sender and its receiver

	// A tree.Call names one of these four, or a function that the design leaves open.
	Definitions tree.Definitions // with those of the design's last level; the program's own may read state and quantify
	Constants   []*tree.Func     // without a body: fixed, and unknown unless a Network defines them
	State       []*State
	Builtins    map[*tree.Func]Builtin

	Init       tree.Stmt // never nil; it runs once, and only changes state that the program declares
	Handlers   []*Handler
	Invariants []*Invariant
	Properties []*Property
	Networks   []*Network

	Strengthen *int // how many rounds of inference a proof may use; nil if the program does not say
}

// State is a relation, a variable, or an open function of the design that the
// program owns. The first two start as zero everywhere, the last as the configuration has it.
type State struct {
	Func  *tree.Func
	Span  diag.Span
	Owned bool
}

// Builtin is a predefined function. All give a bool.
type Builtin uint8

const (
	// The cabling, which never changes. Handlers may read it.
	IsSwitch Builtin = iota // (Switch)
	Link                    // (Switch, Port, Switch, Port)
	Attached                // (Switch, Port, Host)
	Path                    // (Switch, Port, Host)

	// The network, for invariants and properties.
	IsUp     // (Switch, Port)
	HasRule  // rule(Switch, Packet, Port in, Port out)
	RuleAt   // (Switch, Packet, Port in, Port out, Priority)
	Sent     // (Switch, Packet, Port in, Port out)
	Received // (Switch, Packet, Port in), in topology, transition and loop invariants, and in ghost statements
	Done     // a For's own `done`, in its invariants

	// Queues, for properties alone.
	Queued    // (Switch, Packet, Port in)
	Looped    // (Switch, Packet)
	Delivered // (Host, Packet)

	// The action that led to this state, for properties alone.
	HostSent     // (Host, Packet)
	HostReceived // (Host, Packet)
	Matched      // (Switch, Packet, Port in, Port out)
	Missed       // (Switch, Packet, Port in)
	Handled      // (Switch, Packet, Port in)
	Forwarded    // (Switch, Packet, Port in, Port out)
	Added        // (Switch, Packet, Port in, Port out)
	Removed      // (Switch, Packet, Port in)
	Replied      // (Switch, Barrier)
	Synced       // (Switch, Barrier)

	// Time, for properties alone. They stand only under one another, not, and, or, and quantifiers.
	Always     // (bool)
	Eventually // (bool)
	Until      // (bool, bool)
)

// EventKind is what a handler answers.
type EventKind uint8

const (
	OnStart   EventKind = iota // (Switch)
	OnPacket                   // (Switch, Port, Packet)
	OnBarrier                  // (Switch, Barrier)
	OnLink                     // (Switch, Port, bool up)
)

// Handler is the only one of its Kind and Node.
type Handler struct {
	Kind EventKind
	Span diag.Span // of its head
	// With a design, Node is the kind of switch, Keys are its keys, and Params has no Switch.
	Node   *tree.Node
	Keys   []*tree.Var
	Params []*tree.Var
	Body   tree.Stmt
}

// InvariantKind says when an invariant holds.
type InvariantKind uint8

const (
	Topology   InvariantKind = iota // assumed; over the cabling, constants and Received
	Safety                          // at first, and after every event
	Transition                      // after every event
)

// Invariant says that Cond holds for all values of Vars.
type Invariant struct {
	Kind InvariantKind
	Name string
	Span diag.Span
	Vars []*tree.Var
	Cond tree.Expr
}

// Property says that Formula holds of every run, for all values of Vars.
type Property struct {
	Name    string
	Span    diag.Span
	Vars    []*tree.Var
	Formula tree.Expr
}

// Network is a concrete topology. No port is used twice.
type Network struct {
	Name        string
	Span        diag.Span
	Switches    []NetworkSwitch
	Hosts       []NetworkHost
	Cables      []Cable
	Definitions tree.Definitions // of some of the Constants, and of the network's helpers
}

// NetworkSwitch is a switch and its datapath id.
type NetworkSwitch struct {
	Name string
	ID   uint64
}

// NetworkHost is a host, with a value of type Host.
type NetworkHost struct {
	Name    string
	Address tree.Value
	At      End
}

// End is a port of a switch.
type End struct {
	Switch uint64
	Port   uint16
}

// Cable joins two switches. An unreliable one can go down and come back.
type Cable struct {
	A, B       End
	Unreliable bool
}
