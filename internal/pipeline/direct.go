package pipeline

import (
	"maps"
	"slices"

	"coconet/internal/diagram"
	"coconet/internal/symbolic"
	"coconet/internal/table"
	"coconet/internal/term"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// With Abilities.Patches, a call of a function that is unordered rows gets a
// stage with one rule for each row. The other stages know of that function only
// which values the stage can give. So while those stay the same, a changed row is
// a changed rule and nothing else. Any other use of a function's rows is a Read.

// Direct is such a stage. It is immutable.
type Direct struct {
	Func   *tree.Func
	Stage  *Stage            // not among the pipeline's if nothing depends on the result
	Ranks  []int             // beside Stage.Rules: of two that overlap, the higher wins
	Counts map[word.Word]int // of the rows that give each value, the default included; nil for a condition
	Sign   Sign
	Tests  []int // the variables that a row may test

	of    *Pipeline
	leaf  int
	known diagram.Cube // the arguments that are constants
	args  [][]piece
	slot  int
}

// Sign says how a condition bears on what a switch does.
type Sign uint8

const (
	Permits Sign = 1 << iota // where it turns true, some packets are sent that were dropped, and all else stays
	Denies                   // likewise where it turns false
	Steers  = Permits | Denies
)

// Fit says what a row is to a stage.
type Fit uint8

const (
	Irrelevant Fit = iota
	OneRule
	Misfit // no rule of its own can stand for it
)

// Ranks lie between the default's, which is 0, and OpenFlow's highest priority.
const (
	rankPriorities = 128
	rankBits       = 500
)

// Rule is the rule for a row. Of two rows that overlap and disagree, one has the
// higher priority or lies within the other, and then it fixes more bits.
func (d *Direct) Rule(r *table.Row) (_ rule, rank int, _ Fit) {
	var cube diagram.Cube
	fit, bits := OneRule, 0
	for i, key := range r.Keys {
		if test := d.known.On(i); !test.Mask.IsZero() && !key.Matches(test.Bits) {
			return rule{}, 0, Irrelevant
		}
		width := 0
		for _, p := range d.args[i] {
			width += p.width
		}
		if key != tree.MaskedKey(key.Bits, key.Mask, width) {
			fit = Misfit
		}
		var possible bool
		if cube, possible = d.of.constrain(cube, d.args[i], key.Bits, key.Mask); !possible {
			return rule{}, 0, Irrelevant
		}
		bits += key.Mask.OnesCount()
	}
	level := r.Priority + rankPriorities/2
	if level < 0 || level >= rankPriorities || bits >= rankBits {
		fit = Misfit
	}
	return rule{Cube: cube, Row: r.Span, Leaf: d.effect(r.Value[d.leaf])}, 1 + level*rankBits + bits, fit
}

func (d *Direct) effect(value word.Word) *Effect { return &Effect{Sets: []Set{{d.slot, value}}} }

// opaque is the call of a function whose rows are not looked at, and nil if f is no such function.
func (b *builder) opaque(old *term.Term, origin symbolic.Origin, args []*term.Term) *term.Term {
	if t := b.snapshot.Table(origin.Func); t == nil || !t.Unordered() || b.snapshot.Follows(origin.Func) {
		return nil
	}
	b.opaques[old.Sym] = origin
	return b.note(b.portwise(old, args, func(args []*term.Term) *term.Term {
		known := knownOf(args)
		if len(known) < len(args) {
			return b.m.App(old.Sym, args...)
		}
		b.read(origin.Func, known)
		values := make(tree.Value, len(args))
		for i, a := range args {
			values[i] = a.Value
		}
		return b.computed(&lookup{symbol: old.Sym, compute: func(args tree.Value) (word.Word, error) { return b.Call(origin, args) }}, values)
	}), b.at)
}

func knownOf(args []*term.Term) (known diagram.Cube) {
	for i, a := range args {
		if a.Op == term.Const {
			known = append(known, diagram.Test{Var: i, Bits: a.Value, Mask: word.Ones(bitsOf(a))})
		}
	}
	return known
}

// read notes that the pipeline depends on the rows of f that fit some arguments.
func (b *builder) read(f *tree.Func, known diagram.Cube) {
	if reads := b.out.Reads[f]; len(reads) == 0 || len(reads[0]) > 0 && !slices.Equal(reads[len(reads)-1], known) {
		if b.out.Reads[f] = append(reads, known); len(known) == 0 {
			b.out.Reads[f] = []diagram.Cube{nil}
		}
	}
}

// followsRows notes the reads of a call that is not opaque. It reports whether to
// unfold its definition, which keeps the calls within it opaque.
func (b *builder) followsRows(def *tree.Definition) (unfold bool) {
	b.read(def.Func, nil)
	used := b.defs.Uses(def.Body)
	if !def.Recursive && slices.ContainsFunc(used, func(f *tree.Func) bool { t := b.snapshot.Table(f); return t != nil && t.Unordered() }) {
		return true
	}
	for _, f := range used {
		b.read(f, nil)
	}
	return false
}

// lookupOf is the rows of a call.
func (b *builder) lookupOf(t *term.Term) *lookup {
	origin, hidden := b.opaques[t.Sym]
	if !hidden {
		return b.tables[t.Sym]
	}
	b.read(origin.Func, knownOf(t.Args))
	return b.function(origin, t.Sym)
}

// direct gives each opaque call a stage, where its rows and arguments allow that.
func (b *builder) direct(sendings []*sending) {
	signs, made := map[*term.Term]Sign{}, map[*term.Term]*term.Term{}
	var sign func(*term.Term, Sign)
	sign = func(t *term.Term, s Sign) {
		if signs[t]&s == s {
			return
		}
		signs[t] |= s
		for i, arg := range t.Args {
			switch {
			case t.Op == term.Not && s != Steers:
				sign(arg, Steers-s)
			case t.Op == term.And, t.Op == term.Or, t.Op == term.Ite && i > 0:
				sign(arg, s)
			default:
				sign(arg, Steers)
			}
		}
	}
	var call func(old *term.Term, args []*term.Term) *term.Term
	call = func(old *term.Term, args []*term.Term) *term.Term {
		t := b.note(b.rebuild(old, args), b.origin(old))
		if _, hidden := b.opaques[t.Sym]; t.Op != term.App || !hidden {
			return t
		}
		for i, arg := range args {
			if b.about(arg).plain() {
				continue
			}
			with := func(value *term.Term) *term.Term { return call(old, slices.Replace(slices.Clone(args), i, i+1, value)) }
			sign(arg, Steers)
			switch arg = b.cut(arg); {
			case arg.Op == term.Not:
				return b.note(b.m.Ite(b.slot(arg), with(b.m.True), with(b.m.False)), b.origin(old))
			case b.about(arg).listed:
				return with(b.slot(arg))
			case arg.Op == term.Ite:
				return b.note(b.m.Ite(arg.Args[0], with(arg.Args[1]), with(arg.Args[2])), b.origin(old))
			}
			return t
		}
		if made[t] == nil {
			made[t] = b.directStage(t)
		}
		return made[t]
	}
	rewrite := b.m.Rewrite(func(old *term.Term, args []*term.Term) *term.Term {
		if _, hidden := b.opaques[old.Sym]; old.Op == term.App && hidden {
			b.at = b.origin(old)
			return call(old, args)
		}
		if slices.Equal(old.Args, args) {
			return old
		}
		return b.note(b.rebuild(old, args), b.origin(old))
	})
	for _, c := range sendings {
		c.rewrite(rewrite)
		sign(c.cond, Permits)
		for _, t := range c.terms()[1:] {
			sign(t, Steers)
		}
	}
	for _, d := range b.out.Directs {
		if d.Sign = Steers; d.Counts == nil {
			d.Sign = signs[b.vars[d.slot]]
		}
	}
}

// directStage is what later stages read a call with plain arguments as. That is the call itself if a row is a misfit.
func (b *builder) directStage(t *term.Term) *term.Term {
	origin := b.opaques[t.Sym]
	rows := b.snapshot.Table(origin.Func)
	d := &Direct{Func: origin.Func, of: b.out, leaf: origin.Leaf, known: knownOf(t.Args), slot: len(b.vars), Stage: &Stage{At: b.origin(t)}}
	args, fixed := make(tree.Value, len(t.Args)), make([]bool, len(t.Args))
	for i, arg := range t.Args {
		args[i], fixed[i], d.args = arg.Value, arg.Op == term.Const, append(d.args, b.about(arg).pieces)
		for _, p := range d.args[i] {
			if p.variable != constant && !slices.Contains(d.Tests, p.variable) {
				d.Tests = append(d.Tests, p.variable)
			}
		}
	}
	otherwise := rows.Default()[origin.Leaf]
	counts := map[word.Word]int{otherwise: 1}
	for _, row := range rows.Fitting(args, fixed) {
		switch r, rank, fit := d.Rule(row); fit {
		case Misfit:
			return t
		case OneRule:
			d.Stage.Rules, d.Ranks = append(d.Stage.Rules, r), append(d.Ranks, rank)
			counts[r.Leaf.Sets[0].Value]++
		}
	}
	d.Stage.Rules, d.Ranks = append(d.Stage.Rules, rule{Leaf: d.effect(otherwise)}), append(d.Ranks, 0)
	values := []word.Word{word.Bool(false), word.Bool(true)}
	if t.Width != term.Bool {
		d.Counts, values = counts, slices.Collect(maps.Keys(counts))
	}
	read, slot := b.newSlot(t.Width, values)
	if b.out.Directs = append(b.out.Directs, d); slot != constant {
		d.Stage.Title, d.Stage.Direct, b.out.Stages = b.title(slot, t), d, append(b.out.Stages, d.Stage)
	}
	return read
}
