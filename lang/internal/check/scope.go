package check

import (
	"maps"

	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/internal/word"
	"coconet/lang/internal/syntax"
)

// scope is a tree.Scope. It never writes to its maps, so any number of goroutines may use it.
type scope struct {
	names
	design *tree.Design
}

// Definitions sees the names of every level, so that one configuration serves at each.
func (s *scope) Definitions(level int, files []*diag.File, formulas ...tree.Formula) ([]*tree.Definition, error) {
	return s.definitions(nil, level, files, formulas...)
}

func (s *scope) definitions(r *recorder, level int, files []*diag.File, formulas ...tree.Formula) ([]*tree.Definition, error) {
	if level < 0 || level >= len(s.design.Levels) {
		return nil, diag.List{diag.Errorf(diag.Span{}, "unknown-level",
			"there is no level %d: the design has levels 0 to %d", level, s.design.Last().Index)}
	}
	c := &checker{design: s.design, level: tree.ConfigLevel, record: r, names: names{
		types: s.types, funcs: maps.Clone(s.funcs),
		defs: maps.Clone(s.design.Levels[level].Definitions), callees: maps.Clone(s.callees),
	}}
	var decls []syntax.Decl
	for _, file := range files {
		parsed, errors := syntax.Parse(file)
		decls, c.errors = append(decls, parsed.Decls...), append(c.errors, errors...)
	}
	bodies := make([]formula, len(formulas))
	for i, f := range formulas {
		parsed, errors := syntax.ParseBody(f.Text)
		bodies[i], c.errors = formula{f, parsed}, append(c.errors, errors...)
	}
	for _, d := range decls {
		if f, ok := d.(*syntax.Function); !ok || f.Body == nil {
			c.errorf(d.Span(), "not-a-definition", "a configuration holds only functions with bodies").
				Notef("help", "write `function NAME(PARAMETERS): TYPE = VALUE`, with no refine block around it")
		}
	}
	if len(c.errors) > 0 || !c.fewEnough(decls) {
		return nil, c.report(files)
	}
	_, defined := c.functions(only[*syntax.Function](decls), bodies...)
	if err := c.report(files); err != nil {
		return nil, err
	}
	return defined, nil
}

func (s *scope) Constant(text diag.Span, t *tree.Type) (tree.Value, error) {
	if text.File == nil {
		text = diag.Span{File: &diag.File{}}
	}
	parsed, errors := syntax.ParseBody(text)
	if len(errors) > 0 {
		return nil, errors
	}
	written := parsed.Body
	c := &checker{design: s.design, names: names{types: s.types, funcs: s.funcs}}
	c.vars.reset(nil)
	var value tree.Value
	if l, ok := written.(*syntax.Literal); ok && l.Kind == syntax.Address && !t.IsScalar() {
		value = c.spread(l, t)
	} else {
		value = c.evaluate(c.expect(written, t))
	}
	if err := c.errors.Err(); err != nil {
		return nil, err
	}
	return value, nil
}

// spread reads an address as a type that holds its bits in parts, such as a
// struct of four bytes. The first leaf is the most significant.
func (c *checker) spread(l *syntax.Literal, t *tree.Type) tree.Value {
	address, width := c.address(l.At, l.Text())
	if width == 0 {
		return nil
	}
	bits := 0
	for _, leaf := range t.Leaves {
		bits += leaf.Type.Bits()
	}
	if bits != width {
		c.mismatch(l.At, t, uints[width])
		return nil
	}
	value := make([]word.Word, len(t.Leaves))
	for i, leaf := range t.Leaves {
		bits -= leaf.Type.Bits()
		value[i] = address.Shr(bits).Trunc(leaf.Type.Bits())
	}
	return value
}
