package serving

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"coconet/internal/api"
	"coconet/internal/app"
	"coconet/internal/config"
	"coconet/internal/controller"
	"coconet/internal/corpus"
	"coconet/internal/diag"
	"coconet/internal/e2e/rig"
	"coconet/internal/lab"
	"coconet/internal/store"
	"coconet/internal/topology"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// spare is a port that learning.hcl leaves free: port 9 of a zone's access switch.
func spare(zone int) topology.Endpoint {
	return topology.Endpoint{Node: fmt.Sprint("Access_", zone), Port: 10}
}

// owned is the campus under a program, with a spare port in each zone. An empty source is learning.ctl.
func owned(t *testing.T, source string) *rig.Rig {
	dir := filepath.Join(corpus.Root(t), "casestudies", "campus")
	r, read := rig.Study(t, "campus", filepath.Join(dir, "learning.hcl")), diag.Read
	if source != "" {
		read = func(path string) (*diag.File, error) { return &diag.File{Name: path, Text: source}, nil }
	}
	r.App = rig.Must(app.Load(read, filepath.Join(dir, "learning.ctl"), r.Design))(t)
	r.Design = r.App.Design
	r.First = rig.Must(config.Load(t.Context(), r.Design, r.Design.Last().Index, filepath.Join(dir, "learning.hcl")))(t)
	rig.Must(r.First.Validate(t.Context(), config.Options{}))(t)
	cabling := r.Topology.File()
	for i, node := range cabling.Nodes {
		if strings.HasPrefix(node.Name, "Access") {
			cabling.Nodes[i].Ports = append(node.Ports, topology.FilePort{Number: spare(1).Port})
		}
	}
	r.Start().Lab = rig.Must(lab.Start(t.Context()))(t)
	t.Cleanup(func() { r.Lab.Close() })
	rig.Must(0, r.Lab.LoadBare(t.Context(), cabling))(t)
	rig.Must(0, r.Lab.Control(t.Context(), r.OpenFlow))(t)
	r.AwaitStep()
	for zone := 1; zone <= 3; zone++ {
		awaitTrap(r, spare(zone), true)
	}
	return r
}

func awaitTrap(r *rig.Rig, at topology.Endpoint, there bool) {
	rig.Eventually(r, "a trap comes or goes", func() bool {
		return strings.Contains(r.Ofctl("dump-flows", at.Node, "table=0"), fmt.Sprintf("in_port=%d actions=CONTROLLER", at.Port)) == there
	})
}

func datagram(r *rig.Rig, at topology.Endpoint, from, to string) lab.Frame {
	parts := wire.Random(rand.New(rand.NewPCG(1, 1)), wire.IPv4, wire.UDP)
	parts.Fields[wire.EthSrc] = word.Of(2 << 40)
	parts.Fields[wire.IPv4Src], parts.Fields[wire.IPv4Dst] = word.FromBytes(netip.MustParseAddr(from).AsSlice()), word.FromBytes(netip.MustParseAddr(to).AsSlice())
	return lab.Frame{At: at, Data: rig.Must(parts.Frame())(r)}
}

// fate is where a datagram comes out.
func fate(r *rig.Rig, at topology.Endpoint, from, to string) (out []topology.Endpoint) {
	rig.Must(0, r.Lab.Settle(r.Context()))(r)
	for _, f := range rig.Must(r.Lab.Send(r.Context(), datagram(r, at, from, to)))(r)[0].Out {
		out = append(out, f.At)
	}
	return out
}

func awaitRevision(r *rig.Rig, number uint64) store.Revision {
	rig.Eventually(r, fmt.Sprint("there is revision ", number), func() bool { return r.MustStatus().Revision >= number })
	return rig.Must(r.Server.Controller.History(r.Context(), number, 1))(r)[0]
}

