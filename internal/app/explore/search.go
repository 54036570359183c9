package explore

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"runtime/metrics"
	"sync"
	"sync/atomic"
	"time"

	"coconet/internal/diag"
)

// The search goes breadth first, a block of states at a time. All cores expand a
// block while nothing changes, and then one stores what they found, in order. So
// the states, their numbers and the first failure do not depend on the cores.
const (
	chunkSize = 8
	blockSize = 64 * chunkSize
)

// errStale says that a search has outgrown its assumptions, and must start again.
var errStale = errors.New("the search is stale")

type search struct {
	*model
	store    store
	graph    *graph // nil if the goals are of safety
	expanded int
	doubt    error // why some steps were not followed
	failure  *failure

	teacher *walker
	walkers []*walker
	chunks  [blockSize / chunkSize]findings
	again   findings
}

// failure is a goal that does not hold in a state or just after a step from it, or an assertion that the step fails.
type failure struct {
	state     int
	step      step
	goal      *goal
	assertion *diag.Diagnostic
}

// findings is what came of expanding some states.
type findings struct {
	states []finding
	edges  []successor
	bytes  []byte
}

type finding struct {
	stuck       bool
	edges       []successor
	transitions int
	failure     *failure
	doubt, err  error
}

// successor is a stored state, or else a packed one.
type successor struct {
	number       int
	packed, move []byte
}

func newSearch(m *model, g *graph) *search {
	s := &search{model: m, graph: g, teacher: m.newWalker()}
	s.teacher.teaching = true
	for range m.Workers {
		s.walkers = append(s.walkers, m.newWalker())
	}
	s.teacher.begin()
	s.store.add(s.teacher.next.pack(nil), 0)
	return s
}

// begin puts the first state in w.next.
func (w *walker) begin() {
	w.next.copy(&w.first)
	if w.taken, w.work = w.taken[:0], w.work[:0]; !w.plain {
		w.settle(&w.next, nil)
	}
}

// advance puts in w.next the state just after a step from w.now.
func (w *walker) advance(st step, r *reaction) {
	w.next.copy(&w.now)
	w.overflow, w.work, w.taken, w.arrived = false, w.work[:0], w.taken[:0], w.arrived[:0]
	w.apply(&w.next, st, r)
}

func (w *walker) failing(goals []*goal, s *state, after *action) *goal {
	for _, g := range goals {
		if !w.holds(g.formula, s, after) {
			return g
		}
	}
	return nil
}

// expand appends the finding for state n.
func (s *search) expand(w *walker, n int, out *findings) {
	w.stuck, w.err = false, nil
	w.now.unpack(s.store.packed(n))
	first := len(out.edges)
	var f finding
	s.follow(w, n, &f, out)
	f.stuck, f.err, f.edges = w.stuck, cmp.Or(f.err, w.err), out.edges[first:]
	out.states = append(out.states, f)
}

func (s *search) follow(w *walker, n int, f *finding, out *findings) {
	keep := func(write func([]byte) []byte) []byte {
		from := len(out.bytes)
		out.bytes = write(out.bytes)
		return out.bytes[from:]
	}
	if !s.safety {
		w.advanceIdly()
		out.edges = append(out.edges, successor{number: n, move: keep(func(b []byte) []byte { return s.graph.describe(b, w) })})
	} else if id := w.now.facts.first(s.forbidden); id != noFact {
		f.failure = &failure{state: n, goal: s.facts[id].breaks}
		return
	} else if g := w.failing(s.standing, &w.now, nil); g != nil {
		f.failure = &failure{state: n, goal: g}
		return
	}
	for _, a := range w.possible(&w.now) {
		choices := w.choices(&w.now, a)
		for i := range choices {
			st := step{a, i}
			if err := choices[i].err; err != nil {
				if f.note(err, n, st); f.failure != nil || f.err != nil {
					return
				}
				continue
			}
			if w.stuck {
				continue
			}
			f.transitions++
			if w.advance(st, &choices[i]); s.safety {
				if g := w.failing(a.goals, &w.next, a); g != nil {
					f.failure = &failure{state: n, step: st, goal: g}
					return
				}
				if w.next.within(&w.now, s.spare) {
					continue
				}
			}
			if w.overflow {
				f.doubt = cmp.Or(f.doubt, s.overflowed)
				continue
			}
			if !w.plain {
				if w.settle(&w.next, a); s.safety && w.next.within(&w.now, s.spare) {
					continue
				}
			}
			next := successor{packed: keep(w.next.pack)}
			if next.number = s.store.find(next.packed); !s.safety {
				next.move = keep(func(b []byte) []byte { return s.graph.describe(b, w) })
			}
			if next.number < 0 || !s.safety {
				out.edges = append(out.edges, next)
			} else {
				out.bytes = out.bytes[:len(out.bytes)-len(next.packed)]
			}
		}
	}
}

