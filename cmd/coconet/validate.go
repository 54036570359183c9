package main

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"coconet/internal/advice"
	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/external"
	"coconet/internal/report"
	"coconet/rdf"
)

func init() { register(validateCommand) }

type validateParams struct {
	inputs
	advising
}

func validateCommand(out *console) *cobra.Command {
	var p validateParams
	cmd := &cobra.Command{
		Use:   "validate DESIGN --config FILE...",
		Short: "Check a configuration against the design's assumptions",
		Long: `Check a configuration against the design's assumptions, for all values of their
variables. Each assumption that fails is shown with values that break it.`,
		Example:     "  coconet validate campus.ccn --config campus.hcl",
		Annotations: map[string]string{reportsToCI: "yes"},
		RunE:        func(cmd *cobra.Command, _ []string) error { return runValidate(cmd.Context(), out, p) },
	}
	p.declare(cmd)
	p.declareAdvising(cmd)
	return cmd
}

func runValidate(ctx context.Context, out *console, p validateParams) error {
	out.design = p.design
	_, cfg, err := p.load(ctx)
	if err != nil {
		return err
	}
	p.advise(ctx, out, advice.Input{Config: snapshotOf(cfg)})
	return validate(ctx, out, cfg)
}

func validate(ctx context.Context, out *console, cfg *rdf.Config) error {
	start := time.Now()
	found, err := snapshotOf(cfg).Validate(ctx, config.Options{})
	if err != nil {
		return err
	}
	violated, undecided := len(found.Violated), len(found.Undecided)
	counts := map[string]int{"held": found.Held, "violated": violated, "undecided": undecided, "skipped": found.Skipped}
	out.printf("%d of %d assumptions hold\n", found.Held, found.Held+violated+undecided+found.Skipped+found.External)
	if found.External > 0 {
		counts["external"] = found.External
		out.printf("%d left to the answers of external functions\n", found.External)
	}
	out.set("assumptions", counts)
	out.warn(external.Unchecked(snapshotOf(cfg))...)
	c := report.Case{Group: "configuration", Name: "(assumptions)", Time: time.Since(start), Diagnostics: found.Diagnostics()}
	if violated > 0 {
		c.Failure = diag.Refuted
	} else if undecided > 0 {
		c.Failure = diag.Undecided
	}
	out.cases = append(out.cases, c)
	return c.Diagnostics.Err()
}
