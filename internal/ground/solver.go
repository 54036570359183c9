// Package ground decides goals under universally quantified axioms, with a
// solver that sees no quantifier. It asks for a model, keeps the applications
// that the goal rests on, matches the axioms against them by value, and adds the
// instances that the model breaks.
//
// Only instances of axioms are ever asserted, so Impossible is sound whatever
// the heuristics do. A model is only a candidate, for the caller to check.
package ground

import (
	"context"
	"errors"
	"math"
	"slices"

	"coconet/internal/smt"
	"coconet/internal/term"
	"coconet/internal/word"
)

// Goal is a situation to rule out: a fact, with axioms of its own.
type Goal struct {
	Name   string
	Fact   *term.Term
	Axioms []*Axiom

	// Wishes make a model simpler, and are given up from the last where they cannot hold.
	Wishes []*term.Term

	// Seeds are tried for each variable that can break a clause at values which no row holds.
	Seeds []*term.Term
}

// Solver keeps instances and lemmas from one goal to the next.
type Solver struct {
	// Proved, if set, is told the facts that showed a goal impossible.
	Proved func(g Goal, facts []*term.Term)

	// Exists, if set, simplifies the condition that body holds for some vars. False spares an exact check.
	Exists func(vars []*term.Term, body *term.Term) *term.Term

	ctx     context.Context
	m       *term.Manager
	options smt.Options
	axioms  []*Axiom
	used    map[*Axiom]bool

	session, checker *smt.Session // each starts when first needed
	facts            []*term.Term // instances and lemmas, which hold for all goals
	asserted         map[*term.Term]bool
	clock            int
}

// New makes a Solver. Close it when done.
func New(ctx context.Context, m *term.Manager, o smt.Options, axioms []*Axiom) *Solver {
	o.Sorts = &smt.Sorts{}
	s := &Solver{ctx: ctx, m: m, options: o, axioms: axioms, used: map[*Axiom]bool{}, asserted: map[*term.Term]bool{}}
	for _, a := range axioms {
		s.Expect(a.Body)
	}
	return s
}

// Expect announces terms like those that goals will hold. That saves a restart
// of the solver when a later goal is the first to compute with some value.
func (s *Solver) Expect(terms ...*term.Term) { s.options.Sorts.Learn(terms...) }

// recovers reports whether err only asked for new sessions, and lets them start.
func (s *Solver) recovers(err error) bool {
	if errors.Is(err, smt.ErrSorts) {
		s.Close()
		return true
	}
	return false
}

// Close ends the solver's processes.
func (s *Solver) Close() {
	for _, session := range []*smt.Session{s.session, s.checker} {
		if session != nil {
			session.Close()
		}
	}
	s.session, s.checker = nil, nil
}

// Used reports whether any instance of a has been needed so far.
func (s *Solver) Used(a *Axiom) bool { return s.used[a] }

// Try looks for a proof alone. It returns nil if the goal is impossible, and
// otherwise a model that may break the axioms further out.
func (s *Solver) Try(g Goal, effort Effort) (*Model, error) {
	q := s.newQuery(g)
	defer q.retire()
	before := len(s.facts)
	q.anticipate(effort.Eager)
	model, err := q.saturate(effort.Depth, effort.Rounds)
	if model != nil && len(s.facts) > before+mostIdle {
		s.forget(before)
	}
	return model, err
}

// forget drops all but the first n facts. Instances that led to no proof slow down every later question.
func (s *Solver) forget(n int) {
	for _, t := range s.facts[n:] {
		delete(s.asserted, t)
	}
	s.facts = s.facts[:n]
	s.Close()
}

// query is the work on one goal.
type query struct {
	*Solver
	goal    Goal
	active  *term.Term   // stands for the goal, so that the goal can be taken back
	own     []*term.Term // the fact, and instances of the goal's axioms
	clauses []*clause
	last    *Axiom // that gave the newest instance
	pending int    // how much of own the session has not seen

	completion *completion // nil until a whole model is wanted
}

