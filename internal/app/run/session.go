package run

import (
	"context"
	"errors"
	"maps"
	"net"
	"slices"
	"time"

	"golang.org/x/time/rate"

	"coconet/internal/app"
	"coconet/internal/app/machine"
	"coconet/internal/ofwire"
)

// Serve takes switches' connections until ctx ends, and then closes them and the listener. Call it once.
func (r *Runner) Serve(ctx context.Context, listener net.Listener) {
	life, stop := context.WithCancel(ctx)
	r.life = life
	defer r.workers.Wait()
	defer stop()
	context.AfterFunc(life, func() { listener.Close() })
	for {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil { // such as a lack of file descriptors, which passes
			r.complain("cannot accept a switch", "reason", err)
			time.Sleep(r.Patience / 10)
			continue
		}
		r.workers.Go(func() { r.hold(conn) })
	}
}

// news is a packet, or else the state of a port. They share a queue, so that they keep their order.
type news struct {
	packet *ofwire.Packet
	port   ofwire.Port
}

// Packets may fill only a part of a session's queue, since the state of a port may not be lost.
const queuedPackets, queuedNews = 1024, 4096

// hold turns what one session hears into events.
func (r *Runner) hold(raw net.Conn) {
	inbox, limit := make(chan news, queuedNews), rate.NewLimiter(rate.Limit(r.PacketRate), r.PacketRate)
	conn, err := ofwire.Open(r.life, raw, ofwire.Options{
		Patience: r.Patience,
		OnPackets: func(_ *ofwire.Conn, packets []ofwire.Packet) {
			for _, p := range packets {
				if len(inbox) < queuedPackets && limit.Allow() {
					inbox <- news{packet: &p}
				} else {
					r.dropped.Add(1)
				}
			}
		},
		OnPort: func(conn *ofwire.Conn, p ofwire.Port) {
			select {
			case inbox <- news{port: p}:
			default:
				conn.Close() // the next session reads all ports afresh
			}
		},
		OnRefusal: func(conn *ofwire.Conn, refusal *ofwire.Refusal) {
			r.dropped.Add(1)
			r.complain("a switch refuses a packet", "address", conn.Address(), "reason", refusal)
		},
	})
	var d *datapath
	if err == nil {
		defer conn.Close()
		d, err = r.welcome(conn)
	}
	if err != nil {
		r.complain("no session with a peer", "address", raw.RemoteAddr(), "reason", err)
		return
	}
	for {
		select {
		case <-conn.Done():
			return
		case n := <-inbox:
			r.mutex.Lock()
			if conn.Err() == nil { // or else a later session may have told of the same ports
				d.hear(n)
			}
			r.mutex.Unlock()
		}
	}
}

// welcome runs `on start` at a switch's first session, and at each tells the program of the ports that have changed.
func (r *Runner) welcome(conn *ofwire.Conn) (*datapath, error) {
	ports, err := conn.Ports()
	if err != nil {
		return nil, err
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	d, err := r.datapathOf(conn.DPID)
	if err != nil {
		return nil, err
	}
	r.Log.Info("a switch is connected", "switch", d.name, "address", conn.Address(), "bundles", conn.Bundles)
	if d.attach(conn); !d.started {
		d.started = true
		r.handle(d, machine.Event{Kind: app.OnStart}, nil)
		defer d.enqueue(order{opens: true})
	}
	up := map[int]bool{}
	for port := range d.down {
		up[int(port)] = false
	}
	for _, p := range ports {
		up[p.Number] = p.Up
	}
	for _, number := range slices.Sorted(maps.Keys(up)) {
		d.hear(news{port: ofwire.Port{Number: number, Up: up[number]}})
	}
	return d, nil
}

// hear needs the runner's mutex.
func (d *datapath) hear(n news) {
	if n.packet != nil {
		d.receive(n.packet)
	} else if port := uint16(n.port.Number); isPort(n.port.Number) {
		changed := d.down[port] == n.port.Up
		if d.down[port] = !n.port.Up; changed {
			d.handle(d, machine.Event{Kind: app.OnLink, Port: port, Up: n.port.Up}, nil)
		}
	}
}

// receive passes over what the rules of an earlier controller send, and what the model rules out.
func (d *datapath) receive(p *ofwire.Packet) {
	packet, err := d.binding.Read(p.Frame)
	if err != nil || !d.opened.Load() || p.Table != d.last || !isPort(p.InPort) || d.down[uint16(p.InPort)] {
		d.dropped.Add(1)
		return
	}
	d.handled.Add(1)
	d.handle(d, machine.Event{Kind: app.OnPacket, Port: uint16(p.InPort), Packet: packet}, p.Frame)
}
