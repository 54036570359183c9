package p4gen

import (
	"slices"

	"coconet/internal/diag"
	"coconet/internal/diagram"
	"coconet/internal/p4"
	"coconet/internal/pipeline"
	"coconet/internal/word"
)

// maxSpelledBits bounds the bits of one row that are listed value by value, where a key must be exact.
const maxSpelledBits = 12

// entries turns first-match rows into those of the table's kind.
func (l *lookup) entries(rows []pipeline.Row) (entries []p4.Entry, err error) {
	t, last := l.table, rows[len(rows)-1]
	if slices.ContainsFunc(*last.Leaf, func(w word.Word) bool { return !w.IsZero() }) {
		entries = append(entries, p4.Entry{Table: t, Default: true, Action: t.Default, Args: *last.Leaf})
	}
	rows = rows[:len(rows)-1]
	priorities := make([]int, len(rows))
	if t.Prioritised() {
		priorities = depths(rows)
	} else if rows, err = l.spelledOut(rows); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(priorities, func(p int) bool { return p > p4.MaxPriority }) {
		return nil, diag.Errorf(l.at, "too-many-priorities", "more than %d rows of %s overlap one after another", p4.MaxPriority, l.f.Name)
	}
	if len(rows) > t.Size {
		return nil, diag.Errorf(l.at, "table-full", "%s needs %d entries here, and its table holds %d", l.f.Name, len(rows), t.Size).
			Notef("help", "in coconet.hcl: function %q { size = %d }", l.f.Name, 2*len(rows))
	}
	for i, r := range rows {
		e := p4.Entry{Table: t, Matches: make([]p4.Match, len(l.args)), Action: t.Default, Args: *r.Leaf}
		for key, arg := range l.args {
			test := r.Cube.On(arg)
			e.Matches[key] = p4.Match{Value: test.Bits, Mask: test.Mask}
		}
		if t.Prioritised() {
			e.Priority = priorities[i]
		}
		entries = append(entries, e)
	}
	return entries, nil
}

// depths puts each row just over the later ones that it overlaps, so that a new row moves few others.
func depths(rows []pipeline.Row) []int {
	index, depths := diagram.NewIndex(rows), make([]int, len(rows))
	var near []int
	for i, r := range slices.Backward(rows) {
		near = index.Overlapping(near[:0], r.Cube)
		for _, j := range near {
			depths[i] = max(depths[i], depths[j])
		}
		depths[i]++
	}
	return depths
}

// spelledOut is rows whose keys suit exact and longest-prefix matching. None is
// hidden by an earlier one, so the first match is the one with the longest prefix.
func (l *lookup) spelledOut(rows []pipeline.Row) ([]pipeline.Row, error) {
	var all []pipeline.Row
	for _, r := range rows {
		cubes, spelled := []diagram.Cube{r.Cube}, 0
		for i, key := range l.table.Keys {
			whole := word.Ones(key.Expr.Bits())
			open := whole.AndNot(r.Cube.On(l.args[i]).Mask)
			if key.Kind == p4.LPM { // the low bits that are open are the prefix's
				open = open.AndNot(open.Xor(open.Add(word.Of(1))).And(open))
			}
			if spelled += open.OnesCount(); spelled > maxSpelledBits {
				d := diag.Errorf(l.at, "wrong-match", "%s is declared %s, and one of its rows matches many values of %s", l.f.Name, l.table.Keys[len(l.args)-1].Kind, key.Name)
				if r.Row.File != nil {
					d.Notef("row", "%s", r.Row)
				}
				return nil, d.Notef("help", "in coconet.hcl, give it match = \"ternary\", or \"lpm\" if only its last argument has prefixes")
			}
			var values []diagram.Cube
			for bits := range diagram.Subsets(open) {
				values = append(values, diagram.Masked(l.args[i], bits, open))
			}
			cubes = diagram.Product(cubes, values)
		}
		for _, cube := range cubes {
			all = append(all, pipeline.Row{Cube: cube, Row: r.Row, Leaf: r.Leaf})
		}
	}
	index := diagram.NewIndex(all)
	var shown []pipeline.Row
	var near []int
	for i, r := range all {
		near = index.Overlapping(near[:0], r.Cube)
		if !slices.ContainsFunc(near, func(j int) bool { return j < i && r.Cube.Implies(all[j].Cube) }) {
			shown = append(shown, r)
		}
	}
	return shown, nil
}
