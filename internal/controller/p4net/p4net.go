// Package p4net is a controller's southbound side for P4Runtime. It compiles each
// configuration for the switches, dials them, and keeps each one's entries as they should be.
//
// P4Runtime promises no atomic batch, so a switch runs a program with two banks of entries,
// of which packets use one. A change is written to the other, and one more write swaps them.
package p4net

import (
	"cmp"
	"context"
	"log/slog"
	"runtime"
	"time"

	"golang.org/x/sync/errgroup"

	"coconet/internal/controller"
	"coconet/internal/p4gen"
	"coconet/internal/p4runtime"
	"coconet/internal/project"
	"coconet/internal/topology"
	"coconet/internal/tree"
)

// Options are a Southbound's.
type Options struct {
	Design   *tree.Design
	Settings project.Settings
	// Pipelines is the folder of compiled programs. Those that it lacks are compiled into it.
	Pipelines string
	// Locate says how to reach a switch. It leaves the address empty if it does not know.
	Locate   func(*topology.Node) p4runtime.Options
	Patience time.Duration // for the answer to one request
	Drain    time.Duration // the longest that a packet stays in a switch
	Audit    time.Duration // between two readings of a switch
	Log      *slog.Logger
}

// Southbound holds what lasts from term to term. A standby has no sessions.
type Southbound struct {
	Options
	generator *p4gen.Generator
	kinds     map[*p4gen.Kind]*kind
}

// kind is the program for one declaration of switches.
type kind struct {
	*layout
	pipeline *p4runtime.Pipeline
}

// New gets a pipeline for each kind of switch, since a push may bring the first of its kind.
func New(ctx context.Context, o Options) (*Southbound, error) {
	generator, err := p4gen.NewGenerator(o.Design, o.Settings)
	if err != nil {
		return nil, err
	}
	s := &Southbound{o, generator, map[*p4gen.Kind]*kind{}}
	// Each is tried whatever becomes of the others, so that one run leaves all the sources.
	kinds, faults := make([]*kind, len(generator.Kinds)), make([]error, len(generator.Kinds))
	var workers errgroup.Group
	workers.SetLimit(runtime.GOMAXPROCS(0))
	for i, k := range generator.Kinds {
		workers.Go(func() error {
			program := k.Banked()
			var pipeline *p4runtime.Pipeline
			if pipeline, faults[i] = loadPipeline(ctx, o.Pipelines, k.Name, program, o.Log); faults[i] == nil {
				kinds[i] = &kind{newLayout(program, pipeline.Has), pipeline}
			}
			return faults[i]
		})
	}
	if workers.Wait() != nil {
		return nil, cmp.Or(faults...)
	}
	for i, k := range generator.Kinds {
		s.kinds[k] = kinds[i]
	}
	return s, nil
}

// Begin starts a term.
func (s *Southbound) Begin(ctx context.Context, generation uint64, events controller.Events) (controller.Fabric, error) {
	return &fabric{
		Southbound: s, ctx: ctx, generation: generation, events: events,
		now: &compiled{}, filters: newFilters(s.Design, s.Settings), agents: map[string]*agent{},
	}, nil
}
