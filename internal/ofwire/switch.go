package ofwire

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"maps"
	"slices"
	"strings"

	"coconet/internal/flow"
	"coconet/internal/update"
)

const (
	onf            = 0x4f4e4600
	controlMessage = 2300
	addMessage     = 2301
	bundleID       = 1
	atomicInOrder  = 3

	openBundle    = 0
	commitBundle  = 4
	discardBundle = 6
)

func bundleControl(what uint16) mod {
	return mod{kind: experimenter, body: buffer(nil).u32(onf).u32(controlMessage).u32(bundleID).u16(what).u16(atomicInOrder)}
}

func inBundle(m mod) mod {
	body := make(buffer, 0, 24+len(m.body)).u32(onf).u32(addMessage).u32(bundleID).u16(0).u16(atomicInOrder).message(m.kind, 0, m.body)
	return mod{experimenter, body, m.of}
}

// setInnerID gives a message in a bundle the id of the one around it.
func setInnerID(body []byte, k kind, xid uint32) {
	if k == experimenter && binary.BigEndian.Uint32(body[4:]) == addMessage {
		binary.BigEndian.PutUint32(body[20:], xid)
	}
}

// send returns once the switch has acted on all of mods.
func (c *Conn) send(mods []mod) error {
	if len(mods) == 0 {
		return nil
	}
	_, err := c.ask(append(mods, mod{kind: barrierRequest})...)
	return err
}

// sendAtomically commits only once all of mods are known to be in the bundle: one that is refused would just be left out.
func (c *Conn) sendAtomically(mods []mod) error {
	if len(mods) < 2 {
		return c.send(mods)
	}
	if c.bundleLeft {
		_, _ = c.ask(bundleControl(discardBundle)) // the switch may have dropped it by now
	}
	adds := make([]mod, len(mods))
	for i, m := range mods {
		adds[i] = inBundle(m)
	}
	err := c.send(append([]mod{bundleControl(openBundle)}, adds...))
	if err == nil {
		_, err = c.ask(bundleControl(commitBundle))
	} else {
		_, _ = c.ask(bundleControl(discardBundle))
	}
	c.bundleLeft = err != nil
	return err
}

// Claim makes this controller the master, unless the switch has seen a later generation.
func (c *Conn) Claim(generation uint64) error {
	const master = 2
	_, err := c.ask(mod{kind: roleRequest, body: buffer(nil).u32(master).zeros(4).u64(generation)})
	return err
}

// SetFragments has the switch drop IP fragments before its tables, or treat them as other packets.
func (c *Conn) SetFragments(drop bool) error {
	var flags uint16
	if drop {
		flags = 1
	}
	return c.send([]mod{{kind: setConfig, body: buffer(nil).u16(flags).u16(wholeFrame)}})
}

// The kinds of listing.
const (
	listRules  = 1
	listGroups = 7
	listPorts  = 13
)

func (c *Conn) list(what uint16, request []byte, each func(body []byte) error) error {
	answers, err := c.ask(mod{kind: multipartRequest, body: append(buffer(nil).u16(what).zeros(6), request...)})
	for _, m := range answers {
		body := cursor{rest: m.body}
		kind := body.number(2)
		if body.take(6); m.kind != multipartReply || kind != uint64(what) || body.failed || each(body.rest) != nil {
			c.end(errMalformed)
			return errMalformed
		}
	}
	return err
}

// Ports lists the switch's ports.
func (c *Conn) Ports() (ports []Port, err error) {
	err = c.list(listPorts, nil, func(body []byte) error {
		all := &cursor{rest: body}
		for len(all.rest) > 0 {
			ports = append(ports, decodePort(all))
		}
		return all.err()
	})
	return ports, err
}

// Apply makes a change in the steps that package update gives. After a *Refusal, the steps before it have taken effect.
// It must not run beside another Apply or a Repair, and a Repair must have come first.
func (c *Conn) Apply(d flow.Delta, m update.Method) error { return c.apply(d, m.Way(c.Bundles), nil) }

// apply removes strays as the last of the rules, or in their bundle as the first.
func (c *Conn) apply(d flow.Delta, way update.Way, strays []heldRule) error {
	var sweep []mod
	// From the lowest up, as for the other rules that go.
	slices.SortStableFunc(strays, func(a, b heldRule) int { return a.priority - b.priority })
	for _, r := range strays {
		sweep = append(sweep, ruleMod(deleteRule, r, r))
	}
	goingGroups := update.Step{RemoveGroups: d.RemoveGroups}
	if strays != nil {
		d.RemoveGroups = nil
	}
	for _, step := range update.Steps(d, way) {
		mods, send := c.mods(step), c.send
		if way == update.Bundled && mods[0].kind == flowMod {
			mods, sweep, send = append(sweep, mods...), nil, c.sendAtomically
		}
		if err := send(mods); err != nil {
			return err
		}
	}
	if strays == nil {
		return nil
	}
	if c.Bundles {
		if err := c.sendAtomically(sweep); err != nil {
			return err
		}
	}
	for i := 0; !c.Bundles && i < len(sweep); i++ {
		if err := c.send(sweep[i : i+1 : i+1]); err != nil {
			return err
		}
	}
	return c.send(c.mods(goingGroups))
}

