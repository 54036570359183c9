package p4net

import (
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"coconet/internal/controller"
	"coconet/internal/topology"
)

// fabric is one term's switches.
type fabric struct {
	*Southbound
	ctx        context.Context
	generation uint64
	events     controller.Events
	now        *compiled
	filters    *filters
	revision   atomic.Uint64
	released   bool
	recent     []recent // the changes whose packets may still be on their way

	mutex  sync.Mutex
	agents map[string]*agent // written under the mutex
}

func (f *fabric) Topology() *topology.Topology { return f.now.network.Topology }

func (f *fabric) Release(ctx context.Context, wait bool) {
	f.released = true
	var orders []*order
	for _, a := range f.agents {
		o := &order{want: a.order.want, done: make(chan struct{})}
		a.locked(func() { a.order = o })
		a.start()
		orders = append(orders, o)
	}
	for i := 0; wait && i < len(orders); i++ {
		select {
		case <-ctx.Done():
		case <-orders[i].done:
		}
	}
}

// give tells a switch what to hold. A new agent starts only then, since it would otherwise empty its switch.
func (f *fabric) give(t target) *order {
	if a := f.agents[t.node.Name]; a != nil {
		return a.give(t.want)
	}
	o := &order{want: t.want, done: make(chan struct{})}
	a := &agent{fabric: f, node: t.node, kind: t.kind, target: f.Locate(t.node), wake: make(chan struct{}, 1), order: o}
	a.target.ElectionID = f.generation
	f.mutex.Lock()
	f.agents[t.node.Name] = a
	f.mutex.Unlock()
	if f.released {
		a.start()
	} else {
		o.answer(errAbsent)
	}
	return o
}

// dismiss forgets the switches that the network does not have, once they have been told to hold nothing.
func (f *fabric) dismiss() {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	for name, a := range f.agents {
		if _, stays := f.now.switches[name]; !stays {
			delete(f.agents, name)
			a.retire()
		}
	}
}

func (f *fabric) Switches() (all []controller.SwitchStatus) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	for _, name := range slices.Sorted(maps.Keys(f.agents)) {
		all = append(all, f.agents[name].status())
	}
	return all
}
