// Package interp is the reference interpreter. A checked design and
// definitions of its functions go in; values, traces and outcomes come out.
//
// It shares only the syntax tree with the prover and the compiler, so it is the
// oracle for both. Eval and Trace define the meaning of the language and are
// kept plain. The searches (Instances, Allows) reason about partly known
// values, and are tested against the plain part.
package interp

import (
	"errors"
	"sync"

	"coconet/internal/diag"
	"coconet/internal/tree"
)

// Machine runs one level of a design. It is safe for concurrent use.
type Machine struct {
	design  *tree.Design
	level   *tree.Level
	config  tree.Definitions
	sinks   map[*tree.Role]bool // the roles with no send
	indexes sync.Map            // *tree.Definition to *rowIndex, built on first use
}

// New makes a machine for one of the design's levels. A function takes its
// definition from that level, else from config, else from a later level.
func New(design *tree.Design, level int, config tree.Definitions) *Machine {
	m := &Machine{design: design, level: design.Levels[level], config: config, sinks: map[*tree.Role]bool{}}
	for role, body := range m.level.Bodies {
		m.sinks[role] = true
		tree.WalkStmt(body.Stmt, func(s tree.Stmt) {
			if tree.Receiver(s) != nil {
				m.sinks[role] = false
			}
		})
	}
	return m
}

// Env gives variables their values.
type Env map[*tree.Var]tree.Value

// Bind deals out leaves, in order, to vars.
func Bind(vars []*tree.Var, leaves tree.Value) Env {
	env := Env{}
	for s := bindAll(nil, vars, leaves); s != nil; s = s.outer {
		env[s.v] = s.value
	}
	return env
}

// Eval is the value of e. The error is an *Undefined if e has none.
func (m *Machine) Eval(e tree.Expr, env Env) (tree.Value, error) {
	return m.eval(e, env.scope())
}

// Call applies f to args, which holds the leaves of all its arguments in order.
// The error is an *Undefined if the call has no value.
func (m *Machine) Call(f *tree.Func, args tree.Value) (tree.Value, error) {
	return (&evaluator{Machine: m}).call(f, args, f.Span)
}

// Exists reports whether the keys of an instance are in its role's range.
func (m *Machine) Exists(in tree.Instance) (bool, error) {
	return m.holds(in.Role.Range, bindAll(nil, in.Role.Keys, in.Keys))
}

// Admits reports whether a packet meets the guard of an instance.
func (m *Machine) Admits(in tree.Instance, packet tree.Value) (bool, error) {
	return m.holds(in.Role.Guard, m.enter(in, packet))
}

// enter is what a role's body sees when a packet arrives.
func (m *Machine) enter(in tree.Instance, packet tree.Value) *scope[tree.Value] {
	return bindAll(nil, in.Role.Keys, in.Keys).bind(m.design.Pkt, packet)
}

// holds counts undefined as false.
func (m *Machine) holds(cond tree.Expr, s *scope[tree.Value]) (bool, error) {
	v, err := m.eval(cond, s)
	if IsUndefined(err) {
		return false, nil
	}
	return err == nil && isTrue(v), err
}

func (m *Machine) definition(f *tree.Func, at diag.Span) (*tree.Definition, error) {
	for _, defs := range [...]tree.Definitions{m.level.Definitions, m.config, m.design.Last().Definitions} {
		if def := defs[f]; def != nil && def.External != nil {
			return nil, def.Unknown()
		} else if def != nil {
			return def, nil
		}
	}
	return nil, diag.Errorf(at, "open-function", "function %s has no definition", f.Name).
		Notef("help", "define %s in a configuration, and pass that with --config", f.Name)
}

// Undefined is the result of a call that overflows inside a recursive function, or never ends.
type Undefined struct {
	At     diag.Span
	Reason string
}

func (u *Undefined) Error() string { return u.Reason }

// IsUndefined reports whether err is an *Undefined.
func IsUndefined(err error) bool {
	_, ok := errors.AsType[*Undefined](err)
	return ok
}

const limitCode = "interpreter-limit"

// limitf reports work that was given up. It says nothing about the design.
func limitf(at diag.Span, format string, args ...any) error {
	d := diag.Errorf(at, limitCode, format, args...)
	d.Severity = diag.Undecided
	return d
}

// IsLimit reports whether err says that a budget ran out.
func IsLimit(err error) bool {
	d, ok := errors.AsType[*diag.Diagnostic](err)
	return ok && d.Code == limitCode
}
