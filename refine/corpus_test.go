package refine

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"coconet/internal/corpus"
	"coconet/lang"
)

// published gives, for each design of the corpus, the level at which it can loop.
var published = []struct {
	name   string
	loopAt int
}{
	{"nsdi_example", 0}, {"isdx", 0}, {"vxlan_virt", 0},
	{"b4", 1}, {"b4.mended", 0}, {"corporate", 3}, {"corporate.mended", 0},
}

func check(t testing.TB, path string, o Options) *Report {
	t.Helper()
	design, err := lang.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	report, err := Check(t.Context(), design, o)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func TestCorpusVerdicts(t *testing.T) {
	for _, design := range published {
		t.Run(design.name, func(t *testing.T) {
			loops := 0
			for _, r := range check(t, corpus.Path(t, design.name+".ccn"), Options{}).Results {
				switch {
				case r.Verdict == Refuted && r.Level == design.loopAt && strings.Contains(r.Diagnostics[0].Error(), "[loop]"):
					loops++
				case r.Verdict != Proved:
					t.Errorf("%s at level %d is %s: %v", r.Name, r.Level, r.Verdict, r.Diagnostics)
				}
			}
			if (loops > 0) != (design.loopAt > 0) {
				t.Errorf("found %d loops", loops)
			}
		})
	}
}

// figures cuts the listings of the running example out of the paper, and mends the brackets of the last.
func figures(t *testing.T) string {
	paper, err := os.ReadFile(corpus.Path(t, filepath.Join("..", "papers", "stepwise-refinement.txt")))
	if err != nil {
		t.Skipf("skipped: the paper is not there: %v", err)
	}
	example, _, _ := strings.Cut(string(paper), "\nFigure 9:")
	var text strings.Builder
	for i, listing := range strings.Split(example, "```") {
		for _, line := range regexp.MustCompile(`(?m)^\d+ (.*)$`).FindAllStringSubmatch(listing, -1) {
			if i%2 == 1 {
				text.WriteString(line[1] + "\n")
			}
		}
	}
	return regexp.MustCompile(`(switch .*)\{(\n.*\n.*)`).ReplaceAllString(text.String(), "$1($2)")
}

func TestThePapersFiguresHoldTwoSlips(t *testing.T) {
	path := filepath.Join(t.TempDir(), "figures.ccn")
	if err := os.WriteFile(path, []byte(figures(t)), 0o600); err != nil {
		t.Fatal(err)
	}
	want := map[int]*regexp.Regexp{
		1: regexp.MustCompile(`(?s)\[packet-lost\].*pkt.vid == 0;\n.*\^ dropped here.*packet +vid=[1-9].*level 0 +HostOut\S+ -> HostIn.*level 1 +HostOut\S+ -> dropped`),
		2: regexp.MustCompile(`(?s)\[no-such-instance\].*pkt.srcIP.*packet +vid=.*level 1 +RouterCoreOut.*level 2 +RouterCoreOut.*CoreSwitchOut\S+ \(no such instance\)`),
	}
	for _, r := range check(t, path, Options{}).Results {
		if r.Kind != Refinement {
			continue
		}
		if r.Verdict != Refuted || !want[r.Level].MatchString(r.Diagnostics[0].Error()) {
			t.Errorf("level %d is %s: %v", r.Level, r.Verdict, r.Diagnostics)
		}
		delete(want, r.Level)
	}
	if len(want) > 0 {
		t.Errorf("levels without a verdict: %v", want)
	}
}

func BenchmarkCorpus(b *testing.B) {
	for _, design := range published {
		b.Run(design.name, func(b *testing.B) {
			path := corpus.Path(b, design.name+".ccn")
			for b.Loop() {
				check(b, path, Options{})
			}
		})
	}
}

func BenchmarkCorpusWarm(b *testing.B) {
	for _, design := range published {
		b.Run(design.name, func(b *testing.B) {
			path, o := corpus.Path(b, design.name+".ccn"), Options{CacheDir: b.TempDir()}
			check(b, path, o)
			for b.Loop() {
				check(b, path, o)
			}
		})
	}
}

func BenchmarkOwnDesigns(b *testing.B) {
	for _, name := range []string{"fat_tree", "source_routing", "vlan_multicast"} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				check(b, filepath.Join("testdata", name+".ccn"), Options{})
			}
		})
	}
}

func TestMonolithicSpansAllLevels(t *testing.T) {
	campus := filepath.Join(corpus.Root(t), "casestudies", "campus", "campus.ccn")
	source := string(must(os.ReadFile(campus)))
	slip := filepath.Join(t.TempDir(), "slip.ccn")
	if err := os.WriteFile(slip, []byte(strings.Replace(source, "filter mayEnter(pkt);", "", 1)), 0o600); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]Verdict{campus: Proved, slip: Refuted} {
		results := slices.DeleteFunc(check(t, path, Options{Monolithic: true}).Results, func(r Result) bool { return r.Kind != Refinement })
		if len(results) != 1 || results[0].Level != 3 || results[0].Verdict != want {
			t.Errorf("%s: got %v, want one row that is %s", path, results, want)
		}
	}
}

func TestCVC5GivesTheSameVerdicts(t *testing.T) {
	needCVC5(t)
	for _, name := range []string{"rank_from_assumption", "rank_does_not_fall", "broadcast_in_two_steps", "properties"} {
		path := filepath.Join("testdata", name+".ccn")
		z3, cvc5 := check(t, path, Options{}), check(t, path, Options{Solver: "cvc5"})
		if !slices.EqualFunc(z3.Results, cvc5.Results, func(a, b Result) bool { return a.Verdict == b.Verdict }) {
			t.Errorf("%s: Z3 gives %v, and cvc5 %v", name, z3.Results, cvc5.Results)
		}
	}
}
