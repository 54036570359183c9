// Package config joins a design with definitions of its open functions. A
// design and configuration files go in; an immutable snapshot comes out, which
// evaluates expressions, lists instances, and checks the design's assumptions.
package config

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"coconet/internal/diag"
	"coconet/internal/query"
	"coconet/internal/table"
	"coconet/internal/tree"
)

// MaxInstances bounds the instances of one role, and the solutions of one condition.
const MaxInstances = 1 << 20

// Env gives variables their values.
type Env = query.Env

// Snapshot is a design at one level with a configuration. It never changes,
// and is safe for concurrent use. Tables and indexes are built when first needed.
type Snapshot struct {
	design   *tree.Design
	level    *tree.Level
	own, all tree.Definitions // unordered rows are not here, but in the engine's tables
	external tree.Definitions // in neither of those
	engine   *query.Engine

	obligeOnce sync.Once
	obliged    obligations

	// held says which of the level's assumptions are known to hold. It is nil
	// until the functions are known to be all there, and total.
	held atomic.Pointer[[]bool]

	spellOnce              sync.Once
	spelledOwn, spelledAll tree.Definitions
}

func checkLevel(design *tree.Design, level int) error {
	if level < 0 || level >= len(design.Levels) {
		return diag.Errorf(diag.Span{}, "unknown-level", "there is no level %d: the design has levels 0 to %d", level, design.Last().Index)
	}
	return nil
}

// New makes a snapshot from checked definitions, which must not change afterwards.
func New(design *tree.Design, level int, defs tree.Definitions) (*Snapshot, error) {
	if err := checkLevel(design, level); err != nil {
		return nil, err
	}
	bare := &Snapshot{design: design, level: design.Levels[level], engine: query.New(nil)}
	return bare.With(defs)
}

// With is s with some definitions added or replaced. The two snapshots share
// the tables and indexes of every function that the change does not reach.
func (s *Snapshot) With(defs tree.Definitions) (*Snapshot, error) {
	d := s.newDraft()
	d.define(defs)
	if len(d.faults) > 0 {
		return nil, d.faults
	}
	next := d.snapshot()
	if err := next.checkDefinitions(); err != nil {
		return nil, err
	}
	return next, nil
}

func overlaid(under, over tree.Definitions) tree.Definitions {
	all := make(tree.Definitions, len(under)+len(over))
	maps.Copy(all, under)
	maps.Copy(all, over)
	return all
}

// checkDefinitions finds the faults that show only when all definitions are together.
func (s *Snapshot) checkDefinitions() error {
	own, level := s.own, s.level
	faults := s.checkExternals()
	for _, f := range s.configured() {
		if first := level.Definitions[f]; first != nil {
			faults = append(faults, diag.Errorf(own[f].Span, "defined-twice", "function %s is already defined by the design", f.Name).
				Notef("first", "%s", first.Span))
		} else if !own[f].Recursive && own[f].Body != nil && slices.Contains(s.engine.Reach(s.engine.Callees(f)...), f) {
			// The checker sees one level's definitions, or one set of files, so this cycle is new to it.
			faults = append(faults, diag.Errorf(own[f].Span, "call-cycle", "function %s calls itself through definitions that were written apart from it", f.Name).
				Notef("help", "define all the functions of the cycle in one configuration"))
		}
	}
	return faults.Err()
}

// configured lists the functions that the configuration defines, by name.
func (s *Snapshot) configured() []*tree.Func { return slices.SortedFunc(maps.Keys(s.own), byName) }

func byName(f, g *tree.Func) int { return strings.Compare(f.Name, g.Name) }

// spell lists the rows that tables hold. It waits until asked, so that an update does not pay for it.
func (s *Snapshot) spell() *Snapshot {
	s.spellOnce.Do(func() {
		s.spelledOwn = make(tree.Definitions, len(s.own))
		for f := range s.own {
			s.spelledOwn[f] = s.engine.Definition(f)
		}
		s.spelledAll = overlaid(s.all, s.spelledOwn)
		maps.Copy(s.spelledOwn, s.external)
	})
	return s
}

// Design is the design that is configured.
func (s *Snapshot) Design() *tree.Design { return s.design }

