package explore

import (
	"errors"
	"fmt"
	"slices"

	"coconet/internal/app"
)

// Trace is a run that fails a check.
type Trace struct {
	Title   string  `json:"title"`
	Parties []Party `json:"parties"` // those that take part
	Steps   []Step  `json:"steps"`
	// If set, the run is infinite: the steps from this index on repeat. If there are none, nothing more happens.
	Loop *int `json:"loop,omitempty"`
}

// Party is a host, a switch or the controller.
type Party struct {
	Name string `json:"name"`
	Kind string `json:"kind"`
}

// Step is one action, and the messages that it puts in queues. Parties go by index.
type Step struct {
	Action   string    `json:"action"`
	By       int       `json:"by"`
	Text     string    `json:"text"`
	Messages []Message `json:"messages,omitempty"`
}

// Message has no text if that of its step says it all.
type Message struct {
	To   int    `json:"to"`
	Text string `json:"text,omitempty"`
}

var actionNames = [...]string{
	send: "hostSent", receive: "hostReceived", hit: "matched", miss: "missed", forward: "forwarded", add: "added", remove: "removed",
	answer: "replied", flip: "cable", handle: "handled", synchronise: "synced", hear: "link", start: "start",
}

// parties lists all, each host beside its switch, and the controller last. It gives the places of hosts and switches.
func (n *network) parties() (all []Party, hosts, switches []int) {
	hosts, switches = make([]int, len(n.Hosts)), make([]int, len(n.Switches))
	for at, s := range n.Switches {
		self := func() { switches[at], all = len(all), append(all, Party{s.Name, "switch"}) }
		placed := false
		for _, p := range n.plugs[at] {
			if !placed && (at > 0 || p.host < 0 || len(all) > 0 && len(n.Switches) == 1) {
				placed = true
				self()
			}
			if p.host >= 0 {
				hosts[p.host], all = len(all), append(all, Party{n.Hosts[p.host].Name, "host"})
			}
		}
		if !placed {
			self()
		}
	}
	return append(all, Party{"controller", "controller"}), hosts, switches
}

// narrator plays steps, and puts them in words.
type narrator struct {
	*player
	hosts, switches []int
	controller      int
}

func (m *model) narrate(title string, steps []step, loop *int) (*Trace, error) {
	t := &Trace{Title: title, Steps: []Step{}, Loop: loop}
	n := narrator{player: m.newPlayer()}
	var all []Party
	all, n.hosts, n.switches = m.net.parties()
	n.controller = len(all) - 1
	involved := []int{n.controller}
	for _, st := range steps {
		s, ok := n.tell(st)
		if !ok {
			return nil, errors.New("coconet has a bug: a run that the search found cannot be taken")
		}
		t.Steps, involved = append(t.Steps, s), append(involved, s.By)
		for _, message := range s.Messages {
			involved = append(involved, message.To)
		}
	}
	slices.Sort(involved)
	involved = slices.Compact(involved)
	for _, i := range involved {
		t.Parties = append(t.Parties, all[i])
	}
	for i, s := range t.Steps {
		t.Steps[i].By = slices.Index(involved, s.By)
		for j := range s.Messages {
			s.Messages[j].To = slices.Index(involved, s.Messages[j].To)
		}
	}
	return t, nil
}

