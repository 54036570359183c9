package p4net

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"coconet/internal/controller"
	"coconet/internal/p4runtime"
	"coconet/internal/topology"
)

// agent looks after one switch, so that a slow one holds up no other.
type agent struct {
	*fabric
	node   *topology.Node
	kind   *kind
	target p4runtime.Options // without an address if none is known
	wake   chan struct{}

	own      sync.Mutex // guards the rest
	order    *order     // the latest
	link     link
	synced   bool // the switch has confirmed the last order that it was given
	retiring bool
	fault    error
	applied  uint64
	repairs  int
}

// link says whether a push waits for a switch.
type link int

const (
	absent link = iota
	expected
	connected
)

// order is what a switch should hold.
type order struct {
	want bank
	// done is closed once err is nil, errAbsent, or the switch's refusal.
	done chan struct{}
	err  error
}

var errAbsent = errors.New("the switch is not in step")

// answer needs the agent's mutex. Only the first counts.
func (o *order) answer(err error) {
	select {
	case <-o.done:
	default:
		o.err = err
		close(o.done)
	}
}

func (a *agent) locked(job func()) {
	a.own.Lock()
	defer a.own.Unlock()
	job()
}

func (a *agent) nudge() {
	select {
	case a.wake <- struct{}{}:
	default:
	}
}

// give replaces an order that has been answered.
func (a *agent) give(want bank) *order {
	o := &order{want: want, done: make(chan struct{})}
	a.locked(func() {
		if a.order = o; a.link == absent {
			a.loseStep()
			o.answer(errAbsent)
		}
	})
	a.nudge()
	return o
}

// retire ends the agent when its switch has nothing more to do, or cannot be reached.
func (a *agent) retire() {
	a.locked(func() { a.retiring = true })
	a.nudge()
}

func (a *agent) isRetiring() (retiring bool) {
	a.locked(func() { retiring = a.retiring })
	return retiring
}

// loseStep needs the agent's mutex.
func (a *agent) loseStep() {
	if a.synced {
		a.synced, a.applied = false, a.revision.Load()
	}
}

// start lets pushes wait a while for the first try to connect.
func (a *agent) start() {
	if a.target.Address == "" {
		a.lost(fmt.Errorf("it has no address: give it one in coconet.hcl, or --p4runtime %s=HOST:PORT", a.node.Name))
		return
	}
	a.locked(func() { a.link = expected })
	time.AfterFunc(a.Patience, func() {
		a.locked(func() {
			if a.link == expected {
				a.link = absent
				a.order.answer(errAbsent)
			}
		})
	})
	go a.run(a.ctx)
}

func (a *agent) run(ctx context.Context) {
	const shortest, longest = 50 * time.Millisecond, 2 * time.Second
	for pause := shortest; ctx.Err() == nil; pause = min(2*pause, longest) {
		s, err := open(ctx, a.target, a.kind, &a.Options)
		if err == nil {
			began := time.Now()
			err = a.keep(ctx, s)
			if s.client.Close(); time.Since(began) > longest {
				pause = shortest
			}
		}
		if err == nil || ctx.Err() != nil {
			return
		}
		// A lone controller has no successor to make way for, and its other switches still need it.
		if errors.Is(err, p4runtime.ErrNotPrimary) && a.generation != 0 {
			a.events.Deposed()
		}
		if a.lost(err); a.isRetiring() {
			return
		}
		sleep(ctx, pause/2+rand.N(pause/2))
	}
}

func (a *agent) lost(err error) {
	var known error
	a.locked(func() {
		a.loseStep()
		known, a.link, a.fault = a.fault, absent, err
		a.order.answer(errAbsent)
	})
	if known == nil || known.Error() != err.Error() {
		a.Log.Warn("a switch is out of step", "switch", a.node.Name, "reason", err)
	}
}

// keep serves one session. It returns nil once the agent has retired.
func (a *agent) keep(ctx context.Context, s *session) error {
	if err := s.read(ctx, max(slowWork, a.Patience)); err != nil {
		return err
	}
	a.Log.Info("a switch is connected", "switch", a.node.Name, "address", a.target.Address)
	// The first reading comes at a random time, so that those of all switches are spread out.
	audit, tidy := time.NewTimer(a.Audit/2+rand.N(a.Audit/2+1)), time.NewTimer(a.Drain)
	defer audit.Stop()
	defer tidy.Stop()
	for err := a.obey(ctx, s); ; {
		standing := s.client.Standing()
		switch {
		case err != nil && !isRefusal(err):
			return err
		case standing.Err != nil:
			return standing.Err
		case !standing.Primary:
			return p4runtime.ErrNotPrimary
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-standing.Changed:
		case <-a.wake:
			err = a.obey(ctx, s)
			tidy.Reset(a.Drain)
		case <-audit.C:
			if err = a.inspect(ctx, s); err == nil {
				err = a.obey(ctx, s)
			}
			audit.Reset(a.Audit)
			tidy.Reset(a.Drain)
		case <-tidy.C:
			if err = s.tidy(ctx); isRefusal(err) {
				a.Log.Warn("a switch refuses the spare copy of its rules", "switch", a.node.Name, "reason", err)
				a.locked(func() { a.fault = err })
			}
			if len(a.wake) == 0 && a.isRetiring() {
				return nil
			}
		}
	}
}

// inspect reads the switch afresh. With another program it needs a new session, which loads ours.
func (a *agent) inspect(ctx context.Context, s *session) error {
	asking, cancel := context.WithTimeout(ctx, a.Patience)
	defer cancel()
	running, err := s.client.Pipeline(asking)
	if err != nil {
		return err
	} else if running.Cookie != s.pipeline.Cookie {
		return errors.New("the switch has been given another pipeline")
	}
	return s.read(ctx, a.Patience)
}

// obey carries out the latest order.
func (a *agent) obey(ctx context.Context, s *session) error {
	var o *order
	var repairing bool
	a.locked(func() { o, repairing = a.order, a.link != connected })
	select {
	case <-o.done:
		repairing = true
	default:
	}
	wrong, err := s.hold(ctx, o.want)
	if err != nil && !isRefusal(err) {
		return err
	}
	if err != nil {
		a.Log.Warn("a switch refuses its rules", "switch", a.node.Name, "reason", err)
	} else if repairing && wrong > 0 {
		a.Log.Info("a switch is repaired", "switch", a.node.Name, "rules", wrong)
	}
	a.locked(func() {
		switch {
		case err == nil:
			if o.answer(nil); repairing {
				a.repairs += wrong
			}
		case a.synced || a.link == expected:
			o.answer(err)
		default: // it refused before this push too, and must not block every later one
			o.answer(errAbsent)
		}
		if a.link, a.fault = connected, err; err != nil {
			a.loseStep()
		} else if o == a.order {
			a.synced = true
		}
	})
	return err
}

func (a *agent) status() (s controller.SwitchStatus) {
	a.locked(func() {
		s = controller.SwitchStatus{
			Name: a.node.Name, DPID: fmt.Sprintf("%016x", a.node.DPID), Address: a.target.Address,
			Connected: a.link == connected, Applied: a.applied, Rules: a.order.want.size(), Repairs: a.repairs,
		}
		if a.synced {
			s.Applied = a.revision.Load()
		}
		if a.fault != nil {
			s.Error = a.fault.Error()
		}
	})
	return s
}
