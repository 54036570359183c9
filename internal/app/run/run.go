// Package run executes a controller program on OpenFlow 1.3 switches. A program
// and the switches' connections go in; rules and packets go out. Handlers run one
// at a time, and each switch has a goroutine that talks to it, so that a slow one
// holds up no other.
package run

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"coconet/internal/app"
	"coconet/internal/app/machine"
	"coconet/internal/diag"
	"coconet/internal/topology"
)

// Options are a runner's.
type Options struct {
	Program    *app.Program
	Network    *app.Network  // nil for whatever switches connect
	Patience   time.Duration // as in ofwire.Options
	Audit      time.Duration // between two readings of a switch
	PacketRate int           // that each switch may send, a second
	Log        *slog.Logger  // at the level Debug, it gets each event and message
}

// Runner is a program with its state.
type Runner struct {
	Options
	*layout
	machine    *machine.Machine
	complaints *rate.Limiter // traffic must not fill the log
	life       context.Context
	workers    sync.WaitGroup

	handled, dropped, failed atomic.Uint64

	mutex    sync.Mutex // is held while a handler runs, and guards the rest
	state    *machine.State
	frames   *frames
	switches map[uint64]*datapath
}

// maxSwitches bounds what a program that computes datapath ids can make us hold.
const maxSwitches = 4096

// New runs the program's init, or says why switches cannot run the program.
func New(o Options) (*Runner, error) {
	if err := CheckNetwork(o.Program, o.Network); err != nil {
		return nil, err
	}
	l, err := newLayout(o.Program)
	if err != nil {
		return nil, err
	}
	r := &Runner{Options: o, layout: l, complaints: rate.NewLimiter(10, 50), frames: newFrames(o.Program, l.binding), switches: map[uint64]*datapath{}}
	r.machine = machine.New(o.Program, o.Network, nil)
	r.state, err = r.machine.Initial()
	return r, err
}

// Stats counts what has happened since the start.
type Stats struct {
	Packets uint64 `json:"packets"` // that the handler has had
	Dropped uint64 `json:"dropped"` // packets that the controller lost, coming or going
	Failed  uint64 `json:"failed"`  // events that were given up
}

// Stats may be called at any time.
func (r *Runner) Stats() Stats { return Stats{r.handled.Load(), r.dropped.Load(), r.failed.Load()} }

// InStep counts the switches that are connected, pass packets, and have refused nothing.
func (r *Runner) InStep() (n int) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	for _, d := range r.switches {
		if d.inStep.Load() {
			n++
		}
	}
	return n
}

// datapathOf needs the mutex.
func (r *Runner) datapathOf(id uint64) (*datapath, error) {
	if d := r.switches[id]; d != nil {
		return d, nil
	}
	name := fmt.Sprintf("%016x", id)
	if r.Network != nil {
		i := slices.IndexFunc(r.Network.Switches, func(s app.NetworkSwitch) bool { return s.ID == id })
		if i < 0 {
			return nil, fmt.Errorf("network %s has no switch with the datapath id %s", r.Network.Name, name)
		}
		name = r.Network.Switches[i].Name
	} else if len(r.switches) == maxSwitches {
		return nil, fmt.Errorf("there are %d switches already, and %s is not one of them", maxSwitches, name)
	}
	d := newDatapath(r, id, name)
	r.switches[id] = d
	r.workers.Go(d.run)
	return d, nil
}

// handle runs a handler, and queues all of its messages or none. It needs the mutex. frame is that of a packet.
func (r *Runner) handle(at *datapath, e machine.Event, frame []byte) {
	e.Switch = at.id
	step, err := r.machine.Handle(r.state, e)
	r.trace(at, e, step)
	if err == nil {
		if err = r.haveRoom(step.Messages); err != nil {
			r.state.Undo()
		}
	}
	if err != nil {
		r.failed.Add(1)
		r.complain("an event has no effect", "switch", at.name, "event", r.describeEvent(e), "reason", Reason(err))
		return
	}
	if frame != nil && !step.Ignored {
		r.frames.keep(e.Packet, frame, step.Messages)
	}
	for _, m := range step.Messages {
		to, err := r.datapathOf(m.Switch)
		o := order{Message: m}
		if err == nil && m.Kind == machine.Forward {
			if m.Out != app.Flood && (m.Out == m.In || !isPort(m.Out)) {
				continue
			}
			o.frame, err = r.frames.find(m, e.Packet, frame)
		}
		if err != nil {
			r.complain("a message is not sent", "at", m.Stmt.Span().String(), "reason", err)
		}
		if (err != nil || !to.enqueue(o)) && m.Kind == machine.Forward {
			r.dropped.Add(1)
		}
	}
}

// haveRoom is asked before anything is queued, since a rule or a barrier may not be lost.
func (r *Runner) haveRoom(messages []machine.Message) error {
	for _, m := range messages {
		if d := r.switches[m.Switch]; d != nil && m.Kind != machine.Forward && d.backlog() >= maxBacklog {
			return fmt.Errorf("%d messages wait for switch %s", maxBacklog, d.name)
		}
	}
	return nil
}

// isPort reports whether a switch can have a port with that number. What is sent to any other is gone.
func isPort[N int | uint16](number N) bool { return number >= 1 && number <= topology.MaxPort }

func (r *Runner) complain(message string, args ...any) {
	if r.complaints.Allow() {
		r.Log.Warn(message, args...)
	}
}

// Reason is a handler's error on one line, for a log.
func Reason(err error) string {
	if d, ok := errors.AsType[*diag.Diagnostic](err); ok {
		return fmt.Sprintf("%s: %s", d.Span, d.Message)
	}
	return err.Error()
}
