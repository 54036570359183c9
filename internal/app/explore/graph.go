package explore

import "encoding/binary"

// graph is the edges between the expanded states of a search for a temporal goal.
type graph struct {
	*automaton
	ends  []int // of each state's edges. Its first is the idle one
	edges []edge
	moves numbering[*move]
}

type edge struct{ to, move int32 }

// move is what happens along an edge: a step and the safe ones after it, or nothing.
type move struct {
	steps         []step
	arrived       []factID
	during, after string // the letters of the action's moment, and of the one that follows
}

// advanceIdly is advance for a moment in which nothing happens.
func (w *walker) advanceIdly() {
	w.next.copy(&w.now)
	w.taken, w.arrived = w.taken[:0], w.arrived[:0]
}

// describe appends the move that w has just made.
func (g *graph) describe(b []byte, w *walker) []byte {
	var first *action
	if len(w.taken) > 0 {
		first = w.taken[0].action
	}
	for _, after := range []*action{first, nil} {
		for _, p := range g.propositions {
			if b = append(b, 0); w.holds(p, &w.next, after) {
				b[len(b)-1] = 1
			}
		}
	}
	b = binary.AppendUvarint(b, uint64(len(w.taken)))
	for _, st := range w.taken {
		b = binary.AppendUvarint(binary.AppendUvarint(b, uint64(st.id)), uint64(st.choice))
	}
	for _, id := range w.arrived {
		b = binary.AppendUvarint(b, uint64(id))
	}
	return b
}

func (g *graph) parse(m *model, b []byte) *move {
	n := len(g.propositions)
	mv := &move{during: string(b[:n]), after: string(b[n : 2*n])}
	b = b[2*n:]
	next := func() int {
		v, size := binary.Uvarint(b)
		b = b[size:]
		return int(v)
	}
	for range next() {
		mv.steps = append(mv.steps, step{m.actions[next()], next()})
	}
	for len(b) > 0 {
		mv.arrived = append(mv.arrived, factID(next()))
	}
	return mv
}

// add gives the next state its edges.
func (g *graph) add(m *model, successors []successor) {
	for _, s := range successors {
		id, ok := g.moves.ids[string(s.move)]
		if !ok {
			id = g.moves.of(string(s.move), func() *move { return g.parse(m, s.move) })
		}
		g.edges = append(g.edges, edge{int32(s.number), int32(id)})
	}
	g.ends = append(g.ends, len(g.edges))
}

// from lists the edges of a state. One that is not yet expanded has none.
func (g *graph) from(n int32) []edge {
	switch {
	case int(n) >= len(g.ends):
		return nil
	case n == 0:
		return g.edges[:g.ends[0]]
	}
	return g.edges[g.ends[n-1]:g.ends[n]]
}
