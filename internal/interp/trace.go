package interp

import (
	"cmp"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/tree"
)

// Trace is one run: all that becomes of a packet under one set of choices.
type Trace struct {
	Root     *Hop
	Ends     []*Copy    // the copies that are not Sent, in the order of the run
	Choices  []Step     // every havoc and ?send, in the order of the run
	Faults   []*Problem // a fault ends its copy, and the others run on
	Warnings []*Problem
	RuledOut *Copy // the first to fail an assume; such a run has no outcome

	packet *tree.Type
}

// Hop is a packet's stay at one instance.
type Hop struct {
	From     *Copy // that brought it here; nil at the root
	Instance tree.Instance
	Packet   tree.Value // as it arrived
	Copies   []*Copy    // never empty
}

// End is how a copy leaves a hop.
type End uint8

const (
	Sent      End = iota // to a role that is followed
	Delivered            // to a role that is not: part of the outcome
	Dropped
	RuledOut // by an assume, or by a ?send without a fitting receiver
	Faulted
)

func (e End) String() string {
	return [...]string{"sent", "delivered", "dropped", "ruled out", "fault"}[e]
}

// Copy is one way through the body of a role.
type Copy struct {
	Hop     *Hop
	Stmts   []tree.Stmt // what it ran in this hop, in order, less the Seqs
	History []Step      // since the start of the run
	Packet  tree.Value  // as it was in the end
	End     End
	To      tree.Instance // if it reached a send; else the Role is nil
	Next    *Hop          // if Sent
	Fault   *Problem      // if Faulted
}

// Last is the statement at which c ended, and nil in an empty body.
func (c *Copy) Last() tree.Stmt {
	if len(c.Stmts) == 0 {
		return nil
	}
	return c.Stmts[len(c.Stmts)-1]
}

// Span is where c ended.
func (c *Copy) Span() diag.Span {
	if last := c.Last(); last != nil {
		return last.Span()
	}
	return c.Hop.Instance.Role.Span
}

// Path lists the hops from the root to the one that holds c.
func (c *Copy) Path() []*Hop {
	var path []*Hop
	for ; c != nil; c = c.Hop.From {
		path = append(path, c.Hop)
	}
	slices.Reverse(path)
	return path
}

// Step is a point at which a copy went one of several ways.
type Step struct {
	Stmt   tree.Stmt  // a Fork, Par, Havoc or SendAny
	Value  tree.Value // the fork's variables, what the havoc wrote, or the receiver's keys
	Branch int        // of a Par
}

// Choice is a havoc or a ?send that needs a value.
type Choice struct {
	Stmt    tree.Stmt
	At      tree.Instance
	Leaves  []tree.Leaf // wanted: those of the havoc's target, or of the receiver's keys
	History []Step      // of the copy that chooses, since the start of the run

	options func() ([]tree.Value, error)
}

// Chooser settles a choice. A nil value asks for the default: zeros for a
// havoc, and the least receiver for a ?send. It is called depth first: forks by
// rising values, branches from left to right, and each copy to its end before
// the next starts. A ?send that has no receiver does not call it.
type Chooser func(Choice) (tree.Value, error)

// Replay is a Chooser that gives the values of steps in order, and then defaults.
func Replay(steps []Step) Chooser {
	return func(Choice) (v tree.Value, _ error) {
		if len(steps) > 0 {
			v, steps = steps[0].Value, steps[1:]
		}
		return v, nil
	}
}

// Kind is a kind of fault or warning. It is also its diagnostic's code.
type Kind string

const (
	NoInstance    Kind = "no-such-instance"
	GuardFails    Kind = "guard-fails"
	UndefinedCall Kind = "undefined-call"
	Loop          Kind = "loop"
	Duplicate     Kind = "delivered-twice"
)

// Problem is a fault or a warning.
type Problem struct {
	Kind      Kind
	Copy      *Copy
	Cycle     []*Hop     // of a Loop; the last sends to the first
	Undefined *Undefined // of an UndefinedCall
}

// Output is a packet that leaves the followed roles.
type Output struct {
	To     tree.Instance
	Packet tree.Value
}

// Compare orders outputs by role name, keys and packet.
func (o Output) Compare(p Output) int {
	return cmp.Or(cmp.Compare(o.To.Role.Name, p.To.Role.Name), compareValues(o.To.Keys, p.To.Keys), compareValues(o.Packet, p.Packet))
}

func (o Output) fingerprint() string { return fingerprint(o.To.Role.Name, o.To.Keys, o.Packet) }

// Outcome is a set of outputs, in the order of Compare.
type Outcome []Output

// NewOutcome sorts outputs and removes repeats.
func NewOutcome(outputs ...Output) Outcome {
	sorted := slices.SortedFunc(slices.Values(outputs), Output.Compare)
	return slices.CompactFunc(sorted, func(a, b Output) bool { return a.Compare(b) == 0 })
}

// Equal reports whether two outcomes are the same set.
func (o Outcome) Equal(p Outcome) bool { return slices.CompareFunc(o, p, Output.Compare) == 0 }

// Contains reports whether out is in the set.
func (o Outcome) Contains(out Output) bool {
	_, ok := slices.BinarySearchFunc(o, out, Output.Compare)
	return ok
}

// Outcome is what the run delivered. It is an outcome of the role only if the run is Complete.
func (t *Trace) Outcome() Outcome {
	var outputs []Output
	for _, c := range t.Ends {
		if c.End == Delivered {
			outputs = append(outputs, Output{c.To, c.Packet})
		}
	}
	return NewOutcome(outputs...)
}

// Complete reports whether the run has no fault and is not ruled out.
func (t *Trace) Complete() bool { return t.RuledOut == nil && len(t.Faults) == 0 }
