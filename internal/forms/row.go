package forms

import (
	"slices"
	"strconv"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/notation"
	"coconet/internal/tree"
	"coconet/internal/word"
)

type columnKind uint8

const (
	keyColumn columnKind = iota
	valueColumn
	priorityColumn
)

// column is something that a row can give. Its offset counts the keys, then the value, then the priority.
type column struct {
	notation.Part
	kind             columnKind
	isAddress, isMAC bool
}

// rowReader builds the rows of one function, cell by cell.
type rowReader struct {
	*block
	columns  map[string]*column
	names    []string
	anything []tree.Key
	constant tree.Value // for rows that give no value

	row    tree.Row
	given  []bool
	before int // faults when the row began
}

func newRowReader(b *block) *rowReader {
	r := &rowReader{block: b, columns: map[string]*column{}}
	for _, l := range tree.LeavesOf(b.Func.Params) {
		r.anything = append(r.anything, tree.Key{Hi: word.Ones(l.Type.Bits())})
	}
	keys, values := len(r.anything), len(b.Func.Result.Leaves)
	add := func(kind columnKind, offset int, vars ...*tree.Var) {
		for _, p := range notation.Parts(vars) {
			// A parameter called priority keeps its name, and one called value can only be left out.
			if p.Offset += offset; r.columns[p.Path] == nil {
				r.names = append(r.names, p.Path)
			} else if kind == priorityColumn {
				continue
			}
			r.columns[p.Path] = &column{p, kind, p.IsAddress(), p.IsMAC()}
		}
	}
	add(keyColumn, 0, b.Func.Params...)
	add(valueColumn, keys, &tree.Var{Name: "value", Type: b.Func.Result})
	add(priorityColumn, keys+values, &tree.Var{Name: "priority", Type: tree.Bool})
	r.given = make([]bool, keys+values+1)
	return r
}

// begin starts a row, and reports false if reading should stop.
func (r *rowReader) begin(at diag.Span) bool {
	if r.loader.cells.Add(int64(len(r.given))) > maxCells {
		r.errorf(at, "too-many-rows", "the rows hold more than %d keys and values in all", maxCells)
		return false
	}
	if slices.ContainsFunc(r.Func.Params, func(v *tree.Var) bool { return v.Name == "value" }) {
		r.errorf(at, "bad-setting", "%s has a parameter called value, which a row cannot tell from its result", r.Func.Name).
			Notef("help", "rename the parameter, or define the function by expr")
		return false
	}
	r.reset(at)
	return r.hasRoom() && r.loader.ctx.Err() == nil
}

func (r *rowReader) reset(at diag.Span) {
	r.row, r.before = tree.Row{Span: at, Keys: slices.Clone(r.anything), Value: r.Func.Result.Zero()}, len(r.faults)
	clear(r.given)
}

// setText is set for what is not plainly a number, and so may be an address that lacks its punctuation.
func (r *rowReader) setText(c *column, text string, at diag.Span) {
	const macDigits = 12
	switch {
	case c.isMAC && len(text) == macDigits && strings.Trim(text, "0123456789abcdefABCDEF") == "":
		r.errorf(at, "ambiguous-value", "%q could be a MAC address or a number", text).Notef("help", "write an address with colons, or after 0x")
	case c.isAddress:
		r.set(c, text, at)
	default:
		r.set(c, whole(text), at)
	}
}

func (r *rowReader) set(c *column, text string, at diag.Span) {
	given := r.given[c.Offset:][:len(c.Type.Leaves)]
	if slices.Contains(given, true) {
		r.errorf(at, "duplicate-field", "%s is given twice", c.Path)
		return
	}
	for i := range given {
		given[i] = true
	}
	var err error
	switch c.kind {
	case keyColumn:
		err = notation.ParseKey(r.row.Keys[c.Offset:], text, c.Type, at)
	case valueColumn:
		var v tree.Value
		v, err = notation.ParseValueAt(text, c.Type, at)
		copy(r.row.Value[c.Offset-len(r.anything):], v)
	case priorityColumn:
		n, numberErr := strconv.ParseInt(strings.TrimSpace(text), 10, 32)
		if r.row.Priority = int(n); numberErr != nil {
			err = diag.Errorf(at, "bad-value", "%.60q is not a priority, which is a whole number of at most 32 bits", text)
		}
	}
	if d, ok := err.(*diag.Diagnostic); ok {
		d.Label = c.Path + " of " + r.Func.Name
	}
	r.add(err)
}

// end finishes a row, and reports whether it is sound.
func (r *rowReader) end(needsValue bool) bool {
	if len(r.faults) == r.before && needsValue && !slices.Contains(r.given[len(r.anything):len(r.given)-1], true) {
		if r.row.Value = r.constant; r.constant == nil {
			r.errorf(r.row.Span, "missing-value", "this row of %s has no value", r.Func.Name).
				Notef("help", "give each row a value, or give the function one value for all its rows")
		}
	}
	return len(r.faults) == r.before
}

// setNode gives a column a word, or gives its parts the members of an object or the items of a list.
func (r *rowReader) setNode(name string, at diag.Span, n node) bool {
	c := r.columns[name]
	if c == nil {
		if name != "comment" {
			suggest(r.errorf(at, "unknown-column", "%s has no column %.60q", r.Func.Name, name), name, r.names)
		}
		return r.hasRoom()
	}
	if text, ok := n.word(); ok {
		if n.span().Text()[0] == '"' {
			r.setText(c, text, n.span())
		} else {
			r.set(c, whole(text), n.span())
		}
		return r.hasRoom()
	}
	count := 0
	switch {
	case c.Type.Kind == tree.KindStruct && n.members(func(field string, at diag.Span, n node) bool { return r.setNode(name+"."+field, at, n) }):
	case c.Type.Kind == tree.KindArray && n.items(func(n node) bool {
		count++
		return count > c.Type.Len || r.setNode(name+"["+strconv.Itoa(count-1)+"]", n.span(), n)
	}):
		if count != c.Type.Len && r.hasRoom() {
			r.errorf(n.span(), "wrong-count", "%s has %d elements, not %d", name, c.Type.Len, count)
		}
	case c.kind == keyColumn:
		r.errorf(n.span(), "bad-value", "%s must be one number, address, prefix, mask or range", name).
			Notef("help", "write a row for each value, or leave the key out to match anything")
	default:
		r.errorf(n.span(), "bad-value", "this is not a value for %s", name)
	}
	return r.hasRoom()
}

// lone reads a value that stands outside any row.
func (r *rowReader) lone(n node) tree.Value {
	r.reset(n.span())
	r.setNode("value", n.span(), n)
	return r.row.Value
}

// list reads a list of rows, which may be absent.
func (r *rowReader) list(n node, needsValue bool) (rows []tree.Row) {
	const shape = `rows are a list of objects, each with its keys and its value`
	if n != nil && !n.items(func(item node) bool {
		if !r.begin(item.span()) {
			return false
		}
		if !item.members(r.setNode) {
			r.errorf(item.span(), "bad-setting", shape)
		}
		if r.end(needsValue) {
			rows = withRow(rows, r.row)
		}
		return true
	}) {
		r.errorf(n.span(), "bad-setting", shape)
	}
	return rows
}

// withRow appends by doubling. The built-in grows a long list by a quarter, and so copies each row five times.
func withRow(rows []tree.Row, r tree.Row) []tree.Row {
	if len(rows) == cap(rows) {
		rows = slices.Grow(rows, len(rows))
	}
	return append(rows, r)
}
