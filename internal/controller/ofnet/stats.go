package ofnet

import (
	"context"
	"maps"
	"slices"

	"coconet/internal/controller"
	"coconet/internal/ofwire"
)

// Stats leaves out the newest counts of a switch that is slow to answer.
func (f *fabric) Stats(ctx context.Context, fresh bool) controller.Stats {
	f.mutex.Lock()
	var agents []*agent
	for _, name := range slices.Sorted(maps.Keys(f.byName)) {
		agents = append(agents, f.byName[name])
	}
	f.mutex.Unlock()
	ctx, stop := context.WithTimeout(ctx, f.Patience)
	defer stop()
	done := make(chan struct{}, len(agents))
	for i := 0; fresh && i < len(agents); i++ {
		a := agents[i]
		a.enqueue(func() {
			if a.reacts { // so that the counts have the packets that were on their way to the controller
				a.inStep((*ofwire.Conn).Barrier)
				a.reactor.flush(ctx)
				a.inStep(a.reactor.install)
				a.inStep((*ofwire.Conn).Barrier)
				a.inStep(a.reactor.poll)
			}
			done <- struct{}{}
		})
	}
	for i := 0; fresh && i < len(agents); i++ {
		select {
		case <-done:
		case <-ctx.Done():
		}
	}
	stats := controller.Stats{Queries: f.ledger.Queries(), Switches: []controller.SwitchStats{}}
	for _, a := range agents {
		r := a.reactor
		r.lock.Lock()
		s := controller.SwitchStats{Name: a.name, PacketIns: r.packetIns.Load(), Dropped: r.dropped.Load(), Uncounted: r.uncounted.Load(), Learned: r.order.Len(), Evicted: r.evicted}
		if r.plain.Reactive != nil || s.PacketIns > 0 {
			stats.Switches = append(stats.Switches, s)
		}
		r.lock.Unlock()
	}
	return stats
}
