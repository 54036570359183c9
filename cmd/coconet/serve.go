package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"coconet/internal/app"
	"coconet/internal/config"
	"coconet/internal/controller"
	"coconet/internal/daemon"
	"coconet/internal/diag"
	"coconet/internal/project"
	"coconet/internal/store"
	"coconet/internal/tree"
	"coconet/internal/update"
	"coconet/lang"
	"coconet/rdf"
)

func init() { register(serveCommand) }

type serveParams struct {
	building
	security
	p4Serving
	target                      target
	state, store, openflow, api string
	app                         string
	consistency                 update.Consistency
	drain, audit, patience      time.Duration
	maxBody                     int64
	packetRate, learned, groups int
	reload                      bool
	rate                        int
}

func parseConsistency(text string) (update.Consistency, error) {
	if c := update.Consistency(text); c == update.PerNetwork || c == update.PerSwitch {
		return c, nil
	}
	return "", errors.New("it must be network or switch")
}

func serveCommand(out *console) *cobra.Command {
	p := serveParams{target: targetOpenFlow}
	cmd := &cobra.Command{
		Use:   "serve DESIGN --config FILE... --state DIR",
		Short: "Keep switches in step with a configuration that changes",
		Long: `Prove the design, and run its controller until a signal stops it. Switches get
their rules as they connect, and each push after that. Once the store holds a
configuration, the controller resumes from that, and not from --config.`,
		Example: "  coconet serve campus.ccn --config campus.hcl --state state --openflow 127.0.0.1:6653 --api 127.0.0.1:8653",
		RunE:    func(cmd *cobra.Command, _ []string) error { return runServe(cmd.Context(), out, p) },
	}
	p.declareBuilding(cmd)
	p.declareSecurity(cmd)
	p.declareServing(cmd)
	p.declareP4(cmd)
	flags := cmd.Flags()
	flags.Var(&p.target, "target", "what the switches speak: openflow or p4")
	flags.Var(newChecked(&p.state, "", parseFolder), "state", "the `DIR` of the revisions and the tokens")
	flags.StringVar(&p.store, "store", "", "keep the revisions, and elect a leader, at this `URL`: etcd://HOST:PORT,.../PREFIX")
	flags.BoolVar(&p.reload, "reload", false, "store --config as the next revision, and exit; the controller must be stopped")
	flags.Var(newChecked(&p.openflow, daemon.Defaults().OpenFlow, parseListener), "openflow", "the `HOST:PORT` that switches connect to")
	designArg := cmd.Args
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		switch err := designArg(cmd, args); {
		case err != nil:
			return err
		case p.state == "":
			return errors.New("serve needs a folder for its state: --state DIR")
		case p.target == targetNetKAT:
			return errors.New("serve has --target openflow or p4")
		case p.app != "" && p.target == targetP4:
			return errAppOnP4
		}
		return p.checkListeners()
	}
	return cmd
}

// declareServing has the flags that a lab's controller takes too.
func (p *serveParams) declareServing(cmd *cobra.Command) {
	flags, usual := cmd.Flags(), daemon.Defaults()
	flags.Var(newChecked(&p.api, usual.API, parseListener), "api", "the `HOST:PORT` of the HTTP API")
	flags.Var(newChecked(&p.consistency, string(usual.Consistency), parseConsistency), "consistency", "a packet meets one configuration in the whole network, or at each switch: `network|switch`")
	flags.Var(newChecked(&p.drain, usual.Drain.String(), parseTime), "drain", "the longest `TIME` that a packet is in the network")
	declareSwitches(cmd, &p.audit, &p.patience, &p.packetRate)
	flags.StringVar(&p.app, "app", "", "run the program in this .ctl `FILE`, which owns some of the design's functions")
	flags.Var(newChecked(&p.learned, fmt.Sprint(usual.Learned), parseCount), "learned", "each switch holds at most `N` rules that are learned from packets")
	flags.Var(newChecked(&p.groups, fmt.Sprint(usual.Groups), parseCount), "groups", "each query counts at most `N` groups apart")
	flags.Var(newChecked(&p.maxBody, fmt.Sprintf("%dM", usual.MaxBody>>20), parseSize), "max-body", "the largest `SIZE` of a push")
	flags.Var(newChecked(&p.rate, fmt.Sprint(usual.Rate), parseCount), "rate", "each token may make `N` requests a second")
}

