// Package pipeline turns a policy into tables for one switch. A policy, a
// configuration and a switch of the topology go in; out comes a list of stages,
// each a decision diagram over masked tests. It knows no target.
//
// The steps, one to a file:
//
//	run.go       runs the policy on terms, which gives the copies that can leave
//	special.go   puts in the switch's keys, its ports and the functions' rows
//	faults.go    refuses what no frame can express
//	tunnel.go    settles VXLAN by the kind of port
//	label.go     refuses to reach under an MPLS label
//	split.go     leaves to a controller what no table can hold; decide.go and reasons.go run that part
//	narrow.go    drops the rows that cannot matter on this switch
//	direct.go    in its place, for a controller: gives calls stages that follow their rows
//	cut.go       moves lookups into stages of their own, with results in slots
//	expand.go    turns a term into a diagram
//	send.go      makes the stages that send copies
//	ways.go      makes those that choose a way out for the packet itself, rewrite it and send it
//	listed.go    lists the values of a write that the target cannot move
package pipeline

import (
	"strings"

	"coconet/internal/diag"
	"coconet/internal/diagram"
	"coconet/internal/topology"
	"coconet/internal/tree"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// Pipeline is immutable. A packet passes its stages in order, until one drops
// it or outputs it. Tests always see the packet as it arrived.
type Pipeline struct {
	Node   *topology.Node
	Vars   []Var // InPort, then the leaves of Packet, then slots
	Leaves int   // how many of Vars are leaves
	Stages []*Stage

	// With Abilities.Patches, these are all that it knows of the configuration.
	Directs []*Direct
	Reads   map[*tree.Func][]diagram.Cube // each fixes some arguments

	// With Abilities.Asks.
	Decider  *Decider
	Asks     bool   // some packets are output to Controller
	Counting *Stage // copies packets to Controller; nil if none can be counted

	binding *wire.Binding
}

// InPort is the variable that holds the number of the arrival port. It is only tested whole.
const InPort = 0

// Var is something that a stage can test.
type Var struct {
	Name  string
	Width int         // of a leaf, the bits that it has on the wire
	Typed int         // of a slot, the width of its type, which no configuration changes
	Range []word.Word // of a slot, every value that it is given, in rising order
	At    diag.Span   // of a leaf, the first statement that reads it
}

// LeafVar is the variable of the leaf of Packet with that index.
func LeafVar(leaf int) int { return leaf + 1 }

// Leaf undoes LeafVar, and reports false for InPort and for slots.
func (p *Pipeline) Leaf(v int) (int, bool) { return v - 1, v != InPort && v <= p.Leaves }

// Stage is one table.
type Stage struct {
	Title   string
	At      diag.Span
	Diagram *diagram.Node[*Effect]
	Rules   []diagram.Rule[*Effect] // the same function, as a pruned list
	Direct  *Direct                 // if set, it has no Diagram, and its rules go by their ranks
}

// IsLookup reports whether s only computes slots.
func (s *Stage) IsLookup() bool { return strings.Contains(s.Title, assigns) }

// assigns stands in the title of a stage between a slot and what it holds.
const assigns = " := "

// Effect is what a stage does with a packet. Within a stage, equal effects are one pointer.
type Effect struct {
	At     diag.Span // of the send that it serves, if any
	Drop   bool
	Sets   []Set   // a slot is set in one stage, by every effect that lets the packet go on
	Copies []Copy  // sent now; the packet itself goes on unchanged
	Writes []Write // made when a later stage outputs the packet
	Output *Copy   // sends the packet itself, with its own writes and those of earlier stages
}

// Set gives a slot a value.
type Set struct {
	Var   int
	Value word.Word
}

// Copy is a packet that leaves.
type Copy struct {
	Port   int
	Back   bool // Port may be the arrival port
	Writes []Write
}

// Write gives a leaf new bits. The leaves of one header field are written in
// one stage, and so are all those of the VLAN tag.
type Write struct {
	Leaf  int
	Bits  word.Word // zero where a move writes
	Moves []Move
}

// Move takes bits from the packet as it arrived.
type Move struct {
	Leaf, From int // the source, and its lowest bit
	To, Width  int
}

// Departure is a copy with its writes made.
type Departure struct {
	Port   int
	Packet tree.Value
}

// Eval runs the diagrams on one packet. It is the plain meaning of a pipeline.
func (p *Pipeline) Eval(inPort int, packet tree.Value) []Departure {
	values := make([]word.Word, len(p.Vars))
	values[InPort] = word.Of(uint64(inPort))
	copy(values[LeafVar(0):], packet)
	var departures []Departure
	depart := func(c Copy, earlier []Write) {
		departures = append(departures, p.wrap(Departure{c.Port, apply(packet, earlier, c.Writes)}))
	}
	var noted []Write
	for _, stage := range p.Stages {
		effect := stage.Diagram.Eval(func(v int) word.Word { return values[v] })
		for _, set := range effect.Sets {
			values[set.Var] = set.Value
		}
		for _, c := range effect.Copies {
			depart(c, nil)
		}
		noted = append(noted, effect.Writes...)
		if effect.Output != nil {
			depart(*effect.Output, noted)
		}
		if effect.Drop || effect.Output != nil {
			break
		}
	}
	return departures
}

func apply(packet tree.Value, lists ...[]Write) tree.Value {
	out := append(tree.Value(nil), packet...)
	for _, writes := range lists {
		for _, w := range writes {
			out[w.Leaf] = w.Bits
			for _, m := range w.Moves {
				out[w.Leaf] = out[w.Leaf].Or(packet[m.Leaf].Shr(m.From).Trunc(m.Width).Shl(m.To))
			}
		}
	}
	return out
}
