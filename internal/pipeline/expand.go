package pipeline

import (
	"slices"

	"coconet/internal/diag"
	"coconet/internal/diagram"
	"coconet/internal/term"
	"coconet/internal/word"
)

// A term's diagram has plain terms as its leaves, and a condition's has True and False.
type (
	termNode   = diagram.Node[*term.Term]
	effectNode = diagram.Node[*Effect]
	rule       = diagram.Rule[*Effect]
)

// maxListedBits is the most bits of a header whose values are listed, a rule for each, to compute with them.
const maxListedBits = 12

// expansion makes the diagrams of one stage. In its methods, known is what the
// tests on the way have settled, and a result is right only where known holds.
type expansion struct {
	*builder
	meter   *diagram.Meter
	terms   *diagram.Manager[*term.Term]
	effects *diagram.Manager[*Effect]
	made    map[effectKey]*Effect
	done    map[expanded]*termNode
	refusal *diag.Diagnostic
}

type expanded struct {
	t     *term.Term
	known string
}

// budget is ample for any diagram that is no larger than the sum of the terms' parts.
func (b *builder) budget(terms ...*term.Term) int {
	steps := 1 << 17
	for _, t := range terms {
		steps += 64 * min(b.about(t).size, 1<<18)
	}
	return steps
}

func (b *builder) newExpansion(steps int) *expansion {
	meter := &diagram.Meter{Left: steps}
	if b.stopped() {
		meter.Left = -1
	}
	return &expansion{
		builder: b, meter: meter, terms: diagram.NewManager[*term.Term](meter), effects: diagram.NewManager[*Effect](meter),
		made: map[effectKey]*Effect{}, done: map[expanded]*termNode{},
	}
}

func (x *expansion) succeeded() bool { return !x.meter.Exhausted() }

// require fails the build unless the expansion has succeeded.
func (x *expansion) require(at diag.Span) bool {
	switch {
	case x.succeeded():
		return true
	case x.refusal != nil:
		x.fail(x.refusal)
	default:
		x.fail(diag.Errorf(at, "table-too-large", "this needs too many rules for one table").
			Notef("help", "compute it in a function of the configuration, or on fewer bits"))
	}
	return false
}

// possible reports whether some packet meets fault and all the conditions, and
// true if that is too hard to tell. It takes the conditions' parts one by one,
// smallest first, since a few usually settle it.
func (b *builder) possible(fault *term.Term, conds ...*term.Term) bool {
	if fault == b.m.False {
		return false
	}
	parts := slices.Concat(b.bySize(conjuncts(fault)), b.bySize(conjuncts(b.m.And(conds...))))
	var taken []*term.Term
	for _, part := range parts {
		with := append(taken, part)
		x := b.newExpansion(b.budget(with...))
		rules := x.terms.Rules(x.junction(with, b.m.False, nil))
		if !x.succeeded() {
			continue
		}
		if taken = with; !diagram.Reaches(rules, b.m.True, x.meter) {
			return false
		}
	}
	return true
}

func (b *builder) bySize(terms []*term.Term) []*term.Term {
	return slices.SortedStableFunc(slices.Values(terms), func(s, t *term.Term) int { return b.about(s).size - b.about(t).size })
}

func (x *expansion) truth(holds bool) *termNode { return x.terms.Leaf(x.m.Bool(holds)) }

func (x *expansion) expand(t *term.Term, known diagram.Cube) *termNode {
	switch {
	case !x.meter.Spend():
		return x.terms.Leaf(x.m.Const(word.Word{}, t.Width))
	case t.Op == term.Var && t.Width == term.Bool:
		return x.test(t, word.Of(1), word.Of(1), known, x.truth(false))
	case x.about(t).plain():
		return x.terms.Leaf(t)
	}
	key := expanded{t, known.Key()}
	d := x.done[key]
	if d == nil {
		d = x.operation(t, known)
		x.done[key] = d
	}
	return d
}

func (x *expansion) operation(t *term.Term, known diagram.Cube) *termNode {
	switch t.Op {
	case term.Not:
		return diagram.Bind(x.terms, x.expand(t.Args[0], known), known, func(leaf *term.Term, _ diagram.Cube) *termNode {
			return x.truth(leaf == x.m.False)
		})
	case term.And, term.Or:
		// Single tests go first, since they join into one cube at no cost.
		return x.junction(x.bySize(t.Args), x.m.Bool(t.Op == term.Or), known)
	case term.Ite:
		return diagram.Bind(x.terms, x.expand(t.Args[0], known), known, func(leaf *term.Term, known diagram.Cube) *termNode {
			if leaf == x.m.True {
				return x.expand(t.Args[1], known)
			}
			return x.expand(t.Args[2], known)
		})
	case term.App:
		return x.lookup(t, known, func(v word.Word) *termNode { return x.terms.Leaf(x.m.Const(v, t.Width)) })
	case term.Eq:
		if d := x.equalToLookup(t.Args[0], t.Args[1], known); d != nil {
			return d
		}
	}
	return operands(x, x.terms, t.Args, known, func(args []*term.Term, known diagram.Cube) *termNode {
		if t.Op == term.Eq || t.Op == term.Less {
			return x.compare(t.Op, args[0], args[1], known)
		}
		if wired := x.wire(t, args); x.about(wired).plain() {
			return x.terms.Leaf(wired)
		}
		return constants(x, x.terms, t, args, known, x.terms.Leaf(x.m.Const(word.Word{}, t.Width)), func(args []*term.Term, _ diagram.Cube) *termNode {
			return x.terms.Leaf(x.m.Rebuild(t, args))
		})
	})
}

