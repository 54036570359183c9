package prove

import (
	"maps"
	"slices"

	"coconet/internal/app"
	"coconet/internal/term"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// event is a kind of thing that can happen.
type event struct {
	kind    app.EventKind
	handler *app.Handler // nil if the controller does nothing
	byRule  bool         // a rule takes the packet
	first   bool         // it is no event, but init
}

var initEvent = &event{first: true}

func (t *theory) findEvents() []*event {
	var events []*event
	if t.program.Design != nil {
		for _, h := range t.program.Handlers {
			events = append(events, &event{kind: h.Kind, handler: h})
		}
		return append(events, &event{kind: app.OnStart}) // stands for all that no handler answers
	}
	for _, kind := range []app.EventKind{app.OnPacket, app.OnLink, app.OnStart, app.OnBarrier} {
		events = append(events, &event{kind: kind, handler: t.program.Handler(kind, nil)})
	}
	if len(t.tables) > 0 {
		events = slices.Insert(events, 1, &event{kind: app.OnPacket, byRule: true})
	}
	return events
}

// particulars are the variables of an event.
type particulars struct {
	place             []*term.Term // the switch, or with a design its keys
	packet            []*term.Term
	port, out, id, up *term.Term
}

func (t *theory) newParticulars() particulars {
	v := t.fresh(app.Switch.Width, app.Port.Width, app.Port.Width, app.Barrier.Width, term.Bool)
	return particulars{v[:1:1], t.fresh(leafWidths(t.program.Packet.Leaves)...), v[1], v[2], v[3], v[4]}
}

// arrival is the arguments of received.
func (p particulars) arrival() []*term.Term {
	return slices.Concat(p.place, p.packet, []*term.Term{p.port})
}

// step is one event, from one state.
type step struct {
	*event
	particulars
	*run
	before, entry state      // entry is what an ignored event leaves
	cause         *term.Term // the rule that takes the packet
	guard         *term.Term // all else that the event needs
}

func (t *theory) newStep(m mode, e *event, before state, p particulars, asked *term.Symbol) *step {
	s := &step{event: e, particulars: p, run: t.newRun(m, before), before: before, cause: t.True, guard: t.True}
	s.asked = asked
	s.clear(s.state, t.builtins[app.Received])
	var body tree.Stmt
	switch {
	case e.first:
		body = t.program.Init
	case t.program.Design == nil:
		s.happen(t.arrivals)
	case e.handler != nil:
		s.place = t.terms.Fresh(e.handler.Keys...)
	}
	if h := e.handler; h != nil {
		body = h.Body
		s.set(slices.Concat(h.Keys, h.Params), slices.Concat(s.place, s.arguments()))
	}
	s.entry = maps.Clone(s.state)
	if s.exec(body); e.byRule {
		s.send(s.state, s.arrival(), s.out)
	}
	return s
}

// arguments are those of the handler, after the switch.
func (s *step) arguments() []*term.Term {
	switch s.kind {
	case app.OnPacket:
		return append([]*term.Term{s.port}, s.packet...)
	case app.OnLink:
		return []*term.Term{s.port, s.up}
	case app.OnBarrier:
		return []*term.Term{s.id}
	}
	return nil
}

// happen sets what the network needs for the event, and what it does before the controller hears of it.
func (s *step) happen(arrivals *term.Term) {
	port := []*term.Term{s.port}
	isUp := s.builtin(app.IsUp, s.place, port)
	s.guard = s.builtin(app.IsSwitch, s.place)
	switch s.kind {
	case app.OnPacket:
		if s.mode == sketched && s.program.Handler(app.OnLink, nil) == nil {
			isUp = s.True // a port can come up unheard, so no invariant can rest on its being down
		}
		s.store(s.builtins[app.Received], s.arrival(), s.True)
		s.guard = s.read(s.And(s.guard, s.isPort(port[0]), isUp, arrivals, s.lookup()))
		if s.byRule {
			s.cause = s.read(s.builtin(app.HasRule, s.arrival(), []*term.Term{s.out}))
		}
	case app.OnLink:
		s.guard = s.read(s.And(s.guard, s.isPort(port[0]), s.Not(s.Eq(isUp, s.up))))
		if s.mode == sketched {
			s.store(s.builtins[app.IsUp], slices.Concat(s.place, port), s.up)
		} else {
			s.store(s.down, slices.Concat(s.place, port), s.Not(s.up))
		}
	}
}

// lookup is the condition that no rule matches the packet, or that none outranks one whose action is out.
func (s *step) lookup() *term.Term {
	other, own := s.fresh(app.Port.Width, app.Priority.Width), s.fresh(app.Priority.Width)
	switch {
	case len(s.tables) == 0, s.byRule && s.onePriority():
		return s.True
	case !s.byRule:
		return s.Not(s.exists(other, s.builtin(app.HasRule, s.arrival(), other[:1])))
	}
	outranked := s.exists(other, s.And(s.builtin(app.RuleAt, s.arrival(), other), s.Less(own[0], other[1])))
	return s.exists(own, s.And(s.builtin(app.RuleAt, s.arrival(), []*term.Term{s.out}, own), s.Not(outranked)))
}

// possible is the condition that the event can happen.
func (s *step) possible() *term.Term { return s.And(s.cause, s.guard) }

// breaks is the condition that a claim about states, which held before the step, does not after it.
func (s *step) breaks(c *claim) *term.Term {
	if s.first && (c.kind == Transition || c.kind == Assumption) {
		return s.False
	}
	formula := c.holds
	if s.mode != sketched {
		formula = s.expand(formula)
	}
	fails := func(reached *term.Term, after state) *term.Term {
		if reached == s.False || !s.first && c.kind != Transition && !s.changes(formula, s.before, after) {
			return s.False
		}
		return s.And(reached, s.Not(s.interpret(after)(formula)))
	}
	return s.Or(fails(s.live, s.state), fails(s.ignored, s.entry))
}

// faultsOf lists the ways for a step to fail: inside its handler, or by breaking a claim.
func (s *step) faultsOf(claims []*claim) []fault {
	faults := slices.Clone(s.faults)
	for _, c := range claims {
		faults = append(faults, fault{c, s.breaks(c)})
	}
	return slices.DeleteFunc(faults, func(f fault) bool { return f.cond == s.False })
}

// outcome is the state after the step, and the condition that it ends without a fault.
func (s *step) outcome() (state, *term.Term) {
	if s.ignored == s.False {
		return s.state, s.live
	}
	ignored := s.NewVar("ignored", term.Bool)
	return s.merge(ignored, s.entry, s.state), s.Ite(ignored, s.ignored, s.live)
}

// is makes the condition that a selector has picked the nth of its options.
func (l *logic) is(selector *term.Term, n int) *term.Term {
	return l.Eq(selector, l.Const(word.Of(uint64(n)), selector.Width))
}
