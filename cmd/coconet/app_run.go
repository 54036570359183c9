package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"coconet/internal/app/run"
	"coconet/internal/daemon"
)

func init() { registerApp(appRunCommand) }

type appRunParams struct {
	security
	file, network, listen, name string
	lab, trace                  bool
	audit, patience             time.Duration
	packetRate                  int
}

func appRunCommand(out *console) *cobra.Command {
	var p appRunParams
	cmd := &cobra.Command{
		Use:   "run FILE",
		Short: "Run a program on OpenFlow switches",
		Long: `Run a program as the controller of OpenFlow 1.3 switches, until a signal stops it.
It takes over all their tables. It proves nothing: "app prove" and "app explore" do.

With --lab the switches are those of the program's network, on a private Open
vSwitch, and "lab exec" runs programs on its hosts. That needs root.`,
		Example: `  coconet app run firewall.ctl --listen 127.0.0.1:6653
  coconet app run firewall.ctl --lab --trace
  coconet lab exec firewall.ctl inside -- ping -c 3 10.0.0.2`,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if p.lab {
				return runAppLab(cmd.Context(), out, p)
			}
			return runApp(cmd.Context(), out, p)
		},
	}
	flags, usual := cmd.Flags(), daemon.Defaults()
	flags.StringVar(&p.network, "network", "", "the `NAME` of the program's network that describes the switches")
	flags.Var(newChecked(&p.listen, usual.OpenFlow, parseListener), "listen", "the `HOST:PORT` that switches connect to")
	flags.BoolVar(&p.lab, "lab", false, "build the network on a private Open vSwitch, with a namespace for each host")
	flags.StringVar(&p.name, "name", "", "a `NAME` that tells apart several labs of one program")
	flags.BoolVar(&p.trace, "trace", false, "log each event, and what its handler does")
	declareSwitches(cmd, &p.audit, &p.patience, &p.packetRate)
	p.declareSwitchSecurity(cmd, "the controller's certificate, a PEM `FILE`")
	cmd.Args = func(_ *cobra.Command, args []string) error {
		if len(args) != 1 {
			return errors.New("run takes one program, a .ctl file")
		}
		p.file = args[0]
		for _, name := range []string{"listen", "tls-cert", "tls-key", "switch-ca", "insecure"} {
			if p.lab && flags.Changed(name) {
				return fmt.Errorf("a lab's switches connect by a private socket, so --lab does not go with --%s", name)
			}
		}
		switch {
		case p.name != "" && !p.lab:
			return errors.New("--name is a lab's, so it needs --lab")
		case (p.cert == "") != (p.key == "") || (p.cert == "") != (p.switchCA == ""):
			return errors.New("--tls-cert, --tls-key and --switch-ca go together")
		}
		return p.checkSwitchListener("--listen", p.listen)
	}
	return cmd
}

// runner loads the program, and refuses one that switches cannot run.
func (p *appRunParams) runner(out *console) (*run.Runner, error) {
	program, err := loadApp(p.file, nil)
	if err != nil {
		return nil, err
	}
	network, err := run.ChooseNetwork(program, p.network, p.lab)
	if err != nil {
		return nil, err
	}
	level := slog.LevelInfo
	if p.trace {
		level = slog.LevelDebug
	}
	return run.New(run.Options{Program: program, Network: network, Patience: p.patience, Audit: p.audit, PacketRate: p.packetRate, Log: newLogAt(out, level)})
}

func runApp(ctx context.Context, out *console, p appRunParams) error {
	r, err := p.runner(out)
	if err != nil {
		return err
	}
	_, secure, _, err := p.loadTLS()
	if err != nil {
		return err
	}
	listener, err := daemon.Listen("--listen", p.listen, secure)
	if err != nil {
		return err
	}
	r.Log.Info("listening", "openflow", listener.Addr().String())
	r.Serve(ctx, listener)
	stats := r.Stats()
	out.setAll(stats)
	r.Log.Info("stopped; the switches keep their rules", "packets", stats.Packets, "dropped", stats.Dropped, "failed", stats.Failed)
	return nil
}
