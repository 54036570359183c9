package prove

import (
	"slices"

	"coconet/internal/app"
	"coconet/internal/app/machine"
	"coconet/internal/ground"
	"coconet/internal/term"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// scenario is a model in which some steps break a claim, read as concrete values.
type scenario struct {
	*theory
	model     *ground.Model
	steps     []*step
	claim     *claim
	fromStart bool // the first step is init
	skipsLoop bool // the last step may know a loop only by its invariants
}

func (s *scenario) values(terms ...*term.Term) tree.Value {
	eval, all := s.model.Evaluator(nil), make(tree.Value, len(terms))
	for i, t := range terms {
		all[i] = eval(t)
	}
	return all
}

// at is a function's value in the model, which is its value before the first step.
func (s *scenario) at(f *term.Symbol, args tree.Value) word.Word {
	terms := make([]*term.Term, len(args))
	for i, a := range args {
		terms[i] = s.Const(a, f.Params[i])
	}
	return s.values(s.App(f, terms...))[0]
}

// rows lists a function, the first match counting. It is zero where none matches.
func (s *scenario) rows(leaves ...*term.Symbol) []ground.Row {
	rows, fallback := s.model.Table(leaves...)
	if !isZero(fallback) {
		all := make(ground.Region, len(leaves[0].Params))
		for i, width := range leaves[0].Params {
			all[i].Hi = word.Ones(max(width, 1))
		}
		rows = append(rows, ground.Row{Region: all, Values: fallback})
	}
	return rows
}

func isZero(v tree.Value) bool {
	return !slices.ContainsFunc(v, func(w word.Word) bool { return !w.IsZero() })
}

// pointOf is the least arguments in a region, and whether it has no others.
func pointOf(r ground.Region) (args tree.Value, only bool) {
	only = true
	for _, within := range r {
		args, only = append(args, within.Lo), only && within.Lo == within.Hi
	}
	return args, only
}

func (s *scenario) eventOf(st *step) machine.Event {
	v := s.values(st.port, st.id, st.up)
	e := machine.Event{Kind: st.kind, Port: uint16(v[0].Lo), ID: uint32(v[1].Lo), Up: !v[2].IsZero(), Packet: s.values(st.packet...)}
	if s.program.Design == nil {
		e.Switch = s.values(st.place...)[0].Lo
	} else if st.handler != nil {
		e.Node, e.Keys = st.handler.Node, s.values(st.place...)
	}
	return e
}

// installed is a rule of a switch.
type installed struct {
	at uint64
	machine.Rule
}

// rules lists those in place before the first step. They are not all, if a row stands for many.
func (s *scenario) rules() (rules []installed, all bool) {
	all = true
	for _, t := range s.tables {
		for _, row := range s.rows(t.symbol) {
			args, only := pointOf(row.Region)
			if all = all && only; isZero(row.Values) {
				continue
			}
			next := func() (w word.Word) {
				w, args = args[0], args[1:]
				return w
			}
			last := len(t.matched) - 1
			r := installed{next().Lo, machine.Rule{Has: t.matched[:last], HasIn: t.matched[last], Packet: s.program.Packet.Zero()}}
			for i, has := range r.Has {
				if has {
					r.Packet[i] = next()
				}
			}
			if r.HasIn {
				r.In = uint16(next().Lo)
			}
			if t.priority != nil {
				r.Priority = uint16(t.priority.Value.Lo)
			} else {
				r.Priority = uint16(next().Lo)
			}
			r.Out = uint16(next().Lo)
			rules = append(rules, r)
		}
	}
	return rules, all
}

// builtinFunc is nil if a design has taken the name.
func (v *vocabulary) builtinFunc(b app.Builtin) *tree.Func {
	for f, is := range v.program.Builtins {
		if is == b {
			return f
		}
	}
	return nil
}

// cabling is the relations that say how a network is wired. A program with a design reads none.
func (v *vocabulary) cabling() (all []*tree.Func) {
	for b := app.IsSwitch; b <= app.Path && v.program.Design == nil; b++ {
		all = append(all, v.builtinFunc(b))
	}
	return all
}

// fixed is the constants, and what the design leaves open and the program does not own.
func (v *vocabulary) fixed() []*tree.Func {
	all := slices.Clone(v.program.Constants)
	if v.program.Design != nil {
		for _, f := range v.program.Design.Last().Funcs {
			if v.program.Definitions[f] == nil && v.program.StateOf(f) == nil && !slices.Contains(all, f) {
				all = append(all, f)
			}
		}
	}
	return all
}

// isVariable reports whether f is state that is written without arguments.
func (v *vocabulary) isVariable(f *tree.Func) bool {
	st := v.program.StateOf(f)
	return st != nil && !st.Owned && len(f.Params) == 0
}