func TestTrafficFollowsAHostThatIsLearnedAndMoves(t *testing.T) {
	const newcomer, web = "10.0.1.9", "10.0.2.1"
	r, atWeb := owned(t, ""), topology.Endpoint{Node: "Host_167772673", Port: 1}
	first := rig.Must(r.Server.Controller.Config(t.Context(), 0))(t)
	want := func(got []topology.Endpoint, want ...topology.Endpoint) {
		t.Helper()
		if !slices.Equal(got, want) {
			t.Fatalf("it came out at %v, and not at %v", got, want)
		}
	}
	want(fate(r, atWeb, web, newcomer))
	want(fate(r, spare(1), "0.0.0.0", web))
	want(fate(r, spare(1), "10.9.9.9", web)) // it has no subnet
	for i, zone := range []int{1, 3} {
		want(fate(r, spare(zone), newcomer, web))
		if made := awaitRevision(r, uint64(2+i)); made.Author != "learning.ctl" || !strings.Contains(made.Comment, fmt.Sprintf("port 9 of Access[%d]", zone)) {
			t.Errorf("the revision is %+v", made)
		}
		want(fate(r, atWeb, web, newcomer), spare(zone))
		want(fate(r, spare(zone), newcomer, web), atWeb)
	}
	awaitTrap(r, spare(1), true)

	r.Ofctl("mod-port", spare(3).Node, "10", "down")
	awaitRevision(r, 4)
	if last := rig.Must(r.Server.Controller.Config(t.Context(), 0))(t); last != first {
		t.Errorf("a host that is forgotten leaves rows behind:\n%s", last)
	}

	// The revisions can be read back, and a controller that starts again goes on learning.
	r.Stop()
	r.Start()
	rig.Must(0, r.Lab.Control(t.Context(), r.OpenFlow))(t)
	r.AwaitStep()
	awaitTrap(r, spare(2), true)
	fate(r, spare(2), newcomer, web)
	awaitRevision(r, 5)
	want(fate(r, atWeb, web, newcomer), spare(2))
}

// counter adds to the subnet of an address that is no host's. It has a count of its own too, and can be made to break an assumption.
const counter = `
own subnetOf
variable seen: Subnet
on packet(Access[Zone zone], Port port, Packet pkt) {
    seen := seen + 1;
    subnetOf(1) := subnetOf(1) + 1;
    subnetOf(2) := seen;
    if pkt.srcIP == 10.0.1.1 then subnetOf(pkt.srcIP) := 0;
    assert pkt.srcIP != 10.0.1.2
}`

func subnetOf(r *rig.Rig, addr uint64) (value, revision uint64) {
	revision = r.MustStatus().Revision
	text := rig.Must(r.Server.Controller.Config(r.Context(), revision))(r)
	s := rig.Must(config.LoadFile(r.Context(), r.Design, &diag.File{Name: "pulled.json", Text: text}))(r)
	return rig.Must(s.Call(r.App.State[0].Func, []word.Word{word.Of(addr)}))(r)[0].Lo, revision
}

func TestAProgramAndAnOperatorLoseNoWrite(t *testing.T) {
	r := owned(t, counter)
	// A row of a higher priority must not hide what the program writes.
	r.MustPush(`rdf "subnetOf" { upsert = [{ addr = "0.0.0.2/31", priority = 5, value = 77 }] }`)
	fate(r, spare(1), "10.0.1.1", "0.0.0.0")
	fate(r, spare(1), "10.0.1.2", "0.0.0.0")
	const packets, pushes = 12, 30
	var operator sync.WaitGroup
	operator.Go(func() {
		for done := 0; done < pushes; {
			value, revision := subnetOf(r, 1)
			_, err := r.Try(fmt.Sprintf(`rdf "subnetOf" { upsert = [{ addr = 1, value = %d }] }`, value+100), api.PushOptions{Expect: revision})
			if err == nil {
				done++
			} else if rig.CodeOf(err) != controller.CodeConflict {
				t.Error(err)
				return
			}
		}
	})
	for i := range packets {
		fate(r, spare(2+i%2), "10.0.1.3", "0.0.0.0")
		rig.Eventually(t, "the packet is counted", func() bool { seen, _ := subnetOf(r, 2); return seen != 77 && seen > uint64(i) })
	}
	operator.Wait()
	sum, revision := subnetOf(r, 1)
	if seen, _ := subnetOf(r, 2); sum != packets+100*pushes || seen != packets || revision != 2+packets+pushes {
		t.Errorf("at revision %d the sum is %d, and the program has seen %d", revision, sum, seen)
	}
}

func TestAChattyPortIsMutedForAWhile(t *testing.T) {
	r := owned(t, "")
	chatter := slices.Repeat([]lab.Frame{datagram(r, spare(1), "10.9.9.9", "0.0.0.0")}, 50)
	rig.Eventually(t, "the port loses its trap", func() bool {
		rig.Must(r.Lab.Send(t.Context(), chatter...))(t)
		return !strings.Contains(r.Ofctl("dump-flows", "Access_1", "table=0"), "CONTROLLER")
	})
	fate(r, spare(2), "10.0.1.9", "0.0.0.0")
	awaitRevision(r, 2)
	awaitTrap(r, spare(1), true)

	// What the proof takes as fixed stays so.
	r.WantCode(controller.CodeOwned)(r.Try(`rdf "isZone" { expr = "zone <= 3 or isHost(10.0.0.1)" }`, api.PushOptions{}))
	r.WantCode(controller.CodeOwned)(r.Try(`rdf "isHost" { expr = "zoneOf(addr) != 0" }`, api.PushOptions{}))
}