// Level is the level whose roles and assumptions are in force.
func (s *Snapshot) Level() *tree.Level { return s.level }

// Definitions is the configuration's own, with those that are External. Never write to it.
func (s *Snapshot) Definitions() tree.Definitions { return s.spell().spelledOwn }

// Written is Definitions at no cost: external functions are left out, as are unordered rows, which Table has. Never write to it.
func (s *Snapshot) Written() tree.Definitions { return s.own }

// InForce is every definition: the level's, the configuration's, and for what
// is left those of later levels. An external function has none. Never write to it.
func (s *Snapshot) InForce() tree.Definitions { return s.spell().spelledAll }

// Table is f as data. It is nil if f is open or external, or is not data: then inline InForce()[f].Body.
func (s *Snapshot) Table(f *tree.Func) *table.Table { return s.engine.Table(f) }

// Follows reports whether f's definition calls a function, so that its table can change when that does.
func (s *Snapshot) Follows(f *tree.Func) bool { return len(s.engine.Callees(f)) > 0 }

// Call applies f to the leaves of its arguments. Errors are diagnostics.
func (s *Snapshot) Call(f *tree.Func, args tree.Value) (tree.Value, error) {
	v, err := s.engine.Call(f, args)
	return v, placed(err, f.Span)
}

// Eval is the value of e. Errors are diagnostics.
func (s *Snapshot) Eval(e tree.Expr, env Env) (tree.Value, error) {
	v, err := s.engine.Eval(e, env)
	return v, placed(err, e.Span())
}

const undefinedCall = "undefined-call"

// IsUndefined reports whether an error of Call or Eval says that a call
// overflows in a recursive function, or never ends.
func IsUndefined(err error) bool {
	d, ok := errors.AsType[*diag.Diagnostic](err)
	return ok && d.Code == undefinedCall
}

// placed turns the engine's own errors into diagnostics.
func placed(err error, at diag.Span) error {
	if e, ok := errors.AsType[*query.UndefinedError](err); ok {
		return diag.Errorf(e.At, undefinedCall, "%s", e.Reason)
	}
	if e, ok := errors.AsType[*query.UndecidedError](err); ok {
		return &diag.Diagnostic{Span: at, Severity: diag.Undecided, Code: "limit-reached", Message: e.Reason}
	}
	return err
}

// Instances lists the instances of a role, by rising keys. More than MaxInstances are an error.
func (s *Snapshot) Instances(ctx context.Context, role *tree.Role) ([]tree.Instance, error) {
	keys, err := s.engine.All(ctx, query.Query{Vars: role.Keys, Expr: role.Range}, MaxInstances)
	if err == query.ErrTooMany {
		return nil, diag.Errorf(role.Span, "too-many-instances", "role %s has more than %d instances", role.Name, MaxInstances).
			Notef("help", "the condition after | must bound every key, given the configuration")
	}
	if e, ok := errors.AsType[*query.UndecidedError](err); ok {
		e = &query.UndecidedError{Reason: "cannot list the instances of role " + role.Name + ": " + e.Reason}
		return nil, placed(e, role.Span)
	}
	instances := make([]tree.Instance, len(keys))
	for i, k := range keys {
		instances[i] = tree.Instance{Role: role, Keys: k}
	}
	return instances, err
}

// Solve lists, in rising order, the leaves of vars at which cond is defined and
// true. env gives cond's other variables. More than MaxInstances are an error.
func (s *Snapshot) Solve(ctx context.Context, vars []*tree.Var, cond tree.Expr, env Env) ([]tree.Value, error) {
	solutions, err := s.engine.All(ctx, query.Query{Vars: vars, Expr: cond, Env: env}, MaxInstances)
	if err == query.ErrTooMany {
		names := make([]string, len(vars))
		for i, v := range vars {
			names[i] = v.Name
		}
		return nil, diag.Errorf(cond.Span(), "too-many-solutions", "more than %d values of %s meet this condition", MaxInstances, strings.Join(names, ", "))
	}
	return solutions, placed(err, cond.Span())
}

// Uses lists the functions that expressions call, directly or through definitions.
func (s *Snapshot) Uses(exprs ...tree.Expr) []*tree.Func {
	return s.engine.Reach(query.Calls(exprs...)...)
}
