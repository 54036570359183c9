package explore

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"maps"
	"slices"

	"coconet/internal/app"
	"coconet/internal/app/machine"
	"coconet/internal/diag"
	"coconet/internal/tree"
)

const maxInstances = 2_000_000 // of quantified formulas, in all

type operator uint8

const (
	opAnd     operator = iota // true if it has no arguments
	opOr                      // false if it has none
	opAtom                    // of the network, or of an action
	opControl                 // an expression over the controller's state alone
	opMixed                   // one in which that state picks what to ask of the network
	opUntil
	opRelease // the dual of until
)

// formula has no variables, and negation only at its leaves. Equal formulas are one pointer.
type formula struct {
	id       int
	op       operator
	args     []*formula
	negated  bool
	temporal bool
	leaf     *leaf
	opposite *formula
}

// leaf is a builtin with its arguments, or else an expression with its variables.
type leaf struct {
	id      int
	builtin app.Builtin
	args    tree.Value
	expr    tree.Expr
	env     machine.Env
	reads   builtins
}

// builtins is a set of app.Builtin.
type builtins uint64

const (
	readsCabling builtins = 1<<app.IsUp - 1
	readsTime    builtins = 1<<app.Always | 1<<app.Eventually | 1<<app.Until
	readsState   builtins = 1 << 63
)

func (b builtins) has(x app.Builtin) bool { return b&(1<<x) != 0 }

// grounder expands quantifiers and definitions into formulas.
type grounder struct {
	*explorer
	ctx       context.Context
	domain    func(*tree.Var) []tree.Value // of the check in hand
	yes, no   *formula
	formulas  map[string]*formula
	leaves    map[string]*leaf
	reading   map[tree.Expr]builtins
	instances int
	err       error // the first; no formula made after it means anything
}

func (x *explorer) newGrounder(ctx context.Context) *grounder {
	g := &grounder{explorer: x, ctx: ctx, formulas: map[string]*formula{}, leaves: map[string]*leaf{}, reading: map[tree.Expr]builtins{}}
	g.yes, g.no = g.intern(formula{op: opAnd}), g.intern(formula{op: opOr})
	return g
}

func (g *grounder) intern(f formula) *formula {
	k := fmt.Append(nil, f.op, f.negated)
	if f.leaf != nil {
		k = fmt.Append(k, f.leaf.id)
	}
	f.temporal = f.op >= opUntil
	for _, arg := range f.args {
		k, f.temporal = fmt.Append(k, ",", arg.id), f.temporal || arg.temporal
	}
	if g.formulas[string(k)] == nil {
		f.id = len(g.formulas)
		g.formulas[string(k)] = &f
	}
	return g.formulas[string(k)]
}

func (g *grounder) literal(op operator, name string, l leaf) *formula {
	if g.leaves[name] == nil {
		l.id = len(g.leaves)
		g.leaves[name] = &l
	}
	return g.intern(formula{op: op, leaf: g.leaves[name]})
}

// join is the conjunction or disjunction of parts. It stops taking them once one settles it.
func (g *grounder) join(op operator, parts iter.Seq[*formula]) *formula {
	var args, eventual []*formula
	for f := range parts {
		switch {
		case f.op == op:
			args = append(args, f.args...)
		case f == g.yes || f == g.no:
			return f
		case op == opOr && f.op == opUntil && f.args[0] == g.yes:
			eventual = append(eventual, f.args[1]) // one `eventually` does for all, and keeps the automaton small
		default:
			args = append(args, f)
		}
	}
	if len(eventual) > 0 {
		args = append(args, g.timed(opUntil, g.yes, g.joinAll(opOr, eventual...)))
	}
	slices.SortFunc(args, func(a, b *formula) int { return a.id - b.id })
	if args = slices.Compact(args); len(args) == 1 {
		return args[0]
	}
	return g.intern(formula{op: op, args: args})
}

func (g *grounder) joinAll(op operator, parts ...*formula) *formula {
	return g.join(op, slices.Values(parts))
}

func (g *grounder) timed(op operator, first, second *formula) *formula {
	if second == g.yes || second == g.no {
		return second
	}
	return g.intern(formula{op: op, args: []*formula{first, second}})
}

func (g *grounder) not(f *formula) *formula {
	if f.opposite == nil {
		args := make([]*formula, len(f.args))
		for i, arg := range f.args {
			args[i] = g.not(arg)
		}
		switch f.op {
		case opAnd, opOr:
			f.opposite = g.joinAll(opAnd+opOr-f.op, args...)
		case opUntil, opRelease:
			f.opposite = g.timed(opUntil+opRelease-f.op, args[0], args[1])
		default:
			f.opposite = g.intern(formula{op: f.op, leaf: f.leaf, negated: !f.negated})
		}
	}
	return f.opposite
}

// reads is all that e depends on and that can change.
func (g *grounder) reads(e tree.Expr) builtins {
	b, ok := g.reading[e]
	if !ok {
		for _, f := range g.net.definitions.Uses(e) {
			if builtin, ok := g.program.Builtins[f]; ok {
				b |= 1 << builtin &^ readsCabling
			} else if g.program.StateOf(f) != nil {
				b |= readsState
			}
		}
		g.reading[e] = b
	}
	return b
}

// bindings yields env with each choice of values for vars. It reuses one map.
func (g *grounder) bindings(vars []*tree.Var, env machine.Env) iter.Seq[machine.Env] {
	return func(yield func(machine.Env) bool) {
		inner := machine.Env{}
		maps.Copy(inner, env)
		var from func(i int) bool
		from = func(i int) bool {
			if i == len(vars) {
				if g.instances++; g.instances > maxInstances && g.err == nil {
					g.err = undecided(diag.Span{}, "quantifier-range", "the checks have more than %d instances on this network", maxInstances)
				}
				g.err = cmp.Or(g.err, g.ctx.Err())
				return g.err == nil && yield(inner)
			}
			for _, inner[vars[i]] = range g.domain(vars[i]) {
				if !from(i + 1) {
					return false
				}
			}
			return true
		}
		from(0)
	}
}

