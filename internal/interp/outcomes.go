package interp

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"coconet/internal/tree"
)

const defaultRuns = 200_000

// Runs sums up every run of a packet. Trace.Choices tells how to repeat each.
type Runs struct {
	// Outcomes has one complete run for each outcome, in the order of outcomes.
	Outcomes []*Trace
	// Faults has one run for each kind of fault at each statement. It is one
	// that is ruled out by another copy only if all that reach the fault are.
	Faults []*Trace
}

// Has reports whether some run has exactly this outcome.
func (r *Runs) Has(outcome Outcome) bool {
	return slices.ContainsFunc(r.Outcomes, func(t *Trace) bool { return t.Outcome().Equal(outcome) })
}

// Outcomes runs a packet once for every combination of choices, so it suits
// tiny designs only. More runs than the budget are a limit error.
func (m *Machine) Outcomes(ctx context.Context, from tree.Instance, packet tree.Value, o Options) (*Runs, error) {
	type site struct {
		kind Kind
		stmt tree.Stmt
	}
	var dials odometer
	runs, seen, faults := &Runs{}, map[string]bool{}, map[site]int{}
	o.Choose, o.Budget = dials.choose, cmp.Or(o.Budget, defaultRuns)
	for n, more := 0, true; more; n, more = n+1, dials.advance() {
		if n == o.Budget {
			return nil, limitf(from.Role.Span, "there are more than %d combinations of choices", o.Budget)
		}
		t, err := m.Trace(ctx, from, packet, o)
		if err != nil {
			return nil, err
		}
		for _, f := range t.Faults {
			at := site{f.Kind, f.Copy.Last()}
			if i, ok := faults[at]; !ok {
				faults[at], runs.Faults = len(runs.Faults), append(runs.Faults, t)
			} else if runs.Faults[i].RuledOut != nil {
				runs.Faults[i] = t
			}
		}
		var key strings.Builder
		for _, out := range t.Outcome() {
			key.WriteString(out.fingerprint())
		}
		if t.Complete() && !seen[key.String()] {
			seen[key.String()], runs.Outcomes = true, append(runs.Outcomes, t)
		}
	}
	slices.SortFunc(runs.Outcomes, func(a, b *Trace) int { return slices.CompareFunc(a.Outcome(), b.Outcome(), Output.Compare) })
	return runs, nil
}

// odometer counts through the sequences of choices. Which choices a run meets
// depends on the earlier ones, so turning a dial discards those after it.
type odometer struct {
	dials [][]tree.Value // the options left, the current one first
	next  int
}

func (o *odometer) choose(c Choice) (tree.Value, error) {
	if o.next == len(o.dials) {
		options, err := c.options()
		if err != nil {
			return nil, err
		}
		o.dials = append(o.dials, options)
	}
	o.next++
	return o.dials[o.next-1][0], nil
}

func (o *odometer) advance() bool {
	o.next = 0
	for i := len(o.dials) - 1; i >= 0; i-- {
		if o.dials[i] = o.dials[i][1:]; len(o.dials[i]) > 0 {
			o.dials = o.dials[:i+1]
			return true
		}
	}
	return false
}
