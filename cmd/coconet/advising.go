package main

import (
	"context"

	"github.com/spf13/cobra"

	"coconet/internal/advice"
)

// advising is the flag of the commands that give advice.
type advising struct{ noAdvice bool }

func (a *advising) declareAdvising(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&a.noAdvice, "no-advice", false, "do not warn of what is unused, dead or hidden")
}

func (a *advising) advise(ctx context.Context, out *console, in advice.Input) {
	if !a.noAdvice {
		out.warn(advice.Find(ctx, in)...)
	}
}