func (s *Solver) newQuery(g Goal) *query {
	q := &query{Solver: s, goal: g, active: s.m.NewVar("goal", term.Bool)}
	facts := []*term.Term{g.Fact}
	for _, a := range slices.Concat(g.Axioms, s.axioms) {
		for _, c := range a.split(s.m) {
			if s.Expect(c.body); len(c.vars) == 0 && slices.Contains(g.Axioms, a) {
				facts = append(facts, c.body)
			} else {
				q.clauses = append(q.clauses, c)
			}
		}
	}
	q.own, q.pending = []*term.Term{s.m.And(facts...)}, 1
	return q
}

func (q *query) retire() {
	if q.session != nil && q.pending < len(q.own) {
		q.session.Assert(q.m.Not(q.active))
	}
}

func (q *query) addInstance(c *clause, t *term.Term) {
	if slices.Contains(q.goal.Axioms, c.axiom) {
		q.own = append(q.own, t)
		q.pending++
		return
	}
	q.used[c.axiom], q.last = true, c.axiom
	q.addFact(t)
}

func (s *Solver) addFact(t *term.Term) {
	if !s.asserted[t] {
		s.asserted[t], s.facts = true, append(s.facts, t)
		if s.session != nil {
			s.session.Assert(t)
		}
	}
}

// solve asks for a model of all that is asserted, and returns nil if there is none.
func (q *query) solve() (*answer, error) {
	if q.own[0] == q.m.False {
		return nil, nil
	}
	values, err := q.ask()
	if q.recovers(err) {
		return q.solve()
	}
	if err != nil {
		return nil, err
	}
	if values != nil {
		return newAnswer(values), nil
	}
	if q.Proved != nil {
		q.Proved(q.goal, slices.Concat(q.facts, q.own))
	}
	if len(q.own) == 1 {
		q.addFact(q.m.Not(q.own[0]))
	}
	return nil, nil
}

// connect starts the session, unless it is running.
func (q *query) connect() error {
	if q.session != nil {
		return nil
	}
	session, err := smt.Start(q.ctx, q.options)
	if err != nil {
		return err
	}
	q.session, q.pending = session, len(q.own)
	q.Expect(slices.Concat(q.facts, q.own, q.completion.conditions())...)
	for _, t := range q.facts {
		session.Assert(t)
	}
	return nil
}

func (q *query) ask() (map[*term.Term]word.Word, error) {
	if err := q.connect(); err != nil {
		return nil, err
	}
	for ; q.pending > 0; q.pending-- {
		q.session.Assert(q.m.Implies(q.active, q.own[len(q.own)-q.pending]))
	}
	q.session.Declare(q.goal.Seeds...)
	for {
		wishes := q.completion.conditions()
		sat, err := q.session.Check(append(wishes, q.active)...)
		switch {
		case err != nil:
			return nil, err
		case sat:
			return q.session.Model()
		case len(wishes) == 0:
			return nil, nil
		}
		core, err := q.session.Core()
		if err != nil {
			return nil, err
		}
		q.completion.giveUp(core)
	}
}

// saturate adds instances until the goal is impossible, none within depth is broken, or the rounds are used up.
func (q *query) saturate(depth, rounds int) (*Model, error) {
	for before := len(q.facts); ; rounds-- {
		a, err := q.solve()
		if a == nil {
			return nil, err
		}
		model, broken := q.examine(a, depth)
		if q.mend(broken); len(broken) == 0 || rounds <= 1 || len(q.facts) > before+mostPerGoal {
			return model, nil
		}
	}
}

const (
	mostIdle           = 30    // instances that are kept from a search that proved nothing
	mostPerGoal        = 200   // instances, after which a search for a proof alone gives up
	stepsPerClause     = 20000 // bindings tried in one pass over a clause
	instancesPerClause = 12    // new instances of one clause between two questions to the solver
)