func (c *Conn) mods(step update.Step) (mods []mod) {
	for _, g := range step.AddGroups {
		command := uint16(addGroup)
		if c.groups[g.ID] {
			command = modifyGroup
		}
		mods, c.groups[g.ID] = append(mods, groupModOf(command, g)), true
	}
	for _, e := range step.Remove {
		mods = append(mods, ruleMod(deleteRule, held(e), e))
	}
	for _, e := range step.Add {
		mods = append(mods, ruleMod(addRule, held(e), e))
	}
	for _, g := range step.RemoveGroups {
		mods = append(mods, groupModOf(deleteGroup, g))
		delete(c.groups, g.ID)
	}
	return mods
}

func (c *Conn) read() (rules []heldRule, groups map[uint32][]byte, err error) {
	groups = map[uint32][]byte{}
	err = c.list(listGroups, nil, func(body []byte) error { return decodeGroups(body, groups) })
	// A switch without groups may refuse the question.
	if _, refused := errors.AsType[*Refusal](err); err != nil && !refused {
		return nil, nil, err
	}
	const allTables = 0xff
	rules, err = c.readRules(allTables)
	return rules, groups, err
}

func (c *Conn) readRules(table uint8) (rules []heldRule, err error) {
	request := buffer{table}.zeros(3).u32(anyPortOrGroup).u32(anyPortOrGroup).zeros(20).match(nil)
	err = c.list(listRules, request, func(body []byte) error {
		some, err := decodeRules(body)
		rules = append(rules, some...)
		return err
	})
	return rules, err
}

// Repair reads the switch, and changes just what differs from want. It returns how many rules and groups that was.
// If learned is not nil, it is shown each rule that may be a Learned one, and says whether that stays.
func (c *Conn) Repair(want flow.Contents, learned func(Reading) bool) (changed int, err error) {
	rules, groups, err := c.read()
	if err != nil {
		return 0, err
	}
	rules = slices.DeleteFunc(rules, func(r heldRule) bool { return learned != nil && r.cookie >= FirstLearned && learned(r.reading()) })
	var d flow.Delta
	c.groups = map[uint32]bool{}
	for _, id := range slices.Sorted(maps.Keys(groups)) {
		if _, wanted := want.Groups[id]; !wanted {
			d.RemoveGroups = append(d.RemoveGroups, flow.Group{ID: id})
		}
		c.groups[id] = true
	}
	for id, g := range want.Groups {
		if !bytes.Equal(groups[id], groupBody(g)) {
			d.AddGroups = append(d.AddGroups, g)
		}
	}

	// A rule is known by its place, which is its table, priority and match.
	type place struct {
		table, priority int
		match           string
	}
	have := make(map[place]heldRule, len(rules))
	for _, r := range rules {
		have[place{r.table, r.priority, canonical(r.match)}] = r
	}
	for _, e := range want.Entries {
		own := held(e)
		at := place{own.table, own.priority, canonical(own.match)}
		if r, there := have[at]; !there || r.cookie != own.cookie || r.expires || !bytes.Equal(r.instructions, own.instructions) {
			d.Add = append(d.Add, e)
		}
		delete(have, at)
	}
	strays := slices.SortedFunc(maps.Values(have), func(a, b heldRule) int { return cmp.Or(a.table-b.table, bytes.Compare(a.match, b.match)) })
	d.Sort()
	way := update.EachSwitch.Way(c.Bundles)
	if err = c.apply(d, way, strays); err == nil && !c.Bundles && len(strays) > 0 && len(d.Add) > 0 {
		// If the switch spells a match in a way that canonical does not know, removing the stray has removed the rule.
		err = c.apply(flow.Delta{Add: d.Add}, way, nil)
	}
	return d.Len() + len(strays), err
}

// canonical is the same for two spellings of a match: in any order, with a mask
// of all ones or none, and with Open vSwitch's registers wide or narrow.
func canonical(fields []byte) string {
	var tests []string
	add := func(id int, value, mask []byte) {
		if len(bytes.Trim(mask, "\x00")) > 0 {
			tests = append(tests, string(append(append(buffer(nil).u32(uint32(id)), value...), mask...)))
		}
	}
	for c := (cursor{rest: fields}); len(c.rest) > 0; {
		header := int(c.number(4))
		id, value := header>>9, c.take(header&0xff)
		mask := bytes.Repeat([]byte{0xff}, len(value))
		if header>>8&1 == 1 {
			value, mask = value[:len(value)/2], value[len(value)/2:][:len(value)/2]
		}
		const narrow, pairOfRegisters = 4, 0x8001 << 7
		switch wide := codes[flow.Register].id; {
		case id >= wide && id < wide+flow.Registers && len(value) == 16, id>>7 == pairOfRegisters>>7 && len(value) == 8:
			first := len(value) / narrow * (id & 0x7f)
			if len(value) == 16 {
				first = len(value) / narrow * (id - wide)
			}
			for i := 0; i < len(value); i += narrow {
				add(nicira1|(first+i/narrow), value[i:i+narrow], mask[i:i+narrow])
			}
		default:
			add(id, value, mask)
		}
	}
	slices.Sort(tests)
	return strings.Join(tests, "")
}
