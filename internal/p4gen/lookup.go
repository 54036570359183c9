package p4gen

import (
	"cmp"
	"fmt"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/p4"
	"coconet/internal/symbolic"
	"coconet/internal/term"
	"coconet/internal/tree"
)

const defaultSize = 1024

// lookup is one call of a function, as a table.
type lookup struct {
	table *p4.Table
	at    diag.Span
	f     *tree.Func
	calls []*term.Term // a leaf of the result for each parameter of the action
	args  []int        // the argument of each key. The switch's keys settle the others.
}

// lookUp applies a table for the call t, and for all its other leaves among parts.
func (w *writer) lookUp(t *term.Term, parts []*term.Term) {
	origin, _ := w.policies.Origin(t.Sym)
	f, settings := origin.Func, w.tables[origin.Func]
	table := &p4.Table{Name: w.names.Name(f.Name)}
	l := &lookup{table: table, at: w.at, f: f}
	var shown []string
	for i, param := range tree.LeavesOf(f.Params) {
		if w.isStatic(t.Args[i]) {
			shown = append(shown, param.Path)
			continue
		}
		key := p4.Key{Name: param.Path, Expr: w.expr(t.Args[i]), Kind: p4.Ternary}
		if _, plain := key.Expr.(p4.Ref); !plain {
			w.held[t.Args[i]] = w.keep(param.Path, key.Expr)
			key.Expr = w.held[t.Args[i]]
		}
		if key.Expr.Bits() == 0 {
			key.Expr = p4.Cast{X: key.Expr, Width: 1}
		}
		if settings.Match == string(p4.Exact) || settings.Match == string(p4.LPM) {
			key.Kind = p4.Exact
		}
		table.Keys, l.args = append(table.Keys, key), append(l.args, i)
	}
	if table.Size = cmp.Or(settings.Size, defaultSize); settings.Match == string(p4.LPM) {
		table.Keys[len(table.Keys)-1].Kind = p4.LPM
	}
	table.Comment = fmt.Sprintf("function %s (%s)", f.Name, w.places.Of(f.Span))
	if shown != nil {
		table.Comment += ", with the rows for this switch's " + strings.Join(shown, ", ")
	}

	action, params := &p4.Action{Name: w.names.Name("set_" + table.Name)}, w.names.Inner()
	for _, call := range parts {
		if _, held := w.held[call]; held || !w.sameCall(t, call) {
			continue
		}
		name := "defined"
		if o, _ := w.policies.Origin(call.Sym); o.Leaf != symbolic.Defined {
			name = "value" + f.Result.Leaves[o.Leaf].Path
		}
		w.held[call], l.calls = w.field(call.Sym.Name, call.Width, ""), append(l.calls, call)
		parameter(action, params, name, w.held[call])
	}
	table.Actions, table.Default = []*p4.Action{action}, action
	w.control.Actions, w.control.Tables, w.lookups = append(w.control.Actions, action), append(w.control.Tables, table), append(w.lookups, l)
	w.emit(p4.Apply{Table: table})
}
