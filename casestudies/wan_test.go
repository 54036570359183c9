package casestudies

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"coconet/internal/lab"
	"coconet/internal/lab/conform"
	"coconet/internal/project"
	"coconet/internal/studies"
	"coconet/internal/studies/wan"
	"coconet/internal/topology"
	"coconet/internal/tree"
	"coconet/lang"
)

const wanSmall = "wan/wan.hcl"

// wanFailures saves a file in place of failures.hcl. A broken cable is a site, a pod, an edge and an agg.
func wanFailures(t *testing.T, cut []int, broken ...[4]int) string {
	var c studies.Config
	isCut, isBroken := c.Table("isCut", "link"), c.Table("isBroken", "site", "pod", "edge", "agg")
	for _, link := range cut {
		isCut.Row(link, true)
	}
	for _, b := range broken {
		isBroken.Row(b[0], b[1], b[2], b[3], true)
	}
	return save(t, &c)
}

func wanSites(t *testing.T, path string) studies.Graph {
	return must(wan.ReadGraphML(strings.NewReader(string(must(os.ReadFile(path))(t)))))(t)
}

// wanWatch notes each port that a frame arrives at, or falls out of.
type wanWatch struct {
	*lab.Lab
	seen map[topology.Endpoint]bool
}

func (w wanWatch) Send(ctx context.Context, frames ...lab.Frame) ([]lab.Result, error) {
	results, err := w.Lab.Send(ctx, frames...)
	for _, r := range results {
		for _, hop := range r.Hops {
			w.seen[hop] = true
		}
		for _, out := range r.Out {
			w.seen[out.At] = true
		}
	}
	return results, err
}

// wanTry sends a frame between each pair of the small network's hosts.
func wanTry(t *testing.T, s *study, l *lab.Lab, failures string) (*conform.Report, *topology.Topology, map[topology.Endpoint]bool) {
	snapshot := must(s.validate(t, wanSmall, failures))(t)
	network := s.compile(t, snapshot)
	check(t, l.LoadFiles(t.Context(), must(network.Files())(t)))
	watch := wanWatch{l, map[topology.Endpoint]bool{}}
	report := must(conform.Test(t.Context(), watch, snapshot, s.settings, conform.Options{Frames: 2 * 14 * 14}))(t)
	if len(report.Tried) != 14*14 {
		t.Fatalf("%d pairs of the 14 hosts were tried", len(report.Tried))
	}
	return report, network.Topology, watch.seen
}

func wanGenerateSmall(t *testing.T) *studies.Config {
	return must(wan.Generate(wanSites(t, "wan/sites.graphml"), wan.Size{K: []int{4, 2}, Hosts: 1}, 1))(t)
}

func TestWanIsWhatItsReadmeGenerates(t *testing.T) {
	if wanGenerateSmall(t).HCL() != string(must(os.ReadFile(wanSmall))(t)) {
		t.Error("wan.hcl differs")
	}
}

func TestWanSurvivesEverySingleFailure(t *testing.T) {
	s, l := open(t, "wan"), startLab(t)
	_, whole, used := wanTry(t, s, l, "wan/failures.hcl")

	// Validation picks the failures, from ranges that go past those of the network.
	allowed, small := map[string]string{}, save(t, wanGenerateSmall(t)) // JSON is quicker to load
	offer := func(name, path string) {
		if _, err := s.validate(t, small, path); err == nil {
			allowed[name] = path
		}
	}
	for link := range 6 {
		offer(fmt.Sprint("link ", link), wanFailures(t, []int{link}))
	}
	for i := range 4 * 5 * 3 * 3 {
		cable := [4]int{1 + i/45, i / 9 % 5, i / 3 % 3, i % 3}
		offer(fmt.Sprint("cable ", cable), wanFailures(t, nil, cable))
	}

	// They must be the links between routers, and those in the pods of the one site with spares.
	untried := map[topology.Endpoint]topology.Endpoint{}
	for _, node := range whole.Nodes {
		for _, port := range node.Ports {
			a, b := node.Name, port.Peer.Node.Name
			if strings.HasPrefix(a, "Router_") && strings.HasPrefix(b, "Router_") && a < b || strings.HasPrefix(a, "Edge_1_") && strings.HasPrefix(b, "Agg_") {
				untried[port.Endpoint()] = port.Peer.Endpoint()
			}
		}
	}
	if len(allowed) != 4+16 || len(untried) != len(allowed) {
		t.Fatalf("%d links may fail, and validation allows %v", len(untried), slices.Sorted(maps.Keys(allowed)))
	}
	for _, name := range slices.Sorted(maps.Keys(allowed)) {
		t.Run(name, func(t *testing.T) {
			report, rest, seen := wanTry(t, s, l, allowed[name])
			check(t, report.Err())
			var ends []topology.Endpoint
			for _, node := range rest.Nodes {
				for _, port := range node.Ports {
					if port.Peer == nil {
						ends = append(ends, port.Endpoint())
					}
				}
			}
			if len(ends) != 2 || untried[ends[0]] != ends[1] {
				t.Fatalf("the unplugged ports %v are not one new link", ends)
			}
			delete(untried, ends[0])
			if !used[ends[0]] && !used[ends[1]] {
				t.Errorf("%v carried nothing even while it worked", ends)
			}
			if seen[ends[0]] || seen[ends[1]] {
				t.Errorf("a frame went to the failed link %v", ends)
			}
		})
	}
}

