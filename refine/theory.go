package refine

import (
	"slices"

	"coconet/internal/ground"
	"coconet/internal/symbolic"
	"coconet/internal/term"
	"coconet/internal/tree"
)

// theory is what a proof at one level may take for granted.
type theory struct {
	*symbolic.Translator
	design  *tree.Design
	level   *tree.Level
	axioms  []*ground.Axiom
	sources map[*ground.Axiom]*tree.Assumption // the rest unfold recursive functions
}

func newTheory(design *tree.Design, level *tree.Level, assumptions []*tree.Assumption) *theory {
	t := &theory{
		Translator: symbolic.New(term.NewManager(), level.Definitions),
		design:     design, level: level, sources: map[*ground.Axiom]*tree.Assumption{},
	}
	for _, a := range assumptions {
		vars := t.Fresh(a.Vars...)
		axiom := &ground.Axiom{Vars: vars, Body: t.Holds(a.Cond, symbolic.Env{}.With(a.Vars, vars))}
		t.axioms, t.sources[axiom] = append(t.axioms, axiom), a
	}
	for _, f := range level.Funcs {
		if def := level.Definitions[f]; def != nil && def.Recursive {
			t.addRecursion(def)
		}
	}
	return t
}

// addRecursion says that a call is defined exactly when its body is, and then has the body's value.
func (t *theory) addRecursion(def *tree.Definition) {
	m, args := t.M, t.Fresh(def.Params...)
	value, defined := t.Call(def.Func, args)
	body, bodyDefined := t.Unfold(def, args)
	t.axioms = append(t.axioms,
		&ground.Axiom{Vars: args, Body: m.Implies(defined, m.And(bodyDefined, m.AllEq(value, body)))},
		&ground.Axiom{Vars: args, Body: m.Implies(bodyDefined, defined), Trigger: defined})
}

// premises are the assumptions that proofs at a level use. One whose functions
// are all defined adds nothing to the definitions, unless it speaks of recursion.
func premises(level *tree.Level) []*tree.Assumption {
	return slices.DeleteFunc(slices.Clone(level.Assumptions), func(a *tree.Assumption) bool {
		return level.Definitions.Closed(a.Cond) && !usesRecursion(level.Definitions, a.Cond)
	})
}

func usesRecursion(defs tree.Definitions, e tree.Expr) bool {
	return slices.ContainsFunc(defs.Uses(e), func(f *tree.Func) bool { return defs[f] != nil && defs[f].Recursive })
}

// exists is the condition that a role has an instance with these keys.
func (t *theory) exists(role *tree.Role, keys symbolic.Value) *term.Term {
	return t.Holds(role.Range, symbolic.Env{}.With(role.Keys, keys))
}

// admits is the condition that a packet may be sent where s says.
func (t *theory) admits(role *tree.Role, s state) *term.Term {
	return t.M.And(t.exists(role, s.keys), t.Holds(role.Guard, t.env(role, s)))
}

func (t *theory) env(role *tree.Role, s state) symbolic.Env {
	env := symbolic.Env{}.With(role.Keys, s.keys)
	env[t.design.Pkt] = s.carried[:len(t.design.Pkt.Type.Leaves)]
	return env
}

// recursive reports that a model may give a recursive function a value that evaluation would not.
func (t *theory) recursive() bool { return len(t.axioms) > len(t.sources) }

// anyPacket is any packet that any instance of role may be sent.
func (t *theory) anyPacket(role *tree.Role) state {
	s := state{keys: t.Fresh(role.Keys...), carried: t.Fresh(t.design.Pkt)}
	s.cond = t.admits(role, s)
	return s
}
