package pipeline

import (
	"fmt"
	"maps"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/diagram"
	"coconet/internal/term"
	"coconet/internal/word"
)

// findShared marks the terms that have several uses. Such a lookup is made once, into a slot.
func (b *builder) findShared(roots []*term.Term) {
	used := map[*term.Term]bool{}
	term.Walk(func(t *term.Term) {
		for _, arg := range t.Args {
			b.shared[arg], used[arg] = used[arg], true
		}
	}, roots...)
	for _, t := range roots {
		b.shared[t] = used[t]
	}
}

// cut is t with parts moved into earlier stages, so that its diagram is about
// as large as the sum of its parts. Parts stay together where that multiplies
// nothing: an operation on one unknown, or on unknowns that read the same field.
func (b *builder) cut(t *term.Term) *term.Term {
	if b.about(t).plain() || b.perPort[t] != nil {
		return t
	}
	if done := b.cuts[t]; done != nil {
		return done
	}
	at := b.origin(t)
	c := b.note(b.m.Rebuild(t, mapTerms(t.Args, b.cut)), at)
	if b.about(c).field == manyFields {
		c = b.note(b.separate(c), at)
	}
	if b.shared[t] {
		c = b.lighten(c)
	}
	b.cuts[t] = c
	return c
}

// lighten puts a heavy term in a slot, if one can hold it, or else those of its branches that one can.
func (b *builder) lighten(t *term.Term) *term.Term {
	switch f := b.about(t); {
	case f.heavy() && f.listed:
		return b.slot(t)
	case f.heavy() && t.Op == term.Ite:
		return b.note(b.m.Ite(t.Args[0], b.lighten(t.Args[1]), b.lighten(t.Args[2])), b.origin(t))
	}
	return t
}

func (b *builder) separate(t *term.Term) *term.Term {
	heavy, unknown := 0, 0
	for _, arg := range t.Args {
		if arg.Op != term.Const {
			unknown++
		}
		if b.about(arg).heavy() {
			heavy++
		}
	}
	switch {
	case unknown == 1, heavy < 2 && (t.Op == term.Eq || t.Op == term.Less):
		return t
	case t.Op == term.And || t.Op == term.Or:
		return b.join(t, b.lightParts(t))
	case t.Op == term.Ite && t.Width != term.Bool:
		// The branches add up, but each is repeated for every way to reach it.
		cond := t.Args[0]
		if b.about(cond).works || !isCube(cond) {
			cond = b.slot(cond)
		}
		return b.m.Ite(cond, t.Args[1], t.Args[2])
	}
	return b.m.Rebuild(t, mapTerms(t.Args, b.lighten))
}

// lightCond is a condition that has been cut, made fit to be combined with others.
func (b *builder) lightCond(cond *term.Term) *term.Term {
	if f := b.about(cond); f.works || f.heavy() && !isCube(cond) {
		return b.slot(cond)
	}
	return cond
}

// isCube reports whether a condition without lookups is one masked test.
func isCube(t *term.Term) bool {
	switch t.Op {
	case term.And:
		return !slices.ContainsFunc(t.Args, func(arg *term.Term) bool { return !isCube(arg) })
	case term.Not:
		return t.Args[0].Op == term.Var
	case term.Eq:
		return t.Args[1].Op == term.Const && t.Args[0].Op != term.Ite
	}
	return t.Op == term.Var || t.Op == term.Const
}

// lightParts is the arguments of a junction, with one slot for the heavy ones of each field.
func (b *builder) lightParts(t *term.Term) (parts []*term.Term) {
	groups := map[field][]*term.Term{}
	for _, arg := range t.Args {
		if f := b.about(arg); f.heavy() && f.field != manyFields {
			groups[f.field] = append(groups[f.field], arg)
		} else {
			parts = append(parts, b.lightCond(arg))
		}
	}
	for _, f := range slices.Sorted(maps.Keys(groups)) {
		parts = append(parts, b.slot(b.note(b.m.Rebuild(t, groups[f]), b.origin(groups[f][0]))))
	}
	return parts
}

// join is the junction t of light parts. Even those can multiply, and then each half gets a stage.
func (b *builder) join(t *term.Term, parts []*term.Term) *term.Term {
	whole := b.note(b.m.Rebuild(t, parts), b.origin(t))
	if len(parts) < 2 || b.fits(whole) {
		return whole
	}
	half := len(parts) / 2
	return b.m.Rebuild(t, []*term.Term{b.slot(b.join(t, parts[:half])), b.slot(b.join(t, parts[half:]))})
}

