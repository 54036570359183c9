package casestudies

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"coconet/internal/lab"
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

// f10Survives sends a frame between each two hosts, and counts those that take
// a detour. Each must arrive without touching the failed switch or cable.
func f10Survives(t *testing.T, l *lab.Lab, network *topology.Topology, failed []string) (detours int) {
	t.Helper()
	hosts, far := map[uint32]topology.Endpoint{}, map[topology.Endpoint]string{}
	for _, n := range network.Nodes {
		for _, p := range n.Ports {
			far[p.Endpoint()] = p.Peer.Node.Name
		}
		var addr uint32
		if _, err := fmt.Sscanf(n.Name, "Host_%d", &addr); err == nil {
			hosts[addr] = n.Ports[0].Endpoint()
		}
	}
	var frames []lab.Frame
	var pairs [][2]uint32
	for src, at := range hosts {
		for dst := range hosts {
			frames, pairs = append(frames, lab.Frame{At: at, Data: f10Frame(src, dst)}), append(pairs, [2]uint32{src, dst})
		}
	}
	for i, r := range must(l.Send(t.Context(), frames...))(t) {
		src, dst := pairs[i][0], pairs[i][1]
		if len(r.Out) != 1 || r.Out[0].At != hosts[dst] || !bytes.Equal(r.Out[0].Data, frames[i].Data) {
			t.Fatalf("without %v, %x to %x comes out as %v", failed, src, dst, r.Out)
		}
		for _, hop := range r.Hops {
			if slices.Contains(failed, hop.Node) && (len(failed) == 1 || slices.Contains(failed, far[hop])) {
				t.Fatalf("%x to %x crosses %v: %v", src, dst, failed, r.Hops)
			}
		}
		shortest := 5
		if src>>8 == dst>>8 {
			shortest = 1
		} else if src>>16 == dst>>16 {
			shortest = 3
		}
		if len(r.Hops) == shortest+2 {
			detours++
		} else if len(r.Hops) != shortest {
			t.Fatalf("without %v, %x to %x passes %v", failed, src, dst, r.Hops)
		}
	}
	return detours
}

func f10Frame(src, dst uint32) []byte {
	frame := []byte{2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1, 0x08, 0x00, 0x45, 0, 0, 46, 0, 0, 0, 0, 64, 253, 0, 0}
	return append(binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(frame, src), dst), make([]byte, 26)...)
}

func TestF10SurvivesEverySingleFailure(t *testing.T) {
	s, l := open(t, "f10"), startLab(t)
	parts := f10Spares(s.compile(t, must(s.validate(t, s.Configs...))(t)).Topology)
	if len(parts) != 8+4+16+16 {
		t.Fatalf("the tree has %d parts", len(parts))
	}
	detours := map[f10.Kind]int{}
	for part, nodes := range parts {
		for _, announced := range []bool{false, true} {
			network := s.compile(t, must(s.validate(t, f10Config(t, f10.Tree{Ports: 4, Failed: []f10.Part{part}, Announced: announced})))(t))
			check(t, l.LoadFiles(t.Context(), must(network.Files())(t)))
			n := f10Survives(t, l, network.Topology, nodes)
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
	if detours := f10Survives(t, l, network.Topology, []string{"Agg_3_2"}); len(network.Switches) != 45 || detours == 0 {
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
