package verify

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// program is what the two files load into a switch.
type program struct {
	tables         [numTables][]*rule // by falling priority
	dropsFragments bool
	groups         map[int]*group
}

const (
	numTables     = 254
	fragmentsLine = "# requires: ovs-ofctl set-frags BRIDGE drop"
)

// line is a line of a file, without its comment.
type line struct {
	file   string
	number int
	text   string
}

func (l line) String() string { return fmt.Sprintf("%s:%d: %s", l.file, l.number, l.text) }

type rule struct {
	line
	priority int
	tests    []test
	*instructions
}

type test struct {
	field      *field
	bits, mask word.Word
}

// instructions are shared by the rules that spell them alike.
type instructions struct {
	apply, write []action
	next         int // the table, and 0 if the pipeline ends
}

type group struct {
	line
	buckets [][]action
}

// parse refuses all that the model does not know, and what a switch would refuse to load.
func parse(name string, flows, groups []byte) (*program, error) {
	p := &program{groups: map[int]*group{}}
	known := map[string]*instructions{}
	err := eachLine(name+".groups", string(groups), p.addGroup)
	if err == nil {
		err = eachLine(name+".flows", string(flows), func(l line) error { return p.addRule(l, known) })
	}
	p.dropsFragments = slices.Contains(strings.Split(string(flows), "\n"), fragmentsLine)
	for _, rules := range p.tables {
		slices.SortStableFunc(rules, func(a, b *rule) int { return b.priority - a.priority })
	}
	return p, err
}

func eachLine(file, text string, add func(line) error) error {
	for i, text := range strings.Split(text, "\n") {
		text, _, _ = strings.Cut(text, "#")
		if l := (line{file, i + 1, strings.TrimSpace(text)}); l.text != "" {
			if err := add(l); err != nil {
				return verdict(diag.Refuted, "bad-rule", "%s has a line that cannot be verified: %v", file, err).Notef("rule", "%s", l)
			}
		}
	}
	return nil
}

// setting reads a number that follows a prefix.
func setting(text, prefix string, width int) (int, error) {
	digits, ok := strings.CutPrefix(text, prefix)
	if !ok {
		return 0, fmt.Errorf("%q stands where %s must", text, prefix)
	}
	n, err := parseNumber(digits, width)
	return int(n.Lo), err
}

func (p *program) addGroup(l line) error {
	parts := strings.Split(l.text, ",bucket=actions=")
	head, all := strings.CutSuffix(parts[0], ",type=all")
	if !all {
		return errors.New("a group must have the type all")
	}
	id, err := setting(head, "group_id=", 32)
	switch {
	case err != nil:
		return err
	case id > 0xffffff00 || p.groups[id] != nil:
		return fmt.Errorf("the group id %d is reserved or taken", id)
	}
	g := &group{line: l}
	for _, text := range parts[1:] {
		bucket, err := p.parseActions(text)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(bucket, func(a action) bool { return a.kind == toGroup }) {
			return errors.New("a bucket names a group")
		}
		g.buckets = append(g.buckets, bucket)
	}
	p.groups[id] = g
	return nil
}

func (p *program) addRule(l line, known map[string]*instructions) error {
	match, actions, _ := strings.Cut(l.text, " actions=")
	parts := strings.Split(match, ",")
	if len(parts) < 2 || actions == "" {
		return errors.New("a rule must have a table, a priority and actions")
	}
	table, errTable := setting(parts[0], "table=", 8)
	priority, errPriority := setting(parts[1], "priority=", 16)
	err := cmp.Or(errTable, errPriority)
	if parts = parts[2:]; err == nil && len(parts) > 0 && strings.HasPrefix(parts[0], "cookie=") {
		_, err = setting(parts[0], "cookie=", 64)
		parts = parts[1:]
	}
	if err == nil && known[actions] == nil {
		known[actions], err = p.parseInstructions(actions)
	}
	if err != nil {
		return err
	}
	r := &rule{line: l, priority: priority, instructions: known[actions]}
	if table >= numTables || r.next != 0 && r.next <= table {
		return fmt.Errorf("tables must rise, and stay below %d", numTables)
	}
	for _, text := range parts {
		t, err := parseTest(text)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(r.tests, t.clashes) {
			return fmt.Errorf("%s tests a field again", text)
		}
		r.tests = append(r.tests, t)
	}
	p.tables[table] = append(p.tables[table], r)
	return r.checkPrerequisites(parts)
}

// clashes reports whether a switch would let the later of two tests replace the earlier.
func (t test) clashes(u test) bool {
	setsPriority := func(t test) bool { return t.field == vlanTCI || t.field.parts[0] == wire.VLANPriority }
	return t.field.parts[0] == u.field.parts[0] || setsPriority(t) && setsPriority(u)
}

func parseTest(text string) (test, error) {
	name, value, _ := strings.Cut(text, "=")
	f := fields[name]
	switch {
	case text == "ip_frag=yes":
		return test{ipFrag, word.Of(1), word.Of(1)}, nil
	case name == "dl_vlan":
		id, err := parseNumber(value, wire.VLANID.Width())
		return test{vlanVID, id.Or(word.Of(tagPresent)), word.Ones(vlanVID.width())}, err
	case f == nil:
		return test{}, fmt.Errorf("the match %q is unknown", text)
	}
	value, maskText, hasMask := strings.Cut(value, "/")
	bits, err := f.parseValue(value)
	mask := word.Ones(f.width())
	switch {
	case err != nil || !hasMask:
	case f.masks:
		mask, err = f.parseMask(maskText)
	default:
		err = fmt.Errorf("%s takes no mask", name)
	}
	if err == nil && bits.And(mask) != bits {
		err = fmt.Errorf("%s has bits outside its mask", text)
	}
	return test{f, bits, mask}, err
}

// checkPrerequisites matters because a switch ignores a test that lacks them, and refuses such an action.
func (r *rule) checkPrerequisites(texts []string) error {
	var given wire.Prerequisite
	for _, t := range r.tests {
		switch t.field.parts[0] {
		case wire.EthType:
			given.EtherType = uint16(t.bits.Lo)
		case wire.IPv4Proto:
			given.Proto = uint8(t.bits.Lo)
		case wire.VLANID:
			given.Tagged = t.bits.Lo&tagPresent != 0
		}
	}
	met := func(f *field) bool {
		headers := f.headers()
		return headers == nil || slices.ContainsFunc(headers, func(h wire.Header) bool {
			return slices.ContainsFunc(h.Prerequisites(), func(p wire.Prerequisite) bool {
				return (!p.Tagged || given.Tagged) && (p.EtherType == 0 || p.EtherType == given.EtherType) && (p.Proto == 0 || p.Proto == given.Proto)
			})
		})
	}
	for i, t := range r.tests {
		if !met(t.field) {
			return fmt.Errorf("%s lacks its prerequisites", texts[i])
		}
	}
	for _, actions := range [][]action{r.apply, r.write} {
		for _, a := range actions {
			needsTag := a.kind == popTag || a.to.field == vlanVID
			if needsTag && !given.Tagged || a.to.field != nil && !met(a.to.field) || a.from.field != nil && !met(a.from.field) {
				return fmt.Errorf("%s lacks its prerequisites", a.text)
			}
			switch a.kind {
			case pushTag, popTag:
				given.Tagged = a.kind == pushTag
			case pushLabel, popLabel:
				given.EtherType = uint16(a.number)
			}
		}
	}
	return nil
}
