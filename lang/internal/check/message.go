package check

import (
	"slices"

	"coconet/internal/app"
	"coconet/internal/tree"
	"coconet/internal/word"
	"coconet/lang/internal/syntax"
)

// inPort is what a match calls the port that a packet comes in by.
const inPort = "port"

// message checks a statement that is addressed to a switch.
func (c *programChecker) message(s syntax.Stmt) tree.Stmt {
	at := tree.Placed{At: s.Span()}
	if !c.withoutDesign(at.At, "statement that is addressed to a switch") {
		return &tree.Seq{Placed: at}
	}
	if c.within == nil {
		c.onlyChangesState(at.At)
		return &tree.Seq{Placed: at}
	}
	or := func(e syntax.Expr, t *tree.Type, otherwise tree.Expr) tree.Expr {
		if e == nil {
			return otherwise
		}
		return c.value(e, t)
	}
	param := func(i int) tree.Expr {
		v := c.within.Params[i]
		return &tree.Ref{Typed: typed(s, v.Type), Var: v}
	}
	switch s := s.(type) {
	case *syntax.Barrier:
		return &app.SendBarrier{Placed: at, ID: or(s.ID, app.Barrier, placed(scalar(app.Barrier, 0), s.At)), Switch: or(s.Switch, app.Switch, param(0))}
	case *syntax.Rule:
		owner, match := or(s.Switch, app.Switch, param(0)), c.match(s.Match)
		priority := or(s.Priority, app.Priority, placed(scalar(app.Priority, 1), s.At))
		if s.Out == nil {
			return &app.Uninstall{Placed: at, Switch: owner, Match: match, Priority: priority}
		}
		return &app.Install{Placed: at, Switch: owner, Match: match, Priority: priority, Out: c.value(s.Out, app.Port)}
	}
	f := s.(*syntax.Forward)
	var in, packet tree.Expr
	if c.within.Kind == app.OnPacket {
		in, packet = param(1), param(2)
	} else if f.Packet == nil || f.In == nil {
		c.errorf(f.At, "no-packet", "only `on packet` has a packet of its own, and a port that it came in by").
			Notef("help", "write `forward PACKET from PORT to PORT`; `from drop` is from no port")
	}
	return &app.Forward{
		Placed: at, Packet: or(f.Packet, c.program.Packet, packet), Switch: or(f.Switch, app.Switch, param(0)),
		In: or(f.In, app.Port, in), Out: or(f.Out, app.Port, placed(c.named["flood"], f.At)),
	}
}

func (c *programChecker) match(m syntax.Match) app.Match {
	packet := c.program.Packet
	match := app.Match{Fields: make([]tree.Expr, len(packet.Leaves))}
	for _, test := range m.Tests {
		var slots []tree.Expr
		var values []tree.Expr
		if name, ok := test.Field.(*syntax.Name); ok && name.Text() == inPort {
			if slices.ContainsFunc(packet.Fields, func(m tree.Member) bool { return m.Name == inPort }) {
				c.errorf(name.At, "bad-fields", "in a match `port` is the port that a packet comes in by, so the field of `Packet` needs another name")
			}
			slots = []tree.Expr{match.In}
			match.In = c.value(test.Value, app.Port)
		} else if offset, t := c.packetPart(test.Field, inPort); t == invalid {
			c.salvage(test.Value)
		} else {
			values = leavesOf(c.value(test.Value, t), t, nil)
			slots = slices.Clone(match.Fields[offset:][:len(values)])
			copy(match.Fields[offset:], values)
		}
		if slices.ContainsFunc(slots, func(e tree.Expr) bool { return e != nil }) {
			c.errorf(test.Field.Span(), "bad-fields", "%s is matched twice", quote(test.Field.Span()))
		}
	}
	return match
}

// packetPart is the first leaf and the type of a field or an element within Packet. The others may stand in place of all of e.
func (c *programChecker) packetPart(e syntax.Expr, others ...string) (offset int, t *tree.Type) {
	t, name := c.program.Packet, (*syntax.Name)(nil)
	switch e := e.(type) {
	case *syntax.Name:
		name = e
	case *syntax.Field:
		offset, t = c.packetPart(e.X)
		name, others = e.Name, nil
	case *syntax.Index:
		offset, t = c.packetPart(e.X)
		switch i := c.evaluate(c.count(e.Index)); {
		case t == invalid || i == nil:
		case t.Kind != tree.KindArray:
			c.errorf(e.At, "type-mismatch", "only an array has elements, and this is %s", describe(t))
		case i[0].Clamp(t.Len) == t.Len:
			c.errorf(e.Index.Span(), "out-of-range", "there is no element %s in an array of %d", i[0], t.Len)
		default:
			return offset + i[0].Clamp(t.Len)*len(t.Elem.Leaves), t.Elem
		}
		return 0, invalid
	default:
		c.errorf(e.Span(), "bad-fields", "a match takes whole fields, and no slice of one")
		return 0, invalid
	}
	if i := c.member(t, name, others...); i >= 0 {
		return offset + t.Fields[i].Offset, t.Fields[i].Type
	}
	return 0, invalid
}

// leavesOf appends an expression for each leaf of e, whose type is t.
func leavesOf(e tree.Expr, t *tree.Type, leaves []tree.Expr) []tree.Expr {
	if t.IsScalar() {
		return append(leaves, e)
	}
	part := func(t *tree.Type) tree.Typed { return tree.Typed{At: e.Span(), T: t} }
	for i, m := range t.Fields {
		leaves = leavesOf(&tree.Field{Typed: part(m.Type), X: e, Index: i}, m.Type, leaves)
	}
	for i := range t.Len {
		index := constant(e.Span(), uints[32], word.Of(uint64(i)))
		leaves = leavesOf(&tree.Index{Typed: part(t.Elem), X: e, Index: index}, t.Elem, leaves)
	}
	return leaves
}
