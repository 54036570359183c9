package conform

import (
	"slices"

	"coconet/internal/flow"
	"coconet/internal/topology"
	"coconet/internal/tree"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// stacks leaves out a label over random bytes where the design reads what is under a label.
func (g *generator) stacks() [][]wire.Header {
	return slices.DeleteFunc(wire.Stacks(), func(stack []wire.Header) bool {
		return g.oracle.Binding.Labels() && slices.Contains(stack, wire.MPLS)
	})
}

func (g *generator) label(frame []byte) ([]byte, bool) {
	b := g.oracle.Binding
	parts, err := wire.Parse(frame)
	if err != nil || !b.Labels() || !parts.Has[b.Carried] {
		return nil, false
	}
	return b.PushLabel(frame, parts), true
}

// frame reads as the packet, and is random in all else. It is nil if there is none.
func (g *generator) frame(packet tree.Value) []byte {
	b, stacks := g.oracle.Binding, g.stacks()
	for _, s := range g.Perm(len(stacks)) {
		parts := wire.Random(g.Rand, stacks[s]...)
		for i, leaf := range b.Leaves {
			for _, f := range leaf.Fields {
				if isLast(f, parts) || f == wire.MPLSBottom {
					setBits(parts, f, leaf, packet[i]) // Write changes no such field
				}
			}
		}
		if base, err := parts.Frame(); err == nil {
			if frame, err := b.Write(base, packet); err == nil {
				return frame
			}
		}
	}
	return nil
}

func setBits(p *wire.Parts, f wire.Field, leaf wire.Leaf, value word.Word) {
	p.Fields[f] = p.Fields[f].AndNot(word.Ones(leaf.Width).Shl(leaf.Shift)).Or(value.Trunc(leaf.Width).Shl(leaf.Shift))
}

// isSound leaves out malformed frames, which switches read each in their own way,
// and the IP protocol and ARP operations that the compiler is documented to drop.
func (g *generator) isSound(frame []byte) bool {
	const leastEtherType = 0x0600
	p, err := g.oracle.Binding.Parse(frame)
	if err != nil {
		return false
	}
	if (p.Has[wire.IPv4] || p.Has[wire.IPv6]) && p.Fields[wire.IPv4Proto].Or(p.Fields[wire.IPv6Proto]).IsZero() {
		return false
	}
	op := p.Fields[wire.ARPOp].Lo
	return p.Fields[wire.EthType].Lo >= leastEtherType && (!p.Has[wire.ARP] || op >= 1 && op <= flow.MaxARPOp)
}

// disguise keeps a frame's addresses, and changes which headers it has.
func (g *generator) disguise(frame []byte) []byte {
	old, err := g.oracle.Binding.Parse(frame)
	if err != nil {
		return nil
	}
	tag := func(frame []byte) []byte {
		id := pick(g.Rand, []uint64{0, 1 + g.Uint64N(4095), pick(g.Rand, g.constants).Trunc(12).Lo})
		return wire.PushTag(frame, pick(g.Rand, []uint16{wire.TypeTag, wire.TypeServiceTag}), uint16(g.IntN(8)), uint16(id))
	}
	switch g.IntN(6) {
	case 0, 1:
		return tag(frame)
	case 2:
		return tag(tag(frame))
	}
	// Open vSwitch keeps ARP's addresses where it keeps IPv4's, so equal ones make the harder case.
	for _, twins := range [][2]wire.Field{{wire.IPv4Src, wire.ARPSenderIP}, {wire.IPv4Dst, wire.ARPTargetIP}} {
		either := old.Fields[twins[0]].Or(old.Fields[twins[1]])
		old.Fields[twins[0]], old.Fields[twins[1]] = either, either
	}
	parts := wire.Random(g.Rand, pick(g.Rand, g.stacks())...)
	for f := range wire.NumFields {
		if f.Writable() && (old.Has[f.Header()] || !old.Fields[f].IsZero()) {
			parts.Fields[f] = old.Fields[f]
		}
	}
	parts.Has[wire.VLAN] = old.Has[wire.VLAN]
	parts.Fragment = (parts.Has[wire.IPv4] || parts.Has[wire.IPv6]) && g.IntN(3) == 0
	if frame, err = parts.Frame(); err != nil {
		return nil
	}
	return frame
}

// randomFrame favours the headers and the values that the design knows.
func (g *generator) randomFrame(from *topology.Port) []byte {
	b, stacks := g.oracle.Binding, g.stacks()
	stack := pick(g.Rand, stacks)
	for tries := g.IntN(8); tries > 0 && !slices.ContainsFunc(stack, b.Uses); tries-- {
		stack = pick(g.Rand, stacks)
	}
	if g.IntN(4) == 0 {
		stack = append([]wire.Header{wire.VLAN}, stack...)
	}
	parts := wire.Random(g.Rand, stack...)
	for i, leaf := range b.Leaves {
		for _, f := range leaf.Fields {
			if old := parts.Fields[f].Shr(leaf.Shift); parts.Has[f.Header()] && f.Writable() {
				setBits(parts, f, leaf, g.value(i, from, old, old))
			}
		}
	}
	frame, err := parts.Frame()
	if err != nil {
		return nil
	}
	if labelled, ok := g.label(frame); ok && g.IntN(4) == 0 {
		return labelled
	}
	return frame
}
