package casestudies

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"coconet/internal/lab"
	"coconet/internal/studies"
	"coconet/internal/studies/f10"
	"coconet/internal/topology"
)

func f10Config(t *testing.T, tree f10.Tree) string { return save(t, must(f10.Generate(tree, 1))(t)) }

func TestF10IsWhatItsReadmeGenerates(t *testing.T) {
	if must(f10.Generate(f10.Tree{Ports: 4}, 1))(t).HCL() != string(must(os.ReadFile("f10/f10.hcl"))(t)) {
		t.Error("f10.hcl differs")
	}
}

// f10Spares reads off a topology each part that has a spare, with the names of
// its nodes: one for a switch, and both ends for a cable.
func f10Spares(network *topology.Topology) map[f10.Part][]string {
	parts := map[f10.Part][]string{}
	for _, n := range network.Nodes {
		var x, y int
		if _, err := fmt.Sscanf(n.Name, "Core_%d_%d", &x, &y); err == nil {
			parts[f10.Part{Kind: f10.CoreSwitch, X: x, Y: y}] = []string{n.Name}
		} else if _, err := fmt.Sscanf(n.Name, "Agg_%d_%d", &x, &y); err == nil {
			parts[f10.Part{Kind: f10.AggSwitch, X: x, Y: y}] = []string{n.Name}
			for _, p := range n.Ports {
				number := (p.Number - 1) / 2 // ports down and up take turns
				cable := f10.Part{Kind: f10.CoreCable, X: x, Y: y, Z: number}
				if strings.HasPrefix(p.Peer.Node.Name, "Edge") {
					cable = f10.Part{Kind: f10.EdgeCable, X: x, Y: number, Z: y}
				}
				parts[cable] = []string{n.Name, p.Peer.Node.Name}
			}
		}
	}
	return parts
}

// f10Wires is a tree's hosts by address, and the node at the far end of each port.
type f10Wires struct {
	hosts map[uint32]topology.Endpoint
	far   map[topology.Endpoint]string
}

// f10Trip is a frame from src to dst, and the ports at which it arrived.
type f10Trip struct {
	src, dst uint32
	hops     []topology.Endpoint
}

// f10Survey gives a trip to every host from the first host of each rack, whose neighbours go the same way.
func f10Survey(network *topology.Topology) (w f10Wires, trips []f10Trip) {
	w = f10Wires{map[uint32]topology.Endpoint{}, map[topology.Endpoint]string{}}
	for _, n := range network.Nodes {
		for _, p := range n.Ports {
			w.far[p.Endpoint()] = p.Peer.Node.Name
		}
		var addr uint32
		if _, err := fmt.Sscanf(n.Name, "Host_%d", &addr); err == nil {
			w.hosts[addr] = n.Ports[0].Endpoint()
		}
	}
	addrs := slices.Sorted(maps.Keys(w.hosts))
	for _, src := range addrs {
		for _, dst := range addrs {
			if byte(src) == 1 {
				trips = append(trips, f10Trip{src: src, dst: dst})
			}
		}
	}
	return w, trips
}

func (w f10Wires) crosses(trip f10Trip, part []string) bool {
	return slices.ContainsFunc(trip.hops, func(hop topology.Endpoint) bool {
		return slices.Contains(part, hop.Node) && (len(part) == 1 || slices.Contains(part, w.far[hop]))
	})
}

// travel fills in the trips' hops, and counts the detours. Each frame must
// arrive without touching the failed part, and be two hops late at most.
func (w f10Wires) travel(t *testing.T, l *lab.Lab, trips []f10Trip, failed []string) (detours int) {
	t.Helper()
	var frames []lab.Frame
	for _, trip := range trips {
		frames = append(frames, lab.Frame{At: w.hosts[trip.src], Data: f10Frame(trip.src, trip.dst)})
	}
	for i, r := range must(l.Send(t.Context(), frames...))(t) {
		trips[i].hops = r.Hops
		src, dst, shortest := trips[i].src, trips[i].dst, 5
		if len(r.Out) != 1 || r.Out[0].At != w.hosts[dst] || !bytes.Equal(r.Out[0].Data, frames[i].Data) {
			t.Fatalf("without %v, %x to %x comes out as %v", failed, src, dst, r.Out)
		}
		if src>>8 == dst>>8 {
			shortest = 1
		} else if src>>16 == dst>>16 {
			shortest = 3
		}
		late := len(r.Hops) - shortest
		if w.crosses(trips[i], failed) || late != 0 && late != 2 {
			t.Fatalf("without %v, %x to %x passes %v", failed, src, dst, r.Hops)
		}
		detours += late / 2
	}
	return detours
}

func f10Frame(src, dst uint32) []byte {
	frame := []byte{2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1, 0x08, 0x00, 0x45, 0, 0, 46, 0, 0, 0, 0, 64, 253, 0, 0}
	return append(binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(frame, src), dst), make([]byte, 26)...)
}

