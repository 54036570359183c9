package app

import "coconet/internal/tree"

// MaxUnguardedBits is the size of the largest variable whose values are simply tried in turn.
const MaxUnguardedBits = 8

// Guard finds a call that must hold for cond to be want, and that has v itself as the
// argument at the index returned. The call is of a relation that the program declares, or of the
// cabling. These hold for finitely many tuples, which so list all the values of v that matter.
// The call is nil if there is none.
func (p *Program) Guard(v *tree.Var, cond tree.Expr, want bool) (*tree.Call, int) {
	switch e := cond.(type) {
	case *tree.Unary:
		if e.Op == tree.Not {
			return p.Guard(v, e.X, !want)
		}
	case *tree.Logic:
		if (e.Op == tree.And) == want {
			for _, arg := range e.Args {
				if call, i := p.Guard(v, arg, want); call != nil {
					return call, i
				}
			}
		}
	case *tree.Quantifier:
		if e.All != want {
			return p.Guard(v, e.Body, want)
		}
	case *tree.Call:
		if want && p.finite(e.Func) {
			for i, arg := range e.Args {
				if ref, ok := arg.(*tree.Ref); ok && ref.Var == v {
					return e, i
				}
			}
		}
	}
	return nil, 0
}

// Listable reports whether a handler can list the values of v that make cond be want.
func (p *Program) Listable(v *tree.Var, cond tree.Expr, want bool) bool {
	call, _ := p.Guard(v, cond, want)
	return call != nil || v.Type.IsScalar() && v.Type.Bits() <= MaxUnguardedBits
}

func (p *Program) finite(f *tree.Func) bool {
	if b, ok := p.Builtins[f]; ok {
		return b <= Path
	}
	s := p.StateOf(f)
	return s != nil && !s.Owned && f.Result.Kind == tree.KindBool
}

// StateOf is the state that f reads, or nil.
func (p *Program) StateOf(f *tree.Func) *State {
	for _, s := range p.State {
		if s.Func == f {
			return s
		}
	}
	return nil
}

// Handler is the handler for a kind of event at a kind of switch, or nil. Without a design the node is nil.
func (p *Program) Handler(kind EventKind, node *tree.Node) *Handler {
	for _, h := range p.Handlers {
		if h.Kind == kind && h.Node == node {
			return h
		}
	}
	return nil
}
