package controller

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/store"
	"coconet/internal/topology"
	"coconet/internal/update"
)

// term is one time as leader. Its context outlasts a request to stop, so that an update is not left half made.
type term struct {
	*Controller
	ctx     context.Context
	end     context.CancelCauseFunc
	fabric  Fabric
	waiting chan *request
	now     atomic.Pointer[state]
	links   *links
	program *program // nil without an App

	queued         atomic.Int64 // pushes that wait for their turn
	queuedAtAnswer int64        // when the last were answered

	checkpoint uint64 // the revision of the last
	saving     sync.WaitGroup
	restsUntil time.Time // packets of the last update may be on their way until then
}

// state is a revision that the switches hold.
type state struct {
	revision uint64
	snapshot *config.Snapshot
	topology *topology.Topology
}

var errDeposed = fmt.Errorf("the store is out of reach, or another controller has taken over: %w", store.ErrUnsure)

func (c *Controller) lead(stop context.Context, lease store.Term) error {
	t := &term{Controller: c, waiting: make(chan *request)}
	t.ctx, t.end = context.WithCancelCause(context.WithoutCancel(stop))
	t.links = newLinks(t)
	defer t.saving.Wait()
	defer t.end(errors.New("the controller is stopping"))
	go func() {
		select {
		case <-lease.Over:
			t.end(errDeposed)
		case <-t.ctx.Done():
		}
	}()
	abandon := context.AfterFunc(stop, func() { t.end(stop.Err()) })
	err := t.resume(lease.Generation)
	if abandon(); t.ctx.Err() != nil {
		return context.Cause(t.ctx)
	} else if err != nil {
		return err
	}
	if t.program != nil {
		if err := t.program.begin(); err != nil {
			return err
		}
	}
	c.term.Store(t)
	defer c.term.Store(nil)
	c.Log.Info("serving", "revision", t.now.Load().revision, "switches", len(t.fabric.Topology().Switches()))
	go t.links.follow()
	if t.program != nil {
		go t.program.run()
	}
	for expected := (crowd{}); stop.Err() == nil && t.ctx.Err() == nil; {
		select {
		case <-stop.Done():
		case <-t.ctx.Done():
		case first := <-t.waiting:
			expected = t.serveCrowd(first, expected)
		}
	}
	return context.Cause(t.ctx)
}

// resume takes up the stored configuration, and finishes an update that was cut off.
func (t *term) resume(generation uint64) (err error) {
	head, err := t.Store.Head(t.ctx)
	if err != nil {
		return err
	}
	events := Events{Deposed: func() { t.end(errDeposed) }, Port: t.links.note}
	if t.App != nil {
		t.program = newProgram(t)
		events.Stray, events.Listens = t.program.notePacket, t.program.listens
	}
	if t.fabric, err = t.Southbound.Begin(t.ctx, generation, events); err != nil {
		return err
	}
	if head.Revision == 0 {
		if err = t.storeFirst(1, "the first configuration"); err == nil {
			t.fabric.Release(t.ctx, false)
		}
		return err
	}
	t.Log.Info("resuming from the store; no configuration file is read", "revision", head.Revision)
	if t.checkpoint, _, err = t.Store.Checkpoint(t.ctx, head.Revision); err != nil {
		return err
	}
	start := head.Revision
	if head.From != 0 {
		start = head.From
	}
	snapshot, err := t.load(t.ctx, start)
	if err == nil {
		err = t.assume(start, snapshot)
	}
	if err != nil {
		return outgrown(err, start)
	}
	if head.From == 0 {
		t.fabric.Release(t.ctx, false)
		return nil
	}

	t.Log.Info("finishing an update", "from", head.From, "to", head.Revision, "round", head.Rounds+1)
	next, err := t.load(t.ctx, head.Revision)
	if err == nil {
		err = outgrown(Suits(t.App, t.Settings, next), head.Revision)
	}
	if err != nil {
		return err
	}
	revisions, err := t.Store.Revisions(t.ctx, head.From+1, head.Revision)
	if err != nil {
		return err
	}
	change, err := t.fabric.Prepare(t.ctx, next, nil, update.PerSwitch)
	if err != nil {
		return err
	}
	head.Rounds = min(head.Rounds, change.Rounds())
	for round := range head.Rounds {
		_, _ = change.Round(t.ctx, round, false) // no switch is asked yet
	}
	t.fabric.Release(t.ctx, true)
	t.rest()
	if _, err = t.install(change, revisions, head, next); isRefused(err) {
		t.Log.Error("the update is undone", "reason", err)
		return nil
	}
	return err
}

