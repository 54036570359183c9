package netkat

import (
	"fmt"
	"maps"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/symbolic"
	"coconet/internal/term"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// Arrival is a packet at a port, with the values of the entry's variables.
type Arrival struct {
	Switch   *Switch
	Entry    *Entry
	Keys     tree.Value // of the port's input role
	HostKeys tree.Value
	Packet   tree.Value
}

// Departure is a copy that reaches an Output. The port may not exist.
type Departure struct {
	Output *Output
	Port   word.Word
	Packet tree.Value
}

// Functions gives the value of one leaf of a call.
type Functions func(symbolic.Origin, tree.Value) word.Word

// Eval tries every value of a fork's variables, so they may have this many bits in all.
const maxForkBits = 16

// Eval runs an entry on one packet. It is the plain meaning of a policy.
func (p *Program) Eval(a Arrival, functions Functions) ([]Departure, error) {
	vars := slices.Concat(p.Packet, a.Entry.HostKeys, a.Switch.Keys)
	if a.Entry.Port != nil {
		vars = append(vars, a.Entry.Port)
	}
	e := &evaluation{program: p, functions: functions}
	e.run(a.Entry.Body, values{}.with(vars, slices.Concat(a.Packet, a.HostKeys, a.Keys)))
	return e.departures, e.err
}

type values map[*term.Term]word.Word

func (v values) with(vars []*term.Term, words []word.Word) values {
	next := maps.Clone(v)
	for i, variable := range vars {
		next[variable] = words[i]
	}
	return next
}

type evaluation struct {
	program    *Program
	functions  Functions
	departures []Departure
	err        error
}

func (e *evaluation) read(v values, terms ...*term.Term) tree.Value {
	eval := term.Evaluate(func(t *term.Term, args []word.Word) word.Word {
		if origin, ok := e.program.Origin(t.Sym); ok {
			return e.functions(origin, args)
		}
		return v[t]
	})
	words := make(tree.Value, len(terms))
	for i, t := range terms {
		words[i] = eval(t)
	}
	return words
}

// run returns the copies that come out of a policy.
func (e *evaluation) run(policy Policy, v values) (out []values) {
	holds := func(cond *term.Term) bool { return !e.read(v, cond)[0].IsZero() }
	switch p := policy.(type) {
	case *Filter:
		if holds(p.Cond) {
			return []values{v}
		}
	case *Count:
		return []values{v}
	case *Require:
		if holds(p.Cond) {
			return []values{v}
		}
		e.err = diag.Errorf(p.At, p.Code, "%s", p.Message)
	case *Assign:
		return []values{v.with(p.Vars, e.read(v, p.Values...))}
	case *Seq:
		out = []values{v}
		for _, part := range p.Parts {
			var next []values
			for _, v := range out {
				next = append(next, e.run(part, v)...)
			}
			out = next
		}
	case *Union:
		for _, part := range p.Parts {
			out = append(out, e.run(part, v)...)
		}
	case *If:
		if holds(p.Cond) {
			return e.run(p.Then, v)
		}
		return e.run(p.Else, v)
	case *Fork:
		e.fork(p, v)
	case *Send:
		e.run(p.Role.Body, v)
	case *Output:
		d := Departure{Output: p, Packet: e.read(v, e.program.Packet...)}
		if p.Port != nil {
			d.Port = e.read(v, p.Port)[0]
		}
		e.departures = append(e.departures, d)
	}
	return out
}

func (e *evaluation) fork(p *Fork, v values) {
	bits := 0
	for _, variable := range p.Vars {
		bits += max(variable.Width, 1)
	}
	if bits > maxForkBits {
		e.err = fmt.Errorf("%s: a fork over %d bits is too wide to evaluate", p.At, bits)
		return
	}
	inner := maps.Clone(v)
	for n := range uint64(1) << bits {
		rest := word.Of(n)
		for _, variable := range p.Vars {
			width := max(variable.Width, 1)
			inner[variable], rest = rest.Trunc(width), rest.Shr(width)
		}
		if !e.read(inner, p.Cond)[0].IsZero() {
			e.run(p.Body, inner)
		}
	}
}
