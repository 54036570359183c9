package pipeline

import (
	"slices"

	"coconet/internal/diagram"
	"coconet/internal/symbolic"
	"coconet/internal/term"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// Decider is one switch's whole policy, for a controller to run on single packets. After a
// run, it can tell which bits the result rests on. It is not safe for concurrent use.
type Decider struct {
	Written []int // the leaves that some copy can have changed

	nodes            []node // each after its arguments
	sendings, counts []course
	leaves           []int   // the node of each leaf as it arrived
	units            [][]int // of each leaf, those that are written with it
	admitted         []int

	// The run in hand.
	round    uint32
	inPort   int
	packet   tree.Value
	answers  Answers
	stuck    bool // an answer is missing
	made     []course
	found    []int
	cube     diagram.Cube
	reads    []word.Word // by variable
	consults []Call
}

// Call is one of an external function.
type Call struct {
	Func *tree.Func
	Args tree.Value
}

// Answers gives the value of a call, if that is at hand. It must not keep the arguments.
type Answers func(Call) (tree.Value, bool)

type node struct {
	*term.Term
	args     []int
	hard     bool // it has an external call
	variable int
	byPort   map[int]word.Word // of a slot
	rows     *diagram.Index[word.Word]
	compute  func(tree.Value) (word.Word, error)
	external *symbolic.Origin

	round   uint32
	value   word.Word
	because int       // the row, or the argument of a junction, that gave the value
	needed  word.Word // the bits whose reasons have been noted
}

// course is a sending, by its nodes.
type course struct {
	cond, port int
	packet     []int
	copied     bool
	from       *arrival
	query      *tree.Query
}

func (b *builder) newDecider(sendings, tallies []*sending) *Decider {
	d, numbers := &Decider{reads: make([]word.Word, LeafVar(len(b.packet)))}, map[*term.Term]int{}
	indexes := map[*lookup]*diagram.Index[word.Word]{}
	for _, p := range b.admitted {
		d.admitted = append(d.admitted, p.Number)
	}
	roots := slices.Clone(b.packet)
	for _, c := range slices.Concat(sendings, tallies) {
		roots = append(roots, c.terms()...)
	}
	term.Walk(func(t *term.Term) {
		n := node{Term: t, variable: b.numbers[t]}
		for _, arg := range t.Args {
			n.args, n.hard = append(n.args, numbers[arg]), n.hard || d.nodes[numbers[arg]].hard
		}
		origin, external := b.externals[t.Sym]
		switch l := b.tables[t.Sym]; {
		case t.Op == term.And || t.Op == term.Or: // so that a service is asked only if all else leaves it open
			slices.SortStableFunc(n.args, func(i, j int) int { return int(word.Bool(d.nodes[i].hard).Lo) - int(word.Bool(d.nodes[j].hard).Lo) })
		case t.Op == term.App && external:
			n.external, n.hard = &origin, true
		case t.Op == term.App && l.compute != nil:
			n.compute = l.compute
		case t.Op == term.App:
			if indexes[l] == nil { // the lookup's own is shared with other switches
				indexes[l] = diagram.NewIndex(l.rows)
			}
			n.rows = indexes[l]
		}
		for _, s := range b.portSlots {
			if t.Op == term.Var && s.variable == n.variable {
				n.variable, n.byPort = InPort, map[int]word.Word{}
				for i, port := range d.admitted {
					n.byPort[port] = s.values[i]
				}
			}
		}
		numbers[t], d.nodes = len(d.nodes), append(d.nodes, n)
	}, roots...)
	nodesOf := func(terms []*term.Term) (nodes []int) {
		for _, t := range terms {
			nodes = append(nodes, numbers[t])
		}
		return nodes
	}
	d.leaves, d.units = nodesOf(b.packet), make([][]int, len(b.packet))
	for leaf := range b.packet {
		for other := range b.packet {
			if b.fields[LeafVar(leaf)] == b.fields[LeafVar(other)] {
				d.units[leaf] = append(d.units[leaf], other)
			}
		}
	}
	for _, c := range slices.Concat(sendings, tallies) {
		one := course{numbers[c.cond], numbers[c.port], nodesOf(c.packet), c.copied, c.from, c.query}
		if c.query != nil {
			d.counts = append(d.counts, one)
		} else {
			d.sendings, d.Written = append(d.sendings, one), slices.Concat(append(b.changedUnits(c), d.Written)...)
		}
	}
	slices.Sort(d.Written)
	d.Written = slices.Compact(d.Written)
	return d
}

func (d *Decider) start(inPort int, packet tree.Value, answers Answers, courses []course) []course {
	if d.round++; d.round == 0 {
		for i := range d.nodes {
			d.nodes[i].round = 0
		}
		d.round++
	}
	d.inPort, d.packet, d.answers, d.stuck, d.made = inPort, packet, answers, false, d.made[:0]
	if _, admitted := slices.BinarySearch(d.admitted, inPort); !admitted {
		return nil
	}
	return courses
}

// Forward appends the copies that leave. A copy that is unchanged shares the packet. It reports false if an answer is missing.
func (d *Decider) Forward(out []Departure, inPort int, packet tree.Value, answers Answers) ([]Departure, bool) {
	for _, c := range d.start(inPort, packet, answers, d.sendings) {
		if d.eval(c.cond).IsZero() {
			continue
		}
		d.made = append(d.made, c)
		if port := int(d.eval(c.port).Lo); port != 0 {
			sent := packet
			if !slices.Equal(c.packet, d.leaves) {
				sent = d.values(nil, c.packet)
			}
			out = append(out, Departure{port, sent})
		}
		if !c.copied {
			break
		}
	}
	return out, !d.stuck
}

// Tally is a query that counts a packet, with the values of its group.
type Tally struct {
	Query *tree.Query
	Group tree.Value
}

// Count has a Tally for each copy that a query counts. It reports false if an answer is missing.
func (d *Decider) Count(inPort int, packet tree.Value, answers Answers) (tallies []Tally, _ bool) {
	for _, c := range d.start(inPort, packet, answers, d.counts) {
		if !d.eval(c.cond).IsZero() {
			t := Tally{Query: c.query}
			for _, leaf := range c.query.Groups {
				t.Group = append(t.Group, d.eval(c.packet[leaf]))
			}
			d.made, tallies = append(d.made, c), append(tallies, t)
		}
	}
	return tallies, !d.stuck
}

func (d *Decider) values(values tree.Value, nodes []int) tree.Value {
	values = slices.Grow(values, len(nodes))
	for _, i := range nodes {
		values = append(values, d.eval(i))
	}
	return values
}

func (d *Decider) eval(i int) word.Word {
	n := &d.nodes[i]
	if n.round != d.round {
		n.value, n.round, n.needed = d.compute(n), d.round, word.Word{}
	}
	return n.value
}

func (d *Decider) compute(n *node) word.Word {
	switch n.Op {
	case term.Const:
		return n.Value
	case term.Var:
		if n.byPort != nil {
			return n.byPort[d.inPort]
		} else if n.variable == InPort {
			return word.Of(uint64(d.inPort))
		}
		return d.packet[n.variable-LeafVar(0)]
	case term.And, term.Or:
		for _, n.because = range n.args {
			if d.eval(n.because).IsZero() == (n.Op == term.And) {
				return d.eval(n.because)
			}
		}
		n.because = -1
		return word.Bool(n.Op == term.And)
	case term.Ite:
		if n.because = n.args[1]; d.eval(n.args[0]).IsZero() {
			n.because = n.args[2]
		}
		return d.eval(n.because)
	case term.App:
		return d.call(n)
	}
	return n.Apply(d.eval(n.args[0]), d.eval(n.args[len(n.args)-1]))
}

func (d *Decider) call(n *node) word.Word {
	var room [8]word.Word
	args := d.values(room[:0], n.args)
	switch {
	case d.stuck: // the arguments may be wrong, and nobody is to be asked about those
	case n.rows != nil:
		d.cube = d.cube[:0]
		for i, arg := range args {
			d.cube = append(d.cube, diagram.Test{Var: i, Bits: arg, Mask: word.Ones(bitsOf(n.Args[i]))})
		}
		d.found = n.rows.Overlapping(d.found[:0], d.cube)
		n.because = d.found[0]
		return n.rows.Rules[n.because].Leaf
	case n.compute != nil:
		value, err := n.compute(slices.Clone(args))
		d.stuck = err != nil
		return value
	default:
		if value, known := d.answers(Call{n.external.Func, slices.Clone(args)}); known {
			return value[n.external.Leaf]
		}
		d.stuck = true
	}
	return word.Word{}
}
