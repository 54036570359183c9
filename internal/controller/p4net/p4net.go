// Package p4net is a controller's southbound side for P4Runtime. It compiles each
// configuration for the switches, dials them, and keeps each one's entries as they should be.
//
// P4Runtime promises no atomic batch, so a switch runs a program with two banks of entries,
// of which packets use one. A change is written to the other, and one more write swaps them.
package p4net

import (
	"context"
	"log/slog"
	"time"

	"coconet/internal/controller"
	"coconet/internal/diag"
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
	var lacking error
	for _, k := range generator.Kinds {
		program := k.Banked()
		pipeline, err := loadPipeline(ctx, o.Pipelines, k.Name, program, o.Log)
		if _, goOn := err.(notCompiled); goOn { // so that one run leaves all the sources
			lacking = err
			continue
		} else if err != nil {
			return nil, err
		}
		s.kinds[k] = &kind{newLayout(program, pipeline.Has), pipeline}
	}
	if lacking != nil {
		return nil, diag.Environmentf("%w", lacking)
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
