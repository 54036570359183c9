package main

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"coconet/internal/diag"
	"coconet/internal/review"
)

func init() { register(reportCommand) }

type reportParams struct {
	inputs
	proving
	out       string
	target    target
	reachTime time.Duration
}

func reportCommand(out *console) *cobra.Command {
	p := reportParams{target: targetOpenFlow}
	cmd := &cobra.Command{
		Use:   "report DESIGN [--config FILE]... --out FILE.html",
		Short: "Write one HTML page for a design review",
		Long: `Do what check does, and write the results as one self-contained HTML page: the
levels and their roles, counterexamples beside the source, and the assumptions.
With a configuration it also has the topology, who reaches whom, and the rules
of each switch. The page is written whatever the verdicts, and the exit status
is that of check.`,
		Example: "  coconet report campus.ccn --config campus.hcl --out campus.html",
		RunE:    func(cmd *cobra.Command, _ []string) error { return runReport(cmd.Context(), out, p) },
	}
	p.declare(cmd)
	p.declareProving(cmd)
	flags := cmd.Flags()
	flags.Var(newChecked(&p.out, "", parsePageName), "out", "the `FILE` to write, which ends in .html")
	flags.Var(&p.target, "target", "whose rules to count: openflow or p4")
	flags.Var(newChecked(&p.reachTime, "30s", parseTime), "reach-timeout", "the most `TIME` for the reachability matrix, which is then shown as undecided")
	designArg := cmd.Args
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		switch err := designArg(cmd, args); {
		case err != nil:
			return err
		case p.out == "":
			return errors.New("report needs a file to write: --out FILE.html")
		case p.target == targetNetKAT:
			return errors.New("report counts the rules of switches, so --target is openflow or p4")
		}
		return nil
	}
	return cmd
}

// parsePageName demands the ending, so that a slip cannot overwrite a design.
func parsePageName(text string) (string, error) {
	if ending := strings.ToLower(filepath.Ext(text)); ending != ".html" && ending != ".htm" {
		return "", errors.New("it must end in .html")
	}
	if info, err := os.Stat(text); err == nil && info.IsDir() {
		return "", errors.New("it is a folder, not a file")
	}
	return text, nil
}

func runReport(ctx context.Context, out *console, p reportParams) error {
	design, cfg, err := p.load(ctx)
	if err != nil {
		return err
	}
	settings, err := p.project.Settings(treeOf(design))
	if err != nil {
		return err
	}
	proofs, err := p.prove(ctx, out, design)
	if err != nil {
		return err
	}
	in, verdicts := review.Input{Design: treeOf(design), Proofs: proofs}, proofs.Err()
	if len(p.configs) > 0 {
		unmet := validate(ctx, out, cfg)
		verdicts = errors.Join(verdicts, unmet)
		in.Configuration = &review.Configuration{Files: p.configs, Snapshot: snapshotOf(cfg), Settings: settings, Unmet: unmet, P4: p.target == targetP4, ReachTime: p.reachTime}
	}
	page, err := review.Page(ctx, in)
	if err != nil {
		return err
	}
	if err = os.MkdirAll(filepath.Dir(p.out), 0o777); err == nil {
		err = os.WriteFile(p.out, page, 0o666)
	}
	if err != nil {
		return errors.Join(verdicts, diag.Environmentf("cannot write the report: %w", err))
	}
	out.set("out", p.out)
	out.printf("wrote %s\n", p.out)
	return verdicts
}
