package main

import (
	"github.com/spf13/cobra"

	"coconet/internal/notation"
	"coconet/internal/topology"
)

func init() { register(labCommand) }

func labCommand(out *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "lab",
		Short:   "Run the compiled network on a private Open vSwitch",
		Example: "  coconet lab test campus.ccn --config campus.hcl",
	}
	cmd.AddCommand(labTestCommand(out))
	return cmd
}

func hostName(n *topology.Node) string { return notation.Instance(n.Instance) }
