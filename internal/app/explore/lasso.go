package explore

import (
	"context"
	"iter"
	"slices"
)

// lasso is a fair run: some steps, and then others for ever.
type lasso struct{ stem, loop []step }

// pairing is the product of a graph and its automaton. Nodes are numbered breadth first.
type pairing struct {
	*search
	nodes []node
	arcs  []arc

	marks  []int32 // the group of nodes that each is in, of those now being looked at
	groups int32
	order  []int32 // for Tarjan's algorithm
	low    []int32
}

type node struct {
	state, parent int32 // of a first node, -1
	mind          uint64
	from, to      int // its arcs
}

type arc struct {
	to, move int32
	putOff   uint64
	cut      bool // it is on no fair cycle
}

// findLasso looks among the expanded states for a fair run that the automaton accepts.
func (s *search) findLasso(ctx context.Context) (*lasso, error) {
	p := &pairing{search: s}
	if err := p.build(ctx); err != nil {
		return nil, err
	}
	all := make([]int32, len(p.nodes))
	for i := range all {
		all[i] = int32(i)
	}
	p.marks, p.order, p.low = make([]int32, len(all)), make([]int32, len(all)), make([]int32, len(all))
	var best []int32
	for todo := p.components(all); len(todo) > 0; todo = todo[1:] {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		group := todo[0]
		if best != nil && best[0] < group[0] {
			continue
		}
		if fair, cut := p.judge(group); cut {
			todo = append(todo, p.components(group)...)
		} else if fair {
			best = group
		}
	}
	if best == nil {
		return nil, nil
	}
	return p.unroll(best), nil
}

func (p *pairing) build(ctx context.Context) error {
	g := p.graph
	type reading struct {
		mind uint64
		move int32
	}
	options, numbers := map[reading][]option{}, map[uint64][]int32{}
	number := func(state int32, mind uint64, parent int32) int32 {
		if numbers[mind] == nil {
			numbers[mind] = make([]int32, p.store.count)
		}
		n := &numbers[mind][state]
		if *n == 0 {
			p.nodes = append(p.nodes, node{state: state, parent: parent, mind: mind})
			*n = int32(len(p.nodes))
		}
		return *n - 1
	}
	if len(g.ends) == 0 {
		return nil
	}
	for _, o := range g.options(g.root, g.moves.list[g.edges[0].move].after) {
		number(0, o.next, -1)
	}
	for i := 0; i < len(p.nodes); i++ {
		if i%blockSize == blockSize-1 {
			if err := p.checkpoint(ctx); err != nil {
				return err
			}
		}
		p.nodes[i].from = len(p.arcs)
		for _, e := range g.from(p.nodes[i].state) {
			r := reading{p.nodes[i].mind, e.move}
			list, ok := options[r]
			if !ok {
				list = g.readBoth(r.mind, g.moves.list[e.move].during, g.moves.list[e.move].after)
				options[r] = list
			}
			for _, o := range list {
				p.arcs = append(p.arcs, arc{number(e.to, o.next, int32(i)), e.move, o.putOff, false})
			}
		}
		p.nodes[i].to = len(p.arcs)
	}
	return nil
}

func (p *pairing) mark(group []int32) {
	p.groups++
	for _, n := range group {
		p.marks[n] = p.groups
	}
}

func (p *pairing) inside(a *arc) bool { return !a.cut && p.marks[a.to] == p.groups }

// within yields the arcs from some nodes into the marked group.
func (p *pairing) within(nodes ...int32) iter.Seq[*arc] {
	return func(yield func(*arc) bool) {
		for _, n := range nodes {
			for i := p.nodes[n].from; i < p.nodes[n].to; i++ {
				if p.inside(&p.arcs[i]) && !yield(&p.arcs[i]) {
					return
				}
			}
		}
	}
}

// components splits a group into its strongly connected parts, each sorted.
func (p *pairing) components(group []int32) (parts [][]int32) {
	type frame struct {
		node int32
		arc  int
	}
	var calls []frame
	var stack []int32
	var count int32
	enter := func(n int32) {
		count++
		p.order[n], p.low[n] = count, count
		calls, stack = append(calls, frame{n, p.nodes[n].from}), append(stack, n)
	}
	p.mark(group)
	for _, n := range group {
		p.order[n] = 0
	}
	for _, root := range group {
		if p.order[root] == 0 {
			enter(root)
		}
		for len(calls) > 0 {
			top := &calls[len(calls)-1]
			n := top.node
			if top.arc < p.nodes[n].to {
				a := &p.arcs[top.arc]
				if top.arc++; p.inside(a) && p.order[a.to] == 0 {
					enter(a.to)
				} else if p.inside(a) {
					p.low[n] = min(p.low[n], p.order[a.to])
				}
				continue
			}
			if calls = calls[:len(calls)-1]; p.low[n] < p.order[n] {
				caller := calls[len(calls)-1].node
				p.low[caller] = min(p.low[caller], p.low[n])
				continue
			}
			i := len(stack) - 1
			for stack[i] != n {
				i--
			}
			part := slices.Sorted(slices.Values(stack[i:]))
			for _, done := range part {
				p.marks[done] = 0
			}
			parts, stack = append(parts, part), stack[:i]
		}
	}
	return parts
}

