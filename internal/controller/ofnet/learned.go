package ofnet

import (
	"container/list"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"time"

	"coconet/internal/diagram"
	"coconet/internal/flow"
	"coconet/internal/flowgen"
	"coconet/internal/ofwire"
	"coconet/internal/pipeline"
)

// lesson is a learned rule, with the packet that it was learned from, by which another configuration can be tried on it.
type lesson struct {
	ofwire.Learned
	witness ofwire.Packet
	counts  bool
	reads   diagram.Cube
	tallies []pipeline.Tally // that each of its packets counts for
	until   time.Time        // zero if it holds for good

	place *list.Element // nil until it is installed, and after it is withdrawn
	since time.Time     // when it was installed, or withdrawn
	read  ofwire.Reading
}

// memory is one switch's lessons. Removing one is always safe, since its packets then come to the controller.
type memory struct {
	byKey   map[flow.Key]*lesson // the queued and the installed
	byID    map[uint64]*lesson   // the installed, and those whose last reading is still to come
	order   *list.List           // the installed, oldest first
	queued  []*lesson
	nextID  uint64
	full    int // how many the switch had when it refused one; 0 if it never has
	evicted uint64

	meters
	decidedTable atomic.Int32
}

// The ids start at random, so that no rule of an earlier controller is taken for one of ours.
func newMemory() memory {
	return memory{byKey: map[flow.Key]*lesson{}, byID: map[uint64]*lesson{}, order: list.New(), meters: meters{byMeter: map[uint32]*lesson{}}, nextID: ofwire.FirstLearned + rand.Uint64N(1<<62)}
}

func (m *memory) hasRoomInQueue() bool {
	const maxQueued = 512 // which is also the most that a push waits behind
	return len(m.queued) < maxQueued
}

// lessonOf follows decide. It is nil if no rule can stand for the decision.
func lessonOf(s *sight, tallies []pipeline.Tally, given diagram.Cube) *lesson {
	parts, err := s.Binding.Parse(s.Frame)
	if err != nil {
		return nil
	}
	l, w := &lesson{witness: s.Packet, counts: s.counts(), tallies: tallies}, flowgen.Witness{InPort: s.InPort, Parts: parts}
	var why pipeline.Reasons
	var ok bool
	if l.counts {
		why = s.WhyCount(given)
		l.Entry, ok = s.Counter(why.Reads, w)
	} else {
		var copies []pipeline.Copy
		why, copies = s.WhyForward(given)
		l.Entry, ok = s.Rule(why.Reads, w, copies)
	}
	l.reads = why.Reads
	for _, call := range why.Calls {
		if a := find(s.answers, call); a == nil || !a.Final && time.Until(a.Until) < time.Second { // a switch counts in seconds
			return nil
		} else if !a.Final && (l.until.IsZero() || a.Until.Before(l.until)) {
			l.until = a.Until
		}
	}
	if !ok {
		return nil
	}
	return l
}

// learn needs the lock.
func (r *reactor) learn(s *sight, tallies []pipeline.Tally) {
	l := lessonOf(s, tallies, nil)
	if l == nil {
		return
	}
	// A packet for a rule that has long been there shows that the switch has lost it.
	const settling = 5 * time.Second
	if old := r.byKey[l.Key]; old != nil && (old.place == nil || time.Since(old.since) < settling) {
		return
	}
	r.byKey[l.Key], r.queued = l, append(r.queued, l)
	r.due()
}

// withdraw needs the lock. The rule is still to be removed from the switch.
func (m *memory) withdraw(l *lesson, gone []ofwire.Learned) []ofwire.Learned {
	if m.byKey[l.Key] == l {
		delete(m.byKey, l.Key)
	}
	if l.place == nil {
		return gone
	}
	m.order.Remove(l.place)
	l.place, l.since = nil, time.Now()
	return append(gone, l.Learned)
}

func (m *memory) withdrawIf(stale func(*lesson) bool) (gone []ofwire.Learned) {
	for e := m.order.Front(); e != nil; {
		l := e.Value.(*lesson)
		if e = e.Next(); stale(l) {
			gone = m.withdraw(l, gone)
		}
	}
	return gone
}

// suits reports whether a policy would give the same rule, for as long.
func (r *reactor) suits(l *lesson, p policy) bool {
	if p.Reactive == nil || l.counts == (l.witness.Table == p.Decided) {
		return false
	}
	s := &sight{Packet: l.witness, policy: p}
	packet, err := p.Binding.Read(s.Frame)
	if err != nil {
		return false
	}
	tallies, _, ok := r.decide(s, packet)
	if !ok {
		return false
	}
	again := lessonOf(s, tallies, l.reads)
	return again != nil && again.Cookie == l.Cookie && (again.until.IsZero() || !l.until.IsZero() && !again.until.Before(l.until)) &&
		slices.EqualFunc(tallies, l.tallies, func(a, b pipeline.Tally) bool { return a.Query == b.Query && slices.Equal(a.Group, b.Group) })
}

