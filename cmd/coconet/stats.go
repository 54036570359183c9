package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"coconet/internal/api"
)

func init() { register(statsCommand) }

func statsCommand(out *console) *cobra.Command {
	var r remote
	cmd := &cobra.Command{
		Use:     "stats",
		Short:   "Show what the design's queries have counted",
		Long:    "Read the switches' counters, and show each query's groups, the largest first. For each\nswitch that sends packets to the controller, show how many, and the rules learned from them.",
		Example: "  coconet stats --token-file state/token",
		Args:    cobra.NoArgs,
		RunE: r.withClient(func(cmd *cobra.Command, c *api.Client) error {
			stats, err := c.Stats(cmd.Context())
			if err != nil {
				return err
			}
			out.setAll(stats)
			var counts, switches [][]string
			for _, q := range stats.Queries {
				if len(q.Groups) == 0 {
					counts = append(counts, []string{q.Name, "", "0", "0"})
				}
				for _, g := range q.Groups {
					counts = append(counts, []string{q.Name, g.Group, fmt.Sprint(g.Packets), fmt.Sprint(g.Bytes)})
				}
			}
			for _, s := range stats.Switches {
				switches = append(switches, []string{s.Name, fmt.Sprint(s.PacketIns), fmt.Sprint(s.Dropped), fmt.Sprint(s.Learned), fmt.Sprint(s.Evicted)})
				if s.Uncounted > 0 {
					out.warn(warningf("uncounted", "%d packets from %s could not be counted", s.Uncounted, s.Name))
				}
			}
			if counts == nil {
				out.printf("the design has no query\n")
			} else if err := out.table([]string{"query", "group", "packets", "bytes"}, counts); err != nil {
				return err
			}
			if switches == nil {
				out.printf("no switch sends packets to the controller\n")
				return nil
			}
			return out.table([]string{"switch", "to the controller", "dropped there", "learned rules", "evicted"}, switches)
		}),
	}
	r.declareRemote(cmd)
	return cmd
}
