// Package failover has only tests. Each runs real controllers against Open vSwitch, ends or
// cuts off the leader while clients push, and holds the history and the switches against
// what the clients were told. The seed fixes the pushes and the moments, but not the scheduler.
package failover

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"coconet/internal/api"
	"coconet/internal/campus"
	"coconet/internal/controller"
	"coconet/internal/store/etcdtest"
	"coconet/internal/update"
)

var (
	rounds = flag.Int("rounds", 0, "faults in each test or benchmark; 0 is a few in a test, and many in a benchmark")
	seed   = flag.Uint64("seed", 1, "of the pushes, and of the moments of the faults")
)

// trial is a site with its controllers and clients.
type trial struct {
	*site
	*rand.Rand
	ledger
	controllers []*process
	client      *api.Client // goes on until one of them answers
	unanswered  int         // pushes that were stored, and whose client was not told
}

func newTrial(t testing.TB) *trial {
	return &trial{site: newSite(t), Rand: rand.New(rand.NewPCG(*seed, 0)), ledger: ledger{methods: map[update.Method]int{}}}
}

// serve starts a controller for each list of arguments. They share a state folder, and so a token.
func (x *trial) serve(args ...[]string) {
	state := x.t.TempDir()
	for _, own := range args {
		x.controllers = append(x.controllers, newProcess(x.t, state, slices.Concat(x.args, own)...))
	}
	x.client = clientOf(x.controllers...)
	x.client.Wait = time.Minute
	x.connect()
	x.inStep(x.client)
}

func (x *trial) connect() {
	var targets []string
	for _, p := range x.controllers {
		targets = append(targets, p.openflow)
	}
	must(0, x.Control(x.t.Context(), targets...))(x.t)
}

// restart gives a controller a new port for switches, since they would wait up to 8 s to try the old one again.
func (x *trial) restart(p *process) {
	p.start()
	x.connect()
}

func (x *trial) pause(longest time.Duration) { time.Sleep(time.Duration(x.Int64N(int64(longest)))) }

// work has three clients push until stop is called. Patient ones wait for their answers, and the others hang up.
func (x *trial) work(patient bool) (stop func()) {
	ctx, hangUp := context.WithCancel(x.t.Context())
	moves, sending := x.IntN(3) > 0, ctx // two phases take so much longer that few faults would meet a push of one round
	if patient {
		sending = x.t.Context()
	}
	var clients sync.WaitGroup
	for range 3 {
		r := rand.New(rand.NewPCG(x.Uint64(), 0))
		clients.Go(func() {
			for ctx.Err() == nil {
				_, err := x.send(sending, x.client, x.add(x.randomChange(r, moves)))
				if _, refused := errors.AsType[*api.Error](err); err != nil {
					if sending.Err() == nil && (patient || refused) {
						x.t.Errorf("a push fails: %v", err)
					}
					return
				}
			}
		})
	}
	stop = func() { hangUp(); clients.Wait() }
	x.t.Cleanup(stop)
	return stop
}

// inStep waits until a leader says that each switch holds its revision.
func (x *trial) inStep(client *api.Client) (status *controller.Status) {
	x.t.Helper()
	await(x.t, func() (err error) {
		if status, err = client.Status(x.t.Context()); err != nil {
			return err
		}
		for _, s := range status.Switches {
			if !s.Connected || s.Applied != status.Revision {
				return fmt.Errorf("at revision %d, a switch is %+v", status.Revision, s)
			}
		}
		return nil
	})
	return status
}

// check looks at the switches just once: what a leader has said of them must be true.
func (x *trial) check(client *api.Client) {
	x.t.Helper()
	x.inStep(client)
	x.checkRules(x.configured(x.audit(x.t, client)))
}

func (x *trial) logged(text string) (count int) {
	for _, p := range x.controllers {
		count += p.logged(text)
	}
	return count
}

func (x *trial) finish() {
	x.check(x.client)
	x.checkFrames(x.configured(x.audit(x.t, x.client)), *seed)
	x.t.Logf("%d pushes (by method: %v); %d updates finished by the next leader; %d pushes stored and not answered; %d writes refused by a switch",
		len(x.pushes), x.methods, x.logged("finishing an update"), x.unanswered, x.logged("another controller is master"))
}

// crashes returns how long each restart took, until the switches were in step.
func crashes(t testing.TB, count int) (recoveries []time.Duration) {
	x := newTrial(t)
	x.serve(nil)
	p := x.controllers[0]
	for round := range count {
		stop := x.work(false)
		x.pause(200 * time.Millisecond)
		p.kill()
		stop()
		if round%4 == 3 { // and again while it recovers
			x.restart(p)
			x.pause(40 * time.Millisecond)
			p.kill()
		}
		start := time.Now()
		x.restart(p)
		x.inStep(x.client)
		recoveries = append(recoveries, time.Since(start))
		x.check(x.client)
		x.unanswered += x.retry(t, x.client)
	}
	x.finish()
	return recoveries
}

// fault takes a leader away, and heal brings it back. Without that, it is started again.
type fault struct {
	name         string
	strike, heal func(*process, *etcdtest.Cable)
}

var faults = []fault{
	{"kill", func(p *process, _ *etcdtest.Cable) { p.kill() }, nil},
	{"cut", func(_ *process, c *etcdtest.Cable) { c.Cut() }, func(_ *process, c *etcdtest.Cable) { c.Mend() }},
	{"freeze", func(p *process, _ *etcdtest.Cable) { p.freeze() }, func(p *process, _ *etcdtest.Cable) { p.thaw() }},
}

