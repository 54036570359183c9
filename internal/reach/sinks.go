package reach

import (
	"context"
	"maps"
	"slices"

	"coconet/internal/query"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// examples has a packet for some sinks, by their index.
type examples map[int]tree.Value

// reached finds every sink that one of the paths leads to.
func (n *network) reached(ctx context.Context, paths []path) (examples, error) {
	found := examples{}
	for _, p := range paths {
		for {
			some, err := n.someSinks(ctx, p, func(sink int) bool { return found[sink] == nil })
			if err != nil {
				return nil, err
			}
			if len(some) == 0 {
				break
			}
			maps.Copy(found, some)
		}
	}
	return found, nil
}

// someSinks finds wanted sinks that p leads to, and finds none only if there is none.
//
// The wanted sinks become a table in which each has a value of its own. The
// search must then tell them apart, so one query tends to find them all.
func (n *network) someSinks(ctx context.Context, p path, wanted func(sink int) bool) (examples, error) {
	columns := tree.LeavesOf(p.to.Keys)
	f := &tree.Func{Name: p.to.Name, Level: tree.ConfigLevel, Params: scalars(columns), Result: indexType}
	def := &tree.Definition{Func: f, Level: tree.ConfigLevel, Params: f.Params, Default: indexType.Zero()}
	for _, sink := range n.sinksOf[p.to] {
		if wanted(sink) {
			row := tree.Row{Keys: make([]tree.Key, len(columns)), Value: tree.Value{word.Of(uint64(sink + 1))}}
			for i, x := range n.sinks[sink].Keys {
				row.Keys[i] = tree.ExactKey(x, columns[i].Type.Bits())
			}
			def.Rows = append(def.Rows, row)
		}
	}
	if len(def.Rows) == 0 {
		return nil, nil
	}
	defs := maps.Clone(n.defs)
	defs[f] = def
	engine := n.engine.With(defs)
	number := &tree.Call{Typed: tree.Typed{T: indexType}, Func: f, Args: p.keys}
	vars := slices.Concat(n.fields, p.choices)
	goal := and(p.cond, not(equal(leaves{number}, leaves{constant(indexType, word.Word{})})))
	// Several solutions may lead to one sink, so there is room for more solutions than sinks.
	solutions, err := engine.Some(ctx, query.Query{Vars: vars, Expr: goal}, 4*len(def.Rows))
	if err != nil {
		return nil, err
	}
	found, env := examples{}, query.Env{}
	for _, solution := range solutions {
		for i, v := range vars {
			env[v] = solution[i : i+1]
		}
		v, err := engine.Eval(number, env)
		if err != nil {
			return nil, err
		}
		if sink := int(v[0].Lo) - 1; found[sink] == nil {
			found[sink] = n.packet(solution)
		}
	}
	return found, nil
}
