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
		b.skipIdleWrites(c)
		switch {
		case !c.happens(b.m):
		case c.copied:
			copies = append(copies, c)
		default:
			ways = b.addWay(ways, c)
		}
	}
	for _, c := range ways {
		roots = append(roots, c.terms()...)
	}
	b.findShared(roots)
	b.hoistCommon(copies)
	b.sendCopies(copies)
	b.sendOne(ways)
}

func (x *expansion) addStage(title string, at diag.Span, d *effectNode) []rule {
	rules := x.effects.Rules(d)
	if x.require(at) {
		x.out.Stages = append(x.out.Stages, &Stage{Title: title, At: at, Diagram: d, Rules: rules})
	}
	return rules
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

// hoistCommon works out once what all the copies of one entry demand, such as
// the checks on their sender. Left in each copy, those tests multiply as the copies are joined.
func (b *builder) hoistCommon(copies []*sending) {
	for rest := slices.Clone(copies); len(rest) > 0; {
		from := rest[0].from
		elsewhere := func(c *sending) bool { return c.from != from }
		group := slices.DeleteFunc(slices.Clone(rest), elsewhere)
		rest = slices.DeleteFunc(rest, func(c *sending) bool { return !elsewhere(c) })
		common := slices.DeleteFunc(slices.Clone(conjuncts(group[0].cond)), func(part *term.Term) bool {
			return !b.about(part).heavy() || slices.ContainsFunc(group, func(c *sending) bool { return !slices.Contains(conjuncts(c.cond), part) })
		})
		b.at = group[0].at
		if len(group) < 2 || len(common) < 2 || b.about(b.m.And(common...)).field != manyFields {
			continue
		}
		holds := b.slot(b.cut(b.note(b.m.And(common...), b.at)))
		for _, c := range group {
			own := slices.DeleteFunc(slices.Clone(conjuncts(c.cond)), func(part *term.Term) bool { return slices.Contains(common, part) })
			c.cond = b.note(b.m.And(append(own, holds)...), c.at)
		}
	}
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
			union := x.union(x.chain(last.Rules), x.chain(rules))
			if joined := x.effects.Rules(union); len(joined) <= growth*size && x.succeeded() {
				// The stage moves to the end, after any slots that this copy has added.
				b.out.Stages = append(slices.DeleteFunc(b.out.Stages, func(s *Stage) bool { return s == last }), last)
				last.Diagram, last.Rules = union, joined
				continue
			}
		}
		last, size = &Stage{Title: "copies", At: c.at, Diagram: d, Rules: rules}, len(rules)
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

// chain is the diagram of a list of rules. It lacks the hidden branches of
// the diagram that they came from, which would multiply with each union.
func (x *expansion) chain(rules []rule) *effectNode {
	d := x.effect(Effect{})
	for _, r := range slices.Backward(rules) {
		d = x.effects.Branch(r.Cube, r.Row, x.effect(*r.Leaf), d)
	}
	return d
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
