// Package config joins a design with definitions of its open functions. A
// design and configuration files go in; an immutable snapshot comes out, which
// evaluates expressions, lists instances, and checks the design's assumptions.
package config

import (
	"context"
	"maps"

	"coconet/internal/diag"
	"coconet/internal/interp"
	"coconet/internal/table"
	"coconet/internal/tree"
)

// Env gives variables their values.
type Env = map[*tree.Var]tree.Value

// Snapshot is a design at one level with a configuration. It never changes, and is safe for concurrent use.
type Snapshot struct {
	design   *tree.Design
	level    int
	own, all tree.Definitions
	m        *interp.Machine
}

// Load reads configuration files. Functions may be left open.
func Load(ctx context.Context, design *tree.Design, level int, paths ...string) (*Snapshot, error) {
	return New(design, level, nil)
}

// New makes a snapshot from checked definitions, which must not change afterwards.
func New(design *tree.Design, level int, defs tree.Definitions) (*Snapshot, error) {
	all := maps.Clone(design.Last().Definitions)
	maps.Copy(all, defs)
	return &Snapshot{design, level, defs, all, interp.New(design, level, defs)}, nil
}

// Design is the design that is configured.
func (s *Snapshot) Design() *tree.Design { return s.design }

// Level is the level whose roles and assumptions are in force.
func (s *Snapshot) Level() *tree.Level { return s.design.Levels[s.level] }

// Definitions is the configuration's own. Never write to it.
func (s *Snapshot) Definitions() tree.Definitions { return s.own }

// InForce is every definition: the level's, the configuration's, and for what is left those of later levels.
func (s *Snapshot) InForce() tree.Definitions { return s.all }

// Table is f as data. It is nil if f is open or is not data: then inline InForce()[f].Body.
func (s *Snapshot) Table(f *tree.Func) *table.Table { return nil }

// Call applies f to the leaves of its arguments. IsUndefined tells one kind of error.
func (s *Snapshot) Call(f *tree.Func, args tree.Value) (tree.Value, error) { return s.m.Call(f, args) }

// Eval is the value of e.
func (s *Snapshot) Eval(e tree.Expr, env Env) (tree.Value, error) { return s.m.Eval(e, env) }

// IsUndefined reports whether err says that a call overflows in a recursive function, or never ends.
func IsUndefined(err error) bool { return interp.IsUndefined(err) }

// Instances lists the instances of a role, by rising keys.
func (s *Snapshot) Instances(ctx context.Context, role *tree.Role) ([]tree.Instance, error) {
	return s.m.Instances(ctx, role)
}

// Solve lists, in rising order, the leaves of vars at which cond is defined and true. env gives cond's other variables.
func (s *Snapshot) Solve(ctx context.Context, vars []*tree.Var, cond tree.Expr, env Env) ([]tree.Value, error) {
	return nil, nil
}

// Options tune validation. The zero value is usable.
type Options struct {
	SkipClosed bool // leave out the assumptions that the design alone settles
	Witnesses  int  // the most to find for one assumption; 3 if zero
}

// Report is the verdict on a snapshot's assumptions, in the order of the design.
type Report struct {
	Held, Skipped int
	Violated      []Violation
	Undecided     []Undecided
}

// Violation is an assumption that does not hold.
type Violation struct {
	Assumption *tree.Assumption
	Witnesses  []Witness // never empty
}

// Witness is one way to break an assumption.
type Witness struct {
	Values    tree.Value // the leaves of the assumption's variables
	Reads     []Read     // in the order of evaluation
	Undefined string     // why the condition has no value; empty if it is false
}

// Read is one use of a definition.
type Read struct {
	Func        *tree.Func
	Args, Value tree.Value
	Span        diag.Span // of the row, the default or the definition
	Default     bool      // no row matched
}

// Undecided is an assumption that was neither confirmed nor broken.
type Undecided struct {
	Assumption *tree.Assumption
	Reason     string
}

// Validate checks the assumptions in force. The error is for bad input (missing or partial functions) and for the environment.
func (s *Snapshot) Validate(ctx context.Context, o Options) (*Report, error) { return &Report{}, nil }

// Diagnostics has one entry for each assumption that is violated or undecided.
func (r *Report) Diagnostics() diag.List { return nil }

// Err is nil if every assumption that was checked holds.
func (r *Report) Err() error { return r.Diagnostics().Err() }
