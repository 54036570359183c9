// Package query answers questions about concrete definitions, exactly. A
// condition and its variables go in; some or all of the values that make it
// true come out.
//
// The search narrows the set of values that each variable may have. It cuts a
// set along the rows of whichever table has the fewest that fit, which amounts
// to an indexed join, and keeps what no row matches as one set. Only what
// tables cannot settle, such as arithmetic on wide variables, goes to a solver.
package query

import (
	"slices"
	"sync"

	"coconet/internal/table"
	"coconet/internal/tree"
)

// Env gives variables their values.
type Env = map[*tree.Var]tree.Value

// Engine holds a set of definitions and their tables, which it builds when
// first needed. It is safe for concurrent use.
type Engine struct {
	defs  tree.Definitions
	funcs map[*tree.Func]*function

	external tree.Definitions // of open functions, to say why they have no value

	mostTried float64 // the most values of a residue that are tried one by one before a solver is asked
	short     int     // the most nodes in a definition that is as quick to read as it is written
}

// function is what has been worked out about a definition. It depends only on
// that definition and those it uses, so engines that agree on them share it.
type function struct {
	*outline

	tableOnce sync.Once
	table     *table.Table

	selectorOnce sync.Once
	selector     *selector
}

// outline is what follows from a definition alone, whatever those that it uses say.
type outline struct {
	def  *tree.Definition
	rows *table.Table // if set, it stands for def.Rows

	surveyOnce sync.Once
	calls      []*tree.Func
	size       int

	spellOnce sync.Once
	spelled   *tree.Definition
}

// New makes an engine. Every call cycle in defs must be marked as Recursive.
func New(defs tree.Definitions) *Engine {
	e := &Engine{defs, make(map[*tree.Func]*function, len(defs)), nil, smallVolume, 512}
	for f, def := range defs {
		e.funcs[f] = &function{outline: &outline{def: def}}
	}
	return e
}

// With is an engine for defs that shares with e the tables and indexes of all that is unchanged.
func (e *Engine) With(defs tree.Definitions) *Engine { return e.WithTables(defs, nil) }

// WithTables is With, where some of the new definitions have their rows in a table and not in Rows.
// Each of those comes from Heading.
func (e *Engine) WithTables(defs tree.Definitions, tables map[*tree.Func]*table.Table) *Engine {
	next := &Engine{defs, make(map[*tree.Func]*function, len(defs)), e.external, e.mostTried, e.short}
	stale := map[*tree.Func]bool{}
	var isStale func(f *tree.Func) bool
	isStale = func(f *tree.Func) bool {
		is, known := stale[f]
		if !known {
			if def := defs[f]; def != nil && def.Recursive {
				is = slices.ContainsFunc(e.Reach(f), func(g *tree.Func) bool { return defs[g] != e.defs[g] })
			} else {
				is = def != e.defs[f] || slices.ContainsFunc(e.Callees(f), isStale)
			}
			stale[f] = is
		}
		return is
	}
	for f, def := range defs {
		switch {
		case def != e.defs[f]:
			next.funcs[f] = &function{outline: &outline{def: def, rows: tables[f]}}
		case isStale(f):
			next.funcs[f] = &function{outline: e.funcs[f].outline}
		default:
			next.funcs[f] = e.funcs[f]
		}
	}
	return next
}

// WithExternal is e, but says of these open functions that they are external.
func (e *Engine) WithExternal(external tree.Definitions) *Engine {
	next := *e
	next.external = external
	return &next
}

// open is the error for needing the value of a function that has no definition.
func (e *Engine) open(f *tree.Func) error {
	if def := e.external[f]; def != nil {
		return def.Unknown()
	}
	return Missing(f)
}

// Heading is def without the rows, which t has.
func Heading(def *tree.Definition, t *table.Table) *tree.Definition {
	h := &tree.Definition{Func: def.Func, Span: def.Span, Level: def.Level, Params: def.Params, Default: t.Default()}
	if !hasParams(def.Func) {
		h.Rows = spell(t) // a constant is inlined, and never looked up
	}
	return h
}

// Definition is f's definition, with first-match Rows if it is rows. It is nil if f is open.
func (e *Engine) Definition(f *tree.Func) *tree.Definition {
	fn := e.funcs[f]
	if fn == nil || fn.rows == nil {
		return e.defs[f]
	}
	fn.spellOnce.Do(func() {
		fn.spelled = new(*fn.def)
		fn.spelled.Rows = spell(fn.rows)
	})
	return fn.spelled
}

func spell(t *table.Table) []tree.Row {
	rows := make([]tree.Row, 0, t.Len())
	for r := range t.Rows() {
		rows = append(rows, r.Row)
	}
	return rows
}

func (fn *function) survey() *function {
	fn.surveyOnce.Do(func() {
		fn.calls = Calls(fn.def.Body)
		tree.WalkExpr(fn.def.Body, func(tree.Expr) { fn.size++ })
	})
	return fn
}

// Calls lists the functions that exprs call directly, in order of first use.
func Calls(exprs ...tree.Expr) []*tree.Func { return tree.Definitions(nil).Uses(exprs...) }

// Callees lists the functions that f's definition calls directly.
func (e *Engine) Callees(f *tree.Func) []*tree.Func {
	if fn := e.funcs[f]; fn != nil {
		return fn.survey().calls
	}
	return nil
}

// Reach lists roots and every function that they use, each once. It reads a body only the first time.
func (e *Engine) Reach(roots ...*tree.Func) []*tree.Func {
	var all []*tree.Func
	seen := map[*tree.Func]bool{}
	add := func(funcs []*tree.Func) {
		for _, f := range funcs {
			if !seen[f] {
				seen[f], all = true, append(all, f)
			}
		}
	}
	add(roots)
	for i := 0; i < len(all); i++ {
		add(e.Callees(all[i]))
	}
	return all
}

// Table is f as data, and nil if f is open or is not data.
func (e *Engine) Table(f *tree.Func) *table.Table {
	fn := e.funcs[f]
	if fn == nil {
		return nil
	}
	if fn.rows != nil {
		return fn.rows
	}
	fn.tableOnce.Do(func() { fn.table = table.Build(f, e.defs, e.Table) })
	return fn.table
}

// source is the table that the engine reads for f, and nil if it reads f's body.
// A short definition in terms of other functions is read as it is written: that
// copies no rows, and a witness then shows the rows that the user wrote.
func (e *Engine) source(f *tree.Func) *table.Table {
	if fn := e.funcs[f]; fn == nil || fn.survey().size <= e.short && slices.ContainsFunc(fn.calls, hasParams) {
		return nil
	}
	return e.Table(f)
}

func hasParams(f *tree.Func) bool { return len(f.Params) > 0 }
