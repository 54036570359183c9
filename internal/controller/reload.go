package controller

import (
	"context"
	"errors"
	"time"

	"coconet/internal/diag"
	"coconet/internal/store"
	"coconet/internal/topology"
)

// Reload stores First as the next revision, whatever the last one was, and touches no switch.
// That is the way on when the design has outgrown the stored configuration. No controller may be leading.
func (c *Controller) Reload(ctx context.Context) (revision uint64, err error) {
	const patience = 10 * time.Second
	ctx, end := context.WithCancelCause(ctx)
	defer end(nil)
	errLed := errors.New("another controller leads, or the store does not answer; stop all controllers first")
	timer := time.AfterFunc(patience, func() { end(errLed) })
	lease, err := c.Store.Lead(ctx)
	if timer.Stop(); err != nil {
		if errors.Is(context.Cause(ctx), errLed) {
			err = &diag.EnvironmentError{Err: errLed}
		}
		return 0, err
	}
	defer lease.Resign()
	head, err := c.Store.Head(ctx)
	if err != nil {
		return 0, err
	}
	t := &term{Controller: c, ctx: ctx}
	if t.fabric, err = c.Southbound.Begin(ctx, lease.Generation, Events{Deposed: func() {}, Port: func(topology.Endpoint, bool) {}}); err != nil {
		return 0, err
	}
	return head.Revision + 1, t.storeFirst(head.Revision+1, "reloaded from the files")
}

// storeFirst stores First, once it is known to compile. What runs is what a restart would load.
func (t *term) storeFirst(number uint64, comment string) error {
	snapshot, err := t.First(t.ctx)
	if err != nil {
		return err
	}
	whole, err := wholeOf(snapshot)
	if err == nil {
		snapshot, err = t.read(t.ctx, number, whole)
	}
	if err == nil {
		err = t.assume(number, snapshot)
	}
	if err != nil {
		return err
	}
	t.checkpoint = number
	revision := store.Revision{Number: number, Time: time.Now().UTC(), Author: "coconet", Comment: comment, Changed: []string{}}
	return t.Store.Append(t.ctx, []store.Revision{revision}, whole, store.Head{Revision: number})
}

// outgrown adds the way out to a stored configuration's faults.
func outgrown(err error, revision uint64) error {
	if _, ofEnvironment := errors.AsType[*diag.EnvironmentError](err); err == nil || ofEnvironment || errors.Is(err, context.Canceled) {
		return err
	}
	hint := refusal("stored-config", "this is about the stored revision %d, and not about the files of --config", revision).
		Notef("help", "to go on from the files, run this command once with --reload")
	hint.Severity = diag.Warning
	return errors.Join(err, hint)
}
