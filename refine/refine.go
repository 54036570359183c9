// Package refine proves a design. A checked design goes in; a verdict comes out
// for each role that a level refines, for each level's assumptions, and for each
// property. A proof holds for every configuration that meets the assumptions.
// A refutation has been replayed by the reference interpreter.
package refine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"coconet/internal/diag"
	"coconet/internal/evidence"
	"coconet/internal/ground"
	"coconet/internal/smt"
	"coconet/internal/term"
	"coconet/internal/tree"
	"coconet/lang"
)

// Options tune a check. The zero value proves with Z3, and writes no file.
type Options struct {
	Solver  string        // "z3" or "cvc5"
	Timeout time.Duration // for each obligation; a minute if zero
	Memory  int64         // bytes for each solver process; 4 GiB if zero
	Hops    int           // times that a cycle is unrolled where induction fails; 32 if zero

	Strict     bool // make warnings count against a verdict
	Monolithic bool // check the last level straight against the first

	CacheDir          string // where verdicts are kept between runs
	CounterexampleDir string // where counterexamples' configurations are saved
	QueryDir          string // where proofs are written as SMT-LIB; it turns the cache off

	// Progress is called at the start, and as each obligation is settled, one call at a time.
	Progress func(done, total int)
}

// Verdict is how an obligation came out.
type Verdict string

const (
	Proved    Verdict = "proved"
	Refuted   Verdict = "refuted"
	Undecided Verdict = "undecided"
)

// Kind is what an obligation claims.
type Kind string

const (
	Refinement  Kind = "refinement"  // every outcome of a role is one that it had before
	Sends       Kind = "sends"       // a role that refines nothing sends soundly
	Assumptions Kind = "assumptions" // a level's definitions meet the assumptions, which contradict nothing
	Property    Kind = "property"    // a property of the top level holds
)

// Result is the verdict on one obligation.
type Result struct {
	Level   int
	Kind    Kind
	Name    string // of the role or the property
	Verdict Verdict
	Time    time.Duration
	Cached  bool

	// Diagnostics say why the verdict is not Proved, or else warn.
	Diagnostics []error

	grounds
}

// grounds lets internal packages reach a Result's evidence, and exports nothing.
type grounds = evidence.Handle

// Report has a Result for each obligation, level by level.
type Report struct{ Results []Result }

// Err is nil if all is proved, and otherwise says what is not.
func (r *Report) Err() error {
	var all diag.List
	for _, result := range r.Results {
		if result.Verdict == Proved {
			continue
		}
		for _, err := range result.Diagnostics {
			if d := (*diag.Diagnostic)(nil); errors.As(err, &d) && !slices.ContainsFunc(all, func(e *diag.Diagnostic) bool { return e.Error() == d.Error() }) {
				all = append(all, d)
			}
		}
	}
	return all.Err()
}

// Check settles every obligation of a design, several at a time. The error is
// for bad options, a failed solver or disk, and the end of ctx. It is nil
// whatever the verdicts: see Report.Err.
func Check(ctx context.Context, design *lang.Design, o Options) (*Report, error) {
	if o.Timeout < 0 || o.Memory < 0 || o.Hops < 0 {
		return nil, diag.Errorf(diag.Span{}, "bad-limit", "a limit on time, memory or hops cannot be negative")
	}
	o.Timeout, o.Memory, o.Hops = cmp.Or(o.Timeout, time.Minute), cmp.Or(o.Memory, 4<<30), cmp.Or(o.Hops, 32)
	o.Solver = cmp.Or(o.Solver, "z3")
	if _, err := smt.Locate(o.Solver); err != nil {
		return nil, err
	}
	all := obligations(tree.Unwrap((*tree.Handle)(design)), o.Monolithic)
	report, findings := &Report{make([]Result, len(all))}, make([]finding, len(all))
	var mu sync.Mutex
	done := -1
	step := func() {
		mu.Lock()
		defer mu.Unlock()
		if done++; o.Progress != nil {
			o.Progress(done, len(all))
		}
	}
	step()
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for _, i := range hardestFirst(all) {
		group.Go(func() (err error) {
			defer step()
			findings[i], report.Results[i], err = all[i].settle(running, o)
			return err
		})
	}
	if err := cmp.Or(group.Wait(), ctx.Err()); err != nil {
		return nil, err
	}
	withdrawVacuous(all, findings, report)
	return report, nil
}

