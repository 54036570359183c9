package controller

import (
	"cmp"
	"context"
	"errors"
	"path"
	"slices"
	"strings"
	"time"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/flowgen"
	"coconet/internal/live"
	"coconet/internal/store"
	"coconet/internal/update"
)

// Push is one transaction.
type Push struct {
	Document    *diag.File
	Author      string
	Functions   []string // that the author may change; nil for all
	Comment     string
	ID          string // a push with an id applies once, however often it is sent
	Expect      uint64 // the revision that it is made for; 0 for any
	Consistency update.Consistency
	DryRun      bool

	restores uint64
	// compose, if set, gives the document for the configuration that it will be applied to. It may be called again for another.
	compose func(*config.Snapshot) (*diag.File, error)
}

// Result is what a push did, or would do.
type Result struct {
	Revision uint64   `json:"revision"` // for a dry run, the one that it was tried on
	Changed  []string `json:"changed"`
	Repeated bool     `json:"repeated,omitempty"` // it had been applied before
	// These describe the installation, which pushes that came at the same time share.
	Method      update.Method  `json:"method,omitempty"`
	Switches    []SwitchChange `json:"switches"`
	Unconfirmed []string       `json:"unconfirmed"` // they are not connected, and get it when they are
	Access      *Access        `json:"access,omitempty"`
}

// request is a push that waits for its turn.
type request struct {
	Push
	ctx     context.Context
	changes []config.Change
	done    chan struct{}

	result        *Result
	before, after *config.Snapshot // of a dry run
	err           error
}

func (r *request) answer(result *Result, err error) {
	r.result, r.err = result, err
	close(r.done)
}

// Push returns once the revision is stored, and every connected switch has confirmed it.
func (c *Controller) Push(ctx context.Context, p Push) (result *Result, err error) {
	defer func(start time.Time) { c.account(p, result, err, time.Since(start)) }(time.Now())
	t, err := c.leading(ctx)
	if err != nil {
		return nil, err
	}
	// Either would replace whole functions where a few rows were meant.
	if slices.Contains([]string{".ccn", ".csv", ".tsv"}, strings.ToLower(path.Ext(p.Document.Name))) {
		return nil, refusal("not-an-update", "%s is not an update, which is HCL or JSON", p.Document.Name).
			Notef("help", "to push a whole configuration, print it with coconet config --as json")
	}
	p.Consistency = cmp.Or(p.Consistency, c.Consistency)
	r := &request{Push: p, ctx: ctx, done: make(chan struct{})}
	if r.changes, err = t.now.Load().snapshot.ReadChanges(ctx, p.Document); err != nil {
		return nil, err
	}
	if len(r.changes) == 0 && p.restores == 0 {
		return nil, refusal("empty-push", "%s changes no function", p.Document.Name)
	}
	for _, change := range r.changes {
		if p.Functions != nil && !p.DryRun && !slices.Contains(p.Functions, change.Func.Name) {
			return nil, refusal(CodeForbidden, "the token %s may not change %s", p.Author, change.Func.Name)
		}
	}
	t.queued.Add(1)
	select {
	case t.waiting <- r:
		<-r.done
	case <-t.ctx.Done():
		return nil, t.cutOff()
	case <-ctx.Done():
		t.queued.Add(-1)
		return nil, ctx.Err()
	}
	if r.err == nil && p.DryRun {
		r.result.Access = compareAccess(ctx, r.before, r.after)
	}
	return r.result, r.err
}

// crowd is how many pushes are likely to come at once, and how long it pays to wait for them.
type crowd struct {
	size  int
	until time.Time
}

// gather gives the clients that have just been answered a moment to push again. Or else
// busy ones would settle into two groups that take turns, each paying for the whole round trip.
func (t *term) gather(first *request, expected crowd) []*request {
	timer := time.NewTimer(time.Until(expected.until))
	defer timer.Stop()
	batch := []*request{first}
	for len(batch) < store.MaxBatch {
		select {
		case r := <-t.waiting:
			batch = append(batch, r)
			continue
		default:
		}
		if len(batch) >= expected.size {
			break
		}
		select {
		case r := <-t.waiting:
			batch = append(batch, r)
		case <-timer.C:
			return batch
		}
	}
	return batch
}

// serveCrowd answers the pushes that are there, and says what to expect next.
func (t *term) serveCrowd(first *request, expected crowd) crowd {
	const longest = 3 * time.Millisecond
	batch, start := t.gather(first, expected), time.Now()
	t.queued.Add(-int64(len(batch)))
	t.serve(batch)
	return crowd{len(batch) + int(t.queuedAtAnswer), time.Now().Add(min(time.Since(start)/4, longest))}
}

// serve answers each request. Those that can share an installation do.
func (t *term) serve(requests []*request) {
	for len(requests) > 0 {
		n := 1
		for first := requests[0]; n < len(requests) && !first.DryRun; n++ {
			r := requests[n]
			if r.DryRun || r.Consistency != first.Consistency || r.ID != "" && slices.ContainsFunc(requests[:n], func(other *request) bool { return other.ID == r.ID }) {
				break
			}
		}
		t.serveTogether(requests[:n])
		requests = requests[n:]
	}
	t.saveCheckpoint()
}

