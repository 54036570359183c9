package wire

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/tree"
)

// Kind says what a leaf of Packet is on the wire.
type Kind uint8

const (
	Unbound Kind = iota // nothing: see Binding.Need
	Bits                // some or all of the bits of a field
	Valid               // whether a header is present
	InShim              // a part of one of Binding.Shims, which has Width bits
)

// Leaf says where one leaf of Packet lives.
type Leaf struct {
	Path   string // such as "pkt.ip4.src.ip3"
	Kind   Kind
	Header Header // of a Valid leaf

	// Fields is the one field of a Bits leaf, or for a plain srcPort or dstPort
	// those of TCP and UDP, of which a frame has at most one.
	Fields []Field
	// The leaf is the Width bits of the field from bit Shift up, where bit 0 is
	// the least significant. Its type may be wider: the bits above read as zeros.
	Shift, Width int

	unfit string // why a leaf with a usual name is Unbound
}

// Tagging is how a Packet describes the VLAN tag. The package comment has the rules.
type Tagging uint8

const (
	TagsIgnored Tagging = iota // Packet has no VLAN leaf
	TagByID                    // a frame is tagged exactly when its vid is not 0
	TagByValid                 // a frame is tagged exactly when vlan.valid holds
)

// Binding is immutable. No two of its leaves share a bit of a field.
type Binding struct {
	Leaves  []Leaf // one for each leaf of Packet, in order
	Tagging Tagging
	// Only lists the headers among IPv4, IPv6, ARP and MPLS of which a covered
	// frame has one. It is nil if every EtherType is covered, as it is when
	// Packet has an etherType, or a valid for each of those headers that it uses.
	Only []Header
	// NoFragments says that IPv4 and IPv6 fragments are not covered.
	NoFragments bool
	// Carried is IPv4 or IPv6 if that is all that Packet covers, with or without
	// one MPLS label. Packet's fields are then those under the label. See Labels.
	Carried Header
	// Shims is empty unless the target can parse any header.
	Shims []Shim
}

// Bind binds the leaves of a Packet type by their names. It leaves those that
// it does not know Unbound, since a design can be proved without any binding.
func Bind(packet *tree.Type) *Binding {
	b, _ := bindAll(packet, nil) // only an assignment can fail
	return b
}

func bindAll(packet *tree.Type, assignments []Assignment) (*Binding, diag.List) {
	b := &Binding{Leaves: make([]Leaf, len(packet.Leaves))}
	for i, l := range packet.Leaves {
		b.Leaves[i].Path = "pkt" + l.Path
	}
	parts, assigned := map[string]tree.Member{}, map[string]string{}
	listParts(packet, "", 0, parts)
	for _, a := range assignments {
		assigned[a.path()] = a.Field
	}
	ip := IPv4
	if hasWideAddress(parts, assigned) {
		ip = IPv6
	}
	binder := binder{names: vocabulary(ip), taken: map[string]string{}}
	var faults diag.List
	for _, a := range assignments {
		if d := binder.assign(a, parts, b.Leaves); d != nil {
			faults = append(faults, d)
		}
	}
	if len(faults) > 0 {
		return nil, faults
	}
	binder.bind(packet, "", b.Leaves)
	b.setTagging()
	b.setCoverage()
	b.setCarried()
	for _, a := range assignments {
		if l := b.Leaves[parts[a.path()].Offset]; !isBound(l) {
			faults = append(faults, a.refuse(l.unfit))
		}
	}
	return b, faults
}

// hasWideAddress reports whether an address whose name gives no IP version has 128 bits.
func hasWideAddress(parts map[string]tree.Member, assigned map[string]string) bool {
	as4, as6 := vocabulary(IPv4), vocabulary(IPv6)
	for path, part := range parts {
		name := fold(cmp.Or(assigned[path], path))
		if !slices.Equal(as4[name].Fields, as6[name].Fields) && bitsOf(part.Type) == IPv6Src.Width() {
			return true
		}
	}
	return false
}

func bitsOf(t *tree.Type) int {
	bits := 0
	for _, l := range t.Leaves {
		bits += l.Type.Bits()
	}
	return bits
}

type binder struct {
	names map[string]Leaf
	taken map[string]string // the path that holds each field or valid bit, by its usual name
}

// bind fills in the leaves of the part of Packet at path. It reports whether
// that part, or a member of it, has a usual name or an assignment.
func (b binder) bind(t *tree.Type, path string, leaves []Leaf) bool {
	named := slices.ContainsFunc(leaves, isBound)
	for _, m := range t.Fields {
		if b.bind(m.Type, path+"."+m.Name, leaves[m.Offset:][:len(m.Type.Leaves)]) {
			named = true
		}
	}
	meaning, known := b.names[fold(path)]
	if named || !known {
		return named
	}
	if unfit := b.claim(meaning, t, path); unfit != "" {
		for i := range leaves {
			leaves[i].unfit = unfit
		}
		return true
	}
	spread(meaning, t, leaves)
	return true
}

