package p4frame

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"coconet/internal/p4"
	"coconet/internal/wire"
)

// layouts lists the fields of each kind of header. A width after ~ is the most of a varbit.
var layouts = map[string]string{
	"eth":        "dstAddr:48 srcAddr:48",
	"vlan":       "tagType:16 pcp:3 dei:1 vid:12",
	"etherType":  "value:16",
	"snap":       "llc:48 etherType:16",
	"mpls":       "label:20 tc:3 bos:1 ttl:8",
	"arp":        "formats:48 oper:16 sha:48 spa:32 tha:48 tpa:32",
	"ip4":        "version:4 ihl:4 dscp:6 ecn:2 totalLen:16 id:16 flags:2 more:1 offset:13 ttl:8 protocol:8 checksum:16 src:32 dst:32",
	"ip4Options": "data:~320",
	"ip6":        "version:4 dscp:6 ecn:2 flowLabel:20 payloadLen:16 protocol:8 hopLimit:8 src:128 dst:128",
	"extension":  "protocol:8 len:8 word:16",
	"rest":       "data:~16352",
	"tcp":        "srcPort:16 dstPort:16 flags:96 checksum:16",
	"udp":        "srcPort:16 dstPort:16 len:16 checksum:16",
	"icmp":       "icmpType:8 code:8 checksum:16",
	"vxlan":      "flags:32 vni:24 reserved:8",
}

// header is a field of the headers' struct.
type header struct{ name, layout string }

var standard = [wire.NumHeaders]header{
	wire.Ethernet: {"eth", "eth"}, wire.VLAN: {"vlan", "vlan"}, wire.MPLS: {"mpls", "mpls"}, wire.ARP: {"arp", "arp"},
	wire.IPv4: {"ip4", "ip4"}, wire.IPv6: {"ip6", "ip6"}, wire.TCP: {"tcp", "tcp"}, wire.UDP: {"udp", "udp"},
	wire.ICMP: {"icmp", "icmp"}, wire.ICMPv6: {"icmp6", "icmp"}, wire.VXLAN: {"vxlan", "vxlan"},
}

var (
	vlan, mpls, ip4, ip6 = standard[wire.VLAN], standard[wire.MPLS], standard[wire.IPv4], standard[wire.IPv6]

	typeOrLength = header{"etherType", "etherType"}
	snap         = header{"snap", "snap"}
	options      = header{"ip4Options", "ip4Options"}
)

// maxExtensions is how many extension headers of IPv6 are parsed.
const maxExtensions = 4

func extension(i int) (start, rest header) {
	name := fmt.Sprint("extension", i+1)
	return header{name, "extension"}, header{name + "Rest", "rest"}
}

func (h header) fields() (fields []p4.Field) {
	for _, text := range strings.Fields(layouts[h.layout]) {
		name, size, _ := strings.Cut(text, ":")
		width, _ := strconv.Atoi(strings.TrimPrefix(size, "~"))
		fields = append(fields, p4.Field{Name: name, Width: width, Varbit: size[0] == '~'})
	}
	return fields
}

func (h header) path() string     { return "hdr." + h.name }
func (h header) valid() p4.Expr   { return p4.IsValid{Header: h.path()} }
func (h header) extract() p4.Stmt { return p4.Extract{Header: h.path()} }

func (h header) setValid(valid bool) p4.Stmt { return p4.SetValid{Header: h.path(), Valid: valid} }

// place is a field, and how many bits come before it.
func (h header) place(name string) (field p4.Ref, offset int) {
	for _, f := range h.fields() {
		if f.Name == name {
			return p4.Ref{Path: h.path() + "." + name, Width: f.Width}, offset
		}
		offset += f.Width
	}
	panic("p4frame: no field " + h.name + "." + name)
}

func (h header) field(name string) p4.Ref {
	field, _ := h.place(name)
	return field
}

func nameOf(f wire.Field) string {
	_, name, _ := strings.Cut(f.String(), ".")
	if name == "type" {
		return "icmpType"
	}
	return name
}

// shim is a header of the design's own.
type shim struct {
	*wire.Shim
	path      string
	etherType p4.Const
	announcer p4.Ref
	fields    []p4.Ref // beside Leaves
	padding   p4.Ref   // of no bits if there is none
}

func (f *Frames) add(h header) {
	wish := h.layout + "_h"
	i := slices.IndexFunc(f.Types, func(r *p4.Record) bool { return r.Name == wish })
	if i < 0 {
		// The design's names are handed out later, so this one is free.
		i, f.Types = len(f.Types), append(f.Types, &p4.Record{Name: f.scope.Name(wish), Header: true, Fields: h.fields()})
	}
	f.headers.Fields, f.Emit = append(f.headers.Fields, p4.Field{Name: h.name, Type: f.Types[i].Name}), append(f.Emit, h.path())
}

func (f *Frames) addShim(s *wire.Shim) {
	var names p4.Scope
	name := f.scope.Name("own_" + s.Name)
	r := &p4.Record{Name: f.scope.Name(name + "_h"), Header: true, Comment: "pkt." + s.Name + ", which no standard names."}
	own := shim{Shim: s, path: "hdr." + name, etherType: f.constant("TYPE_"+strings.ToUpper(s.Name), int(s.EtherType), 16)}
	field := func(wish string, width int) p4.Ref {
		r.Fields = append(r.Fields, p4.Field{Name: names.Name(wish), Width: width})
		return p4.Ref{Path: own.path + "." + r.Fields[len(r.Fields)-1].Name, Width: width}
	}
	own.announcer = field("etherType", 16)
	left := 8 * s.Bytes
	for _, i := range s.Leaves {
		leaf := f.binding.Leaves[i]
		own.fields, left = append(own.fields, field(strings.TrimPrefix(leaf.Path, "pkt."+s.Name), leaf.Width)), left-leaf.Width
	}
	if left > 0 {
		own.padding = field("padding", left)
	}
	f.shims, f.Types = append(f.shims, own), append(f.Types, r)
	f.headers.Fields, f.Emit = append(f.headers.Fields, p4.Field{Name: name, Type: r.Name}), append(f.Emit, own.path)
}

// parsesTransport reports whether the parser looks past an IP header.
func (f *Frames) parsesTransport(ip wire.Header) bool {
	icmp := map[wire.Header]wire.Header{wire.IPv4: wire.ICMP, wire.IPv6: wire.ICMPv6}[ip]
	return f.parsed[ip] && (f.parsed[wire.TCP] || f.parsed[wire.UDP] || f.parsed[icmp])
}

func (f *Frames) parsesExtensions() bool {
	return f.parsed[wire.IPv6] && (f.parsesTransport(wire.IPv6) || f.binding.Has(wire.IPv6Proto) || f.binding.NoFragments)
}

// declareHeaders goes in the order of the wire.
func (f *Frames) declareHeaders() {
	if f.parsed[wire.VXLAN] {
		for _, h := range outerHeaders {
			f.add(h)
		}
	}
	for h := range wire.VXLAN {
		if f.parsed[h] {
			f.add(standard[h])
		}
		switch {
		case h == wire.VLAN:
			for i := range f.binding.Shims {
				f.addShim(&f.binding.Shims[i])
			}
			f.add(typeOrLength)
			f.add(snap)
		case h == wire.IPv4 && f.parsesTransport(h):
			f.add(options)
		case h == wire.IPv6 && f.parsesExtensions():
			for i := range maxExtensions {
				start, rest := extension(i)
				f.add(start)
				f.add(rest)
			}
		}
	}
}
