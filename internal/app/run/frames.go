package run

import (
	"container/list"
	"errors"
	"fmt"
	"slices"

	"coconet/internal/app"
	"coconet/internal/app/machine"
	"coconet/internal/tree"
	"coconet/internal/wire"
)

// frames finds the bytes for a packet that a handler forwards. A Packet is only
// some headers, so those of recent packets are kept, if the program could ask for them.
type frames struct {
	binding *wire.Binding
	own     map[tree.Stmt]bool // the Forwards whose packet is made from the handler's
	keeps   bool               // there are others

	byPacket map[string]*list.Element
	order    *list.List // of *kept, oldest first
	size     int
}

// kept is the frame that stands for all those that read as one Packet.
type kept struct {
	key   string
	frame []byte
	sent  bool
}

const (
	maxKept      = 4096
	maxKeptBytes = 16 << 20
)

func newFrames(p *app.Program, binding *wire.Binding) *frames {
	f := &frames{binding: binding, own: ownForwards(p), byPacket: map[string]*list.Element{}, order: list.New()}
	walk(p, func(s tree.Stmt) {
		_, forwards := s.(*app.Forward)
		f.keeps = f.keeps || forwards && !f.own[s]
	})
	return f
}

// keep takes the frame of a packet that has been handled. One that the handler has sent on does not replace one that waits.
func (f *frames) keep(packet tree.Value, frame []byte, messages []machine.Message) {
	if !f.keeps {
		return
	}
	k := &kept{fmt.Sprint(packet), frame, slices.ContainsFunc(messages, func(m machine.Message) bool { return f.own[m.Stmt] })}
	if old := f.byPacket[k.key]; old != nil && k.sent && !old.Value.(*kept).sent {
		return
	} else if old != nil {
		f.forget(old)
	}
	f.byPacket[k.key], f.size = f.order.PushBack(k), f.size+len(frame)
	for f.order.Len() > maxKept || f.size > maxKeptBytes {
		f.forget(f.order.Front())
	}
}

func (f *frames) forget(e *list.Element) {
	k := f.order.Remove(e).(*kept)
	delete(f.byPacket, k.key)
	f.size -= len(k.frame)
}

// find is the frame for a Forward. packet and frame are the handler's, if it has any.
func (f *frames) find(m machine.Message, packet tree.Value, frame []byte) ([]byte, error) {
	if f.own[m.Stmt] && slices.Equal(m.Packet, packet) {
		return frame, nil
	} else if f.own[m.Stmt] {
		return f.binding.Write(frame, m.Packet)
	}
	e := f.byPacket[fmt.Sprint(m.Packet)]
	if e == nil {
		return nil, errors.New("no frame that is kept reads as that packet")
	}
	k := e.Value.(*kept)
	k.sent = true
	return k.frame, nil
}

// ownForwards goes by where a packet comes from, and not by its value. Otherwise one
// packet's payload could leave under the headers of another whose frame is gone.
func ownForwards(p *app.Program) map[tree.Stmt]bool {
	found := map[tree.Stmt]bool{}
	h := p.Handler(app.OnPacket, nil)
	if h == nil {
		return found
	}
	// Every local counts as the handler's packet until it is seen to be given something else.
	own := map[*tree.Var]bool{h.Params[len(h.Params)-1]: true}
	app.WalkStmt(h.Body, func(s tree.Stmt) {
		if let, ok := s.(*tree.Let); ok {
			own[let.Var] = true
		}
	})
	for settled := false; !settled; {
		settled = true
		give := func(v *tree.Var, value tree.Expr) {
			if own[v] && !derives(p, own, value) {
				own[v], settled = false, false
			}
		}
		app.WalkStmt(h.Body, func(s tree.Stmt) {
			switch s := s.(type) {
			case *tree.Let:
				give(s.Var, s.Value)
			case *tree.Assign:
				if whole, ok := s.Target.(*tree.Ref); ok {
					give(whole.Var, s.Value)
				}
			case *app.Forward:
				found[s] = derives(p, own, s.Packet)
			}
		})
	}
	return found
}

// derives reports whether e is one of some variables, a part of one, or built from one. What state gives is not.
func derives(p *app.Program, from map[*tree.Var]bool, e tree.Expr) bool {
	does := func(e tree.Expr) bool { return derives(p, from, e) }
	switch e := e.(type) {
	case *tree.Ref:
		return from[e.Var]
	case *tree.Field:
		return does(e.X)
	case *tree.Composite:
		return slices.ContainsFunc(e.Parts, does)
	case *tree.Case:
		return does(e.Default) && !slices.ContainsFunc(e.Arms, func(a tree.Arm) bool { return !does(a.Value) })
	case *tree.Call:
		def := p.Definitions[e.Func]
		if def == nil || def.Recursive {
			return false
		}
		params := map[*tree.Var]bool{}
		for i, arg := range e.Args {
			params[def.Params[i]] = does(arg)
		}
		return derives(p, params, def.Body)
	}
	return false
}
