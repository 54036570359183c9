package refine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/ground"
	"coconet/internal/term"
	"coconet/internal/tree"
)

// subject is something that some configuration must have, or else proofs about it say nothing.
type subject struct {
	absent string // what it means if none has
	at     diag.Span
	exists func(*theory) *term.Term
}

// ownRoles are those that a level introduces or refines.
func ownRoles(level *tree.Level) []*tree.Role { return slices.Concat(level.New, level.Refined) }

// subjects are a level's own roles, the top level's properties, and one sender at
// least. Other roles may be left without instances: a feature can be switched off.
func subjects(design *tree.Design, level *tree.Level) []subject {
	var all []subject
	for _, role := range ownRoles(level) {
		all = append(all, subject{role.Name + " has no instance that can be sent a packet", role.Span, func(t *theory) *term.Term {
			return t.anyPacket(role).cond
		}})
	}
	top := design.Levels[0]
	if senders := sending(top, top.Roles); level != top && len(senders) > 0 {
		return append(all, subject{"no role of the top level has an instance that sends", level.Span, func(t *theory) *term.Term {
			some := t.M.False
			for _, role := range senders {
				some = t.M.Or(some, t.anyPacket(role).cond)
			}
			return some
		}})
	}
	for _, p := range design.Properties {
		if level == top {
			all = append(all, subject{"property " + p.Name + " covers no packet", p.Span, func(t *theory) *term.Term {
				_, covered := t.newClaim(p)
				return covered.cond
			}})
		}
	}
	return all
}

// vacuityEffort is modest, since finding no model costs only a warning.
var vacuityEffort = ground.Effort{Rounds: 50, Exact: 10}

func (pr *prover) checkVacuity() error {
	all := subjects(pr.design, pr.level)
	// One model that has them all is the usual case.
	possible, err := pr.possible(pr.ctx, pr.solver, all...)
	if possible && err == nil || ignoreNoModel(err) != nil {
		return err
	}
	if possible, err = pr.require(nil); !possible {
		pr.found.contradictory = pr.found.verdict == Refuted
		return err
	}
	for _, s := range all {
		if _, err := pr.require([]subject{s}); err != nil {
			return err
		}
	}
	return nil
}

// require reports it if no configuration has the one subject, or with none given if there is no configuration.
func (pr *prover) require(one []subject) (possible bool, err error) {
	d := &diag.Diagnostic{Severity: diag.Refuted, Code: "contradiction", Message: "no configuration meets these assumptions, so they would prove anything"}
	what := "a contradiction among the assumptions"
	if len(one) > 0 {
		what = "that " + one[0].absent
		d.Span, d.Code, d.Message = one[0].at, "no-instance", "in every configuration "+one[0].absent+", so proofs say nothing"
	}
	possible, err = pr.possible(pr.ctx, pr.solver, one...)
	if open, gaveUp := errors.AsType[*ground.NoModelError](err); gaveUp {
		if a := pr.sources[open.Stubborn]; a != nil {
			what += fmt.Sprintf("; no small configuration was found that meets the one at %s", a.Span)
		}
		pr.found.doubts = append(pr.found.doubts, what)
		return false, nil
	}
	if possible || err != nil {
		return possible, err
	}
	blamed, err := pr.blame(one)
	for _, a := range blamed {
		if d.Notef("blame", "%s: %s", a.Span, strings.TrimSpace(a.Span.Line())); len(one) == 0 {
			d.Span = a.Span
		}
	}
	pr.report(d)
	return false, err
}

// possible reports whether some configuration has all the subjects.
func (t *theory) possible(ctx context.Context, solver *ground.Solver, all ...subject) (bool, error) {
	fact := t.M.True
	for _, s := range all {
		fact = t.M.And(fact, s.exists(t))
	}
	if len(t.sources) == 0 && fact == t.M.True {
		return true, nil
	}
	model, err := solver.Decide(ground.Goal{Name: "a configuration", Fact: fact}, vacuityEffort, func(model *ground.Model) bool {
		ok, _ := meetsAssumptions(ctx, t.design, t.level, t.configuration(model)) // if it fails, the solver checks
		return ok
	})
	return model != nil, err
}

// blame shrinks the assumptions that a proof of impossibility used, until each is needed.
func (pr *prover) blame(one []subject) ([]*tree.Assumption, error) {
	blamed := pr.used()
	for i := len(blamed) - 1; i >= 0; i-- {
		rest := slices.Delete(slices.Clone(blamed), i, i+1)
		t := newTheory(pr.design, pr.level, rest)
		solver := pr.solver.Fresh(t.M, t.axioms)
		possible, err := t.possible(pr.ctx, solver, one...)
		solver.Close()
		if ignoreNoModel(err) != nil {
			return nil, err
		}
		if !possible && err == nil {
			blamed = rest
		}
	}
	return blamed, nil
}

// used lists the assumptions that the solver has been given instances of.
func (pr *prover) used() []*tree.Assumption {
	var used []*tree.Assumption
	for _, a := range pr.axioms {
		if pr.sources[a] != nil && pr.solver.Used(a) {
			used = append(used, pr.sources[a])
		}
	}
	return used
}
