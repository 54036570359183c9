package check

import (
	"maps"
	"slices"
	"strings"

	"coconet/internal/app"
	"coconet/internal/tree"
	"coconet/lang/internal/syntax"
)

var events = map[string]struct {
	kind   app.EventKind
	params string
}{
	"start":   {app.OnStart, "Switch sw"},
	"packet":  {app.OnPacket, "Switch sw, Port port, Packet pkt"},
	"barrier": {app.OnBarrier, "Switch sw, Barrier id"},
	"link":    {app.OnLink, "Switch sw, Port port, bool up"},
}

func (c *programChecker) initial(d *syntax.Init) {
	c.within = nil
	c.vars.reset(nil)
	body, head := c.step(d.Body), d.At
	head.End = head.Start + int32(len("init"))
	if first, taken := c.claimed[label{"init", ""}]; taken {
		c.errorf(head, "duplicate-name", "a program has one `init`").Notef("first", "%s", first)
		return
	}
	c.program.Init, c.claimed[label{"init", ""}] = body, head
}

func (c *programChecker) handler(d *syntax.Handler) {
	vars := c.variables("parameter", slices.Concat(d.Keys, d.Params))
	h := &app.Handler{Span: d.Head.At, Keys: vars[:len(d.Keys):len(d.Keys)], Params: vars[len(d.Keys):]}
	if !c.head(h, d) {
		return // the statements take their defaults from the head
	}
	if first := c.program.Handler(h.Kind, h.Node); first != nil {
		c.errorf(h.Span, "duplicate-name", "this event already has a handler").Notef("first", "%s", first.Span)
	}
	c.within = h
	c.vars.reset(vars)
	h.Body = c.step(d.Body)
	c.program.Handlers = append(c.program.Handlers, h)
}

// head finds the handler's event and node, and reports whether its parameters are theirs.
func (c *programChecker) head(h *app.Handler, d *syntax.Handler) bool {
	name := d.Event.Text()
	event, ok := events[name]
	if !ok {
		problem := c.errorf(d.Event.At, "unknown-event", "there is no event `%s`", name)
		if suggest(problem, name, maps.Keys(events)); len(problem.Notes) == 0 {
			problem.Notef("events", "%s", strings.Join(slices.Sorted(maps.Keys(events)), ", "))
		}
		return false
	}
	h.Kind = event.kind
	want, wantKeys, shape := c.predefinedVars(event.params), []*tree.Var(nil), event.params
	if c.program.Design != nil {
		if h.Kind == app.OnBarrier {
			return c.withoutDesign(d.Event.At, "`barrier`")
		}
		if h.Node = c.switchNode(d); h.Node == nil {
			return false
		}
		want, wantKeys = want[1:], h.Node.Role.Keys
		shape = strings.Replace(shape, "Switch sw", h.Node.Role.Name+"["+listVars(wantKeys)+"]", 1)
	}
	if !slices.EqualFunc(h.Params, want, typesAgree) || !slices.EqualFunc(h.Keys, wantKeys, typesAgree) {
		c.errorf(h.Span, "bad-handler", "these are not the parameters of `%s`", name).Notef("help", "write `on %s(%s)`", name, shape)
		return false
	}
	for i, v := range h.Params {
		if v.Type != invalid && want[i].Type != invalid {
			v.Type = want[i].Type // under its predefined name, however it was written
		}
	}
	return true
}

// switchNode is the kind of switch that a handler names, or nil after an error.
func (c *programChecker) switchNode(d *syntax.Handler) *tree.Node {
	var kinds []string
	for _, n := range c.program.Design.Last().Nodes {
		if n.Switch && d.Device != nil && n.Role.Name == d.Device.Text() {
			c.record.global(tree.NodeName, d.Device)
			return n
		} else if n.Switch {
			kinds = append(kinds, n.Role.Name+"["+listVars(n.Role.Keys)+"]")
		}
	}
	note := strings.Join(kinds, ", ")
	if note == "" {
		note = "none"
	}
	if d.Device == nil {
		c.errorf(d.Head.At, "bad-handler", "with a design, a handler first names a kind of switch and its keys").Notef("switches", "%s", note)
	} else {
		c.errorf(d.Device.At, "unknown-node", "the design has no kind of switch `%s`", d.Device.Text()).Notef("switches", "%s", note)
	}
	return nil
}

// here is the place of the statement that is being checked.
func (c *programChecker) here() place {
	if c.within == nil {
		return inInit
	}
	return inHandler
}

