package notation

import (
	"strconv"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// Part is a variable, or a field or element at any depth within one.
type Part struct {
	Path   string
	Type   *tree.Type
	Offset int // of its first leaf, among those of all the variables
}

// Parts lists vars and all that they contain.
func Parts(vars []*tree.Var) []Part {
	var all []Part
	for _, p := range descendants(partsOfVars(vars), 0) {
		all = append(all, Part{p.path, p.typ, p.offset})
	}
	return all
}

// ParseKey reads a value, a prefix, a mask, a range or "*" into keys, which has
// one place for each leaf of t. An error is a *diag.Diagnostic placed at `at`.
func ParseKey(keys []tree.Key, text string, t *tree.Type, at diag.Span) error {
	text = strings.TrimSpace(text)
	var bits, mask word.Word
	if left, right, isMask := strings.Cut(text, "/"); isMask && packedWidth(t) > 0 && !strings.HasPrefix(text, "#") {
		var err error
		if bits, mask, err = parseMask(left, right, t, at); err != nil {
			return err
		}
	} else if lo, hi, isRange := cutRange(text); isRange && t.Kind == tree.KindUint {
		return parseRange(&keys[0], lo, hi, t, at)
	} else if text != "*" && text != "any" {
		v, err := ParseValueAt(text, t, at)
		for i, x := range v {
			keys[i] = tree.ExactKey(x, t.Leaves[i].Type.Bits())
		}
		return err
	}
	for i, leaf := range t.Leaves {
		shift, width := min(position(t, i), word.MaxWidth), leaf.Type.Bits()
		keys[i] = tree.MaskedKey(bits.Shr(shift).Trunc(width), mask.Shr(shift).Trunc(width), width)
	}
	return nil
}

// ParseValueAt is ParseValue with its error placed at `at`.
func ParseValueAt(text string, t *tree.Type, at diag.Span) (tree.Value, error) {
	v, err := ParseValue(text, t)
	if d, ok := err.(*diag.Diagnostic); ok {
		d.Span = at
		return nil, d
	}
	return v, err
}

// cutRange takes one dash for a range too: a MAC address has more.
func cutRange(text string) (lo, hi string, found bool) {
	if lo, hi, found = strings.Cut(text, ".."); !found && strings.Count(text, "-") == 1 && !exponentForm.MatchString(text) {
		lo, hi, _ = strings.Cut(text, "-")
		found = lo != ""
	}
	return lo, hi, found
}

func parseRange(k *tree.Key, loText, hiText string, t *tree.Type, at diag.Span) error {
	lo, err := parseFitting(loText, t, at)
	if err != nil {
		return err
	}
	hi, err := parseFitting(hiText, t, at)
	if err != nil {
		return err
	}
	if lo.Width != hi.Width {
		return diag.Errorf(at, "ambiguous-value", "the range from %s to %s has two kinds of bound", quote(loText), quote(hiText)).
			Notef("help", "write both bounds in full")
	}
	if hi.Value.Less(lo.Value) {
		return diag.Errorf(at, "bad-value", "the range from %s to %s is empty", quote(loText), quote(hiText)).Notef("help", "put the lower bound first")
	}
	*k = tree.RangeKey(lo.Value, hi.Value)
	return nil
}

func parseMask(left, right string, t *tree.Type, at diag.Span) (bits, mask word.Word, err error) {
	value, err := parseFitting(left, t, at)
	if err != nil {
		return bits, mask, err
	}
	text := quote(left + "/" + right)
	length, lengthErr := strconv.ParseUint(strings.TrimSpace(right), 10, 64)
	switch {
	case lengthErr != nil:
		m, err := parseFitting(right, t, at)
		if err != nil {
			return bits, mask, err
		}
		mask = m.Value
	case value.Width == 0:
		return bits, mask, diag.Errorf(at, "ambiguous-value", "%s is ambiguous: after a number, a decimal could be a prefix length or a mask", text).
			Notef("help", "write a mask in hexadecimal, as in 0x400/0xfc00, or a range, as in 1024..2047")
	case length > uint64(value.Width):
		return bits, mask, diag.Errorf(at, "bad-value", "the prefix %s is longer than its address, which has %d bits", text, value.Width)
	default:
		mask = word.Ones(value.Width).AndNot(word.Ones(value.Width - int(length)))
	}
	if !value.Value.AndNot(mask).IsZero() {
		d := diag.Errorf(at, "ambiguous-value", "%s has bits set outside its mask", text)
		if value.Width > 0 && lengthErr == nil {
			d.Notef("help", "write %s/%d for the network, or %s for the one address", address(value.Value.And(mask), value.Width), length, strings.TrimSpace(left))
		} else {
			d.Notef("help", "a mask has ones where bits must match, as in 255.255.255.0; invert a wildcard mask")
		}
		return bits, mask, d
	}
	if value.Width > 0 { // in a wider field, an address has zeros above it
		mask = mask.Or(word.Ones(value.Width).Not())
	}
	return value.Value, mask, nil
}
