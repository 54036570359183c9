package pipeline

import (
	"context"
	"fmt"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/netkat"
	"coconet/internal/term"
	"coconet/internal/topology"
	"coconet/internal/tree"
)

// Replica is one way through the unions and forks of a switch, with the ports by which its copy may leave.
type Replica struct {
	Choices []Choice // in the order in which they are met
	Ports   []int
}

// Choice is what a copy takes at a *netkat.Union or a *netkat.Fork.
type Choice struct {
	Site   netkat.Policy
	Branch int        // of a union
	Values tree.Value // of a fork's variables
}

// trail is the choices so far, the last first. It is nil unless the builder is tracing.
type trail struct {
	earlier *trail
	site    netkat.Policy
	branch  int
	vars    []*term.Term
}

func (r *runner) choosing(s state, site netkat.Policy, branch int, vars []*term.Term) state {
	if s.copied = true; r.tracing {
		s.trail = &trail{s.trail, site, branch, vars}
	}
	return s
}

func (c *sending) choices() (choices []Choice) {
	for t := c.trail; t != nil; t = t.earlier {
		choice := Choice{Site: t.site, Branch: t.branch}
		for _, v := range t.vars {
			choice.Values = append(choice.Values, c.chosen[v].Value)
		}
		choices = append(choices, choice)
	}
	slices.Reverse(choices)
	return choices
}

// Replicas serves a target that runs the policy itself, and only needs to be told which
// copies to make. It refuses what Build refuses, but for the limits of flow tables.
func (c *Compiler) Replicas(ctx context.Context, node *topology.Node) ([]Replica, error) {
	b := newBuilder(ctx, c, node)
	b.tracing = true
	sendings := b.runEntries()
	if !b.stopped() {
		sendings = b.expandForks(sendings)
	}
	if !b.stopped() {
		b.checkFrames(sendings)
	}
	if b.stopped() {
		return nil, b.err
	}
	var replicas []Replica
	known, numbers := map[string]int{}, map[*sending]int{}
	sendings = slices.DeleteFunc(sendings, func(c *sending) bool { return c.trail == nil })
	for _, c := range sendings {
		choices, key := c.choices(), ""
		for _, choice := range choices {
			key += fmt.Sprintf("%p %d %v;", choice.Site, choice.Branch, choice.Values)
		}
		i, seen := known[key]
		if !seen {
			i, known[key], replicas = len(replicas), len(replicas), append(replicas, Replica{Choices: choices})
		}
		numbers[c] = i
		for _, p := range node.Ports {
			if p.Pair == c.pair && (c.port.Op != term.Const || c.port.Value.Lo == uint64(p.Number)) && !slices.Contains(replicas[i].Ports, p.Number) {
				replicas[i].Ports = append(replicas[i].Ports, p.Number)
			}
		}
	}
	// An outcome is a set, and one replica cannot see what another does.
	for j, late := range sendings {
		for _, early := range sendings[:j] {
			if late.from != early.from || numbers[late] == numbers[early] || replicas[numbers[late]].Choices[0].Site != replicas[numbers[early]].Choices[0].Site {
				continue
			}
			same := b.m.Eq(early.port, late.port)
			if same != b.m.False && b.possible(b.m.And(same, b.m.AllEq(early.packet, late.packet)), early.leaves(b.m), late.cond) {
				b.fail(diag.Errorf(late.at, "delivered-twice", "two equal copies of a packet may leave by one port, and a multicast group would send both").
					Notef("other copy", "%s", early.at).Notef("help", "add the condition that keeps them apart"))
				return nil, b.err
			}
		}
	}
	return replicas, ctx.Err()
}
