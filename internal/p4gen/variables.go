package p4gen

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"coconet/internal/netkat"
	"coconet/internal/p4"
	"coconet/internal/p4frame"
	"coconet/internal/term"
	"coconet/internal/tree"
)

// variables gives each variable of a policy a field: of pkt, or else of v.
type variables struct {
	scope   *p4.Scope // the program's
	packet  p4frame.Packet
	records []*p4.Record // Packet, after its parts
	state   *p4.Record

	fieldNames p4.Scope
	refs       map[*term.Symbol]p4.Ref
	named      map[string]p4.Ref
	leaves     map[*term.Symbol]int
	isKey      map[*term.Symbol]bool // of the switch

	m       *term.Manager
	values  map[*term.Symbol][]*term.Term // that are assigned to each
	aliases map[*term.Symbol]*term.Term
	// plain is a term of the policy in m, with aliases replaced.
	plain func(*term.Term) *term.Term
}

func newVariables(design *tree.Design, packet []*term.Term, policy *netkat.Switch) *variables {
	v := &variables{
		scope: &p4.Scope{}, m: term.NewManager(),
		refs: map[*term.Symbol]p4.Ref{}, named: map[string]p4.Ref{}, leaves: map[*term.Symbol]int{}, isKey: map[*term.Symbol]bool{},
		values: map[*term.Symbol][]*term.Term{}, aliases: map[*term.Symbol]*term.Term{},
	}
	for _, name := range []string{"pkt", "v", "frame"} {
		v.scope.Name(name)
	}
	v.state = &p4.Record{Name: v.scope.Name("variables_t"), Comment: "The keys and locals of the roles, and what their lookups give."}
	v.packet.Type = v.record("Packet", design.Pkt.Type)
	v.listLeaves("pkt", v.packet.Type)
	policy.Walk(v.collect)
	for i, leaf := range packet {
		v.refs[leaf.Sym], v.leaves[leaf.Sym] = v.packet.Leaves[i], i
		v.packet.Written = append(v.packet.Written, v.values[leaf.Sym] != nil)
	}
	for _, key := range policy.Keys {
		v.isKey[key.Sym] = true
	}
	v.plain = v.m.Rewrite(func(old *term.Term, _ []*term.Term) *term.Term {
		if old.Op == term.Var {
			return v.alias(old.Sym)
		}
		return nil
	})
	return v
}

// record declares the struct for a struct or an array, unless there is one like it.
func (v *variables) record(name string, t *tree.Type) string {
	members := t.Fields
	for i := range t.Len {
		members = append(members, tree.Member{Name: "at" + strconv.Itoa(i), Type: t.Elem})
	}
	var names p4.Scope
	r := &p4.Record{}
	for _, m := range members {
		f := p4.Field{Name: names.Name(m.Name), Width: m.Type.Width}
		if !m.Type.IsScalar() {
			f.Type = v.record(cmp.Or(m.Type.Name, m.Name), m.Type)
		}
		r.Fields = append(r.Fields, f)
	}
	if i := slices.IndexFunc(v.records, func(known *p4.Record) bool { return slices.Equal(known.Fields, r.Fields) }); i >= 0 {
		return v.records[i].Name
	}
	r.Name, v.records = v.scope.Name(strings.TrimSuffix(name, "_t")+"_t", name+"_type"), append(v.records, r)
	return r.Name
}

func (v *variables) listLeaves(path, record string) {
	for _, f := range v.records[slices.IndexFunc(v.records, func(r *p4.Record) bool { return r.Name == record })].Fields {
		if f.Type != "" {
			v.listLeaves(path+"."+f.Name, f.Type)
		} else {
			v.packet.Leaves = append(v.packet.Leaves, p4.Ref{Path: path + "." + f.Name, Width: f.Width})
		}
	}
}

func (v *variables) collect(policy netkat.Policy) {
	switch p := policy.(type) {
	case *netkat.Assign:
		for i, to := range p.Vars {
			v.values[to.Sym] = append(v.values[to.Sym], p.Values[i])
		}
	case *netkat.Output:
		if p.Port != nil { // it is the key of a table, which must be no constant
			v.aliases[p.Port.Sym] = nil
		}
	}
}

// alias is the constant, or the variable that never changes, which a variable
// is always given. It is nil if there is none. Most keys of roles are the switch's.
func (v *variables) alias(s *term.Symbol) *term.Term {
	alias, known := v.aliases[s]
	if _, isLeaf := v.leaves[s]; known || isLeaf {
		return alias
	}
	v.aliases[s] = nil
	for _, value := range v.values[s] {
		var t *term.Term
		if value.Op == term.Const {
			t = v.m.Rebuild(value, nil)
		} else if _, isLeaf := v.leaves[value.Sym]; value.Op == term.Var && !isLeaf {
			if t = v.alias(value.Sym); v.values[value.Sym] == nil {
				t = v.m.Rebuild(value, nil)
			}
		}
		if t == nil || alias != nil && alias != t {
			return nil
		}
		alias = t
	}
	v.aliases[s] = alias
	return alias
}

// isStatic reports whether the switch's keys settle a plain term.
func (v *variables) isStatic(t *term.Term) bool {
	static := true
	term.Walk(func(part *term.Term) {
		if part.Op == term.Var && !v.isKey[part.Sym] {
			static = false
		}
	}, t)
	return static
}

func (v *variables) field(wish string, width int, comment string) p4.Ref {
	f := p4.Field{Name: v.fieldNames.Name(wish), Width: width, Comment: comment}
	v.state.Fields = append(v.state.Fields, f)
	return p4.Ref{Path: "v." + f.Name, Width: width}
}

// once is the same field each time.
func (v *variables) once(name string, width int, comment string) p4.Ref {
	if _, declared := v.named[name]; !declared {
		v.named[name] = v.field(name, width, comment)
	}
	return v.named[name]
}

// shortName is a variable's name without that of its role.
func shortName(t *term.Term) string { return t.Sym.Name[strings.LastIndex(t.Sym.Name, ".")+1:] }

func (v *variables) ref(t *term.Term) p4.Ref {
	if _, declared := v.refs[t.Sym]; !declared {
		v.refs[t.Sym] = v.field(t.Sym.Name, t.Width, "")
	}
	return v.refs[t.Sym]
}
