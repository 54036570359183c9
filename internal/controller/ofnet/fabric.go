package ofnet

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"coconet/internal/config"
	"coconet/internal/controller"
	"coconet/internal/diag"
	"coconet/internal/flow"
	"coconet/internal/flowgen"
	"coconet/internal/live"
	"coconet/internal/topology"
	"coconet/internal/update"
)

// fabric is one term's switches.
type fabric struct {
	*Hub
	ctx        context.Context
	generation uint64
	events     controller.Events
	network    *live.Network
	revision   atomic.Uint64
	released   bool
	snapshot   *config.Snapshot  // as of the last Commit
	byName     map[string]*agent // written under the hub's mutex
	recent     []recent          // the changes whose packets may still be on their way
}

func dpidText(dpid uint64) string { return fmt.Sprintf("%016x", dpid) }

func (f *fabric) Topology() *topology.Topology { return f.network.Topology }

func (f *fabric) Release(ctx context.Context, wait bool) {
	f.mutex.Lock()
	f.released, f.agents = true, map[uint64]*agent{}
	for _, a := range f.byName {
		f.enlist(a)
	}
	f.mutex.Unlock()
	// Open vSwitch waits up to 8 s between two tries to connect. A standby has given it that time already.
	const grace, pause = 10 * time.Second, 5 * time.Millisecond
	for end := time.Now().Add(grace); wait && ctx.Err() == nil && time.Now().Before(end); time.Sleep(pause) {
		f.mutex.Lock()
		wait = slices.ContainsFunc(slices.Collect(maps.Values(f.byName)), func(a *agent) bool {
			s := a.status()
			return s.Applied == 0 && s.Error == "" && (f.conns[a.dpid] != nil || time.Since(f.born) < grace)
		})
		f.mutex.Unlock()
	}
}

// enlist needs the hub's mutex.
func (f *fabric) enlist(a *agent) {
	if f.agents[a.dpid] = a; f.conns[a.dpid] != nil {
		a.attach(f.conns[a.dpid])
	}
}

func (f *fabric) agentOf(s *live.Switch) *agent {
	a := f.byName[s.Node.Name]
	if a == nil {
		a = newAgent(f, s)
		f.mutex.Lock()
		defer f.mutex.Unlock()
		if f.byName[a.name] = a; f.released && f.ctx.Err() == nil {
			f.enlist(a)
		}
	}
	return a
}

// dismiss forgets the switches that the network no longer has, once they have been emptied.
func (f *fabric) dismiss() {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	for name, a := range f.byName {
		if f.network.Switches[name] == nil {
			if delete(f.byName, name); f.agents[a.dpid] == a {
				delete(f.agents, a.dpid)
			}
			a.enqueue(a.stop)
		}
	}
}

func (f *fabric) Switches() (all []controller.SwitchStatus) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	for _, name := range slices.Sorted(maps.Keys(f.byName)) {
		all = append(all, f.byName[name].status())
	}
	for _, dpid := range slices.Sorted(maps.Keys(f.conns)) {
		if f.released && f.agents[dpid] == nil {
			all = append(all, controller.SwitchStatus{DPID: dpidText(dpid), Address: f.conns[dpid].Address(), Connected: true, Error: "the design has no such switch"})
		}
	}
	return all
}

func (f *fabric) Prepare(ctx context.Context, next *config.Snapshot, edits []flowgen.Edit, wanted update.Consistency) (controller.Transition, error) {
	change, err := f.network.Prepare(ctx, next, edits)
	if err != nil {
		return nil, err
	}
	if err := f.Resolver.Check(next); err != nil {
		return nil, err
	}
	t := &transition{fabric: f, change: change, next: next}
	if t.plan, err = update.New(change.Change, wanted); err != nil {
		return nil, err
	}
	for name := range change.Switches {
		if a := f.byName[name]; a != nil && a.lacksBundles() && t.plan.NeedsBundles(name) {
			return nil, diag.Errorf(diag.Span{}, controller.CodeUnsafe, "switch %s has no bundles, so it cannot change several tables at once", name)
		}
	}
	return t, nil
}

