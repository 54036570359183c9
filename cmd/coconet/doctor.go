package main

import (
	"cmp"
	"strings"

	"github.com/spf13/cobra"

	"coconet/internal/diag"
	"coconet/internal/tools"
)

func init() { register(doctorCommand) }

func doctorCommand(out *console) *cobra.Command {
	return &cobra.Command{
		Use:     "doctor",
		Short:   "Say which outside tools are there, and how to get the rest",
		Long:    "Run each program that coconet can use. The exit status is 4 if Z3 does not work, since\nproofs need it. The others are for some commands only.",
		Example: "  coconet doctor",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			all := tools.Survey(cmd.Context())
			out.set("version", versionText())
			out.set("tools", all)
			var rows [][]string
			var advice strings.Builder
			for _, t := range all {
				rows = append(rows, []string{t.Name, cmp.Or(t.Problem, t.Version), t.For})
				if t.Problem != "" {
					advice.WriteString("  " + t.Name + ": " + t.Get + "\n")
				}
				if t.Problem != "" && t.Needed {
					err = diag.Environmentf("%s: %s", t.Name, t.Problem)
				}
			}
			out.printf("coconet %s\n", versionText())
			if err := out.table([]string{"tool", "found", "for"}, rows); err != nil {
				return err
			}
			if advice.Len() > 0 {
				out.printf("To get the rest:\n%s", &advice)
			}
			return err
		},
	}
}
