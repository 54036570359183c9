package notation

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"coconet/internal/diag"
	"coconet/internal/tree"
)

func errorf(code, format string, args ...any) *diag.Diagnostic {
	return diag.Errorf(diag.Span{}, code, format, args...)
}

// ParseValue reads a value of type t: one word as for ParseWord, parts in order
// as in {1,2} or [1,2], or parts by name as in {port=2}, where the rest are zero.
func ParseValue(text string, t *tree.Type) (tree.Value, error) {
	text = strings.TrimSpace(text)
	if t.IsScalar() {
		return ParseWord(text, t, diag.Span{})
	}
	if inner, ok := unbracket(text); ok {
		return parseParts(inner, t.String(), partsOf("", t))
	}
	if strings.Contains(text, "=") {
		return ParsePacket(text, t)
	}
	return ParseWord(text, t, diag.Span{})
}

// ParsePacket reads field=value pairs, separated by commas or spaces. A field
// is a dotted path, and those left out are zero.
func ParsePacket(text string, t *tree.Type) (tree.Value, error) {
	if t.IsScalar() {
		return ParseWord(text, t, diag.Span{})
	}
	items, err := split(text)
	if err != nil {
		return nil, err
	}
	return parseNamed(items, t.String(), partsOf("", t))
}

// ParseInstance reads an instance of one of roles, as in "HostOut[10.0.1.1,0]".
// Keys may also be given by name. It does not ask whether the instance exists.
func ParseInstance(text string, roles []*tree.Role) (tree.Instance, error) {
	name, keys := strings.TrimSpace(text), "[]"
	if i := strings.IndexByte(name, '['); i >= 0 {
		name, keys = strings.TrimSpace(name[:i]), name[i:]
	}
	names := make([]string, len(roles))
	for i, r := range roles {
		names[i] = r.Name
	}
	i := slices.Index(names, name)
	if i < 0 {
		return tree.Instance{}, suggest(errorf("unknown-role", "there is no role %s", quote(name)), name, "roles", names)
	}
	inner, ok := unbracket(keys)
	if !ok {
		return tree.Instance{}, errorf("bad-value", "%s must end with ]", quote(text))
	}
	v, err := parseParts(inner, name, partsOfVars(roles[i].Keys))
	return tree.Instance{Role: roles[i], Keys: v}, err
}

// ParseKeys reads the keys of an instance of role, with or without the role's name and brackets.
func ParseKeys(text string, role *tree.Role) (tree.Value, error) {
	if text = strings.TrimSpace(text); !strings.HasPrefix(text, role.Name+"[") {
		return parseParts(text, role.Name, partsOfVars(role.Keys))
	}
	in, err := ParseInstance(text, []*tree.Role{role})
	return in.Keys, err
}

func unbracket(text string) (string, bool) {
	if len(text) < 2 {
		return "", false
	}
	ends := text[:1] + text[len(text)-1:]
	return text[1 : len(text)-1], ends == "{}" || ends == "[]"
}

// parseParts reads all the parts of owner in order, or some of them by name.
func parseParts(text, owner string, parts []part) (tree.Value, error) {
	items, err := split(text)
	if err != nil {
		return nil, err
	}
	if len(items) > 0 && items[0].path != "" {
		return parseNamed(items, owner, parts)
	}
	if len(items) != len(parts) {
		names := make([]string, len(parts))
		for i, p := range parts {
			names[i] = p.path
		}
		wanted := fmt.Sprintf("%d values (%s)", len(parts), shortList(names))
		switch len(parts) {
		case 0:
			wanted = "no values"
		case 1:
			wanted = fmt.Sprintf("1 value (%s)", names[0])
		}
		return nil, errorf("wrong-count", "%s takes %s, not %d", owner, wanted, len(items))
	}
	v := tree.Value{}
	for i, it := range items {
		if it.path != "" {
			return nil, errorf("bad-value", "the values of %s must all have names, or none", owner)
		}
		leaves, err := parsePart(it.text, parts[i])
		if err != nil {
			return nil, err
		}
		v = append(v, leaves...)
	}
	return v, nil
}

func parsePart(text string, p part) (tree.Value, error) {
	v, err := ParseValue(text, p.typ)
	if d, ok := err.(*diag.Diagnostic); ok {
		d.Message = p.path + ": " + d.Message
	}
	return v, err
}

func parseNamed(items []item, owner string, parts []part) (tree.Value, error) {
	all := descendants(parts, 0)
	paths := make([]string, len(all))
	size := 0
	for i, p := range all {
		paths[i] = p.path
		size = max(size, p.offset+len(p.typ.Leaves))
	}
	v, given := make(tree.Value, size), make([]bool, size)
	for _, it := range items {
		if it.path == "" {
			return nil, errorf("bad-value", "expected field=value, not %s", quote(it.text))
		}
		i := slices.Index(paths, it.path)
		if i < 0 {
			return nil, suggest(errorf("unknown-field", "%s has no field %s", owner, quote(it.path)), it.path, "fields", paths)
		}
		leaves, err := parsePart(it.text, all[i])
		if err != nil {
			return nil, err
		}
		for j, leaf := range leaves {
			at := all[i].offset + j
			if given[at] {
				return nil, errorf("duplicate-field", "%s is given twice", it.path)
			}
			v[at], given[at] = leaf, true
		}
	}
	return v, nil
}

// descendants lists parts and all that they contain, with offsets from the outermost value.
func descendants(parts []part, base int) []part {
	var all []part
	for _, p := range parts {
		p.offset += base
		all = append(append(all, p), descendants(partsOf(p.path, p.typ), p.offset)...)
	}
	return all
}

// item is "path=text", or text alone.
type item struct{ path, text string }

// split cuts text at the commas and spaces that are outside brackets and not beside a "=".
func split(text string) ([]item, error) {
	var items []item
	var path string
	start, depth := -1, 0
	for i, c := range text + "," {
		switch {
		case depth > 0 || c != ',' && c != '=' && !unicode.IsSpace(c):
			if start < 0 {
				start = i
			}
			if c == '{' || c == '[' {
				depth++
			} else if c == '}' || c == ']' {
				depth--
			}
			continue
		case start >= 0 || c == ',' && path != "":
			if start < 0 {
				start = i
			}
			items, path, start = append(items, item{path, text[start:i]}), "", -1
		}
		if c == '=' {
			last := len(items) - 1
			if last < 0 || path != "" || items[last].path != "" {
				return nil, errorf("bad-value", "%s has a = with no field before it", quote(text))
			}
			items, path = items[:last], items[last].text
		}
	}
	if depth != 0 {
		return nil, errorf("bad-value", "the brackets in %s do not match", quote(text))
	}
	return items, nil
}

// suggest adds to d the known name that is nearest to a wrong one, or else the list.
func suggest(d *diag.Diagnostic, wrong, topic string, known []string) error {
	inner := slices.DeleteFunc(slices.Clone(known), func(name string) bool { return !strings.HasSuffix(name, "."+wrong) })
	if len(inner) > 0 {
		return d.Notef("help", "did you mean %s?", strings.Join(inner, " or "))
	}
	if name, ok := diag.Suggest(wrong, known); ok {
		return d.Notef("help", "did you mean %s?", name)
	}
	return d.Notef(topic, "%s", shortList(known))
}

func shortList(names []string) string {
	const shown = 12
	if len(names) > shown {
		return strings.Join(names[:shown], ", ") + ", ..."
	}
	return strings.Join(names, ", ")
}
