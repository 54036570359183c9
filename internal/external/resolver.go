// Package external gets the values of external functions while the controller
// runs. A snapshot, a function and arguments go in; out comes an answer of its
// service or callback that has been checked against the assumptions.
package external

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/tree"
)

// Answer is a function's value. If it is neither Final nor has a time, it serves one packet.
type Answer struct {
	Value tree.Value
	Final bool      // it never changes
	Until time.Time // it holds until then
}

func (a Answer) lasts() bool { return a.Final || time.Until(a.Until) > 0 }

// Func answers for a function that is configured with `external = true`. It is called concurrently.
type Func func(ctx context.Context, args tree.Value) (Answer, error)

// Options are a Resolver's surroundings. The zero value is usable.
type Options struct {
	Callbacks map[string]Func // by the function's name
	Log       *slog.Logger
}

const (
	mostCalls = 64              // under way for one function, so that a slow service holds up no other
	checkTime = 2 * time.Second // for checking one answer
)

// Resolver asks for answers, and remembers those that last. It is safe for concurrent use.
type Resolver struct {
	*record
	callbacks map[string]Func
	client    *http.Client
	cache     cache
	flights   singleflight.Group
	warned    sync.Once
	slots     sync.Map // *tree.Func to a channel that has an item for each call under way
}

// New makes a Resolver that knows no answer yet.
func New(o Options) *Resolver {
	return &Resolver{
		record:    newRecord(cmp.Or(o.Log, slog.New(slog.DiscardHandler))),
		callbacks: o.Callbacks,
		client:    newClient(),
		cache:     cache{entries: map[*tree.Func]map[string]entry{}, room: cacheBytes},
	}
}

// Check is nil if every function that s leaves to a callback has one. The first call also logs
// Unchecked, since a controller that resumes from its store has no validation to show that.
func (r *Resolver) Check(s *config.Snapshot) error {
	r.warned.Do(func() {
		for _, d := range Unchecked(s) {
			r.log.Warn(d.Message, "at", d.Span.String(), "code", d.Code, d.Notes[0].Topic, d.Notes[0].Text)
		}
	})
	var faults diag.List
	for _, f := range s.Externals() {
		if def := s.ExternalDefinition(f); def.External.URL == "" && r.callbacks[f.Name] == nil {
			faults = append(faults, diag.Errorf(def.Span, "missing-callback", "function %s is left to a callback, and this program has none for it", f.Name).
				Notef("help", "give the URL of a service in the place of true, or run the controller from Go with a callback for %s", f.Name))
		}
	}
	return faults.Err()
}

// Cached is an answer that still holds, and has been checked under s. It does no other work:
// after an update to what the assumptions about f use, Ask checks a remembered answer again.
func (r *Resolver) Cached(s *config.Snapshot, f *tree.Func, args tree.Value) (Answer, bool) {
	if e, ok := r.cache.get(s.ExternalDefinition(f), args); ok && e.checked(s.AnswerStamp(f)) {
		return e.Answer, true
	}
	return Answer{}, false
}

// Ask is an answer that meets the assumptions under s: a remembered one, or else a new one.
func (r *Resolver) Ask(ctx context.Context, s *config.Snapshot, f *tree.Func, args tree.Value) (Answer, error) {
	if !s.External(f) {
		return Answer{}, fmt.Errorf("function %s is not external", f.Name)
	}
	if a, ok := r.Cached(s, f, args); ok {
		return a, nil
	}
	q := question{s, s.ExternalDefinition(f), slices.Clone(args)}
	key := fmt.Sprintf("%p %q %s", f, q.def.External.URL, appendKey(nil, args))
	// The call outlives a caller that gives up, since others may be waiting for it.
	flight := r.flights.DoChan(key, func() (any, error) { return r.resolve(context.WithoutCancel(ctx), q) })
	select {
	case <-ctx.Done():
		return Answer{}, context.Cause(ctx)
	case result := <-flight:
		if result.Err != nil {
			return Answer{}, result.Err
		}
		v := result.Val.(verdict)
		if v.stamp != s.AnswerStamp(f) {
			v = r.judge(ctx, q, v.Answer)
			if v.err != nil {
				v.err = r.failed(q, v.err)
			}
		}
		if v.err != nil {
			return Answer{}, v.err
		}
		return v.Answer, nil
	}
}

