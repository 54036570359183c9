package interp

import (
	"fmt"
	"slices"

	"coconet/internal/tree"
)

// estimate is what can be said of an expression while holes are open.
type estimate struct {
	value   partials // covers every value that it has where it is defined
	mayFail bool     // it may be undefined
	doubt   holeSet  // the holes that decide that; with none, mayFail is certain
}

// estimator evaluates one expression over partly known values. Its first error
// is kept in err, and makes the result meaningless.
type estimator struct {
	*budget
	m         *Machine
	undecided holeSet // decide which of the parts seen so far are evaluated at all
	mayFail   bool
	doubt     holeSet
}

func (m *Machine) estimate(b *budget, s *scope[partials], exprs ...tree.Expr) estimate {
	es := &estimator{budget: b, m: m}
	value := es.leaves(exprs, s)
	return estimate{value, es.mayFail, es.doubt}
}

func (es *estimator) leaves(exprs []tree.Expr, s *scope[partials]) partials {
	if len(exprs) == 1 {
		return es.expr(exprs[0], s)
	}
	var all partials
	for _, e := range exprs {
		all = append(all, es.expr(e, s)...)
	}
	return all
}

func (es *estimator) expr(e tree.Expr, s *scope[partials]) partials {
	if !es.spend(1) {
		return make(partials, len(e.Type().Leaves))
	}
	switch e := e.(type) {
	case *tree.Const:
		return exactly(e.Value)
	case *tree.Ref:
		if v, ok := s.lookup(e.Var); ok {
			return v
		}
		return es.settle(e, nil, fmt.Errorf("%s: %s has no value", e.At, e.Var.Name))
	case *tree.Logic:
		return partials{es.logic(e, s)}
	case *tree.Case:
		return es.cases(e, s)
	case *tree.Composite:
		return es.leaves(e.Parts, s)
	case *tree.Call:
		return es.call(e, es.leaves(e.Args, s))
	}
	first, second := operands(e)
	x := es.expr(first, s)
	var y partials
	if second != nil {
		y = es.expr(second, s)
	}
	if x.known() && y.known() {
		v, err := apply(e, x.least(), y.least())
		return es.settle(e, v, err)
	}
	return applyPartly(e, x, y)
}

func (es *estimator) logic(e *tree.Logic, s *scope[partials]) partial {
	decisive := e.Op == tree.Or
	result := knownBool(!decisive)
	for _, arg := range e.Args {
		p := es.expr(arg, s)[0]
		if p.is(decisive) {
			return p
		}
		if !p.known() {
			es.undecided |= p.deps
			result = unknownBool(result.deps | p.deps)
		}
	}
	return result
}

func (es *estimator) cases(e *tree.Case, s *scope[partials]) partials {
	var m merger
	for _, arm := range e.Arms {
		cond := es.expr(arm.Cond, s)[0]
		if cond.is(false) {
			continue
		}
		es.undecided |= cond.deps
		m.selector |= cond.deps
		if m.add(es.expr(arm.Value, s)); cond.known() {
			return m.result()
		}
	}
	m.add(es.expr(e.Default, s))
	return m.result()
}

func (es *estimator) call(e *tree.Call, args partials) partials {
	def, err := es.m.definition(e.Func, e.At)
	switch {
	case err != nil:
		return es.settle(e, nil, err)
	case args.known():
		ev := &evaluator{Machine: es.m}
		v, err := ev.call(e.Func, args.least(), e.At)
		es.spend(ev.calls)
		return es.settle(e, v, err)
	case def.Body == nil:
		return es.rows(def, args)
	case def.Recursive:
		es.mayFail = true
		es.doubt |= es.undecided | args.deps()
		return unknown(e.T.Leaves, args.deps())
	}
	return es.expr(def.Body, bindAll(nil, def.Params, args))
}

// settle takes the result of a plain evaluation of e.
func (es *estimator) settle(e tree.Expr, v tree.Value, err error) partials {
	switch {
	case err == nil:
		return exactly(v)
	case IsUndefined(err):
		es.mayFail = true
		es.doubt |= es.undecided
	default:
		es.fail(err)
	}
	return make(partials, len(e.Type().Leaves))
}

func (es *estimator) rows(def *tree.Definition, args partials) partials {
	var m merger
	candidates := es.m.candidates(def, args)
	es.spend(len(candidates))
	for _, r := range candidates {
		match := matchPartly(def.Rows[r].Keys, args)
		if match.is(false) {
			continue
		}
		m.selector |= match.deps
		if m.add(exactly(def.Rows[r].Value)); match.known() {
			return m.result()
		}
	}
	m.add(exactly(defaultOf(def)))
	return m.result()
}

func matchPartly(keys []tree.Key, args partials) partial {
	match := knownBool(true)
	for i, k := range keys {
		p := args[i]
		if p.bits.And(k.Mask) != k.Bits.AndNot(p.free) || p.max().Less(k.Lo) || k.Hi.Less(p.bits) {
			return knownBool(false)
		}
		if !p.free.And(k.Mask).IsZero() || p.bits.Less(k.Lo) || k.Hi.Less(p.max()) {
			match = unknownBool(match.deps | p.deps)
		}
	}
	return match
}

// succeeds is whether the expression is defined.
func (e estimate) succeeds() partial {
	if e.mayFail && e.doubt != 0 {
		return unknownBool(e.doubt)
	}
	return knownBool(!e.mayFail)
}

// gives is whether a condition is defined and equal to want.
func (e estimate) gives(want bool) partial {
	return equal(partials{e.succeeds(), e.value[0]}, partials{knownBool(true), knownBool(want)})
}

// mapScope converts the values in s, less those that are hidden.
func mapScope[A, B any](s *scope[A], convert func(A) B) (out *scope[B]) {
	var seen []*tree.Var
	for ; s != nil; s = s.outer {
		if !slices.Contains(seen, s.v) {
			seen, out = append(seen, s.v), out.bind(s.v, convert(s.value))
		}
	}
	return out
}