// batch is the pushes that have passed their checks, one after another.
type batch struct {
	next      *config.Snapshot
	edits     []flowgen.Edit
	revisions []store.Revision
}

// serveTogether answers no request until the batch has been installed, since each
// was judged after those before it. If the batch fails, it tries them one by one.
func (t *term) serveTogether(requests []*request) {
	now := t.now.Load()
	b := &batch{next: now.snapshot, edits: []flowgen.Edit{}}
	results, faults := make([]*Result, len(requests)), make([]error, len(requests))
	for i, r := range requests {
		results[i], faults[i] = t.admit(r, b, now.revision+uint64(len(b.revisions)))
	}
	var shared *Result
	var err error
	if b.revisions != nil {
		shared, err = t.carryOut(b, requests[0], now)
	}
	if _, ofEnvironment := errors.AsType[*diag.EnvironmentError](err); err != nil && len(requests) > 1 && !ofEnvironment && t.ctx.Err() == nil {
		for i := range requests {
			t.serveTogether(requests[i : i+1])
		}
		return
	}
	t.queuedAtAnswer = t.queued.Load()
	for i, r := range requests {
		switch own := results[i]; {
		case own != nil && own.Repeated:
			r.answer(own, nil)
		case t.ctx.Err() != nil:
			r.answer(nil, t.cutOff())
		case err != nil || own == nil:
			r.answer(nil, cmp.Or(err, faults[i]))
		default:
			if own.Method, own.Switches, own.Unconfirmed = shared.Method, shared.Switches, shared.Unconfirmed; r.DryRun {
				own.Revision, r.before, r.after = now.revision, now.snapshot, b.next
			}
			r.answer(own, nil)
		}
	}
}

// admit adds a push to a batch that ends at some revision, if every assumption still holds.
func (t *term) admit(r *request, b *batch, last uint64) (*Result, error) {
	if err := r.ctx.Err(); err != nil {
		return nil, err
	}
	if r.ID != "" && !r.DryRun {
		switch earlier, err := t.Store.Requested(t.ctx, r.ID); {
		case errors.Is(err, store.ErrUnsure):
			t.end(err)
			return nil, err
		case err != nil:
			return nil, err
		case earlier == nil:
		case earlier.Restores != r.restores || r.restores == 0 && earlier.Document != r.Document.Text:
			return nil, refusal(CodeConflict, "the id %s was used for another push, which made revision %d", r.ID, earlier.Number)
		default:
			return &Result{Revision: earlier.Number, Changed: earlier.Changed, Repeated: true, Switches: []SwitchChange{}, Unconfirmed: []string{}}, nil
		}
	}
	if r.compose != nil {
		var err error
		if r.Document, err = r.compose(b.next); err == nil {
			r.changes, err = b.next.ReadChanges(t.ctx, r.Document)
		}
		if err != nil {
			return nil, err
		}
	}
	if r.Expect != 0 && r.Expect != last {
		return nil, refusal(CodeConflict, "the push expects revision %d, and the network is at %d", r.Expect, last)
	}
	next, delta, report, err := b.next.Update(t.ctx, r.changes)
	if err != nil {
		return nil, err
	} else if next == nil {
		return nil, report.Err()
	} else if err := Suits(t.App, t.Settings, next); err != nil {
		return nil, err
	}
	revision := store.Revision{
		Number: last + 1, Time: time.Now().UTC(), Author: r.Author, Comment: r.Comment, RequestID: r.ID,
		Changed: []string{}, Name: r.Document.Name, Document: r.Document.Text, Restores: r.restores,
	}
	for _, f := range delta.Changed {
		revision.Changed = append(revision.Changed, f.Name)
	}
	b.next, b.edits, b.revisions = next, append(b.edits, live.Edits(delta)...), append(b.revisions, revision)
	return &Result{Revision: revision.Number, Changed: revision.Changed}, nil
}

// carryOut compiles, stores and installs a batch, in the way that one of its pushes asks.
func (t *term) carryOut(b *batch, like *request, now *state) (*Result, error) {
	change, err := t.fabric.Prepare(t.ctx, b.next, b.edits, like.Consistency)
	if errors.Is(err, update.ErrNoMark) {
		return nil, refusal(CodeUnsafe, "%v", err).
			Notef("help", "with --consistency switch, each switch changes at once, and a packet may meet both old and new ones")
	} else if err != nil {
		return nil, err
	}
	result := &Result{Method: change.Method(), Switches: append([]SwitchChange{}, change.Changes(like.DryRun)...), Unconfirmed: []string{}}
	if like.DryRun {
		return result, nil
	}
	if change.Overtakes(time.Now().Add(-t.Drain)) && like.Consistency == update.PerNetwork {
		t.awaitRest()
	}
	head := store.Head{Revision: now.revision + uint64(len(b.revisions))}
	if change.Rounds() > 1 {
		head.From = now.revision
	}
	if err := t.Store.Append(t.ctx, b.revisions, "", head); err != nil {
		if errors.Is(err, store.ErrUnsure) {
			t.end(err)
		}
		return nil, err
	}
	missed, err := t.install(change, b.revisions, head, b.next)
	result.Unconfirmed = append(result.Unconfirmed, missed...)
	return result, err
}
