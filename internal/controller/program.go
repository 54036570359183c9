package controller

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"coconet/internal/app"
	"coconet/internal/app/machine"
	"coconet/internal/app/run"
	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/notation"
	"coconet/internal/topology"
	"coconet/internal/tree"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// program runs the handlers of the App, one event at a time, and pushes what each
// changes. Its own relations and variables start afresh with each term.
type program struct {
	*inbox
	term    *term
	binding *wire.Binding
	machine *machine.Machine
	state   *machine.State
	reading *config.Snapshot // what the handler that is running sees
	started map[string]bool  // by the names of switches
	down    map[topology.Endpoint]bool
}

var errNoChange = errors.New("the handler changes nothing")

func newProgram(t *term) *program {
	return &program{inbox: newInbox(), term: t, started: map[string]bool{}, down: map[topology.Endpoint]bool{}}
}

func (p *program) listens(kind *tree.Node) bool { return p.term.App.Handler(app.OnPacket, kind) != nil }

// begin runs the program's init.
func (p *program) begin() (err error) {
	if p.binding, err = p.term.Settings.Bind(p.term.Design); err != nil {
		return err
	}
	p.reading = p.term.now.Load().snapshot
	p.machine = machine.New(p.term.App, nil, func(f *tree.Func, args tree.Value) (tree.Value, error) { return p.reading.Call(f, args) })
	p.state, err = p.machine.Initial()
	return err
}

func (p *program) run() {
	for {
		n, ok := p.next(p.term.ctx)
		if !ok {
			return
		}
		switches := p.term.now.Load().topology.Switches()
		if i := slices.IndexFunc(switches, func(node *topology.Node) bool { return node.Name == n.port.Node }); i >= 0 {
			p.hear(switches[i], n)
		}
	}
}

// hear makes an event of news, if it is one. As in the proofs, all ports are up at first.
func (p *program) hear(node *topology.Node, n news) {
	e := machine.Event{Kind: app.OnStart, Node: node.Decl, Keys: node.Instance.Keys}
	at := notation.Instance(node.Instance)
	if !p.started[node.Name] {
		p.started[node.Name] = true
		p.handle(e, at+" is connected")
	}
	key, used, ok := keyOf(node, n.port.Port)
	if e.Port, e.Up = key, n.up; n.frame == nil {
		changed := p.down[n.port] == n.up
		if p.down[n.port] = !n.up; changed && ok {
			e.Kind = app.OnLink
			p.handle(e, fmt.Sprintf("port %d of %s is %s", key, at, map[bool]string{true: "up", false: "down"}[n.up]))
		}
	} else if packet, err := p.binding.Read(n.frame); err == nil && ok && !used && !p.down[n.port] {
		e.Kind, e.Packet = app.OnPacket, packet
		p.handle(e, fmt.Sprintf("port %d of %s has a packet: %s", key, at, notation.CompactPacket(p.term.App.Packet, packet)))
	}
}

// keyOf is the key that the design gives the port with a number, or would give it. It fails if there can be no such port.
func keyOf(node *topology.Node, number int) (key uint16, used, ok bool) {
	logicalOf := func(p *topology.Port) word.Word {
		if len(p.In.Keys) == len(node.Instance.Keys) {
			return word.Word{}
		}
		return p.In.Keys[len(p.In.Keys)-1]
	}
	if i := slices.IndexFunc(node.Ports, func(p *topology.Port) bool { return p.Number == number }); i >= 0 {
		logical := logicalOf(node.Ports[i])
		return uint16(logical.Lo), true, logical.Len() <= app.Port.Bits()
	}
	if number < 1 || number > topology.MaxPort {
		return 0, false, false
	}
	pairs := node.Decl.Ports
	logical, pair, bits := word.Of(uint64((number-1)/len(pairs))), (number-1)%len(pairs), 0
	if keys := pairs[pair].In.Keys; len(keys) > len(node.Decl.Role.Keys) {
		bits = keys[len(keys)-1].Type.Bits()
	}
	pinnedElsewhere := slices.ContainsFunc(node.Ports, func(p *topology.Port) bool { return p.Pair == pair && logicalOf(p) == logical })
	return uint16(logical.Lo), false, logical.Len() <= bits && !pinnedElsewhere
}

// handle runs a handler on the latest configuration. If it changes that, it is run once
// more when its push has its turn, on just what the push applies to. So no other push
// comes between its reads and its writes, and none can make it start again for ever.
func (p *program) handle(e machine.Event, what string) {
	compose := func(s *config.Snapshot) (*diag.File, error) {
		p.reading = s
		step, err := p.machine.Handle(p.state, e)
		if err != nil {
			return nil, err
		} else if len(step.Changes) == 0 {
			return nil, errNoChange
		}
		return documentFor(s, step.Changes), nil
	}
	document, err := compose(p.term.now.Load().snapshot)
	if err == nil {
		_, err = p.term.Push(p.term.ctx, Push{
			Document: document, Author: filepath.Base(p.term.App.Files[0].Name), Comment: what,
			compose: func(s *config.Snapshot) (*diag.File, error) {
				p.state.Undo()
				return compose(s)
			},
		})
	} else if err != errNoChange {
		p.term.Log.Warn("an event has no effect", "event", what, "reason", run.Reason(err))
	}
	if err != nil && err != errNoChange { // Push has logged it
		p.state.Undo()
	}
}
