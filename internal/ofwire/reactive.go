package ofwire

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"slices"

	"coconet/internal/flow"
)

// Packet is a frame that a rule has sent to the controller.
type Packet struct {
	InPort, Table int
	Cookie        uint64 // of that rule
	Frame         []byte // nil if the switch sent only a part
}

// maxPackets bounds a batch, so that the first need not wait long for the last.
const maxPackets = 256

// FirstLearned is the least cookie of a Learned rule. Those of compiled rules are below it.
const FirstLearned = 1 << 63

// Learned is a rule of which the switch tells when it has gone. Its cookie is its own, and not its entry's.
type Learned struct {
	flow.Entry
	ID      uint64
	Seconds uint16 // after which the switch removes it; 0 for never
	Meter   uint32 // that its packets pass; 0 for none
}

// Reading is what a rule has counted.
type Reading struct{ ID, Packets, Bytes uint64 }

func (r heldRule) reading() Reading { return Reading{r.cookie, r.packets, r.bytes} }

// hasMessage reports whether the next can be read without waiting.
func hasMessage(reader *bufio.Reader) bool {
	if reader.Buffered() < headerSize {
		return false
	}
	header, _ := reader.Peek(headerSize) // it is in the buffer
	return reader.Buffered() >= int(binary.BigEndian.Uint16(header[2:]))
}

func (c *Conn) handOver() {
	if c.packets != nil {
		c.options.OnPackets(c, c.packets)
		c.packets = nil
	}
}

func (c *Conn) receiveReactive(m message) error {
	body := cursor{rest: m.body}
	if m.kind == flowRemoved {
		id := body.number(8)
		body.take(16)
		if r := (Reading{id, body.number(8), body.number(8)}); !body.failed && c.options.OnRemoved != nil {
			c.options.OnRemoved(c, r)
		}
		return body.err()
	}
	body.take(4)
	size := int(body.number(2))
	body.take(1)
	p := Packet{Table: int(body.number(1)), Cookie: body.number(8)}
	body.take(2)
	matchSize := int(body.number(2))
	for fields := (cursor{rest: body.take(matchSize - 4)}); len(fields.rest) > 0; {
		header := int(fields.number(4))
		if value := (cursor{rest: fields.take(header & 0xff)}); header>>9 == codes[flow.InPort].id {
			p.InPort = int(value.number(4))
		}
	}
	if body.take(padding(matchSize) + 2); len(body.rest) == size {
		p.Frame = body.rest
	}
	if !body.failed && c.options.OnPackets != nil {
		c.packets = append(c.packets, p)
	}
	return body.err()
}

// Outbox is frames for a switch to send, each out of one port.
type Outbox []byte

// Add leaves out a frame that no message can hold, and reports false.
func (o *Outbox) Add(port int, frame []byte) bool { return o.add(controllerPort, uint32(port), frame) }

// Flood is Add for every port but one, which is 0 for none.
func (o *Outbox) Flood(but int, frame []byte) bool {
	return o.add(cmp.Or(uint32(but), controllerPort), allPorts, frame)
}

func (o *Outbox) add(in, out uint32, frame []byte) bool {
	const actionSize, overhead = 16, headerSize + 16 + 16
	if overhead+len(frame) > maxSize {
		return false
	}
	b := buffer(*o).u8(version).u8(uint8(packetOut)).u16(uint16(overhead + len(frame))).u32(0)
	b = b.u32(noBuffer).u32(in).u16(actionSize).u16(0).u32(0)
	*o = append(Outbox(b.u16(output).u16(actionSize).u32(out).u64(0)), frame...)
	return true
}

// Send does not wait for the switch, and may run beside any other call.
func (c *Conn) Send(o Outbox) error { return c.write(o) }

// Barrier returns when the switch has acted on all that it was sent, and all that it sent before has been handed over.
func (c *Conn) Barrier() error {
	_, err := c.ask(mod{kind: barrierRequest})
	return err
}

// Learn adds rules that do not depend on each other. After a *Refusal, any of them may be there.
func (c *Conn) Learn(rules []Learned) error { return c.sendLearned(addRule, rules) }

// Forget removes such rules.
func (c *Conn) Forget(rules []Learned) error { return c.sendLearned(deleteRule, rules) }

func (c *Conn) sendLearned(command uint8, rules []Learned) error {
	const tellsOfRemoval, resetsCounts = 1, 4
	mods := make([]mod, len(rules))
	for i, l := range rules {
		r := held(l.Entry)
		if command == addRule {
			r.cookie, r.seconds, r.flags = l.ID, l.Seconds, tellsOfRemoval|resetsCounts
		}
		if l.Meter != 0 {
			const useMeter, size = 6, 8
			r.instructions = append(buffer(nil).u16(useMeter).u16(size).u32(l.Meter), r.instructions...)
		}
		mods[i] = ruleMod(command, r, l.Entry)
	}
	return c.send(mods)
}

// Readings lists the counts of one table's Learned rules.
func (c *Conn) Readings(table int) (readings []Reading, err error) {
	rules, err := c.readRules(uint8(table))
	for _, r := range slices.DeleteFunc(rules, func(r heldRule) bool { return r.cookie < FirstLearned }) {
		readings = append(readings, r.reading())
	}
	return readings, err
}
