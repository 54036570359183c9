package ofnet

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"coconet/internal/config"
	"coconet/internal/external"
	"coconet/internal/flowgen"
	"coconet/internal/ofwire"
	"coconet/internal/pipeline"
	"coconet/internal/tree"
)

// policy is what the controller runs for one switch under one configuration. The zero value runs nothing.
type policy struct {
	*flowgen.Reactive
	snapshot *config.Snapshot
}

// reactor decides on one switch's packets, and counts them. It has a goroutine of its own, so that it never holds up a push.
type reactor struct {
	*fabric
	batches chan batch
	limit   *rate.Limiter // of packets
	pace    *rate.Limiter // of tries to learn a rule, which cost more than deciding
	waiting chan struct{} // held for each packet that waits for an external answer
	due     func()        // says that rules wait to be installed

	packetIns, dropped, uncounted atomic.Uint64

	lock          sync.Mutex // guards the rest, and the policies' deciders
	plain, marked policy     // for packets without the mark, and with it
	departures    []pipeline.Departure
	memory
}

type batch struct {
	conn    *ofwire.Conn
	packets []ofwire.Packet
	done    chan struct{} // in place of both, for flush
}

const (
	queuedBatches = 64
	maxWaiting    = 1024
	learningRate  = 5000 // about what a software switch installs beside its other work
)

func newReactor(f *fabric, due func()) *reactor {
	return &reactor{
		fabric: f, batches: make(chan batch, queuedBatches), waiting: make(chan struct{}, maxWaiting), due: due, memory: newMemory(),
		limit: rate.NewLimiter(rate.Limit(f.PacketRate), max(f.PacketRate, 256)), pace: rate.NewLimiter(learningRate, learningRate),
	}
}

// take never blocks.
func (r *reactor) take(conn *ofwire.Conn, packets []ofwire.Packet) {
	if r.limit.AllowN(time.Now(), len(packets)) {
		select {
		case r.batches <- batch{conn, packets, nil}:
			return
		default:
		}
	}
	r.packetIns.Add(uint64(len(packets)))
	decided := r.decidedTable.Load()
	for _, p := range packets {
		r.lose(p.Table != int(decided))
	}
}

// flush waits for the packets that have come, but for those that wait for an answer.
func (r *reactor) flush(ctx context.Context) {
	done := make(chan struct{})
	select {
	case r.batches <- batch{done: done}:
	case <-ctx.Done():
	}
	select {
	case <-done:
	case <-ctx.Done():
	}
}

func (r *reactor) lose(counts bool) {
	if counts {
		r.uncounted.Add(1)
	} else {
		r.dropped.Add(1)
	}
}

func (r *reactor) run(ctx context.Context) {
	var out ofwire.Outbox
	for {
		select {
		case <-ctx.Done():
			return
		case b := <-r.batches:
			if out = out[:0]; b.done != nil {
				close(b.done)
				continue
			}
			r.lock.Lock()
			for _, p := range b.packets {
				s := sight{Packet: p, policy: r.policyOf(p)}
				if call := r.handle(&s, &out); call != nil {
					r.await(ctx, b.conn, s, *call)
				}
			}
			r.lock.Unlock()
			_ = b.conn.Send(out) // a failure ends the session, and the agent hears of that
			r.packetIns.Add(uint64(len(b.packets)))
		}
	}
}

// sight is a packet, with the policy that was in force for it when it came.
type sight struct {
	ofwire.Packet
	policy
	answers []answer // that it has used
}

type answer struct {
	pipeline.Call
	external.Answer
}

func (s *sight) counts() bool { return s.Table != s.Decided }

// markAt is the byte of a frame whose lowest bit is flow.Mark.
const markAt = 6

func (r *reactor) policyOf(p ofwire.Packet) policy {
	if r.network.Marks && len(p.Frame) > markAt && p.Frame[markAt]&1 == 1 {
		return r.marked
	}
	return r.plain
}

// find is the answer that a packet has used for a call.
func find(answers []answer, call pipeline.Call) *answer {
	for i, a := range answers {
		if a.Func == call.Func && slices.Equal(a.Args, call.Args) {
			return &answers[i]
		}
	}
	return nil
}

// decide runs the policy, and leaves its results in the decider. If it fails for want of an answer, missing says which.
func (r *reactor) decide(s *sight, packet tree.Value) (tallies []pipeline.Tally, missing *pipeline.Call, ok bool) {
	answers := func(call pipeline.Call) (tree.Value, bool) {
		if a := find(s.answers, call); a != nil {
			return a.Value, true
		}
		a, known := r.Resolver.Cached(s.snapshot, call.Func, call.Args)
		if known {
			s.answers = append(s.answers, answer{call, a})
		} else {
			missing = &call
		}
		return a.Value, known
	}
	if s.counts() {
		tallies, ok = s.Count(s.InPort, packet, answers)
	} else {
		r.departures, ok = s.Forward(r.departures[:0], s.InPort, packet, answers)
	}
	return tallies, missing, ok
}

// handle needs the lock. It is done with the packet unless it returns a call.
func (r *reactor) handle(s *sight, out *ofwire.Outbox) *pipeline.Call {
	if s.Reactive == nil {
		r.lose(false)
		return nil
	}
	packet, err := s.Binding.Read(s.Frame)
	if err != nil {
		r.lose(s.counts())
		return nil
	}
	tallies, missing, ok := r.decide(s, packet)
	if !ok {
		if missing == nil {
			r.lose(s.counts())
		}
		return missing
	}
	for _, t := range tallies {
		r.ledger.Add(t.Query, t.Group, 1, uint64(len(s.Frame)))
	}
	for i := 0; !s.counts() && i < len(r.departures); i++ {
		d, frame := r.departures[i], s.Frame
		if !slices.Equal(d.Packet, packet) {
			if frame, err = s.Binding.Write(frame, d.Packet); err != nil {
				r.lose(false)
				return nil
			}
		}
		if r.network.Marks && frame[markAt]&1 == 1 && s.IsEdge(d.Port) {
			frame = slices.Clone(frame)
			frame[markAt] &^= 1
		}
		if !out.Add(d.Port, frame) {
			r.lose(false)
		}
	}
	// While an update is under way, a rule would have to suit both configurations.
	if s.policy == r.plain && s.policy == r.marked && r.hasRoomInQueue() && r.pace.Allow() {
		r.learn(s, tallies)
	}
	return nil
}

// await has a packet wait for its answers, without holding up others.
func (r *reactor) await(ctx context.Context, conn *ofwire.Conn, s sight, call pipeline.Call) {
	select {
	case r.waiting <- struct{}{}:
	default:
		r.lose(s.counts())
		return
	}
	go func() {
		defer func() { <-r.waiting }()
		var out ofwire.Outbox
		for next := &call; next != nil; {
			a, err := r.Resolver.Ask(ctx, s.snapshot, next.Func, next.Args)
			r.lock.Lock()
			// After an update, the packet would go on from an old switch to new ones.
			if err != nil || !s.counts() && s.policy != r.policyOf(s.Packet) {
				r.lose(s.counts())
				next = nil
			} else {
				s.answers = append(s.answers, answer{*next, a})
				next = r.handle(&s, &out)
			}
			r.lock.Unlock()
		}
		_ = conn.Send(out) // as in run
	}()
}
