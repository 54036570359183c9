package flowgen

import (
	"fmt"
	"slices"

	"coconet/internal/flow"
	"coconet/internal/pipeline"
	"coconet/internal/project"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// circumstances are what the actions for an effect depend on.
type circumstances struct {
	arrival int // the arrival port, if the effect sends to it
	has     [wire.NumHeaders]bool
}

type variant struct {
	match flow.Match
	circumstances
}

// variants splits m into a first-match list whose entries each settle the circumstances.
func (t *translator) variants(m flow.Match, e *pipeline.Effect) (variants []variant) {
	var back []int
	for _, c := range copiesOf(e) {
		if c.Back && !slices.Contains(back, c.Port) {
			back = append(back, c.Port)
			for _, m := range m.Is(flow.InPort, uint64(c.Port)) {
				variants = append(variants, variant{m, circumstances{arrival: c.Port}})
			}
		}
	}
	variants = append(variants, variant{match: m})

	var written [wire.NumHeaders]bool
	for _, w := range writesOf(e) {
		for _, h := range headersOf(t.binding.Leaves[w.Leaf]) {
			written[h] = true
		}
	}
	for h := range wire.NumHeaders {
		if !written[h] {
			continue
		}
		var split []variant
		for _, v := range variants {
			with := v.circumstances
			with.has[h] = true
			for _, m := range v.match.Having(h) {
				split = append(split, variant{m, with})
			}
			if !t.always(h) && !v.match.Demands(h) {
				split = append(split, v)
			}
		}
		variants = split
	}
	return variants
}

func (t *translator) instructions(e *pipeline.Effect, c circumstances) (*flow.Instructions, error) {
	in := &flow.Instructions{}
	for _, set := range e.Sets {
		if to, tested := t.slots[set.Var]; tested {
			store(in, to, t.stored(set.Var, set.Value))
		}
	}
	// A bucket has a packet of its own, so no copy carries another's writes.
	var buckets [][]flow.Action
	for _, one := range e.Copies {
		actions, err := t.send(one, c)
		if err != nil {
			return nil, err
		}
		if len(actions) == 1 {
			in.Apply = append(in.Apply, actions...)
		} else {
			buckets = append(buckets, actions)
		}
	}
	if buckets != nil {
		in.Apply = append(in.Apply, t.out.AddGroup(buckets))
	}
	// Writes wait in the action set, so later tables see the packet as it arrived.
	var err error
	if in.Write, err = t.writes(e.Writes, c); err != nil || e.Drop {
		return in, err
	}
	if e.Output == nil {
		in.Goto = len(t.out.Tables) + 1
		return in, nil
	}
	if e.Output.Port == pipeline.Controller && t.hardware.Profile != project.SingleTable {
		in.Goto = t.reactive.Decided
		return in, nil
	}
	actions, err := t.send(*e.Output, c)
	if t.noted {
		in.Write = append(in.Write, actions...)
	} else {
		in.Apply = append(in.Apply, actions...)
	}
	return in, err
}

func (t *translator) send(one pipeline.Copy, c circumstances) ([]flow.Action, error) {
	if one.Port == pipeline.Controller {
		return []flow.Action{flow.ToController{}}, nil
	}
	actions, err := t.writes(one.Writes, c)
	if t.marks && t.leavesNetwork(one.Port) {
		actions = append(actions, flow.Set{To: flow.Mark})
	}
	if one.Port == c.arrival {
		return append(actions, flow.OutputBack{}), err
	}
	return append(actions, flow.Output{Port: one.Port}), err
}

// writes skips the fields of absent headers: the pipeline writes only zeros to those.
func (t *translator) writes(writes []pipeline.Write, c circumstances) (actions []flow.Action, err error) {
	tagged, err := t.leavesTagged(writes, c.has[wire.VLAN])
	switch {
	case tagged && !c.has[wire.VLAN]:
		actions = append(actions, flow.PushTag{})
	case !tagged && c.has[wire.VLAN]:
		actions = append(actions, flow.PopTag{})
	}
	c.has[wire.VLAN] = tagged

	var bits, masks [wire.NumFields]word.Word
	if at := slices.IndexFunc(writes, func(w pipeline.Write) bool { return w.Leaf == t.binding.ValidLeaf(wire.MPLS) }); at >= 0 && t.binding.Labels() {
		labelled := !writes[at].Bits.IsZero()
		if labelled && !c.has[wire.MPLS] {
			// A switch fills a new label from the IP header, and what the design leaves alone must be zero.
			actions = append(actions, flow.PushLabel{})
			masks[wire.MPLSLabel], masks[wire.MPLSClass] = word.Ones(wire.MPLSLabel.Width()), word.Ones(wire.MPLSClass.Width())
		} else if !labelled && c.has[wire.MPLS] {
			actions = append(actions, flow.PopLabel{EtherType: t.binding.CarriedType()})
		}
		c.has[wire.MPLS] = labelled
	}
	for _, w := range writes {
		leaf := t.binding.Leaves[w.Leaf]
		for _, f := range leaf.Fields {
			if !c.has[f.Header()] || !f.Writable() {
				continue
			}
			fixed := word.Ones(leaf.Width)
			for _, m := range w.Moves {
				if fixed = fixed.AndNot(word.Ones(m.Width).Shl(m.To)); !stays(w, m) {
					from := t.saved[m.Leaf]
					from.Lo, from.Width = from.Lo+m.From, m.Width
					actions = append(actions, flow.Move{From: from, To: flow.Bits{Field: flow.Field(f), Lo: leaf.Shift + m.To, Width: m.Width}})
				}
			}
			bits[f], masks[f] = bits[f].Or(w.Bits.Shl(leaf.Shift)), masks[f].Or(fixed.Shl(leaf.Shift))
		}
	}
	if op := bits[wire.ARPOp]; op.Lo > flow.MaxARPOp {
		return nil, fmt.Errorf("a switch cannot write the ARP operation %s: the highest is %d", op, flow.MaxARPOp)
	}
	for f := range wire.NumFields {
		for lo, width := 0, 0; !masks[f].Shr(lo).IsZero(); lo += width + 1 {
			for width = 0; masks[f].Bit(lo + width); {
				width++
			}
			if width > 0 {
				actions = append(actions, flow.Set{To: flow.Bits{Field: flow.Field(f), Lo: lo, Width: width}, Value: bits[f].Shr(lo).Trunc(width)})
			}
		}
	}
	return actions, err
}

// leavesTagged reports whether a frame has a tag once the writes are made.
func (t *translator) leavesTagged(writes []pipeline.Write, arrivedTagged bool) (bool, error) {
	var cleared, kept *wire.Leaf
	for i, leaf := range t.binding.Leaves {
		if !t.binding.DecidesTag(leaf) {
			continue
		}
		switch at := slices.IndexFunc(writes, func(w pipeline.Write) bool { return w.Leaf == i }); {
		case at < 0:
			kept = &leaf
		case !writes[at].Bits.IsZero():
			return true, nil
		default:
			cleared = &leaf
		}
	}
	if cleared != nil && kept != nil {
		return false, fmt.Errorf("clearing %s but not %s may or may not remove the tag: write both", cleared.Path, kept.Path)
	}
	return arrivedTagged && cleared == nil, nil
}
