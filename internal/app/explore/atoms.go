package explore

import (
	"slices"

	"coconet/internal/app"
	"coconet/internal/tree"
	"coconet/internal/word"
)

var (
	atomsOfFacts = map[factKind][]app.Builtin{
		queued: {app.Queued, app.Looped}, inbox: {app.Delivered}, entry: {app.HasRule, app.RuleAt}, history: {app.Sent},
	}
	atomOfAction = map[actionKind]app.Builtin{
		send: app.HostSent, receive: app.HostReceived, hit: app.Matched, miss: app.Missed, handle: app.Handled,
		forward: app.Forwarded, add: app.Added, remove: app.Removed, answer: app.Replied, synchronise: app.Synced,
	}
)

func ofAction(b app.Builtin) bool { return b >= app.HostSent }

func atHost(b app.Builtin) bool {
	return b == app.Delivered || b == app.HostSent || b == app.HostReceived
}

// subject is a builtin with its first argument: a switch or a host.
type subject struct {
	builtin app.Builtin
	who     word.Word
}

// watch is what the goals of one search can see.
type watch struct {
	atoms     map[subject][]*leaf
	witnesses [][]factID // by leaf: the facts that make an atom true
	controls  []*leaf
	reads     builtins
	mixed     builtins // those read with arguments that only a state settles

	// An atom is favourable if its becoming true could hide a failure.
	favourable map[*leaf]bool
	readers    map[*leaf][]*goal
	mixers     []*goal
	standing   []*goal // those that can fail between actions

	visible factSet // facts that a goal reads
	guarded factSet // those of them that no step may bring about ahead of its turn
	spare   factSet // facts without which a state can reach no failure that it cannot reach with them
	looping factSet
}

func newWatch(goals []*goal, safety bool) *watch {
	w := &watch{atoms: map[subject][]*leaf{}, favourable: map[*leaf]bool{}, readers: map[*leaf][]*goal{}}
	for _, g := range goals {
		g.formula.eachLiteral(map[*formula]bool{}, func(f *formula) {
			l := f.leaf
			for l.id >= len(w.witnesses) {
				w.witnesses = append(w.witnesses, nil)
			}
			switch isNew := w.readers[l] == nil; {
			case f.op == opMixed:
				w.mixed, w.mixers = w.mixed|l.reads, append(w.mixers, g)
			case f.op == opControl && isNew:
				w.controls = append(w.controls, l)
			case isNew:
				s := subject{l.builtin, l.args[0]}
				w.atoms[s], w.reads = append(w.atoms[s], l), w.reads|1<<l.builtin
			}
			w.readers[l] = append(w.readers[l], g)
			w.favourable[l] = w.favourable[l] || !safety || !f.negated
		})
		if safety && !holdsBetweenActions(g.formula) {
			w.standing = append(w.standing, g)
		}
	}
	w.reads |= w.mixed
	return w
}

// holdsBetweenActions reports whether f is plainly true when no action's atom is.
func holdsBetweenActions(f *formula) bool {
	return f.holds(func(l *formula) bool { return l.negated && !(l.op == opAtom && ofAction(l.leaf.builtin)) })
}

// who is the first argument of the atoms about a fact.
func (m *model) who(k factKey) word.Word {
	if k.kind == inbox {
		return m.net.Hosts[k.at].Address[0]
	}
	return word.Of(m.net.Switches[k.at].ID)
}

// goesTo reports whether sending a packet from port in to out counts as sending it to port.
func goesTo(in, out uint16, port word.Word) bool {
	if out == in && out != app.Flood {
		out = app.Drop
	}
	if p := uint16(port.Lo); out == app.Flood {
		return p == app.Flood || p != in && p != app.Drop
	}
	return port.Lo == uint64(out)
}

