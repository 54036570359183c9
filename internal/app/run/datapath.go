package run

import (
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"coconet/internal/app"
	"coconet/internal/app/machine"
	"coconet/internal/ofwire"
	"coconet/internal/update"
)

// datapath carries the program's messages to one switch. It outlasts the switch's
// sessions, and exists as soon as a message names the switch.
type datapath struct {
	*Runner
	id     uint64
	name   string
	wake   chan struct{}
	opened atomic.Bool // what `on start` asked for is in place, so its packets count
	inStep atomic.Bool

	// The runner's mutex guards these.
	started bool
	down    map[uint16]bool // the ports that the program has heard of, and whether they are down

	lock    sync.Mutex // guards the next three
	latest  *ofwire.Conn
	queue   []order
	payload int // bytes of frames in the queue

	// Only its own goroutine uses the rest.
	tables  *tables
	conn    *ofwire.Conn
	synced  bool      // the switch holds tables
	retry   time.Time // when to try again after a refusal; zero if there has been none since it was last in step
	awaited *order    // a barrier that it has not confirmed, and which all later orders wait for
}

// order is a message that waits for its turn.
type order struct {
	machine.Message
	frame []byte // of a Forward
	opens bool   // in place of a message: `on start` has run
}

const (
	maxBacklog = 1 << 16
	maxPayload = 4 << 20
	retryPause = time.Second
)

func newDatapath(r *Runner, id uint64, name string) *datapath {
	d := &datapath{Runner: r, id: id, name: name, wake: make(chan struct{}, 1), down: map[uint16]bool{}, tables: newTables(r.layout)}
	for _, port := range portsOf(r.Network, id) {
		d.down[port] = false
	}
	return d
}

func (d *datapath) rouse() {
	select {
	case d.wake <- struct{}{}:
	default:
	}
}

// attach takes a new session in place of any other.
func (d *datapath) attach(conn *ofwire.Conn) {
	d.lock.Lock()
	defer d.lock.Unlock()
	if d.latest != nil {
		d.latest.Close() // the switch has given it up, and we may not have noticed yet
	}
	d.latest = conn
	d.rouse()
}

func (d *datapath) backlog() int {
	d.lock.Lock()
	defer d.lock.Unlock()
	return len(d.queue)
}

// enqueue loses a packet for a switch that is away or far behind, and reports false.
func (d *datapath) enqueue(o order) bool {
	d.lock.Lock()
	defer d.lock.Unlock()
	if o.frame != nil && (d.latest == nil || d.latest.Err() != nil || d.payload > maxPayload || len(d.queue) > maxBacklog/2) {
		return false
	}
	d.queue, d.payload = append(d.queue, o), d.payload+len(o.frame)
	d.rouse()
	return true
}

// dequeue gives the orders up to the first barrier, which a switch may follow in any order.
func (d *datapath) dequeue() []order {
	d.lock.Lock()
	defer d.lock.Unlock()
	n := len(d.queue)
	if i := slices.IndexFunc(d.queue, order.divides); i >= 0 {
		n = i + 1
	}
	batch := slices.Clone(d.queue[:n])
	clear(d.queue[:n])
	d.queue = d.queue[n:]
	for _, o := range batch {
		d.payload -= len(o.frame)
	}
	return batch
}

func (o order) divides() bool { return o.opens || o.Kind == machine.Barrier }

func (d *datapath) run() {
	audit := time.NewTicker(d.Audit)
	defer audit.Stop()
	for d.life.Err() == nil {
		if d.advance() {
			continue
		}
		var ended <-chan struct{}
		var again <-chan time.Time
		if d.conn != nil {
			ended = d.conn.Done()
		}
		if d.conn != nil && !d.synced {
			again = time.After(time.Until(d.retry))
		}
		select {
		case <-d.life.Done():
		case <-d.wake:
		case <-again:
		case <-ended:
			d.note(d.conn.Err())
		case <-audit.C:
			d.synced = false
		}
	}
}

// advance sends what it can, and reports whether it has passed a barrier.
func (d *datapath) advance() bool {
	d.lock.Lock()
	if d.latest != d.conn && d.latest.Err() == nil {
		d.conn, d.synced, d.retry = d.latest, false, time.Time{}
	}
	d.lock.Unlock()
	var out ofwire.Outbox
	if d.awaited == nil {
		out = d.take(d.dequeue())
	}
	d.install()
	if d.conn != nil && len(out) > 0 {
		d.note(d.conn.Send(out))
	}
	if d.awaited == nil || !d.synced || !d.note(d.conn.Barrier()) {
		return false
	}
	passed := *d.awaited
	if d.awaited = nil; passed.opens {
		d.tables.open()
		d.opened.Store(true)
		return true
	}
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.handle(d, machine.Event{Kind: app.OnBarrier, ID: passed.ID}, nil)
	return true
}

// take puts the rules of a batch in the tables, and gives its frames.
func (d *datapath) take(batch []order) (out ofwire.Outbox) {
	for _, o := range batch {
		fits := true
		switch {
		case o.divides():
			d.awaited = &o
		case o.Kind != machine.Forward:
			d.tables.change(o.Rule, o.Kind == machine.Install)
		case o.Out != app.Flood:
			fits = out.Add(int(o.Out), o.frame)
		case isPort(o.In):
			fits = out.Flood(int(o.In), o.frame)
		default:
			fits = out.Flood(0, o.frame)
		}
		if !fits {
			d.dropped.Add(1)
		}
	}
	return out
}

// install brings the switch in line with the tables, if it can.
func (d *datapath) install() {
	switch delta := d.tables.delta(); {
	case d.synced:
		d.note(d.conn.Apply(delta, update.EachSwitch))
	case d.conn != nil && !time.Now().Before(d.retry):
		d.repair()
	}
	d.inStep.Store(d.synced && d.opened.Load())
}

func (d *datapath) repair() {
	changed, err := 0, d.conn.SetFragments(d.sorter.DropsFragments)
	if err == nil {
		changed, err = d.conn.Repair(d.tables.contents, nil)
	}
	if !d.note(err) {
		return
	}
	if changed > 0 || !d.retry.IsZero() {
		d.Log.Info("a switch is brought into step", "switch", d.name, "rules", changed)
	}
	d.synced, d.retry = true, time.Time{}
}

// note reports whether err is nil. Any other but a refusal has ended the session.
func (d *datapath) note(err error) bool {
	if err == nil {
		return true
	}
	d.synced = false
	d.inStep.Store(false)
	if _, refused := errors.AsType[*ofwire.Refusal](err); refused {
		if d.retry.IsZero() {
			d.Log.Error("a switch refuses its rules, and is asked again each second", "switch", d.name, "reason", err)
		}
		d.retry = time.Now().Add(retryPause)
	} else if d.conn = nil; d.life.Err() == nil {
		d.Log.Warn("a switch is gone", "switch", d.name, "reason", err)
	}
	return false
}