func (g *grounder) value(e tree.Expr, env machine.Env) tree.Value {
	switch e := e.(type) {
	case *tree.Ref:
		return env[e.Var]
	case *tree.Const:
		return e.Value
	}
	v, err := g.machine.Eval(g.initial, e, env, &machine.Observer{Domain: g.domain})
	if err != nil {
		g.err = cmp.Or(g.err, err)
		return e.Type().Zero()
	}
	return v
}

func (g *grounder) ground(e tree.Expr, env machine.Env) *formula {
	reads := g.reads(e)
	if reads == 0 {
		if g.value(e, env)[0].IsZero() {
			return g.no
		}
		return g.yes
	}
	if reads == readsState {
		return g.deferred(opControl, e, env)
	}
	switch e := e.(type) {
	case *tree.Unary:
		return g.not(g.ground(e.X, env))
	case *tree.Logic:
		return g.join(operatorIf(e.Op == tree.And), func(yield func(*formula) bool) {
			for _, arg := range e.Args {
				if !yield(g.ground(arg, env)) {
					return
				}
			}
		})
	case *tree.Quantifier:
		return g.join(operatorIf(e.All), func(yield func(*formula) bool) {
			for inner := range g.bindings(e.Vars, env) {
				if !yield(g.ground(e.Body, inner)) {
					return
				}
			}
		})
	case *tree.Binary:
		if e.X.Type().Kind == tree.KindBool {
			x, y := g.ground(e.X, env), g.ground(e.Y, env)
			if e.Op == tree.Ne {
				y = g.not(y)
			}
			return g.joinAll(opAnd, g.joinAll(opOr, g.not(x), y), g.joinAll(opOr, x, g.not(y)))
		}
	case *tree.Call:
		if f := g.call(e, env); f != nil {
			return f
		}
	}
	if reads&readsTime != 0 && g.err == nil {
		g.err = diag.Errorf(e.Span(), "misplaced-time", "always, eventually and until cannot stand inside this expression")
	}
	return g.deferred(opMixed, e, env)
}

func operatorIf(and bool) operator {
	if and {
		return opAnd
	}
	return opOr
}

// call is nil if the arguments are not known until a state is.
func (g *grounder) call(e *tree.Call, env machine.Env) *formula {
	b, builtin := g.program.Builtins[e.Func]
	switch {
	case builtin && b == app.Always:
		return g.timed(opRelease, g.no, g.ground(e.Args[0], env))
	case builtin && b == app.Eventually:
		return g.timed(opUntil, g.yes, g.ground(e.Args[0], env))
	case builtin && b == app.Until:
		return g.timed(opUntil, g.ground(e.Args[0], env), g.ground(e.Args[1], env))
	case slices.ContainsFunc(e.Args, func(arg tree.Expr) bool { return g.reads(arg) != 0 }):
		return nil
	case builtin:
		var args tree.Value
		for _, arg := range e.Args {
			args = append(args, g.value(arg, env)...)
		}
		if atHost(b) && !slices.Contains(g.net.addresses(), args[0]) {
			return g.no
		}
		f := g.literal(opAtom, string(rune(b))+key(args), leaf{builtin: b, args: args})
		if b == app.IsUp {
			return g.not(f) // the atom says that the port is down
		}
		return f
	}
	def, inner := g.net.definitions[e.Func], machine.Env{}
	for i, v := range def.Params {
		inner[v] = g.value(e.Args[i], env)
	}
	return g.ground(def.Body, inner)
}

func (g *grounder) deferred(op operator, e tree.Expr, env machine.Env) *formula {
	name, free := fmt.Sprintf("expr %p ", e), machine.Env{}
	tree.WalkExpr(e, func(part tree.Expr) {
		if ref, ok := part.(*tree.Ref); ok && env[ref.Var] != nil {
			name, free[ref.Var] = name+key(env[ref.Var]), env[ref.Var]
		}
	})
	return g.literal(op, name, leaf{expr: e, env: free, reads: g.reads(e)})
}

// conjuncts splits f into formulas that can be checked one by one.
func (g *grounder) conjuncts(f *formula) (parts []*formula) {
	switch {
	case f.op == opAnd:
		for _, arg := range f.args {
			parts = append(parts, g.conjuncts(arg)...)
		}
	case f.op == opRelease && f.args[0] == g.no:
		for _, part := range g.conjuncts(f.args[1]) {
			if part.op != opRelease || part.args[0] != g.no {
				part = g.timed(opRelease, g.no, part)
			}
			parts = append(parts, part)
		}
	default:
		parts = append(parts, f)
	}
	return parts
}

// eachLiteral visits those of f, skipping the parts that are in seen.
func (f *formula) eachLiteral(seen map[*formula]bool, visit func(*formula)) {
	if seen[f] {
		return
	}
	if seen[f] = true; f.leaf != nil {
		visit(f)
	}
	for _, arg := range f.args {
		arg.eachLiteral(seen, visit)
	}
}

// holds evaluates a formula that does not speak of time.
func (f *formula) holds(literal func(*formula) bool) bool {
	if f.leaf != nil {
		return literal(f) != f.negated
	}
	for _, arg := range f.args {
		if arg.holds(literal) == (f.op == opOr) {
			return f.op == opOr
		}
	}
	return f.op == opAnd
}
