package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"coconet/internal/advice"
)

func init() { register(checkCommand) }

type checkParams struct {
	inputs
	proving
	advising
}

func checkCommand(out *console) *cobra.Command {
	var p checkParams
	cmd := &cobra.Command{
		Use:   "check DESIGN [--config FILE]...",
		Short: "Prove every level against the one above",
		Long: `Prove every level against the one above, for every configuration that meets the
design's assumptions. With --config, check that configuration against them too.`,
		Example:     "  coconet check campus.ccn\n  coconet check campus.ccn --config campus.hcl --strict",
		Annotations: map[string]string{reportsToCI: "yes"},
		RunE:        func(cmd *cobra.Command, _ []string) error { return runCheck(cmd.Context(), out, p) },
	}
	p.declare(cmd)
	p.declareProving(cmd)
	declareWatch(cmd, out, &p)
	p.declareAdvising(cmd)
	cmd.Flags().BoolVar(&p.options.Monolithic, "monolithic", false, "check the last level straight against the first")
	return cmd
}

func runCheck(ctx context.Context, out *console, p checkParams) error {
	out.design = p.design
	design, cfg, err := p.load(ctx)
	if err != nil {
		return err
	}
	proofs, err := p.prove(ctx, out, design)
	if err != nil {
		return err
	}
	p.advise(ctx, out, advice.Input{Design: treeOf(design), Proofs: proofs, Config: snapshotOf(cfg), Monolithic: p.options.Monolithic})
	if len(p.configs) == 0 {
		return proofs.Err()
	}
	return errors.Join(proofs.Err(), validate(ctx, out, cfg))
}
