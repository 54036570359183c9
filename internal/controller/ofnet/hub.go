// Package ofnet is a controller's southbound side for OpenFlow. Switches connect
// to it; it compiles each configuration for them, and keeps each one's rules as they should be.
package ofnet

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"slices"
	"sync"
	"time"

	"coconet/internal/controller"
	"coconet/internal/external"
	"coconet/internal/live"
	"coconet/internal/ofwire"
	"coconet/internal/project"
	"coconet/internal/topology"
	"coconet/internal/tree"
)

// Options are a hub's.
type Options struct {
	Design   *tree.Design
	Settings project.Settings
	Marks    bool          // compile the gates that two phases need
	Patience time.Duration // as in ofwire.Options
	Audit    time.Duration // between two readings of a switch
	Log      *slog.Logger

	// For what the controller decides and counts. Each has a default if it is zero.
	Resolver   *external.Resolver
	PacketRate int // that each switch may send, a second
	Learned    int // rules for each switch
	Groups     int // for each query
}

// The defaults of Options.
const (
	DefaultPacketRate = 20_000
	DefaultLearned    = 10_000
	DefaultGroups     = 10_000
)

// Hub holds the sessions with switches. A standby keeps them too, so that it can take over at once.
type Hub struct {
	Options
	born   time.Time
	ledger *controller.Ledger
	// listening is the agents by their sessions, for what switches send unasked.
	listening sync.Map
	mutex     sync.Mutex
	conns     map[uint64]*ofwire.Conn
	agents    map[uint64]*agent // of the term, once it is released
}

// New makes a hub that has no switch yet.
func New(o Options) *Hub {
	o.PacketRate, o.Learned, o.Groups = cmp.Or(o.PacketRate, DefaultPacketRate), cmp.Or(o.Learned, DefaultLearned), cmp.Or(o.Groups, DefaultGroups)
	if o.Resolver == nil {
		o.Resolver = external.New(external.Options{Log: o.Log})
	}
	return &Hub{Options: o, born: time.Now(), ledger: controller.NewLedger(o.Design, o.Groups), conns: map[uint64]*ofwire.Conn{}}
}

// Serve takes switches' connections until ctx ends, and then closes them and the listener.
func (h *Hub) Serve(ctx context.Context, listener net.Listener) {
	defer context.AfterFunc(ctx, func() { listener.Close() })()
	for {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil { // such as a lack of file descriptors, which passes
			h.Log.Warn("cannot accept a switch", "reason", err)
			time.Sleep(h.Patience / 10)
			continue
		}
		go h.hold(ctx, conn)
	}
}

func (h *Hub) hold(ctx context.Context, raw net.Conn) {
	conn, err := ofwire.Open(ctx, raw, ofwire.Options{
		Patience: h.Patience, OnPort: h.portChanged,
		OnPackets: func(conn *ofwire.Conn, packets []ofwire.Packet) {
			if a := h.agentAt(conn); a != nil {
				if packets = slices.DeleteFunc(packets, a.catch); len(packets) > 0 {
					a.reactor.take(conn, packets)
				}
			}
		},
		OnRemoved: func(conn *ofwire.Conn, last ofwire.Reading) {
			if a := h.agentAt(conn); a != nil {
				a.reactor.note(last, true)
			}
		},
	})
	if err != nil {
		h.Log.Warn("no session with a peer", "address", raw.RemoteAddr(), "reason", err)
		return
	}
	h.mutex.Lock()
	if old := h.conns[conn.DPID]; old != nil {
		old.Close() // the switch has given it up, and we have not noticed yet
	}
	h.conns[conn.DPID] = conn
	if a := h.agents[conn.DPID]; a != nil {
		a.attach(conn)
	} else if h.agents != nil {
		h.Log.Warn("an unknown switch gets no rules", "dpid", dpidText(conn.DPID), "address", conn.Address())
	}
	h.mutex.Unlock()

	<-conn.Done()
	h.mutex.Lock()
	defer h.mutex.Unlock()
	h.listening.Delete(conn)
	if h.conns[conn.DPID] == conn {
		delete(h.conns, conn.DPID)
	}
}

// agentAt is nil for a switch that this controller is not in charge of.
func (h *Hub) agentAt(conn *ofwire.Conn) *agent {
	if a, ok := h.listening.Load(conn); ok && a.(*agent).life.Err() == nil {
		return a.(*agent)
	}
	return nil
}

func (h *Hub) portChanged(conn *ofwire.Conn, p ofwire.Port) {
	if a := h.agentAt(conn); a != nil {
		a.events.Port(topology.Endpoint{Node: a.name, Port: p.Number}, p.Up)
		if a.traps != nil && a.traps.discover(p) {
			a.enqueue(a.setTraps)
		}
	}
}

// Begin starts a term.
func (h *Hub) Begin(ctx context.Context, generation uint64, events controller.Events) (controller.Fabric, error) {
	network, err := live.New(h.Design, h.Settings, h.Marks)
	h.mutex.Lock()
	defer h.mutex.Unlock()
	h.agents = nil
	return &fabric{Hub: h, ctx: ctx, generation: generation, events: events, network: network, byName: map[string]*agent{}}, err
}