// junction is decisive where one of args is, and the opposite elsewhere.
func (x *expansion) junction(args []*term.Term, decisive *term.Term, known diagram.Cube) *termNode {
	if len(args) == 0 || !x.succeeded() {
		return x.terms.Leaf(x.m.Not(decisive))
	}
	return diagram.Bind(x.terms, x.expand(args[0], known), known, func(leaf *term.Term, known diagram.Cube) *termNode {
		if leaf == decisive {
			return x.terms.Leaf(leaf)
		}
		return x.junction(args[1:], decisive, known)
	})
}

// operands splits until each of args is plain, and goes on with next.
func operands[L comparable](x *expansion, m *diagram.Manager[L], args []*term.Term, known diagram.Cube,
	next func([]*term.Term, diagram.Cube) *diagram.Node[L]) *diagram.Node[L] {
	i := slices.IndexFunc(args, func(a *term.Term) bool { return !x.about(a).plain() })
	if i < 0 {
		return next(args, known)
	}
	return diagram.Bind(m, x.expand(args[i], known), known, func(leaf *term.Term, known diagram.Cube) *diagram.Node[L] {
		return operands(x, m, slices.Replace(slices.Clone(args), i, i+1, leaf), known, next)
	})
}

// eachValue splits on the values of a slot. No packet reaches never.
func eachValue[L comparable](x *expansion, m *diagram.Manager[L], slot int, known diagram.Cube, never *diagram.Node[L],
	next func(diagram.Cube) *diagram.Node[L]) *diagram.Node[L] {
	v, d := x.out.Vars[slot], never
	for _, value := range slices.Backward(v.Range) {
		if test, ok := diagram.Masked(slot, value, word.Ones(v.Width)).Given(known); ok && x.meter.Spend() {
			inside, _ := known.And(test)
			d = m.Branch(test, diag.Span{}, next(inside), d)
		}
	}
	return d
}

// unsettled finds, in plain terms, the slot with the fewest values that known
// does not settle, or else constant. It also gives the other bits that are open.
func (x *expansion) unsettled(terms []*term.Term, known diagram.Cube) (slot int, others diagram.Cube) {
	slot = constant
	for _, t := range terms {
		for _, p := range x.about(t).pieces {
			if p.variable == constant {
				continue
			}
			open := word.Ones(p.width).Shl(p.from).AndNot(known.On(p.variable).Mask)
			switch values := x.out.Vars[p.variable].Range; {
			case values == nil:
				others, _ = others.And(diagram.Masked(p.variable, word.Word{}, open))
			case !open.IsZero() && (slot == constant || len(values) < len(x.out.Vars[slot].Range)):
				slot = p.variable
			}
		}
	}
	return slot, others
}

// constants splits until each of the plain args is a constant. whole is the term that needs them.
func constants[L comparable](x *expansion, m *diagram.Manager[L], whole *term.Term, args []*term.Term, known diagram.Cube, never *diagram.Node[L],
	next func([]*term.Term, diagram.Cube) *diagram.Node[L]) *diagram.Node[L] {
	again := func(known diagram.Cube) *diagram.Node[L] { return constants(x, m, whole, args, known, never, next) }
	slot, others := x.unsettled(args, known)
	bits := countBits(others)
	switch {
	case !x.meter.Spend():
		return never
	case bits > maxListedBits:
		x.meter.Left = -1
		x.refusal = diag.Errorf(x.origin(whole), "wide-arithmetic", "a table cannot compute %s, which reads %d bits of the packet", describe(whole), bits).
			Notef("help", "compute on a slice of at most %d bits, or look the result up in a function", maxListedBits)
		return never
	case slot != constant:
		return eachValue(x, m, slot, known, never, again)
	case bits == 0:
		return next(mapTerms(args, func(a *term.Term) *term.Term { return x.settle(a, known) }), known)
	}
	// Each rule tests all the open bits, so that a field that takes no mask needs none.
	open, d := others[0], never
	for value := range diagram.Subsets(open.Mask) {
		test := diagram.Masked(open.Var, value.Not(), open.Mask)
		inside, _ := known.And(test)
		d = m.Branch(test, diag.Span{}, again(inside), d)
	}
	return d
}

