package prove

import (
	"fmt"
	"slices"
	"strings"

	"coconet/internal/app"
	"coconet/internal/app/machine"
	"coconet/internal/ground"
	"coconet/internal/notation"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// Example is a counterexample, in the program's own words. What it does not list is false or zero.
type Example struct {
	Claim     string `json:"claim"`
	Reachable bool   `json:"reachable"` // the steps start from the initial state
	Replayed  bool   `json:"replayed"`  // package machine has run them, and the claim failed

	Switches []string `json:"switches"`
	Hosts    []Host   `json:"hosts"`
	Cabling  []Fact   `json:"cabling"`
	Given    []Fact   `json:"given"` // constants, and open functions that the program does not own
	State    []Fact   `json:"state"` // before the first step, with the network's
	Rules    []Rule   `json:"rules"`
	Steps    []Step   `json:"steps"`
	Witness  string   `json:"witness,omitempty"` // the values of the claim's variables
}

// Host is a name that an example gives an address.
type Host struct {
	Name    string `json:"name"`
	Address string `json:"address"`

	value word.Word
}

// Fact is a function's value. Where arguments have `*` or a range, the first Fact that matches counts.
type Fact struct {
	Function string   `json:"function"`
	Args     []string `json:"args"`
	Value    string   `json:"value"`

	variable bool // it is written without brackets
}

func (f Fact) call() string {
	if f.variable {
		return f.Function
	}
	return f.Function + "(" + strings.Join(f.Args, ", ") + ")"
}

func (f Fact) String() string {
	switch f.Value {
	case "true":
		return f.call()
	case "false":
		return "not " + f.call()
	}
	return f.call() + " = " + f.Value
}

// Rule is an entry of a flow table, written as `install` would.
type Rule struct {
	Switch string `json:"switch"`
	Rule   string `json:"rule"`
}

// Step is one event.
type Step struct {
	Kind   string   `json:"kind"` // init, start, packet, rule, barrier or link
	Switch string   `json:"switch,omitempty"`
	Port   string   `json:"port,omitempty"`
	Packet string   `json:"packet,omitempty"`
	Text   string   `json:"text"`
	Does   []string `json:"does,omitempty"` // known only from a replay

	outs []string // the ports of Switch that it leaves by
}

// describer writes a scenario's values, and names its switches and hosts as it meets them.
type describer struct {
	*scenario
	example *Example
}

func (s *scenario) describe(effects []effect) *Example {
	// The first pass only finds the hosts, so that their names can follow their addresses.
	hosts := s.describeWith([]Host{}, effects).Hosts
	slices.SortFunc(hosts, func(a, b Host) int { return a.value.Cmp(b.value) })
	for i := range hosts {
		hosts[i].Name = fmt.Sprint("h", i+1)
	}
	return s.describeWith(hosts, effects)
}

func (s *scenario) describeWith(hosts []Host, effects []effect) *Example {
	x := &Example{Claim: s.claim.title(), Replayed: effects != nil, Switches: []string{}, Hosts: hosts, Rules: []Rule{}, Steps: []Step{}}
	d := describer{s, x}
	for i, st := range s.steps {
		step := d.step(st)
		if effects != nil && !st.byRule {
			step.Does = d.effect(&step, effects[i])
		}
		if !st.first || len(s.steps) == 1 || len(step.Does) > 0 {
			x.Steps = append(x.Steps, step)
		}
	}
	x.Witness = d.bindings(s.claim.vars, s.values(s.claim.witness...))
	var state []*tree.Func
	for _, st := range s.program.State {
		state = append(state, st.Func)
	}
	x.Cabling, x.Given, x.State = d.facts(s.cabling()...), d.facts(s.fixed()...), d.facts(state...)
	x.Cabling = slices.DeleteFunc(x.Cabling, func(f Fact) bool {
		return f.Function == "isSwitch" && f.Value == "true" && slices.Contains(x.Switches, f.Args[0])
	})
	if s.program.Design != nil {
		return x
	}
	x.State = append(x.State, d.facts(s.builtinFunc(app.Sent))...)
	for _, row := range s.rows(s.down) {
		x.State = append(x.State, d.fact(s.builtinFunc(app.IsUp), row.Region, tree.Value{word.Bool(isZero(row.Values))}))
	}
	rules, _ := s.rules()
	for _, r := range rules {
		x.Rules = append(x.Rules, Rule{d.switchName(r.at), d.match(r.Rule) + " to " + d.portName(r.Out) + priorityOf(r.Rule)})
	}
	return x
}

func (d describer) switchName(id uint64) string {
	return d.value("", app.Switch, tree.Value{word.Of(id)})
}

func (d describer) portName(n uint16) string {
	return d.value("", app.Port, tree.Value{word.Of(uint64(n))})
}

func (d describer) host(address word.Word) int {
	return slices.IndexFunc(d.example.Hosts, func(h Host) bool { return h.value == address })
}

func (d describer) value(name string, t *tree.Type, v tree.Value) string {
	x := d.example
	switch {
	case d.program.Design != nil:
	case t.Name == app.Switch.Name:
		name := "s" + v[0].String()
		if !slices.Contains(x.Switches, name) {
			x.Switches = append(x.Switches, name)
		}
		return name
	case t.Name == d.program.Host.Name:
		if d.host(v[0]) < 0 {
			x.Hosts = append(x.Hosts, Host{Address: notation.Value("mac_ip", t, v), value: v[0]})
		}
		return x.Hosts[d.host(v[0])].Name
	case t.Name == app.Port.Name && v[0].Lo == app.Drop:
		return "drop"
	case t.Name == app.Port.Name && v[0].Lo == app.Flood:
		return "flood"
	case t.Kind == tree.KindStruct:
		return d.structure(t, func(f tree.Member) string { return d.value(f.Name, f.Type, v[f.Offset:][:len(f.Type.Leaves)]) })
	}
	if t.Kind == tree.KindStruct {
		return "{" + notation.CompactPacket(t, v) + "}"
	}
	return notation.Value(name, t, v)
}

// structure writes a packet that is only its two addresses as h1->h2.
func (d describer) structure(t *tree.Type, field func(tree.Member) string) string {
	if p := d.program; t.Equal(p.Packet) && len(t.Leaves) == 2 {
		return field(t.Fields[p.Src]) + "->" + field(t.Fields[p.Dst])
	}
	var fields []string
	for _, f := range t.Fields {
		fields = append(fields, f.Name+"="+field(f))
	}
	return "{" + strings.Join(fields, " ") + "}"
}

func (d describer) region(name string, t *tree.Type, r ground.Region) string {
	least, only := pointOf(r)
	switch {
	case only:
		return d.value(name, t, least)
	case t.Kind == tree.KindStruct:
		return d.structure(t, func(f tree.Member) string { return d.region(f.Name, f.Type, r[f.Offset:][:len(f.Type.Leaves)]) })
	case t.Kind == tree.KindArray:
		var elements []string
		for part := range slices.Chunk(r, len(t.Elem.Leaves)) {
			elements = append(elements, d.region(name, t.Elem, part))
		}
		return "[" + strings.Join(elements, ",") + "]"
	case r[0].Lo.IsZero() && r[0].Hi == word.Ones(t.Bits()):
		return "*"
	}
	return notation.Value(name, t, least) + ".." + notation.Value(name, t, tree.Value{r[0].Hi})
}

func (d describer) fact(f *tree.Func, r ground.Region, value tree.Value) Fact {
	fact := Fact{Function: f.Name, Args: []string{}, variable: d.isVariable(f)}
	for _, p := range f.Params {
		n := len(p.Type.Leaves)
		fact.Args, r = append(fact.Args, d.region(p.Name, p.Type, r[:n])), r[n:]
	}
	fact.Value = d.value(f.Name, f.Result, value)
	return fact
}

func (d describer) facts(funcs ...*tree.Func) []Fact {
	all := []Fact{}
	for _, f := range funcs {
		rows := d.rows(d.symbolsOf(f)...)
		if len(rows)+len(f.Params) == 0 && slices.Contains(d.program.Constants, f) {
			rows = []ground.Row{{Values: f.Result.Zero()}}
		}
		for _, row := range rows {
			all = append(all, d.fact(f, row.Region, row.Values))
		}
	}
	return all
}

func (d describer) bindings(vars []*tree.Var, v tree.Value) string {
	var all []string
	for _, x := range vars {
		n := len(x.Type.Leaves)
		all, v = append(all, x.Name+" = "+d.value(x.Name, x.Type, v[:n])), v[n:]
	}
	return strings.Join(all, ", ")
}

func (d describer) match(r machine.Rule) string {
	var tests []string
	if r.HasIn {
		tests = append(tests, "port = "+d.portName(r.In))
	}
	for i, l := range d.program.Packet.Leaves {
		if r.Has[i] {
			tests = append(tests, l.Path[1:]+" = "+d.value(l.Path, l.Type, r.Packet[i:i+1]))
		}
	}
	return "{" + strings.Join(tests, ", ") + "}"
}

func priorityOf(r machine.Rule) string {
	if r.Priority == 1 {
		return ""
	}
	return fmt.Sprint(" priority ", r.Priority)
}

func (e *event) String() string {
	switch {
	case e.first:
		return "init"
	case e.byRule:
		return "rule"
	}
	return [...]string{app.OnStart: "start", app.OnPacket: "packet", app.OnBarrier: "barrier", app.OnLink: "link"}[e.kind]
}

func (d describer) step(s *step) Step {
	e, out := d.eventOf(s), Step{Kind: s.event.String()}
	switch {
	case s.first:
		out.Text = "the program starts"
		return out
	case e.Node != nil:
		out.Switch = notation.Instance(tree.Instance{Role: e.Node.Role, Keys: e.Keys})
	case d.program.Design != nil:
		out.Text = "an event that no handler answers"
		return out
	default:
		out.Switch = d.switchName(e.Switch)
	}
	switch s.kind {
	case app.OnStart:
		out.Text = out.Switch + " connects"
	case app.OnBarrier:
		out.Text = fmt.Sprintf("%s replies to barrier %d", out.Switch, e.ID)
	case app.OnLink:
		out.Port = d.portName(e.Port)
		out.Text = fmt.Sprintf("port %s of %s %s", out.Port, out.Switch, map[bool]string{false: "goes down", true: "comes up"}[e.Up])
	case app.OnPacket:
		p, taker := d.program, "the handler takes it"
		out.Port, out.Packet = d.portName(e.Port), d.value("", p.Packet, e.Packet)
		if s.byRule {
			out.outs = []string{d.portName(uint16(d.values(s.out)[0].Lo))}
			taker = "a rule sends it to " + out.outs[0]
		} else if s.handler == nil {
			taker = "nothing takes it"
		}
		out.Text = fmt.Sprintf("packet %s comes to port %s of %s, and %s", out.Packet, out.Port, out.Switch, taker)
	}
	return out
}

// effect writes what a handler did as statements: its changes of state, and then its messages.
func (d describer) effect(step *Step, e effect) (does []string) {
	if e.Ignored {
		return []string{"nothing, since an assume fails"}
	}
	for _, c := range slices.Concat(d.differences(e.before, e.after), e.Changes) {
		at := make(ground.Region, len(c.Args))
		for i, w := range c.Args {
			at[i] = ground.Interval{Lo: w, Hi: w}
		}
		switch f := d.fact(c.Func, at, c.Value); {
		case f.Value == "true" && !f.variable:
			does = append(does, "insert "+f.call())
		case f.Value == "false" && !f.variable:
			does = append(does, "remove "+f.call())
		default:
			does = append(does, f.call()+" := "+f.Value)
		}
	}
	for _, m := range e.Messages {
		at := ""
		if name := d.switchName(m.Switch); name != step.Switch {
			at = " at " + name
		}
		switch m.Kind {
		case machine.Forward:
			if packet, in := d.value("", d.program.Packet, m.Packet), d.portName(m.In); packet != step.Packet || in != step.Port {
				at = " " + packet + at + " from " + in
			}
			if does = append(does, "forward"+at+" to "+d.portName(m.Out)); at == "" {
				step.outs = append(step.outs, d.portName(m.Out))
			}
		case machine.Install:
			does = append(does, "install"+at+" "+d.match(m.Rule)+" to "+d.portName(m.Rule.Out)+priorityOf(m.Rule))
		case machine.Uninstall:
			does = append(does, "remove"+at+" "+d.match(m.Rule)+priorityOf(m.Rule))
		case machine.Barrier:
			does = append(does, fmt.Sprintf("barrier %d%s", m.ID, at))
		}
	}
	return does
}

func (d describer) differences(before, after *machine.State) (changes []machine.Change) {
	for _, st := range d.program.State {
		old, now := before.Entries(st.Func), after.Entries(st.Func)
		for _, c := range old {
			if !slices.ContainsFunc(now, func(n machine.Change) bool { return slices.Equal(n.Args, c.Args) }) {
				changes = append(changes, machine.Change{Func: st.Func, Args: c.Args, Value: st.Func.Result.Zero()})
			}
		}
		for _, c := range now {
			if !slices.ContainsFunc(old, func(o machine.Change) bool { return slices.Equal(o.Args, c.Args) && slices.Equal(o.Value, c.Value) }) {
				changes = append(changes, machine.Change{Func: st.Func, Args: c.Args, Value: c.Value})
			}
		}
	}
	return changes
}
