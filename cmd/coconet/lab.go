package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"coconet/internal/app"
	"coconet/internal/daemon"
	"coconet/internal/diag"
	"coconet/internal/lab"
	"coconet/internal/lab/bmv2"
	"coconet/internal/lab/directory"
	"coconet/internal/notation"
	"coconet/internal/topology"
)

func init() { register(labCommand) }

type labParams struct {
	labTarget
	name    string
	serving serveParams // of a live one
}

func (p *labParams) declareLab(cmd *cobra.Command) {
	p.declareTarget(cmd)
	cmd.Flags().StringVar(&p.name, "name", "", "a `NAME` that tells apart several labs of one design")
}

func labCommand(out *console) *cobra.Command {
	var p labParams
	cmd := &cobra.Command{
		Use:   "lab DESIGN --config FILE...",
		Short: "Run the compiled network on a private Open vSwitch, or on BMv2",
		Long: `Prove, validate and compile the design, and run it on a private Open vSwitch until
Ctrl-C. As root, each host gets a network namespace, in which "lab exec" runs
programs. Nothing outside the lab is touched, and nothing of it is left behind.

With --live a controller runs the switches, and "push" changes them.
With --target p4 the switches are BMv2, which needs root and p4c.`,
		Example: `  coconet lab campus.ccn --config campus.hcl
  coconet lab exec campus.ccn 10.0.1.1 -- ping 10.0.2.1
  coconet lab test campus.ccn --config campus.hcl`,
		RunE: func(cmd *cobra.Command, _ []string) error { return runLab(cmd.Context(), out, p) },
	}
	p.declareLab(cmd)
	cmd.Flags().BoolVar(&p.live, "live", false, "run the switches under a controller, which takes pushes")
	var ofServing cobra.Command
	p.serving.declareServing(&ofServing)
	cmd.Flags().AddFlagSet(ofServing.Flags())
	designArg := cmd.Args
	cmd.Args = func(cmd *cobra.Command, args []string) (err error) {
		ofServing.Flags().VisitAll(func(f *pflag.Flag) {
			if f.Changed && !p.live {
				err = fmt.Errorf("--%s is for a controller, so it needs --live", f.Name)
			}
		})
		if host, _, _ := net.SplitHostPort(p.serving.api); !daemon.IsLoopback(host) {
			err = errors.New("a lab's --api is on loopback")
		}
		if p.live && p.serving.app != "" && p.target == targetP4 {
			err = errAppOnP4
		}
		if err != nil {
			return err
		}
		if len(args) > 0 {
			if app.IsProgram(args[0]) {
				return fmt.Errorf("%s is a controller program; use `coconet app run %s --lab`, or, if it has a design, `coconet lab DESIGN --live --app %[2]s`", args[0], shellWords(args[:1]))
			}
			if _, err := os.Stat(args[0]); err != nil {
				if name, near := diag.Suggest(args[0], []string{"test", "exec"}); near {
					return fmt.Errorf("%s is neither a file nor a command of lab; did you mean %s?", args[0], name)
				}
			}
		}
		return designArg(cmd, args)
	}
	cmd.AddCommand(labTestCommand(out), labExecCommand(out))
	return cmd
}

// claimLab takes the name by which lab exec finds the lab of a design or a program.
func claimLab(file, name string) (*directory.Listing, error) {
	listing, err := directory.Claim(file, name)
	if errors.Is(err, directory.ErrTaken) {
		return nil, diag.Errorf(diag.Span{}, "lab-running", "a lab of %s is already running", file).Notef("help", "stop it, or give this one another --name")
	} else if err != nil {
		return nil, diag.Environmentf("cannot announce the lab: %w", err)
	}
	return listing, nil
}

func runLab(ctx context.Context, out *console, p labParams) (err error) {
	listing, err := claimLab(p.design, p.name)
	if err != nil {
		return err
	}
	defer listing.Close()
	l, err := p.open(ctx, out)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, l.Close()) }()
	if p.live {
		if l.controller, err = p.control(ctx, out, l.loadedLab); err != nil {
			return err
		}
		defer l.controller.stop()
	}
	listing.Publish(ctx, l.Entry)
	if err := p.show(out, l); err != nil {
		return err
	} else if p.live {
		return l.controller.run(ctx, l.loadedLab)
	}
	return l.Run(ctx)
}

// openLab is a lab with real hosts, as other processes can find it.
type openLab struct {
	*loadedLab
	directory.Entry
	controller *labController
}

