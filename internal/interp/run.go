package interp

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/notation"
	"coconet/internal/tree"
)

const (
	defaultMaxHops = 100_000
	maxTraceSize   = 8 * maxSolutions // copies, and the steps in their histories
)

// Options says how far a run goes, and how it chooses. The zero value is usable.
type Options struct {
	// Follow says which receivers are run. A send to any other is an output.
	// Nil follows every role that has a send of its own.
	Follow  func(*tree.Role) bool
	Choose  Chooser // for Trace; nil takes the defaults
	MaxHops int     // in one run, over all copies; 100,000 if zero
	Budget  int     // the runs of Outcomes or the steps of Allows; zero is a few seconds' worth
}

// NewRoles is the Follow of a refinement: the roles that the machine's level
// introduces. The top level refines nothing, so there it follows none.
func (m *Machine) NewRoles(role *tree.Role) bool {
	return m.level.Index > 0 && role.Level == m.level.Index
}

// NoRoles is the Follow that runs one role alone.
func NoRoles(*tree.Role) bool { return false }

func (m *Machine) withDefaults(o Options) Options {
	if o.Follow == nil {
		o.Follow = func(role *tree.Role) bool { return !m.sinks[role] }
	}
	if o.Choose == nil {
		o.Choose = Replay(nil)
	}
	o.MaxHops = cmp.Or(o.MaxHops, defaultMaxHops)
	return o
}

// Trace runs a packet from an instance, which must exist and admit it. A fault
// of the design is part of the trace, and not an error.
func (m *Machine) Trace(ctx context.Context, from tree.Instance, packet tree.Value, o Options) (*Trace, error) {
	if err := m.checkStart(from, packet); err != nil {
		return nil, err
	}
	r := &runner{Machine: m, Options: m.withDefaults(o), ctx: ctx, onPath: map[string]*Hop{}, delivered: map[string]bool{}}
	r.trace = &Trace{Root: &Hop{Instance: from, Packet: packet}, packet: m.design.Pkt.Type}
	if err := r.hop(r.trace.Root, nil); err != nil {
		return nil, err
	}
	return r.trace, nil
}

func (m *Machine) checkStart(from tree.Instance, packet tree.Value) error {
	if m.level.Bodies[from.Role] == nil {
		return diag.Errorf(from.Role.Span, "unknown-role", "level %d has no role %s", m.level.Index, from.Role.Name)
	}
	kind, err := m.refusal(from, packet)
	switch kind {
	case NoInstance:
		return diag.Errorf(from.Role.Range.Span(), string(kind), "%s does not exist", notation.Instance(from))
	case GuardFails:
		return diag.Errorf(from.Role.Guard.Span(), string(kind), "the packet does not meet the guard of %s", notation.Instance(from))
	}
	return err
}

// refusal is why an instance cannot take a packet, and empty if it can.
func (m *Machine) refusal(to tree.Instance, packet tree.Value) (Kind, error) {
	if ok, err := m.Exists(to); err != nil {
		return "", err
	} else if !ok {
		return NoInstance, nil
	}
	if ok, err := m.Admits(to, packet); ok || err != nil {
		return "", err
	}
	return GuardFails, nil
}

// runner builds one trace.
type runner struct {
	*Machine
	Options
	ctx        context.Context
	trace      *Trace
	onPath     map[string]*Hop // the hops that lead to the current copy
	delivered  map[string]bool
	hops, size int
}

// state is a copy in progress. Its slices are clipped wherever copies part.
type state struct {
	hop     *Hop
	scope   *scope[tree.Value]
	stmts   []tree.Stmt
	history []Step
}

func (s state) after(step Step) state {
	s.stmts, s.history = slices.Clip(s.stmts), append(slices.Clip(s.history), step)
	return s
}

