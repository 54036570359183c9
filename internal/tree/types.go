package tree

import (
	"fmt"
	"slices"
	"strings"

	"coconet/internal/word"
)

// Kind tells the four forms of type apart.
type Kind uint8

const (
	KindBool Kind = iota
	KindUint
	KindStruct
	KindArray
)

// Type is immutable. Build one with Bool, Uint, Struct, Array or Named.
type Type struct {
	Kind   Kind
	Name   string   // the typedef that it was written as, for messages only
	Width  int      // of a uint
	Fields []Member // of a struct
	Elem   *Type    // of an array
	Len    int      // of an array

	// Leaves are the scalars that a value of this type is made of: fields in
	// declaration order, elements by rising index.
	Leaves []Leaf
}

// Member is one field of a struct.
type Member struct {
	Name   string
	Type   *Type
	Offset int // index of its first leaf
}

// Leaf is one bool or uint within a type.
type Leaf struct {
	Path string // such as ".eth.dstAddr[3]"; empty if the type is itself scalar
	Type *Type
}

// Value holds one word for each leaf of its type. Values are shared: never write to one.
type Value []word.Word

// Bool is the type of conditions.
var Bool = scalar(Type{Kind: KindBool})

// Uint is uint<width>, for a width from 1 to word.MaxWidth.
func Uint(width int) *Type { return scalar(Type{Kind: KindUint, Width: width}) }

func scalar(t Type) *Type {
	t.Leaves = []Leaf{{Type: &t}}
	return &t
}

// Struct makes a struct type, and sets the offsets of its fields.
func Struct(fields []Member) *Type {
	t := &Type{Kind: KindStruct, Fields: fields}
	for i, f := range fields {
		fields[i].Offset = len(t.Leaves)
		t.addLeaves("."+f.Name, f.Type)
	}
	return t
}

// Array is [elem; n].
func Array(elem *Type, n int) *Type {
	t := &Type{Kind: KindArray, Elem: elem, Len: n}
	for i := range n {
		t.addLeaves(fmt.Sprintf("[%d]", i), elem)
	}
	return t
}

func (t *Type) addLeaves(prefix string, part *Type) {
	for _, l := range part.Leaves {
		t.Leaves = append(t.Leaves, Leaf{prefix + l.Path, l.Type})
	}
}

// Named is t under a typedef's name.
func (t *Type) Named(name string) *Type {
	alias := *t
	alias.Name = name
	if t.IsScalar() {
		return scalar(alias)
	}
	return &alias
}

// IsScalar reports whether t is bool or a uint.
func (t *Type) IsScalar() bool { return t.Kind == KindBool || t.Kind == KindUint }

// Bits is the size of a scalar: 1 for bool.
func (t *Type) Bits() int { return max(t.Width, 1) }

// Zero is the value whose leaves are all zero or false.
func (t *Type) Zero() Value { return make(Value, len(t.Leaves)) }

// Equal compares by structure. Field names count, and typedef names do not.
func (t *Type) Equal(u *Type) bool {
	if t == u {
		return true
	}
	if t.Kind != u.Kind || t.Width != u.Width || t.Len != u.Len {
		return false
	}
	if t.Kind == KindArray {
		return t.Elem.Equal(u.Elem)
	}
	return slices.EqualFunc(t.Fields, u.Fields, func(a, b Member) bool {
		return a.Name == b.Name && a.Type.Equal(b.Type)
	})
}

// String is t as source text, by its typedef name if it has one.
func (t *Type) String() string {
	switch {
	case t.Name != "":
		return t.Name
	case t.Kind == KindBool:
		return "bool"
	case t.Kind == KindUint:
		return fmt.Sprintf("uint<%d>", t.Width)
	case t.Kind == KindArray:
		return fmt.Sprintf("[%s; %d]", t.Elem, t.Len)
	}
	fields := make([]string, len(t.Fields))
	for i, f := range t.Fields {
		fields[i] = f.Type.String() + " " + f.Name
	}
	return "struct {" + strings.Join(fields, ", ") + "}"
}

// LeavesOf lists the leaves of several variables in order, with paths such as "p.srcIP".
func LeavesOf(vars []*Var) []Leaf {
	var leaves []Leaf
	for _, v := range vars {
		for _, l := range v.Type.Leaves {
			leaves = append(leaves, Leaf{v.Name + l.Path, l.Type})
		}
	}
	return leaves
}