func (p *labParams) open(ctx context.Context, out *console) (*openLab, error) {
	started := time.Now()
	loaded, err := p.start(ctx, out, true)
	if err != nil {
		return nil, err
	}
	l := &openLab{loadedLab: loaded, Entry: directory.Entry{Hosts: []directory.Host{}, NoNamespaces: loaded.noNamespaces, Origin: p.origin(loaded.snapshot, started)}}
	for _, n := range l.topology.Nodes {
		host := directory.Host{Name: n.Name, Instance: hostName(n)}
		for _, port := range l.plan.Hosts {
			if port.At.Node == n.Name {
				host.Addresses, host.MACs = append(host.Addresses, port.Addresses...), append(host.MACs, port.MAC.String())
			}
		}
		if namespace := l.Host(n.Name); namespace != nil {
			host.Namespace = namespace.Path()
		}
		if len(host.MACs) > 0 {
			l.Hosts = append(l.Hosts, host)
		}
	}
	return l, nil
}

func hostName(n *topology.Node) string { return notation.Instance(n.Instance) }

func (p *labParams) show(out *console, l *openLab) error {
	if l.NoNamespaces != "" {
		out.warn(warningf("no-namespaces", "hosts can run no programs: %s", l.NoNamespaces).
			Notef("so", "the switches use the dummy datapath, which takes injected frames alone"))
	}
	product, inspect := l.describeSwitches(out)
	if out.format == formatJSON {
		// A script needs the object now, and no second one at the end.
		out.set("hosts", l.Hosts)
		out.set("dir", l.Dir())
		if p.live {
			out.set("api", l.controller.url)
			out.set("tokenFile", l.controller.tokenFile)
		}
		out.set("live", l.NoNamespaces == "")
		err := out.writeJSON(exitOK, nil)
		out.format, out.stdout = formatText, &checkedWriter{Writer: io.Discard}
		return err
	}
	var rows [][]string
	for _, h := range l.Hosts {
		rows = append(rows, []string{h.Instance, h.Name, strings.Trim(fmt.Sprint(h.Addresses), "[]"), strings.Join(h.MACs, " ")})
	}
	if err := out.table([]string{"host", "name", "address", "MAC"}, rows); err != nil {
		return err
	}
	out.printf("%s is running the network. In another terminal, try:\n\n", product)
	exec := []string{"exec", p.design}
	if p.name != "" {
		exec = append(exec, "--name", p.name)
	}
	for i, pair := range [][]lab.HostPort{l.plan.Permitted, l.plan.Denied} {
		if pair != nil && l.NoNamespaces == "" {
			from := pair[0].Addresses[0].String()
			if _, err := findHost(l.Hosts, from); err != nil {
				from = pair[0].At.Node
			}
			out.printf("  coconet lab %s -- ping -c 3 %s   # %s\n", shellWords(append(slices.Clip(exec), from)), pair[1].Addresses[0], [...]string{"permitted", "denied"}[i])
		}
	}
	if p.live {
		out.printf("  export COCONET_API=%s COCONET_TOKEN_FILE=%s\n  coconet status\n  coconet push change.hcl --dry-run\n", l.controller.url, shellWords([]string{l.controller.tokenFile}))
	} else {
		out.printf("  coconet lab test %s%s\n", p.commandLine(), p.targetFlags())
	}
	for _, n := range l.topology.Switches()[:min(len(l.topology.Switches()), 1)] {
		out.printf("  %s   # %s\n", inspect(n.Name), n.Name)
	}
	if port := l.watchedPort(); p.live && port != nil {
		out.printf("  ovs-ofctl -O OpenFlow13 mod-port %s %d down   # a link of %s fails\n", l.switches.(*lab.Lab).Socket(port.Node.Name), port.Number, port.Node.Name)
	}
	out.printf("\nPress Ctrl-C to stop the lab.\n")
	return nil
}

// describeSwitches says in the JSON where each switch can be reached. It returns their make, and a command that looks into one.
func (l *openLab) describeSwitches(out *console) (product string, inspect func(node string) string) {
	if running, ok := l.switches.(*bmv2.Lab); ok {
		ports := map[string]int{}
		for _, n := range l.topology.Switches() {
			ports[n.Name] = running.ControlPort(n.Name)
		}
		out.set("namespace", running.Home().Path())
		out.set("controlPorts", ports)
		return "BMv2", func(node string) string {
			return fmt.Sprintf("nsenter --net=%s simple_switch_CLI --thrift-port %d", running.Home().Path(), running.ThriftPort(node))
		}
	}
	bridges := map[string]string{}
	for _, n := range l.topology.Switches() {
		bridges[n.Name] = l.switches.(*lab.Lab).Bridge(n.Name)
	}
	out.set("bridges", bridges)
	return "Open vSwitch", func(node string) string {
		return fmt.Sprintf("ovs-ofctl -O OpenFlow13 dump-flows unix:%s/%s.mgmt", l.Dir(), bridges[node])
	}
}
