package p4frame

import (
	"slices"

	"coconet/internal/p4"
	"coconet/internal/wire"
)

// Each change is a sum in one's complement of what was written, less what was there (RFC 1624).
var (
	addressChange   = p4.Field{Name: "addressChange", Width: 32, Comment: "to the sum of the IP addresses"}
	ipChange        = p4.Field{Name: "ipChange", Width: 32, Comment: "to that of the rest of the IPv4 header"}
	transportChange = p4.Field{Name: "transportChange", Width: 32, Comment: "to that of the header after it"}
	runningSum      = p4.Field{Name: "sum", Width: 32}
)

func (f *Frames) write() {
	code := slices.Concat(f.setTag(), f.setLabel(), f.setShims())
	var changes [wire.NumHeaders][]p4.Expr
	for field := range wire.VNI {
		if h := field.Header(); f.writes(field) && f.parsed[h] {
			code = append(code, f.writeField(field, &changes))
		}
	}
	for h, parts := range changes {
		if parts != nil && f.parsed[h] {
			code = append(code, f.adjustChecksum(wire.Header(h), chain("+", parts...)))
		}
	}
	if f.parsed[wire.VXLAN] {
		code = f.writeTunnel(code)
	}
	f.Write.Apply = code
}

// value is a field as the packet has it.
func (f *Frames) value(field wire.Field) p4.Expr {
	var parts []p4.Expr
	for i, leaf := range f.binding.Leaves {
		if slices.Contains(leaf.Fields, field) {
			parts = append(parts, fit(f.packet.Leaves[i], leaf.Width))
		}
	}
	if parts == nil {
		return p4.Number(0, field.Width())
	}
	return chain("++", parts...)
}

// anySet is the condition that one of the leaves is not zero. It is nil if no role changes that.
func (f *Frames) anySet(leaves ...int) p4.Expr {
	if !slices.ContainsFunc(leaves, func(i int) bool { return f.packet.Written[i] }) {
		return nil
	}
	var parts []p4.Expr
	for _, i := range leaves {
		parts = append(parts, fit(f.packet.Leaves[i], 0))
	}
	return chain("||", parts...)
}

// presence adds a header, with its first values, or removes it.
func presence(h header, wanted p4.Expr, added, removed []p4.Stmt) []p4.Stmt {
	if wanted == nil {
		return nil
	}
	return []p4.Stmt{p4.If{
		Cond: op(wanted, "&&", p4.Not{X: h.valid()}), Then: append([]p4.Stmt{h.setValid(true)}, added...),
		Else: []p4.Stmt{when(op(p4.Negate(wanted), "&&", h.valid()), append([]p4.Stmt{h.setValid(false)}, removed...)...)},
	}}
}

func (f *Frames) setTag() []p4.Stmt {
	var deciding []int
	for i, leaf := range f.binding.Leaves {
		if f.binding.DecidesTag(leaf) {
			deciding = append(deciding, i)
		}
	}
	return presence(vlan, f.anySet(deciding...), []p4.Stmt{
		set(vlan.field("tagType"), f.etherType(wire.TypeTag)), setTo(vlan.field("pcp"), 0), setTo(vlan.field("dei"), 0), setTo(vlan.field("vid"), 0),
	}, nil)
}

func (f *Frames) setLabel() []p4.Stmt {
	if !f.binding.Labels() {
		return nil
	}
	announce := func(etherType int) p4.Stmt {
		t := f.etherType(etherType)
		return p4.If{Cond: snap.valid(), Then: []p4.Stmt{set(snap.field("etherType"), t)}, Else: []p4.Stmt{set(typeOrLength.field("value"), t)}}
	}
	return presence(mpls, f.anySet(f.binding.ValidLeaf(wire.MPLS)), []p4.Stmt{
		setTo(mpls.field("label"), 0), setTo(mpls.field("tc"), 0), setTo(mpls.field("bos"), 1), setTo(mpls.field("ttl"), wire.LabelTTL), announce(wire.TypeMPLS),
	}, []p4.Stmt{announce(int(f.binding.CarriedType()))})
}

