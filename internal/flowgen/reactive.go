package flowgen

import (
	"context"
	"errors"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/diagram"
	"coconet/internal/flow"
	"coconet/internal/pipeline"
	"coconet/internal/project"
	"coconet/internal/topology"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// Reactive is the part of a switch that its controller runs, and turns into rules as packets come.
// A learned rule rests on no metadata, so it stays right while the other tables change.
type Reactive struct {
	*pipeline.Decider
	Binding *wire.Binding
	Asks    bool // the tables leave some packets' fate to the controller
	Decided int  // the table of those packets, and of the rules for them
	Counted int  // the table of the queries' counters, or -1
	Caches  bool // it is Open vSwitch, whose rules' counters are not exact
	Room    int  // for learned rules; -1 if the switch has no budget

	t *translator
}

// LearnedPriority is that of all learned rules. Where two overlap, both are right.
const LearnedPriority = 65535

// needsController reports whether a controller can do what the tables were refused for, and where that is.
func needsController(err error) (at diag.Span, _ bool) {
	d, ok := errors.AsType[*diag.Diagnostic](err)
	if !ok {
		return at, false
	}
	return d.Span, slices.Contains([]string{pipeline.CodeExternal, pipeline.CodeCounts, "wide-arithmetic", "table-too-large", "needs-extension", "unsupported-copy"}, d.Code)
}

// suggestServe adds that way out to a refusal.
func suggestServe(err error) error {
	d, _ := errors.AsType[*diag.Diagnostic](err)
	if _, can := needsController(err); can && d.Code != pipeline.CodeExternal {
		d.Notef("or", "run it under `coconet serve`, which decides on those packets as they come")
	}
	return err
}

// CompileReactive leaves what asks says to the controller, and then more until the rest compiles.
func CompileReactive(ctx context.Context, c *pipeline.Compiler, node *topology.Node, hardware project.Hardware, marks bool, asks *pipeline.Asking) (*Patchable, flow.Contents, error) {
	const tries = 8
	standard, single := hardware.Profile != project.OpenVSwitch, hardware.Profile == project.SingleTable
	r := &Reactive{Binding: c.Binding, Decided: flow.MaxTables - 2, Counted: -1, Caches: !standard, Room: -1}
	if single {
		r.Decided = 0
	} else if hardware.MaxTables > 0 {
		r.Decided, hardware.MaxTables = min(r.Decided, hardware.MaxTables-1), max(hardware.MaxTables-1, 1)
	}
	for {
		t := &translator{binding: c.Binding, hardware: hardware, standard: standard, marks: marks, out: &flow.Switch{}, reactive: r}
		var err error
		if t.Pipeline, err = c.Build(ctx, node, pipeline.Abilities{Moves: !standard, Asks: asks}); err == nil {
			err = t.explain(t.run())
		}
		if err == nil {
			return r.finish(t)
		}
		at, can := needsController(err)
		if !can || asks.All {
			return nil, flow.Contents{}, err
		}
		asks = &pipeline.Asking{Spans: append(asks.Spans, at), All: len(asks.Spans) == tries || slices.Contains(asks.Spans, at)}
	}
}

func (r *Reactive) finish(t *translator) (*Patchable, flow.Contents, error) {
	contents, single := t.out.Contents(), t.hardware.Profile == project.SingleTable
	r.Decider, r.Asks, r.t = t.Decider, t.Asks, t
	for _, e := range contents.Entries {
		if e.Priority == LearnedPriority || !single && e.Table >= r.Decided || single && t.Counting != nil {
			return nil, contents, t.explain(diag.Errorf(t.Node.Decl.Span, "too-many-tables", "the switch has no table left for what the controller learns or counts"))
		}
	}
	if r.Asks && !single {
		contents.Apply(flow.Delta{Add: []flow.Entry{flow.NewEntry(r.Decided, 0, flow.Match{}, &flow.Instructions{Apply: []flow.Action{flow.ToController{}}})}})
	}
	if t.hardware.MaxRules > 0 {
		r.Room = max(t.hardware.MaxRules-len(contents.Entries), 0)
	}
	p := &Patchable{DropsFragments: t.out.DropsFragments, Reactive: r}
	t.Stages, t.out = nil, nil
	return p, contents, nil
}

// IsEdge reports whether a packet leaves the network by a port of the switch.
func (r *Reactive) IsEdge(port int) bool { return r.t.leavesNetwork(port) }

// Witness is the frame that a rule is learned from.
type Witness struct {
	InPort int
	*wire.Parts
}

// keep is the one of some alternatives that w meets.
func (w Witness) keep(matches []flow.Match) []flow.Match {
	return slices.DeleteFunc(matches, func(m flow.Match) bool { return !m.Holds(w.InPort, w.Parts) })
}

func (w Witness) same(matches []flow.Match, f wire.Field) []flow.Match {
	return flow.Each(matches, func(m flow.Match) []flow.Match { return w.keep(m.Is(flow.Field(f), w.Fields[f].Lo)) })
}

// likewise narrows to frames that have a header if w has it, and lack it if not. OpenFlow
// cannot match an absence, so there it matches what w has in the header's place.
func (w Witness) likewise(matches []flow.Match, h wire.Header) []flow.Match {
	switch {
	case w.Has[h]:
		return flow.Each(matches, func(m flow.Match) []flow.Match { return w.keep(m.Having(h)) })
	case h == wire.VLAN:
		return flow.Each(matches, flow.Match.Untagged)
	}
	matches = w.same(matches, wire.EthType)
	for _, proto := range []wire.Field{wire.IPv4Proto, wire.IPv6Proto} {
		if w.Has[proto.Header()] && h.Prerequisites()[0].Proto != 0 {
			matches = w.same(matches, proto)
		}
	}
	return matches
}

// match has at most one result: a match that w meets, within some reads.
func (r *Reactive) match(reads diagram.Cube, w Witness) []flow.Match {
	matches := []flow.Match{{}}
	single := r.t.hardware.Profile == project.SingleTable
	if single || !reads.On(pipeline.InPort).Mask.IsZero() {
		matches = matches[0].Is(flow.InPort, uint64(w.InPort))
	}
	if single { // no earlier table drops the frames that Packet does not cover
		matches = w.likewise(w.same(matches, wire.EthType), wire.VLAN)
		for _, f := range []wire.Field{wire.VLANID, wire.ARPOp, wire.IPv4Proto, wire.IPv6Proto} {
			if w.Has[f.Header()] {
				matches = w.same(matches, f)
			}
		}
	}
	for _, test := range reads {
		i, isLeaf := r.t.Leaf(test.Var)
		if !isLeaf {
			continue
		}
		leaf := r.Binding.Leaves[i]
		if leaf.Kind == wire.Unbound {
			return nil
		}
		if present := slices.IndexFunc(leaf.Fields, func(f wire.Field) bool { return w.Has[f.Header()] }); present >= 0 && leaf.Kind == wire.Bits {
			f, mask := flow.Field(leaf.Fields[present]), test.Mask.Shl(leaf.Shift)
			if f.Listed(mask, r.t.standard) > 1 {
				mask = word.Ones(f.Width())
			}
			matches = flow.Each(matches, func(m flow.Match) []flow.Match {
				return w.keep(m.Agreeing(f, w.Fields[f].And(mask), mask, r.t.standard))
			})
			continue
		}
		for _, h := range headersOf(leaf) {
			matches = w.likewise(matches, h)
		}
	}
	return matches
}

// entry reports false if the switch's profile has no such rule.
func (r *Reactive) entry(table int, matches []flow.Match, in *flow.Instructions) (flow.Entry, bool) {
	if len(matches) != 1 {
		return flow.Entry{}, false
	}
	alone := flow.Switch{Tables: []flow.Table{{Rules: []flow.Rule{{Match: matches[0], Instructions: in}}}}}
	_, extension := alone.Extension()
	return flow.NewEntry(table, LearnedPriority, matches[0], in), !r.t.standard || extension == ""
}

// Counter is the rule that counts what the reads cover, and lets it go on.
func (r *Reactive) Counter(reads diagram.Cube, w Witness) (flow.Entry, bool) {
	e, ok := r.entry(r.Counted, r.match(reads, w), &flow.Instructions{Goto: r.Counted + 1})
	return e, ok && r.Counted >= 0
}

// Rule is the one that sends some copies of what the reads cover. It needs no group: the packet is rewritten from copy to copy.
func (r *Reactive) Rule(reads diagram.Cube, w Witness, copies []pipeline.Copy) (_ flow.Entry, ok bool) {
	matches := r.match(reads, w)
	type step struct {
		pipeline.Copy
		popped, unmarked bool
	}
	var steps []step
	for _, one := range copies {
		for _, write := range one.Writes {
			leaf := r.Binding.Leaves[write.Leaf]
			if leaf.Kind == wire.Unbound {
				return flow.Entry{}, false
			}
			for _, h := range headersOf(leaf) {
				matches = w.likewise(matches, h)
			}
		}
		tagged, _ := r.t.leavesTagged(one.Writes, w.Has[wire.VLAN]) // send gives the error again
		steps = append(steps, step{one, w.Has[wire.VLAN] && !tagged, r.t.marks && r.IsEdge(one.Port)})
	}
	// Neither a tag, with the bits that Packet does not have, nor the mark can be put back.
	rank := func(s step) int { return int(word.Bool(s.popped).Lo + word.Bool(s.unmarked).Lo) }
	slices.SortStableFunc(steps, func(a, b step) int { return rank(a) - rank(b) })
	in, now := &flow.Instructions{}, circumstances{w.InPort, w.Has}
	for i, s := range steps {
		if i > 0 && (steps[i-1].popped && !s.popped || steps[i-1].unmarked && !s.unmarked) {
			return flow.Entry{}, false
		}
		actions, err := r.t.send(s.Copy, now)
		if err != nil {
			return flow.Entry{}, false
		}
		in.Apply = append(in.Apply, actions...)
		now.has[wire.VLAN], _ = r.t.leavesTagged(s.Writes, now.has[wire.VLAN])
	}
	e, ok := r.entry(r.Decided, matches, in)
	return e, ok && r.Asks
}