// note sorts the error of a handler.
func (f *finding) note(err error, n int, st step) {
	switch d, _ := errors.AsType[*diag.Diagnostic](err); {
	case d != nil && d.Severity == diag.Refuted:
		f.failure = &failure{state: n, step: st, assertion: d}
	case d != nil && d.Severity == diag.Undecided:
		f.doubt = cmp.Or(f.doubt, err)
	default:
		f.err = err
	}
}

func (f *findings) reset() { f.states, f.edges, f.bytes = f.states[:0], f.edges[:0], f.bytes[:0] }

func (s *search) done() bool { return s.expanded == s.store.count || s.failure != nil }

// run expands states until there are none left, one fails, or goal many are expanded.
func (s *search) run(ctx context.Context, goal int) error {
	for !s.done() && s.expanded < goal {
		if err := s.checkpoint(ctx); err != nil {
			return err
		}
		err := s.block()
		if s.ahead.Clear(); s.stale || s.domains.grown {
			return errStale
		}
		if err = cmp.Or(s.err, err); err != nil {
			return err
		}
	}
	return nil
}

func (s *search) block() error {
	from := s.expanded
	to := min(from+blockSize, s.store.count)
	chunks := (to - from + chunkSize - 1) / chunkSize
	var taken atomic.Int32
	work := func(w *walker) {
		for i := int(taken.Add(1)) - 1; i < chunks; i = int(taken.Add(1)) - 1 {
			out := s.chunks[i] // a copy, lest two cores write to one cache line
			out.reset()
			for n := from + i*chunkSize; n < min(to, from+(i+1)*chunkSize); n++ {
				s.expand(w, n, &out)
			}
			s.chunks[i] = out
		}
	}
	var group sync.WaitGroup
	for _, w := range s.walkers[1:min(chunks, len(s.walkers))] {
		group.Go(func() { work(w) })
	}
	work(s.walkers[0])
	group.Wait()

	for n := from; n < to && s.failure == nil; n++ {
		f := &s.chunks[(n-from)/chunkSize].states[(n-from)%chunkSize]
		if f.stuck {
			s.again.reset()
			s.expand(s.teacher, n, &s.again)
			f = &s.again.states[0]
		}
		if f.err != nil {
			return f.err
		}
		s.failure, s.doubt = f.failure, cmp.Or(s.doubt, f.doubt)
		s.report.Transitions += int64(f.transitions)
		if s.failure == nil {
			if err := s.record(n, f.edges); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *search) record(n int, edges []successor) error {
	for i := range edges {
		if e := &edges[i]; e.number < 0 {
			if s.store.count >= s.MaxStates && s.store.find(e.packed) < 0 {
				return undecided(diag.Span{}, "state-limit", "one search of network %s has more than %d states", s.net.Name, s.MaxStates).
					Notef("help", "raise --max-states, or %s", fewerStates)
			}
			e.number = s.store.add(e.packed, n)
		}
	}
	if s.expanded++; s.graph != nil {
		s.graph.add(s.model, edges)
	}
	return nil
}

// checkpoint reports progress, and fails if the work must stop.
func (s *search) checkpoint(ctx context.Context) error {
	if s.Progress != nil && time.Since(s.shown) > 100*time.Millisecond {
		s.Progress(s.report.States+s.expanded, s.report.States+s.store.count)
		s.shown = time.Now()
	}
	if room := s.MaxMemory - s.store.nextGrowth(); s.MaxMemory > 0 && heapSize() > room {
		// With less to spare, collecting garbage would be most of the work.
		if runtime.GC(); heapSize() > room/8*7 {
			return undecided(diag.Span{}, "memory-limit", "the search of network %s has filled its memory", s.net.Name).
				Notef("help", "raise --max-memory, or %s", fewerStates)
		}
	}
	return ctx.Err()
}

func heapSize() int64 {
	sample := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	metrics.Read(sample)
	return int64(sample[0].Value.Uint64())
}
