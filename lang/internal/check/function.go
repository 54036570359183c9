package check

import (
	"math"
	"slices"
	"strings"

	"coconet/internal/tree"
	"coconet/lang/internal/syntax"
)

// formula is a body that a configuration gives without a declaration.
type formula struct {
	tree.Formula
	parsed *syntax.Function
}

// functions checks the functions of one level or configuration, and returns
// what is newly declared and newly defined, in source order.
func (c *checker) functions(decls []*syntax.Function, formulas ...formula) (declared []*tree.Func, defined []*tree.Definition) {
	source := map[*tree.Definition]*syntax.Function{}
	params := make([][]*tree.Var, len(decls))
	for i, d := range decls {
		params[i] = c.variables("parameter", d.Params)
		written := &tree.Func{Name: d.Name.Text(), Span: d.Name.At, Level: c.level, Params: params[i], Result: c.typeOf(d.Result)}
		f := c.funcs[written.Name]
		if f == nil {
			f = written
			c.funcs[f.Name] = f
			declared = append(declared, f)
		} else if !c.mayRepeat(f, written, d) {
			continue
		}
		if d.Body != nil {
			def := &tree.Definition{Func: f, Span: d.Name.At, Level: c.level, Params: params[i]}
			c.defs[f], source[def] = def, d
			defined = append(defined, def)
		}
	}
	for _, f := range formulas {
		if first := c.defs[f.Func]; first != nil {
			c.errorf(f.At, "function-redefined", "function `%s` is already defined", f.Func.Name).Notef("defined", "%s", first.Span)
			continue
		}
		def := &tree.Definition{Func: f.Func, Span: f.At, Level: c.level, Params: f.Func.Params}
		c.defs[f.Func], source[def] = def, f.parsed
		defined = append(defined, def)
	}
	for _, def := range defined {
		for _, name := range source[def].Calls {
			if f := c.funcs[name.Text()]; f != nil {
				c.callees[def] = append(c.callees[def], f)
			}
		}
	}
	// Callees come first, so that a constant may call what is defined further down.
	for _, group := range c.components(defined) {
		c.markCycle(group, source)
		for _, def := range group {
			if d := source[def]; d != nil {
				c.vars.reset(def.Params)
				c.recursive = def.Recursive
				before := c.failed
				if body := c.expect(d.Body, def.Func.Result); c.failed == before {
					def.Body = body
				}
			}
		}
	}
	c.recursive = false
	for i, d := range decls {
		if d.Domain != nil {
			c.vars.reset(params[i])
			c.expect(d.Domain, tree.Bool)
		}
	}
	return declared, defined
}

// mayRepeat checks a second declaration of f.
func (c *checker) mayRepeat(f, written *tree.Func, d *syntax.Function) bool {
	switch def := c.defs[f]; {
	case def != nil && d.Body != nil:
		c.errorf(d.Name.At, "function-redefined", "function `%s` is already defined", f.Name).Notef("defined", "%s", def.Span)
	case !slices.EqualFunc(f.Params, written.Params, typesAgree) || !agree(f.Result, written.Result):
		c.errorf(d.Name.At, "signature-changed", "function `%s` was declared with other types", f.Name).
			Notef("declared", "%s", declaration(f))
	default:
		return true
	}
	return false
}

func signature(f *tree.Func) string {
	return f.Name + "(" + listVars(f.Params) + "): " + f.Result.String()
}

func declaration(f *tree.Func) string {
	if f.Span.File == nil {
		return signature(f) + ", predefined"
	}
	return signature(f) + ", at " + f.Span.String()
}

func listVars(vars []*tree.Var) string {
	texts := make([]string, len(vars))
	for i, v := range vars {
		texts[i] = v.Type.String() + " " + v.Name
	}
	return strings.Join(texts, ", ")
}

// markCycle sets Recursive on definitions that call each other. They must all be
// new: an older one has been checked, and perhaps proved, as not recursive.
func (c *checker) markCycle(group []*tree.Definition, fresh map[*tree.Definition]*syntax.Function) {
	if len(group) == 1 && !slices.Contains(c.callees[group[0]], group[0].Func) {
		return
	}
	var older, newer *tree.Definition
	for _, def := range group {
		if fresh[def] == nil {
			older = def
		} else {
			def.Recursive = true
			if newer == nil {
				newer = def
			}
		}
	}
	if newer != nil && c.bare != nil {
		c.errorf(newer.Span, "recursive-function", "function `%s` calls itself, which no function of a controller program may", newer.Func.Name).
			Notef("help", "keep what it computes in a relation, and fill that with a loop")
	} else if older != nil && newer != nil {
		c.errorf(newer.Span, "cross-level-recursion", "`%s` closes a cycle of calls through `%s`, which level %d defines",
			newer.Func.Name, older.Func.Name, older.Level).
			Notef("defined", "%s", older.Span).
			Notef("help", "define functions that call each other in one level")
	}
}

// components is the strongly connected components of the calls from roots, callees first, by Tarjan's method.
func (c *checker) components(roots []*tree.Definition) [][]*tree.Definition {
	const finished = math.MaxInt
	var groups [][]*tree.Definition
	var stack []*tree.Definition
	place := map[*tree.Definition]int{}
	var visit func(*tree.Definition) int
	visit = func(def *tree.Definition) int {
		if at, seen := place[def]; seen {
			return at
		}
		own := len(stack)
		place[def], stack = own, append(stack, def)
		low := own
		for _, f := range c.callees[def] {
			if callee := c.defs[f]; callee != nil {
				low = min(low, visit(callee))
			}
		}
		if low == own {
			groups, stack = append(groups, slices.Clone(stack[own:])), stack[:own]
			for _, member := range groups[len(groups)-1] {
				place[member] = finished
			}
		}
		return low
	}
	for _, def := range roots {
		visit(def)
	}
	return groups
}
