package explore

import (
	"slices"

	"coconet/internal/app"
	"coconet/internal/tree"
)

// sign says which way a part of a check bears on the whole.
type sign uint8

const (
	asserted sign = 1 << iota // its being true can make the check hold
	denied                    // its being false can
	bothWays = asserted | denied
)

func (s sign) flipped() sign { return s&asserted<<1 | s&denied>>1 }

// polarity is what the shape of the checks says about the values that a search must try.
type polarity struct {
	*uses
	// A check asks that some packet be somewhere. Were all of a class one packet, a
	// twin could stand in for it, so the check tells apart what the program does not.
	identifies bool
	witnesses  map[*tree.Var]bool // a check can fail for want of a value of these
	guarded    map[*tree.Var]bool // only values that a search meets can matter
}

func findPolarity(u *uses, checks []*check) *polarity {
	p := &polarity{uses: u, witnesses: map[*tree.Var]bool{}, guarded: map[*tree.Var]bool{}}
	for _, c := range checks {
		s := asserted
		if c.Kind == kindTopology {
			s = bothWays // it is checked, and it is assumed of what hosts send
		}
		p.walk(&tree.Quantifier{All: true, Vars: c.vars, Body: c.cond}, s)
	}
	return p
}

func (p *polarity) walk(e tree.Expr, s sign) {
	switch e := e.(type) {
	case *tree.Unary:
		p.walk(e.X, s.flipped())
	case *tree.Logic:
		for _, arg := range e.Args {
			p.walk(arg, s)
		}
	case *tree.Quantifier:
		for _, v := range e.Vars {
			p.witnesses[v] = p.witnesses[v] || e.All && s&denied != 0 || !e.All && s&asserted != 0
			p.guarded[v] = p.guards(v, e.Body, !e.All)
		}
		p.walk(e.Body, s)
	case *tree.Call:
		b, builtin := p.program.Builtins[e.Func]
		if def := p.definitions[e.Func]; def != nil {
			p.walk(def.Body, s)
		}
		p.identifies = p.identifies || builtin && s&asserted != 0 && ofOnePacket(b)
		if !builtin || b < app.Always {
			s = bothWays
		}
		for _, arg := range e.Args {
			p.walk(arg, s)
		}
	default:
		tree.WalkExpr(e, func(part tree.Expr) {
			switch part.(type) {
			case *tree.Quantifier, *tree.Call:
				p.walk(part, bothWays)
			}
		})
	}
}

// ofOnePacket reports whether an atom can hold of a packet, and not of another that every rule treats alike.
func ofOnePacket(b app.Builtin) bool {
	return b == app.Sent || b >= app.Queued && b <= app.Forwarded
}

// guards reports whether e can be want only for values of v that the network has, or the controller stores or sends.
func (p *polarity) guards(v *tree.Var, e tree.Expr, want bool) bool {
	switch e := e.(type) {
	case *tree.Unary:
		return p.guards(v, e.X, !want)
	case *tree.Logic:
		if (e.Op == tree.And) == want {
			return slices.ContainsFunc(e.Args, func(arg tree.Expr) bool { return p.guards(v, arg, want) })
		}
		return !slices.ContainsFunc(e.Args, func(arg tree.Expr) bool { return !p.guards(v, arg, want) })
	case *tree.Quantifier:
		return e.All != want && p.guards(v, e.Body, want)
	case *tree.Call:
		b, builtin := p.program.Builtins[e.Func]
		if builtin && b >= app.Always {
			return p.guards(v, e.Args[len(e.Args)-1], want) // the last argument is want at some moment
		}
		for i, arg := range e.Args {
			if ref, ok := arg.(*tree.Ref); ok && ref.Var == v && p.guardsArgument(e.Func, i, want) {
				return true
			}
		}
	}
	return false
}

func (p *polarity) guardsArgument(f *tree.Func, i int, want bool) bool {
	if def := p.definitions[f]; def != nil {
		return p.guards(def.Params[i], def.Body, want)
	}
	if b, ok := p.program.Builtins[f]; ok && b > app.Path {
		// A wildcard or a flood covers any port, and a port that is not there is up.
		return want && b != app.IsUp && f.Params[i].Type.Name != app.Port.Name
	}
	return want
}
