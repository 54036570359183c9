package pipeline

import (
	"fmt"
	"slices"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/diagram"
	"coconet/internal/netkat"
	"coconet/internal/symbolic"
	"coconet/internal/term"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// Call is the value of one leaf of a call. It is zero if the call is undefined.
func (c *Compiler) Call(o symbolic.Origin, args tree.Value) (word.Word, error) {
	v, err := c.snapshot.Call(o.Func, args)
	switch {
	case config.IsUndefined(err):
		return word.Word{}, nil
	case err != nil:
		return word.Word{}, err
	case o.Leaf == symbolic.Defined:
		return word.Bool(true), nil
	}
	return v[o.Leaf], nil
}

// substitute returns a function that replaces terms by their pairs, and works
// out all that the switch's keys, ports and configuration then settle.
func (b *builder) substitute(pairs map[*term.Term]*term.Term) func(*term.Term) *term.Term {
	return b.m.Rewrite(func(old *term.Term, args []*term.Term) *term.Term {
		if t := pairs[old]; t != nil {
			if leaf := slices.Index(b.Program.Packet, old); leaf >= 0 && b.out.Vars[LeafVar(leaf)].At.File == nil {
				b.out.Vars[LeafVar(leaf)].At = b.at
			}
			return t
		}
		at, known := b.origins[old]
		if !known {
			at = b.at
		}
		return b.note(b.rebuild(old, args), at)
	})
}

func (b *builder) rebuild(old *term.Term, args []*term.Term) *term.Term {
	if old.Op == term.Eq || old.Op == term.Less {
		if t := b.compareBranches(old, args); t != nil {
			return t
		}
	}
	if old.Op != term.App {
		return b.portwise(old, args, func(args []*term.Term) *term.Term { return b.wire(old, args) })
	}
	if len(args) == 1 && args[0] == b.vars[InPort] {
		return old
	}
	if l := b.tables[old.Sym]; l != nil {
		return b.call(l, args)
	}
	origin, ours := b.Program.Origin(old.Sym)
	if !ours {
		origin, _ = b.unfolder.Origin(old.Sym)
	}
	if b.snapshot.External(origin.Func) {
		return b.external(old, origin, args)
	}
	def := b.defs[origin.Func]
	if def == nil {
		b.fail(diag.Errorf(b.at, "missing-function", "%s has no definition", origin.Func.Name).Notef("help", "define it in a file given with --config"))
		return b.m.Const(word.Word{}, old.Width)
	}
	if b.abilities.Patches {
		if t := b.opaque(old, origin, args); t != nil {
			return t
		}
	}
	if !b.abilities.Patches || !b.followsRows(def) {
		if l := b.function(origin, old.Sym); l != nil {
			return b.call(l, args)
		}
	}
	return b.portwise(old, args, func(args []*term.Term) *term.Term { return b.unfold(def, origin.Leaf, args) })
}

// compareBranches compares each branch of a short choice that no slot can hold,
// such as a field that is rewritten on some ways only. It is nil if args has none.
func (b *builder) compareBranches(comparison *term.Term, args []*term.Term) *term.Term {
	const maxDepth = 3
	var short func(t *term.Term, depth int) bool
	short = func(t *term.Term, depth int) bool {
		return t.Op != term.Ite || depth > 0 && short(t.Args[1], depth-1) && short(t.Args[2], depth-1)
	}
	for i, arg := range args {
		if arg.Op == term.Ite && !b.about(arg).listed && short(arg, maxDepth) {
			branches := mapTerms(arg.Args[1:], func(branch *term.Term) *term.Term {
				return b.note(b.rebuild(comparison, slices.Replace(slices.Clone(args), i, i+1, branch)), b.at)
			})
			return b.m.Ite(arg.Args[0], branches[0], branches[1])
		}
	}
	return nil
}

func (b *builder) unfold(def *tree.Definition, leaf int, args []*term.Term) *term.Term {
	value, defined := b.unfolder.Unfold(def, args)
	settle := b.substitute(nil)
	if b.possible(b.m.Not(settle(defined))) {
		b.fail(diag.Errorf(b.at, "undefined-call", "the call of %s here can be undefined", def.Func.Name))
	}
	return settle(value[leaf])
}

// call applies a lookup, with only the rows that its constant arguments leave.
func (b *builder) call(l *lookup, args []*term.Term) *term.Term {
	return b.note(b.portwise(&term.Term{Op: term.App, Width: l.symbol.Width, Sym: l.symbol}, args, func(args []*term.Term) *term.Term {
		var known diagram.Cube
		var values tree.Value
		for i, a := range args {
			if a.Op == term.Const {
				known, values = append(known, diagram.Test{Var: i, Bits: a.Value, Mask: word.Ones(bitsOf(a))}), append(values, a.Value)
			}
		}
		switch settled := len(known) == len(args); {
		case l.compute != nil && settled:
			return b.computed(l, values)
		case l.compute != nil:
			return b.app(l, args)
		case settled:
			return b.m.Const(l.value(known), l.symbol.Width)
		}
		s := l.where(known)
		if len(s.rows) == 1 {
			return b.m.Const(s.fallback(), l.symbol.Width)
		}
		read := make([]*term.Term, len(s.args))
		for i, arg := range s.args {
			read[i] = args[arg]
		}
		if len(read) < len(args) {
			return b.call(s.lookup, read) // what is left may depend on the port alone
		}
		return b.app(s.lookup, read)
	}), b.at)
}

func (b *builder) app(l *lookup, args []*term.Term) *term.Term {
	b.tables[l.symbol] = l
	return b.m.App(l.symbol, args...)
}

func (b *builder) computed(l *lookup, args tree.Value) *term.Term {
	v, err := l.compute(args)
	if b.err == nil {
		b.err = err
	}
	return b.m.Const(v, l.symbol.Width)
}

// wire rebuilds an operation. It turns masks and shifts by a constant into
// slices, which a match or a move can express.
func (b *builder) wire(old *term.Term, args []*term.Term) *term.Term {
	m, t := b.m, b.m.Rebuild(old, args)
	if len(t.Args) != 2 || t.Args[1].Op != term.Const {
		return t
	}
	x, c := t.Args[0], t.Args[1]
	switch t.Op {
	case term.Shl, term.Shr:
		n := c.Value.Clamp(t.Width)
		zeros := m.Const(word.Word{}, n)
		switch {
		case n == t.Width:
			return zeros
		case t.Op == term.Shl:
			return m.Concat(m.Extract(x, t.Width-1-n, 0), zeros)
		}
		return m.Concat(zeros, m.Extract(x, t.Width-1, n))
	case term.BitAnd, term.BitOr:
		var whole *term.Term
		for lo, hi := 0, 0; lo < t.Width; lo = hi + 1 {
			for hi = lo; hi+1 < t.Width && c.Value.Bit(hi+1) == c.Value.Bit(lo); {
				hi++
			}
			part := m.Extract(c, hi, lo)
			if c.Value.Bit(lo) == (t.Op == term.BitAnd) {
				part = m.Extract(x, hi, lo)
			}
			if whole != nil {
				part = m.Concat(part, whole)
			}
			whole = part
		}
		return whole
	}
	return t
}

// portValues is a term that depends on the arrival port alone. It is used only
// for the ports of one arrival, so its value at any other means nothing.
type portValues struct {
	of     *arrival
	values []word.Word // beside of.ports
}

func portTest(number int) diagram.Cube {
	return diagram.Masked(InPort, word.Of(uint64(number)), word.Ones(portWidth))
}

// ofPort is the term that has value(i) at the i-th port of a.
func (b *builder) ofPort(name string, width int, a *arrival, value func(i int) word.Word) *term.Term {
	values := make([]word.Word, len(a.ports))
	rows := make([]row, len(a.ports), len(a.ports)+1)
	nonzero := 0
	for i, p := range a.ports {
		values[i] = value(i)
		rows[i] = row{Cube: portTest(p.Number), Leaf: values[i]}
		nonzero += min(values[i].Len(), 1)
	}
	if !slices.ContainsFunc(values, func(v word.Word) bool { return v != values[0] }) {
		return b.m.Const(values[0], width)
	}
	key := fmt.Sprint(a.index, width, values)
	if b.byPorts[key] == nil {
		// A condition needs rows only for its rarer answer.
		rows = append(rows, row{Leaf: word.Bool(width == term.Bool && 2*nonzero > len(values))})
		t := b.app(newLookup(name, []int{portWidth}, width, rows), b.vars[InPort:InPort+1])
		b.byPorts[key], b.perPort[t] = t, &portValues{a, values}
	}
	return b.byPorts[key]
}

// portwise is op(args), which takes its width and name from like. If the
// arrival port settles all of args, it is worked out port by port.
func (b *builder) portwise(like *term.Term, args []*term.Term, op func([]*term.Term) *term.Term) *term.Term {
	var a *arrival
	for _, arg := range args {
		if p := b.perPort[arg]; p != nil {
			a = p.of
		} else if arg.Op != term.Const {
			return op(args)
		}
	}
	if a == nil {
		return op(args)
	}
	name := "{" + describe(like) + "}"
	if like.Op == term.App {
		name = like.Sym.Name
	}
	values := make([]word.Word, len(a.ports))
	for i := range values {
		t := op(mapTerms(args, func(arg *term.Term) *term.Term {
			if p := b.perPort[arg]; p != nil {
				return b.m.Const(p.values[i], arg.Width)
			}
			return arg
		}))
		if t.Op != term.Const { // it has an external call
			return op(args)
		}
		values[i] = t.Value
	}
	return b.ofPort(name, like.Width, a, func(i int) word.Word { return values[i] })
}

// portNumbers maps the key of an output role to its port's number, and to 0 if nothing can leave there.
func (b *builder) portNumbers(o *netkat.Output) *lookup {
	if b.outputs[o] != nil {
		return b.outputs[o]
	}
	var params []int
	if o.Port != nil {
		params = []int{o.Port.Width}
	}
	var rows []row
	for _, p := range b.out.Node.Ports {
		if p.Pair != o.Pair || o.Linked && p.Peer == nil {
			continue
		}
		r := row{Leaf: word.Of(uint64(p.Number))}
		if o.Port != nil {
			r.Cube = diagram.Masked(0, p.Out.Keys[len(p.Out.Keys)-1], word.Ones(o.Port.Width))
		}
		rows = append(rows, r)
	}
	b.outputs[o] = newLookup(b.out.Node.Decl.Ports[o.Pair].Out.Name, params, portWidth, append(rows, row{}))
	return b.outputs[o]
}
