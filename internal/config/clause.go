package config

import (
	"fmt"
	"slices"

	"coconet/internal/symbolic"
	"coconet/internal/term"
	"coconet/internal/tree"
)

// clause is an assumption that makes one distinct call of an external function,
// so that it speaks of each answer apart from all others.
type clause struct {
	*tree.Assumption
	f      *tree.Func
	args   []tree.Expr // of the call, over Vars
	answer *tree.Var
	cond   tree.Expr // Cond, with answer in the place of the call
}

// mostInlined bounds the nodes of an assumption after inlining, which can grow exponentially.
const mostInlined = 20_000

// inliner writes out the definitions through which an assumption calls external functions.
type inliner struct {
	clause
	s       *Snapshot
	terms   *symbolic.Translator // tells whether two calls have the same arguments
	env     symbolic.Env
	leaves  symbolic.Value // of args
	size    int
	failure string
}

// clauseOf takes an assumption that uses an external function. If that is no clause, it says why.
func (s *Snapshot) clauseOf(a *tree.Assumption) (*clause, string) {
	in := &inliner{clause: clause{Assumption: a}, s: s, terms: symbolic.New(term.NewManager(), nil)}
	in.env = symbolic.Env{}.With(a.Vars, in.terms.Fresh(a.Vars...))
	if in.cond = in.expr(a.Cond, nil); in.failure != "" {
		return nil, in.failure
	}
	return new(in.clause), ""
}

func (in *inliner) expr(x tree.Expr, params map[*tree.Var]tree.Expr) tree.Expr {
	return rewrite(x, func(x tree.Expr) tree.Expr {
		switch x := x.(type) {
		case *tree.Ref:
			if arg := params[x.Var]; arg != nil && in.failure == "" {
				in.count(arg)
				return arg
			}
		case *tree.Call:
			if in.failure == "" && slices.ContainsFunc(in.s.engine.Reach(x.Func), in.s.External) {
				return in.call(x)
			}
		}
		return x
	})
}

func (in *inliner) count(x tree.Expr) {
	if tree.WalkExpr(x, func(tree.Expr) { in.size++ }); in.size > mostInlined {
		in.failure = "it is too large once the definitions that it uses are written out"
	}
}

func (in *inliner) call(x *tree.Call) tree.Expr {
	recursive := func(f *tree.Func) bool { return in.s.all[f] != nil && in.s.all[f].Recursive }
	// An argument that may have no value would no longer be evaluated where it was.
	if recursive(x.Func) || slices.ContainsFunc(in.s.Uses(x.Args...), recursive) {
		in.failure = "a recursive function takes part in its call of " + x.Func.Name
		return x
	}
	if def := in.s.all[x.Func]; def != nil {
		params := map[*tree.Var]tree.Expr{}
		for i, p := range def.Params {
			params[p] = x.Args[i]
		}
		in.count(def.Body)
		return in.expr(def.Body, params)
	}
	var leaves symbolic.Value
	for _, arg := range x.Args {
		v, _ := in.terms.Expr(arg, in.env)
		leaves = append(leaves, v...)
	}
	switch {
	case in.f == nil:
		in.f, in.args, in.leaves, in.answer = x.Func, x.Args, leaves, &tree.Var{Name: x.Func.Name, Type: x.Func.Result}
		in.env[in.answer] = in.terms.Fresh(in.answer)
	case in.f != x.Func:
		in.failure = fmt.Sprintf("it relates answers of %s to answers of %s", in.f.Name, x.Func.Name)
		return x
	case !slices.Equal(leaves, in.leaves):
		in.failure = fmt.Sprintf("it relates answers of %s for different arguments", in.f.Name)
		return x
	}
	return ref(in.answer)
}

// at is the condition that the clause, at vars, has nothing against an answer for args.
func (c *clause) at(vars, args []tree.Expr, answer tree.Expr) tree.Expr {
	put := func(x tree.Expr) tree.Expr {
		return rewrite(x, func(x tree.Expr) tree.Expr {
			if r, ok := x.(*tree.Ref); !ok {
				return x
			} else if i := slices.Index(c.Vars, r.Var); i >= 0 {
				return vars[i]
			}
			return answer
		})
	}
	var ways []tree.Expr
	for i, arg := range c.args {
		ways = append(ways, &tree.Binary{Typed: tree.Typed{At: c.Span, T: tree.Bool}, Op: tree.Ne, X: put(arg), Y: args[i]})
	}
	return logic(tree.Or, append(ways, put(c.cond)))
}
