package render

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"coconet/internal/notation"
	"coconet/internal/tree"
)

// HCLName is the file that names the tables of Tables.
const HCLName = "config.hcl"

// block is a function as HCL, JSON and CSV have it: an expression, or a grid with a default.
type block struct {
	entry
	answerer  string // of an external function, as it is printed
	expr      string
	header    []string   // the keys, perhaps the priority, and the value
	grid      [][]string // an empty cell is left out of its row
	byDefault string
}

func (d *Document) blocks() ([]block, error) {
	var blocks []block
	for _, e := range d.entries {
		if isHelper(e.Func) {
			continue
		}
		b := block{entry: e}
		if e.external != nil {
			b.answerer = cell(cmp.Or(e.external.URL, "true"))
		} else if e.formula == nil && !slices.ContainsFunc(e.Params, isReserved) {
			b.fill()
		} else if text, err := d.source(e, true); err != nil {
			return nil, err
		} else {
			b.expr = text
		}
		blocks = append(blocks, b)
	}
	return blocks, nil
}

// isReserved reports whether a parameter's name is one that a row has for itself.
func isReserved(param *tree.Var) bool {
	return strings.EqualFold(param.Name, "value") || strings.EqualFold(param.Name, "priority")
}

func (b *block) fill() {
	columns := tree.LeavesOf(b.Params)
	var rows []tree.Row
	if b.table != nil {
		rows = unordered(b.table, columns)
	}
	ranked := slices.ContainsFunc(rows, func(r tree.Row) bool { return r.Priority != 0 })
	for _, c := range columns {
		b.header = append(b.header, c.Path)
	}
	if ranked {
		b.header = append(b.header, "priority")
	}
	b.header, b.byDefault = append(b.header, "value"), notation.Value("", b.Result, b.otherwise())
	for _, r := range rows {
		cells := make([]string, len(b.header))
		for c, k := range r.Keys {
			cells[c] = keyText(columns[c], k)
		}
		if len(columns) > 0 && strings.Join(cells, "") == "" { // a table's row with no key at all is taken for a slip
			cells[0] = "*"
		}
		if r.Priority != 0 {
			cells[len(columns)] = strconv.Itoa(r.Priority)
		}
		cells[len(cells)-1] = notation.Value("", b.Result, r.Value)
		b.grid = append(b.grid, cells)
	}
}

// cell quotes all but bools and the numbers that no reader of JSON rounds.
func cell(text string) string {
	if _, err := strconv.ParseUint(text, 10, 53); err == nil || text == "true" || text == "false" {
		return text
	}
	return strconv.Quote(text)
}

// rows is the grid as a list of objects, one to a line.
func (b block) rows(indent string, pair func(key, value string) string, object string) string {
	if len(b.grid) == 0 {
		return "[]"
	}
	lines := make([]string, len(b.grid))
	for i, cells := range b.grid {
		var pairs []string
		for c, text := range cells {
			if text != "" {
				pairs = append(pairs, pair(b.header[c], cell(text)))
			}
		}
		lines[i] = indent + "  " + fmt.Sprintf(object, strings.Join(pairs, ", "))
	}
	return "[\n" + strings.Join(lines, ",\n") + "\n" + indent + "]"
}

// JSON is the configuration as one JSON object, which has no place for comments.
func (d *Document) JSON() (string, error) {
	blocks, err := d.blocks()
	members := make([]string, len(blocks))
	for i, b := range blocks {
		body := fmt.Sprintf(`"expr": %q`, b.expr)
		if b.external != nil {
			body = fmt.Sprintf(`"external": %s, "timeout": %q`, b.answerer, b.external.Timeout)
		} else if b.expr == "" {
			rows := b.rows("  ", func(key, value string) string { return strconv.Quote(key) + ": " + value }, "{%s}")
			body = fmt.Sprintf(`"default": %s, "rows": %s`, cell(b.byDefault), rows)
		}
		members[i] = fmt.Sprintf("\n  %q: {%s}", b.Name, body)
	}
	return `{"rdf": {` + strings.Join(members, ",") + "\n}}\n", err
}

// HCL is the configuration as one HCL file.
func (d *Document) HCL() (string, error) {
	return d.hcl(func(b block) string {
		return "rows    = " + b.rows("  ", func(key, value string) string {
			// HCL reads a dotted name as a reference, and these words as its own.
			if strings.ContainsAny(key, ".[") || slices.Contains([]string{"for", "null"}, key) {
				key = strconv.Quote(key)
			}
			return key + " = " + value
		}, "{ %s }")
	})
}

// Tables is a CSV file for each function that is data, and the HCL that names them, by file name.
func (d *Document) Tables() (map[string]string, error) {
	files, taken := map[string]string{}, map[string]bool{}
	text, err := d.hcl(func(b block) string {
		name := b.Name + ".csv"
		for n := 2; taken[strings.ToLower(name)]; n++ { // some file systems ignore case
			name = fmt.Sprintf("%s-%d.csv", b.Name, n)
		}
		var table strings.Builder
		for _, cells := range append([][]string{b.header}, b.grid...) {
			for c, text := range cells {
				if strings.Contains(text, ",") {
					cells[c] = `"` + text + `"`
				}
			}
			table.WriteString(strings.Join(cells, ",") + "\n")
		}
		files[name], taken[strings.ToLower(name)] = table.String(), true
		return "csv     = " + strconv.Quote(name)
	})
	files[HCLName] = text
	return files, err
}

func (d *Document) hcl(rows func(block) string) (string, error) {
	blocks, err := d.blocks()
	var text strings.Builder
	for _, b := range blocks {
		b.writeComments(&text, "#")
		if b.external != nil {
			// HCL would read these as the start of a template.
			answerer := strings.NewReplacer("${", "$${", "%{", "%%{").Replace(b.answerer)
			fmt.Fprintf(&text, "rdf %q {\n  external = %s\n  timeout  = %q\n}\n", b.Name, answerer, b.external.Timeout)
		} else if b.expr != "" {
			fmt.Fprintf(&text, "rdf %q {\n  expr = %q\n}\n", b.Name, b.expr)
		} else {
			fmt.Fprintf(&text, "rdf %q {\n  default = %s\n  %s\n}\n", b.Name, cell(b.byDefault), rows(b))
		}
	}
	return text.String(), err
}
