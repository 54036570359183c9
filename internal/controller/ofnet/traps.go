package ofnet

import (
	"sync"
	"time"

	"golang.org/x/time/rate"

	"coconet/internal/flow"
	"coconet/internal/ofwire"
	"coconet/internal/topology"
	"coconet/internal/update"
)

// traps are the rules that bring a program the packets of ports that the design
// does not use. Each port has its own, which stands over the compiled rules in the
// first table. Those drop the same packets, so a trap can come or go at any time.
type traps struct {
	mutex sync.Mutex
	ports map[int]*trapped // that the switch has

	// Only the agent's goroutine uses these.
	node *topology.Node // as of the last Commit
	used map[int]bool   // its ports, and those that an update is bringing
	set  flow.Contents
}

type trapped struct {
	limit *rate.Limiter
	muted bool // it has sent too much, and has no trap for a while
}

const (
	trapPriority = 65535
	trapCookie   = ofwire.FirstLearned - 1
	trapRate     = 20 // packets a second, from each port
	mutedFor     = time.Second
)

func newTraps() *traps {
	return &traps{ports: map[int]*trapped{}, used: map[int]bool{}, set: flow.NewContents()}
}

// discover reports whether a port is new.
func (t *traps) discover(p ofwire.Port) bool {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if t.ports[p.Number] != nil || p.Number < 1 || p.Number > topology.MaxPort {
		return false
	}
	t.ports[p.Number] = &trapped{limit: rate.NewLimiter(trapRate, trapRate)}
	return true
}

func (t *traps) list(ports []ofwire.Port) {
	for _, p := range ports {
		t.discover(p)
	}
}

// wanted has a trap for each port that is free and not muted.
func (t *traps) wanted() flow.Contents {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	want, tell := flow.NewContents(), &flow.Instructions{Apply: []flow.Action{flow.ToController{}}}
	for number, p := range t.ports {
		if t.node != nil && !t.used[number] && !p.muted {
			e := flow.NewEntry(0, trapPriority, flow.Match{}.Is(flow.InPort, uint64(number))[0], tell)
			e.Cookie = trapCookie
			want.Entries[e.Key] = e
		}
	}
	return want
}

// setTraps runs in the agent's goroutine.
func (a *agent) setTraps() {
	want := a.traps.wanted()
	d := flow.Diff(a.traps.set, want)
	a.traps.set = want
	a.want.Apply(d)
	a.inStep(func(conn *ofwire.Conn) error { return conn.Apply(d, update.AnyOrder) })
}

// reserve takes the traps off a node's ports. It comes before the rules that use them.
func (a *agent) reserve(node *topology.Node) {
	if a.traps == nil {
		return
	}
	a.enqueue(func() {
		if node != a.traps.node {
			for _, p := range node.Ports {
				a.traps.used[p.Number] = true
			}
			a.setTraps()
		}
	})
}

// confine puts traps on all ports but a node's.
func (a *agent) confine(node *topology.Node) {
	if a.traps == nil {
		return
	}
	a.enqueue(func() {
		if node != a.traps.node || len(a.traps.used) != len(node.Ports) {
			a.traps.node, a.traps.used = node, map[int]bool{}
			for _, p := range node.Ports {
				a.traps.used[p.Number] = true
			}
			a.setTraps()
		}
	})
}

// catch takes a packet that a trap has sent, and reports whether it is one. It never blocks.
// A port that sends too many loses its trap, or else it would crowd out the rest on their way from the switch.
func (a *agent) catch(packet ofwire.Packet) bool {
	if packet.Cookie != trapCookie || a.traps == nil {
		return packet.Cookie == trapCookie // an earlier controller has left it, until the next repair
	}
	a.traps.mutex.Lock()
	defer a.traps.mutex.Unlock()
	switch p := a.traps.ports[packet.InPort]; {
	case p == nil || p.muted:
	case p.limit.Allow():
		a.events.Stray(topology.Endpoint{Node: a.name, Port: packet.InPort}, packet.Frame)
	default:
		p.muted = true
		a.enqueue(a.setTraps)
		time.AfterFunc(mutedFor, func() {
			a.traps.mutex.Lock()
			defer a.traps.mutex.Unlock()
			p.muted = false
			a.enqueue(a.setTraps)
		})
	}
	return true
}
