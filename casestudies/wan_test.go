package casestudies

import (
	"context"
	"fmt"
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"coconet/internal/config"
	"coconet/internal/interp"
	"coconet/internal/lab"
	"coconet/internal/lab/conform"
	"coconet/internal/notation"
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

// wanRecorder keeps the frames that were delivered, and what became of them.
type wanRecorder struct {
	*lab.Lab
	frames  []lab.Frame
	results []lab.Result
}

func (w *wanRecorder) Send(ctx context.Context, frames ...lab.Frame) ([]lab.Result, error) {
	results, err := w.Lab.Send(ctx, frames...)
	for i, r := range results {
		if len(r.Out) > 0 {
			w.frames, w.results = append(w.frames, frames[i]), append(w.results, r)
		}
	}
	return results, err
}

func wanCrosses(results []lab.Result, ends []topology.Endpoint) bool {
	return slices.ContainsFunc(results, func(r lab.Result) bool {
		return slices.Contains(r.Hops, ends[0]) || slices.Contains(r.Hops, ends[1])
	})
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
	small := save(t, wanGenerateSmall(t)) // JSON is quicker to load
	healthy := must(s.validate(t, small, "wan/failures.hcl"))(t)
	whole := s.compile(t, healthy)
	before, record := must(whole.Files())(t), &wanRecorder{Lab: l}
	check(t, l.LoadFiles(t.Context(), before))
	report := must(conform.Test(t.Context(), record, healthy, s.settings, conform.Options{Frames: 2 * 14 * 14}))(t)
	check(t, report.Err())
	if len(report.Reached) != 14*14 {
		t.Fatalf("%d pairs of the 14 hosts were reached", len(report.Reached))
	}

	// Validation picks the failures, from ranges that go past those of the network.
	allowed := map[string]string{}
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
	for _, node := range whole.Topology.Nodes {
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
			rest := s.compile(t, must(s.validate(t, small, allowed[name]))(t))
			var ends []topology.Endpoint
			for _, node := range rest.Topology.Nodes {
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
			if !wanCrosses(record.results, ends) {
				t.Errorf("%v carried nothing even while it worked", ends)
			}

			// Only the link's two switches learn of it. It stays plugged in, so that a frame on it would show.
			after := must(rest.Files())(t)
			a, b := ends[0].Node, ends[1].Node
			check(t, l.ReplaceFlows(t.Context(), map[string][]byte{a: after[a+".flows"], b: after[b+".flows"]}))
			defer func() {
				check(t, l.ReplaceFlows(t.Context(), map[string][]byte{a: before[a+".flows"], b: before[b+".flows"]}))
			}()

			// A frame that met neither switch meets the same rules as before.
			var frames []lab.Frame
			var want [][]lab.Frame
			for i, r := range record.results {
				if slices.ContainsFunc(r.Hops, func(hop topology.Endpoint) bool { return hop.Node == a || hop.Node == b }) {
					frames, want = append(frames, record.frames[i]), append(want, r.Out)
				}
			}
			results := must(l.Send(t.Context(), frames...))(t)
			if wanCrosses(results, ends) {
				t.Errorf("a frame crossed the failed link %v", ends)
			}
			// The top level has no choices and reads no failure, so each frame must come out as it did.
			for i, r := range results {
				if !reflect.DeepEqual(r.Out, want[i]) {
					t.Fatalf("%v went by %v and came out as %v", frames[i], r.Hops, r.Out)
				}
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
	design := tree.Unwrap((*tree.Handle)(must(lang.Load("wan/bugs/loop-after-failure.ccn"))(t)))
	from := must(notation.ParseInstance("HostOut[10.2.0.1]", design.Last().Roles))(t)
	packet := must(notation.ParsePacket("srcIP=10.2.0.1,dstIP=10.1.0.1", design.Pkt.Type))(t)
	for failures, want := range map[string]string{
		"wan/failures.hcl":                      "-> HostIn[10.1.0.1]",
		wanFailures(t, nil, [4]int{1, 0, 0, 1}): "[loop]",
	} {
		snapshot := must(config.Load(t.Context(), design, design.Last().Index, wanSmall, failures))(t)
		trace := must(interp.New(design, design.Last().Index, snapshot.Definitions()).Trace(t.Context(), from, packet, interp.Options{}))(t)
		_, faults := trace.Diagnostics()
		if got := fmt.Sprint(trace, faults.Err()); !strings.Contains(got, want) {
			t.Errorf("want %s, got %s", want, got)
		}
	}
}
