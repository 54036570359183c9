package wire

import (
	"fmt"
	"slices"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/tree"
)

// Assignment binds a part of Packet to a header field, whatever the part is called.
type Assignment struct {
	Part, Field     string // such as "outer.tenant" and "vlan.vid"
	PartAt, FieldAt diag.Span
}

// BindWith is Bind, where the assignments come before the usual names. One that
// cannot take effect is an error.
func BindWith(packet *tree.Type, assignments []Assignment) (*Binding, error) {
	b, faults := bindAll(packet, assignments)
	if len(faults) > 0 {
		return nil, faults
	}
	return b, nil
}

func (a Assignment) path() string { return "." + a.Part }

// assign fills in the leaves of a's part.
func (b binder) assign(a Assignment, parts map[string]tree.Member, leaves []Leaf) *diag.Diagnostic {
	part, found := parts[a.path()]
	if !found {
		var names []string
		for path := range parts {
			names = append(names, path[1:])
		}
		d := diag.Errorf(a.PartAt, "unknown-field", "Packet has no field %q", a.Part)
		if meant, ok := diag.Suggest(strings.TrimPrefix(a.Part, "pkt"), names); ok {
			d.Notef("help", "did you mean %s?", meant)
		}
		return d
	}
	meaning, known := b.names[fold(a.Field)]
	if !known {
		var names []string
		for f := range NumFields {
			names = append(names, f.String(), f.Header().String()+".valid")
		}
		d := diag.Errorf(a.FieldAt, "unknown-header-field", "there is no header field %q", a.Field)
		if meant, ok := diag.Suggest(a.Field, names); ok {
			return d.Notef("help", "did you mean %s?", meant)
		}
		return d.Notef("help", "name one such as %s", suggestions(a.Field))
	}
	leaves = leaves[part.Offset:][:len(part.Type.Leaves)]
	var unfit string
	if i := slices.IndexFunc(leaves, isBound); i >= 0 {
		unfit = leaves[i].Path + " is already bound"
	} else if unfit = b.claim(meaning, part.Type, a.path()); unfit == "" {
		spread(meaning, part.Type, leaves)
		return nil
	}
	return a.refuse(unfit)
}

func (a Assignment) refuse(cause string) *diag.Diagnostic {
	return diag.Errorf(a.PartAt, "bad-binding", "pkt.%s cannot be bound to %s: %s", a.Part, a.Field, cause)
}

func isBound(l Leaf) bool { return l.Kind != Unbound }

// listParts adds every field and element within t, by its path, with its offset in Packet.
func listParts(t *tree.Type, path string, offset int, parts map[string]tree.Member) {
	add := func(path string, t *tree.Type, offset int) {
		parts[path] = tree.Member{Type: t, Offset: offset}
		listParts(t, path, offset, parts)
	}
	for _, m := range t.Fields {
		add(path+"."+m.Name, m.Type, offset+m.Offset)
	}
	for i := range t.Len {
		add(fmt.Sprintf("%s[%d]", path, i), t.Elem, offset+i*len(t.Elem.Leaves))
	}
}
