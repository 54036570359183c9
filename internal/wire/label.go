package wire

import (
	"encoding/binary"
	"slices"
)

const (
	labelLen = 4
	// LabelTTL is the time to live of a label that a switch adds. No switch counts it down.
	LabelTTL = 64
)

// setCarried lets a label come and go if Packet can say so, and leaves no doubt of what lies under it.
func (b *Binding) setCarried() {
	if len(b.Only) == 2 && b.Only[1] == MPLS && b.HasValid(MPLS) && b.Only[0] != ARP && !b.Has(MPLSBottom) {
		b.Carried = b.Only[0]
	}
}

// Labels reports whether switches may add and remove an MPLS label.
func (b *Binding) Labels() bool { return b.Carried != Ethernet }

// CarriedType is the EtherType that a frame has once its label is removed.
func (b *Binding) CarriedType() uint16 { return b.Carried.Prerequisites()[0].EtherType }

// Parse is a frame without its shims and with, if the binding has Labels, the headers under a lone label too.
func (b *Binding) Parse(frame []byte) (*Parts, error) {
	frame, _, err := b.cutShims(frame)
	if err != nil {
		return nil, err
	}
	return b.parse(frame)
}

func (b *Binding) parse(frame []byte) (*Parts, error) {
	p, err := Parse(frame)
	if err != nil || !b.Labels() || !p.Has[MPLS] || p.Fields[MPLSBottom].IsZero() {
		return p, err
	}
	inner, err := Parse(b.popLabel(frame, p))
	if err != nil {
		return nil, err
	}
	for h := MPLS + 1; h < NumHeaders; h++ {
		inner.start[h] += labelLen
	}
	inner.Has[MPLS], inner.start[MPLS] = true, p.start[MPLS]
	for _, f := range []Field{EthType, MPLSLabel, MPLSClass, MPLSBottom} {
		inner.Fields[f] = p.Fields[f]
	}
	return inner, nil
}

func (b *Binding) popLabel(frame []byte, p *Parts) []byte {
	at := p.start[MPLS]
	return slices.Concat(frame[:at-2], binary.BigEndian.AppendUint16(nil, b.CarriedType()), frame[at+labelLen:])
}

// PushLabel is a copy of a frame that has the carried header, with the label 0 before that.
func (b *Binding) PushLabel(frame []byte, p *Parts) []byte {
	const bottom = 1
	at := p.start[b.Carried]
	return slices.Concat(frame[:at-2], binary.BigEndian.AppendUint16(nil, TypeMPLS), []byte{0, 0, bottom, LabelTTL}, frame[at:])
}

// setLabel adds or removes the label, as packet's valid leaf says.
func (b *Binding) setLabel(frame []byte, p *Parts, labelled bool) []byte {
	if labelled {
		return b.PushLabel(frame, p)
	}
	return b.popLabel(frame, p)
}