func repairs(s *controller.Status) (count int) {
	for _, each := range s.Switches {
		count += each.Repairs
	}
	return count
}

// takeovers returns how long it was from each fault until a standby had installed a new push on every switch.
func takeovers(t testing.TB, f fault, count int) (gaps []time.Duration) {
	etcd := etcdtest.Start(t)
	x := newTrial(t)
	var cables []*etcdtest.Cable
	var args [][]string
	for i := range 3 {
		cables = append(cables, etcdtest.NewCable(t, etcd))
		// With frequent audits, a deposed leader wants to put its own rules back as soon as it wakes.
		args = append(args, []string{"--store", "etcd://" + cables[i].Address + "/campus", "--audit", "500ms"})
	}
	x.serve(args...)
	for round := range count {
		var at int
		await(t, func() error {
			if at = slices.IndexFunc(x.controllers, (*process).ready); at < 0 {
				return errors.New("no controller leads")
			}
			return nil
		})
		old, others := x.controllers[at], clientOf(slices.Delete(slices.Clone(x.controllers), at, at+1)...)
		others.Wait = time.Minute
		stoodBy, patient := old.logged("standing by"), round%2 == 0
		stop := x.work(patient)
		x.pause(200 * time.Millisecond)
		start := time.Now()
		f.strike(old, cables[at])
		if !patient {
			stop()
		}
		// This one is not in the ledger, so an audit fails if it is ever stored.
		stale, direct, document := make(chan error, 1), clientOf(old), x.randomChange(x.Rand, true).document
		go func() {
			_, err := direct.Push(t.Context(), "push.json", document, api.PushOptions{ID: "stale"})
			stale <- err
		}()

		first := must(x.send(t.Context(), others, x.add(x.randomChange(x.Rand, false))))(t)
		if len(first.Unconfirmed) > 0 {
			x.inStep(others)
		}
		gaps = append(gaps, time.Since(start))
		stop()
		x.check(others)
		x.unanswered += x.retry(t, others)
		for range 4 { // so that the old leader's rules are surely out of date
			must(x.send(t.Context(), others, x.add(x.randomChange(x.Rand, true))))(t)
		}

		before, terms := x.inStep(others), x.logged(`"serving"`)
		if f.heal == nil {
			x.restart(old)
		} else {
			f.heal(old, cables[at])
		}
		if <-stale == nil {
			t.Fatal("a deposed leader has acknowledged a push")
		}
		await(t, func() error {
			if old.ready() || f.heal != nil && old.logged("standing by") == stoodBy {
				return errors.New("the deposed leader does not stand by")
			}
			return nil
		})
		// A rule that it has written is either still there, or counted as repaired.
		x.check(x.client)
		if after := x.inStep(x.client); x.logged(`"serving"`) == terms && repairs(after) != repairs(before) {
			t.Fatalf("the leader had to repair %d rules after the deposed one came back", repairs(after)-repairs(before))
		}
	}
	x.finish()
	return gaps
}

func TestKillLosesNothing(t *testing.T) {
	t.Parallel()
	crashes(t, cmp.Or(*rounds, 8))
}

func TestAStandbyTakesOver(t *testing.T) {
	t.Parallel()
	for _, f := range faults {
		t.Run(f.name, func(t *testing.T) {
			t.Parallel()
			takeovers(t, f, cmp.Or(*rounds, 1))
		})
	}
}

func report(b *testing.B, times []time.Duration) (worst time.Duration) {
	slices.Sort(times)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(times[len(times)/2].Seconds(), "median-s")
	b.ReportMetric(times[len(times)-1].Seconds(), "worst-s")
	return times[len(times)-1]
}

func BenchmarkKill(b *testing.B) {
	for b.Loop() {
		report(b, crashes(b, cmp.Or(*rounds, 100)))
	}
}

const takeoverLimit = 5 * time.Second

func BenchmarkTakeover(b *testing.B) {
	for _, f := range faults {
		b.Run(f.name, func(b *testing.B) {
			for b.Loop() {
				if worst := report(b, takeovers(b, f, cmp.Or(*rounds, 10))); worst > takeoverLimit {
					b.Errorf("a standby took %v to serve, and the limit is %v", worst, takeoverLimit)
				}
			}
		})
	}
}

// A standby that has an update to finish does not wait for switches that have long been away.
func BenchmarkTakeoverWithAbsentSwitches(b *testing.B) {
	const graceForSwitches = 10 * time.Second
	for b.Loop() {
		x := newTrial(b)
		args := slices.Concat(x.args, []string{"--store", "etcd://" + etcdtest.Start(b), "--drain", "200ms"})
		old := newProcess(b, b.TempDir(), args...)
		x.client = clientOf(old)
		await(b, func() error { _, err := x.client.Status(b.Context()); return err })
		standby := newProcess(b, old.state, args...)
		time.Sleep(graceForSwitches)
		var start time.Time
		killed := make(chan struct{})
		time.AfterFunc(300*time.Millisecond, func() { start = time.Now(); old.kill(); close(killed) })
		for zone, err := 0, error(nil); err == nil; zone++ {
			_, err = x.client.Push(b.Context(), "push.json", campus.Gateway(1, 1+zone%size.Zones), api.PushOptions{})
		}
		<-killed
		await(b, func() error { _, err := clientOf(standby).Status(b.Context()); return err })
		if took := report(b, []time.Duration{time.Since(start)}); took > takeoverLimit || standby.logged("finishing an update") != 1 {
			b.Errorf("the standby took %v, and finished %d updates", took, standby.logged("finishing an update"))
		}
	}
}
