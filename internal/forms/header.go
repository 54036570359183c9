package forms

import (
	"slices"
	"strings"
	"unicode"

	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// maxTitles is how many lines may stand above a table's header.
const maxTitles = 50

// tellingHeadings seem to change what a row means, so such a column is never passed over unasked.
var tellingHeadings = strings.Fields("prio seq sequence order rank precedence mask netmask wildcard cidr prefixlen prefixlength enabled disabled")

// header says which cells of a table's rows a function reads.
type header struct {
	separator rune
	at        diag.Span
	names     []string
	places    []diag.Span
	reads     [][]*column // for each name; one cell can be both a key and the value
}

// folded is a heading without what people vary: case, spaces, dashes and underscores.
func folded(heading string) string {
	return strings.Map(func(c rune) rune {
		if isPadding(c) || c == '_' || c == '-' {
			return -1
		}
		return unicode.ToLower(c)
	}, heading)
}

// wish is a column, and the heading that it is looked for under.
type wish struct {
	*column
	heading string
	at      diag.Span // of the mapping that names the heading, if one does
}

func (r *rowReader) wishes() []wish {
	var wishes []wish
	if n := r.settings["columns"]; n != nil && !n.members(func(name string, at diag.Span, value node) bool {
		heading, ok := r.text(value)
		if c := r.columns[name]; c == nil {
			suggest(r.errorf(at, "unknown-column", "%s has no column %.60q", r.Func.Name, name), name, r.names)
		} else if ok {
			wishes = append(wishes, wish{c, heading, value.span()})
		}
		return r.hasRoom()
	}) {
		r.errorf(n.span(), "bad-setting", `columns gives a heading for each parameter or the value, as in { value = "zone" }`)
	}
	mapped := wishes
	for _, name := range r.names {
		if !slices.ContainsFunc(mapped, func(w wish) bool { return w.Path == name }) {
			wishes = append(wishes, wish{column: r.columns[name], heading: name})
		}
	}
	return wishes
}

// findHeader takes the separator and the early line that give the most known headings.
func findHeader(file *diag.File, known map[string]bool) (best *header) {
	most := -1
	for _, separator := range ",;\t|" {
		lines := newRecords(file, separator)
		for n := 0; n <= maxTitles && lines.next(); n++ {
			score := 0
			for _, cell := range lines.cells {
				if known[folded(cell)] {
					score++
				}
			}
			if score > most && lines.fault == nil {
				most, best = score, &header{separator: separator, at: lines.at, names: slices.Clone(lines.cells)}
				for i := range lines.cells {
					best.places = append(best.places, lines.cellAt(i))
				}
			}
		}
	}
	return best
}

// readHeader is nil after a fault.
func (r *rowReader) readHeader(file *diag.File) *header {
	wishes, known := r.wishes(), map[string]bool{folded(r.Func.Name): true}
	for _, w := range wishes {
		known[folded(w.heading)] = true
	}
	h := findHeader(file, known)
	if h == nil {
		r.errorf(diag.Span{File: file}, "missing-column", "%s has no header", file.Name).Notef("help", "its first line names the columns")
	}
	if len(r.faults) > 0 {
		return nil
	}
	h.reads = make([][]*column, len(h.names))
	index := map[string][]int{}
	for i, name := range h.names {
		index[folded(name)] = append(index[folded(name)], i)
	}
	for _, w := range wishes {
		// A heading that is spelled exactly as one column is not also taken for another that folds alike.
		found := slices.DeleteFunc(slices.Clone(index[folded(w.heading)]), func(i int) bool {
			return w.at.File == nil && h.names[i] != w.heading && r.columns[h.names[i]] != nil
		})
		switch {
		case len(found) > 1:
			r.errorf(h.places[found[1]], "duplicate-field", "two columns are headed %s", w.heading)
		case len(found) == 1 && w.at.File == nil && len(h.reads[found[0]]) > 0 && h.names[found[0]] != w.heading && !isMapped(wishes, h.reads[found[0]][0]):
			r.errorf(h.places[found[0]], "ambiguous-value", "the heading %q could be %s or %s", h.names[found[0]], h.reads[found[0]][0].Path, w.Path)
		case len(found) == 1:
			h.reads[found[0]] = append(h.reads[found[0]], w.column)
		case w.at.File != nil:
			suggest(r.errorf(w.at, "missing-column", "%s has no column %.60q", file.Name, w.heading), w.heading, h.names)
		}
	}
	if own := index[folded(r.Func.Name)]; len(own) == 1 && h.reads[own[0]] == nil && !h.has(valueColumn) && r.constant == nil {
		h.reads[own[0]] = []*column{r.columns["value"]}
	} else if len(own) == 1 && h.reads[own[0]] == nil && index["value"] != nil && !isMapped(wishes, r.columns["value"]) {
		r.errorf(h.places[own[0]], "ambiguous-value", "either this column or the one headed value could hold the value of %s", r.Func.Name).
			Notef("help", `choose with columns = { value = "HEADING" }`)
	}
	if len(r.faults) == 0 {
		r.checkHeader(h)
	}
	if len(r.faults) > 0 {
		return nil
	}
	return h
}

func isMapped(wishes []wish, c *column) bool {
	return slices.ContainsFunc(wishes, func(w wish) bool { return w.column == c && w.at.File != nil })
}

func (h *header) has(kind columnKind) bool {
	return slices.ContainsFunc(slices.Concat(h.reads...), func(c *column) bool { return c.kind == kind })
}

// checkHeader passes over a column only where that is safe. A key with no column
// matches anything, so a misspelt heading would otherwise widen every row.
func (r *rowReader) checkHeader(h *header) {
	covered := make([]bool, len(r.given))
	for _, c := range slices.Concat(h.reads...) {
		for i := range c.Type.Leaves {
			covered[c.Offset+i] = true
		}
	}
	keys, values := covered[:len(r.anything)], covered[len(r.anything):len(covered)-1]
	complete := !slices.Contains(keys, false) && (!h.has(valueColumn) || !slices.Contains(values, false))
	ignored, spare := r.ignored(), false
	for i, name := range h.names {
		if h.reads[i] != nil || name == "" && complete || slices.Contains(ignored, folded(name)) {
			continue
		}
		meant, near := diag.Suggest(name, []string{"priority", "value"})
		telling := slices.Contains(tellingHeadings, folded(name)) || near && !h.has(r.columns[meant].kind)
		if spare = true; r.hasRoom() && (!complete || telling) {
			d := r.errorf(h.places[i], "unknown-column", "%s has no column %.60q", r.Func.Name, name)
			suggest(d, name, r.names)
			d.Notef("help", "columns = { NAME = %.60[1]q } reads it as the column NAME, and ignore = [%.60[1]q] passes over it", name)
		}
	}
	switch {
	case len(r.faults) > 0 || h.has(valueColumn) || r.constant != nil:
	case r.Func.Result.Kind == tree.KindBool && !spare && r.Definition.Default[0].IsZero():
		r.constant = tree.Value{word.Bool(true)} // a table of keys alone is a set
	default:
		r.errorf(h.at, "missing-column", "the table has no column for the value of %s", r.Func.Name).
			Notef("help", `head it "value", name it with columns = { value = "HEADING" }, or give all rows one with value = ...`)
	}
}

func (r *rowReader) ignored() []string {
	headings := []string{"comment"}
	if n := r.settings["ignore"]; n != nil && !n.items(func(item node) bool {
		heading, ok := r.text(item)
		headings = append(headings, folded(heading))
		return ok
	}) {
		r.errorf(n.span(), "bad-setting", `ignore is a list of headings, as in ["owner"]`)
	}
	return headings
}
