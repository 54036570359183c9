package flowgen

import (
	"coconet/internal/diag"
	"coconet/internal/diagram"
	"coconet/internal/flow"
	"coconet/internal/tree"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// Sorter is the first table of a switch whose later ones come from a controller
// program. It drops the frames that Packet does not cover, and sends the rest on
// to table 1 with a note of their headers. It is safe for concurrent use.
type Sorter struct {
	*flow.Switch
	t *translator
}

// NewSorter makes one in standard OpenFlow, for a binding that has no unbound leaf.
func NewSorter(binding *wire.Binding) (*Sorter, error) {
	t := &translator{layout: &layout{present: map[wire.Header]flow.Bits{}}, binding: binding, standard: true, out: &flow.Switch{}}
	for h := range wire.NumHeaders {
		if binding.Uses(h) && h != wire.VLAN && !t.always(h) {
			t.present[h] = flow.Bits{Field: flow.Metadata, Lo: len(t.present), Width: 1}
		}
	}
	return &Sorter{t.out, t}, t.out.AddTable("frames that Packet covers", diag.Span{}, t.frameRules(&usage{}, diag.Span{}))
}

// Matches lists disjoint matches for the sorted frames within base that agree with packet in the leaves that are marked.
func (s *Sorter) Matches(base []flow.Match, marked []bool, packet tree.Value) []flow.Match {
	for i, leaf := range s.t.binding.Leaves {
		if marked[i] && packet[i].Len() > max(leaf.Width, 1) { // the type is wider than the field
			return nil
		}
	}
	return s.t.passing(base, s.tests(marked, packet))
}

// Listed is how many values Matches must list, since it cannot mask the field of which a marked leaf is a part.
func (s *Sorter) Listed(marked []bool) int {
	n := 1
	for _, test := range s.tests(marked, make(tree.Value, len(marked))) {
		if test.leaf.Kind == wire.Bits {
			n = min(n*flow.Field(test.leaf.Fields[0]).Listed(test.mask, true), maxListedWithoutMoves)
		}
	}
	return n
}

func (s *Sorter) tests(marked []bool, packet tree.Value) (tests []headerTest) {
	for i, leaf := range s.t.binding.Leaves {
		if marked[i] {
			tests = addTest(tests, leaf, diagram.Test{Bits: packet[i], Mask: word.Ones(max(leaf.Width, 1))})
		}
	}
	return tests
}
