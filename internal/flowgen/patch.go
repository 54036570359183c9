package flowgen

import (
	"context"
	"maps"
	"slices"

	"coconet/internal/diagram"
	"coconet/internal/flow"
	"coconet/internal/pipeline"
	"coconet/internal/project"
	"coconet/internal/table"
	"coconet/internal/topology"
	"coconet/internal/tree"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// Patchable is a switch compiled for a controller: most of its lookups have a
// rule for each row, so that a changed row needs no compiling. It is immutable.
type Patchable struct {
	DropsFragments bool
	Reactive       *Reactive // nil if its tables do all

	t      *translator // nil if it can only be compiled afresh
	counts []map[word.Word]int
	rules  int
}

// CompilePatchable falls back on the usual tables where a table for each call is beyond the
// switch, and then on a Reactive. With marks, its first table is a gate, and a packet loses flow.Mark as it leaves the network.
func CompilePatchable(ctx context.Context, c *pipeline.Compiler, node *topology.Node, hardware project.Hardware, marks bool) (_ *Patchable, _ flow.Contents, err error) {
	standard := hardware.Profile != project.OpenVSwitch
	for _, patches := range []bool{hardware.Profile != project.SingleTable, false} {
		t := &translator{binding: c.Binding, hardware: hardware, standard: standard, marks: marks, out: &flow.Switch{}, directs: map[*pipeline.Direct]int{}}
		if t.Pipeline, err = c.Build(ctx, node, pipeline.Abilities{Moves: !standard, Patches: patches}); err == nil {
			err = t.explain(t.run())
		}
		if err != nil {
			continue
		}
		p, contents := &Patchable{DropsFragments: t.out.DropsFragments, rules: t.out.Len()}, t.out.Contents()
		// Two rows that made one rule could not be removed one at a time.
		if patches && len(contents.Entries) == p.rules {
			for _, d := range t.Directs {
				p.counts, d.Stage.Rules, d.Ranks = append(p.counts, d.Counts), nil, nil
			}
			p.t, t.Stages, t.out = t, nil, nil
		}
		return p, contents, nil
	}
	if _, can := needsController(err); can {
		return CompileReactive(ctx, c, node, hardware, marks, &pipeline.Asking{})
	}
	return nil, flow.Contents{}, err
}

// Gate is the last rule of a gate, which lets in what comes from outside the network, with or without the mark.
func Gate(marking bool) flow.Entry {
	in := &flow.Instructions{Goto: 1}
	if marking {
		in.Apply = []flow.Action{flow.Set{To: flow.Mark, Value: word.Of(1)}}
	}
	return flow.NewEntry(0, 0, flow.Match{}, in)
}

// addGate keeps a host from marking its own packets.
func (t *translator) addGate() {
	at, onward := t.Node.Decl.Span, Gate(false).Instructions
	var rules []flow.Rule
	for _, p := range t.Node.Ports {
		if !isEdge(p) {
			rules = append(rules, flow.Rule{Priority: 2, Match: flow.Match{}.Is(flow.InPort, uint64(p.Number))[0], Instructions: onward, At: at})
		}
	}
	rules = append(rules, flow.Rule{Priority: 1, Match: flow.Match{}.Marked(true), Instructions: &flow.Instructions{}, At: at}, flow.Rule{Instructions: onward, At: at})
	t.out.Tables = append(t.out.Tables, flow.Table{Title: "gate", At: at, Rules: rules})
}

func isEdge(p *topology.Port) bool { return p.Peer == nil || !p.Peer.Node.Decl.Switch }

func (t *translator) leavesNetwork(port int) bool {
	i, _ := slices.BinarySearchFunc(t.Node.Ports, port, func(p *topology.Port, n int) int { return p.Number - n })
	return isEdge(t.Node.Ports[i])
}

// rulesFor is the rules of a direct stage, in a table, for one row.
func (t *translator) rulesFor(table int, r diagram.Rule[*pipeline.Effect], rank int) (rules []flow.Rule) {
	in := &flow.Instructions{Goto: table + 1}
	set := r.Leaf.Sets[0]
	store(in, t.slots[set.Var], t.stored(set.Var, set.Value))
	for _, m := range t.matches(r.Cube) {
		rules = append(rules, flow.Rule{Priority: rank, Match: m, Instructions: in, Row: r.Row})
	}
	return rules
}

// addDirect leaves out the optimiser, under which a rule depends on its neighbours.
func (t *translator) addDirect(d *pipeline.Direct) error {
	number, out := len(t.out.Tables), flow.Table{Title: d.Stage.Title, At: d.Stage.At}
	if err := t.out.AddTable(out.Title, out.At, nil); err != nil {
		return err
	}
	for i, r := range d.Stage.Rules {
		out.Rules = append(out.Rules, t.rulesFor(number, r, d.Ranks[i])...)
	}
	t.out.Tables[number], t.directs[d] = out, number
	return nil
}

// Edit is the change to one function's rows. Rows is nil if they cannot describe it.
type Edit struct {
	Func *tree.Func
	Rows *table.Difference
}

// Patch is a change that needed no compiling.
type Patch struct {
	flow.Delta
	Next *Patchable
	// If the switch's new rules only add or take away filters, these match the packets that
	// may now pass, and those that may now be dropped. Otherwise Steers is set.
	Passes, Drops []flow.Match
	Steers        bool
}

// Patch gives the rules that CompilePatchable would for the edited configuration, if the switch's ports
// stay as they are. It reports false if it cannot tell. have is the contents now, and is only read.
func (p *Patchable) Patch(have flow.Contents, edits []Edit) (_ Patch, ok bool) {
	if p.t == nil {
		return Patch{}, false
	}
	x := &patcher{Patchable: p, have: have, changed: map[flow.Key]patched{}, counts: slices.Clone(p.counts), own: map[int]bool{}}
	for _, e := range edits {
		if x.reads(e) {
			return Patch{}, false
		}
		for i, d := range p.t.Directs {
			if d.Func == e.Func && (e.Rows == nil || !x.rows(i, e.Rows.Removed, -1) || !x.rows(i, e.Rows.Added, 1)) {
				return Patch{}, false
			}
		}
	}
	return x.result()
}

type patcher struct {
	*Patchable
	have    flow.Contents
	changed map[flow.Key]patched
	counts  []map[word.Word]int
	own     map[int]bool // those of counts that are copies
}

// patched is a place in a table, with the rule that it had and the one that it has. Either may be absent.
type patched struct {
	of          *pipeline.Direct
	was, is     flow.Entry
	wasOf, isOf word.Word
}

func (x *patcher) reads(e Edit) bool {
	return slices.ContainsFunc(x.t.Reads[e.Func], func(known diagram.Cube) bool {
		fits := func(r *table.Row) bool {
			return !slices.ContainsFunc(known, func(t diagram.Test) bool { return !r.Keys[t.Var].Matches(t.Bits) })
		}
		return e.Rows == nil || slices.ContainsFunc(e.Rows.Removed, fits) || slices.ContainsFunc(e.Rows.Added, fits)
	})
}

// rows adds (1) or removes (-1) the rules of some rows.
func (x *patcher) rows(direct int, rows []*table.Row, step int) bool {
	d := x.t.Directs[direct]
	for _, row := range rows {
		r, rank, fit := d.Rule(row)
		if fit != pipeline.OneRule {
			if fit == pipeline.Misfit {
				return false
			}
			continue
		}
		value := r.Leaf.Sets[0].Value
		if x.counts[direct] != nil {
			if x.counts[direct][value] == 0 && x.Patchable.counts[direct][value] == 0 {
				return false
			}
			if !x.own[direct] {
				x.counts[direct], x.own[direct] = maps.Clone(x.counts[direct]), true
			}
			x.counts[direct][value] += step
		}
		number, placed := x.t.directs[d]
		if !placed {
			continue
		}
		if !x.t.needsNoLayout(r.Cube) {
			return false
		}
		for _, rule := range x.t.rulesFor(number, r, rank) {
			e := flow.NewEntry(number, rank, rule.Match, rule.Instructions)
			place, seen := x.changed[e.Key]
			if !seen {
				place = patched{d, x.have.Entries[e.Key], x.have.Entries[e.Key], value, value}
			}
			if (place.is.Instructions == nil) != (step > 0) {
				return false
			}
			if place.is, place.isOf = e, value; step < 0 {
				place.is = flow.Entry{}
			}
			x.changed[e.Key] = place
		}
	}
	return true
}

// needsNoLayout reports whether a rule's tests ask for no more than the layout has set aside for a direct stage.
func (t *translator) needsNoLayout(cube diagram.Cube) bool {
	return !slices.ContainsFunc(cube, func(test diagram.Test) bool {
		i, isLeaf := t.Leaf(test.Var)
		if !isLeaf {
			return false
		}
		leaf := t.binding.Leaves[i]
		return leaf.Kind == wire.Unbound || leaf.Kind == wire.Bits && flow.Field(leaf.Fields[0]).Listed(test.Mask, t.standard) > 1
	})
}

func (x *patcher) result() (p Patch, ok bool) {
	for direct := range x.own {
		for _, count := range x.counts[direct] {
			if count == 0 {
				return p, false
			}
		}
	}
	for _, place := range x.changed {
		if place.was.Cookie == place.is.Cookie {
			continue
		}
		// A new rule pulls the result towards its value, and the loss of one lets it fall away.
		note := func(e flow.Entry, rises bool) {
			switch sign := place.of.Sign; {
			case sign == pipeline.Steers:
				p.Steers = true
			case rises == (sign == pipeline.Permits):
				p.Passes = append(p.Passes, e.Match)
			default:
				p.Drops = append(p.Drops, e.Match)
			}
		}
		if place.was.Instructions != nil {
			p.Remove = append(p.Remove, place.was)
			note(place.was, place.wasOf.IsZero())
		}
		if place.is.Instructions != nil {
			p.Add = append(p.Add, place.is)
			note(place.is, !place.isOf.IsZero())
		}
	}
	p.Sort()
	p.Next = &Patchable{x.DropsFragments, nil, x.t, x.counts, x.rules + len(p.Add) - len(p.Remove)}
	return p, x.t.hardware.MaxRules == 0 || p.Next.rules <= x.t.hardware.MaxRules
}
