// Package picture draws a network. A topology goes in; out comes SVG, or DOT for Graphviz.
//
// It does its own layout. Graphviz as a Go library is a WebAssembly module that
// loads when the program starts, which every command would pay for.
package picture

import (
	"strings"
	"unicode"

	"coconet/internal/notation"
	"coconet/internal/topology"
)

type point struct{ x, y float64 }

// box is a node of the picture.
type box struct {
	*topology.Node
	lines  []string // its label
	colour string
	near   []*box // at the other end of each link
	tier   int    // 0 for the hosts at the edge, 1 for their switches, and so on up

	point                 // its centre
	width, height float64 // of its outline
	headroom      float64 // up to the next row
	stack         []*box  // the hosts that are listed under it
	stacked       bool
}

type link struct {
	from, to *box
	port     *topology.Port // of from
}

type graph struct {
	boxes []*box
	links []link
}

// White text has a contrast of 4.5 or more on each, and each stands out from a white and a black page.
var switchColours = []string{"#2563eb", "#0f766e", "#7c3aed", "#b45309", "#be185d", "#4d7c0f"}

const (
	hostColour   = "#e8edf3"
	hostInk      = "#1f2937"
	cableColour  = "#8792a2"
	tunnelColour = "#e8730c"
)

func newGraph(t *topology.Topology) *graph {
	g, boxes, colours := &graph{}, map[*topology.Node]*box{}, map[string]string{}
	for _, n := range t.Nodes {
		b := &box{Node: n, lines: label(n), colour: hostColour}
		if kind := n.Decl.Role.Name; n.Decl.Switch {
			if colours[kind] == "" {
				colours[kind] = switchColours[len(colours)%len(switchColours)]
			}
			b.colour = colours[kind]
		}
		boxes[n], g.boxes = b, append(g.boxes, b)
		for _, p := range n.Ports {
			if p.Peer == nil {
				continue
			}
			// A link is added at its later end.
			if other := boxes[p.Peer.Node]; other != nil && (other != b || p.Peer.Number < p.Number) {
				g.links = append(g.links, link{other, b, p.Peer})
				b.near, other.near = append(b.near, other), append(other.near, b)
			}
		}
	}
	g.assignTiers()
	return g
}

// label is a pinned name, or else the kind of node and its keys as the design would write them.
func label(n *topology.Node) []string {
	if n.Renamed() {
		return []string{n.Name}
	}
	kind, keys, _ := strings.Cut(strings.TrimSuffix(notation.Instance(n.Instance), "]"), "[")
	if keys == "" {
		return []string{kind}
	}
	return append(wrap(kind), keys)
}

// wrap breaks a long name before the word that starts nearest to its middle.
func wrap(name string) []string {
	const longest = 10
	at, last := 0, ' '
	for i, r := range name {
		if unicode.IsUpper(r) && unicode.IsLower(last) && max(i, len(name)-i) < max(at, len(name)-at) {
			at = i
		}
		last = r
	}
	if at == 0 || len(name) <= longest {
		return []string{name}
	}
	return []string{name[:at], name[at:]}
}

func (l link) String() string {
	return l.port.Endpoint().String() + " - " + l.port.Peer.Endpoint().String()
}
