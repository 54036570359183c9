package flowgen

import (
	"errors"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/flow"
	"coconet/internal/pipeline"
	"coconet/internal/project"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// translator makes one switch's tables: one that sorts frames, and then one for each stage.
type translator struct {
	*pipeline.Pipeline
	*layout
	binding  *wire.Binding
	hardware project.Hardware
	standard bool // it uses no extension of Open vSwitch, but to drop fragments
	out      *flow.Switch
	mirrored map[int]bool // as in usage
	noted    bool         // an earlier table has put writes in the action set

	marks    bool
	reactive *Reactive
	directs  map[*pipeline.Direct]int // the table of each
}

func translate(p *pipeline.Pipeline, binding *wire.Binding, hardware project.Hardware, standard bool, recent *flow.Recent) (*flow.Switch, error) {
	t := &translator{Pipeline: p, binding: binding, hardware: hardware, standard: standard, out: &flow.Switch{Recent: recent}}
	err := t.explain(t.run())
	return t.out, err
}

func (t *translator) explain(err error) error {
	if d, ok := errors.AsType[*diag.Diagnostic](err); ok {
		d.Notef("switch", "%s", t.Node.Name)
	}
	return err
}

func (t *translator) run() error {
	u, err := t.usage()
	if err != nil {
		return err
	}
	t.mirrored = u.mirrored
	if t.layout, err = t.arrange(u); err != nil {
		return err
	}
	if t.marks {
		t.addGate()
	}
	if err := t.out.AddTable("frames that Packet covers", t.Node.Decl.Span, t.frameRules(u, t.Node.Decl.Span)); err != nil {
		return err
	}
	for _, stage := range t.Stages {
		if err := t.addStage(stage); err != nil {
			return err
		}
	}
	return t.fit()
}

// always reports whether every covered frame has a header.
func (t *translator) always(h wire.Header) bool {
	return h == wire.Ethernet || h == wire.VXLAN || slices.Equal(t.binding.Only, []wire.Header{h})
}

// frameRules drop the frames that Packet does not cover, and take note of the others' headers.
func (t *translator) frameRules(u *usage, at diag.Span) (rules []flow.Rule) {
	add := func(matches []flow.Match, in *flow.Instructions) {
		for _, m := range matches {
			rules = append(rules, flow.Rule{Match: m, Instructions: in, At: at})
		}
	}
	all, drop := flow.Match{}, &flow.Instructions{}
	// Open vSwitch reads one tag, and takes a second for the EtherType.
	add(all.Is(flow.Field(wire.EthType), wire.TypeTag), drop)
	add(all.Is(flow.Field(wire.EthType), wire.TypeServiceTag), drop)
	if t.binding.Tagging == wire.TagByID {
		add(all.Is(flow.Field(wire.VLANID), 0), drop)
	}
	if t.out.DropsFragments = t.binding.NoFragments && t.hardware.Profile != project.OpenVSwitch; t.binding.NoFragments && !t.out.DropsFragments {
		add(all.Fragments(), drop)
	}
	if t.binding.Labels() {
		add(all.Is(flow.Field(wire.MPLSBottom), 0), drop)
	}
	if t.binding.Has(wire.ARPOp) {
		add(all.Is(flow.Field(wire.ARPOp), 0), drop)
	}
	// Open vSwitch ignores writes to an IP header with protocol 0, and would send it on unchanged.
	for _, f := range []wire.Field{wire.IPv4Proto, wire.IPv6Proto} {
		if u.written[f.Header()] {
			add(all.Is(flow.Field(f), 0), drop)
		}
	}
	// Inner headers come first, and Ethernet, which every frame has, last.
	for i := range wire.NumHeaders {
		h := wire.NumHeaders - 1 - i
		for _, m := range all.Having(h) {
			if h != wire.VLAN && h != wire.VXLAN && (t.binding.Only == nil || slices.ContainsFunc(t.binding.Only, m.Demands)) {
				add([]flow.Match{m}, t.takeNote(m))
			}
		}
	}
	return rules
}

func (t *translator) takeNote(m flow.Match) *flow.Instructions {
	in := &flow.Instructions{Goto: len(t.out.Tables) + 1}
	for h := range wire.NumHeaders {
		if bit, noted := t.present[h]; noted && m.Demands(h) {
			store(in, bit, word.Of(1))
		}
	}
	for i, leaf := range t.binding.Leaves {
		for _, f := range leaf.Fields {
			if to, saved := t.saved[i]; saved && (f.Header() == wire.VLAN || m.Demands(f.Header())) {
				in.Apply = append(in.Apply, flow.Move{From: flow.Bits{Field: flow.Field(f), Lo: leaf.Shift, Width: leaf.Width}, To: to})
			}
		}
	}
	return in
}

func (t *translator) addStage(stage *pipeline.Stage) error {
	if stage.Direct != nil {
		return t.addDirect(stage.Direct)
	}
	if stage == t.Counting {
		t.reactive.Counted = len(t.out.Tables)
	}
	type use struct {
		*pipeline.Effect
		circumstances
	}
	made := map[use]*flow.Instructions{}
	rules := make([]flow.Rule, 0, len(stage.Rules)+1)
	notes := false
	for _, r := range stage.Rules {
		at := stage.Source(r.Leaf)
		for _, m := range t.matches(r.Cube) {
			for _, v := range t.variants(m, r.Leaf) {
				key := use{r.Leaf, v.circumstances}
				if made[key] == nil {
					var err error
					if made[key], err = t.instructions(r.Leaf, v.circumstances); err != nil {
						return diag.Errorf(at, "unsupported-write", "%v", err)
					}
				}
				rules = append(rules, flow.Rule{Match: v.match, Instructions: made[key], At: at, Row: r.Row})
			}
		}
		notes = notes || r.Leaf.Writes != nil
	}
	t.noted = t.noted || notes
	return t.out.AddTable(stage.Title, stage.At, rules)
}
