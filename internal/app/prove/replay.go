package prove

import (
	"errors"
	"maps"
	"slices"

	"coconet/internal/app"
	"coconet/internal/app/machine"
	"coconet/internal/diag"
	"coconet/internal/interp"
	"coconet/internal/term"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// A replay runs a scenario through package machine, with flow tables of its own.
// It shares nothing with the formulas but the values that it starts from.

var (
	errCannotReplay = errors.New("the scenario cannot be run")
	errNoFailure    = errors.New("the scenario does not fail when it is run")
)

const (
	mostTried   = 300_000 // values, by all the quantifiers of a replay
	mostPackets = 2_000   // by one quantifier; beyond that it tries only the scenario's own
)

type replay struct {
	*scenario
	machine *machine.Machine
	now     world
	known   map[int][]word.Word // the values that quantifiers try, by width
	tried   int
	sampled bool // some quantifier has tried only the scenario's own packets
}

// world is what a replay has made of the scenario's first state.
type world struct {
	state    *machine.State
	rules    []installed
	sent     []machine.Message
	owned    []machine.Change
	up       map[app.End]bool
	received tree.Value
	effects  []effect // of each step so far
}

// effect is what one step did.
type effect struct {
	machine.Step
	before, after *machine.State
}

// replay returns what each step does, in a run that breaks the claim.
func (s *scenario) replay() ([]effect, error) {
	// A proof's cabling need not be a network's, so the machine gets it as relations. Init runs as a handler.
	p := *s.program
	p.Builtins, p.State, p.Constants, p.Init = maps.Clone(p.Builtins), slices.Clone(p.State), nil, &tree.Seq{}
	p.Handlers = append(slices.Clone(p.Handlers), &app.Handler{Kind: app.OnStart, Node: initNode, Body: s.program.Init})
	for _, f := range s.cabling() {
		delete(p.Builtins, f)
		p.State = append(p.State, &app.State{Func: f})
	}
	r := &replay{scenario: s, known: s.knownValues()}
	var err error
	r.machine = machine.New(&p, nil, r.config)
	var listed bool
	r.now.rules, listed = s.rules()
	if r.now.state, err = r.machine.Initial(); err != nil || !listed || s.claim.ghost {
		return nil, errCannotReplay
	}
	for _, st := range p.State {
		for _, row := range s.rows(s.symbolsOf(st.Func)...) {
			if args, only := pointOf(row.Region); !st.Owned && !only {
				return nil, errCannotReplay
			} else if !st.Owned {
				r.now.state.Set(st.Func, args, row.Values)
			}
		}
	}
	if err := r.checkRecursion(); err != nil {
		return nil, err
	}
	if err := r.from(0); err != nil {
		return nil, err
	}
	return r.now.effects, nil
}

var initNode = &tree.Node{}

// checkRecursion tries the design's assumptions, since a model may give a value to a recursion that never ends.
func (r *replay) checkRecursion() error {
	if len(r.recursive) == 0 {
		return nil
	}
	for _, a := range r.program.Design.Last().Assumptions {
		all := &tree.Quantifier{Typed: tree.Typed{At: a.Span, T: tree.Bool}, All: true, Vars: a.Vars, Body: a.Cond}
		if holds, err := r.holds(all, machine.Env{}); err != nil || !holds {
			return errCannotReplay
		}
	}
	return nil
}

// from tries every choice in the steps from the ith on.
func (r *replay) from(i int) error {
	if i == len(r.steps) {
		if r.claim.cond == nil {
			return errNoFailure
		}
		holds, err := r.holds(r.claim.cond, interp.Bind(r.claim.vars, r.values(r.claim.witness...)))
		if holds && r.sampled {
			return errCannotReplay
		} else if holds {
			return errNoFailure
		}
		return err
	}
	outcomes, err := r.outcomes(r.steps[i])
	if err != nil {
		return err
	}
	before, verdict := r.now, errNoFailure
	for _, o := range outcomes {
		r.now = before
		r.apply(o)
		d, _ := errors.AsType[*diag.Diagnostic](o.Err)
		switch last := i == len(r.steps)-1; {
		case o.Err == nil:
			err = r.from(i + 1)
		case last && (d != nil && d.Severity == diag.Refuted && d.Span == r.claim.span || r.claim.kind == Call && isUndefined(o.Err)):
			err = nil
		default:
			err = errCannotReplay
		}
		if err == nil {
			return nil
		} else if err == errCannotReplay {
			verdict = err
		}
	}
	return verdict
}

func isUndefined(err error) bool {
	_, undefined := errors.AsType[*interp.Undefined](err)
	return undefined
}

// outcomes lets the network do its part of a step, and then the controller.
func (r *replay) outcomes(s *step) ([]machine.Outcome, error) {
	e := r.eventOf(s)
	r.now.received = nil
	switch {
	case s.first:
		e = machine.Event{Kind: app.OnStart, Node: initNode}
	case r.program.Design != nil:
	case s.kind == app.OnLink:
		up := map[app.End]bool{}
		maps.Copy(up, r.now.up)
		up[app.End{Switch: e.Switch, Port: e.Port}], r.now.up = e.Up, up
	case s.kind == app.OnPacket:
		r.now.received = r.values(s.arrival()...)
		actions, out := r.bestActions(e), uint16(r.values(s.out)[0].Lo)
		if !r.isUp(app.End{Switch: e.Switch, Port: e.Port}) || s.byRule && !slices.Contains(actions, out) || !s.byRule && len(actions) > 0 {
			return nil, errNoFailure
		}
		if s.byRule {
			sends := machine.Message{Kind: machine.Forward, Switch: e.Switch, Packet: e.Packet, In: e.Port, Out: out}
			return []machine.Outcome{{State: r.now.state, Step: machine.Step{Messages: []machine.Message{sends}}}}, nil
		}
	}
	outcomes, err := r.machine.Outcomes(r.now.state, e)
	if err != nil {
		return nil, errCannotReplay
	}
	return outcomes, nil
}

func (r *replay) bestActions(e machine.Event) (actions []uint16) {
	var best uint16
	for _, rule := range r.now.rules {
		if rule.at == e.Switch && rule.Matches(e.Packet, e.Port) && rule.Priority >= best {
			if rule.Priority > best {
				actions, best = nil, rule.Priority
			}
			actions = append(actions, rule.Out)
		}
	}
	return actions
}

func (r *replay) apply(o machine.Outcome) {
	w := &r.now
	w.effects = append(slices.Clip(w.effects), effect{o.Step, w.state, o.State})
	w.state, w.owned = o.State, slices.Concat(w.owned, o.Changes)
	for _, m := range o.Messages {
		switch m.Kind {
		case machine.Forward:
			w.sent = append(slices.Clip(w.sent), m)
		case machine.Install, machine.Uninstall:
			w.rules = slices.DeleteFunc(slices.Clone(w.rules), func(old installed) bool {
				return old.at == m.Switch && old.Priority == m.Rule.Priority && old.HasIn == m.Rule.HasIn && old.In == m.Rule.In &&
					slices.Equal(old.Has, m.Rule.Has) && slices.Equal(old.Packet, m.Rule.Packet)
			})
			if m.Kind == machine.Install {
				w.rules = append(w.rules, installed{m.Switch, m.Rule})
			}
		}
	}
}

func (r *replay) config(f *tree.Func, args tree.Value) (value tree.Value, _ error) {
	for _, c := range slices.Backward(r.now.owned) {
		if c.Func == f && slices.Equal(c.Args, args) {
			return c.Value, nil
		}
	}
	for _, leaf := range r.symbolsOf(f) {
		value = append(value, r.at(leaf, args))
	}
	return value, nil
}

func (r *replay) isUp(at app.End) bool {
	if up, changed := r.now.up[at]; changed {
		return up
	}
	return r.at(r.down, tree.Value{word.Of(at.Switch), word.Of(uint64(at.Port))}).IsZero()
}

func (r *replay) builtin(b app.Builtin, args tree.Value) (bool, error) {
	switch b {
	case app.IsUp:
		return r.isUp(app.End{Switch: args[0].Lo, Port: uint16(args[1].Lo)}), nil
	case app.Received:
		return slices.Equal(args, r.now.received), nil
	}
	n := len(r.program.Packet.Leaves)
	at, packet, in, out := args[0].Lo, args[1:1+n], uint16(args[1+n].Lo), uint16(args[2+n].Lo)
	if b == app.Sent {
		return !r.at(r.builtins[app.Sent], args).IsZero() || slices.ContainsFunc(r.now.sent, func(m machine.Message) bool {
			return m.Switch == at && m.In == in && slices.Equal(m.Packet, packet) && leavesBy(m, out)
		}), nil
	}
	return slices.ContainsFunc(r.now.rules, func(rule installed) bool {
		return rule.at == at && rule.Matches(packet, in) && rule.Out == out && (b == app.HasRule || uint64(rule.Priority) == args[3+n].Lo)
	}), nil
}

func leavesBy(m machine.Message, out uint16) bool {
	switch m.Out {
	case app.Flood:
		return out != m.In && out != app.Drop && out != app.Flood
	case m.In:
		return out == app.Drop
	}
	return out == m.Out
}

// holds is false for a formula that is undefined.
func (r *replay) holds(cond tree.Expr, env machine.Env) (bool, error) {
	v, err := r.machine.Eval(r.now.state, cond, env, &machine.Observer{Builtin: r.builtin, Domain: r.domain})
	if r.tried > mostTried || err != nil && !isUndefined(err) {
		return false, errCannotReplay
	}
	return err == nil && !v[0].IsZero(), nil
}

func (r *replay) domain(v *tree.Var) []tree.Value {
	size := 1
	for _, leaf := range v.Type.Leaves {
		size = min(size*len(r.known[leaf.Type.Width]), mostTried)
	}
	if size > mostPackets && v.Type.Equal(r.program.Packet) {
		r.sampled = true
		return r.packets()
	}
	all := []tree.Value{nil}
	for _, leaf := range v.Type.Leaves {
		var longer []tree.Value
		for _, start := range all {
			for _, w := range r.known[leaf.Type.Width] {
				if r.tried++; r.tried > mostTried {
					return nil
				}
				longer = append(longer, append(slices.Clip(start), w))
			}
		}
		all = longer
	}
	return all
}

// packets lists those that have been sent or have arrived.
func (r *replay) packets() (all []tree.Value) {
	for _, s := range r.steps {
		all = append(all, r.values(s.packet...))
	}
	for _, m := range r.now.sent {
		all = append(all, m.Packet)
	}
	for _, row := range r.rows(r.builtins[app.Sent]) {
		args, _ := pointOf(row.Region)
		all = append(all, args[1:len(args)-2])
	}
	r.tried += len(all)
	return all
}

// knownValues is those that the formulas have in the model, and for each width two that they do not.
func (s *scenario) knownValues() map[int][]word.Word {
	known := s.model.Values()
	for _, st := range s.steps {
		for _, m := range st.state {
			eval := s.model.Evaluator(nil)
			term.Walk(func(t *term.Term) { known[t.Width] = append(known[t.Width], eval(t)) }, m.body)
		}
	}
	for _, q := range s.meanings {
		term.Walk(func(t *term.Term) { known[t.Width] = append(known[t.Width], t.Value) }, q.body)
	}
	for width := range word.MaxWidth + 1 {
		values, spare := append(known[width], word.Word{}), 2
		if width <= 4 {
			spare = 16
		}
		for n := uint64(1); spare > 0 && word.Of(n).Len() <= max(width, 1); n++ {
			if !slices.Contains(values, word.Of(n)) {
				values, spare = append(values, word.Of(n)), spare-1
			}
		}
		slices.SortFunc(values, word.Word.Cmp)
		known[width] = slices.Compact(values)
	}
	return known
}
