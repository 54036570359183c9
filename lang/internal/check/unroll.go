package check

import (
	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/internal/word"
	"coconet/lang/internal/syntax"
)

// spend accounts for work that the size of the text does not bound, and reports whether to go on.
func (c *checker) spend(at diag.Span, work int) bool {
	if c.unrolled += work; c.unrolled > maxUnrolled && !c.exhausted {
		c.exhausted = true
		c.errorf(at, "too-large", "unrolling and constants take more than %d steps", maxUnrolled).
			Notef("help", "use smaller ranges, or a function that the configuration defines as a table")
	}
	return !c.exhausted
}

// each unrolls any, all and comprehensions.
func (c *checker) each(e *syntax.Each, hint *tree.Type) tree.Expr {
	index := c.variable(e.Var)
	if t := index.Type; t != invalid && t.Kind != tree.KindUint {
		c.errorf(e.Var.Type.At, "type-mismatch", "an index is an integer, not %s", describe(t))
		index.Type = invalid
	}
	before := c.failed
	first, n := c.bounds(e.Bounds, index.Type)
	if c.failed > before {
		index.Type = invalid // its value is unknown, so what depends on it cannot be judged
	}

	want := tree.Bool
	if e.Op == "for" {
		want = c.elementHint(e, hint)
	}
	defer c.vars.open()()
	value := first
	c.vars.bind(index.Name, index).fixed = &value
	c.unrolling++
	defer func() { c.unrolling-- }()

	// An empty range still has its body checked, once.
	var parts []tree.Expr
	for len(parts) == 0 || len(parts) < n && c.failed == before {
		if want == nil {
			parts = append(parts, c.expr(e.Body, nil))
			want = parts[0].Type()
		} else {
			parts = append(parts, c.expect(e.Body, want))
		}
		value = value.Add(word.Of(1))
	}
	switch {
	case c.failed > before:
		return c.skip(e)
	case e.Op == "for":
		return c.arrayOf(e, parts[:n], want, hint)
	}
	return chain(e, operators[e.Op], parts[:n])
}

// bounds is the first value of a constant range, and how many it has.
func (c *checker) bounds(e syntax.Expr, t *tree.Type) (first word.Word, n int) {
	r := asRange(e)
	if r == nil {
		c.errorf(e.Span(), "type-mismatch", "expected a range, as in `0..7`")
		return first, 0
	}
	lo, hi := c.evaluate(c.expect(r.X, t)), c.evaluate(c.expect(r.Y, t))
	if lo == nil || hi == nil {
		return first, 0
	}
	if hi[0].Less(lo[0]) {
		return lo[0], 0
	}
	if n = hi[0].Sub(lo[0]).Clamp(maxRange) + 1; n > maxRange {
		c.errorf(e.Span(), "too-large", "the range %s..%s has more than %d values, too many to unroll", lo[0], hi[0], maxRange)
	}
	return lo[0], n
}
