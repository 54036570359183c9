package pipeline

import (
	"maps"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/diagram"
	"coconet/internal/netkat"
	"coconet/internal/term"
	"coconet/internal/topology"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// maxCopies bounds the ways out of one switch, counting each value of a fork.
const maxCopies = 4096

// sending is one way for a packet to leave. Those that are not copied exclude all others.
type sending struct {
	at     diag.Span
	from   *arrival
	cond   *term.Term
	port   *term.Term // its number, or 0 if there is no such port
	packet []*term.Term
	copied bool         // it comes from a union or a fork
	over   []*term.Term // variables of forks, for each value of which it stands

	pair   int // of its port
	trail  *trail
	chosen map[*term.Term]*term.Term // the values of over, once it stands for one
	query  *tree.Query               // if set, nothing is sent: this counts the packet
}

// arrival is an entry, with the ports that have it.
type arrival struct {
	index int
	entry *netkat.Entry
	ports []*topology.Port
}

func (a *arrival) has(port int) bool {
	_, found := slices.BinarySearchFunc(a.ports, port, func(p *topology.Port, n int) int { return p.Number - n })
	return found
}

// state is a copy on its way through a policy, for all packets at once.
type state struct {
	conds  []*term.Term
	values map[*term.Term]*term.Term // of the policy's variables
	copied bool
	over   []*term.Term
	trail  *trail
}

func (s state) where(cond *term.Term) state {
	s.conds = append(slices.Clip(s.conds), cond)
	return s
}

func (s state) with(vars, values []*term.Term) state {
	s.values = maps.Clone(s.values)
	for i, v := range vars {
		s.values[v] = values[i]
	}
	return s
}

type runner struct {
	*builder
	from     *arrival
	lastSend diag.Span
	sendings []*sending
}

func (b *builder) runEntries() []*sending {
	policy := b.Program.Switch(b.out.Node.Decl)
	var arrivals []*arrival
	indexes := map[*topology.Port]word.Word{}
	for i, entry := range policy.Entries {
		a := &arrival{index: i, entry: entry}
		for _, p := range b.out.Node.Ports {
			if b.Entry(p) == entry {
				a.ports, indexes[p] = append(a.ports, p), word.Of(uint64(i))
			}
		}
		if a.ports != nil {
			arrivals, b.admitted = append(arrivals, a), append(b.admitted, a.ports...)
		}
	}
	if arrivals == nil {
		return nil
	}
	slices.SortFunc(b.admitted, func(p, q *topology.Port) int { return p.Number - q.Number })
	all := &arrival{index: len(policy.Entries), ports: b.admitted}
	which := b.slot(b.ofPort("entry", portWidth, all, func(i int) word.Word { return indexes[all.ports[i]] }))

	r := &runner{builder: b}
	for _, a := range arrivals {
		s := state{values: map[*term.Term]*term.Term{}}.with(b.Program.Packet, b.arriving(a.entry.Pair))
		for k, v := range policy.Keys {
			s.values[v] = b.m.Const(b.out.Node.Instance.Keys[k], v.Width)
		}
		if v := a.entry.Port; v != nil {
			s.values[v] = b.ofPort(v.Sym.Name, v.Width, a, func(i int) word.Word { return a.ports[i].In.Keys[len(policy.Keys)] })
		}
		for k, v := range a.entry.HostKeys {
			s.values[v] = b.ofPort(v.Sym.Name, v.Width, a, func(i int) word.Word { return a.ports[i].Peer.Out.Keys[k] })
		}
		r.from = a
		r.run(a.entry.Body, s.where(b.m.Eq(which, b.m.Const(word.Of(uint64(a.index)), portWidth))))
	}
	return r.sendings
}

func (r *runner) read(s state, terms ...*term.Term) []*term.Term {
	return mapTerms(terms, r.substitute(s.values))
}

func mapTerms(terms []*term.Term, f func(*term.Term) *term.Term) []*term.Term {
	out := make([]*term.Term, len(terms))
	for i, t := range terms {
		out[i] = f(t)
	}
	return out
}

// run returns the copies that come out of a policy.
func (r *runner) run(policy netkat.Policy, s state) (out []state) {
	if r.stopped() || len(s.conds) > 0 && s.conds[len(s.conds)-1] == r.m.False {
		return nil
	}
	if at := policy.Span(); at.File != nil {
		r.at = at
	}
	switch p := policy.(type) {
	case *netkat.Filter:
		if cond := r.read(s, p.Cond)[0]; cond != r.m.False {
			return []state{s.where(cond)}
		}
	case *netkat.Require:
		if r.possible(r.m.Not(r.read(s, p.Cond)[0]), s.conds...) {
			r.fail(diag.Errorf(p.At, p.Code, "%s", p.Message))
		}
		return []state{s}
	case *netkat.Count:
		if r.abilities.Asks == nil {
			r.fail(diag.Errorf(p.At, CodeCounts, "only a controller can count for %s", p.Query.Name))
		}
		c := &sending{at: p.At, from: r.from, port: r.m.Const(word.Of(Controller), portWidth), packet: r.read(s, r.Program.Packet...), over: s.over, query: p.Query}
		if c.cond = r.m.And(s.where(r.read(s, p.Cond)[0]).conds...); c.happens(r.m) {
			r.sendings = append(r.sendings, c)
		}
		return []state{s}
	case *netkat.Assign:
		return []state{s.with(p.Vars, r.read(s, p.Values...))}
	case *netkat.Seq:
		out = []state{s}
		for _, part := range p.Parts {
			var next []state
			for _, s := range out {
				next = append(next, r.run(part, s)...)
			}
			out = next
			r.limit(len(out))
		}
	case *netkat.Union:
		for i, part := range p.Parts {
			out = append(out, r.run(part, r.choosing(s, p, i, nil))...)
		}
	case *netkat.If:
		return r.branch(p, s)
	case *netkat.Fork:
		vars := mapTerms(p.Vars, func(v *term.Term) *term.Term { return r.newVar(v.Sym.Name, v.Width, nil) })
		s = r.choosing(s.with(p.Vars, vars), p, 0, vars)
		s.over = slices.Concat(s.over, vars)
		r.run(p.Body, s.where(r.read(s, p.Cond)[0]))
	case *netkat.Send:
		if p.Role.Output {
			r.lastSend = p.At
		}
		r.run(p.Role.Body, s)
	case *netkat.Output:
		r.output(p, s)
	}
	return out
}

func (b *builder) limit(copies int) {
	if copies > maxCopies {
		b.fail(diag.Errorf(b.at, "too-many-copies", "a packet has more than %d ways out of one switch", maxCopies))
	}
}

// branch joins the two sides again where it can, so that what follows is run once.
func (r *runner) branch(p *netkat.If, s state) []state {
	cond := r.read(s, p.Cond)[0]
	then, els := r.run(p.Then, s.where(cond)), r.run(p.Else, s.where(r.m.Not(cond)))
	if len(then) != 1 || len(els) != 1 || then[0].trail != s.trail || els[0].trail != s.trail {
		return append(then, els...)
	}
	t, e, own := then[0], els[0], len(s.conds)+1
	s = s.where(r.note(r.m.Ite(cond, r.m.And(t.conds[own:]...), r.m.And(e.conds[own:]...)), p.At))
	s.copied = t.copied || e.copied
	// In the order of the policy's terms, since the order of ours follows from it.
	vars := slices.SortedFunc(maps.Keys(s.values), func(a, b *term.Term) int { return a.ID - b.ID })
	return []state{s.with(vars, mapTerms(vars, func(v *term.Term) *term.Term {
		return r.note(r.m.Ite(cond, t.values[v], e.values[v]), p.At)
	}))}
}

func (r *runner) output(p *netkat.Output, s state) {
	r.at = r.lastSend
	var key []*term.Term
	if p.Port != nil {
		key = r.read(s, p.Port)
	}
	c := &sending{r.at, r.from, r.m.And(s.conds...), r.call(r.portNumbers(p), key), r.read(s, r.Program.Packet...), s.copied, s.over, p.Pair, s.trail, nil, nil}
	if c.happens(r.m) {
		r.departing(c, p.Pair)
		r.sendings = append(r.sendings, c)
		r.limit(len(r.sendings))
	}
}

func (c *sending) happens(m *term.Manager) bool {
	return c.cond != m.False && c.port != m.Const(word.Word{}, portWidth)
}

// leaves is the condition that c is made and has a port.
func (c *sending) leaves(m *term.Manager) *term.Term {
	return m.And(c.cond, m.Not(m.Eq(c.port, m.Const(word.Word{}, portWidth))))
}

// terms lists the condition, and then what is sent where.
func (c *sending) terms() []*term.Term { return append([]*term.Term{c.cond, c.port}, c.packet...) }

func (c *sending) rewrite(f func(*term.Term) *term.Term) {
	c.cond, c.port, c.packet = f(c.cond), f(c.port), mapTerms(c.packet, f)
}

// expandForks makes a sending for each value of a fork's variables that some packet can give them.
func (b *builder) expandForks(sendings []*sending) (out []*sending) {
	for _, c := range sendings {
		if len(c.over) == 0 {
			out = append(out, c)
			continue
		}
		b.at = c.at
		for _, choice := range b.choices(c) {
			pairs := map[*term.Term]*term.Term{}
			for _, v := range c.over {
				pairs[v] = b.m.Const(choice.On(b.numbers[v]).Bits, v.Width)
			}
			one := *c
			one.chosen = pairs
			if one.rewrite(b.substitute(pairs)); one.happens(b.m) {
				out = append(out, &one)
			}
		}
		b.limit(len(out))
	}
	return out
}

// choices may list values that no packet gives. It first tries the conditions
// that read nothing but the fork's variables, since that is cheap.
func (b *builder) choices(c *sending) []diagram.Cube {
	var alone, others []*term.Term
	for _, cond := range conjuncts(c.leaves(b.m)) {
		forked, rest := false, false
		term.Walk(func(t *term.Term) {
			if t.Op == term.Var {
				own := slices.Contains(c.over, t)
				forked, rest = forked || own, rest || !own
			}
		}, cond)
		if forked && rest {
			others = append(others, cond)
		} else if forked {
			alone = append(alone, cond)
		}
	}
	for _, conds := range [][]*term.Term{alone, slices.Concat(alone, others)} {
		x := b.newExpansion(b.budget(conds...))
		if rules := x.terms.Rules(x.junction(conds, b.m.False, nil)); x.succeeded() {
			if choices, few := b.valuesWhere(rules, c.over); few {
				return choices
			}
		}
	}
	b.fail(diag.Errorf(c.at, "too-many-copies", "a fork can reach this send with more than %d values", maxCopies).
		Notef("help", "limit the fork's variables with a function of the configuration, or with a range"))
	return nil
}

func conjuncts(t *term.Term) []*term.Term {
	if t.Op == term.And {
		return t.Args
	}
	return []*term.Term{t}
}

// valuesWhere lists the values of vars that the true rules allow, unless they are too many.
func (b *builder) valuesWhere(rules []diagram.Rule[*term.Term], vars []*term.Term) (values []diagram.Cube, few bool) {
	seen := map[string]bool{}
	var fill func(allowed, value diagram.Cube, vars []*term.Term) bool
	fill = func(allowed, value diagram.Cube, vars []*term.Term) bool {
		if len(vars) == 0 {
			if key := value.Key(); !seen[key] {
				seen[key], values = true, append(values, value)
			}
			return len(values) <= maxCopies
		}
		test, all := allowed.On(b.numbers[vars[0]]), word.Ones(bitsOf(vars[0]))
		for bits := range diagram.Subsets(all.AndNot(test.Mask)) {
			next, _ := value.And(diagram.Masked(test.Var, test.Bits.Or(bits), all))
			if !fill(allowed, next, vars[1:]) {
				return false
			}
		}
		return true
	}
	for _, r := range rules {
		if r.Leaf == b.m.True && !fill(r.Cube, nil, vars) {
			return nil, false
		}
	}
	slices.SortFunc(values, func(c, d diagram.Cube) int {
		return slices.CompareFunc(c, d, func(t, u diagram.Test) int { return t.Bits.Cmp(u.Bits) })
	})
	return values, true
}

// suppressRepeats stops a copy that equals an earlier one, since an outcome is a set.
func (b *builder) suppressRepeats(sendings []*sending) {
	for j, late := range slices.Backward(sendings) {
		for _, early := range sendings[:j] {
			if !late.copied || !early.copied || late.from != early.from {
				continue
			}
			if same := b.m.Eq(early.port, late.port); same != b.m.False {
				late.cond = b.m.And(late.cond, b.m.Not(b.m.And(early.cond, same, b.m.AllEq(early.packet, late.packet))))
			}
		}
	}
}
