package netkat

import (
	"fmt"

	"coconet/internal/diag"
	"coconet/internal/symbolic"
	"coconet/internal/term"
	"coconet/internal/tree"
)

// stmt lowers s. env maps each variable to the term variables of its leaves, and gains s's locals.
func (l *lowering) stmt(s tree.Stmt, env symbolic.Env, on *leg) Policy {
	if s == nil {
		return &Seq{}
	}
	at := s.Span()
	switch s := s.(type) {
	case *tree.Havoc, *tree.Assume, *tree.SendAny:
		return l.report(diag.Errorf(at, "nondeterministic", "the last level leaves a choice open here, and a switch cannot choose").
			Notef("help", "add a level that refines this role without havoc, ?send or assume"))
	case *tree.Fork:
		vars := l.t.Fresh(s.Vars...)
		inner := env.With(s.Vars, vars)
		return &Fork{placed(at), vars, l.t.Holds(s.Cond, inner), l.stmt(s.Body, inner, on)}
	}
	_, defined := l.t.Exprs(tree.ExprsOf(s), env)
	return sequence(at, l.require(at, defined, "undefined-call", "a call here can be undefined"), l.defined(s, env, on))
}

// defined lowers s on the premise that its calls are defined.
func (l *lowering) defined(s tree.Stmt, env symbolic.Env, on *leg) Policy {
	at := s.Span()
	value := func(es ...tree.Expr) symbolic.Value {
		v, _ := l.t.Exprs(es, env)
		return v
	}
	each := func(stmts []tree.Stmt) []Policy {
		parts := make([]Policy, len(stmts))
		for i, part := range stmts {
			parts[i] = l.stmt(part, env, on)
		}
		return parts
	}
	switch s := s.(type) {
	case *tree.Seq:
		return sequence(at, each(s.Stmts)...)
	case *tree.Par:
		return &Union{placed(at), each(s.Branches)}
	case *tree.If:
		then, els := l.stmt(s.Then, env, on), l.stmt(s.Else, env, on)
		if then == els {
			return then
		}
		return &If{placed(at), value(s.Cond)[0], then, els}
	case *tree.Filter:
		return l.filter(at, value(s.Cond)[0])
	case *tree.Let:
		env[s.Var] = l.t.Fresh(s.Var)
		return l.assign(at, env[s.Var], value(s.Value))
	case *tree.Assign:
		root := rootOf(s.Target)
		return l.assign(at, env[root], l.t.Assign(env, s.Target, value(s.Value))[root])
	case *tree.Send:
		return l.send(s, value(s.Keys...), on)
	}
	panic(fmt.Sprintf("netkat: no rule for %T", s))
}

// rootOf is the variable that a target is part of.
func rootOf(target tree.Expr) (root *tree.Var) {
	tree.WalkExpr(target, func(e tree.Expr) {
		if ref, ok := e.(*tree.Ref); ok {
			root = ref.Var
		}
	})
	return root
}

func (l *lowering) filter(at diag.Span, cond *term.Term) Policy {
	if cond == l.m.True {
		return &Seq{}
	}
	return &Filter{placed(at), cond}
}

func (l *lowering) require(at diag.Span, cond *term.Term, code, message string) Policy {
	if cond == l.m.True {
		return &Seq{}
	}
	return &Require{placed(at), cond, code, message}
}

// assign leaves out the variables that keep their values.
func (l *lowering) assign(at diag.Span, vars, values symbolic.Value) Policy {
	a := &Assign{Placed: placed(at)}
	for i, v := range vars {
		if v != values[i] {
			a.Vars, a.Values = append(a.Vars, v), append(a.Values, values[i])
		}
	}
	if a.Vars == nil {
		return &Seq{}
	}
	return a
}

// sequence flattens nested sequences, and is its one part if it has just one.
func sequence(at diag.Span, parts ...Policy) Policy {
	var flat []Policy
	for _, p := range parts {
		if seq, ok := p.(*Seq); ok {
			flat = append(flat, seq.Parts...)
		} else {
			flat = append(flat, p)
		}
	}
	if len(flat) == 1 {
		return flat[0]
	}
	return &Seq{placed(at), flat}
}
