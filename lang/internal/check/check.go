// Package check resolves names and types: syntax trees go in, and a tree.Design
// or a list of errors comes out.
//
// One mistake gives one message. What could not be checked has the type
// `invalid`, and nothing that is built on it is reported again.
package check

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/lang/internal/syntax"
)

// These limits turn a runaway input into a quick refusal. docs/language.md lists them.
const (
	maxLevels       = 100
	maxDeclarations = 50_000
	maxLeaves       = 4096     // of one type
	maxTypeBytes    = 64 << 20 // the leaves of all types, with their paths
	maxRange        = 4096     // values of one any, all or comprehension
	maxUnrolled     = 2_000_000
	maxErrors       = 50
)

var invalid = tree.Struct(nil).Named("invalid")

// names is what is declared so far. A configuration works on a copy.
type names struct {
	types   map[string]*tree.Type
	funcs   map[string]*tree.Func
	defs    tree.Definitions
	callees map[*tree.Definition][]*tree.Func
}

type checker struct {
	names
	design *tree.Design
	level  int
	errors diag.List
	record *recorder
	failed int // errors so far, with those that were left out as follow-ons

	typedefs map[string]*typedef
	roles    map[string]*tree.Role
	keyNames map[*tree.Role][]*tree.Var // the keys as the role's latest declaration writes them
	claimed  map[label]diag.Span
	blocks   []syntax.Refine // one for each level

	// bare is the value of a name that is no variable, or nil. Only a controller program has such names.
	bare      func(*syntax.Name) tree.Expr
	bareNames iter.Seq[string]
	members   map[string]*tree.Type // the switches and hosts of all networks, for a hint outside them

	// Where the current expression stands.
	vars      environment
	choosing  *tree.SendAny // whose keys `.key` names
	recursive bool

	unrolling int // how many any, all and comprehensions are open
	built     int // expression nodes so far, as if none were shared
	unrolled  int // work that the size of the text does not bound
	exhausted bool
	typeBytes int
	typeDepth int // typedefs that are being resolved
}

// label is a name that must be unique among those of its kind.
type label struct{ kind, name string }

func (c *checker) errorf(at diag.Span, code, format string, args ...any) *diag.Diagnostic {
	d := diag.Errorf(at, code, format, args...)
	// Text that is checked more than once, as unrolling does, still has one error.
	repeated := slices.ContainsFunc(c.errors, func(old *diag.Diagnostic) bool { return old.Span == at && old.Code == code })
	if c.failed++; !repeated && len(c.errors) < maxErrors {
		c.errors = append(c.errors, d)
	}
	return d
}

// report is the errors in the order of the files and of their text.
func (c *checker) report(files []*diag.File) error {
	slices.SortStableFunc(c.errors, func(a, b *diag.Diagnostic) int {
		return cmp.Or(
			cmp.Compare(slices.Index(files, a.Span.File), slices.Index(files, b.Span.File)),
			cmp.Compare(a.Span.Start, b.Span.Start))
	})
	return c.errors.Err()
}

// unknown reports a name that is not declared. One missing type, function or role is one mistake, however often it is used.
func (c *checker) unknown(kind string, name *syntax.Name, candidates iter.Seq[string]) *diag.Diagnostic {
	code, message := "unknown-"+kind, noSuch(kind, name.Text())
	if c.reported(message) && kind != "variable" || len(c.errors) == maxErrors {
		c.failed++
		return new(diag.Diagnostic)
	}
	d := c.errorf(name.At, code, "%s", message)
	if below := c.declaredBelow(label{kind, name.Text()}); below != nil {
		return d.Notef("help", "it is declared at %s, in a later level, which this one cannot see", below.At)
	}
	return suggest(d, name.Text(), candidates)
}

func noSuch(kind, name string) string { return fmt.Sprintf("there is no %s `%s`", kind, name) }

func (c *checker) reported(message string) bool {
	return slices.ContainsFunc(c.errors, func(d *diag.Diagnostic) bool { return d.Message == message })
}

func (c *checker) declaredBelow(wanted label) *syntax.Name {
	for _, block := range c.blocks[min(c.level+1, len(c.blocks)):] {
		for _, d := range block.Decls {
			var kind string
			var name *syntax.Name
			switch d := d.(type) {
			case *syntax.Typedef:
				kind, name = "type", d.Name
			case *syntax.Function:
				kind, name = "function", d.Name
			case *syntax.Role:
				kind, name = "role", d.Name
			}
			if kind == wanted.kind && name.Text() == wanted.name {
				return name
			}
		}
	}
	return nil
}

func suggest(d *diag.Diagnostic, name string, candidates iter.Seq[string]) *diag.Diagnostic {
	if match, ok := diag.Suggest(name, slices.Collect(candidates)); ok {
		d.Notef("help", "did you mean `%s`?", match)
	}
	return d
}

func (c *checker) duplicate(kind string, name *syntax.Name, first diag.Span) {
	c.errorf(name.At, "duplicate-name", "%s `%s` is declared twice", kind, name.Text()).Notef("first", "%s", first)
}

// claim reports whether the name is the first of its kind.
func (c *checker) claim(kind string, name *syntax.Name) bool {
	first, taken := c.claimed[label{kind, name.Text()}]
	if taken {
		c.duplicate(kind, name, first)
	} else {
		c.claimed[label{kind, name.Text()}] = name.At
	}
	return !taken
}

