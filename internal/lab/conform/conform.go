// Package conform tests a running network against the top level of its design.
// A snapshot, its settings and a network that takes frames go in; out comes a
// report of who reached whom, and of each frame that fared otherwise than the
// top level allows. The frames are found from the design, whatever it is.
// PlanHosts finds in the same way the addresses that real hosts must have.
//
// One lab serves any number of configurations:
//
//	network, err := flowgen.Compile(ctx, snapshot, settings, nil)
//	files, err := network.Files()
//	err = l.LoadFiles(ctx, files)
//	report, err := conform.Test(ctx, l, snapshot, settings, conform.Options{})
//	err = report.Err()
package conform

import (
	"cmp"
	"context"
	"errors"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/interp"
	"coconet/internal/lab"
	"coconet/internal/project"
)

// Network is switches that hold the compiled design. It gives one result for
// each frame, or a *lab.LoopError. It may leave out a result's Hops.
type Network interface {
	Send(ctx context.Context, frames ...lab.Frame) ([]lab.Result, error)
}

// DefaultFrames takes a few seconds on a hundred switches.
const DefaultFrames = 2000

// Options tune a test. The zero value is usable.
type Options struct {
	Seed   uint64
	Frames int    // how many to send; DefaultFrames if zero
	Inputs string // the design and its --config flags, for the `coconet trace` line of a difference
}

// Test sends frames in at every edge of the network. The same options send the
// same frames. A difference is part of the report, and not an error.
func Test(ctx context.Context, network Network, snapshot *config.Snapshot, settings project.Settings, options Options) (*Report, error) {
	g, err := newGenerator(ctx, snapshot, settings, options.Seed)
	if err != nil {
		return nil, err
	}
	o := g.oracle
	if len(g.edges) == 0 {
		return nil, diag.Errorf(diag.Span{}, "no-edges", "the network has no host and no open port of the top level, so no frame can be sent into it")
	}
	report := newReport(g, options)
	probes, err := g.probes(ctx, cmp.Or(options.Frames, DefaultFrames), report)
	if err != nil {
		return nil, err
	}
	frames := make([]lab.Frame, len(probes))
	for i, p := range probes {
		frames[i] = p.Frame
	}
	results, err := network.Send(ctx, frames...)
	if loop, ok := errors.AsType[*lab.LoopError](err); ok {
		p := probes[loop.Index]
		want, err := o.Expect(ctx, p.Frame)
		report.add(Trial{Probe: p, Want: want, LoopsAt: &loop.At}, interp.No)
		return report, err
	} else if err != nil {
		return nil, err
	}
	for i, p := range probes {
		want, err := o.Expect(ctx, p.Frame)
		if err != nil {
			return nil, err
		}
		answer, err := o.Allows(ctx, p.Frame, want, results[i])
		if err != nil {
			return nil, err
		}
		report.add(Trial{Probe: p, Want: want, Got: results[i]}, answer)
	}
	return report, nil
}
