// Package machine runs the handlers of a controller program. A state and an
// event go in, and the next state and messages for switches come out. It is the
// meaning of a handler for both the model checker and the live controller.
package machine

import (
	"coconet/internal/app"
	"coconet/internal/interp"
	"coconet/internal/tree"
)

// Event is something that the controller hears of.
type Event struct {
	Kind   app.EventKind
	Switch uint64
	Node   *tree.Node // with a design, in place of Switch
	Keys   tree.Value // of Node
	Port   uint16
	Packet tree.Value
	ID     uint32
	Up     bool
}

// MessageKind is what a message asks of a switch.
type MessageKind uint8

const (
	Forward   MessageKind = iota // Packet, In, Out
	Install                      // Rule
	Uninstall                    // Rule, less its Out
	Barrier                      // ID
)

// Message goes from the controller to a switch.
type Message struct {
	Kind    MessageKind
	Stmt    tree.Stmt
	Switch  uint64
	Packet  tree.Value
	In, Out uint16
	Rule    Rule
	ID      uint32
}

// Rule is an entry of a flow table. What it does not match on is zero.
type Rule struct {
	Priority uint16
	HasIn    bool
	In       uint16
	Has      []bool // for each leaf of Packet
	Packet   tree.Value
	Out      uint16
}

// Matches reports whether r applies to a packet from a port.
func (r Rule) Matches(packet tree.Value, in uint16) bool {
	for i, has := range r.Has {
		if has && r.Packet[i] != packet[i] {
			return false
		}
	}
	return !r.HasIn || r.In == in
}

// Change is a new value for one entry of an owned function.
type Change struct {
	Func        *tree.Func
	Args, Value tree.Value
}

// Step is what one run of a handler did.
type Step struct {
	Messages []Message // in the order sent
	Changes  []Change  // each entry once, and only if its value is new
	Ignored  bool      // an assume failed, so nothing happened
}

// Config gives the values of a design's open functions, owned ones too.
type Config func(f *tree.Func, args tree.Value) (tree.Value, error)

// Observer is what a formula can see beside the controller's state.
type Observer struct {
	// Builtin judges the builtins that are not the cabling.
	Builtin func(b app.Builtin, args tree.Value) (bool, error)
	// Domain lists the values that a quantifier tries for v.
	Domain func(v *tree.Var) []tree.Value
}

// Env gives variables their values.
type Env = interp.Env
