package main

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"coconet/internal/api"
)

func init() { register(statusCommand) }

func statusCommand(out *console) *cobra.Command {
	var r remote
	cmd := &cobra.Command{
		Use:     "status",
		Short:   "Show which switches are in step with the controller",
		Example: "  coconet status --api http://127.0.0.1:8653 --token-file state/token",
		Args:    cobra.NoArgs,
		RunE: r.withClient(func(cmd *cobra.Command, c *api.Client) error {
			status, err := c.Status(cmd.Context())
			if err != nil {
				return err
			}
			out.setAll(status)
			var rows [][]string
			known, inStep := 0, 0
			for _, s := range status.Switches {
				state, applied := "behind", "-"
				if !s.Connected {
					state = "not connected"
				} else if s.Applied >= status.Revision && s.Error == "" {
					state, inStep = "in step", inStep+1
				}
				if s.Applied != 0 {
					applied = fmt.Sprint(s.Applied)
				}
				if s.Name != "" {
					known++
				}
				rows = append(rows, []string{s.Name, s.DPID, s.Address, applied, fmt.Sprint(s.Rules), cmp.Or(s.Error, state)})
			}
			err = out.table([]string{"switch", "dpid", "address", "revision", "rules", "state"}, rows)
			out.printf("revision %d is on %d of %d switches\n", status.Revision, inStep, known)
			for _, text := range status.Warnings {
				out.warn(warningf("port", "%s", text))
			}
			return err
		}),
	}
	r.declareRemote(cmd)
	return cmd
}
