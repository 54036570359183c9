package p4gen

import (
	"fmt"
	"maps"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/netkat"
	"coconet/internal/p4"
	"coconet/internal/term"
)

// writer turns the policy of one control into statements.
type writer struct {
	*phase
	control *p4.Control
	names   *p4.Scope
	head    *site // at which Ingress stopped, if the control starts there

	code []p4.Stmt
	at   diag.Span
	held map[*term.Term]p4.Ref // the plain terms whose values stand in fields at this point
}

func newWriter(ph *phase, c *p4.Control) *writer {
	return &writer{phase: ph, control: c, names: ph.scope.Inner(), held: map[*term.Term]p4.Ref{}}
}

func (w *writer) whole(policy netkat.Policy) []p4.Stmt {
	w.write(policy, nil)
	return w.code
}

func (w *writer) emit(stmts ...p4.Stmt) { w.code = append(w.code, stmts...) }

// emitHere says beside a statement which line it comes from.
func (w *writer) emitHere(s p4.Stmt) {
	if w.at.File != nil {
		w.emit(w.here(w.at))
	}
	w.emit(s)
}

// leave ends the control, as it does by itself if nothing comes after.
func (w *writer) leave(after []netkat.Policy) {
	if len(after) > 0 {
		w.emit(p4.Return{})
	}
}

// write reports whether a copy can come out of a policy. after is what the role then does with it.
func (w *writer) write(policy netkat.Policy, after []netkat.Policy) (goesOn bool) {
	if at := policy.Span(); at.File != nil {
		w.at = at
	}
	switch p := policy.(type) {
	case *netkat.Filter:
		switch cond := w.plain(p.Cond); {
		case cond == w.m.False:
			w.leave(after)
			return false
		case cond != w.m.True:
			w.emitHere(p4.If{Cond: w.exprs(w.m.Not(cond))[0], Then: []p4.Stmt{p4.Return{}}})
		}
	case *netkat.Require: // each switch is checked for it as its entries are made
	case *netkat.Assign:
		w.assign(p)
	case *netkat.Seq:
		for i, part := range p.Parts {
			if !w.write(part, slices.Concat(p.Parts[i+1:], after)) {
				return false
			}
		}
	case *netkat.If:
		switch cond := w.plain(p.Cond); cond {
		case w.m.True:
			return w.write(p.Then, after)
		case w.m.False:
			return w.write(p.Else, after)
		default:
			return w.branch([]p4.Expr{w.exprs(cond)[0]}, []netkat.Policy{p.Then, p.Else}, after)
		}
	case *netkat.Union, *netkat.Fork:
		return w.copy(p, after)
	case *netkat.Send:
		return w.send(w.role(p.Role), after)
	case *netkat.Output:
		return w.send(w.output(p), after)
	}
	return true
}

func (w *writer) send(to *block, after []netkat.Policy) bool {
	w.emitHere(p4.Assign{To: w.next, Value: to.place})
	w.leave(after)
	return false
}

// branch runs the first part whose condition holds, or else the last, which has none.
func (w *writer) branch(conds []p4.Expr, parts, after []netkat.Policy) (goesOn bool) {
	before, held, at := w.code, w.held, w.at
	var common map[*term.Term]p4.Ref
	codes := make([][]p4.Stmt, len(parts))
	for i, part := range parts {
		w.code, w.held = nil, maps.Clone(held)
		if w.write(part, after) {
			if common == nil {
				common = w.held
			}
			goesOn = true
			maps.DeleteFunc(common, func(t *term.Term, r p4.Ref) bool { return w.held[t] != r })
		}
		codes[i] = w.code
	}
	if w.code, w.held, w.at = before, held, at; goesOn {
		w.held = common
	}
	rest := codes[len(conds)]
	for i, cond := range slices.Backward(conds) {
		switch {
		case codes[i] != nil:
			rest = []p4.Stmt{p4.If{Cond: cond, Then: codes[i], Else: rest}}
		case rest != nil:
			rest = []p4.Stmt{p4.If{Cond: p4.Negate(cond), Then: rest}}
		}
	}
	if rest != nil {
		w.emitHere(rest[0])
		w.emit(rest[1:]...)
	}
	return goesOn
}

// copy is a union or a fork. Ingress stops there, and Egress takes the replica's way.
func (w *writer) copy(policy netkat.Policy, after []netkat.Policy) (goesOn bool) {
	s := w.siteOf(policy)
	if !w.egress {
		s.group, s.rest = slices.Index(w.sites, s)+1, &netkat.Seq{Parts: append([]netkat.Policy{policy}, after...)}
		w.emitHere(p4.Assign{To: w.group(), Value: p4.Number(s.group, w.group().Width)})
		w.leave(after)
		return false
	}
	union, isUnion := policy.(*netkat.Union)
	if s.choice.Width == 0 && (isUnion || s != w.head) {
		s.choice = w.field("choice", placeWidth, fmt.Sprintf("the replica's way at %s, from 1; 0 if it does not pass there", w.places.Of(w.at)))
	}
	if s != w.head {
		left := w.choicesLeft()
		w.chooses = true
		w.emitHere(p4.If{Cond: equals(s.choice, 0), Then: []p4.Stmt{p4.Return{}}})
		w.emit(p4.Comment{Text: "it must pass all those that it was made for", Beside: true}, p4.Assign{To: left, Value: p4.Binary{Op: "-", X: left, Y: p4.Number(1, left.Width)}})
	}
	if isUnion {
		var conds []p4.Expr
		for i := range len(union.Parts) - 1 {
			conds = append(conds, equals(s.choice, i+1))
		}
		return w.branch(conds, union.Parts, after)
	}
	// What comes out of a fork's body is dropped, which a Filter after it says to all that is within.
	fork := policy.(*netkat.Fork)
	parts := []netkat.Policy{&netkat.Filter{Placed: fork.Placed, Cond: fork.Cond}, fork.Body}
	if len(after) > 0 {
		parts = append(parts, &netkat.Filter{Cond: w.m.False})
	}
	w.write(&netkat.Seq{Parts: parts}, after)
	return false
}

func reads(t *term.Term, vars ...*term.Term) (found bool) {
	term.Walk(func(part *term.Term) {
		found = found || part.Op == term.Var && slices.ContainsFunc(vars, func(v *term.Term) bool { return v.Sym == part.Sym })
	}, t)
	return found
}

// assign reads all the values before it writes one.
func (w *writer) assign(a *netkat.Assign) {
	var vars, values []*term.Term
	for i, v := range a.Vars {
		if w.alias(v.Sym) == nil {
			vars, values = append(vars, v), append(values, w.plain(a.Values[i]))
			w.need(v)
		}
	}
	exprs := w.exprs(values...)
	for i, value := range values {
		if _, safe := w.held[value]; !safe && reads(value, vars[:i]...) {
			exprs[i] = w.keep("new_"+shortName(vars[i]), exprs[i])
		}
	}
	for i, v := range vars {
		w.emitHere(p4.Assign{To: w.ref(v), Value: exprs[i]})
	}
	maps.DeleteFunc(w.held, func(t *term.Term, _ p4.Ref) bool { return reads(t, vars...) })
}

// need refuses a leaf of Packet that is not on the wire.
func (w *writer) need(v *term.Term) {
	if leaf, ok := w.leaves[v.Sym]; ok {
		if err := w.binding.Need(leaf, w.at); err != nil {
			w.fail(err)
		}
	}
}