// owed lists the facts of a node's state that a fair run must act on: messages,
// and the packets that a host is sending. Only its own action takes a message
// away, so a cycle through the node is fair to all messages if it acts on these.
func (p *pairing) owed(n int32) (facts factSet) {
	w := p.teacher
	w.now.unpack(p.store.packed(int(p.nodes[n].state)))
	for _, a := range w.possible(&w.now) {
		if f := p.facts[a.fact]; a.kind != send && a.kind != flip && (f.kind != queued || p.net.plug(f.at, f.in).host >= 0) {
			facts.add(a.fact)
		}
	}
	return facts
}

// serve adds the facts that a move acts on.
func (mv *move) serve(served *factSet) {
	for _, st := range mv.steps {
		if st.kind != send && st.kind != flip {
			served.add(st.fact)
		}
	}
}

// firstNotIn is noFact if t has all of s.
func (s factSet) firstNotIn(t factSet) factID {
	for id := range s.common(s) {
		if !t.has(id) {
			return id
		}
	}
	return noFact
}

// judge reports whether a cycle through all of a component is accepted and fair. If
// it is unfair only in giving a switch packets that it never looks at, it cuts those arcs.
func (p *pairing) judge(group []int32) (fair, cut bool) {
	p.mark(group)
	var served factSet
	putOff, cyclic := ^uint64(0), false
	for a := range p.within(group...) {
		putOff, cyclic = putOff&a.putOff, true
		p.graph.moves.list[a.move].serve(&served)
	}
	if !cyclic || putOff != 0 || p.owed(group[0]).firstNotIn(served) != noFact {
		return false, false
	}
	for a := range p.within(group...) {
		if slices.ContainsFunc(p.graph.moves.list[a.move].arrived, func(id factID) bool { return !served.has(id) }) {
			a.cut, cut = true, true
		}
	}
	return !cut, cut
}

// unroll makes a run of a fair component. Its loop goes for the nearest arc that it still needs, until it needs none.
func (p *pairing) unroll(group []int32) *lasso {
	moves, l, home := p.graph.moves.list, &lasso{}, group[0]
	var stem []*move
	for n := home; p.nodes[n].parent >= 0; n = p.nodes[n].parent {
		parent := p.nodes[p.nodes[n].parent]
		arcs := p.arcs[parent.from:parent.to]
		stem = append(stem, moves[arcs[slices.IndexFunc(arcs, func(a arc) bool { return a.to == n })].move])
	}
	p.teacher.begin()
	l.stem = slices.Clone(p.teacher.taken)
	for _, mv := range slices.Backward(stem) {
		l.stem = append(l.stem, mv.steps...)
	}

	p.mark(group)
	var served factSet
	at, owed, putOff := home, p.owed(home), ^uint64(0)
	for {
		needed := func(a *arc) bool {
			return putOff&^a.putOff != 0 || slices.ContainsFunc(moves[a.move].steps, func(st step) bool {
				return st.kind != send && st.kind != flip && owed.has(st.fact) && !served.has(st.fact)
			})
		}
		if putOff == 0 && owed.firstNotIn(served) == noFact {
			if at == home {
				return l
			}
			needed = func(a *arc) bool { return a.to == home }
		}
		for _, a := range p.nearest(at, needed) {
			at, putOff, l.loop = a.to, putOff&a.putOff, append(l.loop, moves[a.move].steps...)
			moves[a.move].serve(&served)
			for _, id := range moves[a.move].arrived {
				owed.add(id)
			}
		}
	}
}

// nearest is a shortest path in the marked group that ends with a wanted arc. There must be one.
func (p *pairing) nearest(from int32, wanted func(*arc) bool) []*arc {
	type visit struct {
		by     *arc
		parent int
	}
	seen := map[int32]bool{from: true}
	visits := []visit{{by: &arc{to: from}}}
	for i := 0; ; i++ {
		for a := range p.within(visits[i].by.to) {
			if wanted(a) {
				path := []*arc{a}
				for ; i > 0; i = visits[i].parent {
					path = append(path, visits[i].by)
				}
				slices.Reverse(path)
				return path
			}
			if !seen[a.to] {
				seen[a.to], visits = true, append(visits, visit{a, i})
			}
		}
	}
}
