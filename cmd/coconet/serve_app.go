package main

import (
	"context"
	"errors"

	"coconet/internal/app"
	"coconet/internal/app/prove"
	"coconet/internal/tree"
)

var errAppOnP4 = errors.New("--app needs OpenFlow switches: a compiled P4 program sends no packet to its controller")

// ownerOf loads the program of --app, which is nil if there is none, and proves it against the design.
func (b *building) ownerOf(ctx context.Context, out *console, path string, design *tree.Design) (*app.Program, error) {
	if path == "" {
		return nil, nil
	}
	program, err := loadApp(path, design)
	if err != nil || b.skipProofs {
		return program, err
	}
	result, err := prove.Prove(ctx, program, prove.Options{Solver: b.options.Solver, Timeout: b.options.Timeout, Memory: b.options.Memory})
	if err != nil {
		return nil, err
	}
	out.set("app", result)
	out.warn(result.Warnings...)
	return program, errors.Join(showClaims(out, result), result.Err())
}
