package ofnet

import (
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"sync"
	"time"

	"coconet/internal/controller"
	"coconet/internal/flow"
	"coconet/internal/live"
	"coconet/internal/ofwire"
	"coconet/internal/topology"
	"coconet/internal/update"
)

// agent looks after one switch, so that a slow one holds up no other.
type agent struct {
	*fabric
	name           string
	dpid           uint64
	dropsFragments bool
	life           context.Context
	stop           func()
	reactor        *reactor
	traps          *traps        // nil unless a program listens at this kind of switch
	learned        chan struct{} // says that the reactor has rules to install
	wake           chan struct{}
	want           flow.Contents // only its own goroutine uses it
	reacts         bool          // likewise; it has had a policy

	own     sync.Mutex // guards the rest, which only its own goroutine writes, but for jobs
	jobs    []func()
	conn    *ofwire.Conn
	synced  bool  // the switch holds want
	fault   error // why it last stalled or refused; until it recovers, no update waits for it
	applied uint64
	rules   int
	repairs int
}

var errAbsent = errors.New("the switch is not in step")

func newAgent(f *fabric, s *live.Switch) *agent {
	ctx, stop := context.WithCancel(f.ctx)
	a := &agent{
		fabric: f, name: s.Node.Name, dpid: s.Node.DPID, dropsFragments: s.DropsFragments,
		stop: stop, wake: make(chan struct{}, 1), want: flow.NewContents(),
	}
	a.life, a.learned = ctx, make(chan struct{}, 1)
	if f.events.Listens != nil && f.events.Listens(s.Node.Decl) {
		a.traps = newTraps()
	}
	a.reactor = newReactor(f, func() {
		select {
		case a.learned <- struct{}{}:
		default:
		}
	})
	go a.run(ctx)
	go a.reactor.run(ctx)
	return a
}

func (a *agent) locked(job func()) {
	a.own.Lock()
	defer a.own.Unlock()
	job()
}

func (a *agent) enqueue(job func()) {
	a.locked(func() { a.jobs = append(a.jobs, job) })
	select {
	case a.wake <- struct{}{}:
	default:
	}
}

func (a *agent) run(ctx context.Context) {
	// The first reading comes at a random time, so that those of all switches are spread out.
	audit := time.NewTimer(a.Audit/2 + rand.N(a.Audit/2+1))
	defer audit.Stop()
	const sweepEvery, sweepsPerPoll = 250 * time.Millisecond, 40
	sweep := time.NewTicker(sweepEvery)
	defer sweep.Stop()
	for sweeps := 0; ctx.Err() == nil; {
		var swept <-chan time.Time
		if a.reacts {
			swept = sweep.C
		}
		var ended <-chan struct{}
		if a.conn != nil {
			ended = a.conn.Done()
		}
		select {
		case <-ctx.Done():
		case <-ended:
			a.failed(a.conn.Err())
		case <-audit.C:
			a.repair()
			audit.Reset(a.Audit)
		case <-a.learned:
			a.inStep(a.reactor.install)
		case <-swept:
			a.forget(a.reactor.expiring(time.Now().Add(sweepEvery)))
			if sweeps++; sweeps%sweepsPerPoll == 0 {
				a.inStep(a.reactor.install)
				a.inStep(a.reactor.poll)
			}
		case <-a.wake:
			var jobs []func()
			a.locked(func() { jobs, a.jobs = a.jobs, nil })
			for i := 0; i < len(jobs) && ctx.Err() == nil; i++ {
				jobs[i]()
			}
		}
	}
}

// inStep does a job if the switch is in step. If it is not, the next repair makes up for that.
func (a *agent) inStep(job func(*ofwire.Conn) error) {
	if !a.synced {
		return
	}
	if err := job(a.conn); err != nil {
		a.failed(err)
	}
}

func (a *agent) forget(rules []ofwire.Learned) {
	a.inStep(func(conn *ofwire.Conn) error { return conn.Forget(rules) })
}

// retarget comes before the change of rules that it belongs to, which may give the tables of stale rules other jobs.
func (a *agent) retarget(plain, marked policy) {
	a.enqueue(func() {
		a.reacts = true
		a.forget(a.reactor.retarget(plain, marked))
	})
}

// attach takes a new session. It needs the hub's mutex.
func (a *agent) attach(conn *ofwire.Conn) {
	a.listening.Store(conn, a)
	a.enqueue(func() {
		a.locked(func() { a.loseStep(); a.conn = conn })
		a.Log.Info("a switch is connected", "switch", a.name, "address", conn.Address(), "bundles", conn.Bundles)
		a.repair()
	})
}

// loseStep needs the agent's mutex.
func (a *agent) loseStep() {
	if a.synced {
		a.synced, a.applied = false, a.revision.Load()
	}
}

// failed reports whether the switch has refused something. Any other error has ended the session.
func (a *agent) failed(err error) bool {
	refusal, refused := errors.AsType[*ofwire.Refusal](err)
	if refused && refusal.Deposed() {
		a.events.Deposed()
	}
	a.Log.Warn("a switch is out of step", "switch", a.name, "reason", err)
	a.locked(func() {
		if a.loseStep(); refused || errors.Is(err, ofwire.ErrStalled) || errors.Is(err, os.ErrDeadlineExceeded) {
			a.fault = err
		}
		if !refused {
			a.conn = nil
		}
	})
	return refused && !refusal.Deposed()
}

func (a *agent) repair() {
	if a.conn == nil {
		return
	}
	var err error
	if a.generation != 0 {
		err = a.conn.Claim(a.generation)
	}
	if err == nil {
		err = a.conn.SetFragments(a.dropsFragments)
	}
	changed := 0
	if err == nil {
		changed, err = a.reactor.repair(a.conn, a.want)
	}
	var ports []ofwire.Port
	if err == nil {
		ports, err = a.conn.Ports()
	}
	if err != nil {
		a.failed(err)
		return
	}
	if changed > 0 {
		a.Log.Info("a switch is brought into step", "switch", a.name, "rules", changed)
	}
	a.locked(func() { a.synced, a.fault, a.repairs = true, nil, a.repairs+changed })
	for _, p := range ports {
		a.events.Port(topology.Endpoint{Node: a.name, Port: p.Number}, p.Up)
	}
	if a.traps != nil {
		a.traps.list(ports)
		a.setTraps()
	}
}

// change answers with nil, errAbsent, or the switch's refusal.
func (a *agent) change(d flow.Delta, method update.Method) <-chan error {
	answer := make(chan error, 2)
	a.locked(func() {
		if _, refused := errors.AsType[*ofwire.Refusal](a.fault); a.fault != nil && !refused {
			answer <- errAbsent
		}
	})
	a.enqueue(func() {
		a.want.Apply(d)
		a.locked(func() { a.rules = len(a.want.Entries) })
		if !a.synced {
			a.repair()
		} else if err := a.conn.Apply(d, method); err != nil && a.failed(err) {
			answer <- err
			return
		}
		if !a.synced {
			answer <- errAbsent
			return
		}
		answer <- nil
	})
	return answer
}

func (a *agent) lacksBundles() (lacks bool) {
	a.locked(func() { lacks = a.conn != nil && !a.conn.Bundles })
	return lacks
}

func (a *agent) status() (s controller.SwitchStatus) {
	a.locked(func() {
		s = controller.SwitchStatus{Name: a.name, DPID: dpidText(a.dpid), Applied: a.applied, Rules: a.rules, Repairs: a.repairs}
		if a.conn != nil && a.conn.Err() == nil {
			s.Connected, s.Address = true, a.conn.Address()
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
