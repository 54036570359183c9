package notation

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"coconet/internal/tree"
	"coconet/internal/word"
)

// The widths of the three kinds of address.
const (
	ip4Width = 32
	macWidth = 48
	ip6Width = 128
)

// part is a field, an element or a variable, within a value that holds several.
type part struct {
	path   string
	typ    *tree.Type
	offset int
}

func (p part) of(v tree.Value) tree.Value { return v[p.offset : p.offset+len(p.typ.Leaves)] }

func partsOf(name string, t *tree.Type) []part {
	var parts []part
	for _, f := range t.Fields {
		parts = append(parts, part{strings.TrimPrefix(name+"."+f.Name, "."), f.Type, f.Offset})
	}
	for i := range t.Len {
		parts = append(parts, part{fmt.Sprintf("%s[%d]", name, i), t.Elem, i * len(t.Elem.Leaves)})
	}
	return parts
}

func partsOfVars(vars []*tree.Var) []part {
	parts := make([]part, len(vars))
	offset := 0
	for i, v := range vars {
		parts[i] = part{v.Name, v.Type, offset}
		offset += len(v.Type.Leaves)
	}
	return parts
}

func isBitArray(t *tree.Type) bool { return t.Kind == tree.KindArray && t.Elem.Kind == tree.KindBool }

// packedWidth is the width of the one number that can stand for a value of t,
// and 0 if none can. That takes an array of bools, or a row of bytes as long as
// an address. The first part is the most significant, as it is on the wire.
func packedWidth(t *tree.Type) int {
	n := len(t.Leaves)
	switch {
	case t.IsScalar():
		return t.Bits()
	case isBitArray(t) && n <= word.MaxWidth:
		return n
	case 8*n != ip4Width && 8*n != macWidth && 8*n != ip6Width:
		return 0
	case slices.ContainsFunc(t.Leaves, func(l tree.Leaf) bool { return l.Type.Width != 8 }):
		return 0
	}
	return 8 * n
}

// position is the lowest bit of leaf i in the packed form of t.
func position(t *tree.Type, i int) int { return t.Leaves[i].Type.Bits() * (len(t.Leaves) - 1 - i) }

func pack(t *tree.Type, v tree.Value) word.Word {
	var w word.Word
	for i, leaf := range v {
		w = w.Or(leaf.Shl(position(t, i)))
	}
	return w
}

func unpack(t *tree.Type, w word.Word) tree.Value {
	v := t.Zero()
	for i, leaf := range t.Leaves {
		v[i] = w.Shr(position(t, i)).Trunc(leaf.Type.Bits())
	}
	return v
}

// nameWords finds "src" and "IP" in "srcIP", and "IP" and "Addr" in "IPAddr",
// so that "zip" and "machine" are not taken for addresses.
var nameWords = regexp.MustCompile(`IP[vV]?|MAC|[A-Z]?[a-z]+|[A-Z]+`)

func mentions(name string, words ...string) bool {
	return slices.ContainsFunc(nameWords.FindAllString(name, -1), func(w string) bool {
		return slices.Contains(words, strings.ToLower(w))
	})
}

// isAddress guesses from names. A wrong guess changes how a value looks or may be written, never what it is.
func isAddress(path string, t *tree.Type, width int) bool {
	dot := strings.LastIndexByte(path, '.')
	header, field := path[:dot+1], path[dot+1:]
	says := func(words ...string) bool {
		return mentions(t.Name, words...) || mentions(field, words...) ||
			mentions(header, words...) && mentions(field, "src", "dst", "addr", "source", "destination")
	}
	switch width {
	case ip4Width, ip6Width:
		return says("ip", "ipv", "srcip", "dstip", "spa", "tpa")
	case macWidth:
		return says("mac", "eth", "ethernet", "sha", "tha")
	}
	return false
}

// IsAddress guesses from its names whether a part holds an IP or MAC address.
func (p Part) IsAddress() bool { return isAddress(p.Path, p.Type, packedWidth(p.Type)) }

// IsMAC reports whether a part is an address of 48 bits.
func (p Part) IsMAC() bool { return packedWidth(p.Type) == macWidth && p.IsAddress() }