var f10Comment = regexp.MustCompile(`#.*`)

// f10Rules leaves out the comments, which name the configuration's file and lines.
func f10Rules(flows []byte) string { return string(f10Comment.ReplaceAll(flows, nil)) }

func TestF10SurvivesEverySingleFailure(t *testing.T) {
	s, l := open(t, "f10"), startLab(t)
	healthy := s.compile(t, must(s.validate(t, s.Configs...))(t))
	parts, loaded := f10Spares(healthy.Topology), must(healthy.Files())(t)
	check(t, l.LoadFiles(t.Context(), loaded))
	if len(parts) != 8+4+16+16 {
		t.Fatalf("the tree has %d parts", len(parts))
	}
	wires, all := f10Survey(healthy.Topology)
	if n := wires.travel(t, l, all, nil); n > 0 {
		t.Errorf("%d frames take a detour though nothing has failed", n)
	}
	detours, random := map[f10.Kind]int{}, studies.Random(1)
	for _, announced := range []bool{false, true} {
		for _, part := range slices.SortedFunc(maps.Keys(parts), func(a, b f10.Part) int { return slices.Compare(parts[a], parts[b]) }) {
			network := s.compile(t, must(s.validate(t, f10Config(t, f10.Tree{Ports: 4, Failed: []f10.Part{part}, Announced: announced})))(t))
			nodes, files, changed := parts[part], must(network.Files())(t), map[string][]byte{}
			for name, text := range files {
				if f10Rules(text) != f10Rules(loaded[name]) {
					changed[strings.TrimSuffix(name, ".flows")] = text
				}
			}
			check(t, l.ReplaceFlows(t.Context(), changed))
			loaded = files
			// Every trip that used the part is made again, and a few of the others.
			trips := slices.DeleteFunc(slices.Clone(all), func(trip f10Trip) bool { return !wires.crosses(trip, nodes) && random.IntN(16) != 0 })
			n := wires.travel(t, l, trips, nodes)
			if detours[part.Kind] += n; announced && n > 0 {
				t.Errorf("%d frames take a detour round %v after it is announced", n, nodes)
			}
		}
	}
	// A failed core is only ever met on the way up, where the spare is as short.
	for _, kind := range []f10.Kind{f10.AggSwitch, f10.CoreSwitch, f10.EdgeCable, f10.CoreCable} {
		if (detours[kind] == 0) != (kind == f10.CoreSwitch) {
			t.Errorf("failures of kind %d cause %d detours", kind, detours[kind])
		}
	}
}

func TestF10AllowsNoOtherFailure(t *testing.T) {
	s := open(t, "f10")
	parts := f10Spares(s.compile(t, must(s.validate(t, s.Configs...))(t)).Topology)
	refused := func(assumption string, failed ...f10.Part) {
		t.Helper()
		if _, err := s.validate(t, f10Config(t, f10.Tree{Ports: 4, Failed: failed})); err == nil || !strings.Contains(err.Error(), assumption) {
			t.Errorf("%v must break %s: %v", failed, assumption, err)
		}
	}
	// Each number goes one past the last that the tree has.
	for n := range 6 * 5 * 3 * 3 {
		part := f10.Part{Kind: f10.Kind(n / 45), X: n / 9 % 5, Y: n / 3 % 3, Z: n % 3}
		if first := (f10.Part{Kind: f10.AggSwitch}); parts[part] == nil {
			refused("failureHasSpare", part)
		} else if part != first {
			refused("oneFailure", first, part)
		}
	}
}

func TestF10WithSixPorts(t *testing.T) {
	s, l := open(t, "f10"), startLab(t)
	path := f10Config(t, f10.Tree{Ports: 6, Failed: []f10.Part{must(f10.ParsePart("agg:3,2"))(t)}})
	s.run(t, l, 300, path)
	network := s.compile(t, must(s.validate(t, path))(t))
	wires, trips := f10Survey(network.Topology)
	trips = slices.DeleteFunc(trips, func(trip f10Trip) bool { return byte(trip.dst>>16) != 3 })
	if detours := wires.travel(t, l, trips, []string{"Agg_3_2"}); len(network.Switches) != 45 || detours == 0 {
		t.Errorf("%d switches, and %d detours", len(network.Switches), detours)
	}
}

func TestF10RefusesBadFlags(t *testing.T) {
	for _, ports := range []int{-4, 0, 2, 5, 256} {
		if _, err := f10.Generate(f10.Tree{Ports: ports}, 1); err == nil {
			t.Errorf("%d ports are accepted", ports)
		}
	}
	for _, text := range []string{"", "agg", "edge:0,0", "agg:1", "core:0,0,0", "edge-cable:0,0", "agg:-1,0", "agg:256,0"} {
		if _, err := f10.ParsePart(text); err == nil {
			t.Errorf("%q is accepted", text)
		}
	}
}