// value checks an expression that the controller evaluates.
func (c *programChecker) value(e syntax.Expr, want *tree.Type) tree.Expr {
	x := c.expect(e, want)
	c.confine(x, c.here())
	return x
}

// branch checks a statement whose locals end with it.
func (c *programChecker) branch(s syntax.Stmt) tree.Stmt {
	if s == nil {
		return nil
	}
	defer c.vars.open()()
	return c.step(s)
}

func (c *programChecker) step(s syntax.Stmt) tree.Stmt {
	at := tree.Placed{At: s.Span()}
	switch s := s.(type) {
	case *syntax.Block:
		if s.Body == nil {
			return &tree.Seq{Placed: at}
		}
		return c.branch(s.Body)
	case *syntax.Seq:
		seq := &tree.Seq{Placed: at}
		for _, step := range s.Stmts {
			seq.Stmts = append(seq.Stmts, c.step(step))
		}
		return seq
	case *syntax.If:
		return &tree.If{Placed: at, Cond: c.value(s.Cond, tree.Bool), Then: c.branch(s.Then), Else: c.branch(s.Else)}
	case *syntax.Let:
		v := c.variable(s.Var)
		value := c.value(s.Value, v.Type)
		c.vars.bind(v.Name, v).writable = true
		return &tree.Let{Placed: at, Var: v, Value: value}
	case *syntax.Assume:
		return c.assertion(at, s.Cond, true)
	case *syntax.Assert:
		return c.assertion(at, s.Cond, false)
	case *syntax.Choose:
		if c.within == nil {
			c.errorf(at.At, "misplaced-statement", "`init` makes no choice, so it has no `if some`").
				Notef("help", "a program has one first state; use `for`, or choose in `on start`")
		}
		end := c.vars.open()
		vars, cond := c.selection(s.Selection)
		then := c.branch(s.Then)
		end()
		return &app.Choose{Placed: at, Vars: vars, Cond: cond, Then: then, Else: c.branch(s.Else)}
	case *syntax.Loop:
		return c.loop(s)
	case *syntax.Assign:
		return c.assign(s)
	case *syntax.Change:
		return c.change(s)
	}
	return c.message(s)
}

func (c *programChecker) assertion(at tree.Placed, written syntax.Expr, assume bool) tree.Stmt {
	if c.within == nil {
		c.onlyChangesState(at.At)
	}
	cond := c.expect(written, tree.Bool)
	return &app.Check{Placed: at, Cond: cond, Assume: assume, Ghost: !c.confine(cond, inGhost)}
}

// selection leaves its variables in scope.
func (c *programChecker) selection(s *syntax.Selection) ([]*tree.Var, tree.Expr) {
	vars, cond, before := c.bindAll(s.Vars), boolean(s.At, true), c.failed
	if s.Cond != nil {
		cond = c.value(s.Cond, tree.Bool)
	}
	if v := c.unguarded(vars, cond, true); v != nil && c.failed == before {
		c.cannotList(v, c.here(), false, nil)
	}
	return vars, cond
}

func (c *programChecker) loop(s *syntax.Loop) tree.Stmt {
	at := tree.Placed{At: s.At}
	if s.Selection == nil {
		return &app.While{Placed: at, Cond: c.value(s.Cond, tree.Bool), Invariants: c.loopInvariants(s), Body: c.branch(s.Body)}
	}
	loop := &app.For{Placed: at}
	end := c.vars.open()
	loop.Vars, loop.Cond = c.selection(s.Selection)
	loop.Body = c.branch(s.Body)
	end()

	loop.Done = &tree.Func{Name: doneName, Span: s.Selection.At, Level: c.level, Params: loop.Vars, Result: tree.Bool}
	c.program.Builtins[loop.Done] = app.Done
	hidden := c.funcs[doneName] // a design's
	c.funcs[doneName] = loop.Done
	loop.Invariants = c.loopInvariants(s)
	if delete(c.funcs, doneName); hidden != nil {
		c.funcs[doneName] = hidden
	}
	return loop
}

func (c *programChecker) loopInvariants(s *syntax.Loop) []tree.Expr {
	var invariants []tree.Expr
	where := inGhost
	where.name = "a loop invariant"
	where.allowed[theEvent] = c.within != nil
	for _, written := range s.Invariants {
		e := c.expect(written, tree.Bool)
		c.confine(e, where)
		invariants = append(invariants, e)
	}
	return invariants
}
