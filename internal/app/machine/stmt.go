package machine

import (
	"errors"
	"maps"
	"slices"

	"coconet/internal/app"
	"coconet/internal/diag"
	"coconet/internal/interp"
	"coconet/internal/tree"
)

const maxRounds = 1 << 17 // of all the while loops in one event

var errIgnored = errors.New("an assume failed")

// runner is one run of a handler. Once it has an error it does no more, and expressions give zeros.
type runner struct {
	world
	env      Env
	choices  *choices
	messages []Message
	rounds   int
	err      error
}

func (r *runner) stmt(s tree.Stmt) {
	if r.err != nil {
		return
	}
	switch s := s.(type) {
	case *tree.Seq:
		for _, part := range s.Stmts {
			r.stmt(part)
		}
	case *tree.If:
		if r.test(s.Cond) {
			r.stmt(s.Then)
		} else {
			r.stmt(s.Else)
		}
	case *tree.Let:
		r.env[s.Var] = r.value(s.Value)
	case *tree.Assign:
		r.env.Assign(s.Target, r.value(s.Value))
	case *app.Write:
		r.write(s)
	case *app.Choose:
		if all := r.solutions(s.Vars, s.Cond, r.choices == nil); len(all) > 0 {
			r.with(s.Vars, all[r.choices.choose(len(all))], s.Then)
		} else {
			r.stmt(s.Else)
		}
	case *app.For:
		for _, values := range r.solutions(s.Vars, s.Cond, false) {
			r.with(s.Vars, values, s.Body)
		}
	case *app.While:
		for r.test(s.Cond) {
			if r.rounds++; r.rounds > maxRounds {
				r.err = undecidedf(s.Cond.Span(), "this loop has not ended after %d rounds", maxRounds)
			}
			r.stmt(s.Body)
		}
	case *app.Check:
		r.check(s)
	case *app.Forward:
		r.send(s, s.Switch, Message{Kind: Forward, Packet: r.value(s.Packet), In: r.short(s.In), Out: r.short(s.Out)})
	case *app.Install:
		r.send(s, s.Switch, Message{Kind: Install, Rule: r.rule(s.Match, s.Priority, r.short(s.Out))})
	case *app.Uninstall:
		r.send(s, s.Switch, Message{Kind: Uninstall, Rule: r.rule(s.Match, s.Priority, 0)})
	case *app.SendBarrier:
		r.send(s, s.Switch, Message{Kind: Barrier, ID: uint32(r.value(s.ID)[0].Lo)})
	}
}

func (r *runner) value(e tree.Expr) (v tree.Value) {
	if r.err == nil {
		v, r.err = interp.EvalIn(&r.world, e, r.env)
	}
	if r.err != nil {
		return e.Type().Zero()
	}
	return v
}

func (r *runner) test(e tree.Expr) bool { return !r.value(e)[0].IsZero() }

func (r *runner) short(e tree.Expr) uint16 { return uint16(r.value(e)[0].Lo) }

func (r *runner) check(s *app.Check) {
	switch {
	case s.Ghost || r.test(s.Cond) || r.err != nil:
	case s.Assume:
		r.err = errIgnored
	default:
		d := diag.Errorf(s.At, "assertion-fails", "this assertion fails")
		d.Severity = diag.Refuted
		r.err = d
	}
}

// solutions lists the values of vars that meet cond, each as their leaves in order.
func (r *runner) solutions(vars []*tree.Var, cond tree.Expr, firstOnly bool) (all []tree.Value) {
	r.err = r.search(vars, cond, true, r.env, func() bool {
		var leaves tree.Value
		for _, v := range vars {
			leaves = append(leaves, r.env[v]...)
		}
		all = append(all, leaves)
		return !firstOnly
	})
	return all
}

// with runs body with vars bound. They are unbound after, since a search takes whatever is bound as known.
func (r *runner) with(vars []*tree.Var, leaves tree.Value, body tree.Stmt) {
	maps.Copy(r.env, interp.Bind(vars, leaves))
	r.stmt(body)
	for _, v := range vars {
		delete(r.env, v)
	}
}

func (r *runner) write(s *app.Write) {
	f := s.State.Func
	var args tree.Value
	var known []leaf
	for i, arg := range s.Args {
		v := f.Params[i].Type.Zero()
		if arg != nil {
			v = r.value(arg)
			known = appendLeaves(known, len(args), v)
		}
		args = append(args, v...)
	}
	change := Change{f, args, r.value(s.Value)}
	switch {
	case slices.Contains(s.Args, nil):
		for _, change.Args = range r.state.tables[f].matching(known) {
			r.state.write(change)
		}
	case !s.State.Owned:
		r.state.write(change)
	case r.ownedAt(f, args) >= 0:
		r.owned[r.ownedAt(f, args)] = change
	default:
		r.owned = append(r.owned, change)
	}
}

func (r *runner) send(s tree.Stmt, to tree.Expr, m Message) {
	m.Stmt, m.Switch = s, r.value(to)[0].Lo
	r.messages = append(r.messages, m)
}

func (r *runner) rule(m app.Match, priority tree.Expr, out uint16) Rule {
	rule := Rule{Priority: r.short(priority), Out: out, Has: make([]bool, len(r.program.Packet.Leaves)), Packet: r.program.Packet.Zero()}
	if m.In != nil {
		rule.HasIn, rule.In = true, r.short(m.In)
	}
	for i, field := range m.Fields {
		if field != nil {
			rule.Has[i], rule.Packet[i] = true, r.value(field)[0]
		}
	}
	return rule
}
