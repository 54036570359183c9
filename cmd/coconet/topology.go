package main

import (
	"context"
	"strconv"

	"github.com/spf13/cobra"

	"coconet/internal/mininet"
	"coconet/internal/netkat"
	"coconet/internal/notation"
	"coconet/internal/picture"
	"coconet/internal/topology"
)

func init() { register(topologyCommand) }

func topologyCommand(out *console) *cobra.Command {
	var p inputs
	cmd := &cobra.Command{
		Use:   "topology DESIGN --config FILE... [--format text|json|dot|svg|mininet]",
		Short: "Print the nodes, ports and links, as a table, a picture or a Mininet script",
		Long: `Find the nodes, ports and links of the last level, and check that they make a
network. It proves nothing, and checks no assumption.

--format json has the members of topology.json, dot is for Graphviz, svg is a
picture, and mininet is a Python script that starts the compiled network.`,
		Example:     "  coconet topology campus.ccn --config campus.hcl --format svg > campus.svg",
		Annotations: map[string]string{drawsNetworks: "yes"},
		RunE:        func(cmd *cobra.Command, _ []string) error { return runTopology(cmd.Context(), out, p) },
	}
	p.declare(cmd)
	return cmd
}

func runTopology(ctx context.Context, out *console, p inputs) error {
	network, err := p.network(ctx, out)
	if err != nil {
		return err
	}
	var text []byte
	switch out.format {
	case formatText:
		return printPorts(out, network)
	case formatJSON:
		file := network.File()
		out.set("version", file.Version)
		out.set("nodes", file.Nodes)
		return nil
	case formatDOT:
		text = picture.DOT(network)
	case formatSVG:
		text = picture.SVG(network)
	case formatMininet:
		text, err = mininet.Script(network)
	}
	if err == nil {
		_, _ = out.stdout.Write(text) // the console reports a failure
	}
	return err
}

// network is the topology that compile would write.
func (in *inputs) network(ctx context.Context, out *console) (*topology.Topology, error) {
	design, cfg, err := in.load(ctx)
	if err != nil {
		return nil, err
	}
	settings, err := in.project.Settings(treeOf(design))
	if err != nil {
		return nil, err
	}
	if in.unused.HasSettings() {
		out.warn(warningf("other-design", "the settings of %s do not apply: they are for %s, not for %s", in.unused.Path, in.unused.Design, in.design))
	}
	network, _, err := settings.Network(ctx, snapshotOf(cfg))
	if err == nil && len(network.Switches()) > 0 {
		// Lowering finds what is wrong inside a switch: a choice left open, or a role that no node holds.
		_, err = netkat.Lower(treeOf(design))
	}
	return network, err
}

func printPorts(out *console, network *topology.Topology) error {
	var rows [][]string
	ends, open := 0, 0
	for i, described := range network.File().Nodes {
		node := []string{described.Name, described.Kind, described.DPID}
		if len(described.Ports) == 0 {
			rows = append(rows, append(node, "", "", ""))
		}
		for _, p := range network.Nodes[i].Ports {
			peer := "open"
			if p.Peer == nil {
				open++
			} else {
				peer, ends = p.Peer.Endpoint().String(), ends+1
			}
			if p.Tunnel {
				peer += " (" + topology.TunnelVXLAN + ")"
			}
			rows, node = append(rows, append(node, strconv.Itoa(p.Number), notation.Instance(p.In), peer)), make([]string, len(node))
		}
	}
	if err := out.table([]string{"node", "kind", "datapath id", "port", "input role", "peer"}, rows); err != nil {
		return err
	}
	switches := len(network.Switches())
	out.printf("switches: %d, hosts: %d, links: %d, open ports: %d\n", switches, len(network.Nodes)-switches, ends/2, open)
	return nil
}
