package review

import (
	"context"
	"fmt"
	"html/template"
	"slices"

	"coconet/internal/flowgen"
	"coconet/internal/notation"
	"coconet/internal/p4gen"
	"coconet/internal/picture"
	"coconet/internal/topology"
	"coconet/internal/tree"
)

// mostDrawn is the most nodes whose labels can be read in one picture.
const mostDrawn = 160

// network is the topology, and the rules of each switch.
type network struct {
	Problem                string // why there is none
	Switches, Hosts, Links int
	Picture                template.HTML
	Grouped                bool // the picture has a box for each kind of node
	Kinds                  []*kind
	Nodes                  []node

	RulesProblem string // why they are not counted
	Rules        int
}

type kind struct {
	Name               string
	Switch             bool
	Count              int
	Least, Most, Rules int
}

// node is for the script, which shows a page of them at a time.
type node struct {
	Name     string `json:"name"`
	Instance string `json:"instance"`
	Switch   bool   `json:"switch"`
	Rules    *int   `json:"rules"`
	Ports    []port `json:"ports"`
}

type port struct {
	Number int    `json:"number"`
	Peer   string `json:"peer,omitempty"`
	At     int    `json:"at,omitempty"`
}

const unmetAssumptions = "The configuration is not shown to meet the assumptions."

func newNetwork(ctx context.Context, c *Configuration) *network {
	t, _, err := c.Settings.Network(ctx, c.Snapshot)
	if err != nil {
		return &network{Problem: err.Error()}
	} else if len(t.Nodes) == 0 {
		return &network{Problem: "There is no host and no switch."}
	}
	n := &network{Switches: len(t.Switches()), Hosts: len(t.Nodes) - len(t.Switches()), Grouped: len(t.Nodes) > mostDrawn, RulesProblem: unmetAssumptions}
	var rules map[string]int
	if c.Unmet == nil {
		n.RulesProblem = ""
		if rules, err = countRules(ctx, c); err != nil {
			n.RulesProblem = err.Error()
		}
	}
	kinds, ends := map[*tree.Node]int{}, 0
	for _, one := range t.Nodes {
		own, counted := rules[one.Name]
		if _, seen := kinds[one.Decl]; !seen {
			kinds[one.Decl], n.Kinds = len(n.Kinds), append(n.Kinds, &kind{Name: one.Decl.Role.Name, Switch: one.Decl.Switch, Least: own})
		}
		k := n.Kinds[kinds[one.Decl]]
		k.Count, k.Least, k.Most, k.Rules, n.Rules = k.Count+1, min(k.Least, own), max(k.Most, own), k.Rules+own, n.Rules+own
		row := node{Name: one.Name, Instance: notation.Instance(one.Instance), Switch: one.Decl.Switch, Ports: []port{}}
		if counted {
			row.Rules = &own
		}
		for _, p := range one.Ports {
			end := port{Number: p.Number}
			if p.Peer != nil {
				end.Peer, end.At, ends = p.Peer.Node.Name, p.Peer.Number, ends+1
			}
			row.Ports = append(row.Ports, end)
		}
		n.Nodes = append(n.Nodes, row)
	}
	if n.Links = ends / 2; n.Grouped {
		n.Picture = template.HTML(n.byKind(t, kinds).SVG())
	} else {
		n.Picture = template.HTML(picture.SVG(t))
	}
	return n
}

func (n *network) byKind(t *topology.Topology, kinds map[*tree.Node]int) picture.Diagram {
	d := picture.Diagram{Title: "The kinds of node", Plain: true}
	for _, k := range n.Kinds {
		shape := picture.Shape{Label: fmt.Sprint(k.Count, " × ", k.Name), Hint: "hosts", Class: "shape"}
		if k.Switch {
			shape.Hint, shape.Class = "switches", "shape new"
		}
		d.Shapes = append(d.Shapes, shape)
	}
	for _, one := range t.Nodes {
		for _, p := range one.Ports {
			if p.Peer == nil {
				continue
			}
			a, b := kinds[one.Decl], kinds[p.Peer.Node.Decl]
			if line := [2]int{min(a, b), max(a, b)}; !slices.Contains(d.Arrows, line) {
				d.Arrows = append(d.Arrows, line)
			}
		}
	}
	return d
}

// countRules compiles the switches, and gives their rules by name.
func countRules(ctx context.Context, c *Configuration) (map[string]int, error) {
	rules := map[string]int{}
	if c.P4 {
		compiled, err := p4gen.Compile(ctx, c.Snapshot, c.Settings, nil)
		if err != nil {
			return nil, err
		}
		for _, s := range compiled.Switches {
			rules[s.Node.Name] = len(s.Rows)
		}
		return rules, nil
	}
	compiled, err := flowgen.Compile(ctx, c.Snapshot, c.Settings, nil)
	if err != nil {
		return nil, err
	}
	for _, s := range compiled.Switches {
		rules[s.Node.Name] = s.Rules
	}
	return rules, nil
}