// setShims writes each whole, also where no role changes it, since its padding must leave as zeros.
func (f *Frames) setShims() (code []p4.Stmt) {
	for _, s := range f.shims {
		writes := []p4.Stmt{p4.SetValid{Header: s.path, Valid: true}, set(s.announcer, s.etherType)}
		var present []p4.Expr
		for i, leaf := range s.Leaves {
			writes, present = append(writes, set(s.fields[i], fit(f.packet.Leaves[leaf], s.fields[i].Width))), append(present, fit(f.packet.Leaves[leaf], 0))
		}
		if s.padding.Width > 0 {
			writes = append(writes, setTo(s.padding, 0))
		}
		if s.Valid >= 0 {
			present = []p4.Expr{fit(f.packet.Leaves[s.Valid], 0)}
		}
		code = append(code, p4.If{Cond: chain("||", present...), Then: writes, Else: []p4.Stmt{p4.SetValid{Header: s.path}}})
	}
	return code
}

// writeField notes in changes which checksums its write bears on.
func (f *Frames) writeField(field wire.Field, changes *[wire.NumHeaders][]p4.Expr) p4.Stmt {
	h := field.Header()
	to, offset := standard[h].place(nameOf(field))
	value := f.value(field)
	var change p4.Field
	var checked []wire.Header
	switch {
	case field == wire.IPv4Src || field == wire.IPv4Dst:
		change, checked = addressChange, []wire.Header{wire.IPv4, wire.TCP, wire.UDP}
	case field == wire.IPv6Src || field == wire.IPv6Dst:
		change, checked = addressChange, []wire.Header{wire.TCP, wire.UDP, wire.ICMPv6}
	case h == wire.IPv4:
		change, checked = ipChange, []wire.Header{h}
	case h >= wire.TCP:
		change, checked = transportChange, []wire.Header{h}
	case h == wire.Ethernet:
		return set(to, value)
	default:
		return when(standard[h].valid(), set(to, value))
	}
	sum := f.note(change)
	for _, h := range checked {
		if !slices.Contains(changes[h], p4.Expr(sum)) {
			changes[h] = append(changes[h], sum)
		}
	}
	var adds []p4.Stmt
	for lo := 0; lo < to.Width; lo += 16 {
		word := func(e p4.Expr) p4.Expr {
			if to.Width >= 16 {
				return bits(e, lo, 16)
			}
			if below := 15 - (offset+to.Width-1)%16; below > 0 {
				return op(fit(e, 16), "<<", p4.Number(below, 8))
			}
			return fit(e, 16)
		}
		adds = append(adds, set(sum, chain("+", sum, fit(p4.Not{X: word(to)}, 32), fit(word(value), 32))))
	}
	if field == wire.IPv6Dst {
		adds = []p4.Stmt{p4.Comment{Text: "a checksum covers the final destination", Beside: true}, when(is(f.note(segments6), 0), adds...)}
	}
	return when(op(standard[h].valid(), "&&", op(to, "!=", value)), append(adds, set(to, value))...)
}

// checksumOf folds a sum of words, and writes its complement.
func (f *Frames) checksumOf(total p4.Expr, to p4.Ref) []p4.Stmt {
	sum := f.note(runningSum)
	fold := set(sum, op(fit(bits(sum, 16, 16), 32), "+", fit(bits(sum, 0, 16), 32)))
	return []p4.Stmt{set(sum, total), fold, fold, set(to, p4.Not{X: bits(sum, 0, 16)})}
}

func (f *Frames) adjustChecksum(h wire.Header, change p4.Expr) p4.Stmt {
	checksum := standard[h].field("checksum")
	cond, code := op(standard[h].valid(), "&&", isNot(change, 0)), f.checksumOf(op(change, "+", fit(p4.Not{X: checksum}, 32)), checksum)
	if h == wire.UDP {
		cond = op(cond, "&&", isNot(checksum, 0))
		code = append(code, p4.Comment{Text: "0 would mean that it has none", Beside: true}, when(is(checksum, 0), setTo(checksum, 0xffff)))
	}
	return when(cond, code...)
}