type transition struct {
	*fabric
	change *live.Change
	plan   update.Plan
	next   *config.Snapshot
}

// retarget gives a switch the policies for the time after some rounds.
func (t *transition) retarget(name string, rounds int) {
	if !t.change.Switches[name].Reacts {
		return
	}
	before, after := t.network.Reactives(t.change, name)
	plain, marked := policy{before, t.snapshot}, policy{after, t.next}
	if rounds > t.plan.Settles {
		plain = marked
	} else if rounds == 0 {
		marked = plain
	}
	t.agentOf(t.network.Node(t.change, name)).retarget(plain, marked)
}

func (t *transition) Method() update.Method { return t.plan.Method }
func (t *transition) Rounds() int           { return len(t.plan.Rounds) }

func (t *transition) Round(ctx context.Context, round int, undo bool) (missed []string, err error) {
	answers := map[string]<-chan error{}
	for name, delta := range t.plan.Rounds[round] {
		if undo {
			delta = delta.Inverse()
			t.retarget(name, round)
		} else {
			t.retarget(name, round+1)
		}
		s := t.network.Node(t.change, name)
		if !undo {
			t.agentOf(s).reserve(s.Node)
		}
		answers[name] = t.agentOf(s).change(delta, t.plan.Method)
	}
	var refusals []string
	for name, answer := range answers {
		select {
		case <-ctx.Done():
		case err := <-answer:
			if errors.Is(err, errAbsent) {
				missed = append(missed, name)
			} else if err != nil {
				refusals = append(refusals, fmt.Sprintf("switch %s refuses the update: %v", name, err))
			}
		}
	}
	if undo && round == 0 {
		t.recent = append(t.recent, recent{at: time.Now()}) // packets may have met it and its reverse, so nothing may follow at once
		t.freePorts()
		t.dismiss()
	}
	if slices.Sort(refusals); refusals != nil {
		err = errors.New(strings.Join(refusals, "\n"))
	}
	return missed, err
}

// freePorts has the switches that the change touches use just the ports that the network has now.
func (t *transition) freePorts() {
	for name := range t.change.Switches {
		if s, a := t.network.Switches[name], t.byName[name]; s != nil && a != nil {
			a.confine(s.Node)
		}
	}
}

// recent is a change that has been made.
type recent struct {
	live.Filters
	at time.Time
}

func (t *transition) Overtakes(since time.Time) bool {
	t.recent = slices.DeleteFunc(t.recent, func(r recent) bool { return r.at.Before(since) })
	return t.plan.Method != update.Nothing && slices.ContainsFunc(t.recent, func(r recent) bool { return !t.change.Filters.MayFollow(r.Filters) })
}

func (t *transition) Commit(revision uint64) {
	if t.released && t.plan.Method != update.Nothing {
		t.recent = append(t.recent, recent{t.change.Filters, time.Now()})
	}
	for name := range t.change.Switches { // one that only counts may be in no round
		t.retarget(name, t.plan.Settles+1)
	}
	t.network.Commit(t.change)
	t.freePorts()
	t.snapshot = t.next
	t.revision.Store(revision)
	if len(t.byName) != len(t.network.Switches) {
		t.dismiss()
	}
}

func (t *transition) Changes(spelled bool) (changes []controller.SwitchChange) {
	spell := func(entries []flow.Entry, groups []flow.Group) (lines []string) {
		for i := 0; spelled && i < len(groups); i++ {
			lines = append(lines, groups[i].String())
		}
		for i := 0; spelled && i < len(entries); i++ {
			lines = append(lines, entries[i].String())
		}
		return lines
	}
	for _, name := range slices.Sorted(maps.Keys(t.change.Switches)) {
		if d := t.change.Switches[name]; d.Len() > 0 {
			changes = append(changes, controller.SwitchChange{
				Name: name, Added: len(d.Add) + len(d.AddGroups), Removed: len(d.Remove) + len(d.RemoveGroups),
				Add: spell(d.Add, d.AddGroups), Remove: spell(d.Remove, d.RemoveGroups),
			})
		}
	}
	return changes
}