// lookup has result(v) where the call t has the value v.
func (x *expansion) lookup(t *term.Term, known diagram.Cube, result func(word.Word) *termNode) *termNode {
	if _, external := x.externals[t.Sym]; external {
		x.meter.Left = -1
		return result(word.Word{})
	}
	l := x.lookupOf(t)
	return operands(x, x.terms, t.Args, known, func(args []*term.Term, known diagram.Cube) *termNode {
		if l.compute != nil {
			return constants(x, x.terms, t, args, known, result(word.Word{}), func(args []*term.Term, _ diagram.Cube) *termNode {
				values := make([]word.Word, len(args))
				for i, a := range args {
					values[i] = a.Value
				}
				return result(x.computed(l, values).Value)
			})
		}
		var settled diagram.Cube
		for i, a := range args {
			bits, mask := x.settled(a, known)
			settled = append(settled, diagram.Masked(i, bits, mask)...)
		}
		fallback := result(l.fallback())
		d := fallback
		for _, i := range slices.Backward(l.index.Overlapping(nil, settled)) {
			r := l.rows[i]
			leaf := result(r.Leaf)
			if leaf == fallback && l.alone[i] {
				continue
			}
			if cube, ok := x.matches(r, args); ok {
				if test, ok := cube.Given(known); ok {
					d = x.terms.Branch(test, r.Row, leaf, d)
				}
			}
		}
		return d
	})
}

// equalToLookup makes rules only for where a == b holds, in the two cases that
// allow it. It is nil in any other.
func (x *expansion) equalToLookup(a, b *term.Term, known diagram.Cube) *termNode {
	if a.Op == term.App && b.Op == term.Const {
		yes, no := x.truth(true), x.truth(false)
		return x.lookup(a, known, func(v word.Word) *termNode {
			if v == b.Value {
				return yes
			}
			return no
		})
	}
	byPort, other := x.portComparison(a, b)
	if byPort == nil {
		return nil
	}
	d := x.truth(false)
	for i, p := range slices.Backward(byPort.of.ports) {
		if cube, ok := x.constrain(portTest(p.Number), other, byPort.values[i], word.Ones(bitsOf(other))); ok {
			if test, ok := cube.Given(known); ok {
				d = x.terms.Branch(test, diag.Span{}, x.truth(true), d)
			}
		}
	}
	return d
}

// portComparison sorts out a and b if one depends on the arrival port alone and the other is plain.
func (b *builder) portComparison(x, y *term.Term) (*portValues, *term.Term) {
	if b.perPort[x] == nil {
		x, y = y, x
	}
	if !b.about(y).plain() {
		return nil, nil
	}
	return b.perPort[x], y
}

// test is True where a plain term agrees with bits under mask, and els elsewhere.
func (x *expansion) test(t *term.Term, bits, mask word.Word, known diagram.Cube, els *termNode) *termNode {
	if cube, ok := x.constrain(nil, t, bits, mask); ok {
		if test, ok := cube.Given(known); ok {
			return x.terms.Branch(test, diag.Span{}, x.truth(true), els)
		}
	}
	return els
}

// compare is a == b or a < b, for plain terms.
func (x *expansion) compare(op term.Op, a, b *term.Term, known diagram.Cube) *termNode {
	a, b = x.settle(a, known), x.settle(b, known)
	if a == b {
		return x.truth(op == term.Eq)
	}
	d := x.truth(false)
	if a.Op == term.Const || b.Op == term.Const {
		other, fixed := a, b
		if b.Op != term.Const {
			other, fixed = b, a
		}
		if op == term.Eq {
			return x.test(other, fixed.Value, word.Ones(bitsOf(a)), known, d)
		}
		for _, prefix := range prefixes(a, b) {
			d = x.test(other, prefix.On(0).Bits, prefix.On(0).Mask, known, d)
		}
		return d
	}
	// Two slots with many values are cheaper to compare bit by bit, as two fields must be.
	slot, fields := x.unsettled([]*term.Term{a, b}, known)
	if slot != constant && (fields != nil || len(x.out.Vars[slot].Range) <= 2*x.out.Vars[slot].Width) {
		return eachValue(x, x.terms, slot, known, d, func(known diagram.Cube) *termNode { return x.compare(op, a, b, known) })
	}
	d = x.truth(op == term.Eq)
	for i := range bitsOf(a) {
		bit := word.Of(1).Shl(i)
		for _, ofA := range []word.Word{{}, bit} {
			cube, ok := x.constrain(nil, a, ofA, bit)
			if ok {
				cube, ok = x.constrain(cube, b, ofA.Not(), bit)
			}
			if test, fits := cube.Given(known); ok && fits {
				d = x.terms.Branch(test, diag.Span{}, x.truth(op == term.Less && ofA.IsZero()), d)
			}
		}
	}
	return d
}
