package pipeline

import (
	"slices"

	"coconet/internal/diag"
	"coconet/internal/netkat"
	"coconet/internal/term"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// checkLabels refuses a switch that would have to reach under an MPLS label, where it can neither match nor write.
func (b *builder) checkLabels(sendings []*sending) {
	if !b.Binding.Labels() {
		return
	}
	valid := b.Binding.ValidLeaf(wire.MPLS)
	var hidden []int
	for i, leaf := range b.Binding.Leaves {
		if leaf.Kind != wire.Unbound && !leaf.In(wire.Ethernet) && !leaf.In(wire.VLAN) && !leaf.In(wire.MPLS) && !leaf.In(wire.VXLAN) {
			hidden = append(hidden, i)
		}
	}
	refuse := func(c *sending, problem string, leaf int, help string) {
		b.fail(diag.Errorf(c.at, "hidden-field", "a packet that is sent here "+problem, b.Binding.Leaves[leaf].Path).Notef("help", "%s", help))
	}
	labelled := b.substitute(map[*term.Term]*term.Term{b.vars[LeafVar(valid)]: b.m.Const(word.Of(1), b.vars[LeafVar(valid)].Width)})
	for _, c := range sendings {
		for _, i := range hidden {
			if b.possible(b.m.And(b.nonzero(c.packet[valid]), b.m.Not(b.m.Eq(c.packet[i], b.packet[i]))), c.leaves(b.m)) {
				refuse(c, "can have a label, and %s changed under it", i, "write the field in a switch that sends no label")
			}
		}
		one := *c
		if one.rewrite(labelled); !one.happens(b.m) || !b.possible(one.leaves(b.m)) {
			continue
		}
		if b.Binding.NoFragments && c.from.entry.Source != netkat.FromSwitch {
			refuse(c, "can enter the network with %s set, and its label could hide a fragment", valid, "filter out labelled packets at the edge")
		}
		read := []*term.Term{one.cond, one.port}
		for i, value := range one.packet {
			if value != b.packet[i] && slices.Contains(hidden, i) {
				refuse(c, "can arrive with a label, which hides %s from writes", i, "remove the label one switch earlier")
			} else if value != b.packet[i] {
				read = append(read, value)
			}
		}
		term.Walk(func(t *term.Term) {
			if v, known := b.numbers[t]; known && slices.Contains(hidden, v-LeafVar(0)) {
				refuse(c, "can arrive with a label, which hides %s from tests", v-LeafVar(0), "decide by the label alone, or remove it one switch earlier")
			}
		}, read...)
	}
}
