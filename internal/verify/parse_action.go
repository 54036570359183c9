package verify

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"coconet/internal/topology"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// kind is a kind of action. An action set runs them in this order.
type kind uint8

const (
	popTag kind = iota
	popLabel
	pushLabel
	pushTag
	set
	toGroup
	output
)

// back is the port of the action in_port.
const back = -1

type action struct {
	text     string
	kind     kind
	number   int // a port, a group or an EtherType
	to, from bits
	value    vector // of a set that has no from; the places outside mask stay
	mask     word.Word
}

// bits is a run of bits of a field.
type bits struct {
	field     *field
	lo, width int
}

var (
	instructionsForm = regexp.MustCompile(`^(.*?)(?:,write_actions\((.+)\))?(?:,write_metadata:([^,]+))?(?:,goto_table:([^,]+))?$`)
	bitsForm         = regexp.MustCompile(`^(\w+)\[(\d+)\.\.(\d+)\]$`)
	mplsTTL          = exact(labelTTL)
)

func (p *program) parseInstructions(text string) (*instructions, error) {
	in := &instructions{}
	if text == "drop" {
		return in, nil
	}
	parts := instructionsForm.FindStringSubmatch("," + text)
	var errApply, errWrite, errMetadata, errNext error
	if parts[1] != "" {
		in.apply, errApply = p.parseActions(parts[1][1:])
	}
	if parts[2] != "" {
		in.write, errWrite = p.parseActions(parts[2])
	}
	if parts[3] != "" {
		var t test
		if t, errMetadata = parseTest("metadata=" + parts[3]); errMetadata == nil {
			in.apply = append(in.apply, action{kind: set, to: whole(t.field), value: constant(t.bits, t.field.width()), mask: t.mask})
		}
	}
	if parts[4] != "" {
		if in.next, errNext = setting(parts[4], "", 8); in.next == 0 || in.next >= numTables {
			errNext = fmt.Errorf("no rule can go to table %s", parts[4])
		}
	}
	return in, cmp.Or(errApply, errWrite, errMetadata, errNext)
}

func whole(f *field) bits { return bits{f, 0, f.width()} }

func (p *program) parseActions(text string) (actions []action, err error) {
	for text := range strings.SplitSeq(text, ",") {
		a, err := p.parseAction(text)
		if err != nil {
			return nil, fmt.Errorf("in the action %q, %w", text, err)
		}
		a.text = text
		actions = append(actions, a)
	}
	return actions, nil
}

func (p *program) parseAction(text string) (action, error) {
	name, argument, _ := strings.Cut(text, ":")
	numbered := func(k kind, width int, valid func(int) bool) (action, error) {
		n, err := setting(argument, "", width)
		if err == nil && !valid(n) {
			err = fmt.Errorf("%s is not one that the switch has", argument)
		}
		return action{kind: k, number: n}, err
	}
	switch {
	case text == "in_port":
		return action{kind: output, number: back}, nil
	case text == "pop_vlan":
		return action{kind: popTag}, nil
	case name == "output":
		return numbered(output, 16, func(n int) bool { return n >= 1 && n <= topology.MaxPort })
	case name == "group":
		return numbered(toGroup, 32, func(n int) bool { return p.groups[n] != nil })
	case name == "push_vlan":
		return numbered(pushTag, 16, func(n int) bool { return n == wire.TypeTag })
	case name == "push_mpls":
		return numbered(pushLabel, 16, func(n int) bool { return n == wire.TypeMPLS })
	case name == "pop_mpls":
		return numbered(popLabel, 16, func(n int) bool { return n == wire.TypeIPv4 || n == wire.TypeIPv6 })
	case strings.HasPrefix(text, "set_mpls_ttl(") && strings.HasSuffix(text, ")"):
		ttl, err := setting(text[:len(text)-1], "set_mpls_ttl(", 8)
		return action{kind: set, to: whole(mplsTTL), value: number(uint64(ttl), 8), mask: word.Ones(8)}, err
	case name == "set_field" || name == "load" || name == "move":
		return parseSet(name, argument)
	}
	return action{}, fmt.Errorf("%q is unknown", name)
}

func parseSet(name, argument string) (a action, err error) {
	source, target, _ := strings.Cut(argument, "->")
	if f := fields[target]; name == "set_field" && f != nil {
		a.to = whole(f)
	} else if a.to, err = parseBits(target); err != nil || name == "set_field" {
		return a, fmt.Errorf("%q cannot be written", target)
	}
	var value word.Word
	switch name {
	case "set_field":
		value, err = a.to.field.parseValue(source)
	case "load":
		value, err = parseNumber(source, a.to.width)
	default:
		if a.from, err = parseBits(source); err == nil && a.from.width != a.to.width {
			err = fmt.Errorf("%s and %s differ in width", source, target)
		}
	}
	part := a.to.field.parts[0]
	touchesPresence := a.to.field.isTag() && a.to.lo <= 12 && a.to.lo+a.to.width > 12
	switch {
	case err != nil:
	case part == inPort || part < wire.NumFields && !part.Writable():
		err = fmt.Errorf("%s cannot be written", target)
	case touchesPresence && (a.from.field != nil || !value.Bit(12-a.to.lo)):
		err = fmt.Errorf("%s must keep the bit that says there is a tag", target)
	}
	a.kind, a.value, a.mask = set, constant(value, a.to.width), word.Ones(a.to.width)
	return a, err
}

func parseBits(text string) (bits, error) {
	if parts := bitsForm.FindStringSubmatch(text); parts != nil && fields[parts[1]] != nil {
		lo, errLo := setting(parts[2], "", 8)
		hi, errHi := setting(parts[3], "", 8)
		if f := fields[parts[1]]; errLo == nil && errHi == nil && lo <= hi && hi < f.width() && f != vlanVID {
			return bits{f, lo, hi - lo + 1}, nil
		}
	}
	return bits{}, fmt.Errorf("%q is not a part of a field", text)
}

// ofKind lists what an action set keeps of one kind: every write, and of the others the last.
func ofKind(actions []action, k kind) []action {
	kept := slices.DeleteFunc(slices.Clone(actions), func(a action) bool { return a.kind != k })
	if k == set || len(kept) == 0 {
		return kept
	}
	return kept[len(kept)-1:]
}
