package pipeline

import (
	"context"
	"fmt"

	"coconet/internal/diag"
	"coconet/internal/diagram"
	"coconet/internal/term"
	"coconet/internal/topology"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// Row is a row of one call, over the positions of its arguments.
type Row = diagram.Rule[*tree.Value]

// Rows lists what a call of the policy gives, first match first. The last row matches everything.
// calls are the wanted leaves of the result, and known fixes whole arguments, which no row then tests.
func (c *Compiler) Rows(ctx context.Context, node *topology.Node, at diag.Span, calls []*term.Term, known diagram.Cube) ([]Row, error) {
	values := map[string]*tree.Value{}
	intern := func(v tree.Value) *tree.Value {
		key := make(encoding, 0, 32)
		for _, w := range v {
			key = key.word(w)
		}
		if values[string(key)] == nil {
			values[string(key)] = &v
		}
		return values[string(key)]
	}
	origin, _ := c.Program.Origin(calls[0].Sym)
	if t := c.snapshot.Table(origin.Func); t != nil && !c.defs[origin.Func].Recursive {
		wanted := func(whole tree.Value) *tree.Value {
			v := make(tree.Value, len(calls))
			for i, call := range calls {
				o, _ := c.Program.Origin(call.Sym)
				v[i] = whole[o.Leaf]
			}
			return intern(v)
		}
		widths := calls[0].Sym.Params
		args, fixed := make(tree.Value, len(widths)), make([]bool, len(widths))
		for _, test := range known {
			args[test.Var], fixed[test.Var] = test.Bits, true
		}
		var rows []Row
		for _, r := range t.Select(args, fixed) {
			cubes := []diagram.Cube{nil}
			for arg, key := range r.Keys {
				if !fixed[arg] {
					cubes = diagram.Product(cubes, keyCubes(arg, max(widths[arg], 1), key))
				}
			}
			for _, cube := range cubes {
				rows = append(rows, Row{Cube: cube, Row: r.Span, Leaf: wanted(r.Value)})
			}
		}
		return diagram.Prune(append(rows, Row{Row: t.DefaultSpan(), Leaf: wanted(t.Default())})), nil
	}

	b := newBuilder(ctx, c, node)
	b.at = at
	first := len(b.vars)
	args := make([]*term.Term, len(calls[0].Args))
	for i, leaf := range tree.LeavesOf(origin.Func.Params) {
		args[i] = b.newVar(leaf.Path, leaf.Type.Width, nil)
		if test := known.On(i); !test.Mask.IsZero() {
			args[i] = b.m.Const(test.Bits, leaf.Type.Width)
		}
	}
	results := mapTerms(calls, func(call *term.Term) *term.Term { return b.rebuild(call, args) })
	x := b.newExpansion(b.budget(results...))
	m := diagram.NewManager[*tree.Value](x.meter)
	never := m.Leaf(intern(make(tree.Value, len(calls))))
	rows := m.Rules(operands(x, m, results, nil, func(plain []*term.Term, known diagram.Cube) *diagram.Node[*tree.Value] {
		return constants(x, m, results[0], plain, known, never, func(settled []*term.Term, _ diagram.Cube) *diagram.Node[*tree.Value] {
			v := make([]word.Word, len(settled))
			for i, t := range settled {
				v[i] = t.Value
			}
			return m.Leaf(intern(v))
		})
	}))
	if x.require(at); b.stopped() {
		if d, ok := b.err.(*diag.Diagnostic); ok {
			d.Notef("because", "%s", fmt.Sprintf("the configuration's %s, at %s, must become the entries of a table", origin.Func.Name, c.defs[origin.Func].Span))
		}
		return nil, b.err
	}
	for i, r := range rows {
		rows[i].Cube = append(diagram.Cube(nil), r.Cube...)
		for j := range r.Cube {
			rows[i].Cube[j].Var -= first
		}
	}
	return rows, nil
}