// allowance is how many rules still count as the sum of parts of that size.
func allowance(size int) int { return 32 + 4*size }

// trial is an expansion that gives up soon after it has passed the allowance.
func (b *builder) trial(size int) *expansion { return b.newExpansion(24 * allowance(size)) }

func (b *builder) fits(t *term.Term) bool {
	size := b.about(t).size
	x := b.trial(size)
	return len(x.terms.Rules(x.expand(t, nil))) <= allowance(size) && x.succeeded()
}

// portSlot is a slot that depends on the arrival port alone. One stage sets all of those.
type portSlot struct {
	variable int
	of       *term.Term
	values   []word.Word // beside builder.admitted
}

// slot computes t in a stage of its own, and returns what later stages read it as.
func (b *builder) slot(t *term.Term) *term.Term {
	switch {
	case b.about(t).plain():
		return t
	case t.Op == term.Not:
		return b.m.Not(b.slot(t.Args[0]))
	case b.slots[t] == nil:
		b.slots[t] = b.compute(t)
	}
	return b.slots[t]
}

func (b *builder) compute(t *term.Term) *term.Term {
	x, zero := b.newExpansion(b.budget(t)), b.m.Const(word.Word{}, t.Width)
	d := diagram.Bind(x.terms, x.expand(t, nil), nil, func(leaf *term.Term, known diagram.Cube) *termNode {
		return constants(x, x.terms, t, []*term.Term{leaf}, known, x.terms.Leaf(zero), func(value []*term.Term, _ diagram.Cube) *termNode {
			return x.terms.Leaf(value[0])
		})
	})
	rules := x.terms.Rules(d)
	if !x.require(b.origin(t)) {
		return zero
	}
	var values []word.Word
	byPort := b.about(t).field == InPort
	if byPort {
		for _, p := range b.admitted {
			values = append(values, d.Eval(func(int) word.Word { return word.Of(uint64(p.Number)) }).Value)
		}
	} else {
		for _, r := range rules {
			values = append(values, r.Leaf.Value)
		}
	}
	read, v := b.newSlot(t.Width, values)
	switch {
	case read.Op == term.Const:
	case byPort:
		b.portSlots = append(b.portSlots, portSlot{v, t, values})
	default:
		sets := map[*term.Term]*Effect{}
		set := func(leaf *term.Term) *Effect {
			if sets[leaf] == nil {
				sets[leaf] = &Effect{Sets: []Set{{v, leaf.Value}}}
			}
			return sets[leaf]
		}
		stage := &Stage{Title: b.title(v, t), At: b.origin(t), Diagram: diagram.Map(d, set)}
		for _, r := range rules {
			stage.Rules = append(stage.Rules, rule{Cube: r.Cube, Row: r.Row, Leaf: set(r.Leaf)})
		}
		b.out.Stages = append(b.out.Stages, stage)
	}
	return read
}

func (b *builder) title(slot int, t *term.Term) string {
	return b.out.Vars[slot].Name + assigns + describe(t)
}

// newSlot makes a slot that is just wide enough for its values, and the term
// that reads it at a given width. One value needs no slot.
func (b *builder) newSlot(width int, values []word.Word) (read *term.Term, variable int) {
	values = slices.Compact(slices.SortedFunc(slices.Values(values), word.Word.Cmp))
	if len(values) == 1 {
		return b.m.Const(values[0], width), constant
	}
	b.slotCount++
	name, variable := fmt.Sprintf("s%d", b.slotCount), len(b.vars)
	if width == term.Bool {
		return b.newVar(name, width, values), variable
	}
	read = b.m.Resize(b.newVar(name, values[len(values)-1].Len(), values), width)
	b.out.Vars[variable].Typed = width
	return read, variable
}

// portStage drops what comes from a port without an entry, and sets the tested slots that the port decides.
func (b *builder) portStage(tested []bool) *Stage {
	x := b.newExpansion(b.budget() + len(b.admitted))
	slots := slices.DeleteFunc(b.portSlots, func(s portSlot) bool { return !tested[s.variable] })
	title := "ports"
	for _, s := range slots {
		title += ", " + b.title(s.variable, s.of)
	}
	d := x.effect(Effect{Drop: true})
	for i, p := range slices.Backward(b.admitted) {
		var e Effect
		for _, s := range slots {
			e.Sets = append(e.Sets, Set{s.variable, s.values[i]})
		}
		d = x.effects.Branch(portTest(p.Number), diag.Span{}, x.effect(e), d)
	}
	return &Stage{Title: title, At: b.out.Node.Decl.Span, Diagram: d, Rules: x.effects.Rules(d)}
}