func (r *runner) hop(h *Hop, history []Step) error {
	if r.hops++; r.hops > r.MaxHops {
		return limitf(h.From.Span(), "the packet is still under way after %d hops", r.MaxHops)
	}
	key := Output{h.Instance, h.Packet}.fingerprint()
	r.onPath[key] = h
	defer delete(r.onPath, key)
	return r.run(state{hop: h, scope: r.enter(h.Instance, h.Packet), history: history}, &todo{stmt: r.level.Bodies[h.Instance.Role].Stmt})
}

// run takes a copy, and all that come of it, to their ends.
func (r *runner) run(s state, rest *todo) error {
	if r.size += 1 + len(s.history); r.size > maxTraceSize {
		return limitf(s.hop.Instance.Role.Span, "the packet makes too many copies and choices to record")
	}
	if err := r.ctx.Err(); err != nil {
		return err
	}
	for rest != nil {
		stmt := rest.stmt
		rest = rest.next
		if seq, ok := stmt.(*tree.Seq); ok {
			rest = rest.before(seq.Stmts...)
			continue
		}
		s.stmts = append(s.stmts, stmt)
		v, err := (&evaluator{Machine: r.Machine}).leaves(inputs(stmt), s.scope)
		if err != nil {
			return r.failed(s, err)
		}
		switch stmt := stmt.(type) {
		case *tree.If:
			if isTrue(v) {
				rest = rest.before(stmt.Then)
			} else {
				rest = rest.before(stmt.Else)
			}
		case *tree.Filter:
			if !isTrue(v) {
				rest = nil
			}
		case *tree.Assume:
			if !isTrue(v) {
				r.end(s, RuledOut)
				return nil
			}
		case *tree.Let:
			s.scope = s.scope.bind(stmt.Var, v)
		case *tree.Assign:
			s.scope = assign(s.scope, stmt.Target, v)
		case *tree.Havoc:
			if s, err = r.havoc(s, stmt); err != nil {
				return err
			}
		case *tree.Par:
			return r.par(s, stmt, rest)
		case *tree.Fork:
			return r.fork(s, stmt)
		case *tree.Send:
			return r.send(s, tree.Instance{Role: stmt.To, Keys: v})
		case *tree.SendAny:
			return r.sendAny(s, stmt)
		}
	}
	r.end(s, Dropped)
	return nil
}

// inputs is the expressions that a statement evaluates once, before it acts.
func inputs(s tree.Stmt) []tree.Expr {
	switch s := s.(type) {
	case *tree.Assign:
		return []tree.Expr{s.Value}
	case *tree.Havoc, *tree.SendAny, *tree.Fork:
		return nil
	}
	return tree.ExprsOf(s)
}

func (r *runner) par(s state, par *tree.Par, rest *todo) error {
	for i, branch := range par.Branches {
		if err := r.run(s.after(Step{Stmt: par, Branch: i}), rest.before(branch)); err != nil {
			return err
		}
	}
	return nil
}

