package ofwire

import (
	"fmt"
	"slices"

	"coconet/internal/flow"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// The classes of fields: OpenFlow's, and the two of Open vSwitch.
const (
	basic   = 0x8000 << 7
	nicira0 = 0 << 7
	nicira1 = 1 << 7
)

// code is a field's class and number, with its size in bytes. Loads and moves use
// the older code where there is one, which is how Open vSwitch reports them back.
type code struct {
	id, size, older int
}

var codes = map[flow.Field]code{
	flow.InPort: {basic, 4, 0}, flow.Metadata: {basic | 2, 8, 0}, flow.Fragment: {nicira1 | 26, 1, 0},
	flow.Register: {nicira1 | 111, 16, 0}, flow.Register + 1: {nicira1 | 112, 16, 0},
	flow.Register + 2: {nicira1 | 113, 16, 0}, flow.Register + 3: {nicira1 | 114, 16, 0},
}

func init() {
	for f, c := range map[wire.Field]code{
		wire.EthDst: {basic | 3, 6, nicira0 | 1}, wire.EthSrc: {basic | 4, 6, nicira0 | 2}, wire.EthType: {basic | 5, 2, nicira0 | 3},
		wire.VLANID: {basic | 6, 2, 0}, wire.VLANPriority: {basic | 7, 1, 0},
		wire.MPLSLabel: {basic | 34, 4, 0}, wire.MPLSClass: {basic | 35, 1, 0}, wire.MPLSBottom: {basic | 36, 1, 0},
		wire.ARPOp: {basic | 21, 2, nicira0 | 15}, wire.ARPSenderIP: {basic | 22, 4, nicira0 | 16}, wire.ARPTargetIP: {basic | 23, 4, nicira0 | 17},
		wire.ARPSenderMAC: {basic | 24, 6, nicira1 | 17}, wire.ARPTargetMAC: {basic | 25, 6, nicira1 | 18},
		wire.IPv4DSCP: {basic | 8, 1, 0}, wire.IPv4ECN: {basic | 9, 1, nicira1 | 28}, wire.IPv4Proto: {basic | 10, 1, nicira0 | 6}, wire.IPv4TTL: {nicira1 | 29, 1, 0},
		wire.IPv6DSCP: {basic | 8, 1, 0}, wire.IPv6ECN: {basic | 9, 1, nicira1 | 28}, wire.IPv6Proto: {basic | 10, 1, nicira0 | 6}, wire.IPv6HopLimit: {nicira1 | 29, 1, 0},
		wire.IPv4Src: {basic | 11, 4, nicira0 | 7}, wire.IPv4Dst: {basic | 12, 4, nicira0 | 8},
		wire.IPv6Src: {basic | 26, 16, nicira1 | 19}, wire.IPv6Dst: {basic | 27, 16, nicira1 | 20}, wire.IPv6Label: {basic | 28, 4, nicira1 | 27},
		wire.TCPSrc: {basic | 13, 2, nicira0 | 9}, wire.TCPDst: {basic | 14, 2, nicira0 | 10},
		wire.UDPSrc: {basic | 15, 2, nicira0 | 11}, wire.UDPDst: {basic | 16, 2, nicira0 | 12},
		wire.ICMPType: {basic | 19, 1, nicira0 | 13}, wire.ICMPCode: {basic | 20, 1, nicira0 | 14},
		wire.ICMPv6Type: {basic | 29, 1, nicira1 | 21}, wire.ICMPv6Code: {basic | 30, 1, nicira1 | 22},
		wire.VNI: {basic | 38, 8, nicira1 | 16},
	} {
		codes[flow.Field(f)] = c
	}
}

// hasTag is set in a VLAN id that stands for a tag.
var hasTag = word.Of(0x1000)

func (b buffer) field(c code, value word.Word) buffer {
	return append(b.u32(uint32(c.id<<9|c.size)), value.Bytes(c.size)...)
}

func (b buffer) maskedField(c code, value, mask word.Word) buffer {
	return append(append(b.u32(uint32(c.id<<9|1<<8|2*c.size)), value.Bytes(c.size)...), mask.Bytes(c.size)...)
}

// matchFields has each field after its prerequisites.
func matchFields(m flow.Match) (b buffer) {
	tests := m.Tests()
	const vlan = flow.Field(wire.VLANID)
	if i := slices.IndexFunc(tests, func(t flow.Test) bool { return t.Field == flow.Tagged }); i >= 0 {
		var id flow.Test
		if j := slices.IndexFunc(tests, func(t flow.Test) bool { return t.Field == vlan }); j >= 0 {
			id = tests[j]
		}
		switch {
		case tests[i].Bits.IsZero():
			b = b.field(codes[vlan], word.Word{})
		case id.Mask == word.Ones(vlan.Width()):
			b = b.field(codes[vlan], id.Bits.Or(hasTag))
		default:
			b = b.maskedField(codes[vlan], id.Bits.Or(hasTag), id.Mask.Or(hasTag))
		}
	}
	for _, t := range tests {
		switch {
		case t.Field == vlan || t.Field == flow.Tagged:
		case t.Mask == word.Ones(t.Field.Width()) && t.Field != flow.Fragment:
			b = b.field(codes[t.Field], t.Bits)
		default:
			b = b.maskedField(codes[t.Field], t.Bits, t.Mask)
		}
	}
	return b
}

// place is a field's header and a bit's offset, for a load or a move.
func place(at flow.Bits) (header uint32, offset uint16) {
	const tagControl, priorityOffset = nicira0 | 4, 13
	c := codes[at.Field]
	switch at.Field {
	case flow.Field(wire.VLANID):
		c = code{tagControl, 2, 0}
	case flow.Field(wire.VLANPriority):
		c, at.Lo = code{tagControl, 2, 0}, at.Lo+priorityOffset
	}
	if c.older != 0 {
		c.id = c.older
	}
	return uint32(c.id<<9 | c.size), uint16(at.Lo)
}

// The types of actions.
const (
	output       = 0
	setLabelTTL  = 15
	pushTag      = 17
	popTag       = 18
	pushLabel    = 19
	popLabel     = 20
	toGroup      = 22
	setField     = 25
	vendorAction = 0xffff

	nicira         = 0x2320
	registerMove   = 6
	registerLoad   = 7
	arrivalPort    = 0xfffffff8
	allPorts       = 0xfffffffc
	controllerPort = 0xfffffffd
	anyPortOrGroup = 0xffffffff
	wholeFrame     = 0xffff
	noBuffer       = 0xffffffff
)

// Flood is the action that sends a packet out of every port but the one that it came in by. No design has it.
type Flood struct{}

func (Flood) String() string { return "all" }

func (b buffer) actions(actions []flow.Action) buffer {
	with := func(kind uint16, body buffer) { b = b.sized(kind, func(b buffer) buffer { return append(b, body...) }) }
	var none buffer
	for _, action := range actions {
		switch a := action.(type) {
		case flow.Output:
			with(output, none.u32(uint32(a.Port)).u16(0))
		case flow.ToController:
			with(output, none.u32(controllerPort).u16(wholeFrame))
		case Flood:
			with(output, none.u32(allPorts).u16(0))
		case flow.OutputBack:
			with(output, none.u32(arrivalPort).u16(0))
		case flow.ToGroup:
			with(toGroup, none.u32(a.ID))
		case flow.PushTag:
			with(pushTag, none.u16(wire.TypeTag))
		case flow.PopTag:
			with(popTag, nil)
		case flow.PushLabel:
			with(pushLabel, none.u16(wire.TypeMPLS))
			with(setLabelTTL, none.u8(wire.LabelTTL))
		case flow.PopLabel:
			with(popLabel, none.u16(a.EtherType))
		case flow.Move:
			from, fromOffset := place(a.From)
			to, toOffset := place(a.To)
			with(vendorAction, none.u32(nicira).u16(registerMove).u16(uint16(a.To.Width)).u16(fromOffset).u16(toOffset).u32(from).u32(to))
		case flow.Set:
			if a.To.Width == a.To.Field.Width() {
				if a.To.Field == flow.Field(wire.VLANID) {
					a.Value = a.Value.Or(hasTag)
				}
				with(setField, none.field(codes[a.To.Field], a.Value))
				continue
			}
			const mostLoaded = 64
			header, offset := place(a.To)
			for done := 0; done < a.To.Width; done += mostLoaded {
				span := (offset+uint16(done))<<6 | uint16(min(a.To.Width-done, mostLoaded)-1)
				with(vendorAction, none.u32(nicira).u16(registerLoad).u16(span).u32(header).u64(a.Value.Shr(done).Lo))
			}
		default:
			panic(fmt.Sprintf("ofwire: no encoding for %T", action))
		}
	}
	return b
}

func instructions(in *flow.Instructions) (b buffer) {
	const gotoTable, writeMetadata, writeActions, applyActions = 1, 2, 3, 4
	if len(in.Apply) > 0 {
		b = b.sized(applyActions, func(b buffer) buffer { return b.zeros(4).actions(in.Apply) })
	}
	if len(in.Write) > 0 {
		b = b.sized(writeActions, func(b buffer) buffer { return b.zeros(4).actions(in.Write) })
	}
	if in.MetadataMask != 0 {
		b = b.sized(writeMetadata, func(b buffer) buffer { return b.zeros(4).u64(in.Metadata).u64(in.MetadataMask) })
	}
	if in.Goto != 0 {
		b = b.sized(gotoTable, func(b buffer) buffer { return b.u8(uint8(in.Goto)) })
	}
	return b
}

// mod is the body of a flow-mod or a group-mod.
type mod struct {
	kind kind
	body []byte
	of   fmt.Stringer
}

const (
	addRule    = 0
	deleteRule = 4 // just the one with that match and priority

	addGroup    = 0
	modifyGroup = 1
	deleteGroup = 2
)

func (b buffer) match(fields []byte) buffer {
	const extensible = 1
	return append(b.u16(extensible).u16(uint16(4+len(fields))), fields...).zeros(padding(4 + len(fields)))
}

func ruleMod(command uint8, r heldRule, of fmt.Stringer) mod {
	b := make(buffer, 0, 64+len(r.match)+len(r.instructions)).u64(r.cookie).u64(0).u8(uint8(r.table)).u8(command).u16(0).u16(r.seconds).u16(uint16(r.priority))
	b = b.u32(noBuffer).u32(anyPortOrGroup).u32(anyPortOrGroup).u16(r.flags).zeros(2).match(r.match)
	if command == addRule {
		b = append(b, r.instructions...)
	}
	return mod{flowMod, b, of}
}

func held(e flow.Entry) heldRule {
	return heldRule{table: e.Table, priority: e.Priority, cookie: e.Cookie, match: matchFields(e.Match), instructions: instructions(e.Instructions)}
}

func (r heldRule) String() string {
	return fmt.Sprintf("the rule in table %d with priority %d and cookie %#x", r.table, r.priority, r.cookie)
}

// groupBody is a group's type, id and buckets.
func groupBody(g flow.Group) buffer {
	const all, bucketHeader = 0, 16
	b := buffer{all, 0}.u32(g.ID)
	for _, bucket := range g.Buckets {
		actions := buffer(nil).actions(bucket)
		b = append(b.u16(uint16(bucketHeader+len(actions))).u16(0).u32(anyPortOrGroup).u32(anyPortOrGroup).zeros(4), actions...)
	}
	return b
}

// groupName spares an error all the buckets.
type groupName uint32

func (id groupName) String() string { return fmt.Sprint("group ", uint32(id)) }

func groupModOf(command uint16, g flow.Group) mod {
	if command == deleteGroup {
		g.Buckets = nil
	}
	return mod{groupMod, append(buffer(nil).u16(command), groupBody(g)...), groupName(g.ID)}
}