type question struct {
	s    *config.Snapshot
	def  *tree.Definition
	args tree.Value
}

// verdict is what the snapshots with one stamp make of an answer.
type verdict struct {
	Answer
	stamp uint64
	err   error
}

func (r *Resolver) resolve(ctx context.Context, q question) (verdict, error) {
	if e, ok := r.cache.get(q.def, q.args); ok {
		if v := r.judge(ctx, q, e.Answer); v.err == nil {
			return v, nil
		}
	}
	a, err := r.call(ctx, q)
	if err != nil {
		return verdict{}, r.failed(q, err)
	}
	if a.Final || !a.lasts() {
		a.Until = time.Time{}
	}
	v := r.judge(ctx, q, a)
	if v.err != nil {
		v.err = r.failed(q, v.err)
	} else {
		r.count(q, answered)
	}
	return v, nil
}

// judge checks an answer, and remembers it if it passes and lasts.
func (r *Resolver) judge(ctx context.Context, q question, a Answer) verdict {
	ctx, stop := context.WithTimeout(ctx, checkTime)
	defer stop()
	v := verdict{Answer: a, stamp: q.s.AnswerStamp(q.def.Func)}
	if err := q.s.CheckAnswer(ctx, q.def.Func, q.args, a.Value); err != nil {
		v.err = &failure{refused, err}
	} else if a.lasts() {
		r.cache.put(q.def, q.args, a, v.stamp)
	}
	return v
}

// call gives up at the timeout. A callback that overruns keeps its slot, so that such calls cannot pile up.
func (r *Resolver) call(ctx context.Context, q question) (Answer, error) {
	timeout := q.def.External.Timeout
	ctx, stop := context.WithTimeout(ctx, timeout)
	defer stop()
	known, ok := r.slots.Load(q.def.Func)
	if !ok {
		known, _ = r.slots.LoadOrStore(q.def.Func, make(chan struct{}, mostCalls))
	}
	slots := known.(chan struct{})
	select {
	case slots <- struct{}{}:
	case <-ctx.Done():
		return Answer{}, &failure{busy, fmt.Errorf("%d other calls were under way for %v", mostCalls, timeout)}
	}
	done := make(chan verdict, 1)
	go func() {
		defer func() { <-slots }()
		ask := r.post
		if q.def.External.URL == "" {
			ask = r.callBack
		}
		a, err := ask(ctx, q)
		done <- verdict{Answer: a, err: err}
	}()
	select {
	case v := <-done:
		if v.err == nil || ctx.Err() == nil {
			return v.Answer, v.err
		}
	case <-ctx.Done():
	}
	return Answer{}, &failure{slow, fmt.Errorf("there was no answer within %v", timeout)}
}

func (r *Resolver) callBack(ctx context.Context, q question) (a Answer, err error) {
	f := q.def.Func
	if r.callbacks[f.Name] == nil {
		return a, errors.New("it has no callback")
	}
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("its callback panicked: %v", p)
		}
	}()
	if a, err = r.callbacks[f.Name](ctx, slices.Clone(q.args)); err != nil {
		return a, err
	}
	a.Value = slices.Clone(a.Value)
	fits := len(a.Value) == len(f.Result.Leaves)
	for i := 0; fits && i < len(a.Value); i++ {
		fits = a.Value[i].Len() <= f.Result.Leaves[i].Type.Bits()
	}
	if !fits {
		return a, Malformed(fmt.Errorf("the value is not of type %s", f.Result))
	}
	return a, nil
}
