package main

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"coconet/internal/api"
)

func init() {
	register(historyCommand)
	register(diffCommand)
}

func historyCommand(out *console) *cobra.Command {
	var r remote
	var from uint64
	var count int
	cmd := &cobra.Command{
		Use:     "history",
		Short:   "List who changed what on a live network",
		Example: "  coconet history --token-file state/token --count 5",
		Args:    cobra.NoArgs,
		RunE: r.withClient(func(cmd *cobra.Command, c *api.Client) error {
			revisions, err := c.History(cmd.Context(), from, count)
			if err != nil {
				return err
			}
			out.set("revisions", revisions)
			var rows [][]string
			for _, v := range revisions {
				if v.Restores != 0 {
					v.Comment = strings.TrimSuffix(fmt.Sprintf("back to %d: %s", v.Restores, v.Comment), ": ")
				}
				rows = append(rows, []string{fmt.Sprint(v.Number), v.Time.Format(time.RFC3339), v.Author, strings.Join(v.Changed, ", "), cmp.Or(v.Comment, v.Name)})
			}
			return out.table([]string{"revision", "time", "author", "functions", "comment"}, rows)
		}),
	}
	r.declareRemote(cmd)
	cmd.Flags().Var(newChecked(&from, "", parseRevision), "from", "start at revision `N`, and not at the latest")
	cmd.Flags().Var(newChecked(&count, "20", parseCount), "count", "list `N` revisions")
	return cmd
}

func diffCommand(out *console) *cobra.Command {
	var r remote
	var from, to uint64
	cmd := &cobra.Command{
		Use:     "diff REVISION [REVISION]",
		Short:   "Compare two revisions of a live network",
		Long:    "Show the rows that differ between two revisions, and who gains or loses access.\nThe second is the latest unless it is given.",
		Example: "  coconet diff 7 9 --token-file state/token",
		Args:    revisionArgs(&from, &to),
		RunE: r.withClient(func(cmd *cobra.Command, c *api.Client) error {
			d, err := c.Diff(cmd.Context(), from, to)
			if err != nil {
				return err
			}
			out.setAll(d)
			out.printf("from revision %d to %d\n", d.From, d.To)
			for _, f := range d.Functions {
				out.printf("%s\n", f.Name)
				showLines(out, f.Removed, f.Added)
			}
			showAccess(out, d.Access)
			return nil
		}),
	}
	r.declareRemote(cmd)
	return cmd
}
