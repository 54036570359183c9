package check

import (
	"maps"
	"slices"

	"coconet/internal/app"
	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/internal/word"
	"coconet/lang/internal/syntax"
)

// maxPort is the last number that OpenFlow leaves to real ports.
const maxPort = 0xfeff

// networkChecker checks one network. Its names and functions last only that long.
type networkChecker struct {
	*programChecker
	result *app.Network
	values map[memberValue]*syntax.Name
	ports  map[app.End]diag.Span
}

// memberValue is a datapath id or an address.
type memberValue struct {
	t     *tree.Type
	value word.Word
}

func (c *programChecker) network(d *syntax.Network) {
	if !c.withoutDesign(d.Name.At, "network") {
		return
	}
	c.claim("network", d.Name)
	outer, named, known, members := c.names, c.named, c.reads, c.members
	defer func() { c.names, c.named, c.reads, c.members = outer, named, known, members }()
	c.named, c.members = maps.Clone(named), nil

	n := networkChecker{c, &app.Network{Name: d.Name.Text(), Span: d.Name.At}, map[memberValue]*syntax.Name{}, map[app.End]diag.Span{}}
	for _, line := range only[*syntax.Switches](d.Parts) {
		for _, m := range line.Members {
			id := n.declare(m.Name, m.Value, app.Switch, len(n.result.Switches)+1)
			n.result.Switches = append(n.result.Switches, app.NetworkSwitch{Name: m.Name.Text(), ID: id.Lo})
		}
	}
	if len(d.Parts) == 0 {
		c.errorf(d.Name.At, "bad-network", "a network has at least one switch")
	}
	for _, part := range d.Parts {
		switch part := part.(type) {
		case *syntax.Host:
			address := n.declare(part.Name, part.Address, c.program.Host, len(n.result.Hosts)+1)
			n.result.Hosts = append(n.result.Hosts, app.NetworkHost{Name: part.Name.Text(), Address: tree.Value{address}, At: n.end(part.End)})
		case *syntax.Cable:
			n.result.Cables = append(n.result.Cables, app.Cable{A: n.end(part.A), B: n.end(part.B), Unreliable: part.Unreliable})
		}
	}
	n.define(only[*syntax.Function](d.Parts))
	c.program.Networks = append(c.program.Networks, n.result)
}

// membersOf goes by the text, since a network may stand after what names its switches and hosts.
func (c *programChecker) membersOf(networks []*syntax.Network) map[string]*tree.Type {
	members := map[string]*tree.Type{}
	for _, n := range networks {
		for _, line := range only[*syntax.Switches](n.Parts) {
			for _, m := range line.Members {
				members[m.Name.Text()] = app.Switch
			}
		}
		for _, h := range only[*syntax.Host](n.Parts) {
			members[h.Name.Text()] = c.program.Host
		}
	}
	return members
}

// fixed is the value of a constant expression, or nil after an error.
func (n *networkChecker) fixed(e syntax.Expr, t *tree.Type) tree.Value {
	n.vars.reset(nil)
	return n.evaluate(n.expect(e, t))
}

// declare names a switch or a host, whose value is its position unless one is written.
func (n *networkChecker) declare(name *syntax.Name, written syntax.Expr, t *tree.Type, position int) word.Word {
	k, sound := scalar(t, uint64(position)), true
	if k.At = name.At; written != nil {
		value := n.fixed(written, t)
		if sound = value != nil; sound {
			k.Value = value
		}
	}
	n.record.variable(name.At, &tree.Var{Span: name.At, Type: t})
	key, what := memberValue{t, k.Value[0]}, "address"
	if t == app.Switch {
		what = "datapath id"
	}
	switch first := n.named[name.Text()]; {
	case first != nil && first.At.File == nil:
		n.predefined(name)
	case first != nil:
		n.errorf(name.At, "duplicate-name", "`%s` is declared twice", name.Text()).Notef("first", "%s", first.At)
		return k.Value[0]
	case sound && n.values[key] != nil:
		n.errorf(name.At, "bad-network", "`%s` has the same %s as `%s`", name.Text(), what, n.values[key].Text()).
			Notef("help", "one that is not given is the position in the network's list, from 1")
		fallthrough
	default:
		if n.named[name.Text()] = k; sound && n.values[key] == nil {
			n.values[key] = name
		}
	}
	return k.Value[0]
}

func (n *networkChecker) end(e syntax.End) app.End {
	owner, number := n.named[e.Switch.Text()], n.fixed(e.Port, app.Port)
	if owner == nil || owner.T != app.Switch {
		var names []string
		for _, s := range n.result.Switches {
			names = append(names, s.Name)
		}
		if !slices.Contains(names, e.Switch.Text()) { // or else its declaration had an error
			n.unknown("switch", e.Switch, slices.Values(names))
		}
		return app.End{}
	}
	n.record.variable(e.Switch.At, &tree.Var{Span: owner.At, Type: owner.T})
	if number == nil {
		return app.End{}
	}
	end := app.End{Switch: owner.Value[0].Lo, Port: uint16(number[0].Lo)}
	sole := n.values[memberValue{app.Switch, owner.Value[0]}]
	if first, taken := n.ports[end]; end.Port == app.Drop || end.Port > maxPort {
		n.errorf(e.Port.Span(), "out-of-range", "ports are numbered from 1 to %d", maxPort)
	} else if sole == nil || sole.At != owner.At {
		return end // its id had an error, so its ports are not told from another switch's
	} else if taken {
		n.errorf(e.At, "port-reused", "%s already has a cable or a host", quote(e.At)).Notef("first", "%s", first)
	} else {
		n.ports[end] = e.At
	}
	return end
}

// define checks the definitions of constants, and of the helpers that they call.
func (n *networkChecker) define(decls []*syntax.Function) {
	n.result.Definitions = tree.Definitions{}
	if len(decls) == 0 || !n.spend(n.result.Span, len(n.funcs)) {
		return
	}
	n.names = names{n.types, maps.Clone(n.funcs), maps.Clone(n.defs), maps.Clone(n.callees)}
	n.reads = map[*tree.Func]reads{}
	_, defined := n.functions(slices.DeleteFunc(decls, func(d *syntax.Function) bool {
		if d.Body == nil {
			n.errorf(d.Name.At, "not-a-definition", "a network holds only functions with bodies")
			return true
		}
		f := n.funcs[d.Name.Text()]
		return !slices.Contains(n.program.Constants, f) && n.defs[f] == nil && !n.isFree(d.Name)
	}))
	// Each is checked in its own body, so a call from another adds nothing.
	for _, def := range defined {
		n.reads[def.Func] = reads{}
	}
	for _, def := range defined {
		n.confine(def.Body, inNetwork)
		n.result.Definitions[def.Func] = def
	}
}
