package advice

import (
	"context"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"coconet/internal/evidence"
	"coconet/internal/tree"
	"coconet/refine"
)

func (a *adviser) unusedAssumptions() {
	if a.Monolithic {
		return
	}
	used := map[*tree.Assumption]bool{}
	for _, r := range a.Proofs.Results {
		if r.Verdict != refine.Proved {
			return
		}
		for _, assumption := range evidence.Of(r).Used {
			used[assumption] = true
		}
	}
	defs := a.Design.Last().Definitions
	for _, assumption := range a.Design.Last().Assumptions {
		// One that the design itself meets is a checked claim, and one about recursion bounds it.
		recursive := slices.ContainsFunc(defs.Uses(assumption.Cond), func(f *tree.Func) bool { return defs[f] != nil && defs[f].Recursive })
		if used[assumption] || defs.Closed(assumption.Cond) || recursive {
			continue
		}
		name := "this assumption"
		if assumption.Name != "" {
			name = "assumption " + assumption.Name
		}
		a.warn(assumption.Span, unusedAssumption, "no proof needs %s, though configurations must still meet it", name).
			Notef("help", "if it is there to guard configurations, the topology or the compiler, mark it `// %s %s`", marker, unusedAssumption)
	}
}

func (a *adviser) deadBranches(ctx context.Context) {
	var levels []func(context.Context) []evidence.Branch
	for _, r := range a.Proofs.Results {
		if r.Kind != refine.Assumptions {
			continue
		}
		// Under assumptions that may contradict each other, every branch would be dead.
		if r.Verdict != refine.Proved || len(r.Diagnostics) > 0 {
			break
		}
		levels = append(levels, evidence.Of(r).DeadBranches)
	}
	dead := make([][]evidence.Branch, len(levels))
	var workers errgroup.Group
	workers.SetLimit(runtime.GOMAXPROCS(0))
	for i, find := range slices.Backward(levels) {
		workers.Go(func() error {
			dead[i] = find(ctx)
			return nil
		})
	}
	_ = workers.Wait() // none of them fails
	for _, b := range slices.Concat(dead...) {
		if a.silence.covers(b.Of.Span(), deadBranch) {
			continue
		}
		what := "the body of this fork"
		if s, ok := b.Of.(*tree.If); ok && b.Body == s.Then {
			what = "this `then` branch"
		} else if ok {
			what = "this `else` branch"
		}
		a.warn(b.Body.Span(), deadBranch, "no packet that %s admits can take %s", b.Role.Name, what).
			Notef("condition", "%s", b.Of.Span()).
			Notef("help", "this holds in every configuration that meets the assumptions; mend the condition, or remove the branch")
	}
}
