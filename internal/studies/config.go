// Package studies holds what the generators of the case studies share. Rows go
// in; out comes a configuration as HCL or JSON. The same rows give the same bytes.
package studies

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"coconet/internal/diag"
)

// Config is a configuration in the making. The zero value is empty.
type Config struct{ functions []*Function }

// Function is the rows of one function, or its formula.
type Function struct {
	name, expr string
	keys       []string
	otherwise  any
	rows       [][]any
}

// Table adds a function that has rows with these keys.
func (c *Config) Table(name string, keys ...string) *Function {
	f := &Function{name: name, keys: keys}
	c.functions = append(c.functions, f)
	return f
}

// Formula adds a function that is an expression of the design language.
func (c *Config) Formula(name, format string, args ...any) {
	c.Table(name).expr = fmt.Sprintf(format, args...)
}

// Default sets the value where no row matches.
func (f *Function) Default(value any) *Function {
	f.otherwise = value
	return f
}

// Row adds the keys, and then the value. A nil key matches anything. Integers and bools
// are written as they are, and all else, such as addresses and ranges, as quoted text.
func (f *Function) Row(keysAndValue ...any) { f.rows = append(f.rows, keysAndValue) }

// Range is the key from lo to hi, with both ends.
func Range(lo, hi int) string { return fmt.Sprintf("%d..%d", lo, hi) }

// IP4 is an address by its bytes.
func IP4(a, b, c, d int) netip.Addr {
	return netip.AddrFrom4([4]byte{byte(a), byte(b), byte(c), byte(d)})
}

// MAC is an address by its number.
func MAC(n uint64) net.HardwareAddr {
	return net.HardwareAddr{byte(n >> 40), byte(n >> 32), byte(n >> 24), byte(n >> 16), byte(n >> 8), byte(n)}
}

func literal(v any) string {
	switch v := v.(type) {
	case int:
		return strconv.Itoa(v)
	case bool, uint64, uint32:
		return fmt.Sprint(v)
	}
	return strconv.Quote(fmt.Sprint(v))
}

// cells joins each of a row's keys, and its value, with its name.
func (f *Function) cells(row []any, join func(name, value string) string) string {
	var cells []string
	for i, name := range append(slices.Clip(f.keys), "value") {
		if row[i] != nil {
			cells = append(cells, join(name, literal(row[i])))
		}
	}
	return strings.Join(cells, ", ")
}

// HCL is the form for people to read.
func (c *Config) HCL() string {
	var b strings.Builder
	b.WriteString("version = 1\n")
	for _, f := range c.functions {
		if f.expr != "" {
			fmt.Fprintf(&b, "\nrdf %q { expr = %q }\n", f.name, f.expr)
			continue
		}
		fmt.Fprintf(&b, "\nrdf %q {\n", f.name)
		if f.otherwise != nil {
			fmt.Fprintf(&b, "  default = %s\n", literal(f.otherwise))
		}
		b.WriteString("  rows = [\n")
		for _, row := range f.rows {
			fmt.Fprintf(&b, "    { %s },\n", f.cells(row, func(name, value string) string {
				if strings.ContainsAny(name, ".[") {
					name = strconv.Quote(name)
				}
				return name + " = " + value
			}))
		}
		b.WriteString("  ]\n}\n")
	}
	return b.String()
}

// JSON is the form that is quick to load.
func (c *Config) JSON() string {
	var b strings.Builder
	b.WriteString(`{"version": 1, "rdf": {`)
	for i, f := range c.functions {
		fmt.Fprintf(&b, "%s\n  %q: {", comma(i), f.name)
		if f.expr != "" {
			fmt.Fprintf(&b, `"expr": %q}`, f.expr)
			continue
		}
		if f.otherwise != nil {
			fmt.Fprintf(&b, `"default": %s, `, literal(f.otherwise))
		}
		b.WriteString(`"rows": [`)
		for i, row := range f.rows {
			fmt.Fprintf(&b, "%s\n    {%s}", comma(i), f.cells(row, func(name, value string) string { return `"` + name + `": ` + value }))
		}
		b.WriteString("]}")
	}
	return b.String() + "\n}}\n"
}

func comma(position int) string { return strings.Repeat(",", min(position, 1)) }

// Write saves c in the form that the path's ending names.
func (c *Config) Write(path string) error {
	text := map[string]func() string{".hcl": c.HCL, ".json": c.JSON}[filepath.Ext(path)]
	if text == nil {
		return fmt.Errorf("%s must end in .hcl or .json", path)
	}
	if err := os.WriteFile(path, []byte(text()), 0o666); err != nil {
		return diag.Environmentf("%w", err)
	}
	return nil
}
