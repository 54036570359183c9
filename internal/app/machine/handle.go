package machine

import (
	"errors"
	"slices"

	"coconet/internal/app"
	"coconet/internal/diag"
	"coconet/internal/interp"
	"coconet/internal/tree"
	"coconet/internal/word"
)

const maxOutcomes = 1 << 14 // of one event

// Machine runs one program in one network. It is safe for concurrent use.
type Machine struct {
	program *app.Program
	network *app.Network
	cabling map[app.Builtin]*table // nil without a network
	config  Config
}

// New makes a machine. The network and the configuration may be nil, and reading what they would give is then an error.
func New(p *app.Program, network *app.Network, config Config) *Machine {
	m := &Machine{program: p, network: network, config: config}
	if network != nil {
		m.cabling = cabling(network)
	}
	return m
}

// Initial is the state after the program's init.
func (m *Machine) Initial() (*State, error) {
	s := &State{program: m.program, tables: map[*tree.Func]*table{}}
	for _, state := range m.program.State {
		if !state.Owned {
			s.tables[state.Func] = newTable()
		}
	}
	step, err := m.run(s, m.program.Init, Env{}, nil)
	if step.Ignored {
		err = diag.Errorf(m.program.Init.Span(), "inconsistent", "an assume in init does not hold, so the program has no first state")
	}
	s.before = nil
	return s, err
}

// Handle runs the handler for e, if there is one, and takes the least value at each `if some`.
// It changes s, unless it fails. A failed assert is a Refuted diagnostic, and an endless loop an Undecided one.
func (m *Machine) Handle(s *State, e Event) (Step, error) { return m.handle(s, e, nil) }

// Outcome is one way in which a handler can end.
type Outcome struct {
	State *State
	Step
	Err error // the handler is at fault, and State is as it was
}

// Outcomes is Handle for every choice, on copies of s.
func (m *Machine) Outcomes(s *State, e Event) ([]Outcome, error) {
	var all []Outcome
	for c := new(choices); ; {
		next := s.Clone()
		step, err := m.handle(next, e, c)
		if d, ok := errors.AsType[*diag.Diagnostic](err); ok && d.Severity == diag.Error {
			return nil, err
		}
		next.before = nil
		if all = append(all, Outcome{next, step, err}); !c.advance() {
			return all, nil
		}
		if len(all) == maxOutcomes {
			return nil, undecidedf(m.program.Handler(e.Kind, e.Node).Span, "one event can go more than %d ways through this handler", maxOutcomes)
		}
	}
}

func (m *Machine) handle(s *State, e Event, c *choices) (Step, error) {
	h := m.program.Handler(e.Kind, e.Node)
	if h == nil {
		s.before = nil
		return Step{}, nil
	}
	args := slices.Clone(e.Keys)
	if e.Node == nil {
		args = tree.Value{word.Of(e.Switch)}
	}
	switch e.Kind {
	case app.OnPacket:
		args = append(append(args, word.Of(uint64(e.Port))), e.Packet...)
	case app.OnBarrier:
		args = append(args, word.Of(uint64(e.ID)))
	case app.OnLink:
		args = append(args, word.Of(uint64(e.Port)), word.Bool(e.Up))
	}
	return m.run(s, h.Body, interp.Bind(slices.Concat(h.Keys, h.Params), args), c)
}

func (m *Machine) run(s *State, body tree.Stmt, env Env, c *choices) (Step, error) {
	s.before = nil
	r := &runner{world: world{Machine: m, state: s}, env: env, choices: c}
	r.stmt(body)
	var changes []Change
	for _, change := range r.owned {
		if r.err == nil {
			var old tree.Value
			if old, r.err = (&world{Machine: m, state: s}).Call(change.Func, change.Args, body.Span()); !slices.Equal(old, change.Value) {
				changes = append(changes, change)
			}
		}
	}
	if r.err == nil {
		return Step{Messages: r.messages, Changes: changes}, nil
	}
	s.Undo()
	if r.err == errIgnored {
		return Step{Ignored: true}, nil
	}
	return Step{}, r.err
}

// choices is a path through the tree of a handler's choices. Nil always takes the first.
type choices struct {
	made []choice
	next int
}

type choice struct{ taken, of int }

func (c *choices) choose(of int) int {
	if c == nil {
		return 0
	}
	if c.next == len(c.made) {
		c.made = append(c.made, choice{0, of})
	}
	c.next++
	return c.made[c.next-1].taken
}

// advance moves to the next path, and reports whether there is one.
func (c *choices) advance() bool {
	for c.next = 0; len(c.made) > 0; c.made = c.made[:len(c.made)-1] {
		if last := &c.made[len(c.made)-1]; last.taken+1 < last.of {
			last.taken++
			return true
		}
	}
	return false
}

func undecidedf(at diag.Span, format string, args ...any) error {
	d := diag.Errorf(at, "interpreter-limit", format, args...)
	d.Severity = diag.Undecided
	return d
}
