package topology

import (
	"context"
	"errors"
	"maps"
	"slices"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/notation"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// receiver is an instance, with a send that names it.
type receiver struct {
	tree.Instance
	at diag.Span
}

// search runs a role with its keys known and the packet unknown. It takes both
// ways wherever the packet decides, so it meets every send that any packet can.
// An env holds only the variables whose values are known.
type search struct {
	ctx      context.Context
	snapshot *config.Snapshot
	from     tree.Instance

	found    *receiver
	byPacket bool  // the packet has chosen between two ways
	err      error // the first; it ends the search
}

// findReceiver is the one instance that from can send to, and nil if it never sends.
func findReceiver(ctx context.Context, snapshot *config.Snapshot, from tree.Instance) (*receiver, error) {
	s := search{ctx: ctx, snapshot: snapshot, from: from}
	s.run(snapshot.Level().Bodies[from.Role].Stmt, bind(config.Env{}, from.Role.Keys, from.Keys))
	return s.found, s.err
}

func exists(snapshot *config.Snapshot, i tree.Instance) (bool, error) {
	v, err := snapshot.Eval(i.Role.Range, bind(config.Env{}, i.Role.Keys, i.Keys))
	if config.IsUndefined(err) {
		return false, nil
	}
	return err == nil && !v[0].IsZero(), err
}

func bind(env config.Env, vars []*tree.Var, leaves tree.Value) config.Env {
	for _, v := range vars {
		size := len(v.Type.Leaves)
		env[v], leaves = leaves[:size], leaves[size:]
	}
	return env
}

// run may change env. It returns what is known after stmt, and nil if no copy gets there.
func (s *search) run(stmt tree.Stmt, env config.Env) config.Env {
	if env == nil || s.err != nil {
		return nil
	}
	switch stmt := stmt.(type) {
	case *tree.Seq:
		for _, part := range stmt.Stmts {
			env = s.run(part, env)
		}
	case *tree.Par:
		return s.runEach(env, stmt.Branches...)
	case *tree.If:
		switch holds, known := s.test(stmt.Cond, env); {
		case !known:
			s.byPacket = true
			return s.runEach(env, stmt.Then, stmt.Else)
		case holds:
			return s.run(stmt.Then, env)
		}
		return s.run(stmt.Else, env)
	case *tree.Filter:
		if holds, known := s.test(stmt.Cond, env); known && !holds {
			return nil
		}
	case *tree.Let:
		s.store(&tree.Ref{Var: stmt.Var}, s.value(stmt.Value, env), env)
	case *tree.Assign:
		s.store(stmt.Target, s.value(stmt.Value, env), env)
	case *tree.Havoc:
		s.store(stmt.Target, nil, env)
	case *tree.Send:
		s.send(stmt, env)
		return nil
	case *tree.SendAny:
		s.fail(diag.Errorf(stmt.Span(), "link-not-fixed", "the link from %s is left to a choice", notation.Instance(s.from)).
			Notef("help", "refine %s so that it uses send", s.from.Role.Name))
		return nil
	case *tree.Fork:
		s.fork(stmt, env)
		return nil
	}
	return env
}

// runEach keeps what all the branches that go on agree about.
func (s *search) runEach(env config.Env, branches ...tree.Stmt) config.Env {
	var merged config.Env
	for _, branch := range branches {
		switch after := s.run(branch, maps.Clone(env)); {
		case merged == nil:
			merged = after
		case after != nil:
			maps.DeleteFunc(merged, func(v *tree.Var, value tree.Value) bool { return !slices.Equal(value, after[v]) })
		}
	}
	return merged
}

func (s *search) fork(fork *tree.Fork, env config.Env) {
	if !isKnown(fork.Cond, env, fork.Vars...) {
		s.run(fork.Body, env)
		return
	}
	values, err := s.snapshot.Solve(s.ctx, fork.Vars, fork.Cond, env)
	s.fail(err)
	for _, v := range values {
		s.run(fork.Body, bind(maps.Clone(env), fork.Vars, v))
	}
}

func (s *search) send(send *tree.Send, env config.Env) {
	const code, message = "link-depends-on-packet", "the link from %s depends on the packet"
	const help = "an output role stands for a cable: choose among ports in the node's input role"
	to := receiver{tree.Instance{Role: send.To}, send.Span()}
	for _, key := range send.Keys {
		v := s.value(key, env)
		if v == nil {
			s.fail(diag.Errorf(key.Span(), code, message, notation.Instance(s.from)).Notef("help", help))
			return
		}
		to.Keys = append(to.Keys, v...)
	}
	if s.found == nil {
		s.found = &to
	}
	if s.found.Role == to.Role && slices.Equal(s.found.Keys, to.Keys) {
		return
	}
	first, second := notation.Instance(s.found.Instance), notation.Instance(to.Instance)
	if s.byPacket {
		s.fail(diag.Errorf(to.at, code, message, notation.Instance(s.from)).
			Notef("cause", "it can send to %s or to %s", first, second).Notef("help", help))
	} else {
		s.fail(diag.Errorf(to.at, "two-links", "%s has two links: to %s and to %s", notation.Instance(s.from), first, second))
	}
}

func (s *search) fail(err error) {
	if s.err == nil {
		s.err = err
	}
}

func isKnown(e tree.Expr, env config.Env, except ...*tree.Var) bool {
	known := true
	tree.WalkExpr(e, func(e tree.Expr) {
		if ref, ok := e.(*tree.Ref); ok && env[ref.Var] == nil && !slices.Contains(except, ref.Var) {
			known = false
		}
	})
	return known
}

// value is nil if e reads what is unknown, or fails.
func (s *search) value(e tree.Expr, env config.Env) tree.Value {
	if !isKnown(e, env) {
		return nil
	}
	v, err := s.snapshot.Eval(e, env)
	if cause, ok := errors.AsType[*diag.Diagnostic](err); ok && config.IsUndefined(err) {
		err = diag.Errorf(e.Span(), cause.Code, "this has no value at %s, so its link is unknown", notation.Instance(s.from)).
			Notef("cause", "%s: %s", cause.Span, cause.Message)
	}
	if err != nil {
		s.fail(err)
		return nil
	}
	return v
}

// test also settles a condition of which one known operand is enough, such as `port == 0 and pkt.vid == 0`.
func (s *search) test(cond tree.Expr, env config.Env) (holds, known bool) {
	switch cond := cond.(type) {
	case *tree.Unary:
		holds, known = s.test(cond.X, env)
		return !holds, known
	case *tree.Logic:
		decisive, allKnown := cond.Op == tree.Or, true
		for _, arg := range cond.Args {
			if holds, known = s.test(arg, env); known && holds == decisive {
				return decisive, true
			}
			allKnown = allKnown && known
		}
		return !decisive, allKnown
	}
	v := s.value(cond, env)
	return v != nil && !v[0].IsZero(), v != nil
}

// store writes v to a target. A nil v makes the target's whole variable unknown.
func (s *search) store(target tree.Expr, v tree.Value, env config.Env) {
	update := func(whole tree.Expr, change func(tree.Value)) {
		var changed tree.Value
		if old := s.value(whole, env); old != nil && v != nil {
			changed = slices.Clone(old)
			change(changed)
		}
		s.store(whole, changed, env)
	}
	switch t := target.(type) {
	case *tree.Ref:
		env[t.Var] = v
	case *tree.Field:
		update(t.X, func(whole tree.Value) { copy(whole[t.X.Type().Fields[t.Index].Offset:], v) })
	case *tree.Index:
		update(t.X, func(whole tree.Value) { copy(whole[int(t.Index.(*tree.Const).Value[0].Lo)*len(v):], v) })
	case *tree.Slice:
		update(t.X, func(whole tree.Value) {
			whole[0] = whole[0].AndNot(word.Ones(t.Hi - t.Lo + 1).Shl(t.Lo)).Or(v[0].Shl(t.Lo))
		})
	}
}
