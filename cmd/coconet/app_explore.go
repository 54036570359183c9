package main

import (
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"coconet/internal/app/explore"
)

func init() { registerApp(appExploreCommand) }

type appExploreParams struct {
	network, picture string
	timeout          time.Duration
	options          explore.Options
}

func appExploreCommand(out *console) *cobra.Command {
	var p appExploreParams
	cmd := &cobra.Command{
		Use:   "explore FILE [--network NAME]",
		Short: "Search every ordering of messages on a network",
		Long: `Check a program's invariants, properties and assertions on each of its networks,
over every order in which packets and OpenFlow messages can move. A failure is
shown as a short run.`,
		Example: "  coconet app explore firewall.ctl\n  coconet app explore learning.ctl --network ring --picture failure.svg",
		Args:    oneProgram,
		RunE:    func(cmd *cobra.Command, args []string) error { return runAppExplore(cmd.Context(), out, args[0], p) },
	}
	o, flags := &p.options, cmd.Flags()
	flags.StringVar(&p.network, "network", "", "explore only the network of this `NAME`")
	flags.StringSliceVar(&o.Skip, "skip", nil, "leave the invariants and properties of these `NAMES` unchecked")
	flags.Var(newChecked(&p.timeout, "", parseTime), "timeout", "give up after this `TIME` in all, such as 5m")
	flags.Var(newChecked(&p.picture, "", parsePicture), "picture", "draw the first failure in `FILE`, as SVG")
	flags.Var(newChecked(&o.MaxStates, "100000000", parseCount), "max-states", "give up on a search that has more than `N` states")
	flags.Var(newChecked(&o.MaxMemory, "4G", parseSize), "max-memory", "give up past this `SIZE` of memory, such as 512M")
	flags.Var(newChecked(&o.MaxBarriers, strconv.Itoa(explore.DefaultMaxBarriers), parseCount), "max-barriers", "follow runs in which up to `N` barriers wait at a switch")
	flags.Var(newChecked(&o.Samples, strconv.Itoa(explore.DefaultSamples), parseCount), "samples", "try `N` values from each class of a field that the program stores")
	flags.BoolVar(&o.Forge, "forge", false, "let hosts send from any address, and to their own")
	flags.BoolVar(&o.NoReduction, "no-reduction", false, "store every state, with no partial-order reduction")
	return cmd
}

func runAppExplore(ctx context.Context, out *console, path string, p appExploreParams) error {
	program, err := loadApp(path, nil)
	if err != nil {
		return err
	}
	networks, err := explore.Networks(program, p.network)
	if err != nil {
		return err
	}
	if err := explore.Vet(program, p.options); err != nil {
		return err
	}
	if p.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, p.timeout)
		defer cancel()
	}
	var reports []*explore.Report
	var failures []error
	for _, network := range networks {
		line := &progressLine{w: out.stderr, format: network.Name + ": explored %d of the %d states found so far"}
		p.options.Progress = line.reporter()
		report, err := explore.Run(ctx, program, network, p.options)
		line.clear()
		if report.States > 0 {
			if len(reports) > 0 {
				out.printf("\n")
			}
			reports = append(reports, report)
			out.printf("%s\n", report)
			out.set("networks", reports)
		}
		failures = append(failures, err)
		if report.Trace != nil && p.picture != "" {
			failures = append(failures, writePicture(p.picture, report.Trace.SVG()))
			p.picture = ""
		}
		if ctx.Err() != nil && err != nil {
			break
		}
	}
	return errors.Join(failures...)
}