func (r *runner) fork(s state, fork *tree.Fork) error {
	values, err := r.forkDomain(r.ctx, fork, s.scope).all()
	if err != nil {
		return err
	}
	if len(values) == 0 {
		r.end(s, Dropped)
	}
	for _, v := range values {
		branch := s.after(Step{Stmt: fork, Value: v})
		branch.scope = bindAll(s.scope, fork.Vars, v)
		if _, err = r.eval(fork.Cond, branch.scope); err != nil {
			err = r.failed(branch, err)
		} else {
			err = r.run(branch, &todo{stmt: fork.Body})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *runner) havoc(s state, havoc *tree.Havoc) (state, error) {
	t := havoc.Target.Type()
	everything := func() ([]tree.Value, error) {
		d := newDomain(r.ctx, havoc.At, "list the values of this havoc", []*tree.Var{{Type: t}})
		d.cond = allOf()
		return d.all()
	}
	s, v, err := r.choose(s, Choice{Stmt: havoc, Leaves: t.Leaves, options: everything}, func() (tree.Value, error) { return t.Zero(), nil })
	if err == nil {
		s.scope = assign(s.scope, havoc.Target, v)
	}
	return s, err
}

func (r *runner) sendAny(s state, send *tree.SendAny) error {
	receivers := r.sendDomain(r.ctx, send, s.scope)
	// If the search gives up, a Chooser may still know a receiver.
	if some := witness(receivers.budget, receivers.cond, receivers.whole); some == nil && receivers.err == nil {
		r.end(s, RuledOut)
		return nil
	}
	s, keys, err := r.choose(s, Choice{Stmt: send, Leaves: tree.LeavesOf(send.Keys), options: receivers.all}, receivers.least)
	if err != nil {
		return err
	}
	to := tree.Instance{Role: send.To, Keys: keys}
	fits, err := r.Exists(to)
	if fits {
		var cond tree.Value
		cond, err = r.eval(send.Cond, bindAll(s.scope, send.Keys, keys))
		fits = err == nil && isTrue(cond)
	}
	if err != nil {
		return r.failed(s, err)
	}
	if !fits {
		r.end(s, RuledOut).To = to
		return nil
	}
	return r.send(s, to)
}

func (r *runner) choose(s state, c Choice, otherwise func() (tree.Value, error)) (state, tree.Value, error) {
	c.At, c.History = s.hop.Instance, slices.Clip(s.history)
	v, err := r.Choose(c)
	if v == nil && err == nil {
		v, err = otherwise()
	}
	if err != nil {
		return s, nil, err
	}
	for i, leaf := range c.Leaves {
		if len(v) != len(c.Leaves) || v[i].Len() > leaf.Type.Bits() {
			return s, nil, diag.Errorf(c.Stmt.Span(), "bad-choice", "the value %v does not fit this choice", v)
		}
	}
	step := Step{Stmt: c.Stmt, Value: v}
	r.trace.Choices = append(r.trace.Choices, step)
	return s.after(step), v, nil
}

func (r *runner) send(s state, to tree.Instance) error {
	packet, _ := s.scope.lookup(r.design.Pkt)
	kind, err := r.refusal(to, packet)
	if err != nil {
		return err
	}
	key := Output{to, packet}.fingerprint()
	var c *Copy
	switch {
	case !r.Follow(to.Role):
		c = r.end(s, Delivered)
		if kind != "" {
			r.trace.Warnings = append(r.trace.Warnings, &Problem{Kind: kind, Copy: c})
		}
		if r.delivered[key] {
			r.trace.Warnings = append(r.trace.Warnings, &Problem{Kind: Duplicate, Copy: c})
		}
		r.delivered[key] = true
	case kind != "":
		c = r.fault(s, kind)
	case r.onPath[key] != nil:
		c = r.fault(s, Loop)
		path := c.Path()
		c.Fault.Cycle = path[slices.Index(path, r.onPath[key]):]
	default:
		c = r.end(s, Sent)
		c.Next = &Hop{From: c, Instance: to, Packet: packet}
		err = r.hop(c.Next, s.history)
	}
	c.To = to
	return err
}

// failed turns an undefined call into a fault, and passes other errors on.
func (r *runner) failed(s state, err error) error {
	undefined, ok := errors.AsType[*Undefined](err)
	if !ok {
		return err
	}
	r.fault(s, UndefinedCall).Fault.Undefined = undefined
	return nil
}

func (r *runner) fault(s state, kind Kind) *Copy {
	c := r.end(s, Faulted)
	c.Fault = &Problem{Kind: kind, Copy: c}
	r.trace.Faults = append(r.trace.Faults, c.Fault)
	return c
}

func (r *runner) end(s state, end End) *Copy {
	c := &Copy{Hop: s.hop, Stmts: s.stmts, History: s.history, End: end}
	c.Packet, _ = s.scope.lookup(r.design.Pkt)
	s.hop.Copies = append(s.hop.Copies, c)
	if end != Sent {
		r.trace.Ends = append(r.trace.Ends, c)
	}
	if end == RuledOut && r.trace.RuledOut == nil {
		r.trace.RuledOut = c
	}
	return c
}