// only picks the declarations of one kind.
func only[T syntax.Decl](decls []syntax.Decl) []T {
	var picked []T
	for _, d := range decls {
		if d, ok := d.(T); ok {
			picked = append(picked, d)
		}
	}
	return picked
}

// Design checks declarations whose imports have been spliced in.
func Design(files []*diag.File, decls []syntax.Decl) (*tree.Design, error) {
	return newChecker(files).run(files, decls)
}

func newChecker(files []*diag.File) *checker {
	return &checker{
		names: names{
			types: map[string]*tree.Type{}, funcs: map[string]*tree.Func{},
			defs: tree.Definitions{}, callees: map[*tree.Definition][]*tree.Func{},
		},
		design: &tree.Design{
			Files: files,
			Pkt:   &tree.Var{Name: "pkt"},
			Entry: &tree.Var{Name: "entry"},
		},
		typedefs: map[string]*typedef{}, roles: map[string]*tree.Role{}, claimed: map[label]diag.Span{},
		keyNames: map[*tree.Role][]*tree.Var{},
	}
}

func (c *checker) run(files []*diag.File, decls []syntax.Decl) (*tree.Design, error) {
	level := &tree.Level{Bodies: map[*tree.Role]*tree.Body{}}
	c.blocks = c.split(diag.Span{File: files[0]}, decls)
	for i, block := range c.blocks {
		c.level = i
		level = c.block(block, level)
		c.design.Levels = append(c.design.Levels, level)
	}
	if err := c.report(files); err != nil {
		return nil, err
	}
	if c.design.Pkt.Type == nil { // there are no roles
		c.design.Pkt.Type, c.design.Entry.Type = tree.Struct(nil), tree.Struct(nil)
	}
	c.design.Scope = &scope{c.names, c.design}
	return c.design, nil
}

// split makes one block of each level, or none after an error that stops the check.
func (c *checker) split(top diag.Span, decls []syntax.Decl) []syntax.Refine {
	blocks := []syntax.Refine{{Head: top}}
	homeless := false
	for _, d := range decls {
		last := &blocks[len(blocks)-1]
		switch d := d.(type) {
		case *syntax.Refine:
			blocks = append(blocks, *d)
			continue
		case *syntax.Device, *syntax.Query:
		case *syntax.Property:
			if len(blocks) > 1 {
				c.misplacedProperty(d)
				continue
			}
		default:
			if len(blocks) > 1 {
				c.errorf(d.Span(), "misplaced-declaration", "only refine blocks, hosts, switches and queries may follow a refine block").
					Notef("help", "move this into the block at %s, or into a new `refine { ... }`", last.Head)
				homeless = true
			}
		}
		last.Decls = append(last.Decls, d)
	}
	if homeless {
		return nil // wherever we put it, other errors could follow from the guess
	}
	if len(blocks) > maxLevels {
		c.errorf(blocks[maxLevels].Head, "too-large", "a design may have at most %d levels", maxLevels)
		return nil
	}
	var all []syntax.Decl
	for _, b := range blocks {
		all = append(all, b.Decls...)
	}
	if !c.fewEnough(all) {
		return nil
	}
	return blocks
}

func (c *checker) fewEnough(decls []syntax.Decl) bool {
	if len(decls) > maxDeclarations {
		c.errorf(decls[maxDeclarations].Span(), "too-large", "there may be at most %d declarations", maxDeclarations)
	}
	return len(decls) <= maxDeclarations
}

// block checks one level. Its declarations come in any order, so all names are declared before any is used.
func (c *checker) block(b syntax.Refine, above *tree.Level) *tree.Level {
	level := &tree.Level{
		Index: c.level, Span: b.Head,
		Roles: slices.Clone(above.Roles), Bodies: maps.Clone(above.Bodies), Funcs: slices.Clone(above.Funcs),
		Assumptions: slices.Clone(above.Assumptions), Nodes: slices.Clone(above.Nodes),
	}
	c.declareTypes(only[*syntax.Typedef](b.Decls))

	c.defs = maps.Clone(c.defs)
	declared, _ := c.functions(only[*syntax.Function](b.Decls))
	level.Funcs, level.Definitions = append(level.Funcs, declared...), c.defs

	for _, d := range only[*syntax.Assumption](b.Decls) {
		level.Assumptions = append(level.Assumptions, c.assumption(d))
	}
	c.defineRoles(level, b.Roles, only[*syntax.Role](b.Decls))
	for _, d := range only[*syntax.Device](b.Decls) {
		c.node(level, d)
	}
	for _, d := range only[*syntax.Property](b.Decls) {
		c.property(d)
	}
	for _, d := range only[*syntax.Query](b.Decls) {
		c.query(d)
	}
	return level
}

func (c *checker) assumption(d *syntax.Assumption) *tree.Assumption {
	a := &tree.Assumption{Comment: d.Comment, Span: d.At, Level: c.level, Vars: c.variables("variable", d.Vars)}
	if d.Name != nil && c.claim("assumption", d.Name) {
		a.Name = d.Name.Text()
	}
	c.vars.reset(a.Vars)
	a.Cond = c.expect(d.Cond, tree.Bool)
	return a
}
