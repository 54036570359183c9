package main

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"coconet/internal/lab/conform"
	"coconet/internal/topology"
)

type labTestParams struct {
	labTarget
	options conform.Options
}

func labTestCommand(out *console) *cobra.Command {
	var p labTestParams
	cmd := &cobra.Command{
		Use:   "test DESIGN --config FILE...",
		Short: "Compare what real switches deliver with the top level",
		Long: `Compile the network, run it on a private Open vSwitch, and put frames in at every
host and open port: one for each pair that the top level connects, near misses of
those, and random ones. What comes out must be, byte for byte, what the top level
allows. A difference ends in exit status 1. It needs no root.

With --target p4 the switches are BMv2, which needs root and p4c.`,
		Example: "  coconet lab test campus.ccn --config campus.hcl",
		RunE:    func(cmd *cobra.Command, _ []string) error { return runLabTest(cmd.Context(), out, p) },
	}
	p.declareTarget(cmd)
	cmd.Flags().Uint64Var(&p.options.Seed, "seed", 0, "the `NUMBER` that picks the frames")
	cmd.Flags().Var(newChecked(&p.options.Frames, fmt.Sprint(conform.DefaultFrames), parseCount), "frames", "send `N` frames")
	return cmd
}

func runLabTest(ctx context.Context, out *console, p labTestParams) (err error) {
	l, err := p.start(ctx, out, false)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, l.Close()) }()
	p.options.Inputs = p.commandLine()
	report, err := conform.Test(ctx, l, l.snapshot, l.settings, p.options)
	if err != nil {
		return err
	}
	out.warn(report.Warnings...)
	out.set("switches", len(l.topology.Switches()))
	showDeliveries(out, report)
	if err := report.Err(); err != nil {
		return err
	}
	if untried := len(report.Connected) - len(report.Tried); untried > 0 {
		out.warn(warningf("untried-pairs", "%d of the %d connected pairs got no witness", untried, len(report.Connected)).
			Notef("help", "try --frames %d", max(conform.DefaultFrames, 4*len(report.Connected))))
	}
	out.printf("every frame did what the top level says, byte for byte\n")
	return nil
}

var plainWord = regexp.MustCompile(`^[\w./=+-]+$`)

// commandLine is the design and its configuration as a shell takes them.
func (p *building) commandLine() string {
	words := []string{p.design}
	for _, file := range p.configs {
		words = append(words, "--config", file)
	}
	return shellWords(words)
}

func shellWords(words []string) string {
	words = slices.Clone(words)
	for i, w := range words {
		if !plainWord.MatchString(w) {
			words[i] = "'" + strings.ReplaceAll(w, "'", `'\''`) + "'"
		}
	}
	return strings.Join(words, " ")
}

// edgeName leaves out the port of a host that has only one.
func edgeName(p *topology.Port) string {
	if name := hostName(p.Node); !p.Node.Decl.Switch && len(p.Node.Ports) == 1 {
		return name
	}
	return fmt.Sprintf("%s:%d", hostName(p.Node), p.Number)
}

func showDeliveries(out *console, r *conform.Report) {
	const mostInMatrix = 32
	type pair struct {
		From      string `json:"from"`
		To        string `json:"to"`
		Delivered bool   `json:"delivered"`
		Differs   bool   `json:"differs"`
	}
	pairs := []pair{}
	for _, from := range r.Edges {
		for _, to := range r.Edges {
			if p := (conform.Pair{From: from.Endpoint(), To: to.Endpoint()}); r.Reached[p] || r.Wrong[p] {
				pairs = append(pairs, pair{p.From.String(), p.To.String(), r.Reached[p], r.Wrong[p]})
			}
		}
	}
	out.set("pairs", pairs)
	out.set("frames", map[string]int{
		"sent": r.Frames, "witnesses": r.Sent[conform.Witness], "nearMisses": r.Sent[conform.NearMiss], "random": r.Sent[conform.Random],
		"delivered": r.Delivered, "different": len(r.Differences), "undecided": len(r.Undecided),
	})
	out.set("connected", len(r.Connected))
	out.set("tried", len(r.Tried))
	if len(r.Edges) <= mostInMatrix {
		showDeliveryMatrix(out, r)
	}
	out.printf("sent %d frames at %d ports (%d witnesses, %d near misses, %d random), and %d were delivered\n",
		r.Frames, len(r.Edges), r.Sent[conform.Witness], r.Sent[conform.NearMiss], r.Sent[conform.Random], r.Delivered)
	out.printf("the top level connects %d pairs; %d were tried with a witness, and frames passed between %d\n", len(r.Connected), len(r.Tried), len(r.Reached))
}

func showDeliveryMatrix(out *console, r *conform.Report) {
	var names []string
	for _, p := range r.Edges {
		names = append(names, edgeName(p))
	}
	const corner = `from \ to`
	width := max(len(corner), len(slices.MaxFunc(names, func(a, b string) int { return len(a) - len(b) })))
	out.printf("\n   %-*s", width, corner)
	for i := range names {
		out.printf("%3d", i+1)
	}
	for i, from := range r.Edges {
		out.printf("\n%2d %-*s", i+1, width, names[i])
		for _, to := range r.Edges {
			mark := "."
			switch p := (conform.Pair{From: from.Endpoint(), To: to.Endpoint()}); {
			case r.Wrong[p]:
				mark = "X"
			case r.Reached[p]:
				mark = "+"
			case r.Connected[p]:
				mark = "?"
			}
			out.printf("%3s", mark)
		}
	}
	out.printf("\n\n+ delivered   . denied   ? allowed, but not seen   X differs from the top level\n\n")
}
