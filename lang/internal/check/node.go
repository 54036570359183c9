package check

import (
	"maps"
	"slices"

	"coconet/internal/tree"
	"coconet/lang/internal/syntax"
)

// node checks a host or switch, and adds it to the level.
func (c *checker) node(level *tree.Level, d *syntax.Device) {
	if !c.claim("node", d.Name) {
		return
	}
	n := &tree.Node{Span: d.Name.At, Switch: d.Switch, Implicit: d.Keyed}
	if always := boolean(d.Name.At, true); d.Keyed {
		n.Role = &tree.Role{
			Name: d.Name.Text(), Span: d.Name.At, Level: c.level,
			Keys: c.variables("key", d.Keys), Range: always, Guard: always,
		}
	} else if n.Role = c.roles[d.Name.Text()]; n.Role == nil {
		c.unknown("role", d.Name, maps.Keys(c.roles)).
			Notef("help", "a node takes its keys from the role of its name, or lists them, as in `%s[uint<8> id]`", d.Name.Text())
	}
	for _, p := range d.Ports {
		before := c.failed
		port := tree.Port{Span: p.At, In: c.portRole(n.Role, p.In), Out: c.portRole(n.Role, p.Out)}
		if c.failed == before && !slices.EqualFunc(port.In.Keys, port.Out.Keys, typesAgree) {
			c.errorf(p.At, "port-keys", "the two roles of a port must have the same key types").
				Notef("in", "%s[%s]", port.In.Name, listVars(port.In.Keys)).
				Notef("out", "%s[%s]", port.Out.Name, listVars(port.Out.Keys))
		}
		n.Ports = append(n.Ports, port)
	}
	level.Nodes = append(level.Nodes, n)
}

// portRole checks one side of a port. The node is nil if it had an error.
func (c *checker) portRole(node *tree.Role, name *syntax.Name) *tree.Role {
	role := c.role(name)
	if role == nil {
		return nil
	}
	use := label{"port", role.Name}
	if first, taken := c.claimed[use]; taken {
		c.errorf(name.At, "port-reused", "role `%s` is already one side of a port", role.Name).Notef("first", "%s", first)
		return role
	}
	c.claimed[use] = name.At
	if node == nil {
		return role
	}
	keys := role.Keys
	if n := len(node.Keys); len(keys) == n+1 && (keys[n].Type.Kind == tree.KindUint || keys[n].Type == invalid) {
		keys = keys[:n]
	}
	if !slices.EqualFunc(keys, node.Keys, typesAgree) {
		c.errorf(name.At, "port-keys", "role `%s` must have the keys of `%s`, and at most one more integer, the port number", role.Name, node.Name).
			Notef("node", "%s[%s]", node.Name, listVars(node.Keys)).
			Notef("role", "%s[%s]", role.Name, listVars(role.Keys))
	}
	return role
}
