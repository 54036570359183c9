// Package ofnet is a controller's southbound side for OpenFlow. Switches connect
// to it; it compiles each configuration for them, and keeps each one's rules as they should be.
package ofnet

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"sync"
	"time"

	"coconet/internal/controller"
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
}

// Hub holds the sessions with switches. A standby keeps them too, so that it can take over at once.
type Hub struct {
	Options
	born   time.Time
	mutex  sync.Mutex
	conns  map[uint64]*ofwire.Conn
	agents map[uint64]*agent // of the term, once it is released
}

// New makes a hub that has no switch yet.
func New(o Options) *Hub {
	return &Hub{Options: o, born: time.Now(), conns: map[uint64]*ofwire.Conn{}}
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
	conn, err := ofwire.Open(ctx, raw, ofwire.Options{Patience: h.Patience, OnPort: h.portChanged})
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
	if h.conns[conn.DPID] == conn {
		delete(h.conns, conn.DPID)
	}
}

func (h *Hub) portChanged(conn *ofwire.Conn, p ofwire.Port) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	for dpid, known := range h.conns {
		if a := h.agents[dpid]; known == conn && a != nil {
			a.events.Port(topology.Endpoint{Node: a.name, Port: p.Number}, p.Up)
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
