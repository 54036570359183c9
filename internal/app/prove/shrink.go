package prove

import (
	"slices"

	"coconet/internal/app"
	"coconet/internal/ground"
	"coconet/internal/term"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// population is the values of one type that a scenario holds: its switches, or its hosts.
type population struct {
	*theory
	of     *tree.Type
	places []place
}

// place is an argument of a function.
type place struct {
	symbol *term.Symbol
	index  int
}

// smallest finds a model of conds with as few switches as it can, and then as few hosts.
func (p *prover) smallest(known *premises, rounds int, steps []*step, read func(*ground.Model) *scenario, conds ...*term.Term) (*scenario, error) {
	model, err := known.satisfy(rounds, conds...)
	if model == nil {
		return nil, err
	}
	best := read(model)
	for _, pop := range []population{p.populationOf(app.Switch), p.populationOf(p.program.Host)} {
		terms, n := pop.members(steps, p.claims), pop.count(best)
		for n > 1 {
			// Any failure here leaves the model that there is.
			if model, _ = known.satisfy(hastily, append(slices.Clip(conds), pop.atMost(n-1, terms))...); model == nil {
				break
			}
			best = read(model)
			n = min(n-1, pop.count(best))
		}
		if n > 0 {
			conds = append(slices.Clip(conds), pop.atMost(n, terms))
		}
	}
	return best, nil
}

// includes goes by width alone where a design has its own name for the type.
func (pop population) includes(l tree.Leaf) bool {
	return l.Type.Width == pop.of.Width && (l.Type.Name == pop.of.Name || pop.program.Design != nil)
}

// members is the constants, and the variables of some steps and claims, that belong to the population.
func (pop population) members(steps []*step, claims []*claim) (all []*term.Term) {
	add := func(leaves []tree.Leaf, terms []*term.Term) {
		for i, l := range leaves {
			if pop.includes(l) {
				all = append(all, terms[i])
			}
		}
	}
	for _, s := range steps {
		if !s.first && pop.program.Design == nil {
			add(app.Switch.Leaves, s.place)
		}
		if s.kind == app.OnPacket {
			add(pop.program.Packet.Leaves, s.packet)
		}
	}
	for _, f := range pop.program.Constants {
		if len(f.Params) == 0 {
			value, _ := pop.terms.Call(f, nil)
			add(f.Result.Leaves, value)
		}
	}
	for _, c := range claims {
		add(tree.LeavesOf(c.vars), c.witness)
	}
	return all
}

func (p *prover) populationOf(t *tree.Type) population {
	pop := population{theory: p.theory, of: t}
	funcs := slices.Concat(p.cabling(), p.fixed())
	for _, st := range p.program.State {
		funcs = append(funcs, st.Func)
	}
	note := func(s *term.Symbol, leaves []tree.Leaf) {
		for i, l := range leaves {
			if pop.includes(l) {
				pop.places = append(pop.places, place{s, i})
			}
		}
	}
	if p.program.Design == nil {
		funcs = append(funcs, p.builtinFunc(app.Sent))
		for _, table := range p.tables {
			note(table.symbol, columns(table, tree.LeavesOf(p.builtinFunc(app.RuleAt).Params)))
		}
	}
	for _, f := range funcs {
		for _, s := range p.symbolsOf(f) {
			note(s, tree.LeavesOf(f.Params))
		}
	}
	return pop
}

func (pop population) count(s *scenario) int {
	seen := map[word.Word]bool{}
	for _, v := range s.values(pop.members(s.steps, []*claim{s.claim})...) {
		seen[v] = true
	}
	for _, at := range pop.places {
		rows, _ := s.model.Table(at.symbol)
		for _, r := range rows {
			seen[r.Region[at.index].Lo] = true
		}
	}
	return len(seen)
}

func (pop population) atMost(n int, terms []*term.Term) *term.Term {
	chosen := pop.fresh(slices.Repeat([]int{pop.of.Width}, n)...)
	among := func(t *term.Term) *term.Term {
		is := pop.False
		for _, m := range chosen {
			is = pop.Or(is, pop.Eq(t, m))
		}
		return is
	}
	var conds []*term.Term
	for _, t := range terms {
		conds = append(conds, among(t))
	}
	for _, at := range pop.places {
		args := pop.fresh(at.symbol.Params...)
		unused := pop.Eq(pop.App(at.symbol, args...), pop.Const(word.Word{}, at.symbol.Width))
		conds = append(conds, pop.forall(args, pop.Or(unused, among(args[at.index]))))
	}
	return pop.And(conds...)
}
