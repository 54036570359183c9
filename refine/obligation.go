package refine

import (
	"fmt"
	"slices"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/tree"
)

// obligation is one thing to prove, and one row of a report. Without a role it
// is about the level's assumptions.
type obligation struct {
	design *tree.Design
	level  *tree.Level

	role     *tree.Role     // where packets start
	followed []*tree.Role   // that are inlined
	upper    *tree.Level    // whose body of the role is the specification, if any
	property *tree.Property // if any
}

// finding is how an obligation came out, before it is put into words.
type finding struct {
	verdict  Verdict
	replays  []*replay // the counterexample, or else the runs that earn a warning
	doubts   []string  // warnings that were neither ruled out nor shown
	problems diag.List
	used     []*tree.Assumption // by a proof

	contradictory bool // the assumptions prove anything
}

func (ob *obligation) follows(r *tree.Role) bool { return slices.Contains(ob.followed, r) }

func (ob *obligation) kind() Kind {
	switch {
	case ob.role == nil:
		return Assumptions
	case ob.property != nil:
		return Property
	case ob.upper != nil:
		return Refinement
	}
	return Sends
}

func (ob *obligation) name() string {
	switch ob.kind() {
	case Assumptions:
		return ""
	case Property:
		return ob.property.Name
	}
	return ob.role.Name
}

// String names the obligation in a sentence.
func (ob *obligation) String() string {
	switch ob.kind() {
	case Assumptions:
		return fmt.Sprintf("the assumptions of level %d", ob.level.Index)
	case Property:
		return "property " + ob.name()
	}
	return fmt.Sprintf("%s at level %d", ob.name(), ob.level.Index)
}

// slug names the obligation's files.
func (ob *obligation) slug() string {
	switch ob.kind() {
	case Assumptions:
		return fmt.Sprintf("level%d-assumptions", ob.level.Index)
	case Property:
		return "property-" + ob.name()
	}
	return fmt.Sprintf("level%d.%s", ob.level.Index, ob.name())
}

func (ob *obligation) span() diag.Span {
	switch ob.kind() {
	case Assumptions:
		return ob.level.Span
	case Property:
		return ob.property.Span
	}
	return ob.level.Bodies[ob.role].Span
}

func (ob *obligation) undecided(code, format string, args ...any) *diag.Diagnostic {
	return &diag.Diagnostic{Span: ob.span(), Severity: diag.Undecided, Code: code, Message: fmt.Sprintf("%s: %s", ob, fmt.Sprintf(format, args...))}
}

// obligations lists all that makes a design proved, level by level.
func obligations(design *tree.Design, monolithic bool) []*obligation {
	var all []*obligation
	top := design.Levels[0]
	senders := sending(top, top.Roles)
	for _, level := range design.Levels {
		all = append(all, &obligation{design: design, level: level})
		switch {
		case level == top:
			for _, role := range senders {
				all = append(all, &obligation{design: design, level: top, role: role})
			}
			for _, p := range design.Properties {
				all = append(all, &obligation{design: design, level: top, role: p.From.Role, followed: senders, property: p})
			}
		case !monolithic:
			all = append(all, refinements(design, design.Levels[level.Index-1], level)...)
		case level == design.Last():
			all = append(all, refinements(design, top, level)...)
		}
	}
	return all
}

// refinements are the obligations between two levels: one for each role that
// changed, and one for each new role that no other obligation covers.
func refinements(design *tree.Design, upper, level *tree.Level) []*obligation {
	fresh := slices.DeleteFunc(slices.Clone(level.Roles), func(r *tree.Role) bool { return r.Level <= upper.Index })
	var all []*obligation
	var covered []*tree.Role
	add := func(role *tree.Role, upper *tree.Level) {
		ob := &obligation{design: design, level: level, role: role, followed: fresh, upper: upper}
		all, covered = append(all, ob), append(covered, ob.roles()...)
	}
	for _, role := range upper.Roles {
		if level.Bodies[role] != upper.Bodies[role] {
			add(role, upper)
		}
	}
	// Senders come before their receivers, so that a role is checked only with the packets that it is sent.
	next := func(r *tree.Role) []*tree.Role {
		return receivers(level, r, func(to *tree.Role) bool { return to.Level > upper.Index })
	}
	for _, role := range slices.Backward(sending(level, postorder(fresh, next, nil))) {
		if !slices.Contains(covered, role) {
			add(role, nil)
		}
	}
	return all
}

// roles lists the obligation's own role, and those that it inlines.
func (ob *obligation) roles() []*tree.Role {
	return postorder([]*tree.Role{ob.role}, func(r *tree.Role) []*tree.Role { return receivers(ob.level, r, ob.follows) }, nil)
}

// sending is those of the roles that can send.
func sending(level *tree.Level, roles []*tree.Role) []*tree.Role {
	return slices.DeleteFunc(slices.Clone(roles), func(r *tree.Role) bool {
		return len(receivers(level, r, func(*tree.Role) bool { return true })) == 0
	})
}

// listed is as in "a, b and c".
func listed(names []string) string {
	if last := len(names) - 1; last > 0 {
		return strings.Join(names[:last], ", ") + " and " + names[last]
	}
	return strings.Join(names, "")
}

// bodies lists what the obligation's paths run: the specification first, if there is one.
func (ob *obligation) bodies() []*tree.Body {
	var bodies []*tree.Body
	if ob.upper != nil {
		bodies = append(bodies, ob.upper.Bodies[ob.role])
	}
	for _, role := range ob.roles() {
		bodies = append(bodies, ob.level.Bodies[role])
	}
	return bodies
}

// expressions lists all that the obligation's paths can evaluate.
func (ob *obligation) expressions() []tree.Expr {
	exprs := []tree.Expr{ob.role.Range, ob.role.Guard}
	if p := ob.property; p != nil {
		exprs = slices.Concat(exprs, []tree.Expr{p.When, p.To.Role.Range}, p.From.Keys, p.To.Keys, p.Via.Keys)
	}
	for _, body := range ob.bodies() {
		exprs = slices.Concat(exprs, body.Invariants, body.Decreases)
		tree.WalkStmt(body.Stmt, func(s tree.Stmt) {
			if exprs = append(exprs, tree.ExprsOf(s)...); tree.Receiver(s) != nil {
				exprs = append(exprs, tree.Receiver(s).Range, tree.Receiver(s).Guard)
			}
		})
	}
	return exprs
}
