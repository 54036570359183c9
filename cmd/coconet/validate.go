package main

import (
	"context"

	"github.com/spf13/cobra"

	"coconet/internal/config"
	"coconet/rdf"
)

func init() { register(validateCommand) }

type validateParams struct{ inputs }

func validateCommand(out *console) *cobra.Command {
	var p validateParams
	cmd := &cobra.Command{
		Use:   "validate DESIGN --config FILE...",
		Short: "Check a configuration against the design's assumptions",
		Long: `Check a configuration against the design's assumptions, for all values of their
variables. Each assumption that fails is shown with values that break it.`,
		Example: "  coconet validate campus.ccn --config campus.cfg.ccn",
		RunE:    func(cmd *cobra.Command, _ []string) error { return runValidate(cmd.Context(), out, p) },
	}
	p.declare(cmd)
	return cmd
}

func runValidate(ctx context.Context, out *console, p validateParams) error {
	_, cfg, err := p.load(ctx)
	if err != nil {
		return err
	}
	return validate(ctx, out, cfg)
}

func validate(ctx context.Context, out *console, cfg *rdf.Config) error {
	report, err := snapshotOf(cfg).Validate(ctx, config.Options{})
	if err != nil {
		return err
	}
	violated, undecided := len(report.Violated), len(report.Undecided)
	out.set("assumptions", map[string]int{"held": report.Held, "violated": violated, "undecided": undecided, "skipped": report.Skipped})
	out.printf("%d of %d assumptions hold\n", report.Held, report.Held+violated+undecided+report.Skipped)
	return report.Err()
}
