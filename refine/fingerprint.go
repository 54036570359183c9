package refine

import (
	"crypto/sha256"
	"fmt"
	"hash"

	"coconet/internal/tree"
)

// fingerprint hashes meaning: comments, layout and the names of variables are left
// out. Whatever can change a verdict must go in, or the cache would lie.
type fingerprint struct {
	hash.Hash
	vars map[*tree.Var]int
}

func newFingerprint() *fingerprint { return &fingerprint{sha256.New(), map[*tree.Var]int{}} }

func (f *fingerprint) String() string { return fmt.Sprintf("%x", f.Sum(nil)) }

func (f *fingerprint) add(parts ...any) { fmt.Fprintln(f, parts...) }

// variables numbers each variable where it is first seen.
func (f *fingerprint) variables(vars ...*tree.Var) {
	f.add(len(vars))
	for _, v := range vars {
		if _, seen := f.vars[v]; !seen {
			f.vars[v] = len(f.vars)
			f.layout(v.Type)
		}
		f.add(f.vars[v])
	}
}

func (f *fingerprint) layout(t *tree.Type) {
	f.add(t.Kind, t.Width, t.Len, len(t.Fields))
	if t.Elem != nil {
		f.layout(t.Elem)
	}
	for _, member := range t.Fields {
		f.layout(member.Type)
	}
}

// exprs writes trees parents first, each node with its number of children.
func (f *fingerprint) exprs(exprs ...tree.Expr) {
	f.add(len(exprs))
	for _, root := range exprs {
		tree.WalkExpr(root, func(e tree.Expr) {
			switch e := e.(type) {
			case *tree.Const:
				f.add("const", e.Value)
				f.layout(e.T)
			case *tree.Ref:
				f.add("ref")
				f.variables(e.Var)
			case *tree.Field:
				f.add("field", e.Index)
			case *tree.Index:
				f.add("index")
			case *tree.Slice:
				f.add("slice", e.Hi, e.Lo)
			case *tree.Call:
				f.add("call", e.Func.Name, len(e.Args))
			case *tree.Unary:
				f.add("unary", e.Op)
			case *tree.Binary:
				f.add("binary", e.Op, e.Checked)
			case *tree.Logic:
				f.add("logic", e.Op, len(e.Args))
			case *tree.Case:
				f.add("case", len(e.Arms))
			case *tree.Composite:
				f.add("composite", len(e.Parts))
				f.layout(e.T)
			default:
				panic(fmt.Sprintf("refine: no fingerprint for %T", e))
			}
		})
	}
}

// functions writes all that exprs use, directly or not.
func (f *fingerprint) functions(defs tree.Definitions, exprs ...tree.Expr) {
	for _, used := range defs.Uses(exprs...) {
		def := defs[used]
		f.add("function", used.Name, def != nil)
		f.variables(used.Params...)
		if f.layout(used.Result); def != nil {
			f.add(def.Recursive)
			f.variables(def.Params...)
			f.exprs(def.Body) // a level has no definition by rows
		}
	}
}

func (f *fingerprint) role(r *tree.Role) {
	f.add("role", r.Name)
	f.variables(r.Keys...)
	f.exprs(r.Range, r.Guard)
}

func (f *fingerprint) body(b *tree.Body, follows func(*tree.Role) bool) {
	f.exprs(b.Invariants...)
	f.exprs(b.Decreases...)
	tree.WalkStmt(b.Stmt, func(s tree.Stmt) {
		f.add(fmt.Sprintf("%T", s))
		switch s := s.(type) {
		case *tree.Seq:
			f.add(len(s.Stmts))
		case *tree.Par:
			f.add(len(s.Branches))
		case *tree.If:
			f.add(s.Then != nil, s.Else != nil)
		case *tree.Let:
			f.variables(s.Var)
		case *tree.SendAny:
			f.variables(s.Keys...)
		case *tree.Fork:
			f.variables(s.Vars...)
		}
		if f.exprs(tree.ExprsOf(s)...); tree.Receiver(s) != nil {
			f.role(tree.Receiver(s))
			f.add(follows(tree.Receiver(s)))
		}
	})
}

func (f *fingerprint) property(p *tree.Property, defs tree.Definitions) {
	f.add(p.Claim)
	f.variables(p.Vars...)
	f.exprs(p.When)
	f.functions(defs, p.When)
	for _, place := range []tree.Place{p.From, p.To, p.Via} {
		f.exprs(place.Keys...)
		if f.functions(defs, place.Keys...); place.Role != nil {
			f.role(place.Role)
		}
	}
}

func assumptionPrint(level *tree.Level, a *tree.Assumption) string {
	f := newFingerprint()
	f.variables(a.Vars...)
	f.exprs(a.Cond)
	f.functions(level.Definitions, a.Cond)
	return f.String()
}

// fingerprint covers the obligation but for the assumptions that its proof may use.
func (ob *obligation) fingerprint(f *fingerprint) {
	if f.add(ob.kind()); ob.design.Pkt != nil {
		f.variables(ob.design.Pkt, ob.design.Entry)
	}
	if ob.role == nil {
		for _, list := range [][]*tree.Assumption{premises(ob.level), closedAt(ob.design, ob.level), totality(ob.level)} {
			f.add(len(list))
			for _, a := range list {
				f.add(assumptionPrint(ob.level, a))
			}
		}
		top := ob.design.Levels[0]
		for _, roles := range [][]*tree.Role{ownRoles(ob.level), sending(top, top.Roles)} {
			f.add(len(roles), ob.level == top)
			for _, role := range roles {
				f.role(role)
				f.functions(ob.level.Definitions, role.Range, role.Guard)
			}
		}
		for _, p := range ob.design.Properties {
			if ob.level == top {
				f.property(p, top.Definitions)
			}
		}
		return
	}
	f.add(ob.role.Name)
	for _, role := range ob.roles() {
		f.role(role)
	}
	for _, body := range ob.bodies() {
		f.body(body, ob.follows)
	}
	if ob.property != nil {
		f.property(ob.property, ob.level.Definitions)
	}
	f.functions(ob.level.Definitions, ob.expressions()...)
}
