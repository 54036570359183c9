package verify

import (
	"slices"

	"coconet/internal/topology"
	"coconet/internal/tree"
	"coconet/internal/wire"
)

// roleRun takes all the packets of an arrival through a switch's roles, port by port.
type roleRun struct {
	*proof
	sent    copies
	from    *topology.Port
	written map[string]*frame // by the fingerprint of a packet
}

// state is the copies that have come to a statement by one way through the `|`s before it.
type state struct {
	cond  bit
	scope scope // pkt comes first
}

// leg is a part of a packet's way. Roles that no node holds run within it, and it ends at a send to any other.
type leg struct {
	arrive func(cond bit, to *tree.Role, keys, packet value)
	depth  int
}

func (p *proof) runRoles() *roleRun {
	r := &roleRun{proof: p, written: map[string]*frame{}}
	covered := p.covered()
	p.eval.undefined = no
	for _, port := range p.node.Ports {
		if covered == no || p.at(port.Number) == no {
			continue
		}
		r.from = port
		packet := p.read(&p.frame, port.Tunnel, p.widths)
		enter := func(cond bit, packet value) {
			r.role(cond, port.In.Role, keysOf(port.In), packet, leg{arrive: r.leave})
		}
		switch {
		case port.Peer == nil && port.In.Role.Level > 0: // no proof covers what enters here
		case port.Peer == nil:
			enter(r.admitted(covered, port.In, packet), packet)
		case port.Peer.Node.Decl.Switch:
			enter(covered, packet)
		default:
			host := port.Peer.Out
			r.role(r.admitted(covered, host, packet), host.Role, keysOf(host), packet, r.link(port, enter))
		}
		if p.eval.undefined != no {
			giveUp("a call in its roles can be undefined")
		}
	}
	// The rules must compare copies to send equal ones once, and the order has to suit that by then.
	for _, port := range p.node.Ports {
		p.repeated(r.sent.byPort[port.Number])
	}
	return r
}

func keysOf(in tree.Instance) value { return valueOf(in.Keys, tree.LeavesOf(in.Role.Keys)) }

func (r *roleRun) scopeOf(role *tree.Role, keys, packet value) scope {
	return scope{{r.snapshot.Design().Pkt, packet}}.with(role.Keys, keys)
}

func (r *roleRun) admitted(cond bit, in tree.Instance, packet value) bit {
	return r.eval.holds(cond, in.Role.Guard, r.scopeOf(in.Role, keysOf(in), packet))
}

// link is the leg that ends at a port. The topology has shown that other sends reach no instance.
func (r *roleRun) link(to *topology.Port, arrive func(cond bit, packet value)) leg {
	return leg{arrive: func(cond bit, role *tree.Role, keys, packet value) {
		if to != nil && role == to.In.Role {
			arrive(r.and(cond, r.equal(keys.flat(), keysOf(to.In).flat())), packet)
		}
	}}
}

// leave ends the leg inside the switch.
func (r *roleRun) leave(cond bit, to *tree.Role, keys, packet value) {
	own := keysOf(r.node.Instance)
	if !slices.ContainsFunc(r.node.Decl.Ports, func(p tree.Port) bool { return p.Out == to }) ||
		r.equalWithin(cond, keys[:len(own)].flat(), own.flat()) != cond {
		giveUp("its roles can send to %s outside it", to.Name)
	}
	for _, port := range r.node.Ports {
		if port.Out.Role != to {
			continue
		}
		here := cond
		if len(keys) > len(own) {
			here = r.and(cond, r.agrees(keys[len(own)], port.Out.Keys[len(own)], allOnes))
		}
		switch {
		case here == no:
		case r.sinks[to]:
			r.output(here, port, packet)
		default:
			r.role(here, to, keysOf(port.Out), packet, r.link(port.Peer, func(cond bit, packet value) { r.output(cond, port, packet) }))
		}
	}
}

func (r *roleRun) output(cond bit, port *topology.Port, packet value) {
	cond = r.and(cond, r.at(r.from.Number))
	key := fingerprint(packet...)
	if r.written[key] == nil {
		r.written[key] = r.write(packet)
	}
	f := *r.written[key]
	if !r.from.Tunnel && !r.binding.Has(wire.VNI) {
		f.clear(wire.VNI)
	}
	for i, leaf := range r.read(&f, port.Tunnel, r.widths) {
		for place, b := range leaf {
			if bad := r.and(cond, r.xor(b, packet[i][place])); bad != no {
				r.fail(bad, "has roles that send a packet whose %s no frame on port %d can have", r.binding.Leaves[i].Path, port.Number)
			}
		}
	}
	r.emit(&r.sent, cond, port.Number, &f)
}

func (r *roleRun) role(cond bit, role *tree.Role, keys, packet value, on leg) {
	if on.depth++; on.depth > len(r.snapshot.Level().Roles) {
		giveUp("%s can be reached from itself inside it", role.Name)
	}
	r.stmt(r.snapshot.Level().Bodies[role].Stmt, state{cond, r.scopeOf(role, keys, packet)}, on)
}

