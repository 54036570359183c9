// Package evidence is what stands behind a verdict, as data: the assumptions
// that a proof used, and the runs that refute it or earn a warning. It is the
// same whether the verdict is fresh or cached. Get it with Of(result).
package evidence

import (
	"context"

	"coconet/internal/diag"
	"coconet/internal/interp"
	"coconet/internal/tree"
)

// Evidence belongs to one refine.Result. Never write to it.
type Evidence struct {
	Span diag.Span // of the role's body, the property, or the level

	// Used is the assumptions that a proof drew on, in the order of the level's.
	// The proof needs no other, though it may not need all of these. It is
	// empty unless the obligation was proved.
	Used []*tree.Assumption

	// Examples has one entry for each of the result's diagnostics that shows a run.
	Examples []*Example

	// DeadBranches is set on the result for a level's assumptions. It proves, or
	// reads from the cache, which branches of that level's own bodies no packet can take.
	DeadBranches func(context.Context) []Branch
}

// Branch is the Then or Else of an If, or the Body of a Fork.
type Branch struct {
	Role     *tree.Role
	Of, Body tree.Stmt
}

// Counterexample is the run that refutes the obligation. It is nil if there is
// none: a contradiction, for one, is refuted without a packet.
func (e *Evidence) Counterexample() *Example {
	for _, x := range e.Examples {
		if x.Diagnostic.Severity == diag.Refuted {
			return x
		}
	}
	return nil
}

// Example is one packet under one configuration, as the interpreter ran it.
type Example struct {
	Diagnostic *diag.Diagnostic // one of the result's
	Parts      diag.Span        // where the lower level parts from the upper, or else goes wrong

	From   tree.Instance
	Packet tree.Value // of type Design.Pkt.Type
	Vars   tree.Value // the leaves of a property's variables

	Config tree.Definitions // of every function that the level leaves open
	Given  string           // the part of Config that the roles read, a function to a line
	Source string           // Config as a .ccn file

	Lower  *Run
	Upper  *Run   // nil unless a refinement is refuted and the level above could be run
	Replay string // a shell command; empty if there was no folder to save Config in
}

// Run is what one level does with the packet.
type Run struct {
	Level int
	Paths []Path // one for each copy, in the order of the run; never empty
	Trace *interp.Trace
}

// Path is the way of one copy, from the sender to its end.
type Path struct {
	Hops []Hop
	End  interp.End    // never Sent
	To   tree.Instance // if the last hop reached a send; else the Role is nil
}

// Hop is a copy's stay at one instance.
type Hop struct {
	Instance tree.Instance
	In, Out  tree.Value  // the packet as it came, and as it left or ended
	Role     diag.Span   // of the role's name, where this level's body is declared
	Steps    []diag.Span // of the statements that it ran, in order
	Span     diag.Span   // of the statement at which it left or ended
}

// NewRun lays a trace out as paths. It is nil if the trace is.
func NewRun(level *tree.Level, trace *interp.Trace) *Run {
	if trace == nil {
		return nil
	}
	run := &Run{Level: level.Index, Trace: trace}
	for _, end := range trace.Ends {
		run.Paths = append(run.Paths, Path{Hops: hopsTo(level, end), End: end.End, To: end.To})
	}
	return run
}

func hopsTo(level *tree.Level, c *interp.Copy) []Hop {
	if c == nil {
		return nil
	}
	hop := Hop{Instance: c.Hop.Instance, In: c.Hop.Packet, Out: c.Packet, Role: level.Bodies[c.Hop.Instance.Role].Span, Span: c.Span()}
	for _, s := range c.Stmts {
		hop.Steps = append(hop.Steps, s.Span())
	}
	return append(hopsTo(level, c.Hop.From), hop)
}

// Handle hides Evidence inside an exported type: refine.Result embeds one under an unexported name.
type Handle struct{ evidence *Evidence }

// Wrap hides e.
func Wrap(e *Evidence) Handle { return Handle{e} }

func (h Handle) unwrap() *Evidence { return h.evidence }

// Of is the evidence of a refine.Result. It is never nil.
func Of(result interface{ unwrap() *Evidence }) *Evidence {
	if e := result.unwrap(); e != nil {
		return e
	}
	return &Evidence{}
}
