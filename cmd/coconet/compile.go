package main

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"coconet/backend/openflow"
	"coconet/internal/diag"
	"coconet/internal/outdir"
	"coconet/internal/pipeline"
	"coconet/internal/project"
	"coconet/rdf"
)

func init() { register(compileCommand) }

// target is the value of --target.
type target string

const (
	targetOpenFlow target = "openflow"
	targetNetKAT   target = "netkat"
)

func (t *target) String() string { return string(*t) }
func (t *target) Type() string   { return "TARGET" }

func (t *target) Set(text string) error {
	if target(text) != targetOpenFlow && target(text) != targetNetKAT {
		return errors.New("it must be openflow or netkat")
	}
	*t = target(text)
	return nil
}

type compileParams struct {
	inputs
	proving
	target     target
	out        string
	skipProofs bool
}

func compileCommand(out *console) *cobra.Command {
	var p compileParams
	cmd := &cobra.Command{
		Use:   "compile DESIGN --config FILE... --target openflow|netkat --out DIR",
		Short: "Prove, validate, and write each switch's tables",
		Long: `Prove the design, check the configuration against its assumptions, and write the
topology and each switch's tables. Nothing is written unless all holds. Files of
an earlier compile into the same folder are replaced or removed; others stay.`,
		Example: "  coconet compile campus.ccn --config campus.hcl --target openflow --out build",
		RunE:    func(cmd *cobra.Command, _ []string) error { return runCompile(cmd.Context(), out, p) },
	}
	p.declare(cmd)
	p.declareProving(cmd)
	flags := cmd.Flags()
	flags.Var(&p.target, "target", "what to write: openflow, or netkat for the intermediate forms")
	flags.Var(newChecked(&p.out, "", parseFolder), "out", "the `DIR` to write to")
	flags.BoolVar(&p.skipProofs, "skip-proofs", false, "skip the refinement proofs; the assumptions are still checked")
	designArg := cmd.Args
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		switch err := designArg(cmd, args); {
		case err != nil:
			return err
		case p.target == "":
			return errors.New("compile needs --target openflow or --target netkat")
		case p.out == "":
			return errors.New("compile needs a folder to write to: --out DIR")
		}
		return nil
	}
	return cmd
}

func runCompile(ctx context.Context, out *console, p compileParams) error {
	design, cfg, err := p.load(ctx)
	if err != nil {
		return err
	}
	var unproved error
	if !p.skipProofs {
		proofs, err := p.prove(ctx, out, design)
		if err != nil {
			return err
		}
		unproved = proofs.Err()
	}
	if err := errors.Join(unproved, validate(ctx, out, cfg)); err != nil {
		return err
	}
	var settings string
	if p.project.HasSettings() {
		settings = p.project.Path
		out.set("project", settings)
		out.printf("using the settings of %s\n", settings)
	}
	if p.unused.HasSettings() {
		d := diag.Errorf(diag.Span{}, "other-design", "the settings of %s do not apply: they are for %s, not for %s", p.unused.Path, p.unused.Design, p.design)
		d.Severity = diag.Warning
		out.warn(d)
	}
	files, rules, err := compileFor(ctx, p.target, cfg, settings)
	if err != nil {
		return err
	}
	if err := outdir.Write(p.out, files); err != nil {
		return err
	}
	out.set("out", p.out)
	out.set("files", slices.Sorted(maps.Keys(files)))
	out.set("rules", rules)
	out.printf("wrote %d files with %d rules to %s\n", len(files), rules, p.out)
	return nil
}

func compileFor(ctx context.Context, t target, cfg *rdf.Config, projectFile string) (files map[string][]byte, rules int, err error) {
	if t == targetNetKAT {
		settings, err := project.LoadSettings(projectFile, snapshotOf(cfg).Design())
		if err != nil {
			return nil, 0, err
		}
		return pipeline.Listings(ctx, snapshotOf(cfg), settings)
	}
	compiled, err := openflow.Compile(ctx, cfg, openflow.Options{Project: projectFile})
	files = map[string][]byte{}
	for _, f := range compiled {
		files[f.Name], rules = f.Text, rules+f.Rules
	}
	return files, rules, err
}