// declareSwitches has the flags of every controller of OpenFlow switches.
func declareSwitches(cmd *cobra.Command, audit, patience *time.Duration, packetRate *int) {
	flags, usual := cmd.Flags(), daemon.Defaults()
	flags.Var(newChecked(audit, fmt.Sprintf("%gm", usual.Audit.Minutes()), parseTime), "audit", "the `TIME` between two readings of each switch")
	flags.Var(newChecked(patience, usual.Patience.String(), parseTime), "switch-timeout", "the `TIME` after which a silent switch is given up")
	flags.Var(newChecked(packetRate, fmt.Sprint(usual.PacketRate), parseCount), "packet-rate", "each switch may send the controller `N` packets a second")
}

// service is a controller's inputs, once they have been checked.
type service struct {
	design   *tree.Design
	settings project.Settings
	first    func(context.Context) (*config.Snapshot, error)
	log      *slog.Logger
	app      *app.Program // may be nil
}

func newLog(out *console) *slog.Logger { return newLogAt(out, slog.LevelInfo) }

func newLogAt(out *console, level slog.Level) *slog.Logger {
	options := &slog.HandlerOptions{Level: level}
	if out.format == formatJSON {
		return slog.New(slog.NewJSONHandler(out.stderr, options))
	}
	return slog.New(slog.NewTextHandler(out.stderr, options))
}

func runServe(ctx context.Context, out *console, p serveParams) error {
	design, err := p.loadDesign()
	if err != nil {
		return err
	}
	s := service{design: treeOf(design), log: newLog(out)}
	if s.settings, err = p.settingsOf(design); err != nil {
		return err
	}
	if unproved, err := p.unproved(ctx, out, design); err != nil || unproved != nil {
		return errors.Join(err, unproved)
	}
	if s.app, err = p.ownerOf(ctx, out, p.app, s.design); err != nil {
		return err
	} else if s.app != nil {
		s.design = s.app.Design
	}
	p.noteProject(out)
	first := sync.OnceValues(func() (*config.Snapshot, error) {
		snapshot, err := p.firstSnapshot(ctx, out, s.design)
		if err != nil {
			return nil, err
		}
		return snapshot, controller.Suits(s.app, s.settings, snapshot)
	})
	s.first = func(context.Context) (*config.Snapshot, error) { return first() }
	file := filepath.Join(p.state, store.FileName)
	_, absent := os.Stat(file)
	if absent == nil && p.store != "" {
		return diag.Errorf(diag.Span{}, "usage", "%s holds revisions, which --store would leave behind", file).
			Notef("help", "save the configuration with coconet pull, move that file away, and start with the saved --config")
	}
	// Where the files are sure to be needed, bad ones are refused before anything is written.
	if absent != nil && p.store == "" || p.reload {
		if _, err := first(); err != nil {
			return err
		}
	}
	return p.serve(ctx, s, nil)
}

func (b *building) firstSnapshot(ctx context.Context, out *console, design *tree.Design) (*config.Snapshot, error) {
	cfg, err := rdf.Load(ctx, (*lang.Design)(tree.Wrap(design)), b.configs...)
	if err != nil {
		return nil, err
	}
	return snapshotOf(cfg), validate(ctx, out, cfg)
}

// serve runs until ctx ends. listening, if not nil, is told the API's address before the controller starts.
func (p *serveParams) serve(ctx context.Context, s service, listening func(c *controller.Controller, api string)) error {
	northTLS, southTLS, storeTLS, err := p.loadTLS()
	if err != nil {
		return err
	}
	o := daemon.Options{
		Design: s.design, Settings: s.settings, First: s.first, App: s.app, Log: s.log,
		State: p.state, Store: p.store, API: p.api, OpenFlow: p.openflow, APITLS: northTLS, SwitchTLS: southTLS, StoreTLS: storeTLS,
		Consistency: p.consistency, Drain: p.drain, Audit: p.audit, Patience: p.patience, MaxBody: p.maxBody, Rate: p.rate,
		PacketRate: p.packetRate, Learned: p.learned, Groups: p.groups, Reload: p.reload,
	}
	if listening != nil {
		o.Listening = func(c *controller.Controller, api, _ string) { listening(c, api) }
	}
	if p.target == targetP4 {
		o.Southbound = func(sessions context.Context) (controller.Southbound, error) { return p.p4Southbound(sessions, s) }
	}
	return daemon.Run(ctx, o)
}
