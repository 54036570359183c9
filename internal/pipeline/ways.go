package pipeline

import (
	"slices"

	"coconet/internal/diag"
	"coconet/internal/diagram"
	"coconet/internal/term"
	"coconet/internal/word"
)

// way is a sending that is not copied, with the stages that its parts go to.
type way struct {
	*sending
	apart  [][]int // units of leaves that vary by more than a few rules, each written in its own stage
	inline []int   // the other leaves that change, written with the output
	direct bool    // nothing varies, so the stage that chooses it also sends it

	untagged diagram.Cube // holds of all its packets
	number   word.Word    // among those that are not direct
}

func (b *builder) plan(c *sending) *way {
	b.at = c.at
	untagged := b.untagged(c.cond)
	c.cond = b.cut(c.cond)
	if f := b.about(c.cond); f.works {
		c.cond = b.slot(c.cond)
	}
	c.port, c.packet = b.cut(c.port), mapTerms(c.packet, b.cut)
	w := &way{sending: c, untagged: untagged}
	for _, unit := range b.changedUnits(c) {
		varies := false
		for _, leaf := range unit {
			if slot := b.slots[c.packet[leaf]]; slot != nil {
				c.packet[leaf] = slot
			}
			varies = varies || b.varies(c.packet[leaf]) || c.packet[leaf].Op != term.Const && c.packet[leaf] != b.packet[leaf] && b.needsConstant(leaf, c.packet[leaf])
		}
		if varies {
			w.apart = append(w.apart, unit)
		} else {
			w.inline = append(w.inline, unit...)
		}
	}
	w.direct = w.apart == nil && c.port.Op == term.Const
	return w
}

// alike reports whether all the ways write the same to a unit, each in the unit's own stage.
func alike(ways []*way, unit []int) bool {
	return !slices.ContainsFunc(ways, func(w *way) bool {
		return !slices.ContainsFunc(w.apart, func(u []int) bool { return slices.Equal(u, unit) }) ||
			slices.ContainsFunc(unit, func(leaf int) bool { return w.packet[leaf] != ways[0].packet[leaf] })
	})
}

// spareStage has a way with a fixed port write its last unit as it sends, unless
// that multiplies rules: by the ways that could share them, or by the test for the arrival port.
func (w *way) spareStage(all []*way) {
	last := len(w.apart) - 1
	if last >= 0 && w.port.Op == term.Const && !w.from.has(int(w.port.Value.Lo)) && (len(all) == 1 || !alike(all, w.apart[last])) {
		w.apart, w.inline = w.apart[:last], append(w.inline, w.apart[last]...)
	}
}

// varies reports whether writing t takes more than one rule.
func (b *builder) varies(t *term.Term) bool {
	f := b.about(t)
	return !f.plain() || slices.ContainsFunc(f.pieces, func(p piece) bool {
		return p.variable != constant && b.out.Vars[p.variable].Range != nil
	})
}

// sendOne chooses one of the ways, and then writes its fields and finds its port in separate stages.
func (b *builder) sendOne(sendings []*sending) {
	var ways, later []*way
	for _, c := range sendings {
		w := b.plan(c)
		if ways = append(ways, w); !w.direct {
			later = append(later, w)
		}
	}
	numbers := []word.Word{{}}
	for i, w := range later {
		w.number = word.Of(uint64(i))
		numbers = append(numbers, w.number)
	}
	chosen, slot := b.newSlot(portWidth, numbers)
	rules := b.choose(ways, func(w *way) []Set {
		if slot == constant {
			return nil
		}
		return []Set{{slot, w.number}}
	})
	later = slices.DeleteFunc(later, func(w *way) bool {
		return slot != constant && !slices.ContainsFunc(rules, func(r rule) bool { return slices.Contains(r.Leaf.Sets, Set{slot, w.number}) })
	})
	if len(later) == 0 {
		return
	}
	var terms []*term.Term
	for _, w := range later {
		w.spareStage(later)
		// A lookup goes into a slot, so that the output stage grows only with the ports.
		if slices.ContainsFunc(w.port.Args, func(arg *term.Term) bool { return b.about(arg).heavy() }) {
			w.port = b.slot(w.port)
		}
		terms = append(append(terms, w.port), w.packet...)
	}
	stage := func(title string, at diag.Span, same bool, otherwise Effect, each func(*expansion, *way, diagram.Cube, *effectNode) *effectNode) {
		x := b.newExpansion(b.budget(terms...))
		rest := x.effect(otherwise)
		if same {
			x.addStage(title, at, each(x, later[0], nil, rest))
			return
		}
		d := rest
		for _, w := range slices.Backward(later) {
			test, _ := b.constrain(nil, chosen, w.number, word.Ones(portWidth))
			if b.changesTag(w.sending) {
				test, _ = test.And(w.untagged)
			}
			d = x.effects.Branch(test, diag.Span{}, each(x, w, test, rest), d)
		}
		x.addStage(title, at, d)
	}
	written := map[int]bool{}
	for _, first := range later {
		for _, unit := range first.apart {
			if written[unit[0]] {
				continue
			}
			written[unit[0]] = true
			stage("write "+b.Binding.Leaves[unit[0]].Path, first.at, alike(later, unit), Effect{}, func(x *expansion, w *way, known diagram.Cube, nothing *effectNode) *effectNode {
				if !slices.ContainsFunc(w.apart, func(u []int) bool { return u[0] == unit[0] }) {
					return nothing
				}
				return x.writes(w.sending, unit, known, nothing, func(writes []Write, _ diagram.Cube) *effectNode {
					if writes == nil {
						return nothing
					}
					return x.effect(Effect{At: w.at, Writes: writes})
				})
			})
		}
	}
	stage("output", later[0].at, false, Effect{Drop: true}, (*expansion).output)
}

