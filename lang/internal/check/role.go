package check

import (
	"maps"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/lang/internal/syntax"
)

// defineRoles checks the roles of one level against the names after its `refine`.
func (c *checker) defineRoles(level *tree.Level, named []*syntax.Name, decls []*syntax.Role) {
	if len(decls) > 0 && c.design.Pkt.Type == nil {
		if !c.reported(noSuch("type", "Packet")) {
			c.errorf(decls[0].Name.At, "bad-packet", "a design with roles needs a type `Packet`").
				Notef("help", "declare it as in `typedef struct { uint<32> srcIP, uint<32> dstIP } Packet`")
		}
		c.design.Pkt.Type, c.design.Entry.Type = invalid, invalid
	}
	misnamed := false // then a role that seems not to be named may be the one that was meant
	var names []*syntax.Name
	for _, name := range named {
		role := c.role(name)
		if i := slices.Index(level.Refined, role); i >= 0 {
			c.errorf(name.At, "duplicate-name", "role `%s` is named twice", role.Name)
		} else if role != nil {
			level.Refined, names = append(level.Refined, role), append(names, name)
		}
		misnamed = misnamed || role == nil
	}

	written := make([]*tree.Role, len(decls))     // each declaration's own header
	missed := make([]map[string]bool, len(decls)) // a misspelt key is one mistake, in header and body
	defined := map[string]diag.Span{}
	for i, d := range decls {
		name := d.Name.Text()
		if first, ok := defined[name]; ok {
			c.duplicate("role", d.Name, first)
			continue
		}
		defined[name], written[i] = d.Name.At, c.header(d)
		missed[i] = c.vars.missed
		switch role := c.roles[name]; {
		case role == nil:
			c.roles[name] = written[i]
			level.New = append(level.New, written[i])
		case !misnamed && !slices.Contains(level.Refined, role):
			c.errorf(d.Name.At, "role-not-named", "role `%s` is redefined, but not named after `refine`", name).
				Notef("declared", "%s", role.Span).
				Notef("help", "add it to the list at %s, or give the new role another name", level.Span)
		}
		c.keyNames[c.roles[name]] = written[i].Keys
	}
	level.Roles = append(level.Roles, level.New...)
	for _, name := range names {
		if _, ok := defined[name.Text()]; !ok {
			c.errorf(name.At, "role-not-redefined", "role `%s` is named after `refine`, but the block does not redefine it", name.Text())
		}
	}
	for i, d := range decls {
		if written[i] != nil {
			role := c.roles[d.Name.Text()]
			c.vars.reset(nil)
			c.vars.missed = missed[i]
			level.Bodies[role] = c.body(c.keysFor(role, written[i], d), written[i].Keys, d)
		}
	}
}

func (c *checker) role(name *syntax.Name) *tree.Role {
	c.record.global(tree.RoleName, name)
	role := c.roles[name.Text()]
	if role == nil {
		c.unknown("role", name, maps.Keys(c.roles))
	}
	return role
}

func (c *checker) header(d *syntax.Role) *tree.Role {
	role := &tree.Role{Name: d.Name.Text(), Span: d.Name.At, Level: c.level, Keys: c.besidePkt("key", d.Keys)}
	c.vars.reset(role.Keys)
	role.Range = c.condition(d.Range, d.Name.At)
	c.bindPkt()
	role.Guard = c.condition(d.Guard, d.Name.At)
	return role
}

// besidePkt checks variables that are in scope together with `pkt`. To hide it
// would be a trap, since `send` takes the packet without naming it.
func (c *checker) besidePkt(kind string, list []syntax.Variable) []*tree.Var {
	vars := c.variables(kind, list)
	for _, v := range vars {
		if v.Name == c.design.Pkt.Name {
			c.errorf(v.Span, "duplicate-name", "`pkt` is the packet, so a %s needs another name", kind)
			v.Type = invalid
		}
	}
	return vars
}

func (c *checker) bindPkt() {
	if pkt := c.design.Pkt; c.vars.visible[pkt.Name] == nil && pkt.Type != nil {
		c.vars.bind(pkt.Name, pkt).writable = true
	}
}