// about reports whether args, which follow a switch or a host, describe k: as
// many of packet, in-port and out-port as they go on to give.
func (m *model) about(k factKey, args tree.Value) bool {
	size := len(m.program.Packet.Leaves)
	packet, rest := args[:size], args[size:]
	if k.kind == entry || k.kind == addition || k.kind == removal {
		rule := m.patterns.list[k.pattern]
		return rule.Matches(packet, uint16(rest[0].Lo)) &&
			(len(rest) < 2 || rest[1].Lo == uint64(k.out)) && (len(rest) < 3 || rest[2].Lo == uint64(rule.Priority))
	}
	return slices.Equal(packet, m.packets.list[k.packet]) &&
		(len(rest) < 1 || rest[0].Lo == uint64(k.in)) && (len(rest) < 2 || goesTo(k.in, k.out, rest[1]))
}

// witnessed reports whether a fact makes an atom true. That of app.IsUp says that the port is down.
func (m *model) witnessed(k factKey, b app.Builtin, args tree.Value) bool {
	switch {
	case k.kind == down:
		c, end := m.net.Cables[k.at], app.End{Switch: args[0].Lo, Port: uint16(args[1].Lo)}
		return b == app.IsUp && (c.A == end || c.B == end)
	case !slices.Contains(atomsOfFacts[k.kind], b) || args[0] != m.who(k):
		return false
	case b == app.Looped && k.visited>>k.at&1 == 0, b == app.Sent && args[len(args)-1].Lo == app.Flood:
		return false
	}
	return m.about(k, args[1:])
}

// atomsOf lists the atoms of the goals that a fact makes true.
func (m *model) atomsOf(k factKey) (atoms []*leaf) {
	var subjects []subject
	if k.kind == down {
		c := m.net.Cables[k.at]
		subjects = []subject{{app.IsUp, word.Of(c.A.Switch)}, {app.IsUp, word.Of(c.B.Switch)}}
	}
	for _, b := range atomsOfFacts[k.kind] {
		subjects = append(subjects, subject{b, m.who(k)})
	}
	for _, s := range subjects {
		for _, l := range m.atoms[s] {
			if m.witnessed(k, l.builtin, l.args) {
				atoms = append(atoms, l)
			}
		}
	}
	return atoms
}

func (m *model) mixes(k factKey) bool { return slices.ContainsFunc(atomsOfFacts[k.kind], m.mixed.has) }

func (m *model) mentions(k factKey) bool { return m.mixes(k) || len(m.atomsOf(k)) > 0 }

// observe relates a new fact to the goals.
func (m *model) observe(id factID) {
	k := m.facts[id].factKey
	if m.mixes(k) {
		m.visible.add(id)
		m.guarded.add(id)
	}
	for _, l := range m.atomsOf(k) {
		m.witnesses[l.id] = append(m.witnesses[l.id], id)
		m.visible.add(id)
		if m.favourable[l] {
			m.guarded.add(id)
		}
	}
	if k.kind == queued && k.visited>>k.at&1 != 0 && m.visible.has(id) {
		m.looping.add(id)
	}
	if m.safety && !m.NoReduction && (k.kind == request || k.kind == inbox && !m.guarded.has(id)) {
		m.spare.add(id)
	}
}

// actor is the first argument of the atoms about an action.
func (m *model) actor(a *action) word.Word {
	k := m.facts[a.fact].factKey
	if a.kind == send {
		return m.net.Hosts[m.net.plug(k.at, k.in).host].Address[0]
	}
	return m.who(k)
}

// performs reports whether an action makes an atom true.
func (m *model) performs(a *action, b app.Builtin, args tree.Value) bool {
	if mine, ok := atomOfAction[a.kind]; !ok || mine != b || args[0] != m.actor(a) {
		return false
	}
	k := m.facts[a.fact].factKey
	switch a.kind {
	case answer, synchronise:
		return args[1].Lo == uint64(k.id)
	case hit:
		k.out = m.facts[a.entry].out
	}
	return m.about(k, args[1:])
}

func (m *model) labelAction(a *action) {
	b, ok := atomOfAction[a.kind]
	if !ok {
		return
	}
	if m.mixed.has(b) {
		a.seen, a.goals = true, slices.Clone(m.mixers)
	}
	for _, l := range m.atoms[subject{b, m.actor(a)}] {
		if m.performs(a, b, l.args) {
			a.seen, a.label, a.goals = true, append(a.label, l), append(a.goals, m.readers[l]...)
		}
	}
}