func (x *expansion) output(w *way, known diagram.Cube, drop *effectNode) *effectNode {
	return x.leave(w.sending, w.inline, known, drop, func(c Copy) *effectNode { return x.effect(Effect{At: w.at, Output: &c}) })
}

// choose makes the stage that finds the way whose condition holds, and drops the packet if none does.
func (b *builder) choose(ways []*way, sets func(*way) []Set) []rule {
	build := func(x *expansion) *effectNode {
		drop := x.effect(Effect{Drop: true})
		var from func(i int, known diagram.Cube) *effectNode
		from = func(i int, known diagram.Cube) *effectNode {
			if i == len(ways) || !x.succeeded() {
				return drop
			}
			w := ways[i]
			return x.when(w.cond, known, func(known diagram.Cube) *effectNode {
				if w.direct {
					return x.output(w, known, drop)
				}
				return x.effect(Effect{At: w.at, Sets: sets(w)})
			}, func(known diagram.Cube) *effectNode { return from(i+1, known) })
		}
		return from(0, nil)
	}
	var conds []*term.Term
	for _, w := range ways {
		conds = append(conds, w.cond)
	}
	x, d := b.within(conds, build)
	if d == nil {
		for _, w := range ways {
			w.cond = b.slot(w.cond)
		}
		x = b.newExpansion(b.budget(conds...))
		d = build(x)
	}
	return x.addStage("choose a way out", b.out.Node.Decl.Span, d)
}

func (b *builder) changesTag(c *sending) bool {
	for i, leaf := range b.Binding.Leaves {
		if b.Binding.DecidesTag(leaf) && c.packet[i] != b.packet[i] {
			return true
		}
	}
	return false
}

// fixed is the constant that a condition demands of a leaf as it arrived, or nil.
func (b *builder) fixed(cond *term.Term, leaf int) *term.Term {
	for _, part := range conjuncts(cond) {
		if part.Op == term.Eq && part.Args[0] == b.packet[leaf] && part.Args[1].Op == term.Const {
			return part.Args[1]
		}
	}
	return nil
}

// skipIdleWrites leaves a field alone if it is sent with the value that it must have come with.
func (b *builder) skipIdleWrites(c *sending) {
	for _, unit := range b.changedUnits(c) {
		if !slices.ContainsFunc(unit, func(leaf int) bool {
			return c.packet[leaf] != b.packet[leaf] && c.packet[leaf] != b.fixed(c.cond, leaf)
		}) {
			for _, leaf := range unit {
				c.packet[leaf] = b.packet[leaf]
			}
		}
	}
}

// untagged is what a condition says of the tag's absence. A rule that knows that need not be doubled for tagged frames.
func (b *builder) untagged(cond *term.Term) diagram.Cube {
	for i, leaf := range b.Binding.Leaves {
		if value := b.fixed(cond, i); value != nil && value.Value.IsZero() && b.Binding.DecidesTag(leaf) {
			return diagram.Masked(LeafVar(i), word.Word{}, word.Ones(leaf.Width))
		}
	}
	return nil
}

// addWay joins c with a way that sends the same packet to the same port, if there is one.
func (b *builder) addWay(ways []*sending, c *sending) []*sending {
	for _, w := range ways {
		if w.from == c.from && w.port == c.port && w.port.Op != term.Const && slices.Equal(w.packet, c.packet) {
			w.cond = b.note(b.m.Or(w.cond, c.cond), c.at)
			return ways
		}
	}
	return append(ways, c)
}
