package p4net

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"coconet/internal/config"
	"coconet/internal/controller"
	"coconet/internal/flowgen"
	"coconet/internal/live"
	"coconet/internal/topology"
	"coconet/internal/update"
)

// transition has at most one round, in which each switch changes at once.
type transition struct {
	*fabric
	next    *compiled
	changes []change // by name
	method  update.Method
	linked  bool // a packet that passes a switch that changes can pass a switch again
	verdict verdict
}

// change is that of one switch. One that comes holds nothing before, and one that goes nothing after.
type change struct {
	before, after  target
	added, removed []item
}

// noOrder is update.ErrNoMark in words that suit P4.
type noOrder struct{}

func (noOrder) Is(target error) bool { return target == update.ErrNoMark }
func (noOrder) Error() string {
	return "this change may move packets, and no order of the switches is known to be safe; P4 switches cannot change in two phases"
}

func isLinked(node *topology.Node) bool {
	return slices.ContainsFunc(node.Ports, func(p *topology.Port) bool { return p.Peer != nil && p.Peer.Node.Decl.Switch })
}

func (f *fabric) Prepare(ctx context.Context, next *config.Snapshot, edits []flowgen.Edit, wanted update.Consistency) (controller.Transition, error) {
	t := &transition{fabric: f}
	var err error
	if t.next, err = f.compile(ctx, f.now, next, edits); err != nil {
		return nil, err
	}
	all := maps.Clone(t.next.switches)
	maps.Copy(all, f.now.switches)
	for _, name := range slices.Sorted(maps.Keys(all)) {
		before, was := f.now.switches[name]
		after, is := t.next.switches[name]
		if !was {
			before = target{node: after.node, kind: after.kind}
		} else if !is {
			after = target{node: before.node, kind: before.kind}
		}
		if c := (change{before, after, after.want.without(before.want), before.want.without(after.want)}); was != is || c.added != nil || c.removed != nil {
			t.changes, t.linked = append(t.changes, c), t.linked || isLinked(before.node) || isLinked(after.node)
		}
	}
	switch t.verdict = f.filters.judge(ctx, next, edits); {
	case t.changes == nil:
		t.method = update.Nothing
	case t.verdict.anyOrder():
		t.method = update.AnyOrder
	case !t.linked || wanted == update.PerSwitch:
		t.method = update.EachSwitch
	default:
		return nil, noOrder{}
	}
	return t, ctx.Err()
}

func (t *transition) Method() update.Method { return t.method }
func (t *transition) Rounds() int           { return min(len(t.changes), 1) }

func (t *transition) Round(ctx context.Context, _ int, undo bool) (missed []string, err error) {
	orders := make([]*order, len(t.changes))
	for i, c := range t.changes {
		if undo {
			orders[i] = t.give(c.before)
		} else {
			orders[i] = t.give(c.after)
		}
	}
	var refusals []error
	for i, o := range orders {
		select {
		case <-ctx.Done():
		case <-o.done:
			if name := t.changes[i].after.node.Name; errors.Is(o.err, errAbsent) {
				missed = append(missed, name)
			} else if o.err != nil {
				refusals = append(refusals, fmt.Errorf("switch %s refuses the update: %w", name, o.err))
			}
		}
	}
	if undo {
		t.remember(live.Filters{}) // packets may meet it and its reverse, so nothing may follow at once
		t.dismiss()
	}
	return missed, errors.Join(refusals...)
}

// recent is a change that has been made.
type recent struct {
	live.Filters
	at time.Time
}

func (t *transition) Overtakes(since time.Time) bool {
	t.recent = slices.DeleteFunc(t.recent, func(r recent) bool { return r.at.Before(since) })
	return t.changes != nil && slices.ContainsFunc(t.recent, func(r recent) bool { return !t.verdict.filters().MayFollow(r.Filters) })
}

func (t *transition) remember(f live.Filters) {
	if t.released && t.linked {
		t.recent = append(t.recent, recent{f, time.Now()})
	}
}

func (t *transition) Commit(revision uint64) {
	t.remember(t.verdict.filters())
	t.now = t.next
	t.filters.commit(t.verdict)
	t.revision.Store(revision)
	t.dismiss()
}

func (t *transition) Changes(spelled bool) (changes []controller.SwitchChange) {
	spell := func(items []item) (lines []string) {
		for i := 0; spelled && i < len(items); i++ {
			lines = append(lines, items[i].String())
		}
		return lines
	}
	for _, c := range t.changes {
		changes = append(changes, controller.SwitchChange{
			Name: c.after.node.Name, Added: len(c.added), Removed: len(c.removed), Add: spell(c.added), Remove: spell(c.removed),
		})
	}
	return changes
}
