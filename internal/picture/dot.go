package picture

import (
	"bytes"
	"fmt"
	"strings"

	"coconet/internal/topology"
)

// DOT describes t to Graphviz, with the tiers and colours of SVG and a port number at each end of a link.
func DOT(t *topology.Topology) []byte {
	g := newGraph(t)
	var w bytes.Buffer
	fmt.Fprintf(&w, `graph network {
  graph [bgcolor=transparent, ranksep=0.9];
  node [shape=box, style="rounded,filled", fontname=Helvetica, fontsize=12, color=%q];
  edge [fontname=Helvetica, fontsize=9, color=%[1]q, fontcolor=%[1]q];
`, cableColour)
	for _, row := range g.rows() {
		w.WriteString("  {\n    rank=same;\n")
		for _, b := range row {
			ink := hostInk
			if b.Decl.Switch {
				ink = "white"
			}
			fmt.Fprintf(&w, "    %q [label=%q, fillcolor=%q, fontcolor=%q];\n", b.Name, strings.Join(b.lines, "\n"), b.colour, ink)
		}
		w.WriteString("  }\n")
	}
	for _, l := range g.links {
		tail, head, style := l.port, l.port.Peer, ""
		if l.from.tier < l.to.tier {
			tail, head = head, tail
		}
		if tail.Tunnel {
			style = fmt.Sprintf(", style=dashed, color=%q", tunnelColour)
		}
		fmt.Fprintf(&w, "  %q -- %q [taillabel=%d, headlabel=%d%s];\n", tail.Node.Name, head.Node.Name, tail.Number, head.Number, style)
	}
	w.WriteString("}\n")
	return w.Bytes()
}
