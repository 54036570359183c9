package p4net

import (
	"context"
	"maps"
	"slices"

	"coconet/internal/config"
	"coconet/internal/flowgen"
	"coconet/internal/p4"
	"coconet/internal/p4gen"
	"coconet/internal/topology"
	"coconet/internal/tree"
)

// compiled is the entries for one configuration. It is immutable, and the zero value has no switches.
type compiled struct {
	network  *p4gen.Network
	switches map[string]target  // by name
	shares   map[*p4.Entry]bank // each of p4gen's, by its first row
}

// target is what one switch should hold.
type target struct {
	node *topology.Node
	kind *kind
	want bank
}

// compile keeps all of before that the edits leave alone. With no edits, it keeps nothing.
func (s *Southbound) compile(ctx context.Context, before *compiled, next *config.Snapshot, edits []flowgen.Edit) (_ *compiled, err error) {
	var edited []*tree.Func
	for _, e := range edits {
		edited = append(edited, e.Func)
	}
	if edits == nil {
		before = &compiled{}
	}
	var nodes *topology.Topology
	if before.network != nil && !slices.ContainsFunc(topology.Uses(next), func(f *tree.Func) bool { return slices.Contains(edited, f) }) {
		nodes = before.network.Topology
	} else if nodes, _, err = s.Settings.ForP4().Network(ctx, next); err != nil {
		return nil, err
	}
	c := &compiled{switches: map[string]target{}, shares: map[*p4.Entry]bank{}}
	if c.network, err = s.generator.Refill(ctx, next, nodes, before.network, edited); err != nil {
		return nil, err
	}
	for _, sw := range c.network.Switches {
		k := s.kinds[sw.Kind]
		want := k.bankOf(p4.Entries{Groups: sw.Groups})
		for _, rows := range sw.Shares {
			if len(rows) == 0 {
				continue
			}
			first := &rows[0]
			if c.shares[first] == nil {
				if c.shares[first] = before.shares[first]; c.shares[first] == nil {
					c.shares[first] = k.bankOf(p4.Entries{Rows: rows})
				}
			}
			maps.Copy(want, c.shares[first])
		}
		c.switches[sw.Node.Name] = target{sw.Node, k, want}
	}
	return c, nil
}
