package check

import (
	"maps"

	"coconet/internal/app"
	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/lang/internal/syntax"
)

func (c *programChecker) onlyChangesState(at diag.Span) {
	c.errorf(at, "misplaced-statement", "`init` only changes the state that the program declares").
		Notef("help", "`on start` runs when a switch connects")
}

// root is what a chain of fields, elements and slices starts from.
func root(e syntax.Expr) syntax.Expr {
	for {
		switch part := e.(type) {
		case *syntax.Field:
			e = part.X
		case *syntax.Index:
			e = part.X
		case *syntax.Slice:
			e = part.X
		default:
			return e
		}
	}
}

func (c *programChecker) assign(s *syntax.Assign) tree.Stmt {
	at, base := tree.Placed{At: s.At}, root(s.Target)
	call, ok := base.(*syntax.Call)
	if !ok {
		name := base.(*syntax.Name)
		switch local := c.vars.visible[name.Text()]; {
		case local != nil && local.writable:
			target := c.target(s.Target)
			return &tree.Assign{Placed: at, Target: target, Value: c.value(s.Value, target.Type())}
		case local != nil || c.named[name.Text()] != nil:
			c.errorf(name.At, "not-assignable", "`%s` cannot change: only state and locals can", name.Text()).
				Notef("help", "copy it first, with `let`")
			c.salvage(s.Value)
			return &tree.Seq{Placed: at}
		case c.funcs[name.Text()] == nil:
			c.salvage(name, s.Value)
			return &tree.Seq{Placed: at}
		}
		call = &syntax.Call{Node: name.Node, Func: name}
	}
	w := c.write(at, call.Func, call.Args)
	if w != nil && base != s.Target {
		c.errorf(s.Target.Span(), "not-assignable", "an entry of `%s` changes only as a whole", call.Func.Text()).
			Notef("help", "copy it with `let`, change the copy, and assign that")
	}
	if w == nil || base != s.Target {
		c.salvage(s.Value)
		return &tree.Seq{Placed: at}
	}
	w.Value = c.value(s.Value, w.State.Func.Result)
	return w
}

func (c *programChecker) change(s *syntax.Change) tree.Stmt {
	w := c.write(tree.Placed{At: s.At}, s.State, s.Args)
	if w == nil {
		return &tree.Seq{Placed: tree.Placed{At: s.At}}
	}
	f := w.State.Func
	w.Value = &tree.Const{Typed: typed(s, f.Result), Value: f.Result.Zero()}
	if s.Insert {
		if w.Value = boolean(s.At, true); !agree(f.Result, tree.Bool) {
			c.errorf(s.State.At, "type-mismatch", "`insert` needs a relation, and `%s` gives %s", f.Name, describe(f.Result)).
				Notef("help", "write `%s(...) := VALUE`", f.Name)
		}
	}
	for i, arg := range w.Args {
		if arg == nil && s.Insert {
			c.errorf(s.Args[i].Span(), "misplaced-wildcard", "`*` stands only in `remove`")
		} else if arg == nil && w.State.Owned {
			c.errorf(s.Args[i].Span(), "misplaced-wildcard", "an owned function changes one entry at a time").
				Notef("help", "keep its keys in a relation, and loop over that")
		}
	}
	return w
}

// write checks all of a change but its value. It is nil after an error.
func (c *programChecker) write(at tree.Placed, name *syntax.Name, args []syntax.Expr) *app.Write {
	c.record.global(tree.FunctionName, name)
	f := c.funcs[name.Text()]
	state := c.state[f]
	switch {
	case f == nil:
		c.unknown("function", name, maps.Keys(c.funcs))
	case state == nil:
		d := c.errorf(name.At, "not-assignable", "`%s` cannot change: it is no relation or variable of the program", f.Name)
		if f.Level < c.level && c.defs[f] == nil {
			d.Notef("help", "declare `own %s`", f.Name)
		}
	case len(args) != len(f.Params):
		c.errorf(name.At, "wrong-count", "`%s` takes %s, not %d", f.Name, plural(len(f.Params), "argument"), len(args)).
			Notef("declared", "%s", declaration(f))
	default:
		if state.Owned && c.within == nil {
			c.onlyChangesState(at.At)
		}
		w := &app.Write{Placed: at, State: state, Args: make([]tree.Expr, len(args))}
		for i, arg := range args {
			if _, wild := arg.(*syntax.Wildcard); !wild {
				w.Args[i] = c.value(arg, f.Params[i].Type)
			}
		}
		return w
	}
	for _, arg := range args {
		if _, wild := arg.(*syntax.Wildcard); !wild {
			c.salvage(arg)
		}
	}
	return nil
}