// examine grows a Model outwards from the goal, wave by wave. An instance that
// the Model breaks but the answer meets brings the answer's rows into the next
// wave. Any other broken instance is returned.
func (q *query) examine(a *answer, depth int) (model *Model, broken []breakage) {
	model = &Model{
		vars: a.values, answer: a, tables: map[*term.Symbol][]*row{},
		changed: map[*term.Symbol]bool{}, justified: map[*term.Term]bool{},
	}
	if q.completion != nil {
		model.vars = map[*term.Term]word.Word{} // so that what does not matter shows as zero
	}
	model.justify(q.own[0])
	q.completion.seed(model)
	x := &matcher{m: q.m, model: model, clock: &q.clock, eager: q.completion != nil}
	x.extra = func(c *clause, i int) []candidate { return q.extraCandidates(model, c, i) }
	handled := map[*term.Term]bool{}
	for first := true; (first || len(model.changed) > 0) && model.wave < depth && q.ctx.Err() == nil; first = false {
		changed := model.changed
		model.changed = map[*term.Symbol]bool{}
		model.wave++
		var met []*term.Term
		for _, c := range q.clauses {
			if !first && !slices.ContainsFunc(c.symbols, func(s *term.Symbol) bool { return changed[s] }) {
				continue
			}
			quota := instancesPerClause
			x.steps = stepsPerClause
			x.found = func(t *term.Term) bool {
				if handled[t] {
					return true
				}
				handled[t] = true
				x.progress++
				if v, known := a.eval(t); known && !v.IsZero() {
					met = append(met, t)
				} else {
					broken = append(broken, breakage{c, t, q.cost(model, t, known, x.anchored())})
					quota--
				}
				return quota > 0
			}
			x.run(c)
		}
		for _, t := range met {
			model.justify(t)
		}
	}
	return model, broken
}

// mend asserts broken instances. Each new term breeds more, so of those that bring any it takes the cheapest.
func (q *query) mend(broken []breakage) {
	cheapest := math.MaxInt / 2
	for _, b := range broken {
		if b.cost > 0 {
			cheapest = min(cheapest, b.cost)
		}
	}
	for _, b := range broken {
		if b.cost <= cheapest+1 {
			q.addInstance(b.clause, b.instance)
		}
	}
}

// cost is zero for an instance that the solver's answer makes false. A proof goes
// outwards wave by wave, while a model does best with few new terms.
func (q *query) cost(model *Model, instance *term.Term, known, anchored bool) int {
	switch {
	case known:
		return 0
	case q.completion == nil && !anchored:
		return 2*model.wave + 4
	case q.completion == nil:
		return 2 * model.wave
	}
	return 2*model.wave + model.answer.novelty(instance)
}

// breakage is an instance that a model breaks.
type breakage struct {
	clause   *clause
	instance *term.Term
	cost     int
}

// extraCandidates serves variables that matching alone would leave without a value.
func (q *query) extraCandidates(model *Model, c *clause, i int) []candidate {
	v, s := c.vars[i], &c.sources[i]
	own := slices.Contains(q.goal.Axioms, c.axiom)
	var all []candidate
	if v.Width == term.Bool && (own || len(s.arguments) == 0) || v.Width <= tiny && q.completion != nil {
		for n := range uint64(1) << max(v.Width, 1) {
			all = append(all, q.constant(word.Of(n), v.Width))
		}
		return all
	}
	if len(s.arguments) == 0 && (s.computed || s.paired) {
		for _, r := range model.rows {
			for j, arg := range r.app.Args {
				if arg.Width == v.Width {
					all = append(all, candidate{value: r.args[j], term: arg})
				}
			}
		}
	}
	if q.completion != nil {
		return append(q.completion.candidates(v.Width, s), all...)
	}
	for _, t := range q.goal.Seeds {
		if t.Width == v.Width && s.guard == nil && q.options.Sorts.Related(t, v) {
			all = append(all, candidate{value: model.vars[t], term: t})
		}
	}
	if own {
		all = append(all, q.constant(word.Word{}, v.Width))
	}
	return all
}

func (s *Solver) constant(v word.Word, width int) candidate {
	return candidate{value: v, term: s.m.Const(v, width)}
}

// Fresh makes a Solver that runs as s does, for other axioms.
func (s *Solver) Fresh(m *term.Manager, axioms []*Axiom) *Solver {
	return New(s.ctx, m, s.options, axioms)
}
