// Package update plans how to take a network from one set of rules to another.
// The change to each switch goes in; out come rounds, of which each must be
// confirmed by all switches before the next starts. It does no I/O.
//
// Within a round the switches act in any order, and a switch without bundles may
// reorder the messages of a step. In every state that this allows, a packet fares
// wholly as under the old rules or wholly as under the new. The same holds when
// the rounds so far are undone, last first.
package update

import (
	"errors"
	"slices"

	"coconet/internal/flow"
	"coconet/internal/flowgen"
)

// Consistency is what an update promises.
type Consistency string

const (
	PerNetwork Consistency = "network" // for each packet, on its whole way
	PerSwitch  Consistency = "switch"  // for each packet, at each switch
)

// Change is the step between two configurations.
type Change struct {
	Switches map[string]Switch // all of either configuration, by name
	Linked   bool              // some switch is joined to a switch
	Marks    bool              // the switches have gates
	// FiltersOnly says that no packet's way changes, and none is copied: each
	// meets only filters that open, or only filters that close.
	FiltersOnly bool
}

// Switch is the change to one switch.
type Switch struct {
	flow.Delta
	Gated       bool // packets enter the network here
	Comes, Goes bool
	Reacts      bool // the controller learns rules for it, before or after
	Asks        bool // and decides on some of its packets, which it may now do otherwise
}

// Changes reports whether a packet can fare otherwise at s.
func (s Switch) Changes() bool { return s.Len() > 0 || s.Asks }

// Method is why a plan is safe.
type Method string

const (
	Nothing Method = "nothing" // no rule changes
	// AnyOrder suits filters. One that closes drops a packet on a way that the new rules would
	// drop it on too, and behind one that opens a packet is dropped as before or arrives as it now should.
	AnyOrder Method = "any order"
	// EachSwitch changes each switch atomically. That is all, or else a packet passes only one.
	EachSwitch Method = "each switch"
	// TwoPhases gives the changed rules to marked packets first, and then marks all that enter.
	TwoPhases Method = "two phases"
)

// Plan has no empty round.
type Plan struct {
	Method Method
	Rounds []Round
	// Settles is the round that gives the new rules to packets without the mark. The first gives them to
	// those with it. A switch that Reacts is in both, so that its controller can do likewise.
	Settles int
}

// Round is a change to some switches, by name. Before the next round starts, the
// packets that were on their way at its end must have left the network.
type Round map[string]flow.Delta

// ErrNoMark is why a change cannot be made with PerNetwork.
var ErrNoMark = errors.New("this change can move packets, and no order of the switches is known to be safe; " +
	"two phases need a Packet without the Ethernet source address, and switches of the profile ovs")

// New plans a change.
func New(c Change, wanted Consistency) (Plan, error) {
	all := Round{}
	for name, s := range c.Switches {
		if s.Changes() {
			all[name] = s.Delta
		}
	}
	switch {
	case len(all) == 0:
		return Plan{Method: Nothing}, nil
	case c.FiltersOnly:
		return Plan{AnyOrder, []Round{all}, 0}, nil
	case c.Marks && c.Linked:
		return twoPhases(c), nil
	case wanted == PerSwitch || !c.Linked:
		return Plan{EachSwitch, []Round{all}, 0}, nil
	}
	return Plan{}, ErrNoMark
}

// marked is some rules for the packets with the mark, or for those without.
func marked(entries []flow.Entry, set bool) (own []flow.Entry) {
	for _, e := range entries {
		own = append(own, flow.NewEntry(e.Table, e.Priority, e.Match.Marked(set), e.Instructions))
	}
	return own
}

func twoPhases(c Change) Plan {
	plain, marking := []flow.Entry{flowgen.Gate(false)}, []flow.Entry{flowgen.Gate(true)}
	withoutGate := func(entries []flow.Entry) []flow.Entry {
		return slices.DeleteFunc(slices.Clone(entries), func(e flow.Entry) bool { return e.Key == plain[0].Key })
	}
	rounds := []Round{{}, {}, {}, {}}
	for name, s := range c.Switches {
		var prepare, open, settle, shut flow.Delta
		switch {
		case s.Comes: // nothing is sent to it, and nothing enters by it, until packets are marked
			prepare = flow.Delta{Add: withoutGate(s.Add), AddGroups: s.AddGroups}
			open, shut = flow.Delta{Add: marking}, flow.Delta{Add: plain, Remove: marking}
		case s.Goes:
			open, settle = flow.Delta{Remove: plain}, flow.Delta{Remove: withoutGate(s.Remove), RemoveGroups: s.RemoveGroups}
		default:
			both := append(marked(s.Remove, false), marked(s.Add, true)...)
			prepare = flow.Delta{Add: both, Remove: s.Remove, AddGroups: s.AddGroups}
			settle = flow.Delta{Add: s.Add, Remove: both, RemoveGroups: unreplaced(s.RemoveGroups, s.AddGroups)}
			if s.Gated {
				open, shut = flow.Delta{Add: marking, Remove: plain}, flow.Delta{Add: plain, Remove: marking}
			}
		}
		for i, d := range []flow.Delta{prepare, open, settle, shut} {
			if d.Len() > 0 || s.Reacts && i%2 == 0 {
				rounds[i][name] = d
			}
		}
	}
	settles := min(len(rounds[0]), 1) + min(len(rounds[1]), 1)
	return Plan{TwoPhases, slices.DeleteFunc(rounds, func(r Round) bool { return len(r) == 0 }), settles}
}

func unreplaced(removed, added []flow.Group) []flow.Group {
	return slices.DeleteFunc(slices.Clone(removed), func(g flow.Group) bool {
		return slices.ContainsFunc(added, func(h flow.Group) bool { return h.ID == g.ID })
	})
}