// stmt gives the copies that go on to the next statement.
func (r *roleRun) stmt(stmt tree.Stmt, s state, on leg) (out []state) {
	if s.cond == no {
		return nil
	}
	eval := func(list ...tree.Expr) value { return r.eval.exprs(list, s.scope, &care{cond: s.cond}) }
	switch stmt := stmt.(type) {
	case nil:
		return []state{s}
	case *tree.Seq:
		out = []state{s}
		for _, part := range stmt.Stmts {
			var next []state
			for _, s := range out {
				next = append(next, r.stmt(part, s, on)...)
			}
			out = next
		}
	case *tree.Par:
		for _, branch := range stmt.Branches {
			out = append(out, r.stmt(branch, s, on)...)
		}
	case *tree.If:
		cond := eval(stmt.Cond)[0][0]
		then := r.stmt(stmt.Then, state{r.and(s.cond, cond), s.scope}, on)
		otherwise := r.stmt(stmt.Else, state{r.and(s.cond, cond.not()), s.scope}, on)
		// Joining the branches keeps a row of ifs from doubling the states each time.
		for ; len(then) > 0 && len(otherwise) > 0; then, otherwise = then[1:], otherwise[1:] {
			joined := slices.Clone(s.scope)
			for i := range joined {
				joined[i].value = r.chooseValue(cond, then[0].scope[i].value, otherwise[0].scope[i].value)
			}
			out = append(out, state{r.or(then[0].cond, otherwise[0].cond), joined})
		}
		return slices.Concat(out, then, otherwise)
	case *tree.Filter:
		return []state{{r.and(s.cond, eval(stmt.Cond)[0][0]), s.scope}}
	case *tree.Let:
		return []state{{s.cond, s.scope.with([]*tree.Var{stmt.Var}, eval(stmt.Value))}}
	case *tree.Assign:
		return []state{{s.cond, assign(s.scope, stmt.Target, eval(stmt.Value))}}
	case *tree.Fork:
		r.fork(stmt, s, on)
	case *tree.Send:
		keys, packet := eval(stmt.Keys...), s.scope[0].value
		if r.topology.Holder(stmt.To) != nil || r.sinks[stmt.To] {
			on.arrive(s.cond, stmt.To, keys, packet)
		} else {
			r.role(r.eval.holds(s.cond, stmt.To.Range, r.scopeOf(stmt.To, keys, packet)), stmt.To, keys, packet, on)
		}
	default:
		giveUp("its roles leave a choice open at %s", stmt.Span())
	}
	return out
}

// fork finds the values that some packet can take, and then runs each as a
// constant. So no state depends on a fork's variables, and all forks share them.
func (r *roleRun) fork(fork *tree.Fork, s state, on leg) {
	leaves, width := tree.LeavesOf(fork.Vars), 0
	for _, leaf := range leaves {
		width += leaf.Type.Bits()
	}
	if width > forkVariables {
		giveUp("the fork at %s has more than %d bits", fork.At, forkVariables)
	}
	free := make(vector, width)
	for i := range free {
		free[i] = r.variable(width - 1 - i)
	}
	possible := r.eval.holds(s.cond, fork.Cond, s.scope.with(fork.Vars, unflatten(free, leaves)))
	r.each(possible, free, "the fork at "+fork.At.String(), func(_ bit, flat vector) {
		inner := s.scope.with(fork.Vars, unflatten(flat, leaves))
		r.stmt(fork.Body, state{r.eval.holds(s.cond, fork.Cond, inner), inner}, on)
	})
}

// placeOf is the variable that a target is part of, and its first leaf there.
func placeOf(target tree.Expr) (*tree.Var, int) {
	switch e := target.(type) {
	case *tree.Slice:
		return placeOf(e.X)
	case *tree.Field:
		v, offset := placeOf(e.X)
		return v, offset + e.X.Type().Fields[e.Index].Offset
	case *tree.Index:
		v, offset := placeOf(e.X)
		return v, offset + int(e.Index.(*tree.Const).Value[0].Lo)*len(e.T.Leaves)
	}
	return target.(*tree.Ref).Var, 0
}

func assign(s scope, target tree.Expr, v value) scope {
	root, offset := placeOf(target)
	s = slices.Clone(s)
	b := &s[s.find(root)]
	b.value = slices.Clone(b.value)
	if slice, ok := target.(*tree.Slice); ok {
		v = value{b.value[offset].with(slice.Lo, v[0])}
	}
	copy(b.value[offset:], v)
	return s
}

// assigns reports whether a role that a switch runs has an assignment to a field of h.
func (n *network) assigns(node *topology.Node, h wire.Header) (found bool) {
	seen := map[*tree.Role]bool{}
	var visit func(*tree.Role)
	visit = func(role *tree.Role) {
		if seen[role] {
			return
		}
		seen[role] = true
		tree.WalkStmt(n.snapshot.Level().Bodies[role].Stmt, func(s tree.Stmt) {
			if to := tree.Receiver(s); to != nil && n.topology.Holder(to) == nil {
				visit(to)
			}
			if a, ok := s.(*tree.Assign); ok {
				if v, offset := placeOf(a.Target); v == n.snapshot.Design().Pkt {
					leaves := n.binding.Leaves[offset:][:len(a.Target.Type().Leaves)]
					found = found || slices.ContainsFunc(leaves, func(l wire.Leaf) bool { return l.In(h) })
				}
			}
		})
	}
	for _, port := range node.Ports {
		visit(port.In.Role)
		visit(port.Out.Role)
		if port.Peer != nil && !port.Peer.Node.Decl.Switch {
			visit(port.Peer.Out.Role)
		}
	}
	return found
}
