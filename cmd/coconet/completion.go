package main

import (
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// choices is the values of the flags that have few.
var choices = map[string]string{
	"format": "text json", "solver": "z3 cvc5", "target": "openflow p4", "profile": "ovs standard single-table", "load": "cli p4runtime",
	"consistency": "network switch", "as": "hcl ccn json csv", "follow": "all new none",
}

// addCompletion tells a shell what each command takes, from what its help says.
func addCompletion(root *cobra.Command) {
	root.InitDefaultCompletionCmd()
	var visit func(cmd *cobra.Command)
	visit = func(cmd *cobra.Command) {
		if strings.Contains(cmd.Use, "DESIGN") && !cmd.HasSubCommands() && cmd.Name() != "exec" {
			cmd.ValidArgsFunction = cobra.FixedCompletions([]string{"ccn"}, cobra.ShellCompDirectiveFilterFileExt)
		}
		// LocalFlags would merge the parents' flags into each command, ahead of parsing.
		for _, flags := range []*pflag.FlagSet{cmd.Flags(), cmd.PersistentFlags()} {
			flags.VisitAll(func(f *pflag.Flag) {
				if values := choices[f.Name]; values != "" {
					_ = cmd.RegisterFlagCompletionFunc(f.Name, func(cmd *cobra.Command, _ []string, _ string) ([]string, cobra.ShellCompDirective) {
						return append(strings.Fields(values), moreChoices(cmd, f.Name)...), cobra.ShellCompDirectiveNoFileComp
					}) // it fails only for a flag that has its function
				} else if strings.Contains(f.Usage, "`DIR`") {
					_ = cobra.MarkFlagDirname(flags, f.Name) // the flag is there
				}
			})
		}
		if cmd.Name() == "completion" {
			cmd.Example = "  source <(coconet completion bash)"
		} else if cmd.HasParent() && cmd.Parent().Name() == "completion" {
			cmd.Example = "  coconet completion " + cmd.Name() + " > FILE"
		}
		for _, sub := range cmd.Commands() {
			visit(sub)
		}
	}
	visit(root)
}

func moreChoices(cmd *cobra.Command, flag string) (more []string) {
	for name, needs := range specialFormats {
		if flag == "format" && cmd.Annotations[needs.annotation] != "" {
			more = append(more, string(name))
		}
	}
	if flag == "target" && cmd.Name() == "compile" {
		more = append(more, string(targetNetKAT))
	}
	return more
}
