// Package emulated is the least that passes for an OpenFlow 1.3 switch, for tests and
// benchmarks of a controller. It confirms everything, holds nothing, and can be made to misbehave.
package emulated

import (
	"bufio"
	"encoding/binary"
	"io"
	"net"
	"sync"
	"sync/atomic"
)

// The types of message that it knows.
const (
	hello            = 0
	errorMessage     = 1
	echoRequest      = 2
	experimenter     = 4
	featuresRequest  = 5
	packetIn         = 10
	packetOut        = 13
	flowMod          = 14
	multipartRequest = 18
	barrierRequest   = 20
	roleRequest      = 24
)

// Switch is one session.
type Switch struct {
	net.Conn
	Rules   atomic.Int64 // changes of a rule that it has been sent
	Sent    atomic.Int64 // frames that it has been told to send
	Stalled atomic.Bool  // it reads, and answers nothing

	dpid    uint64
	bundles bool
	writing sync.Mutex
	done    chan struct{}
}

// Dial connects a switch to a controller.
func Dial(address string, dpid uint64, bundles bool) (*Switch, error) {
	conn, err := net.Dial("tcp", address)
	if err != nil {
		return nil, err
	}
	s := &Switch{Conn: conn, dpid: dpid, bundles: bundles, done: make(chan struct{})}
	s.Send(hello, 0, nil)
	go s.run()
	return s, nil
}

// Done is closed when the session has ended.
func (s *Switch) Done() <-chan struct{} { return s.done }

// Send writes one message. A failure shows as the end of the session.
func (s *Switch) Send(kind byte, xid uint32, body []byte) {
	header := binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint16([]byte{4, kind}, uint16(8+len(body))), xid)
	s.SendAll(append(header, body...))
}

// AppendPacketIn adds the message by which a table sends a frame to the controller.
func AppendPacketIn(b []byte, table, inPort int, frame []byte) []byte {
	const before = 42
	b = append(binary.BigEndian.AppendUint16(append(b, 4, packetIn), uint16(before+len(frame))), 0, 0, 0, 0, 0xff, 0xff, 0xff, 0xff)
	b = append(binary.BigEndian.AppendUint16(b, uint16(len(frame))), 0, byte(table), 0, 0, 0, 0, 0, 0, 0, 0)
	b = binary.BigEndian.AppendUint32(append(b, 0, 1, 0, 12, 0x80, 0, 0, 4), uint32(inPort))
	return append(append(b, 0, 0, 0, 0, 0, 0), frame...)
}

// SendAll writes whole messages.
func (s *Switch) SendAll(messages []byte) {
	s.writing.Lock()
	defer s.writing.Unlock()
	_, _ = s.Write(messages)
}

func (s *Switch) run() {
	defer close(s.done)
	defer s.Close()
	reader, data := bufio.NewReaderSize(s.Conn, 1<<16), make([]byte, 1<<16)
	for {
		if _, err := io.ReadFull(reader, data[:8]); err != nil {
			return
		}
		body := data[8:max(8, binary.BigEndian.Uint16(data[2:]))]
		if _, err := io.ReadFull(reader, body); err != nil {
			return
		}
		if !s.Stalled.Load() {
			s.answer(data[1], binary.BigEndian.Uint32(data[4:]), body)
		}
	}
}

func (s *Switch) answer(kind byte, xid uint32, body []byte) {
	const bundleControl, badRequest, badExperimenter = 2300, 1, 3
	switch reply := kind + 1; kind {
	case echoRequest, barrierRequest, roleRequest:
		s.Send(reply, xid, body)
	case featuresRequest:
		s.Send(reply, xid, append(binary.BigEndian.AppendUint64(nil, s.dpid), make([]byte, 16)...))
	case multipartRequest:
		s.Send(reply, xid, body[:8])
	case packetOut:
		s.Sent.Add(1)
	case flowMod:
		s.Rules.Add(1)
	case experimenter:
		if !s.bundles {
			s.Send(errorMessage, xid, []byte{0, badRequest, 0, badExperimenter})
		} else if binary.BigEndian.Uint32(body[4:]) == bundleControl {
			body[13]++ // each reply's number follows its request's
			s.Send(experimenter, xid, body)
		} else {
			s.Rules.Add(1)
		}
	}
}
