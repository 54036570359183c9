package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"coconet/internal/app"
	"coconet/internal/diag"
	"coconet/internal/tree"
)

func init() { register(appCommand) }

// appCommands build the subcommands of coconet app.
var appCommands []func(*console) *cobra.Command

func registerApp(command func(*console) *cobra.Command) { appCommands = append(appCommands, command) }

func appCommand(out *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "app COMMAND FILE",
		Short: "Prove, explore or run a controller program",
		Long: `A controller program is a .ctl file: state, handlers for events, and what must
hold. One program is proved on every topology, explored on one, and run.`,
		Example: "  coconet app prove firewall.ctl\n  coconet app explore learning.ctl\n  coconet app run firewall.ctl",
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return nil
			}
			var names []string
			for _, sub := range cmd.Commands() {
				names = append(names, sub.Name())
			}
			if name, ok := diag.Suggest(args[0], names); ok {
				return fmt.Errorf("app has no command %q; did you mean %q?", args[0], name)
			}
			return fmt.Errorf("app has no command %q", args[0])
		},
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	for _, command := range appCommands {
		cmd.AddCommand(command(out))
	}
	return cmd
}

// loadApp reads a controller program. The design may be nil.
func loadApp(path string, design *tree.Design) (*app.Program, error) {
	return app.Load(diag.Read, path, design)
}
