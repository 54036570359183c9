package format

import "coconet/lang/internal/syntax"

func (ts tokens) declarations(decls []syntax.Decl) {
	for i, d := range decls {
		// Nothing else shows where one ends and the next begins on the same line.
		if first := ts.first(d); i > 0 && ts.last(decls[i-1]) == first-1 {
			ts[first].gap = 2
		}
		ts.declaration(d)
	}
}

func (ts tokens) declaration(d syntax.Decl) {
	first, last := ts.nest(d)
	switch d := d.(type) {
	case *syntax.Refine:
		ts[last].indent = indent{from: first}
		ts.declarations(d.Decls)
	case *syntax.Typedef:
		ts.typeExpr(d.Type)
		if len(d.Type.Fields) == 0 {
			ts.align(first, last, typeName)
		}
	case *syntax.Function:
		ts.attach(d.Name)
		ts.variables(d.Params...)
		ts.typeExpr(d.Result)
		ts.exprs(d.Domain, d.Body)
	case *syntax.Assumption:
		if d.Name != nil {
			ts.attach(d.Name)
		}
		ts.variables(d.Vars...)
		ts.exprs(d.Cond)
	case *syntax.Role:
		ts.attach(d.Name)
		ts.variables(d.Keys...)
		ts.exprs(d.Range, d.Guard)
		ts.exprs(d.Invariants...)
		ts.exprs(d.Decreases...)
		ts.statement(d.Body, first)
	case *syntax.Device:
		if d.Keyed {
			ts.attach(d.Name)
		}
		if ts[last].Text() == ")" {
			ts[ts[last].closes].gap = 0
		}
		ts.align(first, first+1, nodeName)
		ts.variables(d.Keys...)
	case *syntax.Property:
		ts.attach(d.Name)
		ts.variables(d.Vars...)
		for _, place := range []*syntax.Place{d.From, d.To, d.Via} {
			if place != nil && place.Keyed {
				ts.attach(place.Role)
				ts.exprs(place.Keys...)
			}
		}
		ts.exprs(d.When)
	case *syntax.Query:
		if d.Place.Keyed {
			ts.attach(d.Place.Role)
			ts.exprs(d.Place.Keys...)
		}
		ts.exprs(d.When)
		ts.exprs(d.Groups...)
	default:
		ts.programDecl(d, first, last)
	}
}

func (ts tokens) variables(vars ...syntax.Variable) {
	for _, v := range vars {
		ts.typeExpr(v.Type)
	}
}

func (ts tokens) typeExpr(t *syntax.Type) {
	first, last := ts.nest(t)
	switch {
	case t.Width != nil:
		for i := first + 1; i <= last; i++ {
			ts[i].gap = 0
		}
	case t.Elem != nil:
		ts.typeExpr(t.Elem)
	}
	for i, field := range t.Fields {
		ts.typeExpr(field.Type)
		if i+1 == len(t.Fields) || ts[ts.first(t.Fields[i+1].Type)].lineStart {
			ts.align(ts.first(field.Type), ts.first(field.Name), fieldName)
		}
	}
}
