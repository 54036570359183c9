package main

import (
	"errors"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"coconet/internal/api"
	"coconet/internal/controller"
	"coconet/internal/diag"
	"coconet/internal/update"
)

func init() {
	register(pushCommand)
	register(rollbackCommand)
}

type pushParams struct {
	remote
	api.PushOptions
}

func (p *pushParams) declarePush(cmd *cobra.Command) {
	p.declareRemote(cmd)
	flags := cmd.Flags()
	flags.BoolVar(&p.DryRun, "dry-run", false, "change nothing; show each switch's rule changes, and who gains or loses access")
	flags.StringVarP(&p.Comment, "comment", "m", "", "a line of `TEXT` for the history")
	flags.StringVar(&p.ID, "id", "", "a change with the same `ID` applies only once")
	flags.Var(newChecked(&p.Expect, "", parseRevision), "expect", "refuse unless the latest revision is `N`")
	flags.Var(newChecked(&p.Consistency, "", parseConsistency), "consistency", "with switch, accept a change that has no safe order across switches: `network|switch`")
}

func pushCommand(out *console) *cobra.Command {
	var p pushParams
	cmd := &cobra.Command{
		Use:   "push FILE",
		Short: "Change a live network's configuration",
		Long: `Send an update, in HCL or JSON, to a controller. It applies whole or not at all,
and only if every assumption still holds. The command returns when every
connected switch has confirmed.`,
		Example: "  coconet push change.hcl --api http://127.0.0.1:8653 --token-file state/token --dry-run",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errors.New("push takes one file, which can change any number of functions")
			}
			return nil
		},
		RunE: p.withClient(func(cmd *cobra.Command, c *api.Client) error {
			file, err := diag.Read(cmd.Flags().Arg(0))
			if err != nil {
				return err
			}
			result, err := c.Push(cmd.Context(), filepath.Base(file.Name), file.Text, p.PushOptions)
			return p.showResult(out, result, err)
		}),
	}
	p.declarePush(cmd)
	return cmd
}

func rollbackCommand(out *console) *cobra.Command {
	var p pushParams
	var to uint64
	cmd := &cobra.Command{
		Use:     "rollback REVISION",
		Short:   "Take a live network back to an earlier revision",
		Long:    "Make a new revision that equals an earlier one. It is checked and installed as any push is.",
		Example: "  coconet rollback 7 --token-file state/token",
		Args:    revisionArgs(&to),
		RunE: p.withClient(func(cmd *cobra.Command, c *api.Client) error {
			result, err := c.Rollback(cmd.Context(), to, p.PushOptions)
			return p.showResult(out, result, err)
		}),
	}
	p.declarePush(cmd)
	return cmd
}

func (p *pushParams) showResult(out *console, r *controller.Result, err error) error {
	if err != nil {
		return err
	}
	out.setAll(r)
	added, removed := 0, 0
	for _, s := range r.Switches {
		if added, removed = added+s.Added, removed+s.Removed; p.DryRun {
			out.printf("%s\n", s.Name)
			showLines(out, s.Remove, s.Add)
		}
	}
	if r.Access != nil {
		showAccess(out, r.Access)
	}
	changed := "no function"
	if len(r.Changed) > 0 {
		changed = strings.Join(r.Changed, ", ")
	}
	switch {
	case r.Repeated:
		out.printf("nothing is applied now: the change with this id made revision %d\n", r.Revision)
		return nil
	case p.DryRun:
		out.printf("after revision %d, this would change %s", r.Revision, changed)
	default:
		out.printf("revision %d changes %s", r.Revision, changed)
	}
	if len(r.Switches) == 0 && r.Method != update.Nothing {
		out.printf(", in what the controller decides; method: %s\n", r.Method)
	} else if len(r.Switches) == 0 {
		out.printf(", and no rule\n")
	} else {
		out.printf(": rules +%d -%d, switches %d, method: %s\n", added, removed, len(r.Switches), r.Method)
	}
	if n := len(r.Unconfirmed); n > 0 {
		const shown = 10
		names := strings.Join(r.Unconfirmed[:min(n, shown)], ", ") + map[bool]string{true: ", ..."}[n > shown]
		out.warn(warningf("unconfirmed", "some switches have not confirmed: %s", names).
			Notef("so", "each that the configuration still has gets the change when it is back; see coconet status"))
	}
	return nil
}

func showLines(out *console, removed, added []string) {
	for _, line := range removed {
		out.printf("  - %s\n", line)
	}
	for _, line := range added {
		out.printf("  + %s\n", line)
	}
}

func showAccess(out *console, a *controller.Access) {
	if a.Undecided != "" {
		out.printf("access: undecided, since %s\n", a.Undecided)
	} else if len(a.Pairs) == 0 {
		out.printf("access: no change\n")
	}
	for _, pair := range a.Pairs {
		out.printf("%-7s %s -> %s\n", pair.Change, pair.From, pair.To)
		if pair.Lost != "" {
			out.printf("  - %s\n", pair.Lost)
		}
		if pair.Gained != "" {
			out.printf("  + %s\n", pair.Gained)
		}
	}
}
