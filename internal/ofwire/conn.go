package ofwire

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

// Conn is a session with one switch. It is safe for concurrent use, and does one exchange at a time.
type Conn struct {
	DPID    uint64
	Bundles bool

	conn     net.Conn
	options  Options
	life     context.Context
	end      context.CancelCauseFunc
	heard    atomic.Int64 // when a message last came, in Unix nanoseconds
	progress chan struct{}
	echoes   chan message
	writing  sync.Mutex
	packets  []Packet // that listen has not handed over yet

	exchanging sync.Mutex
	xid        uint32
	earlier    int // requests in the last exchange
	mutex      sync.Mutex
	current    *exchange
	groups     map[uint32]bool // that the switch has, once it has been read
	bundleLeft bool            // one may still be open, since a controller that is deposed can neither commit nor discard it
}

// Options tune a session.
type Options struct {
	// Patience is how long the switch may be silent while an answer is due. An idle one is sent an echo as often.
	Patience time.Duration
	// OnPort is called, one call at a time, when a port changes. It must not block.
	OnPort func(*Conn, Port)
	// OnPackets gets those that came together, and OnRemoved the last reading of a Learned rule. They are called as OnPort is.
	OnPackets func(*Conn, []Packet)
	OnRemoved func(*Conn, Reading)
	// OnRefusal gets the errors for what Send has sent, likewise.
	OnRefusal func(*Conn, *Refusal)
}

// exchange is some requests, of which the last has an answer.
type exchange struct {
	first, last uint32
	refusal     *Refusal // the first
	refused     uint32
	answers     []message
	size        int
	done        chan struct{}
}

// maxAnswer bounds what one switch can make us hold: a few million rules.
const maxAnswer = 512 << 20

// ErrStalled is why a session ends when the switch stops answering.
var ErrStalled = errors.New("the switch does not answer")

// Open greets a switch, and learns who it is. It closes conn if it fails, and when ctx ends.
func Open(ctx context.Context, conn net.Conn, o Options) (*Conn, error) {
	c := &Conn{conn: conn, options: o, progress: make(chan struct{}, 1), echoes: make(chan message, 8)}
	c.life, c.end = context.WithCancelCause(ctx)
	context.AfterFunc(c.life, func() { conn.Close() })
	if err := c.greet(); err != nil {
		c.end(err)
		return nil, err
	}
	return c, nil
}

func (c *Conn) greet() error {
	const versionBitmap = 1
	reader := bufio.NewReaderSize(c.conn, 1<<16)
	// The deadline covers the handshake of TLS too, which the first write starts.
	if err := c.conn.SetReadDeadline(time.Now().Add(c.options.Patience)); err != nil {
		return err
	}
	if err := c.write(buffer(nil).message(hello, 0, buffer(nil).u16(versionBitmap).u16(8).u32(1<<version))); err != nil {
		return err
	}
	switch m, err := readMessage(reader); {
	case err != nil:
		return err
	case m.kind != hello || !speaks(m):
		_ = c.write(buffer(nil).message(errorMessage, m.xid, append(make(buffer, 4), "OpenFlow 1.3 is needed"...))) // the session ends either way
		return errors.New("the peer does not speak OpenFlow 1.3")
	}
	if err := c.conn.SetReadDeadline(time.Time{}); err != nil {
		return err
	}
	c.heard.Store(time.Now().UnixNano())
	go c.listen(reader)
	go c.keepAlive()

	answers, err := c.ask(mod{kind: featuresRequest})
	if err != nil {
		return err
	}
	features := cursor{rest: answers[0].body}
	c.DPID = features.number(8)
	if features.take(5); features.number(1) != 0 || features.failed || answers[0].kind != featuresReply {
		return errMalformed // or an auxiliary connection, for which there is no use
	}
	_, err = c.ask(bundleControl(openBundle))
	if _, refused := errors.AsType[*Refusal](err); refused {
		return nil
	} else if err == nil {
		_, err = c.ask(bundleControl(discardBundle))
	}
	c.Bundles = true
	return err
}

// Close ends the session. The switch keeps its rules.
func (c *Conn) Close() { c.end(net.ErrClosed) }

// Done is closed when the session has ended.
func (c *Conn) Done() <-chan struct{} { return c.life.Done() }

// Err says why the session has ended, and is nil if it has not.
func (c *Conn) Err() error { return context.Cause(c.life) }

// Address is the switch's. One that has dialled a Unix socket has none, so it is then that socket's.
func (c *Conn) Address() string {
	if peer, ok := c.conn.RemoteAddr().(*net.UnixAddr); ok && (peer.Name == "" || peer.Name == "@") {
		return "unix:" + c.conn.LocalAddr().String()
	}
	return c.conn.RemoteAddr().String()
}

