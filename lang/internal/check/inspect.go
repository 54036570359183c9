package check

import (
	"errors"
	"maps"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/lang/internal/syntax"
)

// recorder notes what each name stands for. A nil one notes nothing.
type recorder struct {
	uses   map[diag.Span]tree.Use // by place, as unrolling checks text many times
	fields map[*tree.Member]diag.Span
}

func (r *recorder) global(kind tree.NameKind, name *syntax.Name) {
	if r != nil {
		r.uses[name.At] = tree.Use{Kind: kind, At: name.At}
	}
}

func (r *recorder) variable(at diag.Span, v *tree.Var) {
	if r != nil {
		r.uses[at] = tree.Use{Kind: tree.VariableName, At: at, Declared: v.Span, Type: v.Type}
	}
}

func (r *recorder) field(at diag.Span, m *tree.Member) {
	if r != nil {
		r.uses[at] = tree.Use{Kind: tree.FieldName, At: at, Declared: r.fields[m], Type: m.Type}
	}
}

func (r *recorder) declareFields(members []tree.Member, written []syntax.Variable) {
	for i := 0; r != nil && i < len(members); i++ {
		r.fields[&members[i]] = written[i].Name.At
		r.field(written[i].Name.At, &members[i])
	}
}

// Inspect is Design for an editor. It fills in a catalog that has its Symbols, and its syntax errors if any.
func Inspect(catalog *tree.Catalog, files []*diag.File, decls []syntax.Decl, configs []*diag.File) {
	r := &recorder{map[diag.Span]tree.Use{}, map[*tree.Member]diag.Span{}}
	c := newChecker(files)
	c.record = r
	design, err := c.run(files, decls)
	// After a syntax error, what is missing from the tree would only cause more errors.
	if len(catalog.Errors) == 0 {
		if catalog.Design = design; err == nil && len(configs) > 0 {
			_, err = (&scope{c.names, design}).definitions(r, design.Last().Index, configs)
		}
		catalog.Errors, _ = errors.AsType[diag.List](err)
	}
	c.describeNames(catalog)
}

// InspectProgram is Program for an editor, as Inspect is Design. It adds the predefined names to the Symbols.
func InspectProgram(catalog *tree.Catalog, files []*diag.File, decls []syntax.Decl, design *tree.Design) {
	c := newProgramChecker(files, design)
	c.record = &recorder{map[diag.Span]tree.Use{}, map[*tree.Member]diag.Span{}}
	if _, err := c.run(decls); len(catalog.Errors) == 0 {
		catalog.Errors, _ = errors.AsType[diag.List](err)
	}
	catalog.NeedsDesign = design == nil && nameFromDesign(decls) != nil
	predefine := func(kind tree.NameKind, name, head string) {
		catalog.Symbols = append(catalog.Symbols, &tree.Symbol{Kind: kind, Name: name, Head: head, Level: tree.ConfigLevel, Comment: "Predefined."})
	}
	for _, name := range []string{"Switch", "Port", "Priority", "Barrier", "Host", "Packet"} {
		written := func(s *tree.Symbol) bool { return s.Kind == tree.TypeName && s.Name == name }
		if t := c.types[name]; t != nil && !slices.ContainsFunc(catalog.Symbols, written) {
			predefine(tree.TypeName, name, "typedef "+t.Named("").String()+" "+name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(c.funcs)) {
		if _, ok := c.program.Builtins[c.funcs[name]]; ok && design == nil {
			predefine(tree.FunctionName, name, signature(c.funcs[name]))
		}
	}
	for _, s := range catalog.Symbols {
		s.Open = false // here no configuration defines it
	}
	c.describeNames(catalog)
}

// describeNames gives a catalog what the check has found out.
func (c *checker) describeNames(catalog *tree.Catalog) {
	for _, use := range c.record.uses {
		catalog.Uses = append(catalog.Uses, use)
	}
	for _, s := range catalog.Symbols {
		switch f := c.funcs[s.Name]; {
		case s.Kind == tree.TypeName && c.types[s.Name] != invalid:
			s.Type = c.types[s.Name]
		case s.Kind == tree.FunctionName && f != nil:
			s.Type = f.Result
		case s.Kind == tree.RoleName:
			s.Keys = c.keyNames[c.roles[s.Name]]
		}
	}
}
