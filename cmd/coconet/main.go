// Coconet proves a network design level by level, checks its configuration, and
// compiles it for switches. Run "coconet --help" for the commands.
//
// Each command is one file: a parameter struct, a run function, and an init
// that calls register. Commands turn flags into calls and results into text or
// JSON. They return errors, which exit.go prints and maps to an exit status.
package main

import (
	"cmp"
	"context"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
)

func main() {
	// Most of what a command allocates lives until it ends, so the usual pace of collection is wasted work.
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(200)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal lets a command clean up, and a second ends it at once.
	context.AfterFunc(ctx, stop)
	os.Exit(int(execute(ctx, os.Args[1:], os.Stdout, os.Stderr, commands)))
}

// commands build the subcommands, each for the console that it is to write to.
var commands []func(*console) *cobra.Command

func register(command func(*console) *cobra.Command) { commands = append(commands, command) }

func execute(ctx context.Context, args []string, stdout, stderr io.Writer, commands []func(*console) *cobra.Command) (status exitStatus) {
	out := &console{stdout: &checkedWriter{Writer: stdout}, stderr: stderr, format: formatText}
	defer func() {
		if cause := recover(); cause != nil {
			status = out.exit(internalError(cause, debug.Stack()))
		}
	}()
	root := &cobra.Command{
		Use:   "coconet",
		Short: "Prove a network design level by level, and compile it for switches",
		Long: `Prove a network design level by level, and compile it for switches.

Exit status: 0 all holds; 1 refuted, or an assumption fails; 2 bad input or
usage; 3 undecided; 4 the environment failed.`,
		Example:       "  coconet init office && cd office && coconet check",
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.PersistentFlags().Var(&out.format, "format", "how to print results: text or json; check and validate also have sarif and junit, and topology dot, svg and mininet")
	for _, command := range commands {
		root.AddCommand(command(out))
	}
	root.SetArgs(args)
	root.SetOut(out.stdout)
	root.SetErr(stderr)
	groupCommands(root)
	addCompletion(root)
	root.Version = versionText()
	root.InitDefaultVersionFlag()
	root.SetVersionTemplate("{{if eq (.Flag \"format\").Value.String \"text\"}}coconet {{.Version}}\n{{end}}")

	// Whatever fails before a command starts is a mistake in its usage.
	started := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		err := cmp.Or(out.format.fit(cmd), cmd.ValidateRequiredFlags())
		started = err == nil
		return err
	}
	cmd, err := root.ExecuteContextC(ctx)
	if asked, _ := root.Flags().GetBool("version"); asked {
		out.set("version", root.Version)
	}
	if err != nil && !started {
		out.format.findIn(cmd, args)
		err = usageError(cmd, err)
	}
	if err != nil && ctx.Err() != nil {
		err = ctx.Err()
	}
	return out.exit(err)
}

func groupCommands(root *cobra.Command) {
	for _, group := range [][2]string{
		{"Designing:", "init check fmt trace report lsp"},
		{"Configuring and compiling:", "config validate reach topology compile lab"},
		{"A live network:", "serve token push pull status stats history diff rollback"},
		{"Controller programs:", "app"},
	} {
		root.AddGroup(&cobra.Group{ID: group[0], Title: group[0]})
		for _, cmd := range root.Commands() {
			if slices.Contains(strings.Fields(group[1]), cmd.Name()) {
				cmd.GroupID = group[0]
			}
		}
	}
}
