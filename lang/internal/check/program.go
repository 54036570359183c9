package check

import (
	_ "embed"
	"maps"
	"slices"
	"strings"

	"coconet/internal/app"
	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/internal/word"
	"coconet/lang/internal/syntax"
)

//go:embed library.ctl
var library string

// programChecker checks a controller program.
type programChecker struct {
	*checker
	program *app.Program
	state   map[*tree.Func]*app.State
	named   map[string]*tree.Const // drop, flood, and within a network its switches and hosts
	reads   map[*tree.Func]reads   // of the functions that have been called
	within  *app.Handler           // nil in init
}

// Program checks the declarations of a controller program, with its imports spliced in. The design may be nil.
func Program(files []*diag.File, decls []syntax.Decl, design *tree.Design) (*app.Program, error) {
	return newProgramChecker(files, design).run(decls)
}

func newProgramChecker(files []*diag.File, design *tree.Design) *programChecker {
	c := &programChecker{
		checker: newChecker(files),
		program: &app.Program{Files: files, Design: design, Builtins: map[*tree.Func]app.Builtin{}},
		state:   map[*tree.Func]*app.State{},
		named:   map[string]*tree.Const{"drop": scalar(app.Port, app.Drop), "flood": scalar(app.Port, app.Flood)},
		reads:   map[*tree.Func]reads{},
	}
	c.bare, c.bareNames = c.bareName, c.eachBareName
	if design != nil {
		outer := design.Scope.(*scope)
		c.names = names{maps.Clone(outer.types), maps.Clone(outer.funcs), maps.Clone(outer.defs), maps.Clone(outer.callees)}
		c.level = len(design.Levels)
	}
	return c
}

func scalar(t *tree.Type, n uint64) *tree.Const {
	return &tree.Const{Typed: tree.Typed{T: t}, Value: tree.Value{word.Of(n)}}
}

// placed is a constant as it stands at one place in the text.
func placed(k *tree.Const, at diag.Span) tree.Expr { return constant(at, k.T, k.Value[0]) }

func (c *programChecker) bareName(e *syntax.Name) tree.Expr {
	if k := c.named[e.Text()]; k != nil {
		c.record.variable(e.At, &tree.Var{Span: k.At, Type: k.T})
		return placed(k, e.At)
	}
	if f := c.funcs[e.Text()]; c.state[f] != nil && len(f.Params) == 0 {
		c.record.global(tree.FunctionName, e)
		return &tree.Call{Typed: typed(e, f.Result), Func: f}
	}
	return nil
}

func (c *programChecker) eachBareName(yield func(string) bool) {
	for name := range c.named {
		if !yield(name) {
			return
		}
	}
	for _, s := range c.program.State {
		if len(s.Func.Params) == 0 && !yield(s.Func.Name) {
			return
		}
	}
}

func (c *programChecker) run(decls []syntax.Decl) (*app.Program, error) {
	p := c.program
	if !c.fewEnough(decls) || !c.designPresent(decls) || !c.designWanted(decls) {
		return nil, c.report(p.Files)
	}
	c.programTypes(only[*syntax.Typedef](decls))
	c.declareBuiltins()
	c.members = c.membersOf(only[*syntax.Network](decls))
	for _, d := range decls {
		switch d := d.(type) {
		case *syntax.State:
			c.declareState(d)
		case *syntax.Own:
			for _, name := range d.Names {
				c.own(name)
			}
		}
	}
	c.programFunctions(only[*syntax.Function](decls))
	for _, d := range decls {
		switch d := d.(type) {
		case *syntax.Init:
			c.initial(d)
		case *syntax.Handler:
			c.handler(d)
		case *syntax.Claim:
			c.condition(d, d.Name)
		case *syntax.Assumption:
			c.assume(d)
		case *syntax.Strengthen:
			c.strengthen(d)
		case *syntax.Use:
			c.use(d)
		case *syntax.Network:
			c.network(d)
		}
	}
	if p.Init == nil {
		p.Init = &tree.Seq{Placed: tree.Placed{At: diag.Span{File: p.Files[0]}}}
	}
	if err := c.report(p.Files); err != nil {
		return nil, err
	}
	return p, nil
}

// designPresent gives one error for a program that lacks its design, in place of one for each of the design's names.
func (c *programChecker) designPresent(decls []syntax.Decl) bool {
	name := nameFromDesign(decls)
	if name == nil || c.program.Design != nil {
		return true
	}
	c.errorf(name.At, "needs-design", "`%s` is a name from a design, and this program is read without one", name.Text()).
		Notef("help", "use `coconet app prove --design DESIGN`, or `coconet serve DESIGN --app`")
	return false
}

// designWanted gives one error for a program that is written to stand alone, in place of one for each clash with the design.
func (c *programChecker) designWanted(decls []syntax.Decl) bool {
	handlers := only[*syntax.Handler](decls)
	if c.program.Design == nil || nameFromDesign(decls) != nil || len(handlers) == 0 {
		return true
	}
	c.errorf(handlers[0].Head.At, "design-forwards", "this program is not for a design: it has no `own`, and no handler names a kind of switch").
		Notef("help", "leave out the design, or say with `own` which of its functions the program changes")
	return false
}

// nameFromDesign is the first owned function or kind of switch, or nil.
func nameFromDesign(decls []syntax.Decl) *syntax.Name {
	for _, d := range decls {
		if own, ok := d.(*syntax.Own); ok {
			return own.Names[0]
		} else if h, ok := d.(*syntax.Handler); ok && h.Device != nil {
			return h.Device
		}
	}
	return nil
}

