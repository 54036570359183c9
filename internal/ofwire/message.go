// Package ofwire speaks OpenFlow 1.3 to switches. Rules and groups go in as
// package flow has them; bytes go out on a connection, and what the switch holds
// comes back. Bundles are the ONF's extension to 1.3.
package ofwire

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

const (
	version    = 4
	headerSize = 8
	maxSize    = 1<<16 - 1
)

type kind uint8

const (
	hello            kind = 0
	errorMessage     kind = 1
	echoRequest      kind = 2
	echoReply        kind = 3
	experimenter     kind = 4
	featuresRequest  kind = 5
	featuresReply    kind = 6
	setConfig        kind = 9
	packetIn         kind = 10
	flowRemoved      kind = 11
	portStatus       kind = 12
	packetOut        kind = 13
	flowMod          kind = 14
	groupMod         kind = 15
	multipartRequest kind = 18
	multipartReply   kind = 19
	barrierRequest   kind = 20
	barrierReply     kind = 21
	roleRequest      kind = 24
	roleReply        kind = 25
)

// message is one with its header taken off.
type message struct {
	version uint8
	kind    kind
	xid     uint32
	body    []byte
}

// buffer builds big-endian bytes.
type buffer []byte

func (b buffer) u8(n uint8) buffer   { return append(b, n) }
func (b buffer) u16(n uint16) buffer { return binary.BigEndian.AppendUint16(b, n) }
func (b buffer) u32(n uint32) buffer { return binary.BigEndian.AppendUint32(b, n) }
func (b buffer) u64(n uint64) buffer { return binary.BigEndian.AppendUint64(b, n) }
func (b buffer) zeros(n int) buffer  { return append(b, make([]byte, n)...) }

func padding(size int) int { return -size & 7 }

// sized appends what body writes, after a type and the size of the whole, which is padded to 8 bytes.
func (b buffer) sized(kind uint16, body func(buffer) buffer) buffer {
	start := len(b)
	b = body(b.u16(kind).u16(0))
	b = b.zeros(padding(len(b) - start))
	binary.BigEndian.PutUint16(b[start+2:], uint16(len(b)-start))
	return b
}

func (b buffer) message(k kind, xid uint32, body []byte) buffer {
	return append(b.u8(version).u8(uint8(k)).u16(uint16(headerSize+len(body))).u32(xid), body...)
}

var errMalformed = errors.New("the switch sent a malformed message")

func readMessage(r io.Reader) (message, error) {
	var header [headerSize]byte
	if _, err := io.ReadFull(r, header[:]); err != nil {
		return message{}, err
	}
	size := int(binary.BigEndian.Uint16(header[2:]))
	if size < headerSize {
		return message{}, errMalformed
	}
	m := message{header[0], kind(header[1]), binary.BigEndian.Uint32(header[4:]), make([]byte, size-headerSize)}
	_, err := io.ReadFull(r, m.body)
	return m, err
}

// cursor reads big-endian bytes. Past the end it gives zeros, and has failed.
type cursor struct {
	rest   []byte
	failed bool
}

func (c *cursor) take(n int) []byte {
	if n < 0 || n > len(c.rest) {
		c.rest, c.failed = nil, true
		return nil
	}
	taken := c.rest[:n:n]
	c.rest = c.rest[n:]
	return taken
}

func (c *cursor) number(size int) (n uint64) {
	for _, b := range c.take(size) {
		n = n<<8 | uint64(b)
	}
	return n
}

func (c *cursor) err() error {
	if c.failed {
		return errMalformed
	}
	return nil
}

// Refusal is an error that a switch sent.
type Refusal struct {
	Type, Code uint16
	Of         string // the rule or group, if that is known
}

const (
	badRequest        = 1
	tooLong           = 6
	isSlave           = 10
	roleRequestFailed = 11
	staleGeneration   = 0
)

var refusalTypes = []string{
	"hello failed", "bad request", "bad action", "bad instruction", "bad match", "flow-mod failed", "group-mod failed",
	"port-mod failed", "table-mod failed", "queue operation failed", "configuration failed", "role request failed",
}

// Deposed reports whether another controller is the switch's master.
func (r *Refusal) Deposed() bool {
	return r.Type == badRequest && r.Code == isSlave || r.Type == roleRequestFailed && r.Code == staleGeneration
}

func (r *Refusal) Error() string {
	const flowModFailed, tableFull = 5, 1
	text := fmt.Sprintf("OpenFlow error %d, code %d", r.Type, r.Code)
	switch {
	case r.Deposed():
		text = "another controller is master"
	case r.Type == flowModFailed && r.Code == tableFull:
		text = "the table is full"
	case int(r.Type) < len(refusalTypes):
		text = fmt.Sprintf("%s, code %d", refusalTypes[r.Type], r.Code)
	}
	if r.Of != "" {
		return text + ", for " + r.Of
	}
	return text
}

func decodeRefusal(body []byte) *Refusal {
	c := cursor{rest: body}
	return &Refusal{Type: uint16(c.number(2)), Code: uint16(c.number(2))}
}

// speaks reports whether the sender of a hello can use our version.
func speaks(m message) bool {
	const versionBitmap = 1
	for c := (cursor{rest: m.body}); len(c.rest) > 0; {
		element, size := c.number(2), int(c.number(2))
		if bitmap := (cursor{rest: c.take(size - 4)}); element == versionBitmap {
			return bitmap.number(4)>>version&1 == 1
		}
		c.take(padding(size))
	}
	return m.version >= version
}

// Port is the state of one port.
type Port struct {
	Number int
	Up     bool
}

func decodePort(c *cursor) Port {
	const adminDown, linkDown = 1, 1
	number := int(c.number(4))
	c.take(28)
	config, state := c.number(4), c.number(4)
	c.take(24)
	return Port{number, config&adminDown == 0 && state&linkDown == 0}
}

func decodePortStatus(body []byte) (Port, error) {
	const deleted = 1
	c := &cursor{rest: body}
	reason := c.number(1)
	c.take(7)
	p := decodePort(c)
	p.Up = p.Up && reason != deleted
	return p, c.err()
}

// heldRule is a rule as a switch reports it.
type heldRule struct {
	table, priority     int
	cookie              uint64
	expires             bool
	seconds, flags      uint16 // of one that is to be added
	packets, bytes      uint64
	match, instructions []byte // match is its fields alone
}

func decodeRules(body []byte) (rules []heldRule, err error) {
	for all := (cursor{rest: body}); len(all.rest) > 0; {
		c := cursor{rest: all.take(int(all.number(2)) - 2)}
		r := heldRule{table: int(c.number(1))}
		c.take(9)
		r.priority, r.expires = int(c.number(2)), c.number(4) != 0
		c.take(6)
		r.cookie = c.number(8)
		r.packets, r.bytes = c.number(8), c.number(8)
		c.take(2)
		size := int(c.number(2))
		r.match = c.take(size - 4)
		if c.take(padding(size)); c.failed {
			return nil, errMalformed
		}
		r.instructions = c.rest
		rules = append(rules, r)
	}
	return rules, nil
}

// decodeGroups gives each group's type and buckets as a group-mod has them, by its id.
func decodeGroups(body []byte, groups map[uint32][]byte) error {
	for all := (cursor{rest: body}); len(all.rest) > 0; {
		whole := all.take(int(all.number(2)) - 2)
		c := cursor{rest: whole}
		c.take(2)
		if groups[uint32(c.number(4))] = whole; c.failed {
			return errMalformed
		}
	}
	return nil
}
