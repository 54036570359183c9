package wan

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding/ianaindex"

	"coconet/internal/studies"
)

// ReadGraphML takes each node as a site, in the file's order, and each edge as a
// link that works both ways. Parallel edges are one link, and a self-loop is none.
func ReadGraphML(r io.Reader) (studies.Graph, error) {
	var file struct {
		XMLName xml.Name `xml:"graphml"`
		Graphs  []struct {
			Nodes []struct {
				ID     string     `xml:"id,attr"`
				Nested []struct{} `xml:"graph"`
			} `xml:"node"`
			Edges []struct {
				Source string `xml:"source,attr"`
				Target string `xml:"target,attr"`
			} `xml:"edge"`
			Hyperedges []struct{} `xml:"hyperedge"`
		} `xml:"graph"`
	}
	decoder := xml.NewDecoder(r)
	decoder.CharsetReader = func(name string, input io.Reader) (io.Reader, error) {
		encoding, _ := ianaindex.IANA.Encoding(name)
		if encoding == nil {
			return nil, errors.New("save the file as UTF-8")
		}
		return encoding.NewDecoder().Reader(input), nil
	}
	if err := decoder.Decode(&file); err == io.EOF {
		return nil, errors.New("not GraphML: there is no <graphml> element")
	} else if err != nil {
		return nil, fmt.Errorf("not GraphML: %w", err)
	}
	if len(file.Graphs) != 1 {
		return nil, fmt.Errorf("the file has %d graphs, and must have one", len(file.Graphs))
	}
	graph := file.Graphs[0]
	if len(graph.Nodes) == 0 {
		return nil, errors.New("the graph has no node")
	}
	if len(graph.Hyperedges) > 0 {
		return nil, errors.New("the graph has a hyperedge; a link joins just two sites")
	}
	position := map[string]int{}
	for i, node := range graph.Nodes {
		switch _, seen := position[node.ID]; {
		case node.ID == "":
			return nil, fmt.Errorf("node number %d has no id", i+1)
		case seen:
			return nil, fmt.Errorf("two nodes have the id %q", node.ID)
		case len(node.Nested) > 0:
			return nil, fmt.Errorf("the node %q holds a graph; flatten it", node.ID)
		}
		position[node.ID] = i
	}
	g := make(studies.Graph, len(graph.Nodes))
	for i, edge := range graph.Edges {
		for _, id := range []string{edge.Source, edge.Target} {
			if _, known := position[id]; !known {
				return nil, fmt.Errorf("edge number %d ends at %q, which is not a node", i+1, id)
			}
		}
		g.Join(position[edge.Source], position[edge.Target])
	}
	if site := stranded(g); site > 0 {
		return nil, fmt.Errorf("the graph is disconnected: no path joins %q and %q; add an edge, or remove one part", graph.Nodes[0].ID, graph.Nodes[site].ID)
	}
	return g, nil
}
