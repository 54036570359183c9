package pipeline

import (
	"slices"

	"coconet/internal/diagram"
	"coconet/internal/term"
	"coconet/internal/wire"
)

// Abilities are what a target's actions can do beyond writing a constant to a whole field.
type Abilities struct {
	// Moves copies bits between fields and writes parts of fields. It never adds or removes a header.
	Moves bool
	// Patches asks for stages that a controller can change row by row. See Direct.
	Patches bool
	// Asks, which does not go with Patches, is nil if no controller sees packets.
	Asks *Asking
}

// changesField reports whether values, which stand beside leaves, change leaf i or another part of its field.
func (b *builder) changesField(i int, leaves []int, values []*term.Term) bool {
	leaf := b.Binding.Leaves[i]
	for at, j := range leaves {
		if values[at] != b.packet[j] && (i == j || leaf.Kind == wire.Bits && slices.Equal(leaf.Fields, b.Binding.Leaves[j].Fields)) {
			return true
		}
	}
	return false
}

// needsConstant reports whether the target can give a leaf a value only as a constant.
func (b *builder) needsConstant(leaf int, value *term.Term) bool {
	return !b.abilities.Moves || b.Binding.Removable(b.Binding.Leaves[leaf]) || slices.ContainsFunc(b.about(value).pieces, func(p piece) bool {
		source, isLeaf := b.out.Leaf(p.variable)
		return p.variable != constant && isLeaf && b.Binding.Leaves[source].Kind == wire.Valid
	})
}

// listWrites splits on the bits of the packet that the target cannot move into some leaves, if
// those are few. If they are many the moves stay, and the target says what it lacks.
func (x *expansion) listWrites(leaves []int, values []*term.Term, known diagram.Cube, never *effectNode, next func(diagram.Cube) *effectNode) *effectNode {
	var listed []*term.Term
	for i, leaf := range leaves {
		if x.needsConstant(leaf, values[i]) && x.changesField(leaf, leaves, values) {
			value := values[i]
			if width := x.out.Vars[LeafVar(leaf)].Width; value.Width > width {
				value = x.m.Extract(value, width-1, 0)
			}
			listed = append(listed, value)
		}
	}
	if _, open := x.unsettled(listed, known); open == nil || countBits(open) > maxListedBits {
		return next(known)
	}
	return constants(x, x.effects, listed[0], listed, known, never, func(_ []*term.Term, known diagram.Cube) *effectNode { return next(known) })
}

func countBits(c diagram.Cube) (bits int) {
	for _, test := range c {
		bits += test.Mask.OnesCount()
	}
	return bits
}