// retarget puts other policies in force, and gives the rules that do not suit both.
func (r *reactor) retarget(plain, marked policy) []ofwire.Learned {
	r.lock.Lock()
	defer r.lock.Unlock()
	fresh := slices.DeleteFunc(slices.Compact([]policy{plain, marked}), func(p policy) bool { return p == r.plain || p == r.marked })
	if r.plain, r.marked = plain, marked; marked.Reactive != nil {
		r.decidedTable.Store(int32(marked.Decided))
	}
	if len(fresh) == 0 {
		return nil
	}
	for _, l := range r.queued {
		r.withdraw(l, nil)
	}
	r.queued = nil
	return r.withdrawIf(func(l *lesson) bool { return slices.ContainsFunc(fresh, func(p policy) bool { return !r.suits(l, p) }) })
}

// dequeue gives the rules to install, and those to remove first.
func (r *reactor) dequeue() (come []*lesson, gone []ofwire.Learned) {
	r.lock.Lock()
	defer r.lock.Unlock()
	budget := r.Learned
	if r.plain.Reactive != nil && r.plain.Room >= 0 {
		budget = min(budget, r.plain.Room)
	}
	if r.full > 0 {
		budget = min(budget, r.full)
	}
	for _, l := range r.queued {
		left := time.Until(l.until)
		if !l.until.IsZero() && left < time.Second || len(come) >= budget {
			r.withdraw(l, nil)
			continue
		} else if !l.until.IsZero() {
			l.Seconds = uint16(min(left/time.Second, math.MaxUint16))
		}
		come = append(come, l)
	}
	r.queued = nil
	if len(come) > 0 {
		gone = r.withdrawIf(func(l *lesson) bool { return r.byKey[l.Key] != l })
	}
	for ; r.order.Len() > 0 && r.order.Len()+len(come) > budget; r.evicted++ {
		gone = r.withdraw(r.order.Front().Value.(*lesson), gone)
	}
	for _, l := range come {
		r.nextID++
		l.ID, l.since, l.place, r.byID[r.nextID] = r.nextID, time.Now(), r.order.PushBack(l), l
	}
	return come, gone
}

// install runs in the agent's goroutine.
func (r *reactor) install(conn *ofwire.Conn) error {
	come, gone := r.dequeue()
	if err := r.meter(conn, come); err != nil {
		return err
	}
	rules := make([]ofwire.Learned, len(come))
	for i, l := range come {
		rules[i] = l.Learned
	}
	if err := conn.Forget(gone); err != nil {
		return err
	}
	err := conn.Learn(rules)
	if refusal, refused := errors.AsType[*ofwire.Refusal](err); !refused || refusal.Deposed() {
		return err
	}
	r.lock.Lock()
	for _, l := range come {
		r.withdraw(l, nil)
	}
	r.full = max(r.order.Len()+len(come)/2, 1)
	r.Log.Warn("a switch refuses a learned rule, so it gets fewer", "rules", r.full, "reason", err)
	r.lock.Unlock()
	return conn.Forget(rules)
}

// expiring gives the rules whose answers lapse before the next sweep. It forgets those whose last reading never came.
func (r *reactor) expiring(next time.Time) []ofwire.Learned {
	const patience = time.Minute
	r.lock.Lock()
	defer r.lock.Unlock()
	for id, l := range r.byID {
		if l.place == nil && time.Since(l.since) > patience {
			delete(r.byID, id)
		}
	}
	return r.withdrawIf(func(l *lesson) bool { return !l.until.IsZero() && l.until.Before(next) })
}

// count adds what a lesson has seen since its last reading. It needs the lock.
func (r *reactor) count(l *lesson, reading ofwire.Reading) {
	if reading.Packets > l.read.Packets && reading.Bytes >= l.read.Bytes {
		for _, t := range l.tallies {
			r.ledger.Add(t.Query, t.Group, reading.Packets-l.read.Packets, reading.Bytes-l.read.Bytes)
		}
		l.read = reading
	}
}

// note takes a rule's reading, and reports whether it should be on the switch.
func (r *reactor) note(reading ofwire.Reading, last bool) bool {
	r.lock.Lock()
	defer r.lock.Unlock()
	l := r.byID[reading.ID]
	if l == nil {
		return false
	}
	if l.Meter == 0 {
		r.count(l, reading)
	}
	if last {
		r.withdraw(l, nil)
		delete(r.byID, l.ID)
	}
	return l.place != nil
}

// repair is Conn.Repair, which also settles which lessons the switch has.
func (r *reactor) repair(conn *ofwire.Conn, want flow.Contents) (int, error) {
	there := map[uint64]bool{}
	changed, err := conn.Repair(want, func(reading ofwire.Reading) bool {
		there[reading.ID] = true
		return r.note(reading, false)
	})
	if err == nil {
		r.lock.Lock()
		defer r.lock.Unlock()
		r.withdrawIf(func(l *lesson) bool { return !there[l.ID] })
	}
	return changed, err
}

// poll reads the queries' counters.
func (r *reactor) poll(conn *ofwire.Conn) error {
	r.lock.Lock()
	p, metered := r.plain, len(r.byMeter) > 0
	r.lock.Unlock()
	if metered {
		if err := r.pollMeters(conn); err != nil {
			return err
		}
	}
	if p.Reactive == nil || p.Counted < 0 {
		return nil
	}
	readings, err := conn.Readings(p.Counted)
	for _, reading := range readings {
		r.note(reading, false)
	}
	return err
}
