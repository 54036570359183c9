package pipeline

import (
	"slices"

	"coconet/internal/diag"
	"coconet/internal/diagram"
	"coconet/internal/term"
	"coconet/internal/word"
)

// send makes the stages that act. Copies come first, since they leave the packet as it is.
func (b *builder) send(sendings []*sending) {
	var copies, ways []*sending
	var roots []*term.Term
	for _, c := range sendings {
		switch {
		case !c.happens(b.m):
		case c.copied:
			copies = append(copies, c)
		default:
			ways, roots = append(ways, c), append(roots, c.terms()...)
		}
	}
	b.findShared(roots)
	b.sendCopies(copies)
	b.sendOne(ways)
}

func (x *expansion) addStage(title string, at diag.Span, d *effectNode) {
	if rules := x.effects.Rules(d); x.require(at) {
		x.out.Stages = append(x.out.Stages, &Stage{title, at, d, rules})
	}
}

// when is then where cond holds, and els elsewhere.
func (x *expansion) when(cond *term.Term, known diagram.Cube, then, els func(diagram.Cube) *effectNode) *effectNode {
	return diagram.Bind(x.effects, x.expand(cond, known), known, func(leaf *term.Term, known diagram.Cube) *effectNode {
		if leaf == x.m.True {
			return then(known)
		}
		return els(known)
	})
}

// writes splits until it knows what c writes to some leaves.
func (x *expansion) writes(c *sending, leaves []int, known diagram.Cube, never *effectNode, next func([]Write, diagram.Cube) *effectNode) *effectNode {
	values := make([]*term.Term, len(leaves))
	for i, leaf := range leaves {
		values[i] = c.packet[leaf]
	}
	return operands(x, x.effects, values, known, func(values []*term.Term, known diagram.Cube) *effectNode {
		var listed func(diagram.Cube) *effectNode
		listed = func(known diagram.Cube) *effectNode {
			if slot, _ := x.unsettled(values, known); slot != constant {
				return eachValue(x, x.effects, slot, known, never, listed)
			}
			return x.listWrites(leaves, values, known, never, func(known diagram.Cube) *effectNode {
				var writes []Write
				for i, leaf := range leaves {
					// A leaf that keeps its value is still written if the rest of its field is.
					if values[i] != x.packet[leaf] || x.needsConstant(leaf, values[i]) && x.changesField(leaf, leaves, values) {
						writes = append(writes, x.write(leaf, values[i], known))
					}
				}
				return next(writes, known)
			})
		}
		return listed(known)
	})
}

// write takes a plain value whose slots are settled. Bits that the wire lacks were shown to be zero.
func (x *expansion) write(leaf int, value *term.Term, known diagram.Cube) Write {
	width := x.out.Vars[LeafVar(leaf)].Width
	bits, mask := x.settled(value, known)
	w := Write{Leaf: leaf, Bits: bits.Trunc(width)}
	for _, p := range slice(x.about(value).pieces, 0, width, 0) {
		if span := word.Ones(p.width).Shl(p.at); mask.And(span) != span {
			source, _ := x.out.Leaf(p.variable)
			w.Bits, w.Moves = w.Bits.AndNot(span), append(w.Moves, Move{source, p.from, p.at, p.width})
		}
	}
	return w
}

// leave splits until it knows c's port, and what c writes to some leaves. It is nowhere if the port does not exist.
func (x *expansion) leave(c *sending, leaves []int, known diagram.Cube, nowhere *effectNode, next func(Copy) *effectNode) *effectNode {
	return operands(x, x.effects, []*term.Term{c.port}, known, func(port []*term.Term, known diagram.Cube) *effectNode {
		return constants(x, x.effects, c.port, port, known, nowhere, func(port []*term.Term, known diagram.Cube) *effectNode {
			number := int(port[0].Value.Lo)
			if number == 0 {
				return nowhere
			}
			return x.writes(c, leaves, known, nowhere, func(writes []Write, _ diagram.Cube) *effectNode {
				return next(Copy{number, c.from.has(number), writes})
			})
		})
	})
}

