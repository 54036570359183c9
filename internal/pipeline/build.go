package pipeline

import (
	"context"
	"slices"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/diagram"
	"coconet/internal/netkat"
	"coconet/internal/project"
	"coconet/internal/symbolic"
	"coconet/internal/term"
	"coconet/internal/topology"
	"coconet/internal/tree"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// Compiler builds the pipelines of one configured design. Switches share only
// its indexes of rows, which make it unsafe for concurrent use.
type Compiler struct {
	Program  *netkat.Program
	Topology *topology.Topology
	Binding  *wire.Binding

	snapshot *config.Snapshot
	defs     tree.Definitions
	lookups  map[symbolic.Origin]*lookup
}

// NewCompiler lowers the design of a snapshot, and finds its topology.
func NewCompiler(ctx context.Context, s *config.Snapshot, settings project.Settings) (*Compiler, error) {
	program, err := netkat.Lower(s.Design())
	if err != nil {
		return nil, err
	}
	return CompilerOf(ctx, program, s, settings)
}

// CompilerOf is NewCompiler for a design that is lowered already.
func CompilerOf(ctx context.Context, program *netkat.Program, s *config.Snapshot, settings project.Settings) (*Compiler, error) {
	network, binding, err := settings.Network(ctx, s)
	if err != nil {
		return nil, err
	}
	return CompilerOn(program, s, network, binding), nil
}

// CompilerOn is CompilerOf for a topology that is known already.
func CompilerOn(program *netkat.Program, s *config.Snapshot, network *topology.Topology, binding *wire.Binding) *Compiler {
	return &Compiler{program, network, binding, s, s.InForce(), map[symbolic.Origin]*lookup{}}
}

// Clone is a Compiler for another goroutine.
func (c *Compiler) Clone() *Compiler {
	own := *c
	own.lookups = map[symbolic.Origin]*lookup{}
	return &own
}

// Entry is the policy for what arrives at a switch's port, and nil if all of it is dropped.
func (c *Compiler) Entry(p *topology.Port) *netkat.Entry {
	s := c.Program.Switch(p.Node.Decl)
	switch {
	case p.Peer == nil:
		return s.Entry(p.Pair, netkat.FromOutside, nil)
	case p.Peer.Node.Decl.Switch:
		return s.Entry(p.Pair, netkat.FromSwitch, nil)
	}
	return s.Entry(p.Pair, netkat.FromHost, p.Peer.Out.Role)
}

// Build makes the pipeline of one switch.
func (c *Compiler) Build(ctx context.Context, node *topology.Node, abilities Abilities) (*Pipeline, error) {
	b := newBuilder(ctx, c, node)
	b.abilities = abilities
	var copies, tallies []*sending
	for _, step := range []func(){
		func() { copies = b.runEntries() },
		func() {
			all := b.expandForks(copies)
			tallies = slices.DeleteFunc(slices.Clone(all), func(c *sending) bool { return c.query == nil })
			copies = slices.DeleteFunc(all, func(c *sending) bool { return c.query != nil })
		},
		func() { b.checkFrames(copies) },
		func() { b.checkLabels(copies) },
		func() { b.suppressRepeats(copies) },
		func() {
			if abilities.Asks != nil {
				copies = b.split(copies, tallies)
			}
		},
		func() {
			if abilities.Patches {
				b.direct(copies)
			} else {
				b.narrow(copies)
			}
		},
		func() { b.send(copies) },
		b.finish,
	} {
		if step(); b.stopped() {
			return nil, b.err
		}
	}
	return b.out, nil
}

// builder holds the work on one switch. Its terms are over the arrival port,
// the packet as it arrived, and slots, and it is dropped with all of them.
type builder struct {
	*Compiler
	ctx context.Context
	err error // the first; later results mean nothing
	out *Pipeline

	abilities Abilities
	tracing   bool // each sending keeps its trail

	m        *term.Manager
	unfolder *symbolic.Translator
	at       diag.Span                // of the statement in hand
	origins  map[*term.Term]diag.Span // where each term was first needed

	vars     []*term.Term // beside out.Vars
	numbers  map[*term.Term]int
	fields   []field      // beside out.Vars
	packet   []*term.Term // each leaf as it arrived, at the width of its type
	admitted []*topology.Port

	tables    map[*term.Symbol]*lookup
	opaques   map[*term.Symbol]symbolic.Origin
	externals map[*term.Symbol]symbolic.Origin
	perPort   map[*term.Term]*portValues
	byPorts   map[string]*term.Term
	outputs   map[*netkat.Output]*lookup
	facts     map[*term.Term]*facts

	shared    map[*term.Term]bool
	cuts      map[*term.Term]*term.Term
	slots     map[*term.Term]*term.Term
	portSlots []portSlot
	slotCount int
}

func newBuilder(ctx context.Context, c *Compiler, node *topology.Node) *builder {
	m := term.NewManager()
	b := &builder{
		Compiler: c, ctx: ctx, m: m, at: node.Decl.Span,
		out:       &Pipeline{Node: node, Leaves: len(c.Binding.Leaves), binding: c.Binding, Reads: map[*tree.Func][]diagram.Cube{}},
		opaques:   map[*term.Symbol]symbolic.Origin{},
		externals: map[*term.Symbol]symbolic.Origin{},
		unfolder:  symbolic.New(m, c.defs),
		origins:   map[*term.Term]diag.Span{}, numbers: map[*term.Term]int{},
		tables: map[*term.Symbol]*lookup{}, perPort: map[*term.Term]*portValues{}, byPorts: map[string]*term.Term{},
		outputs: map[*netkat.Output]*lookup{}, facts: map[*term.Term]*facts{},
		shared: map[*term.Term]bool{}, cuts: map[*term.Term]*term.Term{}, slots: map[*term.Term]*term.Term{},
	}
	b.unfolder.Keep = func(*tree.Func) bool { return true }
	b.newVar("in_port", portWidth, nil)
	for i, leaf := range c.Binding.Leaves {
		typed := c.Program.Packet[i].Width
		if leaf.Kind != wire.Bits || typed == term.Bool {
			b.packet = append(b.packet, b.newVar(leaf.Path, typed, nil))
		} else {
			b.packet = append(b.packet, m.Resize(b.newVar(leaf.Path, leaf.Width, nil), typed))
		}
		b.fields[LeafVar(i)] = field(LeafVar(slices.IndexFunc(c.Binding.Leaves, func(l wire.Leaf) bool { return together(c.Binding, l, leaf) })))
		if s := c.Binding.ShimOf(i); s != nil && s.Valid >= 0 {
			b.fields[LeafVar(i)] = field(LeafVar(slices.Min(append(slices.Clip(s.Leaves), s.Valid))))
		}
	}
	return b
}

const portWidth = 16

// together reports whether two leaves are parts of one header field, or of one header that can come and go.
func together(binding *wire.Binding, a, b wire.Leaf) bool {
	return a.Path == b.Path || binding.Removable(a) && binding.Removable(b) && a.In(wire.VLAN) == b.In(wire.VLAN) ||
		a.Kind == wire.Bits && slices.Equal(a.Fields, b.Fields)
}

func (b *builder) newVar(name string, width int, values []word.Word) *term.Term {
	v := b.m.NewVar(name, width)
	b.numbers[v] = len(b.vars)
	b.vars, b.fields = append(b.vars, v), append(b.fields, field(len(b.vars)))
	b.out.Vars = append(b.out.Vars, Var{Name: name, Width: bitsOf(v), Range: values})
	return v
}

func bitsOf(t *term.Term) int { return max(t.Width, 1) }

func (b *builder) fail(d *diag.Diagnostic) {
	if b.err == nil {
		b.err = d.Notef("switch", "%s", b.out.Node.Name)
	}
}

func (b *builder) stopped() bool {
	if b.err == nil {
		b.err = b.ctx.Err()
	}
	return b.err != nil
}

// origin is the statement that t comes from, or else that of its first part that has one.
func (b *builder) origin(t *term.Term) diag.Span {
	for t != nil {
		if at, known := b.origins[t]; known {
			return at
		}
		parts := t.Args
		t = nil
		if i := slices.IndexFunc(parts, func(a *term.Term) bool { return len(a.Args) > 0 }); i >= 0 {
			t = parts[i]
		}
	}
	return b.at
}

// note records where t comes from, unless that is known, and returns t.
func (b *builder) note(t *term.Term, at diag.Span) *term.Term {
	if _, known := b.origins[t]; !known && len(t.Args) > 0 {
		b.origins[t] = at
	}
	return t
}

// finish puts the stage for ports first, and leaves out the slots that nothing tests.
func (b *builder) finish() {
	tested := make([]bool, len(b.vars))
	var kept []*Stage
	for _, stage := range slices.Backward(b.out.Stages) {
		if !slices.ContainsFunc(stage.Rules, func(r rule) bool { return r.Leaf.matters(tested) }) {
			continue
		}
		if kept = append(kept, stage); stage.Direct != nil {
			for _, v := range stage.Direct.Tests {
				tested[v] = true
			}
		}
		for _, r := range stage.Rules {
			for _, test := range r.Cube {
				tested[test.Var] = true
			}
		}
	}
	kept = append(kept, b.portStage(tested))
	slices.Reverse(kept)
	b.out.Stages = kept
}

func (e *Effect) matters(tested []bool) bool {
	return e.Drop || e.Output != nil || len(e.Copies) > 0 || len(e.Writes) > 0 ||
		slices.ContainsFunc(e.Sets, func(s Set) bool { return tested[s.Var] })
}
