// Package tree is the checked syntax tree: what lang produces, and all that
// the interpreter shares with the prover and the compiler. Names are resolved,
// every expression has a type, and nothing changes once lang returns it.
package tree

import "coconet/internal/diag"

// Design is a top level and its refinements.
type Design struct {
	Files      []*diag.File // the main file first, then its imports
	Levels     []*Level     // never empty
	Properties []*Property
	Queries    []*Query
	Pkt        *Var // `pkt` in every role; its type is Packet
	Entry      *Var // `entry` in hints: the packet as it reached the refined role

	// Scope checks more text against this design's names.
	Scope Scope
}

// Scope is lang's checker, as rdf and the commands need it. It is reached
// through the design so that lang need not export it. Errors are diag.Lists.
type Scope interface {
	// Definitions checks configuration files. They hold definitions of the
	// design's functions and of new helper functions, in any order and across
	// files. A function that one of the levels up to `level` defines is an error.
	// The formulas are checked with the files, so each may call the other.
	Definitions(level int, files []*diag.File, formulas ...Formula) ([]*Definition, error)
	// Constant checks text that has no variables or calls as a value of type t.
	Constant(text diag.Span, t *Type) (Value, error)
}

// Formula is the text of a function's body, over the parameters that the design names.
type Formula struct {
	Func     *Func
	At, Text diag.Span
}

// Level is the top level or one refine block.
type Level struct {
	Index   int
	Span    diag.Span
	Refined []*Role // named after `refine`, in that order
	New     []*Role // introduced here, in source order

	// The rest is cumulative: all that is in force here, oldest first.
	Roles       []*Role
	Bodies      map[*Role]*Body
	Funcs       []*Func
	Definitions Definitions
	Assumptions []*Assumption
	Nodes       []*Node
}

// Last is the level that is compiled.
func (d *Design) Last() *Level { return d.Levels[len(d.Levels)-1] }

// Role is what stays fixed from level to level. Every Body of a role uses these same Keys.
type Role struct {
	Name  string
	Span  diag.Span
	Level int // that introduces it
	Keys  []*Var
	Range Expr // over Keys: which instances exist. Never nil; undefined counts as false
	Guard Expr // over Keys and pkt: which packets it may be sent. Likewise
}

// Body is what a role does, from one level on.
type Body struct {
	Span  diag.Span // of the role's name in this declaration
	Level int
	Stmt  Stmt

	// Hints for proofs about cycles, over keys, pkt and entry. They are checked, never trusted.
	Invariants []Expr
	Decreases  []Expr // in lexicographic order
}

// Instance is a role with the leaves of its keys, in order.
type Instance struct {
	Role *Role
	Keys Value
}

// Assumption says that Cond is defined and true for all values of Vars.
type Assumption struct {
	Name    string // may be empty
	Comment string // the comment just above it, as one line; may be empty
	Span    diag.Span
	Level   int
	Vars    []*Var
	Cond    Expr
}

// Node declares a kind of host or switch.
type Node struct {
	Span   diag.Span
	Switch bool
	// Role gives the node its name, keys and instances. Where the declaration
	// has keys of its own, lang makes this role and lists it in no level, and
	// Implicit is set: an instance then exists when one of its ports does.
	Role     *Role
	Implicit bool
	Ports    []Port
}

// Port is a pair of roles. Both have the node's keys, and then either no more
// or one uint more, the port number.
type Port struct {
	Span    diag.Span
	In, Out *Role
}

// Claim is what a property says of a packet.
type Claim uint8

const (
	Reaches      Claim = iota // whatever the choices, a copy arrives at To
	NeverReaches              // no copy arrives at To
	OnlyVia                   // every copy that arrives at To has passed Via
)

// Property is a claim about the top level. It covers all values of Vars, and
// all packets that meet When and the guard of an existing instance of From.
type Property struct {
	Name          string
	Span          diag.Span
	Vars          []*Var
	Claim         Claim
	From, To, Via Place
	When          Expr // over Vars and pkt, the packet as sent. Never nil
}

// Query counts the packets that reach a role of the last level and meet a condition. It changes no outcome.
type Query struct {
	Name   string
	Span   diag.Span
	Role   *Role
	When   Expr  // over the role's keys and pkt, the packet as it reaches the role. Never nil
	Groups []int // leaves of Packet, whose values are counted apart
}

// Place is one instance of a role, or any instance if Keys is nil. Keys are over Vars and pkt.
type Place struct {
	Role *Role
	Keys []Expr
}

// Handle hides a Design inside an exported type: lang.Design is a Handle.
type Handle struct{ design *Design }

// Wrap hides d.
func Wrap(d *Design) *Handle { return &Handle{d} }

// Unwrap undoes Wrap.
func Unwrap(h *Handle) *Design { return h.design }
