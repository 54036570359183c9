package ground

import (
	"errors"
	"slices"

	"coconet/internal/term"
	"coconet/internal/word"
)

// NoModelError means that the search found neither a proof nor a small model.
type NoModelError struct {
	Stubborn *Axiom // the last that a model broke, if any
}

func (*NoModelError) Error() string { return "the search found neither a proof nor a small model" }

const (
	tiny    = 3   // up to this width, a variable is simply tried at every value
	maxRows = 600 // in one model
)

// Effort bounds a search.
type Effort struct {
	Depth  int // of the instances that are tried for a proof before a model is sought
	Rounds int // of questions to the solver in one attempt
	Eager  int // generations of instances that Try adds before its first question
	Exact  int // of those rounds that may end in an exact check, which is slow
}

// Decide returns nil if the goal is impossible, and otherwise a model of the
// goal and all axioms. Likely models are offered to accept, which may take one
// on evidence of its own. Any other model that is returned was checked exactly.
func (s *Solver) Decide(g Goal, effort Effort, accept func(*Model) bool) (*Model, error) {
	q := s.newQuery(g)
	defer q.retire()
	if effort.Depth > 0 {
		if model, err := q.saturate(effort.Depth, firstRounds); model == nil {
			return nil, err
		}
	}
	// A search that has wandered off seldom comes back, so it starts again: for longer, and every other time more
	// thriftily. Thrift comes first where no proof is expected.
	before := len(s.facts)
	for attempt, rounds := 0, firstRounds+firstRounds/2; ; attempt, rounds = attempt+1, rounds+rounds/2 {
		q.completion = newCompletion(q, (attempt%2 == 0) == (effort.Depth == 0))
		model, err := q.complete(Effort{Rounds: rounds, Exact: effort.Exact}, accept)
		if _, gaveUp := errors.AsType[*NoModelError](err); !gaveUp || rounds >= effort.Rounds {
			return model, err
		}
		s.forget(before)
	}
}

const firstRounds = 16

func (q *query) complete(effort Effort, accept func(*Model) bool) (*Model, error) {
	for range effort.Rounds {
		a, err := q.solve()
		if a == nil {
			return nil, err
		}
		model, broken := q.examine(a, maxRows)
		if q.ctx.Err() != nil || len(model.rows) > maxRows {
			break
		}
		if q.completion.wishForSmall(model) || len(broken) > 0 {
			if !q.completion.wishForReuse(model) || !q.completion.thrifty {
				q.mend(broken)
			}
			continue
		}
		if accept(model) {
			return model, nil
		}
		if effort.Exact--; effort.Exact < 0 {
			break
		}
		q.completion.wishForReuse(model)
		if broken, err := q.checkExactly(model); err != nil || !broken {
			return model, err
		}
	}
	if err := q.ctx.Err(); err != nil {
		return nil, err
	}
	return nil, &NoModelError{q.last}
}

// completion steers the solver towards a model with few rows. It does so with
// wishes, which are assumed for as long as they do not conflict with the facts.
type completion struct {
	q       *query
	thrifty bool // even the goal's own functions are to share values
	wishes  []wish
	wished  map[*term.Term]bool

	breaches []*term.Term // instances that exact checks found, which matching may not find again

	bounds    map[*term.Symbol]bool // functions that limit a variable
	constants map[int][]word.Word   // that the axioms and the goal name, by width
	cuts      map[int][]word.Word   // where a comparison with a constant changes its answer
	stars     map[int][]star        // the first of a width covers all values
	strays    map[int][]word.Word   // small values, and those that exact checks brought up
}

type wish struct {
	cond   *term.Term
	shapes bool         // the rows that it speaks of belong in the model
	strays []*term.Term // constants that need a region of their own if the wish fails
}

