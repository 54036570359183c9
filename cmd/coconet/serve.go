package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"coconet/internal/api"
	"coconet/internal/config"
	"coconet/internal/controller"
	"coconet/internal/controller/ofnet"
	"coconet/internal/diag"
	"coconet/internal/external"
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
	flags.Var(newChecked(&p.openflow, "127.0.0.1:6653", parseListener), "openflow", "the `HOST:PORT` that switches connect to")
	designArg := cmd.Args
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		switch err := designArg(cmd, args); {
		case err != nil:
			return err
		case p.state == "":
			return errors.New("serve needs a folder for its state: --state DIR")
		case p.target == targetNetKAT:
			return errors.New("serve has --target openflow or p4")
		}
		return p.checkListeners()
	}
	return cmd
}

// declareServing has the flags that a lab's controller takes too.
func (p *serveParams) declareServing(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Var(newChecked(&p.api, defaultAPI, parseListener), "api", "the `HOST:PORT` of the HTTP API")
	flags.Var(newChecked(&p.consistency, "network", parseConsistency), "consistency", "a packet meets one configuration in the whole network, or at each switch: `network|switch`")
	flags.Var(newChecked(&p.drain, "50ms", parseTime), "drain", "the longest `TIME` that a packet is in the network")
	flags.Var(newChecked(&p.audit, "1m", parseTime), "audit", "the `TIME` between two readings of each switch")
	flags.Var(newChecked(&p.patience, "5s", parseTime), "switch-timeout", "the `TIME` after which a silent switch is given up")
	flags.Var(newChecked(&p.packetRate, fmt.Sprint(ofnet.DefaultPacketRate), parseCount), "packet-rate", "each switch may send the controller `N` packets a second")
	flags.Var(newChecked(&p.learned, fmt.Sprint(ofnet.DefaultLearned), parseCount), "learned", "each switch holds at most `N` rules that are learned from packets")
	flags.Var(newChecked(&p.groups, fmt.Sprint(ofnet.DefaultGroups), parseCount), "groups", "each query counts at most `N` groups apart")
	flags.Var(newChecked(&p.maxBody, "16M", parseSize), "max-body", "the largest `SIZE` of a push")
	flags.Var(newChecked(&p.rate, "2000", parseCount), "rate", "each token may make `N` requests a second")
}

// service is a controller's inputs, once they have been checked.
type service struct {
	design   *tree.Design
	settings project.Settings
	first    func(context.Context) (*config.Snapshot, error)
	log      *slog.Logger
}

func newLog(out *console) *slog.Logger {
	if out.format == formatJSON {
		return slog.New(slog.NewJSONHandler(out.stderr, nil))
	}
	return slog.New(slog.NewTextHandler(out.stderr, nil))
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
	p.noteProject(out)
	first := sync.OnceValues(func() (*config.Snapshot, error) { return p.firstSnapshot(ctx, out, design) })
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

func (p *serveParams) firstSnapshot(ctx context.Context, out *console, design *lang.Design) (*config.Snapshot, error) {
	cfg, err := rdf.Load(ctx, design, p.configs...)
	if err != nil {
		return nil, err
	}
	return snapshotOf(cfg), validate(ctx, out, cfg)
}

// serve runs until ctx ends. listening, if not nil, is told the API's address before the controller starts.
func (p *serveParams) serve(ctx context.Context, s service, listening func(c *controller.Controller, api string)) error {
	const patience = 30 * time.Second
	northTLS, southTLS, storeTLS, err := p.loadTLS()
	if err != nil {
		return err
	}
	north, err := listen("--api", p.api, northTLS)
	if err != nil {
		return err
	}
	defer north.Close()

	// The switches stay connected until the update in hand is finished.
	sessions, hangUp := context.WithCancel(context.WithoutCancel(ctx))
	defer hangUp()
	var southbound controller.Southbound
	resolver := external.New(external.Options{Log: s.log})
	southAddress := ""
	if p.target == targetP4 {
		if southbound, err = p.p4Southbound(sessions, s); err != nil {
			return err
		}
	} else {
		south, err := listen("--openflow", p.openflow, southTLS)
		if err != nil {
			return err
		}
		hub := ofnet.New(ofnet.Options{
			Design: s.design, Settings: s.settings, Marks: p.consistency == update.PerNetwork, Patience: p.patience, Audit: p.audit, Log: s.log,
			Resolver: resolver, PacketRate: p.packetRate, Learned: p.learned, Groups: p.groups,
		})
		go hub.Serve(sessions, south)
		southbound, southAddress = hub, south.Addr().String()
	}

	keyring, err := api.OpenKeyring(p.state)
	if err != nil {
		return err
	}
	var revisions *store.Store
	if p.store == "" {
		revisions, err = store.OpenFile(p.state)
	} else {
		revisions, err = store.OpenEtcd(p.store, publicName(north.Addr()), storeTLS)
	}
	if err != nil {
		return err
	}
	defer revisions.Close()
	c := controller.New(controller.Options{
		Design: s.design, Settings: s.settings, First: s.first, Store: revisions, Southbound: southbound,
		Consistency: p.consistency, Drain: p.drain, Log: s.log,
	})
	c.Metrics.MustRegister(resolver)
	if p.reload {
		revision, err := c.Reload(ctx)
		if err == nil {
			s.log.Info("stored; the switches get it at the next start", "revision", revision)
		}
		return err
	}
	server := api.NewServer(api.Options{Controller: c, Keyring: keyring, MaxBody: p.maxBody, Rate: p.rate, Patience: patience})
	s.log.Info("listening", "api", north.Addr().String(), "openflow", southAddress, "token", filepath.Join(p.state, api.TokenFile))
	if listening != nil {
		listening(c, north.Addr().String())
	}
	running, stop := context.WithCancel(ctx)
	defer stop()
	served := make(chan error, 1)
	go func() {
		served <- server.Serve(north)
		stop()
	}()
	err = c.Run(running)
	select {
	case cause := <-served:
		return diag.Environmentf("the API has stopped: %w", cause)
	default:
	}
	// Answers to the last pushes are on their way. A client that dawdles does not hold up the end.
	last, giveUp := context.WithTimeout(sessions, time.Second)
	defer giveUp()
	if server.Shutdown(last) != nil {
		server.Close()
	}
	if err == nil {
		s.log.Info("stopped; the switches keep their rules")
	}
	return err
}

// publicName is how a standby names this controller to a client.
func publicName(address net.Addr) string {
	tcp := address.(*net.TCPAddr)
	if host, err := os.Hostname(); err == nil && tcp.IP.IsUnspecified() {
		_, port, _ := net.SplitHostPort(tcp.String())
		return net.JoinHostPort(host, port)
	}
	return tcp.String()
}
