package check

import (
	"slices"

	"coconet/internal/tree"
	"coconet/lang/internal/syntax"
)

// scoped checks a statement whose locals end with it.
func (c *checker) scoped(s syntax.Stmt) tree.Stmt {
	if s == nil {
		return nil
	}
	defer c.vars.open()()
	return c.stmt(s)
}

func (c *checker) stmt(s syntax.Stmt) tree.Stmt {
	at := tree.Placed{At: s.Span()}
	switch s := s.(type) {
	case *syntax.Block:
		if s.Body == nil {
			return &tree.Seq{Placed: at}
		}
		return c.scoped(s.Body)
	case *syntax.Seq:
		seq := &tree.Seq{Placed: at}
		for _, step := range s.Stmts {
			seq.Stmts = append(seq.Stmts, c.stmt(step))
		}
		return seq
	case *syntax.Par:
		par := &tree.Par{Placed: at}
		for _, branch := range s.Branches {
			par.Branches = append(par.Branches, c.scoped(branch))
		}
		return par
	case *syntax.If:
		return &tree.If{Placed: at, Cond: c.expect(s.Cond, tree.Bool), Then: c.scoped(s.Then), Else: c.scoped(s.Else)}
	case *syntax.Filter:
		return &tree.Filter{Placed: at, Cond: c.expect(s.Cond, tree.Bool)}
	case *syntax.Assume:
		return &tree.Assume{Placed: at, Cond: c.expect(s.Cond, tree.Bool)}
	case *syntax.Let:
		v := c.besidePkt("local", []syntax.Variable{s.Var})[0]
		value := c.expect(s.Value, v.Type)
		c.vars.bind(v.Name, v).writable = true
		return &tree.Let{Placed: at, Var: v, Value: value}
	case *syntax.Assign:
		target := c.target(s.Target)
		return &tree.Assign{Placed: at, Target: target, Value: c.expect(s.Value, target.Type())}
	case *syntax.Havoc:
		return &tree.Havoc{Placed: at, Target: c.target(s.Target)}
	case *syntax.Send:
		role, keys := c.instance(s.Role, s.Keys)
		return &tree.Send{Placed: at, To: role, Keys: keys}
	case *syntax.SendAny:
		return c.sendAny(s)
	}
	fork := s.(*syntax.Fork)
	defer c.vars.open()()
	vars := c.besidePkt("variable", fork.Vars)
	for _, v := range vars {
		c.vars.bind(v.Name, v)
	}
	return &tree.Fork{Placed: at, Vars: vars, Cond: c.condition(fork.Cond, fork.At), Body: c.stmt(fork.Body)}
}

func (c *checker) sendAny(s *syntax.SendAny) tree.Stmt {
	send := &tree.SendAny{Placed: tree.Placed{At: s.At}, To: c.role(s.Role)}
	if send.To != nil {
		// Fresh variables, since a role may send to itself and compare `.key` with its own key.
		for _, key := range c.keyNames[send.To] {
			send.Keys = append(send.Keys, new(*key))
		}
	}
	c.choosing = send
	send.Cond = c.condition(s.Cond, s.At)
	c.choosing = nil
	return send
}

// key checks `.name`.
func (c *checker) key(e *syntax.Key) tree.Expr {
	if c.choosing == nil {
		return c.fail(e, "misplaced-key", "%s names a key of the receiver, which only `?send` can do", quote(e.At))
	}
	if c.choosing.To == nil {
		return c.skip(e)
	}
	var names []string
	for _, key := range c.choosing.Keys {
		if key.Name == e.Name.Text() {
			c.record.variable(e.Name.At, key)
			return &tree.Ref{Typed: typed(e, key.Type), Var: key}
		}
		names = append(names, key.Name)
	}
	role := c.choosing.To
	d := c.errorf(e.At, "unknown-key", "role `%s` has no key `%s`", role.Name, e.Name.Text())
	suggest(d, e.Name.Text(), slices.Values(names)).Notef("declared", "%s[%s]", role.Name, listVars(c.choosing.Keys))
	return c.skip(e)
}

// target checks the left side of an assignment, and brings it to the form that tree.Assign asks for.
func (c *checker) target(e syntax.Expr) tree.Expr {
	target := c.expr(e, nil)
	if broken(target) {
		return c.skip(e)
	}
	for part := target; ; {
		switch p := part.(type) {
		case *tree.Field:
			part = p.X
		case *tree.Slice:
			if inner, ok := p.X.(*tree.Slice); ok {
				p.X, p.Hi, p.Lo = inner.X, inner.Lo+p.Hi, inner.Lo+p.Lo
			} else {
				part = p.X
			}
		case *tree.Index:
			if value := c.evaluate(p.Index); value != nil {
				if n := p.X.Type().Len; value[0].Clamp(n) == n {
					c.errorf(p.Index.Span(), "out-of-range", "there is no element %s in an array of %d", value[0], n)
				}
				p.Index = constant(p.Index.Span(), p.Index.Type(), value[0])
			}
			part = p.X
		default:
			if name := part.Span().Text(); !c.vars.visible[name].writable {
				c.errorf(part.Span(), "not-assignable", "`%s` cannot change: only `pkt` and locals can", name).
					Notef("help", "copy it first, with `let`")
			}
			return target
		}
	}
}