func newCompletion(q *query, thrifty bool) *completion {
	c := &completion{
		q: q, thrifty: thrifty, wished: map[*term.Term]bool{}, bounds: map[*term.Symbol]bool{},
		constants: map[int][]word.Word{}, cuts: map[int][]word.Word{}, stars: map[int][]star{}, strays: map[int][]word.Word{},
	}
	roots := []*term.Term{q.own[0]}
	for _, clause := range q.clauses {
		roots = append(roots, clause.body)
		c.noteBounds(clause)
	}
	for _, cond := range q.goal.Wishes {
		c.add(wish{cond: cond})
	}
	one := word.Of(1)
	term.Walk(func(t *term.Term) {
		switch {
		case t.Op == term.Const:
			c.constants[t.Width] = append(c.constants[t.Width], t.Value)
		case t.Op == term.Less && t.Args[1].Op == term.Const:
			c.cut(t.Args[1].Width, t.Args[1].Value)
		case t.Op == term.Less && t.Args[0].Op == term.Const:
			c.cut(t.Args[0].Width, t.Args[0].Value.Add(one))
		case t.Op == term.Eq && t.Args[0].Op == term.BitAnd && t.Args[0].Args[1].Op == term.Const && t.Args[1].Op == term.Const:
			width, first := t.Args[1].Width, t.Args[1].Value
			c.cut(width, first)
			c.cut(width, first.Or(t.Args[0].Args[1].Value.Not()).Add(one).Trunc(width))
		}
	}, roots...)
	return c
}

func (c *completion) cut(width int, at word.Word) { c.cuts[width] = append(c.cuts[width], at) }

// unnamed is the nth largest value that the problem does not mention.
func (c *completion) unnamed(width, n int) word.Word {
	v := word.Ones(width)
	for ; !v.IsZero(); v = v.Sub(word.Of(1)) {
		if !slices.Contains(c.constants[width], v) {
			if n--; n < 0 {
				break
			}
		}
	}
	return v
}

// starFor is the star that stands for v.
func (c *completion) starFor(v word.Word, width int) star {
	if c.stars[width] == nil {
		c.stars[width] = []star{{c.unnamed(width, 0), Interval{Hi: word.Ones(width)}}}
	}
	for _, s := range c.stars[width][1:] {
		if s.has(v) {
			return s
		}
	}
	return c.stars[width][0]
}

// around is the values that no comparison with a constant tells from v.
func (c *completion) around(v word.Word, width int) Interval {
	within := Interval{Hi: word.Ones(width)}
	for _, at := range c.cuts[width] {
		if !v.Less(at) && within.Lo.Less(at) {
			within.Lo = at
		} else if v.Less(at) && !within.Hi.Less(at) {
			within.Hi = at.Sub(word.Of(1))
		}
	}
	return within
}

// fewValues is how short an interval is to get a row for each value, and no star.
const fewValues = 16

// addStray has v tried from now on, and reports whether all values around it are too.
func (c *completion) addStray(v word.Word, width int) (all bool) {
	within := c.around(v, width)
	if all = within.Hi.Sub(within.Lo).Less(word.Of(fewValues)); !all {
		within = Interval{v, v}
	}
	for i := range within.Hi.Sub(within.Lo).Lo + 1 {
		if x := within.Lo.Add(word.Of(i)); !slices.Contains(c.strays[width], x) {
			c.strays[width] = append(c.strays[width], x)
		}
	}
	return all
}

// promote makes v the star of its interval, unless that has one.
func (c *completion) promote(v word.Word, width int) {
	within := c.around(v, width)
	if s := c.starFor(v, width); s.Interval != within && within.Lo != within.Hi && !within.has(s.value) {
		c.stars[width] = append(c.stars[width], star{v, within})
	}
}

func (c *completion) candidates(width int, s *sources) []candidate {
	c.starFor(word.Word{}, width)
	var all []candidate
	for _, s := range c.stars[width] {
		all = append(all, candidate{value: s.value, term: c.q.m.Const(s.value, width), star: true})
	}
	if s.computed {
		c.addStray(word.Word{}, width)
		for _, v := range c.strays[width] {
			all = append(all, c.q.constant(v, width))
		}
	}
	return all
}

func (c *completion) conditions() []*term.Term {
	if c == nil {
		return nil
	}
	conds := make([]*term.Term, len(c.wishes))
	for i, w := range c.wishes {
		conds[i] = w.cond
	}
	return conds
}

