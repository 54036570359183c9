package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"coconet/internal/diag"
	"coconet/internal/lab"
	"coconet/internal/lab/conform"
	"coconet/internal/lab/directory"
	"coconet/internal/notation"
	"coconet/internal/topology"
)

func init() { register(labCommand) }

type labParams struct {
	building
	name string
}

func (p *labParams) declareLab(cmd *cobra.Command) {
	p.declareBuilding(cmd)
	cmd.Flags().StringVar(&p.name, "name", "", "a `NAME` that tells apart several labs of one design")
}

func labCommand(out *console) *cobra.Command {
	var p labParams
	cmd := &cobra.Command{
		Use:   "lab DESIGN --config FILE...",
		Short: "Run the compiled network on a private Open vSwitch",
		Long: `Prove, validate and compile the design, and run it on a private Open vSwitch until
Ctrl-C. As root, each host gets a network namespace, in which "lab exec" runs
programs. Nothing outside the lab is touched, and nothing of it is left behind.`,
		Example: `  coconet lab campus.ccn --config campus.hcl
  coconet lab exec campus.ccn 10.0.1.1 -- ping 10.0.2.1
  coconet lab test campus.ccn --config campus.hcl`,
		RunE: func(cmd *cobra.Command, _ []string) error { return runLab(cmd.Context(), out, p) },
	}
	p.declareLab(cmd)
	designArg := cmd.Args
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if len(args) > 0 {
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

func runLab(ctx context.Context, out *console, p labParams) (err error) {
	listing, err := directory.Claim(p.design, p.name)
	if errors.Is(err, directory.ErrTaken) {
		return diag.Errorf(diag.Span{}, "lab-running", "a lab of %s is already running", p.design).Notef("help", "stop it, or give this one another --name")
	} else if err != nil {
		return diag.Environmentf("cannot announce the lab: %w", err)
	}
	defer listing.Close()
	l, err := p.open(ctx, out)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, l.Close()) }()
	listing.Publish(ctx, l.Entry)
	if err := p.show(out, l); err != nil {
		return err
	}
	return l.Run(ctx)
}

// openLab is a lab with its network loaded.
type openLab struct {
	*lab.Lab
	directory.Entry
	plan     *conform.Plan
	switches []*topology.Node
}

// open falls back on the dummy datapath where there can be no namespaces.
func (p *labParams) open(ctx context.Context, out *console) (*openLab, error) {
	started := time.Now()
	snapshot, settings, err := p.prepare(ctx, out)
	if err != nil {
		return nil, err
	}
	network, err := compileNetwork(ctx, out, snapshot, settings)
	if err != nil {
		return nil, err
	}
	files, err := network.Files()
	if err != nil {
		return nil, err
	}
	l := &openLab{switches: network.Topology.Switches()}
	if l.plan, err = conform.PlanHosts(ctx, snapshot, settings); err != nil {
		return nil, err
	}
	l.Lab, err = lab.StartLive(ctx, l.plan.Hosts)
	if reason, ok := errors.AsType[*lab.NoNamespacesError](err); ok {
		l.NoNamespaces = reason.Error()
		l.Lab, err = lab.Start(ctx)
	}
	if err != nil {
		return nil, err
	}
	if err := l.LoadFiles(ctx, files); err != nil {
		return nil, errors.Join(err, l.Close())
	}
	l.Hosts, l.Origin = []directory.Host{}, p.origin(snapshot, started)
	for _, n := range network.Topology.Nodes {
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
	bridges := map[string]string{}
	for _, n := range l.switches {
		bridges[n.Name] = l.Bridge(n.Name)
	}
	if out.format == formatJSON {
		// A script needs the object now, and no second one at the end.
		out.set("hosts", l.Hosts)
		out.set("bridges", bridges)
		out.set("dir", l.Dir())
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
	out.printf("Open vSwitch is running the network. In another terminal, try:\n\n")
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
	out.printf("  coconet lab test %s\n", p.commandLine())
	for _, n := range l.switches[:min(len(l.switches), 1)] {
		out.printf("  ovs-ofctl -O OpenFlow13 dump-flows unix:%s/%s.mgmt   # %s\n", l.Dir(), bridges[n.Name], n.Name)
	}
	out.printf("\nPress Ctrl-C to stop the lab.\n")
	return nil
}
