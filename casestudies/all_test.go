package casestudies

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"coconet/internal/picture"
	"coconet/lang"
	"coconet/refine"
)

func forEach(t *testing.T, test func(t *testing.T, name string)) {
	for _, name := range names(t) {
		t.Run(name, func(t *testing.T) { test(t, name) })
	}
}

func TestProvedWithoutAWarning(t *testing.T) {
	forEach(t, func(t *testing.T, name string) {
		check(t, must(refine.Check(t.Context(), open(t, name).design, refine.Options{Strict: true}))(t).Err())
	})
}

func TestForwardsAsItsTopLevelSays(t *testing.T) {
	l := startLab(t)
	forEach(t, func(t *testing.T, name string) {
		s := open(t, name)
		report := s.run(t, l, 1000, s.Configs...)
		if len(report.Tried) != len(report.Connected) || report.Delivered == report.Frames {
			t.Errorf("%d of %d pairs were tried, and %d of %d frames delivered", len(report.Tried), len(report.Connected), report.Delivered, report.Frames)
		}
	})
}

func TestPicturesAreCurrent(t *testing.T) {
	forEach(t, func(t *testing.T, name string) {
		s := open(t, name)
		network, _, err := s.settings.Network(t.Context(), must(s.validate(t, s.Configs...))(t))
		if !bytes.Equal(must(os.ReadFile(filepath.Join(name, "topology.svg")))(t), picture.SVG(must(network, err)(t))) {
			t.Error("run: coconet topology --format svg > topology.svg")
		}
	})
}

var (
	verdictLine = regexp.MustCompile(`(?m)^// Refuted at level (\d+): ([a-z-]+)\.$`)
	replayLine  = regexp.MustCompile(`(?m)^ +replay +(coconet trace .*)$`)
)

// TestBugsAreRefuted holds each bug to the level and code that its file states, and runs its replay line.
func TestBugsAreRefuted(t *testing.T) {
	bin, cache := t.TempDir(), t.TempDir()
	if out, err := exec.Command("go", "build", "-o", bin, "coconet/cmd/coconet").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	for _, path := range must(filepath.Glob("*/bugs/*.ccn"))(t) {
		t.Run(path, func(t *testing.T) {
			stated := verdictLine.FindStringSubmatch(string(must(os.ReadFile(path))(t)))
			if stated == nil {
				t.Fatal("no line matches", verdictLine)
			}
			var found string
			for _, r := range must(refine.Check(t.Context(), must(lang.Load(path))(t), refine.Options{CacheDir: cache, CounterexampleDir: t.TempDir()}))(t).Results {
				if r.Verdict == refine.Proved {
					continue
				}
				if r.Verdict != refine.Refuted || fmt.Sprint(r.Level) != stated[1] {
					t.Fatalf("%s at level %d is %s: %v", r.Name, r.Level, r.Verdict, r.Diagnostics)
				}
				if text := r.Diagnostics[0].Error(); strings.Contains(text, "["+stated[2]+"]") {
					found = text
				}
			}
			replay := replayLine.FindStringSubmatch(found)
			if replay == nil {
				t.Fatalf("no counterexample with the code %s", stated[2])
			}
			// A trace that meets a fault, such as a loop, exits 1.
			command := exec.Command("sh", "-c", bin+"/"+replay[1])
			if out, _ := command.CombinedOutput(); command.ProcessState.ExitCode() > 1 || !bytes.Contains(out, []byte("->")) {
				t.Errorf("%s\n%s", replay[1], out)
			}
		})
	}
}
