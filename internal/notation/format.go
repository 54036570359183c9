// Package notation turns values into the text that people read, and the text
// that they write into values: numbers, addresses, packets and role instances.
// Whatever it formats, it parses back to the same value.
package notation

import (
	"net"
	"net/netip"
	"strings"

	"coconet/internal/tree"
	"coconet/internal/word"
)

// Field is a part of a value that is written as one word: a scalar, an array
// of bools, or an address that the design splits into bytes.
type Field struct {
	Path string
	Text string
	Zero bool
}

// Fields lists the parts of v. Their paths start with name, which may be empty.
func Fields(name string, t *tree.Type, v tree.Value) []Field {
	if text, ok := oneWord(name, t, v); ok {
		return []Field{{name, text, pack(t, v).IsZero()}}
	}
	var fields []Field
	for _, p := range partsOf(name, t) {
		fields = append(fields, Fields(p.path, p.typ, p.of(v))...)
	}
	return fields
}

// Packet is every field of v, as in "vid=5 srcIP=10.0.0.1 dstIP=0.0.0.0".
func Packet(t *tree.Type, v tree.Value) string { return joinFields(Fields("", t, v)) }

// CompactPacket is Packet, less the fields that are zero if there are many.
func CompactPacket(t *tree.Type, v tree.Value) string {
	const short = 6
	fields := Fields("", t, v)
	if len(fields) <= short {
		return joinFields(fields)
	}
	var set []Field
	for _, f := range fields {
		if !f.Zero {
			set = append(set, f)
		}
	}
	if set == nil {
		set = fields[:1]
	}
	return joinFields(set)
}

// Changes is the fields of after that differ from before, and empty if none does.
func Changes(t *tree.Type, before, after tree.Value) string {
	old := Fields("", t, before)
	var changed []Field
	for i, f := range Fields("", t, after) {
		if f != old[i] {
			changed = append(changed, f)
		}
	}
	return joinFields(changed)
}

// Bindings is the values of vars, whose leaves v holds in order, as in "zone=1 p.vid=5".
func Bindings(vars []*tree.Var, v tree.Value) string {
	var fields []Field
	for _, p := range partsOfVars(vars) {
		fields = append(fields, Fields(p.path, p.typ, p.of(v))...)
	}
	return joinFields(fields)
}

func joinFields(fields []Field) string {
	texts := make([]string, len(fields))
	for i, f := range fields {
		texts[i] = f.Text
		if f.Path != "" {
			texts[i] = f.Path + "=" + f.Text
		}
	}
	return strings.Join(texts, " ")
}

// Value is v with no spaces: a struct is {1,2} and an array [1,2]. The name of
// the variable or field, which may be empty, helps to recognise an address.
func Value(name string, t *tree.Type, v tree.Value) string {
	if text, ok := oneWord(name, t, v); ok {
		return text
	}
	return bracket(t, joinParts(partsOf(name, t), v, ",", Value))
}

// Instance is as in "HostOut[10.0.1.1,0]".
func Instance(in tree.Instance) string {
	return in.Role.Name + "[" + joinParts(partsOfVars(in.Role.Keys), in.Keys, ",", Value) + "]"
}

// DecimalInstance is Instance with every number in decimal, as in "HostOut[167772417,0]".
func DecimalInstance(in tree.Instance) string {
	return in.Role.Name + "[" + joinParts(partsOfVars(in.Role.Keys), in.Keys, ",", decimal) + "]"
}

func decimal(_ string, t *tree.Type, v tree.Value) string {
	if t.IsScalar() {
		return plain(t, v[0])
	}
	return bracket(t, joinParts(partsOf("", t), v, ",", decimal))
}

// Source is v as a .ccn expression, for a place where type t is expected.
func Source(name string, t *tree.Type, v tree.Value) string {
	if t.IsScalar() {
		return Value(name, t, v)
	}
	parts := joinParts(partsOf(name, t), v, ", ", Source)
	if t.Kind == tree.KindArray {
		return "array!(" + parts + ")"
	}
	return t.Name + "{" + parts + "}"
}

func joinParts(parts []part, v tree.Value, separator string, format func(string, *tree.Type, tree.Value) string) string {
	texts := make([]string, len(parts))
	for i, p := range parts {
		texts[i] = format(p.path, p.typ, p.of(v))
	}
	return strings.Join(texts, separator)
}

func bracket(t *tree.Type, parts string) string {
	if t.Kind == tree.KindArray {
		return "[" + parts + "]"
	}
	return "{" + parts + "}"
}

// oneWord formats v if it is best shown without its parts.
func oneWord(name string, t *tree.Type, v tree.Value) (string, bool) {
	width := packedWidth(t)
	switch {
	case width == 0:
		return "", false
	case isAddress(name, t, width):
		return address(pack(t, v), width), true
	case t.IsScalar():
		return plain(t, v[0]), true
	case isBitArray(t):
		return "0x" + pack(t, v).Hex(), true
	}
	return "", false
}

func plain(t *tree.Type, w word.Word) string {
	switch {
	case t.Kind != tree.KindBool:
		return w.String()
	case w.IsZero():
		return "false"
	}
	return "true"
}

func address(w word.Word, width int) string {
	bytes := w.Bytes(width / 8)
	if ip, ok := netip.AddrFromSlice(bytes); ok {
		return ip.String()
	}
	return net.HardwareAddr(bytes).String()
}