// sendCopies puts as many copies in one stage as it can without multiplying their rules.
func (b *builder) sendCopies(copies []*sending) {
	// A switch has few tables, so many copies must share them even at a cost in rules.
	const copiesPerGrowth = 32
	growth := 1 + len(copies)/copiesPerGrowth
	var last *Stage
	size := 0
	for _, c := range copies {
		own, d := b.copyAlone(c)
		rules := own.effects.Rules(d)
		if !own.require(c.at) {
			return
		}
		size += len(rules)
		if last != nil {
			x := b.trial(growth * size)
			union := x.union(last.Diagram, d)
			if joined := x.effects.Rules(union); len(joined) <= growth*size && x.succeeded() {
				// The stage moves to the end, after any slots that this copy has added.
				b.out.Stages = append(slices.DeleteFunc(b.out.Stages, func(s *Stage) bool { return s == last }), last)
				last.Diagram, last.Rules = union, joined
				continue
			}
		}
		last, size = &Stage{"copies", c.at, d, rules}, len(rules)
		b.out.Stages = append(b.out.Stages, last)
	}
}

// copyAlone is the diagram that sends one copy. Its lookups stay in it if they
// fit, since copies that test the same fields can then share a stage.
func (b *builder) copyAlone(c *sending) (*expansion, *effectNode) {
	b.at = c.at
	build := func(x *expansion) *effectNode {
		nothing := x.effect(Effect{})
		return x.when(c.cond, nil, func(known diagram.Cube) *effectNode {
			return x.leave(c, slices.Concat(b.changedUnits(c)...), known, nothing, func(one Copy) *effectNode {
				return x.effect(Effect{At: c.at, Copies: []Copy{one}})
			})
		}, func(diagram.Cube) *effectNode { return nothing })
	}
	if x, d := b.within(c.terms(), build); d != nil {
		return x, d
	}
	c.rewrite(func(t *term.Term) *term.Term { return b.lighten(b.cut(t)) })
	x := b.newExpansion(b.budget(c.terms()...))
	return x, build(x)
}

// within builds a diagram from terms, and returns nil if it is much larger than they are.
func (b *builder) within(terms []*term.Term, build func(*expansion) *effectNode) (*expansion, *effectNode) {
	size := 0
	for _, t := range terms {
		size += b.about(t).size
	}
	x := b.trial(size)
	d := build(x)
	if len(x.effects.Rules(d)) > allowance(size) || !x.succeeded() {
		return nil, nil
	}
	x.meter.Left = b.budget(terms...)
	return x, d
}

func (x *expansion) union(first, second *effectNode) *effectNode {
	return diagram.Bind(x.effects, first, nil, func(e *Effect, known diagram.Cube) *effectNode {
		return diagram.Bind(x.effects, second, known, func(f *Effect, _ diagram.Cube) *effectNode {
			at := e.At
			if e.Copies == nil {
				at = f.At
			}
			return x.effect(Effect{At: at, Copies: slices.Concat(e.Copies, f.Copies)})
		})
	})
}

// way is a sending that is not copied, with the stages that its parts go to.
type way struct {
	*sending
	apart  [][]int // units of leaves that vary by more than a few rules, each written in its own stage
	inline []int   // the other leaves that change, written with the output
	direct bool    // nothing varies, so the stage that chooses it also sends it
}

func (b *builder) plan(c *sending) *way {
	b.at = c.at
	c.cond = b.cut(c.cond)
	if f := b.about(c.cond); f.works {
		c.cond = b.slot(c.cond)
	}
	c.port, c.packet = b.cut(c.port), mapTerms(c.packet, b.cut)
	w := &way{sending: c}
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
	for i := range later {
		numbers = append(numbers, word.Of(uint64(i)))
	}
	chosen, slot := b.newSlot(portWidth, numbers)
	b.choose(ways, func(w *way) []Set {
		if slot == constant {
			return nil
		}
		return []Set{{slot, word.Of(uint64(slices.Index(later, w)))}}
	})
	if later == nil {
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
		for i, w := range slices.Backward(later) {
			test, _ := b.constrain(nil, chosen, word.Of(uint64(i)), word.Ones(portWidth))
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
func (b *builder) choose(ways []*way, sets func(*way) []Set) {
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
	x.addStage("choose a way out", b.out.Node.Decl.Span, d)
}