func (c *completion) add(w wish) {
	if !c.wished[w.cond] && w.cond.Op != term.Const {
		c.wished[w.cond], c.wishes = true, append(c.wishes, w)
	}
}

// giveUp drops the newest wish of a conflict. If that holds none it drops them
// all, so that a proof rests on a plain unsat and never on a core.
func (c *completion) giveUp(core []*term.Term) {
	for i, w := range slices.Backward(c.wishes) {
		if slices.Contains(core, w.cond) {
			c.wishes = slices.Delete(c.wishes, i, i+1)
			for _, t := range w.strays {
				c.promote(t.Value, t.Width)
			}
			return
		}
	}
	c.wishes = nil
}

func (c *completion) seed(model *Model) {
	if c == nil {
		return
	}
	model.stars = c.stars
	for _, w := range c.wishes {
		if w.shapes {
			model.justify(w.cond)
		}
	}
	for _, t := range c.breaches {
		model.justify(t)
	}
}

// freeWaves is how far from the goal a function may give a value that no nearer row has.
const freeWaves = 1

// wishForReuse keeps axioms such as "every port has a peer" from breeding new
// values for ever. It reports whether the model goes against a new wish.
func (c *completion) wishForReuse(model *Model) bool {
	m, before := c.q.m, len(c.wishes)
	var pool []candidate
	see := func(t *term.Term, v word.Word, share bool) {
		if t.Width <= tiny {
			return
		}
		if t.Op != term.Const && (v == c.unnamed(t.Width, 0) || v == c.unnamed(t.Width, 1)) {
			// These two stand for values that nothing else has. That is the last wish to give up.
			if apart := m.Not(m.Eq(t, m.Const(v, t.Width))); !c.wished[apart] && apart.Op != term.Const {
				c.wished[apart], c.wishes = true, slices.Insert(c.wishes, 0, wish{cond: apart})
			}
			return
		}
		options := []*term.Term{m.Eq(t, m.Const(word.Word{}, t.Width))}
		for _, old := range pool {
			if old.term.Width == t.Width && c.q.options.Sorts.Related(t, old.term) {
				if old.value == v {
					return
				}
				options = append(options, m.Eq(t, old.term))
			}
		}
		if t.Op == term.Var {
			options = options[1:]
		}
		if share && !v.IsZero() && !c.wished[t] {
			c.wished[t] = true
			c.add(wish{cond: m.Or(options...)})
		}
		pool = append(pool, candidate{value: v, term: t})
	}
	for _, r := range model.rows {
		for i, arg := range r.app.Args {
			if r.region == nil {
				see(arg, r.args[i], c.thrifty && arg.Op == term.Var)
			}
		}
		see(r.app, r.value, c.thrifty || r.wave > freeWaves || r.region != nil)
	}
	return len(c.wishes) > before
}

// wishForSmall serves bounds such as `port < ports(switch)`, where a large value
// means many rows. It reports whether the model goes against a new wish.
func (c *completion) wishForSmall(model *Model) bool {
	m, before := c.q.m, len(c.wishes)
	for _, limit := range []uint64{64, 8, 3, 2} {
		for _, r := range model.rows {
			if c.bounds[r.app.Sym] && !r.value.Less(word.Of(limit)) {
				c.add(wish{cond: m.Less(r.app, m.Const(word.Of(limit), r.app.Width))})
			}
		}
	}
	return len(c.wishes) > before
}

// noteBounds finds the functions that say how far a variable of a clause goes.
func (c *completion) noteBounds(clause *clause) {
	term.Walk(func(t *term.Term) {
		for i, side := range t.Args {
			if t.Op == term.Less && slices.Contains(clause.vars, side) {
				term.Walk(func(u *term.Term) {
					c.bounds[u.Sym] = c.bounds[u.Sym] || u.Op == term.App && u.Width == side.Width && u.Width > tiny
				}, t.Args[1-i])
			}
		}
	}, clause.body)
}