// assume makes a configuration the one that the switches should hold.
func (t *term) assume(revision uint64, snapshot *config.Snapshot) error {
	if err := Suits(t.App, t.Settings, snapshot); err != nil {
		return err
	}
	change, err := t.fabric.Prepare(t.ctx, snapshot, nil, update.PerSwitch)
	if err != nil {
		return err
	}
	for round := range change.Rounds() {
		_, _ = change.Round(t.ctx, round, false) // no switch is asked yet
	}
	t.commit(change, revision, snapshot)
	return nil
}

func (t *term) commit(change Transition, revision uint64, snapshot *config.Snapshot) {
	change.Commit(revision)
	t.now.Store(&state{revision, snapshot, t.fabric.Topology()})
	if t.links != nil {
		t.links.review()
	}
}

// rest has the next round wait for the packets that are on their way now.
func (t *term) rest() { t.restsUntil = time.Now().Add(t.Drain) }

func (t *term) awaitRest() {
	if left := time.Until(t.restsUntil); left > 0 {
		select {
		case <-t.ctx.Done():
		case <-time.After(left):
		}
	}
}

func isRefused(err error) bool {
	d, ok := errors.AsType[*diag.Diagnostic](err)
	return ok && d.Code == CodeRefused
}

// install makes the rounds from head.Rounds on, for revisions that are stored. If a switch refuses, it undoes them all.
func (t *term) install(change Transition, revisions []store.Revision, head store.Head, next *config.Snapshot) (missed []string, err error) {
	// step records that each switch has made just that many rounds or one more, and then makes or undoes the one more.
	step := func(round int, undo bool) error {
		if change.Rounds() > 1 {
			t.awaitRest()
		}
		defer t.rest()
		if head.From != 0 && head.Rounds != round {
			head.Rounds = round
			t.record(t.Store.SetHead(t.ctx, head))
		}
		if t.ctx.Err() != nil {
			return nil
		}
		absent, err := change.Round(t.ctx, round, undo)
		missed = append(missed, absent...)
		return err
	}
	for round := head.Rounds; round < change.Rounds(); round++ {
		cause := step(round, false)
		if cause == nil {
			continue
		}
		for ; round >= 0; round-- {
			if err := step(round, true); err != nil {
				t.Log.Error("a switch refuses to go back, and will be repaired", "reason", err)
			}
		}
		if t.record(t.Store.Withdraw(t.ctx, revisions)); t.ctx.Err() == nil {
			return nil, refusal(CodeRefused, "%v", cause).Notef("so", "the network stays at revision %d", revisions[0].Number-1)
		}
		break
	}
	if head.From != 0 && t.ctx.Err() == nil {
		t.record(t.Store.SetHead(t.ctx, store.Head{Revision: head.Revision}))
	}
	if t.ctx.Err() != nil {
		return nil, t.cutOff()
	}
	t.commit(change, head.Revision, next)
	slices.Sort(missed)
	return slices.Compact(missed), nil
}

// record ends the term after a failed write in the middle of an update. The next one takes it up from the store.
func (t *term) record(err error) {
	if err != nil {
		t.end(err)
	}
}

func (t *term) cutOff() error {
	return refusal(CodeNotLeader, "the controller stopped leading during the push: %v", context.Cause(t.ctx)).
		Notef("help", "send it again with the same id, and it applies once")
}

// saveCheckpoint bounds the pushes that a restart must apply again.
func (t *term) saveCheckpoint() {
	const every = 1000
	now := t.now.Load()
	if now.revision < t.checkpoint+every {
		return
	}
	t.checkpoint = now.revision
	t.saving.Go(func() {
		whole, err := wholeOf(now.snapshot)
		if err == nil {
			err = t.Store.SetCheckpoint(t.ctx, now.revision, whole)
		}
		if err != nil {
			t.Log.Warn("no checkpoint was saved, so a restart takes longer", "reason", err)
		}
	})
}
