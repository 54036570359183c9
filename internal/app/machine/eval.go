package machine

import (
	"slices"

	"coconet/internal/diag"
	"coconet/internal/interp"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// Eval is the value of e in a state. The observer may be nil if a handler could evaluate e.
func (m *Machine) Eval(s *State, e tree.Expr, env Env, o *Observer) (tree.Value, error) {
	return interp.EvalIn(&world{Machine: m, state: s, observer: o}, e, env)
}

// world is all that an expression can read.
type world struct {
	*Machine
	state    *State
	observer *Observer
	owned    []Change // written by the handler that is running
}

func (w *world) Definition(f *tree.Func) *tree.Definition {
	if def := w.program.Definitions[f]; def != nil || w.network == nil {
		return def
	}
	return w.network.Definitions[f]
}

func (w *world) Call(f *tree.Func, args tree.Value, at diag.Span) (tree.Value, error) {
	if w.state.tables[f] != nil {
		return w.state.get(f, args), nil
	}
	if b, ok := w.program.Builtins[f]; ok {
		if t := w.cabling[b]; t != nil {
			_, holds := t.entries[keyOf(args)]
			return truth(holds), nil
		}
		if w.observer == nil || w.observer.Builtin == nil {
			return nil, needsNetwork(f, at)
		}
		holds, err := w.observer.Builtin(b, args)
		return truth(holds), err
	}
	if i := w.ownedAt(f, args); i >= 0 {
		return w.owned[i].Value, nil
	}
	if w.config == nil || slices.Contains(w.program.Constants, f) {
		return nil, diag.Errorf(at, "open-function", "function %s has no definition", f.Name).
			Notef("help", "define %s in a network, and choose that with --network", f.Name)
	}
	return w.config(f, args)
}

func needsNetwork(f *tree.Func, at diag.Span) error {
	return diag.Errorf(at, "open-function", "%s has no meaning without a network", f.Name).
		Notef("help", "declare a network, and choose it with --network")
}

func (w *world) ownedAt(f *tree.Func, args tree.Value) int {
	return slices.IndexFunc(w.owned, func(c Change) bool { return c.Func == f && slices.Equal(c.Args, args) })
}

func (w *world) Quantify(q *tree.Quantifier, env Env) (bool, error) {
	found := false
	err := w.search(q.Vars, q.Body, !q.All, env, func() bool {
		found = true
		return false
	})
	return found != q.All, err
}

func (w *world) holds(cond tree.Expr, env Env) (bool, error) {
	v, err := interp.EvalIn(w, cond, env)
	return err == nil && !v[0].IsZero(), err
}

// search binds vars in env to each of their values that make cond be want, in
// rising order, for as long as found returns true. It leaves them unbound.
func (w *world) search(vars []*tree.Var, cond tree.Expr, want bool, env Env, found func() bool) error {
	var from func(i int) (bool, error)
	from = func(i int) (more bool, err error) {
		if i == len(vars) {
			holds, err := w.holds(cond, env)
			return err == nil && (holds != want || found()), err
		}
		values, err := w.candidates(vars[i], cond, want, env)
		if err != nil {
			return false, err
		}
		defer delete(env, vars[i])
		for _, env[vars[i]] = range values {
			if more, err := from(i + 1); !more {
				return false, err
			}
		}
		return true, nil
	}
	_, err := from(0)
	return err
}

// candidates lists values of v, among them all that can make cond be want.
func (w *world) candidates(v *tree.Var, cond tree.Expr, want bool, env Env) ([]tree.Value, error) {
	call, column := w.program.Guard(v, cond, want)
	switch {
	case call != nil:
		return w.column(call, column, env)
	case w.observer != nil && w.observer.Domain != nil:
		return w.observer.Domain(v), nil
	case !w.program.Listable(v, cond, want):
		return nil, diag.Errorf(v.Span, "unguarded-variable", "the values of %s cannot be listed", v.Name)
	}
	values := make([]tree.Value, 1<<v.Type.Bits())
	for i := range values {
		values[i] = tree.Value{word.Of(uint64(i))}
	}
	return values, nil
}

// column lists one argument of the tuples that agree with what is known of a call's other arguments.
func (w *world) column(call *tree.Call, column int, env Env) ([]tree.Value, error) {
	t := w.state.tables[call.Func]
	if t == nil {
		if t = w.cabling[w.program.Builtins[call.Func]]; t == nil {
			return nil, needsNetwork(call.Func, call.At)
		}
	}
	var known []leaf
	var position, from, to int
	for i, arg := range call.Args {
		size := len(arg.Type().Leaves)
		if i == column {
			from, to = position, position+size
		} else if isBound(arg, env) {
			// An argument without a value narrows nothing. Its error comes when the condition is evaluated.
			if v, err := interp.EvalIn(w, arg, env); err == nil {
				known = appendLeaves(known, position, v)
			}
		}
		position += size
	}
	values := t.matching(known)
	for i, args := range values {
		values[i] = args[from:to:to]
	}
	slices.SortFunc(values, compare)
	return slices.CompactFunc(values, slices.Equal), nil
}

func appendLeaves(leaves []leaf, position int, v tree.Value) []leaf {
	for i, w := range v {
		leaves = append(leaves, leaf{position + i, w})
	}
	return leaves
}

func isBound(e tree.Expr, env Env) bool {
	bound := true
	tree.WalkExpr(e, func(e tree.Expr) {
		if ref, ok := e.(*tree.Ref); ok && env[ref.Var] == nil {
			bound = false
		}
	})
	return bound
}
