package pipeline

import (
	"slices"

	"coconet/internal/diagram"
	"coconet/internal/symbolic"
	"coconet/internal/table"
	"coconet/internal/term"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// row is over the positions of a lookup's arguments.
type row = diagram.Rule[word.Word]

// lookup is a function with one word as its result. It belongs to no switch.
type lookup struct {
	symbol *term.Symbol

	// A recursive function has no rows, and is called for each value of its arguments.
	compute func(args tree.Value) (word.Word, error)

	rows   []row // pruned; the last is the default
	index  *diagram.Index[word.Word]
	alone  []bool // the row overlaps no later one but the default
	values int    // how many different ones the rows have
	given  map[string]*selection
}

// selection is a lookup with some arguments fixed.
type selection struct {
	*lookup
	args []int // those of the whole lookup that it still reads
}

func newLookup(name string, params []int, width int, rows []row) *lookup {
	l := &lookup{symbol: &term.Symbol{Name: name, Params: params, Width: width}, rows: diagram.Prune(rows), given: map[string]*selection{}}
	l.index = diagram.NewIndex(l.rows)
	values := map[word.Word]bool{}
	var near []int
	for i, r := range l.rows {
		near = l.index.Overlapping(near[:0], r.Cube)
		l.alone = append(l.alone, len(near) > 1 && near[len(near)-2] == i)
		values[r.Leaf] = true
	}
	l.values = len(values)
	return l
}

func (l *lookup) fallback() word.Word { return l.rows[len(l.rows)-1].Leaf }

// value is the result where known settles every argument.
func (l *lookup) value(known diagram.Cube) word.Word {
	return l.rows[l.index.Overlapping(nil, known)[0]].Leaf
}

// where keeps the rows that fit the known arguments, and the arguments that those rows test.
func (l *lookup) where(known diagram.Cube) *selection {
	key := known.Key()
	if s := l.given[key]; s != nil {
		return s
	}
	var rows []row
	for _, i := range l.index.Overlapping(nil, known) {
		r := l.rows[i]
		r.Cube, _ = r.Cube.Given(known)
		rows = append(rows, r)
	}
	rows = diagram.Prune(rows)
	s := &selection{lookup: l}
	var params []int
	place := make([]int, len(l.symbol.Params))
	for arg, width := range l.symbol.Params {
		if slices.ContainsFunc(rows, func(r row) bool { return !r.Cube.On(arg).Mask.IsZero() }) {
			place[arg], s.args, params = len(s.args), append(s.args, arg), append(params, width)
		}
	}
	if len(s.args) < len(place) {
		for i := range rows {
			rows[i].Cube = slices.Clone(rows[i].Cube)
			for j, test := range rows[i].Cube {
				rows[i].Cube[j].Var = place[test.Var]
			}
		}
		s.lookup = newLookup(l.symbol.Name, params, l.symbol.Width, rows)
	}
	l.given[key] = s
	return s
}

// function is the lookup for one leaf of a function, and nil if that is a formula to inline.
func (c *Compiler) function(o symbolic.Origin, symbol *term.Symbol) *lookup {
	l, known := c.lookups[o]
	if known {
		return l
	}
	if t := c.snapshot.Table(o.Func); t != nil {
		l = newLookup(symbol.Name, symbol.Params, symbol.Width, rowsOf(t, o.Leaf, symbol.Params))
	} else if c.defs[o.Func].Recursive {
		l = &lookup{symbol: &term.Symbol{Name: symbol.Name, Params: symbol.Params, Width: symbol.Width}}
		l.compute = func(args tree.Value) (word.Word, error) { return c.Call(o, args) }
	}
	c.lookups[o] = l
	return l
}

func rowsOf(t *table.Table, leaf int, widths []int) []row {
	if leaf == symbolic.Defined {
		return []row{{Leaf: word.Bool(true)}}
	}
	rows := make([]row, 0, t.Len()+1)
	for r := range t.Rows() {
		cubes := []diagram.Cube{nil}
		for arg, key := range r.Keys {
			cubes = diagram.Product(cubes, keyCubes(arg, max(widths[arg], 1), key))
		}
		for _, cube := range cubes {
			rows = append(rows, row{Cube: cube, Row: r.Span, Leaf: r.Value[leaf]})
		}
	}
	return append(rows, row{Leaf: t.Default()[leaf]})
}

func keyCubes(arg, width int, key tree.Key) []diagram.Cube {
	masked := []diagram.Cube{diagram.Masked(arg, key.Bits, key.Mask.Trunc(width))}
	if key == tree.MaskedKey(key.Bits, key.Mask, width) {
		return masked
	}
	return diagram.Product(masked, diagram.Range(arg, width, key.Lo, key.Hi))
}
