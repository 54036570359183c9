// Package controller keeps switches in step with a configuration that changes.
// Pushes go in; each is checked, compiled, stored and installed, in that order,
// or else leaves nothing behind. One goroutine does that, for all the pushes that
// are waiting at once.
package controller

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"coconet/internal/app"
	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/project"
	"coconet/internal/store"
	"coconet/internal/tree"
	"coconet/internal/update"
)

// Options are a controller's.
type Options struct {
	Design   *tree.Design
	Settings project.Settings
	// First gives a valid configuration for a store that has none.
	First       func(context.Context) (*config.Snapshot, error)
	Store       *store.Store
	Southbound  Southbound
	Consistency update.Consistency // of a push that names none
	Drain       time.Duration      // the longest that a packet is on its way
	App         *app.Program       // that owns some of the functions; may be nil
	Log         *slog.Logger
}

// Controller is safe for concurrent use.
type Controller struct {
	Options
	Metrics *Metrics

	term atomic.Pointer[term] // nil unless it leads and is ready
}

// New makes a controller, which does nothing until it is run.
func New(o Options) *Controller {
	c := &Controller{Options: o}
	c.Metrics = newMetrics(c)
	return c
}

// Run leads whenever the store lets it, until ctx ends. It finishes the update in hand first.
func (c *Controller) Run(ctx context.Context) error {
	const pause = 200 * time.Millisecond
	for {
		lease, err := c.Store.Lead(ctx)
		if err == nil {
			err = c.lead(ctx, lease)
			lease.Resign()
		}
		if ctx.Err() != nil {
			return nil
		}
		// With etcd, what fails for one controller may work for another, or a moment later.
		_, ofEnvironment := errors.AsType[*diag.EnvironmentError](err)
		if !errors.Is(err, store.ErrUnsure) && (lease.Generation == 0 || !ofEnvironment || errors.Is(err, store.ErrDamaged)) {
			return err
		}
		c.Log.Warn("standing by", "reason", err)
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}

// Ready reports whether it takes pushes.
func (c *Controller) Ready() bool { return c.current() != nil }

// current is nil as soon as a term has ended, though its last push may still be winding up.
func (c *Controller) current() *term {
	if t := c.term.Load(); t != nil && t.ctx.Err() == nil {
		return t
	}
	return nil
}

// leading is the current term, or else the error for a request that needs one.
func (c *Controller) leading(ctx context.Context) (*term, error) {
	if t := c.current(); t != nil {
		return t, nil
	}
	// The name is only a hint. A controller that is cut off from the store must not keep a client from the next.
	ctx, stop := context.WithTimeout(ctx, 200*time.Millisecond)
	defer stop()
	d := refusal(CodeNotLeader, "this controller is starting, stopping or standing by")
	if name, _ := c.Store.Leader(ctx); name != "" {
		d.Notef("leader", "%s", name)
	}
	return nil, d
}

// The codes of the errors that are not about a document.
const (
	CodeNotLeader  = "not-leader"
	CodeForbidden  = "forbidden"
	CodeConflict   = "conflict"
	CodeNoRevision = "unknown-revision"
	CodeUnsafe     = "no-safe-order"
	CodeRefused    = "switch-refused"
)

func refusal(code, format string, args ...any) *diag.Diagnostic {
	return diag.Errorf(diag.Span{}, code, format, args...)
}

// Status is the state of the controller and its switches.
type Status struct {
	Revision uint64         `json:"revision"`
	Switches []SwitchStatus `json:"switches"`
	Warnings []string       `json:"warnings"` // about ports
}

// Status needs the leader.
func (c *Controller) Status(ctx context.Context) (*Status, error) {
	t, err := c.leading(ctx)
	if err != nil {
		return nil, err
	}
	return &Status{t.now.Load().revision, t.fabric.Switches(), t.links.warnings()}, nil
}
