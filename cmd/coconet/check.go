package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"coconet/internal/diag"
	"coconet/refine"
)

func init() { register(checkCommand) }

type checkParams struct {
	inputs
	options refine.Options
}

func checkCommand(out *console) *cobra.Command {
	var p checkParams
	cmd := &cobra.Command{
		Use:   "check DESIGN [--config FILE]...",
		Short: "Prove every level against the one above",
		Long: `Prove every level against the one above, for every configuration that meets the
design's assumptions. With --config, check that configuration against them too.`,
		Example: "  coconet check campus.ccn\n  coconet check campus.ccn --config campus.cfg.ccn --strict",
		RunE:    func(cmd *cobra.Command, _ []string) error { return runCheck(cmd.Context(), out, p) },
	}
	p.declare(cmd)
	flags := cmd.Flags()
	flags.BoolVar(&p.options.Strict, "strict", false, "make warnings errors")
	flags.DurationVar(&p.options.Timeout, "timeout", time.Minute, "the most `TIME` for one obligation")
	flags.IntVar(&p.options.Hops, "hops", 32, "unroll a cycle up to `N` times where induction fails")
	flags.StringVar(&p.options.CounterexampleDir, "counterexamples", "", "save the configuration of each counterexample in `DIR`")
	return cmd
}

func runCheck(ctx context.Context, out *console, p checkParams) error {
	design, cfg, err := p.load(ctx)
	if err != nil {
		return err
	}
	report, err := refine.Check(ctx, design, p.options)
	if err != nil {
		return err
	}
	if err := showProofs(out, report); err != nil || len(p.configs) == 0 {
		return errors.Join(err, report.Err())
	}
	return errors.Join(report.Err(), validate(ctx, out, cfg))
}

type proofJSON struct {
	Level   int            `json:"level"`
	Kind    refine.Kind    `json:"kind"`
	Name    string         `json:"name,omitempty"`
	Verdict refine.Verdict `json:"verdict"`
	Seconds float64        `json:"seconds"`
	Cached  bool           `json:"cached"`
}

func showProofs(out *console, report *refine.Report) error {
	var rows [][]string
	var proofs []proofJSON
	var warnings diag.List
	for _, r := range report.Results {
		took := fmt.Sprintf("%d ms", r.Time.Round(time.Millisecond).Milliseconds())
		if r.Cached {
			took = "cached"
		}
		rows = append(rows, []string{strconv.Itoa(r.Level), subject(r), string(r.Verdict), took})
		proofs = append(proofs, proofJSON{r.Level, r.Kind, r.Name, r.Verdict, r.Time.Seconds(), r.Cached})
		for _, err := range r.Diagnostics {
			if d, ok := errors.AsType[*diag.Diagnostic](err); ok && r.Verdict == refine.Proved {
				warnings = append(warnings, d)
			}
		}
	}
	out.set("proofs", proofs)
	defer out.warn(warnings...)
	return out.table([]string{"level", "role", "verdict", "time"}, rows)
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