func TestWanRejectsFailuresThatItCannotSurvive(t *testing.T) {
	s := open(t, "wan")
	line := save(t, must(wan.Generate(studies.Graph{{1}, {0}}, wan.Size{K: []int{2}, Hosts: 1}, 1))(t))
	for assumption, paths := range map[string][]string{
		"oneCut":         {wanSmall, wanFailures(t, []int{1, 3})},
		"cutIsProtected": {line, wanFailures(t, []int{1})},
		"oneBreakInPod":  {wanSmall, wanFailures(t, nil, [4]int{1, 2, 0, 0}, [4]int{1, 2, 1, 1})},
		"breakHasSpare":  {wanSmall, wanFailures(t, nil, [4]int{2, 0, 0, 0})},
	} {
		if _, err := s.validate(t, paths...); err == nil || !strings.Contains(err.Error(), assumption) {
			t.Errorf("want %s to fail, got %v", assumption, err)
		}
	}
}

func TestWanRejectsTunnelsPastTheBound(t *testing.T) {
	text, path := string(must(os.ReadFile(wanSmall))(t)), t.TempDir()+"/short.hcl"
	check(t, os.WriteFile(path, []byte(strings.Replace(text, `"maxHops" { expr = "3" }`, `"maxHops" { expr = "2" }`, 1)), 0o666))
	if _, err := open(t, "wan").validate(t, path, "wan/failures.hcl"); err == nil || !strings.Contains(err.Error(), "tunnelsAreShort") {
		t.Errorf("want tunnelsAreShort to fail, got %v", err)
	}
}

func TestWanAtOtherSizes(t *testing.T) {
	s, l := open(t, "wan"), startLab(t)
	alone := must(wan.Generate(studies.Graph{nil}, wan.Size{K: []int{4}, Hosts: 2}, 2))(t)
	s.run(t, l, 400, save(t, alone), "wan/failures.hcl")

	// Three failures at once, in a tree whose half is no power of two.
	untidy := must(wan.Generate(wanSites(t, "../internal/studies/wan/testdata/untidy.graphml"), wan.Size{K: []int{6, 2}, Hosts: 1}, 3))(t)
	s.run(t, l, 600, save(t, untidy), wanFailures(t, []int{1}, [4]int{1, 0, 2, 2}, [4]int{1, 5, 0, 1}))

	for seed := range uint64(5) {
		g := must(wan.Waxman(20, seed))(t)
		must(s.validate(t, save(t, must(wan.Generate(g, wan.Size{K: []int{8, 2}, Hosts: 3}, seed))(t)), "wan/failures.hcl"))(t)
	}
}

func TestWanBugLoopsOnlyAfterAFailure(t *testing.T) {
	s, l := open(t, "wan"), startLab(t)
	s.design = must(lang.Load("wan/bugs/loop-after-failure.ccn"))(t)
	s.tree = tree.Unwrap((*tree.Handle)(s.design))
	s.settings = project.Settings{}
	report, _, _ := wanTry(t, s, l, "wan/failures.hcl")
	check(t, report.Err())

	// One frame is enough, and each that loops takes the lab thousands of hops.
	frame := gopacket.NewSerializeBuffer()
	check(t, gopacket.SerializeLayers(frame, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true},
		&layers.Ethernet{SrcMAC: studies.MAC(2), DstMAC: studies.MAC(4), EthernetType: layers.EthernetTypeIPv4},
		&layers.IPv4{Version: 4, TTL: 64, Protocol: layers.IPProtocolNoNextHeader, SrcIP: net.IP{10, 2, 0, 1}, DstIP: net.IP{10, 1, 0, 1}}))
	sender := topology.Endpoint{Node: fmt.Sprint("Host_", 10<<24|2<<16|1), Port: 1}
	loops := 0
	for agg := range 2 {
		snapshot := must(s.validate(t, wanSmall, wanFailures(t, nil, [4]int{1, 0, 0, agg})))(t)
		check(t, l.LoadFiles(t.Context(), must(s.compile(t, snapshot).Files())(t)))
		_, err := l.Send(t.Context(), lab.Frame{At: sender, Data: frame.Bytes()})
		if _, ok := errors.AsType[*lab.LoopError](err); ok {
			loops++
		} else {
			check(t, err)
		}
	}
	if loops != 1 {
		t.Errorf("the hash picks one of the receiver's two cables, but breaking %d of them made a loop", loops)
	}
}
