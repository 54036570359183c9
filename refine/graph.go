package refine

import (
	"slices"

	"coconet/internal/tree"
)

// component is one role, or all the roles of a cycle.
type component struct {
	roles []*tree.Role // the cuts first, and the rest in the order that packets take
	cuts  []*tree.Role // every cycle passes one of them; none if there is no cycle
}

// receivers lists the roles that role sends to, among those that are followed.
func receivers(level *tree.Level, role *tree.Role, follow func(*tree.Role) bool) []*tree.Role {
	var to []*tree.Role
	tree.WalkStmt(level.Bodies[role].Stmt, func(s tree.Stmt) {
		if r := tree.Receiver(s); r != nil && follow(r) && !slices.Contains(to, r) {
			to = append(to, r)
		}
	})
	return to
}

// postorder lists the roles that can be reached from roots, each after those it
// leads to. It calls back with each role that closes a cycle.
func postorder(roots []*tree.Role, next func(*tree.Role) []*tree.Role, back func(*tree.Role)) []*tree.Role {
	var order []*tree.Role
	open := map[*tree.Role]bool{}
	var visit func(*tree.Role)
	visit = func(r *tree.Role) {
		if stillOpen, seen := open[r]; seen {
			if stillOpen && back != nil {
				back(r)
			}
			return
		}
		open[r] = true
		for _, to := range next(r) {
			visit(to)
		}
		open[r], order = false, append(order, r)
	}
	for _, r := range roots {
		visit(r)
	}
	return order
}

// components lists the followed roles that a packet from start can reach, so that sends only go forwards.
func components(level *tree.Level, start *tree.Role, follow func(*tree.Role) bool) []component {
	forward, backward := map[*tree.Role][]*tree.Role{}, map[*tree.Role][]*tree.Role{}
	order := postorder(receivers(level, start, follow), func(r *tree.Role) []*tree.Role {
		forward[r] = receivers(level, r, follow)
		for _, to := range forward[r] {
			backward[to] = append(backward[to], r)
		}
		return forward[r]
	}, nil)
	var all []component
	placed := map[*tree.Role]bool{}
	for _, head := range slices.Backward(order) {
		if placed[head] {
			continue
		}
		members := postorder([]*tree.Role{head}, func(r *tree.Role) []*tree.Role {
			return slices.DeleteFunc(slices.Clone(backward[r]), func(from *tree.Role) bool { return placed[from] })
		}, nil)
		for _, r := range members {
			placed[r] = true
		}
		all = append(all, arrange(level, head, members, forward))
	}
	return all
}

// arrange cuts a component's cycles: at the roles that have hints, and wherever else it must.
func arrange(level *tree.Level, head *tree.Role, members []*tree.Role, forward map[*tree.Role][]*tree.Role) component {
	if len(members) == 1 && !slices.Contains(forward[head], head) {
		return component{roles: members}
	}
	var c component
	for _, r := range members {
		if body := level.Bodies[r]; len(body.Invariants)+len(body.Decreases) > 0 {
			c.cuts = append(c.cuts, r)
		}
	}
	inner := func(r *tree.Role) []*tree.Role {
		return slices.DeleteFunc(slices.Clone(forward[r]), func(to *tree.Role) bool {
			return !slices.Contains(members, to) || slices.Contains(c.cuts, to)
		})
	}
	order := postorder(append([]*tree.Role{head}, members...), inner, func(r *tree.Role) {
		if !slices.Contains(c.cuts, r) {
			c.cuts = append(c.cuts, r)
		}
	})
	c.roles = slices.Clone(c.cuts)
	for _, r := range slices.Backward(order) {
		if !slices.Contains(c.cuts, r) {
			c.roles = append(c.roles, r)
		}
	}
	return c
}
