package explore

import (
	"cmp"
	"fmt"
	"slices"
	"sync"

	"coconet/internal/app"
	"coconet/internal/app/machine"
	"coconet/internal/tree"
	"coconet/internal/word"
)

type factKind uint8

const (
	queued    factKind = iota // a packet at a switch, in any number of copies
	inbox                     // a packet at a host
	request                   // a packet on its way to the controller
	packetOut                 // and one on its way back
	entry                     // a rule in a table
	addition                  // this and the next two are messages in a control queue
	removal
	barrier
	reply     // to a barrier, on its way to the controller
	history   // the switch has sent the packet
	down      // the cable
	notice    // a port has changed, and the controller has yet to hear
	echo      // and it has changed back, which the controller will hear next
	unstarted // the switch
)

// factKey is something that a state has or lacks. What its kind does not need is zero.
type factKey struct {
	kind    factKind
	at      int // a switch; a host for an inbox; a cable for down
	in, out uint16
	packet  int
	visited uint64 // the switches that the packet has passed, if a check asks
	pattern int
	id      uint32
}

type fact struct {
	factKey
	action *action // that takes it from its queue; for a queued packet, the miss
	// The request of a queued packet and the reverse, the entry of an addition,
	// the reply to a barrier, the echo of a notice, the cable of an echo.
	next    factID
	matches []match // of a queued packet, by falling priority
	breaks  *goal   // a topology invariant that rules out this arrival
}

// match is an entry that applies to a queued packet. Its action is made when first needed.
type match struct {
	entry    factID
	priority uint16
	action   *action
}

type actionKind uint8

const (
	send actionKind = iota
	receive
	hit
	miss
	forward
	add
	remove
	answer // a barrier
	flip   // a cable
	// The rest run a handler.
	handle
	synchronise
	hear
	start
)

// action is one step of the system.
type action struct {
	id    int
	kind  actionKind
	fact  factID // that it takes, looks at, or for send and flip makes
	entry factID // of a hit
	gives []gift
	label []*leaf // the atoms that are true just after it
	// Seen says that a check may notice the action itself, and goals which do.
	seen  bool
	goals []*goal
}

// gift is a fact that an action makes true, unless a cable is down.
type gift struct{ fact, unless factID }

// slot is a pattern at a switch: room for one rule.
type slot struct{ at, pattern int }

// model is the transition system of one search. It learns its facts and actions as
// the search meets them. Only one goroutine may teach it, and none may read meanwhile.
type model struct {
	*explorer
	*watch
	admission *admission
	safety    bool // no more is asked than what can be reached

	facts    []*fact
	factIDs  map[factKey]factID
	actions  []*action
	always   []*action // sends and flips
	packets  numbering[tree.Value]
	patterns numbering[machine.Rule]
	rivals   map[slot][]factID // entries

	active    factSet // the facts that have an action
	requests  factSet
	waiting   factSet   // the unstarted
	forbidden factSet   // those that break a topology invariant
	queues    []factSet // for each switch, the queued
	tables    []factSet // and the entries
	changes   []factSet // and the additions and removals

	controls  numbering[*control]
	reactions map[stimulus][]reaction
	ahead     sync.Map // from a stimulus to its outcomes, worked out before they are learnt

	first state
	stale bool  // the search has gone by an assumption that is false
	err   error // the first in teaching
}

// numbering gives values numbers, by a key.
type numbering[T any] struct {
	list []T
	ids  map[string]int
}

func (n *numbering[T]) of(key string, make func() T) int {
	id, ok := n.ids[key]
	if !ok {
		if n.ids == nil {
			n.ids = map[string]int{}
		}
		id = len(n.list)
		n.ids[key], n.list = id, append(n.list, make())
	}
	return id
}

func (x *explorer) newModel(goals []*goal, admission *admission, safety bool) *model {
	n := len(x.net.Switches)
	m := &model{
		explorer: x, watch: newWatch(goals, safety), admission: admission, safety: safety,
		factIDs: map[factKey]factID{}, rivals: map[slot][]factID{}, reactions: map[stimulus][]reaction{},
		queues: make([]factSet, n), tables: make([]factSet, n), changes: make([]factSet, n),
	}
	m.first.control = m.control(x.initial, x.initial.Key())
	for _, o := range x.offers {
		at := x.net.Hosts[o.host].At
		f := m.fact(factKey{kind: queued, at: x.net.index[at.Switch], in: at.Port, packet: m.packet(o.packet)})
		m.always = append(m.always, m.newAction(action{kind: send, fact: f, gives: []gift{{f, noFact}}}))
	}
	for i, c := range x.net.Cables {
		if c.Unreliable {
			a := action{kind: flip, fact: m.fact(factKey{kind: down, at: i})}
			for _, end := range []app.End{c.A, c.B} {
				if x.handles(app.OnLink) {
					a.gives = append(a.gives, gift{m.fact(factKey{kind: notice, at: x.net.index[end.Switch], in: end.Port}), noFact})
				}
			}
			m.always = append(m.always, m.newAction(a))
		}
	}
	for i := range n {
		if x.handles(app.OnStart) {
			m.first.facts.add(m.fact(factKey{kind: unstarted, at: i}))
		}
	}
	return m
}

