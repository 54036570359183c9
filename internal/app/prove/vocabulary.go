package prove

import (
	"maps"
	"slices"

	"coconet/internal/app"
	"coconet/internal/symbolic"
	"coconet/internal/term"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// vocabulary turns a program's expressions into formulas over one symbol for each
// function and variable. A state then says what those symbols stand for.
type vocabulary struct {
	*logic
	program   *app.Program
	terms     *symbolic.Translator
	env       symbolic.Env // a placeholder for each parameter and local
	builtins  map[app.Builtin]*term.Symbol
	params    map[*term.Symbol][]*term.Term
	witnesses map[string][]*term.Term // by type

	tables []*table
	down   *term.Symbol                // not isUp, so that a model lists only the exceptions
	expand func(*term.Term) *term.Term // puts tables for rule and ruleAt, and down for isUp

	recursive []*tree.Definition
}

func newVocabulary(p *app.Program) *vocabulary {
	l := newLogic()
	v := &vocabulary{
		logic: l, program: p, terms: symbolic.New(l.Manager, p.Definitions), env: symbolic.Env{},
		builtins: map[app.Builtin]*term.Symbol{}, params: map[*term.Symbol][]*term.Term{}, witnesses: map[string][]*term.Term{},
	}
	v.terms.Exists = l.exists
	// A program need not list the builtins that it does not use.
	sw, port, packet := []int{app.Switch.Width}, []int{app.Port.Width}, leafWidths(p.Packet.Leaves)
	for b, params := range map[app.Builtin][]int{
		app.IsSwitch: sw,
		app.IsUp:     slices.Concat(sw, port),
		app.Received: slices.Concat(sw, packet, port),
		app.Sent:     slices.Concat(sw, packet, port, port),
		app.HasRule:  slices.Concat(sw, packet, port, port),
		app.RuleAt:   slices.Concat(sw, packet, port, port, []int{app.Priority.Width}),
	} {
		v.builtins[b] = &term.Symbol{Name: "builtin", Params: params}
	}
	for f, b := range p.Builtins {
		if b <= app.Received {
			v.builtins[b] = v.symbolsOf(f)[0]
		}
	}
	v.down = &term.Symbol{Name: "down", Params: v.builtins[app.IsUp].Params}
	v.declareLocals(p.Init)
	for _, h := range p.Handlers {
		v.declare(slices.Concat(h.Keys, h.Params)...)
		v.declareLocals(h.Body)
	}
	v.tables = v.findTables()
	expansion := v.tableMeanings()
	up := v.paramsOf(v.builtins[app.IsUp])
	expansion[v.builtins[app.IsUp]] = meaning{up, v.Not(v.App(v.down, up...))}
	v.expand = v.interpret(expansion)
	if p.Design != nil {
		for _, f := range p.Design.Last().Funcs {
			if def := p.Definitions[f]; def != nil && def.Recursive {
				v.recursive = append(v.recursive, def)
			}
		}
	}
	return v
}

func leafWidths(leaves []tree.Leaf) []int {
	all := make([]int, len(leaves))
	for i, l := range leaves {
		all[i] = l.Type.Width
	}
	return all
}

func (v *vocabulary) declare(vars ...*tree.Var) {
	for _, x := range vars {
		v.env[x] = v.terms.Fresh(x)
	}
}

func (v *vocabulary) declareLocals(body tree.Stmt) {
	app.WalkStmt(body, func(s tree.Stmt) {
		switch s := s.(type) {
		case *tree.Let:
			v.declare(s.Var)
		case *app.Choose:
			v.declare(s.Vars...)
		case *app.For:
			v.declare(s.Vars...)
		}
	})
}

// symbolsOf has one symbol for each leaf of f's result.
func (v *vocabulary) symbolsOf(f *tree.Func) []*term.Symbol {
	all := make([]*term.Symbol, len(f.Result.Leaves))
	for i := range all {
		all[i] = v.terms.Symbol(symbolic.Origin{Func: f, Leaf: i})
	}
	return all
}

// paramsOf is the variables that every meaning of s is written over.
func (v *vocabulary) paramsOf(s *term.Symbol) []*term.Term {
	if v.params[s] == nil {
		v.params[s] = v.fresh(s.Params...)
	}
	return v.params[s]
}

func (v *vocabulary) fresh(widths ...int) []*term.Term {
	vars := make([]*term.Term, len(widths))
	for i, width := range widths {
		vars[i] = v.NewVar("x", width)
	}
	return vars
}

func (v *vocabulary) builtin(b app.Builtin, args ...[]*term.Term) *term.Term {
	return v.App(v.builtins[b], slices.Concat(args...)...)
}

func (v *vocabulary) portNumber(n uint64) *term.Term { return v.Const(word.Of(n), app.Port.Width) }

// isPort is the condition that a value of Port is a port of a switch.
func (v *vocabulary) isPort(p *term.Term) *term.Term {
	return v.And(v.Not(v.Eq(p, v.portNumber(app.Drop))), v.Not(v.Eq(p, v.portNumber(app.Flood))))
}

// sentence is the condition that cond holds for all values of vars.
func (v *vocabulary) sentence(vars []*tree.Var, cond tree.Expr) *term.Term {
	leaves := v.terms.Fresh(vars...)
	return v.forall(leaves, v.terms.Holds(cond, symbolic.Env{}.With(vars, leaves)))
}

// recursion says that a call of a recursive function is defined only if its body is, and then has the body's value.
func (v *vocabulary) recursion(def *tree.Definition) *term.Term {
	args := v.terms.Fresh(def.Params...)
	value, defined := v.terms.Call(def.Func, args)
	body, bodyDefined := v.terms.Unfold(def, args)
	return v.forall(args, v.Implies(defined, v.And(bodyDefined, v.AllEq(value, body))))
}

// state gives meanings to the functions and locals that have changed. The others stand for themselves.
type state map[*term.Symbol]meaning

func (v *vocabulary) current(s state, f *term.Symbol) meaning {
	if m, ok := s[f]; ok {
		return m
	}
	return meaning{v.paramsOf(f), v.App(f, v.paramsOf(f)...)}
}

// update changes f in s: value gets any arguments and the old value there.
func (v *vocabulary) update(s state, f *term.Symbol, value func(args []*term.Term, old *term.Term) *term.Term) {
	old := v.current(s, f)
	s[f] = meaning{old.params, value(old.params, old.body)}
}

func (v *vocabulary) clear(s state, f *term.Symbol) {
	s[f] = meaning{v.paramsOf(f), v.Const(word.Word{}, f.Width)}
}

// forget lets f be anything.
func (v *vocabulary) forget(s state, f *term.Symbol) {
	other := &term.Symbol{Name: f.Name, Params: f.Params, Width: f.Width}
	s[f] = meaning{v.paramsOf(f), v.App(other, v.paramsOf(f)...)}
}

// merge is a where c holds, and b elsewhere.
func (v *vocabulary) merge(c *term.Term, a, b state) state {
	merged := maps.Clone(b)
	maps.Copy(merged, a)
	for _, f := range v.inOrder(merged) {
		merged[f] = meaning{v.paramsOf(f), v.Ite(c, v.current(a, f).body, v.current(b, f).body)}
	}
	return merged
}

// inOrder lists the symbols of s in an order that is the same in every run, so that the output is too.
func (v *vocabulary) inOrder(s state) []*term.Symbol {
	return slices.SortedFunc(maps.Keys(s), func(f, g *term.Symbol) int {
		if d := s[f].body.ID - s[g].body.ID; d != 0 || f.Name == g.Name {
			return d
		}
		if f.Name < g.Name {
			return -1
		}
		return 1
	})
}

// matches is the condition that args have the values of a pattern, in which nil is a wildcard.
func (v *vocabulary) matches(args, pattern []*term.Term) *term.Term {
	var tests []*term.Term
	for i, p := range pattern {
		if p != nil {
			tests = append(tests, v.Eq(args[i], p))
		}
	}
	return v.And(tests...)
}

// changes reports whether a formula reads something that differs between two states.
func (v *vocabulary) changes(formula *term.Term, a, b state) bool {
	for f := range v.reads(formula) {
		if a[f].body != b[f].body {
			return true
		}
	}
	return false
}

// empty is the state before init: only what the program owns is unknown.
func (v *vocabulary) empty() state {
	s := state{}
	for _, st := range v.program.State {
		for _, f := range v.symbolsOf(st.Func) {
			if !st.Owned {
				v.clear(s, f)
			}
		}
	}
	for _, t := range v.tables {
		v.clear(s, t.symbol)
	}
	v.clear(s, v.builtins[app.Sent])
	v.clear(s, v.down)
	return s
}
