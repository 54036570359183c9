package controller

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"sync"

	"coconet/internal/notation"
	"coconet/internal/tree"
)

// Stats is what the queries have counted since the controller started, and what has come to it.
type Stats struct {
	Queries  []QueryStats  `json:"queries"`
	Switches []SwitchStats `json:"switches"`
}

// QueryStats has its groups by falling bytes.
type QueryStats struct {
	Name   string  `json:"name"`
	Groups []Group `json:"groups"`
}

// Group is as in "srcIP=10.0.0.1". It is empty if the query has none, and Other for all that came after the cap.
type Group struct {
	Group   string `json:"group"`
	Packets uint64 `json:"packets"`
	Bytes   uint64 `json:"bytes"`
}

// Other is the group of the packets that have none of their own.
const Other = "(other)"

// SwitchStats is of one switch that leaves packets to the controller, or counts them.
type SwitchStats struct {
	Name      string `json:"name"`
	PacketIns uint64 `json:"packetIns"`
	Dropped   uint64 `json:"dropped"`   // of those, the ones that it was to decide on and did not
	Uncounted uint64 `json:"uncounted"` // and those that it was to count
	Learned   int    `json:"learned"`   // rules, now
	Evicted   uint64 `json:"evicted"`
}

// Reacting is a Fabric whose switches can send packets to the controller.
type Reacting interface {
	// Stats may be called at any time. With fresh, it first reads the switches' counters.
	Stats(ctx context.Context, fresh bool) Stats
}

// Stats needs the leader.
func (c *Controller) Stats(ctx context.Context) (*Stats, error) {
	t, err := c.leading(ctx)
	if err != nil {
		return nil, err
	}
	reacting, ok := t.fabric.(Reacting)
	if !ok {
		return nil, refusal("no-queries", "only OpenFlow switches count for queries")
	}
	return new(reacting.Stats(ctx, true)), nil
}

// Ledger adds up counts, by query and group. It is safe for concurrent use.
type Ledger struct {
	design *tree.Design
	cap    int
	mutex  sync.Mutex
	groups map[*tree.Query]map[string]*Group
}

// NewLedger keeps at most that many groups apart for each query.
func NewLedger(design *tree.Design, groups int) *Ledger {
	l := &Ledger{design: design, cap: groups, groups: map[*tree.Query]map[string]*Group{}}
	for _, q := range design.Queries {
		l.groups[q] = map[string]*Group{}
	}
	return l
}

// Add counts for a group, given by the values of its leaves.
func (l *Ledger) Add(q *tree.Query, values tree.Value, packets, bytes uint64) {
	name := ""
	for i, leaf := range q.Groups {
		of := l.design.Pkt.Type.Leaves[leaf]
		name += " " + strings.TrimPrefix(of.Path, ".") + "=" + notation.Value(of.Path, of.Type, values[i:i+1])
	}
	name = strings.TrimSpace(name)
	l.mutex.Lock()
	defer l.mutex.Unlock()
	groups := l.groups[q]
	if groups[name] == nil && len(groups) >= l.cap {
		name = Other
	}
	if groups[name] == nil {
		groups[name] = &Group{Group: name}
	}
	groups[name].Packets += packets
	groups[name].Bytes += bytes
}

// Queries are in the design's order.
func (l *Ledger) Queries() []QueryStats {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	all := []QueryStats{}
	for _, q := range l.design.Queries {
		groups := []Group{}
		for _, g := range l.groups[q] {
			groups = append(groups, *g)
		}
		slices.SortFunc(groups, func(a, b Group) int { return cmp.Or(cmp.Compare(b.Bytes, a.Bytes), cmp.Compare(a.Group, b.Group)) })
		all = append(all, QueryStats{q.Name, groups})
	}
	return all
}
