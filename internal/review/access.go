package review

import (
	"context"
	"fmt"

	"coconet/internal/notation"
	"coconet/internal/reach"
	"coconet/internal/tree"
)

// mostExamples is the most connected pairs for which the page holds a packet each.
const mostExamples = 10_000

// access is the reachability matrix, as the script draws it.
type access struct {
	Problem   string `json:"-"` // why it is undecided
	Connected int    `json:"-"`
	Pairs     int    `json:"-"`

	Sources []string `json:"sources"`
	Sinks   []string `json:"sinks"`
	// Sets are the different sets of sinks that sources reach, with sink i at bit i%8 of byte i/8.
	Sets    [][]byte         `json:"sets"`
	SetOf   []int            `json:"setOf"`   // by source
	Packets []map[int]string `json:"packets"` // by source and sink; nil if they are too many
}

func newAccess(ctx context.Context, c *Configuration) *access {
	if c.Unmet != nil {
		return &access{Problem: unmetAssumptions}
	}
	ctx, cancel := context.WithTimeout(ctx, c.ReachTime)
	defer cancel()
	m, err := reach.Compute(ctx, c.Snapshot, reach.Options{})
	if err != nil && ctx.Err() != nil {
		return &access{Problem: fmt.Sprintf("It was not worked out within %v. Raise --reach-timeout, or run coconet reach.", c.ReachTime)}
	} else if err != nil {
		return &access{Problem: err.Error()}
	}
	a := &access{Sources: instanceNames(m.Sources), Sinks: instanceNames(m.Sinks), Pairs: len(m.Sources) * len(m.Sinks)}
	known := map[string]int{}
	for _, row := range m.Rows {
		set := make([]byte, (len(m.Sinks)+7)/8)
		for _, pair := range row {
			set[pair.Sink/8] |= 1 << (pair.Sink % 8)
		}
		if _, ok := known[string(set)]; !ok {
			known[string(set)], a.Sets = len(a.Sets), append(a.Sets, set)
		}
		a.SetOf, a.Connected = append(a.SetOf, known[string(set)]), a.Connected+len(row)
	}
	if a.Connected > mostExamples {
		return a
	}
	for _, row := range m.Rows {
		packets := map[int]string{}
		for _, pair := range row {
			packets[pair.Sink] = notation.CompactPacket(c.Snapshot.Design().Pkt.Type, pair.Packet)
		}
		a.Packets = append(a.Packets, packets)
	}
	return a
}

func instanceNames(instances []tree.Instance) (list []string) {
	for _, in := range instances {
		list = append(list, notation.Instance(in))
	}
	return list
}