// withoutDesign reports whether the program may have something that concerns forwarding.
func (c *programChecker) withoutDesign(at diag.Span, what string) bool {
	if c.program.Design != nil {
		c.errorf(at, "design-forwards", "a program with a design has no %s", what).
			Notef("help", "the design does the forwarding, and the program changes the functions that it owns")
	}
	return c.program.Design == nil
}

// isFree reports whether the program may give a name to a function or to state.
func (c *programChecker) isFree(name *syntax.Name) bool {
	f := c.funcs[name.Text()]
	_, builtin := c.program.Builtins[f]
	switch {
	case builtin || name.Text() == doneName:
		c.predefined(name)
	case f == nil:
		return true
	case f.Level < c.level:
		c.errorf(name.At, "duplicate-name", "the design already declares `%s`", f.Name).Notef("first", "%s", f.Span)
	case f.Span.File == name.At.File && f.Span.Start > name.At.Start: // state is declared ahead of functions
		c.errorf(f.Span, "duplicate-name", "`%s` is declared twice", f.Name).Notef("first", "%s", name.At)
	default:
		c.errorf(name.At, "duplicate-name", "`%s` is declared twice", f.Name).Notef("first", "%s", f.Span)
	}
	return false
}

func (c *programChecker) predefined(name *syntax.Name) {
	c.errorf(name.At, "duplicate-name", "`%s` is predefined, so this needs another name", name.Text())
}

func (c *programChecker) declareState(d *syntax.State) {
	f := &tree.Func{Name: d.Name.Text(), Span: d.Name.At, Level: c.level, Params: c.variables("parameter", d.Params), Result: tree.Bool}
	if d.Result != nil {
		f.Result = c.typeOf(d.Result)
	}
	if c.named[f.Name] != nil && len(f.Params) == 0 {
		c.predefined(d.Name)
	} else if c.isFree(d.Name) {
		c.funcs[f.Name] = f
		c.addState(&app.State{Func: f, Span: d.Name.At})
	}
}

func (c *programChecker) addState(s *app.State) {
	c.state[s.Func], c.program.State = s, append(c.program.State, s)
}

func (c *programChecker) own(name *syntax.Name) {
	c.record.global(tree.FunctionName, name)
	ofDesign := c.program.Design.Scope.(*scope).funcs
	switch f := ofDesign[name.Text()]; {
	case f == nil:
		d := c.errorf(name.At, "unknown-function", "the design has no function `%s`", name.Text())
		suggest(d, name.Text(), maps.Keys(ofDesign))
	case c.state[f] != nil:
		c.errorf(name.At, "duplicate-name", "`%s` is owned twice", f.Name).Notef("first", "%s", c.state[f].Span)
	default:
		if def := c.defs[f]; def != nil {
			c.errorf(name.At, "not-open", "the design defines `%s`, so no program can own it", f.Name).Notef("defined", "%s", def.Span)
		}
		c.addState(&app.State{Func: f, Span: name.At, Owned: true})
	}
}

func (c *programChecker) programFunctions(decls []*syntax.Function) {
	declared, defined := c.functions(slices.DeleteFunc(decls, func(d *syntax.Function) bool { return !c.isFree(d.Name) }))
	c.program.Definitions = c.defs
	for _, f := range declared {
		if c.defs[f] == nil {
			c.program.Constants = append(c.program.Constants, f)
		}
	}
	for _, def := range defined {
		c.confine(def.Body, inFunction)
	}
}

var invariantKinds = map[string]struct {
	kind  app.InvariantKind
	place place
}{
	"topology":   {app.Topology, inTopology},
	"invariant":  {app.Safety, inInvariant},
	"transition": {app.Transition, inTransition},
}

// condition checks an invariant or a property. The name is where the program itself has it.
func (c *programChecker) condition(d *syntax.Claim, name *syntax.Name) {
	if d.Kind == "topology" && c.program.Design != nil {
		c.errorf(name.At, "design-forwards", "a program with a design has no `topology`, as nothing would hold a configuration to it").
			Notef("help", "write it as `assume %s(...) ...`", name.Text())
		return
	}
	c.claim("condition", name)
	vars := c.variables("variable", d.Vars)
	c.vars.reset(vars)
	cond, p := c.expect(d.Cond, tree.Bool), c.program
	if k, ok := invariantKinds[d.Kind]; ok {
		c.confine(cond, k.place)
		p.Invariants = append(p.Invariants, &app.Invariant{Kind: k.kind, Name: name.Text(), Span: name.At, Vars: vars, Cond: cond})
	} else if c.withoutDesign(name.At, "property, as that is about the runs of a network") {
		c.confine(cond, inProperty)
		p.Properties = append(p.Properties, &app.Property{Name: name.Text(), Span: name.At, Vars: vars, Formula: cond})
	}
}

func (c *programChecker) use(d *syntax.Use) {
	if !c.withoutDesign(d.At, "`use`, as it does not read the cabling") || c.program.Packet == invalid {
		return
	}
	text := strings.ReplaceAll(library, "pkt.src", "pkt"+c.program.Packet.Leaves[c.program.Src].Path)
	parsed, _ := syntax.ParseProgram(&diag.File{Name: "library.ctl", Text: text}) // a test shows that it has no error
	offered := map[string]*syntax.Claim{}
	for _, claim := range only[*syntax.Claim](parsed.Decls) {
		offered[claim.Name.Text()] = claim
	}
	for _, name := range d.Names {
		if claim := offered[name.Text()]; claim != nil {
			c.condition(claim, name)
			continue
		}
		problem := c.errorf(name.At, "unknown-invariant", "the library has no `%s`", name.Text())
		if suggest(problem, name.Text(), maps.Keys(offered)); len(problem.Notes) == 0 {
			problem.Notef("library", "%s", strings.Join(slices.Sorted(maps.Keys(offered)), ", "))
		}
	}
}
