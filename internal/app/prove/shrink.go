package prove

import (
	"slices"

	"coconet/internal/app"
	"coconet/internal/ground"
	"coconet/internal/term"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// population is where the values of one type stand: those of switches, or of hosts.
type population struct {
	terms  []*term.Term
	places []place
	width  int
}

// place is an argument of a function.
type place struct {
	symbol *term.Symbol
	index  int
}

// smallest finds a model of conds with as few switches as it can, and then as few hosts.
func (p *prover) smallest(known *premises, rounds int, steps []*step, conds ...*term.Term) (*ground.Model, error) {
	best, err := known.satisfy(rounds, conds...)
	if best == nil {
		return nil, err
	}
	all := []population{p.populationOf(app.Switch, steps), p.populationOf(p.program.Host, steps)}
	for _, pop := range all {
		for n := pop.count(best); n > 1; {
			// Any failure here leaves the model that there is.
			smaller, _ := known.satisfy(hastily, append(slices.Clip(conds), pop.atMost(p.logic, n-1))...)
			if smaller == nil {
				break
			}
			best, n = smaller, min(n-1, pop.count(smaller))
		}
		conds = append(slices.Clip(conds), pop.atMost(p.logic, max(pop.count(best), 1)))
	}
	return best, nil
}

func (p *prover) populationOf(t *tree.Type, steps []*step) population {
	pop := population{width: t.Width}
	is := func(l tree.Leaf) bool {
		return l.Type.Width == t.Width && (l.Type.Name == t.Name || p.program.Design != nil)
	}
	add := func(leaves []tree.Leaf, terms []*term.Term) {
		for i, l := range leaves {
			if is(l) && !slices.Contains(pop.terms, terms[i]) {
				pop.terms = append(pop.terms, terms[i])
			}
		}
	}
	for _, s := range steps {
		if !s.first && p.program.Design == nil {
			add(app.Switch.Leaves, s.place)
		}
		if s.kind == app.OnPacket {
			add(p.program.Packet.Leaves, s.packet)
		}
	}
	for _, c := range p.claims {
		add(tree.LeavesOf(c.vars), c.witness)
	}
	funcs := slices.Concat(p.cabling(), p.fixed())
	for _, st := range p.program.State {
		funcs = append(funcs, st.Func)
	}
	note := func(s *term.Symbol, leaves []tree.Leaf) {
		for i, l := range leaves {
			if is(l) {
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

// count leaves out zero, which is what a variable that does not matter has.
func (pop population) count(model *ground.Model) int {
	seen, eval := map[word.Word]bool{{}: true}, model.Evaluator(nil)
	for _, t := range pop.terms {
		seen[eval(t)] = true
	}
	for _, at := range pop.places {
		rows, _ := model.Table(at.symbol)
		for _, r := range rows {
			seen[r.Region[at.index].Lo] = true
		}
	}
	return len(seen) - 1
}

func (pop population) atMost(l *logic, n int) *term.Term {
	var members, conds []*term.Term
	for range n {
		members = append(members, l.NewVar("member", pop.width))
	}
	among := func(t *term.Term) *term.Term {
		is := l.False
		for _, m := range members {
			is = l.Or(is, l.Eq(t, m))
		}
		return is
	}
	for _, t := range pop.terms {
		conds = append(conds, among(t))
	}
	for _, at := range pop.places {
		var args []*term.Term
		for _, width := range at.symbol.Params {
			args = append(args, l.NewVar("x", width))
		}
		unused := l.Eq(l.App(at.symbol, args...), l.Const(word.Word{}, at.symbol.Width))
		conds = append(conds, l.forall(args, l.Or(unused, among(args[at.index]))))
	}
	return l.And(conds...)
}