// spread shares out a field among the leaves of t, of which the first comes first on the wire.
func spread(meaning Leaf, t *tree.Type, leaves []Leaf) {
	shift := bitsOf(t)
	for i, l := range t.Leaves {
		shift -= l.Type.Bits()
		meaning.Path = leaves[i].Path
		if meaning.Kind == Bits {
			meaning.Shift, meaning.Width = shift, min(l.Type.Bits(), meaning.Fields[0].Width())
		}
		leaves[i] = meaning
	}
}

// claim reserves what meaning stands for, or says why the part at path cannot have it.
func (b binder) claim(meaning Leaf, t *tree.Type, path string) string {
	var wanted []string
	if meaning.Kind == Valid {
		if !t.IsScalar() || t.Bits() != 1 {
			return fmt.Sprintf("pkt%s must be a bool", path)
		}
		wanted = append(wanted, meaning.Header.String()+".valid")
	}
	for _, f := range meaning.Fields {
		if bits := bitsOf(t); bits < f.Width() || bits > f.Width() && !t.IsScalar() {
			return fmt.Sprintf("pkt%s has %d bits, and %s has %d", path, bits, f, f.Width())
		}
		wanted = append(wanted, f.String())
	}
	for _, name := range wanted {
		if holder, taken := b.taken[name]; taken {
			return fmt.Sprintf("pkt%s is already bound to %s", holder, name)
		}
	}
	for _, name := range wanted {
		b.taken[name] = path
	}
	return ""
}

// Has reports whether Packet holds f.
func (b *Binding) Has(f Field) bool {
	return slices.ContainsFunc(b.Leaves, func(l Leaf) bool { return slices.Contains(l.Fields, f) })
}

// HasValid reports whether Packet has a valid leaf for h.
func (b *Binding) HasValid(h Header) bool { return b.ValidLeaf(h) >= 0 }

// ValidLeaf is the index of the valid leaf for h, or -1.
func (b *Binding) ValidLeaf(h Header) int {
	return slices.IndexFunc(b.Leaves, func(l Leaf) bool { return l.Kind == Valid && l.Header == h })
}

// In reports whether l is the valid leaf of h, or bits of one of its fields.
func (l Leaf) In(h Header) bool {
	return l.Kind == Valid && l.Header == h || slices.ContainsFunc(l.Fields, func(f Field) bool { return f.Header() == h })
}

// Removable reports whether l belongs to a header that a switch can add to a frame and remove.
func (b *Binding) Removable(l Leaf) bool { return l.In(VLAN) || b.Labels() && l.In(MPLS) }

// Uses reports whether Packet has any leaf of h.
func (b *Binding) Uses(h Header) bool {
	for f := range NumFields {
		if f.Header() == h && b.Has(f) {
			return true
		}
	}
	return b.HasValid(h)
}

func (b *Binding) setTagging() {
	switch {
	case b.HasValid(VLAN):
		b.Tagging = TagByValid
	case b.Has(VLANID):
		b.Tagging = TagByID
	default:
		for i, l := range b.Leaves {
			if slices.Contains(l.Fields, VLANPriority) {
				b.Leaves[i] = Leaf{Path: l.Path, unfit: "a priority needs vlan.vid or vlan.valid beside it, to say whether there is a tag"}
			}
		}
	}
}

func (b *Binding) setCoverage() {
	b.NoFragments = slices.ContainsFunc([]Header{TCP, UDP, ICMP, ICMPv6}, b.Uses)
	if b.Has(EthType) {
		return
	}
	// One header without a valid can be told from the rest: it is there when they are not.
	var told []Header
	implied := false
	for _, h := range []Header{IPv4, IPv6, ARP, MPLS} {
		switch {
		case b.HasValid(h):
			told = append(told, h)
		case b.Uses(h) && !implied:
			told, implied = append(told, h), true
		}
	}
	if implied {
		b.Only = told
	}
}

// Need is nil if the leaf with that index is bound. Otherwise it is the error
// for a target that needs the leaf on the wire because of the source at `at`.
func (b *Binding) Need(leaf int, at diag.Span) error {
	l := b.Leaves[leaf]
	if l.Kind != Unbound {
		return nil
	}
	d := diag.Errorf(at, "unbound-field", "%s is not bound to a header field", l.Path)
	if l.unfit != "" {
		return d.Notef("cause", "%s", l.unfit)
	}
	return d.Notef("help", "fields of Packet bind by their names, such as %s", suggestions(l.Path)).
		Notef("in P4", "a struct of another name, with no bound field, is a header of the design's own")
}

// suggestions lists the fields of the header that path is in, or else a sample.
func suggestions(path string) string {
	outer, _, _ := strings.Cut(strings.TrimPrefix(path, "pkt."), ".")
	var names []string
	if valid, ok := vocabulary(IPv4)[fold(outer)+"valid"]; ok {
		for f := range NumFields {
			if f.Header() == valid.Header {
				names = append(names, outer+"."+f.names()[0])
			}
		}
		return strings.Join(names, ", ")
	}
	return "eth.dstAddr, vlan.vid, ip4.src, srcIP, tcp.dstPort or arp.valid"
}

// DecidesTag reports whether l is one of the leaves that, by not being zero, say that a frame has a tag.
func (b *Binding) DecidesTag(l Leaf) bool {
	if b.Tagging == TagByID {
		return slices.Contains(l.Fields, VLANID)
	}
	return l.Kind == Valid && l.Header == VLAN
}
