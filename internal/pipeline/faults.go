package pipeline

import (
	"slices"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/term"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// frames describes the covered frames, so that no fault is reported for a packet that none reads as.
type frames struct {
	*builder
	covered *term.Term
	has     [wire.NumHeaders]*term.Term
	leaves  map[*term.Term]*term.Term // each leaf's variable, in terms of the frame
}

func (b *builder) newFrames() *frames {
	m := b.m
	f := &frames{builder: b, covered: m.True, leaves: map[*term.Term]*term.Term{}}
	etherType, proto := b.newVar("etherType", 16, nil), b.newVar("proto", 8, nil)
	if only := b.Binding.Only; len(only) == 1 || b.Binding.Labels() {
		etherType = m.Const(word.Of(uint64(only[0].Prerequisites()[0].EtherType)), etherType.Width)
	}
	is := func(v *term.Term, n uint64) *term.Term {
		return m.Or(m.Bool(n == 0), m.Eq(v, m.Const(word.Of(n), v.Width)))
	}
	for h := range wire.NumHeaders {
		f.has[h] = m.False
		for _, way := range h.Prerequisites() {
			f.has[h] = m.Or(f.has[h], m.And(is(etherType, uint64(way.EtherType)), is(proto, uint64(way.Proto))))
		}
	}
	f.has[wire.VLAN] = b.tagged(b.packet)
	if b.Binding.Labels() {
		f.has[wire.MPLS] = b.labelled(b.packet)
	} else if b.Binding.Only != nil {
		f.covered = m.False
		for _, h := range b.Binding.Only {
			f.covered = m.Or(f.covered, f.has[h])
		}
	}
	selectors := map[wire.Field]*term.Term{wire.EthType: etherType, wire.IPv4Proto: proto, wire.IPv6Proto: proto}
	for i, leaf := range b.Binding.Leaves {
		v := b.vars[LeafVar(i)]
		switch {
		case leaf.In(wire.VXLAN):
		case leaf.Kind == wire.InShim:
			if s := b.Binding.ShimOf(i); s.Valid >= 0 && s.Valid != i {
				f.leaves[v] = m.Ite(b.nonzero(b.packet[s.Valid]), v, m.Const(word.Word{}, v.Width))
			}
		case leaf.Kind == wire.Valid && !b.Binding.Removable(leaf):
			f.leaves[v] = m.Ite(f.has[leaf.Header], m.Const(word.Of(1), v.Width), m.Const(word.Word{}, v.Width))
		case leaf.Kind == wire.Bits:
			value := v
			if whole := selectors[leaf.Fields[0]]; whole != nil && v.Width != term.Bool {
				value = m.Extract(whole, leaf.Shift+leaf.Width-1, leaf.Shift)
			}
			f.leaves[v] = m.Ite(f.holds(leaf, b.packet), value, m.Const(word.Word{}, v.Width))
		}
	}
	return f
}

// holds is the condition that the frame of a packet has the field of a leaf.
func (f *frames) holds(leaf wire.Leaf, packet []*term.Term) *term.Term {
	if leaf.In(wire.VLAN) {
		return f.tagged(packet)
	}
	if f.Binding.Removable(leaf) {
		return f.labelled(packet)
	}
	some := f.m.False
	for _, field := range leaf.Fields {
		some = f.m.Or(some, f.has[field.Header()])
	}
	return some
}

func (b *builder) nonzero(t *term.Term) *term.Term {
	return b.m.Not(b.m.Eq(t, b.m.Const(word.Word{}, t.Width)))
}

// tagged is the condition that a packet's frame has a tag.
func (b *builder) tagged(packet []*term.Term) *term.Term {
	tagged := b.m.False
	for i, leaf := range b.Binding.Leaves {
		if b.Binding.DecidesTag(leaf) {
			tagged = b.m.Or(tagged, b.nonzero(packet[i]))
		}
	}
	return tagged
}

func (b *builder) labelled(packet []*term.Term) *term.Term {
	return b.nonzero(packet[b.Binding.ValidLeaf(wire.MPLS)])
}

// checkFrames refuses a switch that can send a packet for which there is no frame.
func (b *builder) checkFrames(sendings []*sending) {
	var f *frames
	for _, c := range sendings {
		b.at = c.at
		for _, unit := range b.changedUnits(c) {
			if f == nil {
				f = b.newFrames()
			}
			for _, leaf := range unit {
				f.check(c, leaf)
			}
		}
	}
}

// changedUnits lists the leaves that c may change, each with those that are written together with it.
func (b *builder) changedUnits(c *sending) (units [][]int) {
	for first := range c.packet {
		var unit []int
		for leaf := first; leaf < len(c.packet); leaf++ {
			if b.fields[LeafVar(leaf)] == field(LeafVar(first)) {
				unit = append(unit, leaf)
			}
		}
		if slices.ContainsFunc(unit, func(leaf int) bool { return c.packet[leaf] != b.packet[leaf] }) {
			units = append(units, unit)
		}
	}
	return units
}

func (f *frames) check(c *sending, i int) {
	m, leaf, value := f.m, f.Binding.Leaves[i], c.packet[i]
	refuse := func(fault *term.Term, code, problem, help string) {
		if fault == m.False {
			return
		}
		onWire := f.substitute(f.leaves)
		if f.possible(onWire(fault), f.covered, onWire(c.cond), onWire(f.nonzero(c.port))) {
			f.fail(diag.Errorf(c.at, code, "a packet that is sent here can have %s %s", leaf.Path, problem).Notef("help", "%s", help))
		}
	}
	switch {
	case leaf.Kind == wire.Unbound, leaf.Kind == wire.Valid && f.Binding.Removable(leaf):
	case leaf.Kind == wire.InShim:
		if s := f.Binding.ShimOf(i); s.Valid >= 0 {
			refuse(m.And(m.Not(f.nonzero(c.packet[s.Valid])), f.nonzero(value)), "header-absent",
				"set, but no "+s.Name+" header", "the fields of an absent header must be zero")
		}
	case leaf.Kind == wire.Valid || !leaf.Fields[0].Writable():
		refuse(m.Not(m.Eq(value, f.packet[i])), "header-fixed", "changed", "only a VLAN tag can be added or removed, and an MPLS label where Packet has one version of IP under it")
	default:
		if leaf.Width < value.Width {
			refuse(m.Less(m.Const(word.Ones(leaf.Width), value.Width), value), "value-too-wide",
				"above "+word.Ones(leaf.Width).String(), "every value that is written must fit "+leaf.Fields[0].String())
		}
		var headers []string
		for _, field := range leaf.Fields {
			headers = append(headers, field.Header().String())
		}
		refuse(m.And(m.Not(f.holds(leaf, c.packet)), f.nonzero(f.without(leaf, value))), "header-absent",
			"set, but no "+strings.Join(headers, " or ")+" header", "the fields of an absent header must be zero: first test its valid, or that one of its fields is not zero")
	}
}

// without is a value for the frames that leave without a leaf's header. If that cannot be
// removed then they came without it, and its zeros often settle arithmetic that no diagram could.
func (f *frames) without(leaf wire.Leaf, value *term.Term) *term.Term {
	if f.Binding.Removable(leaf) || f.holds(leaf, f.packet) == f.m.True {
		return value
	}
	zeros := map[*term.Term]*term.Term{}
	for i, other := range f.Binding.Leaves {
		if v := f.vars[LeafVar(i)]; other.Kind == wire.Bits && !slices.ContainsFunc(other.Fields, func(g wire.Field) bool { return !leaf.In(g.Header()) }) {
			zeros[v] = f.m.Const(word.Word{}, v.Width)
		}
	}
	return f.substitute(zeros)(value)
}
