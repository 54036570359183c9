package reactive

import (
	"maps"
	"slices"
	"strings"
	"time"

	"coconet/internal/config"
	"coconet/internal/e2e/rig"
	"coconet/internal/lab"
	"coconet/internal/lab/oracle"
	"coconet/internal/topology"
)

// batch is how many packets go in before the controller is waited for.
const batch = 32

// group is one line of a query's result.
type group struct{ query, value string }

type count struct{ packets, bytes uint64 }

// player sends packets through a controlled switch, and holds it to the interpreter and to a tally of its own.
type player struct {
	*rig.Rig
	oracle *oracle.Oracle
	edges  map[int]topology.Endpoint // by the switch's port
	groups func(packet) []group      // the design's queries, written again in Go
	tally  map[group]count
}

// newPlayer starts the rig. truth is its configuration with no external function.
func newPlayer(r *rig.Rig, truth *config.Snapshot, groups func(packet) []group) *player {
	p := &player{Rig: r.Start().OnOpenVSwitch(), edges: map[int]topology.Endpoint{}, groups: groups, tally: map[group]count{}}
	p.expect(truth)
	for _, edge := range p.oracle.Edges() {
		p.edges[edge.Peer.Number] = edge.Endpoint()
	}
	return p
}

func (p *player) expect(truth *config.Snapshot) {
	p.oracle = rig.Must(oracle.New(p.Context(), truth, p.Settings))(p)
}

// exchange sends packets, and returns what came out and what should have, once there are as many of each.
// A frame that should have been dropped and comes late spoils the next exchange.
func (p *player) exchange(packets []packet) (got, want []lab.Frame) {
	frames := make([]lab.Frame, len(packets))
	for i, packet := range packets {
		frames[i] = lab.Frame{At: p.edges[packet.port], Data: packet.data}
		want = append(want, rig.Must(p.oracle.Expect(p.Context(), frames[i]))(p).Out...)
		for _, g := range p.groups(packet) {
			p.tally[g] = count{p.tally[g].packets + 1, p.tally[g].bytes + uint64(len(packet.data))}
		}
	}
	rig.Must(0, p.Lab.Inject(p.Context(), frames...))(p)
	for end := time.Now().Add(30 * time.Second); ; time.Sleep(200 * time.Microsecond) {
		if got = append(got, rig.Must(p.Lab.Collect(p.Context()))(p)...); len(got) >= len(want) {
			break
		}
		if time.Now().After(end) {
			p.Fatalf("%d frames of %d came out", len(got), len(want))
		}
	}
	slices.SortFunc(got, lab.CompareFrames)
	slices.SortFunc(want, lab.CompareFrames)
	return got, want
}

func same(a, b []lab.Frame) bool { return slices.CompareFunc(a, b, lab.CompareFrames) == 0 }

func (p *player) play(packets []packet) {
	for some := range slices.Chunk(packets, batch) {
		if got, want := p.exchange(some); !same(got, want) {
			p.Fatalf("the switch sent\n%x\nand the interpreter\n%x", got, want)
		}
	}
}

// checkCounts waits for the counts, since a switch brings its counters up to date now and then.
func (p *player) checkCounts() {
	p.Helper()
	var got map[group]count
	atLeast := func(got, want count) bool { return got.packets >= want.packets && got.bytes >= want.bytes }
	for end := time.Now().Add(10 * time.Second); time.Now().Before(end); time.Sleep(20 * time.Millisecond) {
		rig.Must(0, p.Lab.Settle(p.Context()))(p)
		if got = p.counts(); maps.EqualFunc(got, p.tally, atLeast) {
			break
		}
	}
	for g, want := range p.tally {
		if got[g] != want {
			p.Errorf("%v has %+v, and should have %+v", g, got[g], want)
		}
	}
	if len(got) != len(p.tally) {
		p.Errorf("there are %d groups, and should be %d", len(got), len(p.tally))
	}
	if late := rig.Must(p.Lab.Collect(p.Context()))(p); len(late) > 0 {
		p.Fatalf("%d frames came out that should not", len(late))
	}
}

func (p *player) rules() int { return strings.Count(p.Ofctl("dump-flows", "Gate"), "actions=") }
