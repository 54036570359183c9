// Package netkat is the compiler's first intermediate form. A design goes in;
// out comes one policy for each kind of switch, in the manner of NetKAT: tests,
// assignments, sequence and union over the packet's leaves and local variables.
//
// A policy depends on the design alone. The functions that a configuration
// defines stay calls, a switch's keys and its port numbers stay variables, and
// nothing in it belongs to one target.
package netkat

import (
	"coconet/internal/diag"
	"coconet/internal/symbolic"
	"coconet/internal/term"
	"coconet/internal/tree"
)

// Program is immutable, and so are its terms. Their Vars are variables in the
// imperative sense: each copy of a packet has a value for each.
type Program struct {
	Packet   []*term.Term // a variable for each leaf of pkt
	Switches []*Switch    // in the order of their declarations

	translator *symbolic.Translator
}

// Switch is what all switches of one declaration do.
type Switch struct {
	Decl    *tree.Node
	Keys    []*term.Term // a variable for each leaf of the switch's keys
	Entries []*Entry
}

// Source is what stands at the far end of a port.
type Source uint8

const (
	FromSwitch Source = iota
	FromHost
	// FromOutside is an open port. Only a role of the top level has such an
	// entry, since no proof covers what would enter any other role that way.
	FromOutside
)

// Entry is what happens to a packet that arrives at one kind of port. A port
// that has no entry drops all that arrives.
type Entry struct {
	Pair   int // the index in Decl.Ports
	Source Source
	Port   *term.Term // the variable for the input role's last key; nil if the pair is one port

	// A host is not trusted to keep to its output role, so Body runs that first.
	Host     *tree.Role
	HostKeys []*term.Term

	Body Policy
}

// Policy runs on one copy of a packet. Any number of copies may come out of
// it, and any number may leave the switch. One that comes out of an entry is dropped.
type Policy interface{ Span() diag.Span }

type (
	// Filter drops the copy unless Cond holds.
	Filter struct {
		tree.Placed
		Cond *term.Term
	}
	// Assign reads all of Values, and then writes them to Vars.
	Assign struct {
		tree.Placed
		Vars, Values []*term.Term
	}
	// Seq runs its parts in order.
	Seq struct {
		tree.Placed
		Parts []Policy
	}
	// Union gives each part a copy of its own.
	Union struct {
		tree.Placed
		Parts []Policy
	}
	// If is the union of Then where Cond holds and Else where it does not.
	If struct {
		tree.Placed
		Cond       *term.Term
		Then, Else Policy
	}
	// Count does nothing to the copy. A query counts it if Cond holds.
	Count struct {
		tree.Placed
		Query *tree.Query
		Cond  *term.Term
	}

	// Fork is the union of Body over the values of Vars that meet Cond. Nothing comes out.
	Fork struct {
		tree.Placed
		Vars []*term.Term
		Cond *term.Term
		Body Policy
	}
	// Send runs a role, whose keys have been assigned. Nothing comes out.
	Send struct {
		tree.Placed
		Role *Role
	}
	// Output sends the copy out of a port, if the switch has that port. Nothing comes out.
	Output struct {
		tree.Placed
		Pair   int
		Port   *term.Term // the output role's last key; nil if the pair is one port
		Linked bool       // the copy is for another node, so an open port drops it
	}
	// Require does nothing, but a switch on which Cond can fail cannot be compiled.
	Require struct {
		tree.Placed
		Cond          *term.Term
		Code, Message string
	}
)

// Role is the body of a role. Sends to it from one part of a packet's way share it.
type Role struct {
	At     diag.Span
	Name   string
	Output bool // it is the output role of one of the switch's ports
	Body   Policy
}

// Origin says which function the symbol of a call stands for.
func (p *Program) Origin(s *term.Symbol) (symbolic.Origin, bool) { return p.translator.Origin(s) }

// Switch is the policy for a declaration of switches, and nil for one of hosts.
func (p *Program) Switch(decl *tree.Node) *Switch {
	for _, s := range p.Switches {
		if s.Decl == decl {
			return s
		}
	}
	return nil
}

// Entry is the entry for a port, or nil. host is the output role at its far end, for FromHost.
func (s *Switch) Entry(pair int, source Source, host *tree.Role) *Entry {
	for _, e := range s.Entries {
		if e.Pair == pair && e.Source == source && e.Host == host {
			return e
		}
	}
	return nil
}

// Walk visits each part of each entry, and of each role that those go to once.
func (s *Switch) Walk(visit func(Policy)) {
	seen := map[*Role]bool{}
	var walk func(...Policy)
	walk = func(policies ...Policy) {
		for _, policy := range policies {
			visit(policy)
			switch p := policy.(type) {
			case *Seq:
				walk(p.Parts...)
			case *Union:
				walk(p.Parts...)
			case *If:
				walk(p.Then, p.Else)
			case *Fork:
				walk(p.Body)
			case *Send:
				if !seen[p.Role] {
					seen[p.Role] = true
					walk(p.Role.Body)
				}
			}
		}
	}
	for _, e := range s.Entries {
		walk(e.Body)
	}
}
