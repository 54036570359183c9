package check

import (
	"slices"

	"coconet/internal/tree"
	"coconet/internal/word"
	"coconet/lang/internal/syntax"
)

func (c *checker) query(d *syntax.Query) {
	c.claim("query", d.Name)
	role := c.role(d.Place.Role)
	if role == nil {
		return // without its keys, each use of one would be another error
	}
	if d.Place.Keyed {
		c.errorf(d.Place.At, "bad-query", "a query counts at every instance of its role, and takes no keys").
			Notef("help", "write `%s`, and pick instances by the names of their keys after `when`", role.Name)
	}
	c.vars.reset(nil)
	for i, written := range c.keyNames[role] {
		key := written
		if i < len(role.Keys) && written.Type != invalid && typesAgree(role.Keys[i], written) {
			key = role.Keys[i]
		}
		c.vars.bind(written.Name, key).written = written
	}
	c.bindPkt()
	q := &tree.Query{Name: d.Name.Text(), Span: d.Name.At, Role: role, When: c.condition(d.When, d.Name.At)}
	for _, group := range d.Groups {
		q.Groups = c.addGroup(q.Groups, group)
	}
	c.design.Queries = append(c.design.Queries, q)
}

// addGroup adds the leaves of one part of the packet.
func (c *checker) addGroup(leaves []int, written syntax.Expr) []int {
	failed := c.failed
	e := c.expr(written, nil)
	if c.failed > failed || broken(e) {
		return leaves
	}
	first, ok := c.firstLeaf(e)
	if !ok {
		c.errorf(written.Span(), "bad-query", "a query groups by whole fields of `pkt`, and %s is not one", quote(written.Span())).
			Notef("help", "a condition on anything else goes after `when`")
		return leaves
	}
	for i := range e.Type().Leaves {
		if slices.Contains(leaves, first+i) {
			c.errorf(written.Span(), "bad-query", "the query already groups by `pkt%s`", c.design.Pkt.Type.Leaves[first+i].Path)
			break
		}
		leaves = append(leaves, first+i)
	}
	return leaves
}

// firstLeaf is where e starts among the packet's leaves, if it is a fixed part of the packet.
func (c *checker) firstLeaf(e tree.Expr) (int, bool) {
	switch e := e.(type) {
	case *tree.Ref:
		return 0, e.Var == c.design.Pkt
	case *tree.Field:
		first, ok := c.firstLeaf(e.X)
		return first + e.X.Type().Fields[e.Index].Offset, ok
	case *tree.Index:
		first, ok := c.firstLeaf(e.X)
		if index, fixed := e.Index.(*tree.Const); fixed && index.Value[0].Less(word.Of(uint64(e.X.Type().Len))) {
			return first + int(index.Value[0].Lo)*len(e.T.Leaves), ok
		}
	}
	return 0, false
}
