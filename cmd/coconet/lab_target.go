package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"coconet/internal/config"
	"coconet/internal/lab"
	"coconet/internal/lab/bmv2"
	"coconet/internal/lab/conform"
	"coconet/internal/lab/netns"
	"coconet/internal/project"
	"coconet/internal/topology"
)

// labTarget is the arguments that say which switches run what.
type labTarget struct {
	building
	target target      // empty unless it is given
	loader bmv2.Loader // likewise
	live   bool        // a controller loads the switches
}

func (p *labTarget) declareTarget(cmd *cobra.Command) {
	p.declareBuilding(cmd)
	cmd.Flags().Var(newChecked(&p.target, "", oneOf(targetOpenFlow, targetP4)), "target", "the `TARGET`: openflow on Open vSwitch (the default), or p4 on BMv2")
	cmd.Flags().Var(newChecked(&p.loader, "", oneOf(bmv2.CLI, bmv2.P4Runtime)), "load", "the `WAY` in which BMv2 gets its entries: cli (the default) or p4runtime")
	designArg := cmd.Args
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if p.live && p.target == targetP4 {
			p.loader = cmp.Or(p.loader, bmv2.P4Runtime)
		}
		switch {
		case p.live && p.loader == bmv2.CLI:
			return errors.New("a controller loads BMv2 by P4Runtime, so --live does not go with --load cli")
		case p.loader != "" && p.target != targetP4:
			return errors.New("--load is for BMv2, so it needs --target p4")
		case p.profiles != nil && p.target == targetP4:
			return errors.New("--profile is for OpenFlow switches, and not for --target p4")
		}
		return designArg(cmd, args)
	}
}

func oneOf[T ~string](choices ...T) func(string) (T, error) {
	return func(text string) (T, error) {
		if !slices.Contains(choices, T(text)) {
			return "", fmt.Errorf("it must be %s or %s", choices[0], choices[1])
		}
		return T(text), nil
	}
}

// targetFlags spells the choice in one way, with nothing for Open vSwitch.
func (p *labTarget) targetFlags() string {
	switch {
	case p.loader == bmv2.P4Runtime:
		return " --target p4 --load p4runtime"
	case p.target == targetP4:
		return " --target p4"
	}
	return ""
}

// switches is a *lab.Lab or a *bmv2.Lab.
type switches interface {
	conform.Network
	Host(node string) *netns.Namespace
	Dir() string
	Run(ctx context.Context) error
	Close() error
}

// loadedLab is switches that hold a design.
type loadedLab struct {
	switches
	snapshot *config.Snapshot
	settings project.Settings // as the target sees them
	topology *topology.Topology

	plan         *conform.Plan // of the hosts, if it was to be live
	noNamespaces string        // why it is not live after all
}

// start proves, validates, compiles and loads. A live lab has real hosts, and any other takes injected frames.
func (p *labTarget) start(ctx context.Context, out *console, live bool) (l *loadedLab, err error) {
	l, start := &loadedLab{plan: &conform.Plan{}}, p.startOpenVSwitch
	if p.target == targetP4 {
		// The proofs may take long, and would be in vain.
		if err := cmp.Or(p.loader, bmv2.CLI).Check(); err != nil {
			return nil, err
		}
		start = p.startBMv2
	}
	if l.snapshot, l.settings, err = p.prepare(ctx, out); err != nil {
		return nil, err
	}
	return l, start(ctx, out, l, live)
}

// startOpenVSwitch falls back on the dummy datapath where there can be no namespaces.
func (p *labTarget) startOpenVSwitch(ctx context.Context, out *console, l *loadedLab, live bool) (err error) {
	var load func(*lab.Lab) error
	if p.live { // the controller compiles, and can do more than tables
		l.topology, _, err = l.settings.Network(ctx, l.snapshot)
		load = func(running *lab.Lab) error { return running.LoadTopology(ctx, l.topology) }
	} else if network, failure := compileNetwork(ctx, out, l.snapshot, l.settings); failure != nil {
		err = failure
	} else {
		var files map[string][]byte
		files, err = network.Files()
		l.topology, load = network.Topology, func(running *lab.Lab) error { return running.LoadFiles(ctx, files) }
	}
	if err != nil {
		return err
	}
	var running *lab.Lab
	if live {
		if l.plan, err = conform.PlanHosts(ctx, l.snapshot, l.settings); err != nil {
			return err
		}
		running, err = lab.StartLive(ctx, l.plan.Hosts)
		if reason, ok := errors.AsType[*lab.NoNamespacesError](err); ok {
			l.noNamespaces, live = reason.Error(), false
		}
	}
	if !live {
		running, err = lab.Start(ctx)
	}
	if err != nil {
		return err
	}
	if err := load(running); err != nil {
		return errors.Join(err, running.Close())
	}
	l.switches = running
	return nil
}

func (p *labTarget) startBMv2(ctx context.Context, out *console, l *loadedLab, live bool) error {
	network, err := compileP4(ctx, out, l.snapshot, l.settings)
	if err != nil {
		return err
	}
	if l.settings = l.settings.ForP4(); live {
		if l.plan, err = conform.PlanHosts(ctx, l.snapshot, l.settings); err != nil {
			return err
		}
	}
	options := bmv2.Options{Loader: cmp.Or(p.loader, bmv2.CLI), Live: live, Bare: p.live, Hosts: l.plan.Hosts}
	if dir, err := os.UserCacheDir(); err == nil && !p.noCache {
		options.CacheDir = filepath.Join(dir, "coconet")
	}
	running, err := bmv2.Start(ctx, network, options)
	if err != nil {
		return err
	}
	for _, text := range running.Warnings {
		out.warn(warningf("p4c-warning", "p4c accepts a program, but says:\n%s", text))
	}
	l.switches, l.topology = running, network.Topology
	return nil
}