func (x *explorer) handles(kind app.EventKind) bool { return x.program.Handler(kind, nil) != nil }

func (m *model) packet(v tree.Value) int {
	return m.packets.of(key(v), func() tree.Value { return v })
}

func (m *model) pattern(r machine.Rule) int {
	r.Out = 0
	return m.patterns.of(fmt.Sprint(r), func() machine.Rule { return r })
}

// arrival is the arguments of `received`.
func arrival(sw uint64, packet tree.Value, in uint16) tree.Value {
	return slices.Concat(tree.Value{word.Of(sw)}, packet, tree.Value{word.Of(uint64(in))})
}

// fact numbers k. If it is new, so are its action and the facts that this leads to.
func (m *model) fact(k factKey) factID {
	id, ok := m.factIDs[k]
	if ok {
		return id
	}
	id = factID(len(m.facts))
	f := &fact{factKey: k, next: noFact}
	m.facts, m.factIDs[k] = append(m.facts, f), id
	m.observe(id)
	takenBy := func(kind actionKind, gives ...gift) {
		f.action = m.newAction(action{kind: kind, fact: id, gives: gives})
		m.active.add(id)
	}
	as := func(kind factKind) factID {
		k := k
		k.kind = kind
		return m.fact(k)
	}
	switch k.kind {
	case queued:
		f.next = as(request)
		takenBy(miss, gift{f.next, noFact})
		m.queues[k.at].add(id)
		m.pair(id.only(), m.tables[k.at])
		var err error
		if f.breaks, err = m.admission.broken(arrival(m.net.Switches[k.at].ID, m.packets.list[k.packet], k.in)); f.breaks != nil {
			m.forbidden.add(id)
		}
		m.err = cmp.Or(m.err, err)
	case entry:
		m.tables[k.at].add(id)
		m.pair(m.queues[k.at], id.only())
		s := slot{k.at, k.pattern}
		if m.rivals[s] = append(m.rivals[s], id); len(m.rivals[s]) > 1 {
			m.contest()
		}
	case addition:
		f.next = as(entry)
		takenBy(add)
		m.changes[k.at].add(id)
	case removal:
		m.contest()
		takenBy(remove)
		m.changes[k.at].add(id)
	case barrier:
		f.next = as(reply)
		takenBy(answer)
	case notice:
		f.next = as(echo)
		takenBy(hear)
	case echo:
		f.next = m.fact(factKey{kind: down, at: m.net.plug(k.at, k.in).cable})
	case inbox:
		if takenBy(receive); f.action.seen && !m.safety {
			m.guarded.add(id) // a fair run must receive it
		}
	case request:
		f.next = as(queued)
		takenBy(handle)
		m.requests.add(id)
	case packetOut:
		takenBy(forward, m.output(k, k.out)...)
	case reply:
		takenBy(synchronise)
	case unstarted:
		takenBy(start)
		m.waiting.add(id)
	}
	return id
}

func (f factID) only() (s factSet) {
	s.add(f)
	return s
}

// pair lists each entry with each queued packet that it matches.
func (m *model) pair(packets, entries factSet) {
	for p := range packets.common(packets) {
		for e := range entries.common(entries) {
			f, rule := m.facts[p], m.patterns.list[m.facts[e].pattern]
			if rule.Matches(m.packets.list[f.packet], f.in) {
				f.matches = append(f.matches, match{entry: e, priority: rule.Priority})
				slices.SortStableFunc(f.matches, func(a, b match) int { return int(b.priority) - int(a.priority) })
			}
		}
	}
}

// output is what comes of sending a packet to a port.
func (m *model) output(from factKey, out uint16) (gives []gift) {
	if sent := (factKey{kind: history, at: from.at, packet: from.packet, in: from.in, out: out}); m.mentions(sent) {
		gives = append(gives, gift{m.fact(sent), noFact})
	}
	visited := from.visited
	if m.reads.has(app.Looped) {
		visited |= 1 << from.at
	}
	for _, p := range m.net.plugs[from.at] {
		switch {
		case p.port == from.in || p.port != out && out != app.Flood:
		case p.host >= 0:
			gives = append(gives, gift{m.fact(factKey{kind: inbox, at: p.host, packet: from.packet}), noFact})
		default:
			g := gift{m.fact(factKey{kind: queued, at: p.peer, in: p.peerPort, packet: from.packet, visited: visited}), noFact}
			if m.net.Cables[p.cable].Unreliable {
				g.unless = m.fact(factKey{kind: down, at: p.cable})
			}
			gives = append(gives, g)
		}
	}
	return gives
}

func (m *model) newAction(a action) *action {
	a.id = len(m.actions)
	m.actions = append(m.actions, &a)
	m.labelAction(&a)
	return &a
}
