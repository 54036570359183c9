package main

import (
	"bytes"
	"encoding/json"

	"github.com/spf13/cobra"

	"coconet/internal/api"
)

func init() { register(pullCommand) }

func pullCommand(out *console) *cobra.Command {
	var r remote
	var revision uint64
	cmd := &cobra.Command{
		Use:     "pull",
		Short:   "Print a live network's whole configuration",
		Long:    "Print the configuration as JSON that --config reads. With --format json, it is the member config.",
		Example: "  coconet pull --token-file state/token > live.json",
		Args:    cobra.NoArgs,
		RunE: r.withClient(func(cmd *cobra.Command, c *api.Client) error {
			whole, err := c.Config(cmd.Context(), revision)
			if err != nil {
				return err
			}
			out.set("config", json.RawMessage(whole))
			var text bytes.Buffer
			err = json.Indent(&text, []byte(whole), "", "  ")
			out.printf("%s\n", &text)
			return err
		}),
	}
	r.declareRemote(cmd)
	cmd.Flags().Var(newChecked(&revision, "", parseRevision), "revision", "print revision `N`, and not the latest")
	return cmd
}
