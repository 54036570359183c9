package check

import (
	"slices"
	"strconv"

	"coconet/internal/tree"
	"coconet/lang/internal/syntax"
)

const maxStrengthen = 16

// assume adds an assumption to the last level of the program's design, and leaves the caller's design as it was.
// So the prover and the controller take it for one of the design's own.
func (c *programChecker) assume(d *syntax.Assumption) {
	if c.program.Design == nil {
		c.errorf(d.At, "needs-design", "`assume` as a declaration is about a design's configuration, and this program is read without a design").
			Notef("help", "`topology` says what is assumed of the cabling and the constants")
		return
	}
	design, last := *c.program.Design, *c.program.Design.Last()
	a := c.assumption(d)
	a.Level = last.Index
	if i := slices.IndexFunc(last.Assumptions, func(b *tree.Assumption) bool { return a.Name != "" && b.Name == a.Name }); i >= 0 {
		c.errorf(d.Name.At, "duplicate-name", "the design already has an assumption `%s`", a.Name).Notef("first", "%s", last.Assumptions[i].Span)
	}
	tree.WalkExpr(a.Cond, func(e tree.Expr) {
		if call, ok := e.(*tree.Call); ok && !slices.Contains(last.Funcs, call.Func) {
			c.errorf(e.Span(), "misplaced-read", "an assumption cannot read `%s`", call.Func.Name).
				Notef("help", "a configuration is checked against it, so it reads only the design's functions")
		} else if _, ok := e.(*tree.Quantifier); ok {
			c.errorf(e.Span(), "unguarded", "an assumption has no `all` or `any` over a whole type").
				Notef("help", "list its variables first, as in `assume (IP4 a) ...`")
		}
	})
	last.Assumptions = append(slices.Clip(last.Assumptions), a)
	design.Levels = append(slices.Clone(design.Levels[:last.Index]), &last)
	c.program.Design = &design
}

func (c *programChecker) strengthen(d *syntax.Strengthen) {
	depth, err := strconv.Atoi(d.Depth.Text())
	switch {
	case err != nil || depth > maxStrengthen:
		c.errorf(d.Depth, "bad-literal", "`strengthen` takes a number from 0 to %d", maxStrengthen)
	case c.program.Strengthen != nil:
		c.errorf(d.At, "duplicate-name", "`strengthen` is given twice")
	}
	c.program.Strengthen = &depth
}