// hardestFirst keeps a long obligation from starting last, when other cores would idle.
func hardestFirst(all []*obligation) []int {
	order, weights := make([]int, len(all)), make([]int, len(all))
	for i, ob := range all {
		order[i], weights[i] = i, len(premises(ob.level))+1
		if ob.role != nil {
			weights[i] *= len(ob.roles())
		}
	}
	slices.SortStableFunc(order, func(i, j int) int { return weights[j] - weights[i] })
	return order
}

// withdrawVacuous takes back the proofs that a contradiction may have given, and reports it once.
func withdrawVacuous(all []*obligation, findings []finding, report *Report) {
	first := slices.IndexFunc(findings, func(f finding) bool { return f.contradictory })
	for i := first + 1; first >= 0 && i < len(all); i++ {
		if r := &report.Results[i]; r.Verdict == Proved || findings[i].contradictory {
			r.Verdict, r.Diagnostics = Undecided, report.Results[first].Diagnostics
			r.grounds = evidence.Wrap(&evidence.Evidence{Span: all[i].span()})
		}
	}
}

func (ob *obligation) settle(ctx context.Context, o Options) (f finding, r Result, err error) {
	defer func() {
		// No caller could catch a panic on this goroutine.
		if cause := recover(); cause != nil {
			err = diag.Environmentf("internal error in proving %s: %v\n%s", ob, cause, debug.Stack())
		}
	}()
	start := time.Now()
	r = Result{Level: ob.level.Index, Kind: ob.kind(), Name: ob.name()}
	path := ob.cachePath(o)
	if f, r.Cached = ob.recall(ctx, path); !r.Cached {
		if f, err = ob.solve(ctx, o); err != nil {
			return f, r, err
		}
		ob.store(path, f)
	}
	verdict, diagnostics, examples, err := ob.explain(ctx, f, o)
	e := &evidence.Evidence{Span: ob.span(), Used: f.used, Examples: examples}
	if r.grounds = evidence.Wrap(e); ob.role == nil {
		e.DeadBranches = func(ctx context.Context) []evidence.Branch { return ob.deadBranches(ctx, o) }
	}
	for _, d := range diagnostics {
		r.Diagnostics = append(r.Diagnostics, d)
	}
	r.Verdict, r.Time = verdict, time.Since(start)
	return f, r, err
}

func (ob *obligation) solve(ctx context.Context, o Options) (finding, error) {
	limited, cancel := context.WithTimeout(ctx, o.Timeout)
	defer cancel()
	pr := &prover{theory: newTheory(ob.design, ob.level, premises(ob.level)), ctx: limited, ob: ob, hops: o.Hops}
	pr.solver = ground.New(limited, pr.M, smt.Options{Solver: o.Solver, Memory: o.Memory}, pr.axioms)
	defer pr.solver.Close()
	var scripts []string
	if o.QueryDir != "" {
		pr.solver.Proved = func(g ground.Goal, facts []*term.Term) { scripts = append(scripts, ob.script(g, facts)) }
	}
	work := pr.prove
	if ob.role == nil {
		work = pr.checkAssumptions
	}
	var gaveUp *diag.Diagnostic
	err := work()
	if pr.found.verdict != Proved {
		pr.found.used = nil
	} else if ob.role != nil {
		pr.found.used = pr.used()
	}
	pr.found.used = ob.premisesWith(ob.prints(pr.found.used))
	switch {
	case ctx.Err() != nil:
		return finding{}, ctx.Err()
	case err == nil && pr.found.verdict == "":
		return finding{}, diag.Environmentf("internal error: no verdict on %s", ob)
	case err == nil && o.QueryDir != "":
		if pr.found.verdict != Proved {
			scripts = nil
		}
		return pr.found, ob.export(o.QueryDir, scripts)
	case err == nil:
		return pr.found, nil
	case limited.Err() != nil:
		gaveUp = ob.undecided("timeout", "not settled within %s", o.Timeout).Notef("help", "raise --timeout, try the other --solver, or split the level in two")
	case errors.Is(err, smt.ErrMemory):
		gaveUp = ob.undecided("memory", "the solver needed more than %d MiB", o.Memory>>20).Notef("help", "raise --memory, or split the level in two")
	case errors.Is(err, smt.ErrUnknown):
		gaveUp = ob.undecided("solver-gave-up", "%v", err)
	default:
		return finding{}, fmt.Errorf("proving %s: %w", ob, err)
	}
	return finding{verdict: Undecided, problems: diag.List{gaveUp}}, nil
}
