package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"coconet/internal/app"
	"coconet/internal/app/prove"
	"coconet/lang"
)

func init() { registerApp(appProveCommand) }

type appProveParams struct {
	design, picture string
	options         prove.Options
}

func appProveCommand(out *console) *cobra.Command {
	var p appProveParams
	cmd := &cobra.Command{
		Use:   "prove FILE [--design DESIGN]",
		Short: "Prove a program's invariants on every topology",
		Long: `Prove that a program's invariants hold on every topology and after any sequence of
events, each taken as atomic. With --design, prove also that every handler keeps
the design's assumptions.`,
		Example: "  coconet app prove firewall.ctl\n  coconet app prove learning.ctl --design campus.ccn --picture failure.svg",
		Args:    oneProgram,
		RunE:    func(cmd *cobra.Command, args []string) error { return runAppProve(cmd.Context(), out, args[0], p) },
	}
	o, flags := &p.options, cmd.Flags()
	flags.StringVar(&p.design, "design", "", "the `DESIGN` whose functions the program owns")
	flags.Var(newChecked(&p.picture, "", parsePicture), "picture", "draw a counterexample in `FILE`, as SVG")
	flags.Var(newChecked(&o.Depth, "", parseBound), "depth", "strengthen the invariants up to `N` times (default: as the program says, or else "+strconv.Itoa(prove.DefaultDepth)+")")
	flags.Var(newChecked(&o.Events, strconv.Itoa(prove.DefaultEvents), parseBound), "events", "look for a failure within `N` events of the initial state")
	flags.Var(newChecked(&o.Solver, "z3", parseSolver), "solver", "the `SOLVER` to prove with: z3 or cvc5")
	flags.Var(newChecked(&o.Timeout, "1m", parseTime), "timeout", "the most `TIME` for the proof")
	flags.Var(newChecked(&o.Memory, "4G", parseSize), "memory", "the most memory for the solver, a `SIZE` such as 512M")
	return cmd
}

func oneProgram(cmd *cobra.Command, args []string) error {
	if len(args) != 1 {
		return fmt.Errorf("app %s needs one .ctl file", cmd.Name())
	}
	return nil
}

func parseBound(text string) (int, error) {
	n, err := strconv.Atoi(text)
	if err != nil || n < 0 {
		return 0, errors.New("it must be a whole number")
	}
	if n == 0 {
		return prove.None, nil
	}
	return n, nil
}

func (p appProveParams) load(path string) (*app.Program, error) {
	if p.design == "" {
		return loadApp(path, nil)
	}
	design, err := lang.Load(p.design)
	if err != nil {
		return nil, err
	}
	return loadApp(path, treeOf(design))
}

func runAppProve(ctx context.Context, out *console, path string, p appProveParams) error {
	result, err := prove.LoadAndProve(ctx, func() (*app.Program, error) { return p.load(path) }, p.options)
	if err != nil {
		return err
	}
	out.setAll(result)
	out.warn(result.Warnings...)
	if err := showClaims(out, result); err != nil {
		return err
	}
	if p.picture != "" && result.Example != nil {
		if err := writePicture(p.picture, result.Picture()); err != nil {
			return errors.Join(result.Err(), err)
		}
	}
	return result.Err()
}

func showClaims(out *console, result *prove.Result) error {
	if len(result.Claims) == 0 {
		out.printf("There is nothing to prove: the program has no invariant and no assert. A property is for `coconet app explore`.\n")
		return nil
	}
	var rows [][]string
	for _, c := range result.Claims {
		verdict := paint(out.stdout, string(c.Verdict))
		if c.Verdict == prove.Refuted && result.Failure.Code == "not-inductive" {
			verdict += ": not inductive"
		}
		rows = append(rows, []string{string(c.Kind), c.Name, verdict})
	}
	err := out.table([]string{"kind", "name", "verdict"}, rows)
	if len(result.Inferred) > 0 {
		out.printf("\nThe proof needed more invariants, which were inferred and proved too:\n")
	}
	for _, declaration := range result.Inferred {
		out.printf("\n%s\n", declaration)
	}
	return err
}
