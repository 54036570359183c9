package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"coconet/internal/diag"
	"coconet/internal/report"
	"coconet/lang"
	"coconet/refine"
)

// proving is the flags of every command that proves a design.
type proving struct {
	options refine.Options
	noCache bool
}

func (p *proving) declareProving(cmd *cobra.Command) {
	o, flags := &p.options, cmd.Flags()
	flags.Var(newChecked(&o.Solver, "z3", parseSolver), "solver", "the `SOLVER` to prove with: z3 or cvc5")
	flags.Var(newChecked(&o.Timeout, "1m", parseTime), "timeout", "the most `TIME` for one obligation")
	flags.Var(newChecked(&o.Memory, "4G", parseSize), "memory", "the most memory for each solver, a `SIZE` such as 512M")
	flags.Var(newChecked(&o.Hops, "32", parseCount), "hops", "unroll a cycle up to `N` times where induction fails")
	flags.BoolVar(&o.Strict, "strict", false, "make warnings errors")
	flags.Var(newChecked(&o.CounterexampleDir, "", parseFolder), "counterexamples", "save the configuration of each counterexample in `DIR`")
	flags.Var(newChecked(&o.QueryDir, "", parseFolder), "emit-smt2", "write each proof to `DIR` as stand-alone SMT-LIB queries")
	flags.BoolVar(&p.noCache, "no-cache", false, "neither read nor write the cache of verdicts")
}

// prove shows a verdict on each obligation. The error is nil whatever they are.
func (p *proving) prove(ctx context.Context, out *console, design *lang.Design) (*refine.Report, error) {
	options := p.options
	if dir, err := os.UserCacheDir(); err == nil && !p.noCache {
		options.CacheDir = filepath.Join(dir, "coconet")
	}
	line := progressLine{w: out.stderr, format: "proving: %d of %d settled"}
	options.Progress = line.reporter()
	proofs, err := refine.Check(ctx, design, options)
	line.clear()
	if err != nil {
		return nil, err
	}
	return proofs, showProofs(out, proofs)
}

func showProofs(out *console, proofs *refine.Report) error {
	var rows [][]string
	var warnings diag.List
	for _, r := range proofs.Results {
		took := fmt.Sprintf("%d ms", r.Time.Round(time.Millisecond).Milliseconds())
		if r.Cached {
			took = "cached"
		}
		rows = append(rows, []string{strconv.Itoa(r.Level), subject(r), paint(out.stdout, string(r.Verdict)), took})
		c := report.Case{Group: fmt.Sprintf("level %d", r.Level), Name: subject(r), Time: r.Time, Diagnostics: diagnosticsOf(r)}
		switch r.Verdict {
		case refine.Proved:
			warnings = append(warnings, c.Diagnostics...)
		case refine.Refuted:
			c.Failure = diag.Refuted
		default:
			c.Failure = diag.Undecided
		}
		out.cases = append(out.cases, c)
	}
	out.proofs = proofs
	defer out.warn(warnings...)
	return out.table([]string{"level", "role", "verdict", "time"}, rows)
}

func diagnosticsOf(r refine.Result) (list diag.List) {
	for _, err := range r.Diagnostics {
		if d, ok := errors.AsType[*diag.Diagnostic](err); ok {
			list = append(list, d)
		}
	}
	return list
}

type proofJSON struct {
	Level       int            `json:"level"`
	Kind        refine.Kind    `json:"kind"`
	Name        string         `json:"name,omitempty"`
	Verdict     refine.Verdict `json:"verdict"`
	Seconds     float64        `json:"seconds"`
	Cached      bool           `json:"cached"`
	Diagnostics []int          `json:"diagnostics"` // indexes into the command's diagnostics
}

func proofsJSON(proofs *refine.Report, all diag.List) []proofJSON {
	list := []proofJSON{}
	for _, r := range proofs.Results {
		list = append(list, proofJSON{r.Level, r.Kind, r.Name, r.Verdict, r.Time.Seconds(), r.Cached, report.Indexes(all, diagnosticsOf(r))})
	}
	return list
}

func subject(r refine.Result) string {
	switch r.Kind {
	case refine.Assumptions:
		return "(assumptions)"
	case refine.Property:
		return "property " + r.Name
	case refine.Sends:
		return r.Name + " (sends)"
	}
	return r.Name
}
