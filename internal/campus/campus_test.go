package campus

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"coconet/internal/config"
	"coconet/internal/interp"
	"coconet/internal/notation"
	"coconet/internal/tree"
	"coconet/internal/word"
	"coconet/lang"
)

// checkLevels sends packets between all hosts, honest and otherwise, and demands
// the top level's deliveries of every level. It returns how many were delivered.
func checkLevels(t *testing.T, path string, wantHosts int) (delivered int) {
	source, err := lang.Load("../../casestudies/campus/campus.ccn")
	if err != nil {
		t.Fatal(err)
	}
	design := tree.Unwrap((*tree.Handle)(source))
	snapshot, err := config.Load(t.Context(), design, design.Last().Index, path)
	if err != nil {
		t.Fatal(err)
	}
	if report, err := snapshot.Validate(t.Context(), config.Options{}); err != nil {
		t.Fatal(err)
	} else if report.Err() != nil {
		t.Fatal(report.Err())
	}
	var levels []*interp.Machine
	for level := range design.Levels {
		levels = append(levels, interp.New(design, level, snapshot.Definitions()))
	}
	roles := design.Levels[0].Roles
	hosts, err := levels[0].Instances(t.Context(), roles[slices.IndexFunc(roles, func(r *tree.Role) bool { return r.Name == "HostOut" })])
	if err != nil || len(hosts) != wantHosts {
		t.Fatalf("%d hosts (%v), want %d", len(hosts), err, wantHosts)
	}
	for _, from := range hosts {
		for _, to := range hosts {
			src, dst, untagged := from.Keys[0], to.Keys[0], word.Of(0)
			for _, packet := range []tree.Value{
				{untagged, src, dst},
				{word.Of(1), src, dst},
				{untagged, dst, dst},
				{untagged, src, dst.Add(word.Of(100))},
			} {
				var top *interp.Trace
				for level, m := range levels {
					trace, err := m.Trace(t.Context(), from, packet, interp.Options{})
					if err != nil {
						t.Fatal(err)
					}
					if level == 0 {
						top = trace
					}
					if !trace.Complete() || len(trace.Warnings) > 0 || !trace.Outcome().Equal(top.Outcome()) {
						t.Fatalf("%s\nlevel 0: %s\nlevel %d: %s", notation.Packet(design.Pkt.Type, packet), top.Line(), level, trace.Line())
					}
				}
				delivered += len(top.Outcome())
			}
		}
	}
	return delivered
}

func TestEveryLevelOfTheExampleDeliversAlike(t *testing.T) {
	// 3 subnets of 4 talk among themselves; 4 staff use 4 servers, and 4 students
	// one, both ways. The 12 packets that hosts send themselves are sent twice.
	const want = 3*4*4 + 2*4*4 + 2*4 + 12
	if got := checkLevels(t, "../../casestudies/campus/campus.cfg.ccn", 12); got != want {
		t.Errorf("%d packets are delivered, want %d", got, want)
	}
}

func TestEveryLevelOfAGeneratedCampusDeliversAlike(t *testing.T) {
	for seed, s := range []Size{{1, 1, 1, 0}, {9, 1, 4, 5}, {5, 8, 7, 9}, {30, 3, 3, 20}, {24, 6, 5, 40}} {
		c, err := New(s, uint64(seed))
		if err != nil {
			t.Fatal(err)
		}
		if again, _ := New(s, uint64(seed)); again.CCN() != c.CCN() {
			t.Errorf("%+v: two runs differ", s)
		}
		path := filepath.Join(t.TempDir(), "campus.cfg.ccn")
		if err := os.WriteFile(path, []byte(c.CCN()), 0o600); err != nil {
			t.Fatal(err)
		}
		if checkLevels(t, path, s.Hosts) == 0 {
			t.Errorf("%+v: nothing is delivered", s)
		}
	}
}

func TestSizes(t *testing.T) {
	c, err := New(Size{100_000, 100, 3, 0}, 1)
	if err != nil {
		t.Fatal(err)
	}
	seen := map[any]bool{}
	for i, h := range c.Hosts {
		cable := [2]int{h.Zone, h.Port}
		if seen[h.Addr] || seen[cable] || !c.subnets[i%3].Contains(h.Addr) {
			t.Fatalf("%+v is out of place", h)
		}
		seen[h.Addr], seen[cable] = true, true
	}
	for _, s := range []Size{{0, 1, 1, 0}, {1, 0, 1, 0}, {1, 1, 5000, 0}, {1, 1, 1, -1}, {70_000, 1, 1, 0}, {1 << 24, 1000, 9, 0}} {
		if _, err := New(s, 1); err == nil {
			t.Errorf("%+v is accepted", s)
		}
	}
}
