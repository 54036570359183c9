package interp

import (
	"coconet/internal/diag"
	"coconet/internal/tree"
)

// World gives meaning to what the expressions of a controller program have beyond a design's.
type World interface {
	// Definition is the body of f, or nil if Call answers for it.
	Definition(f *tree.Func) *tree.Definition
	Call(f *tree.Func, args tree.Value, at diag.Span) (tree.Value, error)
	// Quantify may change env, which is its own.
	Quantify(q *tree.Quantifier, env Env) (bool, error)
}

// EvalIn is the value of e in a world.
func EvalIn(w World, e tree.Expr, env Env) (tree.Value, error) {
	return (&evaluator{Machine: new(Machine), world: w}).expr(e, env.scope())
}

// Assign writes value to the target of a tree.Assign.
func (env Env) Assign(target tree.Expr, value tree.Value) {
	s := assign(env.scope(), target, value)
	env[s.v] = s.value
}

func (env Env) scope() (s *scope[tree.Value]) {
	for v, value := range env {
		s = s.bind(v, value)
	}
	return s
}

func (ev *evaluator) quantify(q *tree.Quantifier, s *scope[tree.Value]) (tree.Value, error) {
	env := Env{}
	for ; s != nil; s = s.outer {
		if _, hidden := env[s.v]; !hidden {
			env[s.v] = s.value
		}
	}
	holds, err := ev.world.Quantify(q, env)
	return boolValue(holds), err
}
