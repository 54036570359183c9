package prove

import (
	"fmt"
	"path/filepath"
	"slices"

	"coconet/internal/app"
	"coconet/internal/diag"
	"coconet/internal/symbolic"
	"coconet/internal/term"
	"coconet/internal/tree"
)

// claim is something to prove. Only those that speak of whole states have a formula.
type claim struct {
	kind    Kind
	name    string
	span    diag.Span
	comment string
	ghost   bool // no run can judge it

	vars    []*tree.Var
	cond    tree.Expr
	witness []*term.Term // for the leaves of vars
	holds   *term.Term   // of witness
	always  *term.Term   // holds, for every witness
}

func (v *vocabulary) newClaim(kind Kind, name string, span diag.Span, vars []*tree.Var, cond tree.Expr) *claim {
	c := &claim{kind: kind, name: name, span: span, vars: vars, cond: cond, witness: v.witnessFor(vars)}
	c.holds = v.terms.Holds(cond, symbolic.Env{}.With(vars, c.witness))
	c.always = v.forall(c.witness, c.holds)
	return c
}

// witnessFor gives claims the same variables as far as their types agree, so that their proofs can share instances.
func (v *vocabulary) witnessFor(vars []*tree.Var) (witness []*term.Term) {
	used := map[string]int{}
	for _, l := range tree.LeavesOf(vars) {
		key := fmt.Sprint(l.Type, l.Type.Width)
		if used[key] == len(v.witnesses[key]) {
			v.witnesses[key] = append(v.witnesses[key], v.NewVar(l.Path, l.Type.Width))
		}
		witness = append(witness, v.witnesses[key][used[key]])
		used[key]++
	}
	return witness
}

// theory is what a program and its design claim, and what they take for granted.
type theory struct {
	*vocabulary
	claims     []*claim
	background []*term.Term // true of every state
	arrivals   *term.Term   // the topology invariants that read received
	events     []*event
}

func newTheory(p *app.Program) *theory {
	t := &theory{vocabulary: newVocabulary(p)}
	t.arrivals = t.True
	for _, inv := range p.Invariants {
		switch inv.Kind {
		case app.Safety:
			t.claims = append(t.claims, t.newClaim(Invariant, inv.Name, inv.Span, inv.Vars, inv.Cond))
		case app.Transition:
			t.claims = append(t.claims, t.newClaim(Transition, inv.Name, inv.Span, inv.Vars, inv.Cond))
		case app.Topology:
			cabling, arrivals := t.topology(inv)
			t.background, t.arrivals = append(t.background, cabling), t.And(t.arrivals, arrivals)
		}
	}
	if p.Design != nil {
		t.addDesign(p.Design.Last())
	}
	t.events = t.findEvents()
	return t
}

// topology splits an invariant into the parts that do not read received, and those that do.
func (v *vocabulary) topology(inv *app.Invariant) (cabling, arrivals *term.Term) {
	cabling, arrivals = v.True, v.True
	for _, part := range v.conjuncts(v.sentence(inv.Vars, inv.Cond)) {
		if v.reads(part)[v.builtins[app.Received]] {
			arrivals = v.And(arrivals, part)
		} else {
			cabling = v.And(cabling, part)
		}
	}
	return cabling, arrivals
}

// addDesign claims the assumptions that read what the program owns, and takes the others for granted.
// One of the design's that reads nothing open is left to `check`.
func (t *theory) addDesign(level *tree.Level) {
	defs := t.program.Definitions
	owned := func(f *tree.Func) bool { return t.program.StateOf(f) != nil }
	for _, a := range level.Assumptions {
		if slices.ContainsFunc(defs.Uses(a.Cond), owned) {
			c := t.newClaim(Assumption, a.Name, a.Span, a.Vars, a.Cond)
			c.comment, t.claims = a.Comment, append(t.claims, c)
		} else if !defs.Closed(a.Cond) || slices.Contains(t.program.Files, a.Span.File) || slices.ContainsFunc(defs.Uses(a.Cond), t.isRecursive) {
			t.background = append(t.background, t.sentence(a.Vars, a.Cond))
		}
	}
	for _, def := range t.recursive {
		t.background = append(t.background, t.recursion(def))
	}
}

func (v *vocabulary) isRecursive(f *tree.Func) bool {
	def := v.program.Definitions[f]
	return def != nil && def.Recursive
}

// atFirst is all that is known before init runs.
func (t *theory) atFirst() []*term.Term {
	known := slices.Clone(t.background)
	for _, c := range t.claims {
		if c.kind == Assumption {
			known = append(known, c.always)
		}
	}
	return known
}

// between is all that is known between two events, given that the claims and lemmas hold.
func (t *theory) between(lemmas []*claim) []*term.Term {
	known := slices.Clone(t.background)
	for _, table := range t.tables {
		known = append(known, t.oneAction(table))
	}
	for _, c := range slices.Concat(t.claims, lemmas) {
		if c.kind != Transition {
			known = append(known, t.expand(c.always))
		}
	}
	return known
}

// same reports whether two claims are one in the source. Each run of a handler makes its own.
func (c *claim) same(d *claim) bool {
	return c == d || c.holds == nil && c.kind == d.kind && c.span == d.span
}

func (c *claim) title() string {
	if c.name != "" || c.span.File == nil {
		return c.name
	}
	return fmt.Sprintf("%s:%d", filepath.Base(c.span.File.Name), c.span.LineNumber())
}

func (c *claim) String() string {
	if c.name == "" {
		return "this " + string(c.kind)
	}
	return string(c.kind) + " " + c.name
}
