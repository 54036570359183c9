package refine

import (
	"slices"

	"coconet/internal/ground"
	"coconet/internal/symbolic"
	"coconet/internal/term"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// Nothing in this file bears on soundness: every guess is proved before it is used.

const (
	maxRanks   = 12
	maxGuesses = 60
)

func (in *induction) hintEnv(role *tree.Role) symbolic.Env {
	env := in.env(role, in.template[role])
	env[in.design.Entry] = in.entry.carried[:len(in.design.Pkt.Type.Leaves)]
	return env
}

// findRanks takes the user's `decreases` if there is one. Otherwise it takes the
// integer functions that an axiom relates to themselves, and fields that count.
func (in *induction) findRanks(thorough bool) {
	if stated := in.statedRank(); stated != nil {
		in.ranks = []symbolic.Value{stated}
		return
	}
	add := func(t *term.Term) {
		known := slices.ContainsFunc(in.ranks, func(r symbolic.Value) bool { return r[0] == t })
		if !known && len(in.ranks) < maxRanks && in.describesState(t) {
			in.ranks = append(in.ranks, symbolic.Value{t})
		}
	}
	seen := in.segmentTerms()
	for _, a := range in.axioms {
		for _, measure := range measures(a) {
			for _, t := range seen {
				if t.Op == term.App && t.Sym == measure.Sym {
					add(t)
				}
			}
		}
	}
	next := in.flatten(in.segment.waiting(in.cuts))
	for i, v := range in.vars {
		term.Walk(func(t *term.Term) {
			if t.Op == term.Add && t.Args[0] == v {
				add(in.M.Binary(term.BitXor, v, in.M.Const(word.Ones(v.Width), v.Width)))
			} else if (t.Op == term.Sub || t.Op == term.Shr) && t.Args[0] == v {
				add(v)
			}
		}, next[i])
	}
	for _, a := range in.axioms {
		// A recursive distance mostly has a small bound, and then unrolling is quicker.
		if !thorough && (len(in.ranks) > 0 || in.sources[a] == nil) {
			continue
		}
		for _, measure := range measures(a) {
			for _, t := range in.instances(a, measure, seen) {
				add(t)
			}
		}
	}
}

// statedRank needs a `decreases` at every cut. Shorter lists are padded with zeros.
func (in *induction) statedRank() symbolic.Value {
	m := in.M
	var rank symbolic.Value
	for _, role := range in.cuts {
		terms, _ := in.Exprs(in.level.Bodies[role].Decreases, in.hintEnv(role))
		if len(terms) == 0 {
			return nil
		}
		for i := range max(len(terms), len(rank)) {
			zero := m.Const(word.Word{}, 1)
			if i == len(rank) {
				rank = append(rank, zero)
			}
			if i == len(terms) {
				terms = append(terms, zero)
			}
			width := max(terms[i].Width, rank[i].Width)
			rank[i] = m.Ite(in.template[role].cond, m.Resize(terms[i], width), m.Resize(rank[i], width))
		}
	}
	return rank
}

// describesState reports whether t varies with the state at a cut, and with nothing else of the round.
func (in *induction) describesState(t *term.Term) bool {
	var chosen symbolic.Value
	for _, pt := range in.segment.points {
		chosen = append(chosen, pt.value...)
	}
	inner := false
	term.Walk(func(u *term.Term) { inner = inner || slices.Contains(chosen, u) }, t)
	return !inner && mentions(symbolic.Value{t}, in.changing)
}

// segmentTerms is every term of one round, small ones first.
func (in *induction) segmentTerms() []*term.Term {
	roots := slices.Concat(in.flatten(in.segment.waiting(in.cuts)), in.segment.faults, symbolic.Value{in.segment.emits()})
	var all []*term.Term
	term.Walk(func(t *term.Term) { all = append(all, t) }, roots...)
	slices.SortFunc(all, func(a, b *term.Term) int { return a.ID - b.ID })
	return all
}

// measures finds the integer functions that a computes with and applies at two places.
func measures(a *ground.Axiom) []*term.Term {
	var apps, found []*term.Term
	computed := map[*term.Symbol]bool{}
	term.Walk(func(t *term.Term) {
		if t.Op == term.App && t.Width != term.Bool {
			apps = append(apps, t)
		}
		if t.Op == term.Less || t.Op == term.Add || t.Op == term.Sub {
			computed[t.Args[0].Sym], computed[t.Args[1].Sym] = true, true
		}
	}, a.Body)
	for _, t := range apps {
		plain := !slices.ContainsFunc(t.Args, func(arg *term.Term) bool { return len(arg.Args) > 0 })
		if plain && computed[t.Sym] && slices.ContainsFunc(apps, func(u *term.Term) bool { return u != t && u.Sym == t.Sym }) {
			found = append(found, t)
		}
	}
	return found
}

// instances puts terms of the round for a's variables in pattern. A variable takes
// the terms that stand where it does in some application of a. Failing that it
// takes those of its width that no round changes.
func (in *induction) instances(a *ground.Axiom, pattern *term.Term, seen []*term.Term) []*term.Term {
	all := []*term.Term{pattern}
	for _, v := range a.Vars {
		if !mentions(symbolic.Value{pattern}, symbolic.Value{v}) {
			continue
		}
		var values []*term.Term
		term.Walk(func(app *term.Term) {
			if i := slices.Index(app.Args, v); i >= 0 && app.Op == term.App {
				for _, t := range seen {
					if t.Sym == app.Sym && !slices.Contains(values, t.Args[i]) {
						values = append(values, t.Args[i])
					}
				}
			}
		}, a.Body)
		if len(values) == 0 {
			values = slices.DeleteFunc(slices.Clone(seen), func(t *term.Term) bool {
				return t.Width != v.Width || t.Op == term.Const || mentions(symbolic.Value{t}, in.changing)
			})
		}
		var next []*term.Term
		for _, t := range all[:min(len(all), maxRanks)] {
			for _, value := range values {
				next = append(next, in.M.Substitute(symbolic.Value{v}, symbolic.Value{value})(t))
			}
		}
		all = next
	}
	return all
}

func (in *induction) makeGuesses(thorough bool) {
	m := in.M
	add := func(cond *term.Term) {
		known := slices.ContainsFunc(in.guesses, func(g guess) bool { return g.cond == cond })
		if !known && len(in.guesses) < maxGuesses && in.describesState(cond) {
			in.guesses = append(in.guesses, guess{cond: cond})
		}
	}
	for _, role := range in.cuts {
		for _, e := range in.level.Bodies[role].Invariants {
			in.guesses = append(in.guesses, guess{m.Implies(in.template[role].cond, in.Holds(e, in.hintEnv(role))), e})
		}
	}
	initial := in.at(in.first.waiting(in.cuts))
	for _, v := range in.template[in.cuts[0]].carried {
		add(m.Eq(v, initial(v)))
	}
	next := in.flatten(in.segment.waiting(in.cuts))
	for i, v := range in.vars {
		// Unless a key is handed on as it is, that it stays the same is a long shot.
		if thorough || next[i] == v {
			add(m.Eq(v, initial(v)))
		}
	}
	for _, rank := range in.ranks {
		if o, ok := in.Origin(rank[0].Sym); ok && in.Defs[o.Func] != nil {
			_, defined := in.Call(o.Func, rank[0].Args)
			add(defined)
		}
		if thorough {
			add(m.Not(m.Less(initial(rank[0]), rank[0])))
			add(m.Not(m.Eq(rank[0], m.Const(word.Word{}, rank[0].Width))))
		}
	}
	if !thorough {
		return
	}
	seen := in.segmentTerms()
	for _, a := range in.axioms {
		for _, cond := range a.Antecedents(m) {
			if t := cond; t.Op == term.App && occursTwice(t.Sym, a.Body) {
				for _, instance := range in.instances(a, t, seen) {
					add(instance)
				}
			}
		}
	}
}

// occursTwice picks out the predicates that an axiom hands on from one place to another.
func occursTwice(f *term.Symbol, body *term.Term) bool {
	n := 0
	term.Walk(func(t *term.Term) {
		if t.Sym == f {
			n++
		}
	}, body)
	return n > 1
}
