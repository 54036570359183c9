// Package prove shows that a controller program keeps its invariants on every
// topology, with events atomic, and with a design that it keeps the design's
// assumptions. A checked program goes in. Out comes a verdict on each claim, with
// the invariants that were inferred or with a counterexample.
package prove

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"coconet/internal/app"
	"coconet/internal/diag"
	"coconet/internal/ground"
	"coconet/internal/smt"
)

// Options tune a proof. The zero value has the defaults.
type Options struct {
	Depth   int           // rounds of strengthening; if zero, as the program says, or else DefaultDepth
	Events  int           // the longest run in which to look for a failure; DefaultEvents if zero
	Solver  string        // "z3" or "cvc5"
	Timeout time.Duration // for the whole proof; a minute if zero
	Memory  int64         // bytes for the solver; 4 GiB if zero
}

const (
	DefaultDepth  = 1
	DefaultEvents = 3
	None          = -1 // as Depth or Events
)

func (o Options) withDefaults() Options {
	o.Events = cmp.Or(o.Events, DefaultEvents)
	o.Timeout, o.Memory = cmp.Or(o.Timeout, time.Minute), cmp.Or(o.Memory, 4<<30)
	return o
}

// Kind is what a claim says.
type Kind string

const (
	Invariant     Kind = "invariant"
	Transition    Kind = "transition"
	Assumption    Kind = "assumption" // of the design
	Assert        Kind = "assert"
	LoopInvariant Kind = "loop invariant"
	Call          Kind = "call" // of a recursive function: it has a value
)

// Verdict is how a claim came out. The claims are proved together, so if one fails the others are Open.
type Verdict string

const (
	Proved    Verdict = "proved"
	Refuted   Verdict = "refuted"
	Undecided Verdict = "undecided"
	Open      Verdict = "open"
)

// Claim is one thing that was to be proved.
type Claim struct {
	Kind    Kind    `json:"kind"`
	Name    string  `json:"name"` // or else its file and line
	Verdict Verdict `json:"verdict"`
}

// Result is what a proof found.
type Result struct {
	Claims   []Claim          `json:"claims"`
	Inferred []string         `json:"inferred,omitempty"` // the further invariants that the proof needed, as declarations
	Warnings diag.List        `json:"-"`
	Failure  *diag.Diagnostic `json:"-"`                        // nil if all is proved
	Example  *Example         `json:"counterexample,omitempty"` // of a Failure that has one
}

// Err is nil if all is proved, and otherwise says what is not.
func (r *Result) Err() error {
	if r.Failure == nil {
		return nil
	}
	return r.Failure
}

type prover struct {
	*theory
	options      Options
	pool         *smt.Pool
	clausifier   *clausifier
	steps        []*step // init, and then each event from any state
	result       Result
	failed       *claim   // that the result's Failure is about, if any
	searched     int      // no run of up to so many events fails
	lemmas       []*claim // all that were tried, and are true at first
	tooManyCases bool     // strengthening stopped at mostLemmas
}

// Prove settles a program's claims. The error is for a failed solver, and the end
// of ctx. It is nil whatever the verdicts: see Result.Err.
func Prove(ctx context.Context, program *app.Program, o Options) (*Result, error) {
	return LoadAndProve(ctx, func() (*app.Program, error) { return program, nil }, o)
}

// LoadAndProve is Prove, but the solver starts while the program loads. Each takes about as long as a small proof.
func LoadAndProve(ctx context.Context, load func() (*app.Program, error), o Options) (*Result, error) {
	o = o.withDefaults()
	limited, cancel := context.WithTimeout(ctx, o.Timeout)
	defer cancel()
	pool := smt.NewPool(limited, smt.Options{Solver: o.Solver, Memory: o.Memory})
	defer pool.Close()
	program, err := load()
	if err != nil {
		return nil, err
	}
	p := newProver(program, pool, o)
	switch err := p.prove(limited); {
	case err == nil:
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case limited.Err() != nil:
		p.giveUp(nil, "timeout", "not settled within %s", o.Timeout).Notef("help", "raise --timeout, or try the other --solver")
	case errors.Is(err, smt.ErrMemory):
		p.giveUp(nil, "memory", "the solver needed more than %d MiB", o.Memory>>20).Notef("help", "raise --memory")
	case errors.Is(err, smt.ErrUnknown):
		p.giveUp(nil, "solver-gave-up", "%v", err)
	default:
		return nil, err
	}
	p.listClaims()
	return &p.result, nil
}

func newProver(program *app.Program, pool *smt.Pool, o Options) *prover {
	if stated := program.Strengthen; stated != nil {
		o.Depth = cmp.Or(o.Depth, *stated, None)
	}
	o.Depth = cmp.Or(o.Depth, DefaultDepth)
	p := &prover{theory: newTheory(program), pool: pool, options: o}
	p.clausifier = newClausifier(p.logic)
	particulars := p.newParticulars()
	p.steps = []*step{p.newStep(inductive, initEvent, p.empty(), particulars, nil)}
	for _, e := range p.events {
		p.steps = append(p.steps, p.newStep(inductive, e, state{}, particulars, nil))
	}
	return p
}

// prove goes from the cheapest way to a verdict to the dearest.
func (p *prover) prove(ctx context.Context) error {
	all := p.obligations(p.claims)
	for _, o := range all {
		p.clausifier.clauses(o.step.possible(), o.cond) // it is remembered, and the solver is still starting
	}
	if err := p.checkConsistency(ctx); err != nil || p.result.Failure != nil {
		return err
	}
	gaps, err := p.unproved(ctx, nil, all)
	if err != nil {
		return err
	}
	attempts := []func(context.Context, []obligation) (settled bool, err error){p.generalise, p.reach, p.strengthen}
	for _, attempt := range attempts {
		if len(gaps) == 0 {
			break
		}
		// None of these is needed for a verdict, so none may use up the time.
		share, cancel := context.WithTimeout(ctx, p.options.Timeout/4)
		settled, err := attempt(share, gaps)
		if err != nil && (share.Err() != nil || inconclusive(err) || errors.Is(err, smt.ErrMemory)) {
			err = ctx.Err()
		}
		if cancel(); err != nil {
			return err
		} else if settled {
			gaps = nil
		}
	}
	if err := p.refute(ctx, gaps); err != nil || p.result.Failure != nil {
		return err
	}
	return p.checkHandlersRun(ctx)
}

func inconclusive(err error) bool {
	_, noModel := errors.AsType[*ground.NoModelError](err)
	return noModel || errors.Is(err, smt.ErrUnknown)
}

func (p *prover) giveUp(c *claim, code, format string, args ...any) *diag.Diagnostic {
	p.failed, p.result.Failure = c, diag.Errorf(diag.Span{}, code, format, args...)
	if p.result.Failure.Severity, p.result.Inferred = diag.Undecided, nil; c != nil {
		p.result.Failure.Span = c.span
	}
	return p.result.Failure
}

func (p *prover) listClaims() {
	all := slices.Clone(p.claims)
	for _, s := range p.steps {
		for _, c := range s.checked {
			if !slices.ContainsFunc(all, c.same) {
				all = append(all, c)
			}
		}
	}
	p.result.Claims = []Claim{}
	for _, c := range all {
		verdict := Open
		switch failure := p.result.Failure; {
		case failure == nil:
			verdict = Proved
		case p.failed == nil:
			verdict = Undecided
		case p.failed.same(c):
			verdict = Verdict(failure.Severity)
		}
		p.result.Claims = append(p.result.Claims, Claim{c.kind, c.title(), verdict})
	}
}
