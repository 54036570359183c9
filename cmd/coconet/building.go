package main

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/flowgen"
	"coconet/internal/p4gen"
	"coconet/internal/project"
	"coconet/lang"
)

// building is the arguments of the commands that make rules for switches.
type building struct {
	inputs
	proving
	skipProofs bool
	profiles   profiles
}

// profiles is the values of --profile, as the name of a kind of switch, or none, and a profile.
type profiles [][2]string

func (p *profiles) String() string { return "" }
func (p *profiles) Type() string   { return "PROFILE" }

func (p *profiles) Set(text string) error {
	kind, profile, named := strings.Cut(text, "=")
	if !named {
		kind, profile = "", text
	}
	if !slices.Contains(project.Profiles, project.Profile(profile)) {
		return errors.New("a profile is " + project.ProfileNames)
	}
	*p = append(*p, [2]string{kind, profile})
	return nil
}

func (b *building) declareBuilding(cmd *cobra.Command) {
	b.declare(cmd)
	b.declareProving(cmd)
	cmd.Flags().BoolVar(&b.skipProofs, "skip-proofs", false, "skip the proofs; the assumptions are still checked")
	cmd.Flags().Var(&b.profiles, "profile", "what the switches can do: "+project.ProfileNames+"; as SWITCH=PROFILE, for one kind; repeatable")
}

// prepare loads, proves and validates, and succeeds only if all holds.
func (b *building) prepare(ctx context.Context, out *console) (*config.Snapshot, project.Settings, error) {
	design, cfg, err := b.load(ctx)
	if err != nil {
		return nil, project.Settings{}, err
	}
	settings, err := b.settingsOf(design)
	if err != nil {
		return nil, settings, err
	}
	unproved, err := b.unproved(ctx, out, design)
	if err != nil {
		return nil, settings, err
	}
	if err := errors.Join(unproved, validate(ctx, out, cfg)); err != nil {
		return nil, settings, err
	}
	b.noteProject(out)
	return snapshotOf(cfg), settings, nil
}

func (b *building) settingsOf(design *lang.Design) (project.Settings, error) {
	settings, err := b.project.Settings(treeOf(design))
	for _, p := range b.profiles {
		err = errors.Join(err, settings.SetProfile(treeOf(design), p[0], project.Profile(p[1])))
	}
	return settings, err
}

// unproved gives the verdicts that are not proofs, and apart from them a failure to get any.
func (b *building) unproved(ctx context.Context, out *console, design *lang.Design) (verdicts, err error) {
	if b.skipProofs {
		return nil, nil
	}
	proofs, err := b.prove(ctx, out, design)
	if err != nil {
		return nil, err
	}
	return proofs.Err(), nil
}

func (b *building) noteProject(out *console) {
	if b.project.HasSettings() {
		out.set("project", b.project.Path)
		out.printf("using the settings of %s\n", b.project.Path)
	}
	if b.unused.HasSettings() {
		out.warn(warningf("other-design", "the settings of %s do not apply: they are for %s, not for %s", b.unused.Path, b.unused.Design, b.design))
	}
}

func warningf(code, format string, args ...any) *diag.Diagnostic {
	d := diag.Errorf(diag.Span{}, code, format, args...)
	d.Severity = diag.Warning
	return d
}

func compileNetwork(ctx context.Context, out *console, snapshot *config.Snapshot, settings project.Settings) (*flowgen.Network, error) {
	line := progressLine{w: out.stderr, format: "compiling: %d of %d switches"}
	network, err := flowgen.Compile(ctx, snapshot, settings, line.reporter())
	if line.clear(); err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(network.Switches, func(s flowgen.Switch) bool { return s.DropsFragments }); i >= 0 {
		out.warn(warningf("drop-fragments", "switches such as %s must be set to drop IP fragments, which no rule of their profile can match", network.Switches[i].Node.Name).
			Notef("help", "run `ovs-ofctl set-frags BRIDGE drop` for each file whose heading says so"))
	}
	return network, nil
}

func compileP4(ctx context.Context, out *console, snapshot *config.Snapshot, settings project.Settings) (*p4gen.Network, error) {
	line := progressLine{w: out.stderr, format: "compiling: %d of %d switches"}
	network, err := p4gen.Compile(ctx, snapshot, settings, line.reporter())
	if line.clear(); err != nil {
		return nil, err
	}
	for _, s := range network.Binding.Shims {
		out.printf("pkt.%s is a header of the design's own, with the EtherType %#04x\n", s.Name, s.EtherType)
	}
	return network, nil
}
