package topology

import (
	"context"
	"slices"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/notation"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// Extract finds the network of a snapshot's level. What is wrong with the
// network comes back as a diag.List.
func Extract(ctx context.Context, s *config.Snapshot, pins ...Pin) (*Topology, error) {
	x := &extractor{
		Topology: &Topology{pairs: map[*tree.Role]pair{}, ports: map[instanceID]*Port{}},
		snapshot: s,
		pins:     pins,
		pinned:   map[*Node]Pin{},
		repeats:  map[problemID]int{},
	}
	// A step runs only if all before it went well, so that no error follows from another.
	for _, step := range []func(context.Context) error{x.findPairs, x.checkExternals, x.findNodes, x.applyPins, x.checkIdentities, x.findLinks} {
		if err := step(ctx); err != nil {
			return nil, err
		}
		if len(x.problems) > 0 {
			return nil, x.summary()
		}
	}
	return x.Topology, nil
}

type extractor struct {
	*Topology
	snapshot *config.Snapshot
	pins     []Pin
	pinned   map[*Node]Pin
	problems diag.List
	repeats  map[problemID]int
}

type problemID struct {
	at   diag.Span
	code string
}

// report keeps the first problem of a kind at each place: one slip can break 10,000 links.
func (x *extractor) report(d *diag.Diagnostic) {
	id := problemID{d.Span, d.Code}
	if x.repeats[id]++; x.repeats[id] == 1 {
		x.problems = append(x.problems, d)
	}
}

func (x *extractor) summary() diag.List {
	for _, d := range x.problems {
		if more := x.repeats[problemID{d.Span, d.Code}] - 1; more > 0 {
			d.Notef("also", "%d more like this", more)
		}
	}
	return x.problems
}

func (x *extractor) findPairs(context.Context) error {
	level := x.snapshot.Level()
	if len(level.Nodes) == 0 {
		x.report(diag.Errorf(level.Span, "no-nodes", "the design declares no host or switch, so it has no topology").
			Notef("help", "group its roles into ports, as in: switch Edge[uint<16> id]((EdgeIn, EdgeOut))"))
	}
	for _, decl := range level.Nodes {
		for i, port := range decl.Ports {
			p := pair{port, decl, i}
			x.pairs[port.In], x.pairs[port.Out] = p, p
		}
	}
	return nil
}

func (x *extractor) findNodes(ctx context.Context) error {
	decls := x.snapshot.Level().Nodes
	for _, decl := range decls {
		if err := x.addNodes(ctx, decl); err != nil {
			return err
		}
	}
	if len(x.Nodes) == 0 && len(x.problems) == 0 {
		x.report(diag.Errorf(decls[0].Span, "no-nodes", "no host or switch exists in this configuration"))
	}
	return nil
}

// addNodes adds the instances of one declaration, with their ports.
func (x *extractor) addNodes(ctx context.Context, decl *tree.Node) error {
	first := len(x.Nodes)
	nodes := map[instanceID]*Node{}
	add := func(i tree.Instance) *Node {
		n := &Node{Name: nodeName(i), Decl: decl, Instance: i}
		if decl.Switch {
			n.DPID = datapathID(n.Name)
		}
		nodes[identify(i)] = n
		x.Nodes = append(x.Nodes, n)
		return n
	}
	if !decl.Implicit {
		instances, err := x.snapshot.Instances(ctx, decl.Role)
		if err != nil {
			return err
		}
		for _, i := range instances {
			add(i)
		}
	}
	ownKeys := len(tree.LeavesOf(decl.Role.Keys))
	for _, port := range decl.Ports {
		p := x.pairs[port.In]
		instances, err := x.portInstances(ctx, p)
		if err != nil {
			return err
		}
		for _, in := range instances {
			owner := tree.Instance{Role: decl.Role, Keys: in.Keys[:ownKeys:ownKeys]}
			switch n := nodes[identify(owner)]; {
			case n != nil:
				x.addPort(n, p, in)
			case decl.Implicit:
				x.addPort(add(owner), p, in)
			default:
				x.report(diag.Errorf(p.Span, "port-without-node", "%s exists, but its node %s does not", notation.Instance(in), notation.Instance(owner)))
			}
		}
	}
	added := x.Nodes[first:]
	slices.SortFunc(added, func(a, b *Node) int { return compareKeys(a.Instance, b.Instance) })
	for _, n := range added {
		slices.SortFunc(n.Ports, compareNumbers)
	}
	return nil
}

func compareKeys(a, b tree.Instance) int { return slices.CompareFunc(a.Keys, b.Keys, word.Word.Cmp) }

// portInstances lists the instances of p's input role, and checks that its output role has the same.
func (x *extractor) portInstances(ctx context.Context, p pair) ([]tree.Instance, error) {
	ins, err := x.snapshot.Instances(ctx, p.In)
	if err != nil {
		return nil, err
	}
	outs, err := x.snapshot.Instances(ctx, p.Out)
	if err != nil {
		return nil, err
	}
	requireAll := func(these, among []tree.Instance, other *tree.Role) {
		for _, i := range these {
			if _, found := slices.BinarySearchFunc(among, i, compareKeys); !found {
				x.report(diag.Errorf(p.Span, "half-a-port", "%s exists, but %s does not",
					notation.Instance(i), notation.Instance(tree.Instance{Role: other, Keys: i.Keys})).
					Notef("help", "give %s and %s the same range", p.In.Name, p.Out.Name))
			}
		}
	}
	requireAll(ins, outs, p.Out)
	requireAll(outs, ins, p.In)
	return ins, nil
}

func (x *extractor) addPort(n *Node, p pair, in tree.Instance) {
	var logical word.Word
	if len(in.Keys) > len(n.Instance.Keys) {
		logical = in.Keys[len(in.Keys)-1]
	}
	number, fits := portNumber(logical, p)
	if !fits {
		x.report(diag.Errorf(p.Span, "port-number-too-large", "%s has the port number %s, and the most that fits is %d",
			notation.Instance(in), logical, maxLogical(p)).
			Notef("cause", "a node's ports are numbered from 1 to %d, and its pairs of roles share those numbers", MaxPort))
		return
	}
	port := &Port{Node: n, Number: number, Pair: p.index, In: in, Out: tree.Instance{Role: p.Out, Keys: in.Keys}}
	n.Ports = append(n.Ports, port)
	x.ports[identify(port.In)] = port
	x.ports[identify(port.Out)] = port
}
