package main

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/interp"
	"coconet/internal/notation"
	"coconet/internal/tree"
)

func init() { register(traceCommand) }

type traceParams struct {
	inputs
	from       string
	packet     []string
	level      int
	levelGiven bool
	follow     string
	choices    []string
}

func traceCommand(out *console) *cobra.Command {
	var p traceParams
	cmd := &cobra.Command{
		Use:   "trace DESIGN --config FILE... --from INSTANCE --packet FIELDS",
		Short: "Follow one packet through the design, hop by hop",
		Long: `Follow one packet through one level of the design, hop by hop, and show where
each copy is delivered or dropped. A loop, an undefined call, or a send that the
receiver cannot take is a fault, and ends in exit status 1.`,
		Example: `  coconet trace campus.ccn --config campus.hcl \
    --from 'HostOut[10.0.1.1,0]' --packet 'srcIP=10.0.1.1,dstIP=10.0.2.1'`,
		RunE: func(cmd *cobra.Command, _ []string) error {
			p.levelGiven = cmd.Flags().Changed("level")
			return runTrace(cmd.Context(), out, p)
		},
	}
	p.declare(cmd)
	flags := cmd.Flags()
	flags.StringVar(&p.from, "from", "", "the role `INSTANCE` at which the packet starts")
	flags.StringArrayVar(&p.packet, "packet", nil, "the packet's `FIELDS`, as name=value,...; those left out are zero; repeatable")
	flags.IntVar(&p.level, "level", 0, "run level `N`, where 0 is the top (default the last)")
	flags.StringVar(&p.follow, "follow", "all", "which `ROLES` to run after the first: all, new (those that the level introduces) or none")
	flags.StringArrayVar(&p.choices, "choose", nil, "the `VALUE` for the next havoc or ?send; repeatable")
	cobra.CheckErr(cmd.MarkFlagRequired("from"))
	return cmd
}

func runTrace(ctx context.Context, out *console, p traceParams) error {
	m, design, err := p.machine(ctx)
	if err != nil {
		return err
	}
	from, err := notation.ParseInstance(p.from, design.Last().Roles)
	if err != nil {
		return inFlag("--from", err)
	}
	packet, err := notation.ParsePacket(strings.Join(p.packet, ","), design.Pkt.Type)
	if err != nil {
		return inFlag("--packet", err)
	}
	follow, ok := map[string]func(*tree.Role) bool{"all": nil, "new": m.NewRoles, "none": interp.NoRoles}[p.follow]
	if !ok {
		return diag.Errorf(diag.Span{}, "usage", "--follow must be all, new or none, not %q", p.follow)
	}
	trace, err := m.Trace(ctx, from, packet, interp.Options{Follow: follow, Choose: interp.ReplayText(p.choices)})
	if err != nil {
		return err
	}
	out.set("trace", trace)
	out.printf("%v\n", trace)
	warnings, faults := trace.Diagnostics()
	if unused := len(p.choices) - len(trace.Choices); unused > 0 {
		d := diag.Errorf(diag.Span{}, "unused-choice", "--choose %s was not needed: the packet met no further havoc or ?send", p.choices[len(trace.Choices)])
		d.Severity = diag.Warning
		warnings = append(warnings, d)
	}
	out.warn(warnings...)
	return faults.Err()
}

// machine loads the configuration at the level to be run, so that it may leave
// functions open, or define those that later levels define.
func (p traceParams) machine(ctx context.Context) (*interp.Machine, *tree.Design, error) {
	source, err := p.loadDesign()
	if err != nil {
		return nil, nil, err
	}
	design := treeOf(source)
	if last := design.Last().Index; !p.levelGiven {
		p.level = last
	} else if p.level < 0 || p.level > last {
		return nil, nil, diag.Errorf(diag.Span{}, "unknown-level", "there is no level %d: %s has levels 0 to %d", p.level, p.design, last)
	}
	snapshot, err := config.Load(ctx, design, p.level, p.configs...)
	if err != nil {
		return nil, nil, err
	}
	return interp.New(design, p.level, snapshot.Definitions()), design, nil
}

func inFlag(name string, err error) error {
	if d, ok := err.(*diag.Diagnostic); ok {
		d.Message = name + ": " + d.Message
	}
	return err
}