func (n *narrator) tell(st step) (Step, bool) {
	f, up := n.facts[st.fact], n.stimulus(&n.now, st.action).up()
	r := n.play(st)
	if r == nil {
		return Step{}, false
	}
	s := Step{Action: actionNames[st.kind], By: n.controller}
	say := func(format string, args ...any) { s.Text = fmt.Sprintf(format, args...) }
	if st.kind == receive {
		s.By = n.hosts[f.at]
		say("%s receives %s", n.net.Hosts[f.at].Name, n.packetText(f))
		return s, true
	}
	if st.kind == flip {
		c := n.net.Cables[f.at]
		a, b := n.net.index[c.A.Switch], n.net.index[c.B.Switch]
		s.By = n.switches[a]
		say("the cable from %s[%d] to %s[%d] %s", n.net.Switches[a].Name, c.A.Port, n.net.Switches[b].Name, c.B.Port,
			map[bool]string{true: "goes down", false: "comes back"}[n.now.facts.has(st.fact)])
		return s, true
	}
	name := n.net.Switches[f.at].Name
	if st.kind < handle {
		s.By = n.switches[f.at]
	}
	switch st.kind {
	case send:
		host := n.net.plug(f.at, f.in).host
		s.By = n.hosts[host]
		say("%s sends %s", n.net.Hosts[host].Name, n.packetText(f))
	case hit:
		rule := n.facts[st.entry]
		say("%s %s by the rule %s", name, n.fate(st.action, f, rule.out), n.net.match(n.patterns.list[rule.pattern]))
	case miss:
		say("%s has no rule for %s from port %d", name, n.packetText(f), f.in)
	case forward:
		say("%s %s as told", name, n.fate(st.action, f, f.out))
	case add:
		say("%s adds %s", name, n.ruleText(f))
	case remove:
		say("%s removes %s", name, n.ruleText(f))
	case answer:
		say("%s replies to barrier %d", name, f.id)
		s.Messages = []Message{{To: n.controller}}
	case handle:
		say("on packet %s from %s[%d]", n.packetText(f), name, f.in)
	case synchronise:
		say("on barrier %d from %s", f.id, name)
	case hear:
		say("on link %s[%d] %s", name, f.in, map[bool]string{true: "up", false: "down"}[up])
	case start:
		say("on start of %s", name)
	}
	for _, g := range st.gives {
		switch to := n.facts[g.fact]; {
		case n.now.facts.has(g.unless):
		case to.kind == queued:
			s.Messages = append(s.Messages, Message{To: n.switches[to.at]})
		case to.kind == inbox:
			s.Messages = append(s.Messages, Message{To: n.hosts[to.at]})
		case to.kind == request:
			s.Messages = append(s.Messages, Message{To: n.controller})
		}
	}
	for _, id := range r.messages {
		s.Messages = append(s.Messages, Message{n.switches[n.facts[id].at], n.messageText(n.facts[id])})
	}
	if r.err != nil {
		s.Text += ": the assertion fails"
	}
	return s, true
}

func (n *narrator) packetText(f *fact) string { return n.net.packet(n.packets.list[f.packet]) }

func (n *narrator) ruleText(f *fact) string {
	rule := n.patterns.list[f.pattern]
	text := n.net.match(rule)
	if f.kind != removal {
		text += " to " + app.PortText(f.out)
	}
	if rule.Priority != 1 {
		text += fmt.Sprintf(" priority %d", rule.Priority)
	}
	return text
}

func (n *narrator) messageText(f *fact) string {
	switch f.kind {
	case packetOut:
		return fmt.Sprintf("forward %s to %s", n.packetText(f), app.PortText(f.out))
	case addition:
		return "install " + n.ruleText(f)
	case removal:
		return "remove " + n.ruleText(f)
	}
	return fmt.Sprintf("barrier %d", f.id)
}

// fate says where a packet goes.
func (n *narrator) fate(a *action, f *fact, out uint16) string {
	switch packet := n.packetText(f); {
	case out == app.Drop:
		return "drops " + packet
	case out == app.Flood:
		return "floods " + packet
	case out == f.in:
		return fmt.Sprintf("drops %s, bound for the port that it came in by,", packet)
	case slices.ContainsFunc(a.gives, func(g gift) bool { return n.now.facts.has(g.unless) }):
		return fmt.Sprintf("sends %s to port %d, which is down,", packet, out)
	default:
		return fmt.Sprintf("sends %s to port %d", packet, out)
	}
}