func (c *Conn) write(b []byte) error {
	const chunk = 1 << 15
	c.writing.Lock()
	defer c.writing.Unlock()
	for len(b) > 0 {
		err := c.conn.SetWriteDeadline(time.Now().Add(c.options.Patience))
		if err == nil {
			_, err = c.conn.Write(b[:min(len(b), chunk)])
		}
		if err != nil {
			c.end(err)
			return c.Err()
		}
		b = b[min(len(b), chunk):]
	}
	return nil
}

// listen never waits for anything but the switch, so it is heard whatever the controller is busy with.
func (c *Conn) listen(reader *bufio.Reader) {
	for c.life.Err() == nil {
		m, err := readMessage(reader)
		if err == nil {
			c.heard.Store(time.Now().UnixNano())
			err = c.receive(m)
		}
		if len(c.packets) == maxPackets || !hasMessage(reader) {
			c.handOver()
		}
		if err != nil {
			c.end(err)
		}
	}
}

func (c *Conn) receive(m message) error {
	switch {
	case m.version != version:
		return errMalformed
	case m.kind == echoRequest:
		select {
		case c.echoes <- m:
		default: // a switch that sends more than it reads needs no answer to each
		}
		return nil
	case m.kind == packetIn || m.kind == flowRemoved:
		return c.receiveReactive(m)
	case m.kind == errorMessage && m.xid == 0 && c.options.OnRefusal != nil:
		c.options.OnRefusal(c, decodeRefusal(m.body))
		return nil
	case m.kind == portStatus:
		c.handOver() // a port's packets come before the news that it is down
		p, err := decodePortStatus(m.body)
		if err == nil && c.options.OnPort != nil {
			c.options.OnPort(c, p)
		}
		return err
	}
	c.handOver()
	c.mutex.Lock()
	defer c.mutex.Unlock()
	x := c.current
	if x == nil || m.xid-x.first > x.last-x.first {
		return nil
	}
	select {
	case c.progress <- struct{}{}:
	default:
	}
	const moreFollows = 1
	if m.kind == errorMessage && x.refusal == nil {
		x.refusal, x.refused = decodeRefusal(m.body), m.xid
	}
	if m.xid != x.last {
		return nil
	}
	if x.answers, x.size = append(x.answers, m), x.size+len(m.body)+64; x.size > maxAnswer {
		return fmt.Errorf("the switch's answer is over %d MB", maxAnswer>>20)
	}
	if m.kind != multipartReply || len(m.body) < 4 || m.body[3]&moreFollows == 0 {
		c.current = nil
		close(x.done)
	}
	return nil
}

func (c *Conn) keepAlive() {
	const probes = 3 // that may go unanswered
	ticker := time.NewTicker(c.options.Patience)
	defer ticker.Stop()
	for {
		// A failed write ends the session.
		select {
		case <-c.life.Done():
			return
		case m := <-c.echoes:
			_ = c.write(buffer(nil).message(echoReply, m.xid, m.body))
		case <-ticker.C:
			if silent := time.Since(time.Unix(0, c.heard.Load())); silent > (probes+1)*c.options.Patience {
				c.end(ErrStalled)
			} else if silent > c.options.Patience {
				_ = c.write(buffer(nil).message(echoRequest, 0, nil))
			}
		}
	}
}

// ask sends requests and waits for the answer to the last. The error is a *Refusal, or else the session has ended.
func (c *Conn) ask(requests ...mod) ([]message, error) {
	c.exchanging.Lock()
	defer c.exchanging.Unlock()
	if c.xid > 1<<31 { // 0 is for echoes
		c.xid = 0
	}
	x := &exchange{first: c.xid + 1, done: make(chan struct{})}
	var b buffer
	for _, r := range requests {
		if c.xid++; headerSize+len(r.body) > maxSize {
			return nil, &Refusal{Type: badRequest, Code: tooLong, Of: r.of.String() + ", which no message can hold"}
		}
		b = b.message(r.kind, c.xid, r.body)
		setInnerID(b[len(b)-len(r.body):], r.kind, c.xid)
	}
	x.last = c.xid
	c.mutex.Lock()
	c.current = x
	c.mutex.Unlock()
	if err := c.write(b); err != nil {
		return nil, err
	}
	// What has been written may still wait in buffers, and a slow switch takes some milliseconds a rule.
	patience := c.options.Patience + time.Duration(c.pending(len(requests)))*2*time.Millisecond
	timer := time.NewTimer(patience)
	defer timer.Stop()
	for {
		select {
		case <-c.progress:
			timer.Reset(patience)
		case <-timer.C:
			c.end(ErrStalled)
		case <-c.life.Done():
			return nil, c.Err()
		case <-x.done:
			if x.refusal == nil {
				return x.answers, nil
			}
			if of := requests[x.refused-x.first].of; of != nil {
				x.refusal.Of = of.String()
			}
			return nil, x.refusal
		}
	}
}

// pending counts the requests of this exchange and the last, since a bundle does its work when it is committed.
func (c *Conn) pending(requests int) int {
	both := requests + c.earlier
	c.earlier = requests
	return both
}
