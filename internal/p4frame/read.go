package p4frame

import (
	"coconet/internal/p4"
	"coconet/internal/wire"
)

func (f *Frames) read() {
	var code []p4.Stmt
	if f.parsed[wire.VXLAN] {
		code = f.readTunnel()
	}
	f.Read.Apply = append(append(code, f.refusals()...), f.readLeaves()...)
}

func dropIf(reason string, cond p4.Expr) []p4.Stmt {
	return []p4.Stmt{p4.Comment{Text: reason, Beside: true}, when(cond, p4.Drop{}, p4.Exit{})}
}

func (f *Frames) refusals() []p4.Stmt {
	b, etherType := f.binding, f.note(innerType)
	code := dropIf("malformed", p4.Not{X: p4.ParsedWhole{}})
	misplaced := []p4.Expr{op(etherType, "==", f.etherType(wire.TypeTag)), op(etherType, "==", f.etherType(wire.TypeServiceTag))}
	for _, s := range f.shims {
		misplaced = append(misplaced, op(etherType, "==", s.etherType))
		if s.Valid < 0 {
			zeros := []p4.Expr{p4.IsValid{Header: s.path}}
			for _, field := range s.fields {
				zeros = append(zeros, is(field, 0))
			}
			code = append(code, dropIf("it would read as absent", chain("&&", zeros...))...)
		}
	}
	code = append(code, dropIf("a second tag, or a header out of place", chain("||", misplaced...))...)
	if b.Tagging == wire.TagByID {
		code = append(code, dropIf("it would read as untagged", op(vlan.valid(), "&&", is(vlan.field("vid"), 0)))...)
	}
	if b.Only != nil {
		var others []p4.Expr
		for _, h := range b.Only {
			others = append(others, op(etherType, "!=", f.etherType(int(h.Prerequisites()[0].EtherType))))
		}
		code = append(code, dropIf("a protocol that Packet cannot tell apart", chain("&&", others...))...)
	}
	if b.Labels() {
		code = append(code, dropIf("a second label", op(mpls.valid(), "&&", is(mpls.field("bos"), 0)))...)
	}
	if b.NoFragments && f.parsed[wire.IPv4] {
		code = append(code, dropIf("a fragment", op(ip4.valid(), "&&", op(is(ip4.field("more"), 1), "||", isNot(ip4.field("offset"), 0))))...)
	}
	if b.NoFragments && f.parsed[wire.IPv6] {
		code = append(code, dropIf("a fragment", isNot(f.note(fragment6), 0))...)
	}
	if f.parsesExtensions() {
		code = append(code, dropIf("its protocol is out of sight", is(f.note(tooDeep), 1))...)
	}
	return code
}

// readLeaves relies on v1model, in which metadata starts as zeros.
func (f *Frames) readLeaves() (code []p4.Stmt) {
	truth := func(leaf int) p4.Stmt { return setTo(f.packet.Leaves[leaf], 1) }
	for h := range wire.NumHeaders {
		var reads []p4.Stmt
		for i, leaf := range f.binding.Leaves {
			if leaf.Kind == wire.Valid && leaf.Header == h {
				reads = append(reads, truth(i))
			}
			for _, field := range leaf.Fields {
				if to := f.packet.Leaves[i]; field.Header() == h && f.parsed[h] {
					reads = append(reads, set(to, fit(bits(f.source(field), leaf.Shift, leaf.Width), to.Width)))
				}
			}
		}
		if h == wire.Ethernet {
			code = append(code, reads...)
		} else if reads != nil && f.parsed[h] {
			code = append(code, when(standard[h].valid(), reads...))
		}
	}
	for _, s := range f.shims {
		var reads []p4.Stmt
		if s.Valid >= 0 {
			reads = append(reads, truth(s.Valid))
		}
		for i, leaf := range s.Leaves {
			reads = append(reads, set(f.packet.Leaves[leaf], fit(s.fields[i], f.packet.Leaves[leaf].Width)))
		}
		code = append(code, when(p4.IsValid{Header: s.path}, reads...))
	}
	return code
}

func (f *Frames) source(field wire.Field) p4.Expr {
	switch field {
	case wire.EthType:
		const leastType = 0x600
		etherType := f.note(innerType)
		return p4.Choice{Cond: op(etherType, "<", p4.Number(leastType, 16)), Then: f.etherType(wire.TypeNone), Else: etherType}
	case wire.IPv6Proto:
		return f.note(protocol6)
	}
	return standard[field.Header()].field(nameOf(field))
}
