package main

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"coconet/internal/config"
	"coconet/internal/outdir"
	"coconet/internal/pipeline"
	"coconet/internal/project"
	"coconet/internal/verify"
)

func init() { register(compileCommand) }

// target is the value of --target.
type target string

const (
	targetOpenFlow target = "openflow"
	targetP4       target = "p4"
	targetNetKAT   target = "netkat"
)

func (t *target) String() string { return string(*t) }
func (t *target) Type() string   { return "TARGET" }

func (t *target) Set(text string) error {
	if !slices.Contains([]target{targetOpenFlow, targetP4, targetNetKAT}, target(text)) {
		return errors.New("it must be openflow, p4 or netkat")
	}
	*t = target(text)
	return nil
}

type compileParams struct {
	building
	target target
	out    string
	verify bool
}

func compileCommand(out *console) *cobra.Command {
	var p compileParams
	cmd := &cobra.Command{
		Use:   "compile DESIGN --config FILE... --target openflow|p4|netkat --out DIR",
		Short: "Prove, validate, and write each switch's tables",
		Long: `Prove the design, check the configuration against its assumptions, and write the
topology and each switch's tables. Nothing is written unless all holds. Files of
an earlier compile into the same folder are replaced or removed; others stay.`,
		Example: "  coconet compile campus.ccn --config campus.hcl --target openflow --out build",
		RunE:    func(cmd *cobra.Command, _ []string) error { return runCompile(cmd.Context(), out, p) },
	}
	p.declareBuilding(cmd)
	flags := cmd.Flags()
	flags.Var(&p.target, "target", "what to write: openflow, p4, or netkat for the intermediate forms")
	flags.Var(newChecked(&p.out, "", parseFolder), "out", "the `DIR` to write to")
	flags.BoolVar(&p.verify, "verify", false, "prove that each switch's rules do what its roles say, for all packets")
	designArg := cmd.Args
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		switch err := designArg(cmd, args); {
		case err != nil:
			return err
		case p.target == "":
			return errors.New("compile needs --target openflow, p4 or netkat")
		case p.out == "":
			return errors.New("compile needs a folder to write to: --out DIR")
		case p.verify && p.target != targetOpenFlow:
			return errors.New("--verify checks OpenFlow rules, so it needs --target openflow")
		case p.profiles != nil && p.target == targetP4:
			return errors.New("--profile is for OpenFlow switches, and not for --target p4")
		}
		return nil
	}
	return cmd
}

func runCompile(ctx context.Context, out *console, p compileParams) error {
	snapshot, settings, err := p.prepare(ctx, out)
	if err != nil {
		return err
	}
	var files map[string][]byte
	var rules int
	switch p.target {
	case targetNetKAT:
		files, rules, err = pipeline.Listings(ctx, snapshot, settings)
	case targetP4:
		files, rules, err = p.compilePrograms(ctx, out, snapshot, settings)
	default:
		files, rules, err = p.compileFlows(ctx, out, snapshot, settings)
	}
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

func (p *compileParams) compileFlows(ctx context.Context, out *console, snapshot *config.Snapshot, settings project.Settings) (map[string][]byte, int, error) {
	network, err := compileNetwork(ctx, out, snapshot, settings)
	if err != nil {
		return nil, 0, err
	}
	files, err := network.Files()
	if err != nil || !p.verify {
		return files, network.Rules(), err
	}
	line := progressLine{w: out.stderr, format: "verifying: %d of %d switches"}
	err = verify.Files(ctx, snapshot, network.Topology, network.Binding, files, verify.Options{Progress: line.reporter()})
	if line.clear(); err != nil {
		return nil, 0, err
	}
	out.set("verified", len(network.Switches))
	out.printf("verified %d of %[1]d switches: their rules equal their roles for all packets\n", len(network.Switches))
	return files, network.Rules(), nil
}

func (p *compileParams) compilePrograms(ctx context.Context, out *console, snapshot *config.Snapshot, settings project.Settings) (map[string][]byte, int, error) {
	network, err := compileP4(ctx, out, snapshot, settings)
	if err != nil {
		return nil, 0, err
	}
	files, err := network.Files()
	return files, network.Rules(), err
}