// condition checks an optional condition, which is true if left out.
func (c *checker) condition(e syntax.Expr, otherwise diag.Span) tree.Expr {
	if e == nil {
		return boolean(otherwise, true)
	}
	return c.expect(e, tree.Bool)
}

// keysFor checks that a redefinition keeps the role's header, and returns the variables that its keys stand for.
func (c *checker) keysFor(role, written *tree.Role, d *syntax.Role) []*tree.Var {
	if role == written {
		return role.Keys
	}
	changed := func(part string, at diag.Span, was string) {
		c.errorf(at, "role-changed", "a refinement of `%s` must keep its %s", role.Name, part).
			Notef("was", "%s, at %s", was, role.Span)
	}
	if !slices.EqualFunc(role.Keys, written.Keys, typesAgree) {
		changed("key types", d.Name.At, "["+listVars(role.Keys)+"]")
		return written.Keys
	}
	renamed := map[*tree.Var]*tree.Var{c.design.Pkt: c.design.Pkt}
	for i, key := range role.Keys {
		renamed[key] = written.Keys[i]
	}
	compare := func(part string, old, now tree.Expr) {
		if broken(old) || broken(now) || sameExpr(old, now, renamed) {
			return
		}
		was := "none"
		if old.Span() != role.Span {
			was = quote(old.Span())
		}
		changed(part, now.Span(), was)
	}
	compare("range", role.Range, written.Range)
	compare("guard", role.Guard, written.Guard)
	return role.Keys
}

// body checks a role's hints and statement, with keys under the names that this declaration gives them.
func (c *checker) body(keys, written []*tree.Var, d *syntax.Role) *tree.Body {
	body := &tree.Body{Span: d.Name.At, Level: c.level}
	for i, key := range keys {
		if written[i].Type == invalid {
			key = written[i]
		}
		c.vars.bind(written[i].Name, key).written = written[i]
	}
	c.bindPkt()

	endHints := c.vars.open()
	if entry := c.design.Entry; c.vars.visible[entry.Name] == nil {
		c.vars.bind(entry.Name, entry)
	}
	for _, e := range d.Invariants {
		body.Invariants = append(body.Invariants, c.expect(e, tree.Bool))
	}
	for _, e := range d.Decreases {
		body.Decreases = append(body.Decreases, c.count(e))
	}
	endHints()

	body.Stmt = c.scoped(d.Body)
	return body
}

func (c *checker) misplacedProperty(d *syntax.Property) {
	c.errorf(d.Name.At, "misplaced-declaration", "a property belongs to the top level, before the first refine block")
}

func (c *checker) property(d *syntax.Property) {
	if c.level > 0 {
		c.misplacedProperty(d)
		return
	}
	c.claim("property", d.Name)
	p := &tree.Property{Name: d.Name.Text(), Span: d.Name.At, Vars: c.besidePkt("variable", d.Vars)}
	c.vars.reset(p.Vars)
	c.bindPkt()
	p.From, p.To, p.When = c.place(d.From), c.place(d.To), c.condition(d.When, d.Name.At)
	if d.Never {
		p.Claim = tree.NeverReaches
	} else if d.Via != nil {
		p.Claim, p.Via = tree.OnlyVia, c.place(d.Via)
	}
	c.design.Properties = append(c.design.Properties, p)
}

func (c *checker) place(p *syntax.Place) tree.Place {
	if !p.Keyed {
		return tree.Place{Role: c.role(p.Role)}
	}
	role, keys := c.instance(p.Role, p.Keys)
	return tree.Place{Role: role, Keys: keys}
}

// instance checks Role[keys].
func (c *checker) instance(name *syntax.Name, keys []syntax.Expr) (*tree.Role, []tree.Expr) {
	role := c.role(name)
	if role == nil {
		c.salvage(keys...)
		return nil, nil
	}
	if len(keys) != len(role.Keys) {
		c.errorf(name.At, "wrong-count", "role `%s` has %s, not %d", role.Name, plural(len(role.Keys), "key"), len(keys)).
			Notef("declared", "%s[%s], at %s", role.Name, listVars(role.Keys), role.Span)
		c.salvage(keys...)
		return role, nil
	}
	return role, c.arguments(keys, role.Keys)
}
