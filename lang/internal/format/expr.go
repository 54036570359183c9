package format

import (
	"strings"

	"coconet/lang/internal/syntax"
)

func (ts tokens) exprs(list ...syntax.Expr) {
	for _, e := range list {
		if e != nil {
			ts.expr(e)
		}
	}
}

func (ts tokens) expr(e syntax.Expr) {
	first, last := ts.nest(e)
	switch e := e.(type) {
	case *syntax.Paren:
		ts.exprs(e.X)
	case *syntax.Field:
		ts.attach(e.X)
		ts.exprs(e.X)
	case *syntax.Index:
		ts.attach(e.X)
		ts.exprs(e.X, e.Index)
	case *syntax.Slice:
		ts.attach(e.X)
		if colon := ts.last(e.Hi) + 1; hasColon(ts[colon-1]) || hasColon(ts[colon+1]) {
			ts[colon].gap = 1 // or it would become part of the address
		} else {
			ts[colon+1].gap = 0
		}
		ts.exprs(e.X, e.Hi, e.Lo)
	case *syntax.Call:
		ts.attach(e.Func)
		ts.exprs(e.Args...)
	case *syntax.Unary:
		ts.exprs(e.X)
	case *syntax.Binary:
		if op := ts.last(e.X) + 1; e.Op.Text() == ".." {
			ts[op].gap, ts[op+1].gap = 0, 0
		}
		ts.operands(first, last, e.X, e.Y)
	case *syntax.Logic:
		ts.operands(first, last, e.Args...)
	case *syntax.Case:
		for i, cond := range e.Conds {
			ts.arm(ts.first(cond), e.Values[i])
			ts.exprs(cond, e.Values[i])
		}
		ts.arm(ts.first(e.Default)-2, e.Default)
		ts.exprs(e.Default)
	case *syntax.Braces:
		if e.Type != nil {
			ts.attach(e.Type)
		}
		ts[ts[last].closes+1].gap, ts[last].gap = 0, 0
		for _, item := range e.Items {
			if item.Name != nil {
				name := ts.first(item.Name)
				ts.hang(name, ts.last(item.Value), indent{name, 1})
			}
			ts.exprs(item.Value)
		}
	case *syntax.Array:
		ts.exprs(e.Items...)
	case *syntax.Each:
		ts[first+1].gap = 0
		ts.variables(e.Var)
		ts.exprs(e.Bounds, e.Body)
	case *syntax.Selection:
		ts.variables(e.Vars...)
		ts.exprs(e.Cond)
	case *syntax.Quantifier:
		ts[first+1].gap = 0
		ts.variables(e.Vars...)
		ts.exprs(e.Body)
	}
}

func hasColon(t token) bool { return strings.Contains(t.Text(), ":") }

// operands stand one below the other where a bracket at the end of the line above already sets them off.
func (ts tokens) operands(first, last int, list ...syntax.Expr) {
	if ts[first].lineStart && last+1 < len(ts) && ts[last+1].closes == first-1 {
		ts.hang(first, last, indent{from: first})
	}
	ts.exprs(list...)
}

func (ts tokens) arm(first int, value syntax.Expr) {
	ts.hang(first, ts.last(value), indent{first, 1})
	ts.align(first, ts.first(value), armValue)
}
