package check

import (
	"fmt"

	"coconet/internal/app"
	"coconet/internal/tree"
)

// source is a kind of thing that an expression of a program reads, and that some places may not.
type source uint8

const (
	theState source = iota
	theCabling
	theNetwork
	theEvent
	theRun   // queues and actions
	theTime  // temporal operators
	unlisted // every value of a large type
	sources
)

// reads has, for each source, the first part of a function's body that reads it, or nil.
type reads [sources]tree.Expr

// place is where an expression stands.
type place struct {
	name    string
	allowed [sources]bool
}

func allowing(name string, allowed ...source) place {
	p := place{name: name}
	for _, s := range allowed {
		p.allowed[s] = true
	}
	return p
}

var (
	inHandler    = allowing("a handler", theState, theCabling)
	inInit       = allowing("`init`", theState, theCabling)
	inGhost      = allowing("a statement", theState, theCabling, theNetwork, theEvent, unlisted)
	inTopology   = allowing("a topology invariant", theCabling, theEvent, unlisted)
	inInvariant  = allowing("an invariant", theState, theCabling, theNetwork, unlisted)
	inTransition = allowing("a transition invariant", theState, theCabling, theNetwork, theEvent, unlisted)
	inProperty   = allowing("a property", theState, theCabling, theNetwork, theRun, theTime, unlisted)
	inFunction   = allowing("a function", theState, theCabling, theNetwork, theEvent, theRun, unlisted)
	inNetwork    = allowing("a network's function", theCabling)
)

var sourceHelp = [sources]string{
	theState:   "it must be fixed, and state changes",
	theNetwork: "invariants, properties, `assert` and `assume` can read the network; a controller knows only what it keeps in relations",
	theEvent:   "only `topology`, `transition`, `assert`, `assume` and loop invariants are about one event",
	theRun:     "only a property can read queues and actions",
	theTime:    "it stands only in a property itself",
}

// sourceOf is what a function that has no body reads. A constant reads nothing.
func (c *programChecker) sourceOf(f *tree.Func) (source, bool) {
	switch b, ok := c.program.Builtins[f]; {
	case !ok || b == app.Done:
		return theState, c.state[f] != nil
	case b <= app.Path:
		return theCabling, true
	case b == app.Received:
		return theEvent, true
	case b < app.Received:
		return theNetwork, true
	case b < app.Always:
		return theRun, true
	}
	return theTime, true
}

// walkReads visits each part of e that reads a source, with the part that does so in the end, perhaps in a function.
func (c *programChecker) walkReads(e tree.Expr, visit func(s source, part, origin tree.Expr)) {
	tree.WalkExpr(e, func(part tree.Expr) {
		switch part := part.(type) {
		case *tree.Quantifier:
			if c.unguarded(part.Vars, part.Body, !part.All) != nil {
				visit(unlisted, part, part)
			}
		case *tree.Call:
			if s, ok := c.sourceOf(part.Func); ok {
				visit(s, part, part)
				return
			}
			for s, origin := range c.readsOf(part.Func) {
				if origin != nil {
					visit(source(s), part, origin)
				}
			}
		}
	})
}

func (c *programChecker) readsOf(f *tree.Func) reads {
	found, known := c.reads[f]
	def := c.defs[f]
	if known || def == nil {
		return found
	}
	c.reads[f] = found // a cycle ends here
	c.walkReads(def.Body, func(s source, _, origin tree.Expr) {
		if found[s] == nil && s != theTime { // that is reported in the function
			found[s] = origin
		}
	})
	c.reads[f] = found
	return found
}

// unguarded is the first variable whose values a handler cannot list, or nil.
func (c *programChecker) unguarded(vars []*tree.Var, cond tree.Expr, want bool) *tree.Var {
	for _, v := range vars {
		if v.Type != invalid && !c.program.Listable(v, cond, want) && !broken(cond) {
			return v
		}
	}
	return nil
}

// confine reports what e reads and may not. It returns whether a running controller could evaluate e.
func (c *programChecker) confine(e tree.Expr, where place) (runnable bool) {
	runnable = true
	c.walkReads(e, func(s source, part, origin tree.Expr) {
		runnable = runnable && inHandler.allowed[s]
		call, _ := origin.(*tree.Call)
		switch {
		case c.program.Design != nil && s != theState && s != unlisted:
			if part == origin {
				c.withoutDesign(part.Span(), fmt.Sprintf("`%s`", call.Func.Name))
			}
		case where.allowed[s]:
		case s == unlisted:
			q := origin.(*tree.Quantifier)
			c.cannotList(c.unguarded(q.Vars, q.Body, !q.All), where, q.All, part)
		default:
			d := c.errorf(part.Span(), "misplaced-read", "%s cannot read `%s`", where.name, call.Func.Name)
			if part != origin {
				d.Notef("through", "`%s`, at %s", part.(*tree.Call).Func.Name, origin.Span())
			}
			d.Notef("help", "%s", sourceHelp[s])
		}
	})
	if where.allowed[theTime] {
		c.confineTime(e)
	}
	return runnable
}

// cannotList reports a variable without a guard. Where it is in a function, through is the call.
func (c *programChecker) cannotList(v *tree.Var, where place, all bool, through tree.Expr) {
	at, shape := v.Span, "r(%s) and ..."
	call, _ := through.(*tree.Call)
	if call != nil {
		at = call.At
	}
	d := c.errorf(at, "unguarded", "%s cannot list the values of `%s`", where.name, v.Name)
	if call != nil {
		d.Notef("through", "`%s`, at %s", call.Func.Name, v.Span)
	}
	if all {
		shape = "r(%s) => ..."
	}
	d.Notef("help", "write `"+shape+"`, where r is a relation of the program or of the cabling; or use a type of at most %d bits",
		v.Name, app.MaxUnguardedBits)
}

// confineTime keeps temporal operators to the logic at the top of a formula.
func (c *programChecker) confineTime(e tree.Expr) {
	isTemporal := func(e tree.Expr) bool {
		call, ok := e.(*tree.Call)
		return ok && c.program.Builtins[call.Func] >= app.Always
	}
	var parts []tree.Expr
	switch e := e.(type) {
	case *tree.Logic:
		parts = e.Args
	case *tree.Unary:
		parts = []tree.Expr{e.X}
	case *tree.Quantifier:
		parts = []tree.Expr{e.Body}
	case *tree.Call:
		if isTemporal(e) {
			parts = e.Args
		}
	}
	for _, part := range parts {
		c.confineTime(part)
	}
	if parts != nil {
		return
	}
	tree.WalkExpr(e, func(part tree.Expr) {
		if isTemporal(part) {
			c.errorf(part.Span(), "misplaced-temporal", "`%s` stands only under `not`, `and`, `or`, `=>`, `all`, `any` and other temporal operators",
				part.(*tree.Call).Func.Name)
		}
	})
}
