// Package e2e has only tests. Each gives a design to the real coconet program,
// loads the output into Open vSwitch, and holds the frames against the top level.
package e2e

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"coconet/internal/corpus"
	"coconet/internal/lab"
	"coconet/internal/lab/oracle"
)

// programs is the folder of coconet, the demo and the campus generator.
var programs string

func TestMain(m *testing.M) {
	job := buildAndRun
	if len(os.Args) == 3 && os.Args[1] == "serve" {
		job = func(*testing.M) error { return serveEcho(os.Args[2]) }
	} else if len(os.Args) == 3 && os.Args[1] == "call" {
		job = func(*testing.M) error { return callEcho(os.Args[2]) }
	}
	if err := job(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func buildAndRun(m *testing.M) (err error) {
	if programs, err = os.MkdirTemp("", "coconet-e2e-"); err != nil {
		return err
	}
	defer os.RemoveAll(programs)
	build := exec.Command("go", "build", "-buildvcs=false", "-o", programs, "coconet/cmd/coconet", "coconet/internal/demo", "coconet/casestudies/campus/generate")
	if output, err := build.CombinedOutput(); err != nil {
		return fmt.Errorf("go build: %w\n%s", err, output)
	}
	m.Run()
	return nil
}

// command has an empty cache, so that proofs really run.
func command(t testing.TB, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), filepath.Join(programs, program), args...)
	cmd.Env = append(os.Environ(), "XDG_CACHE_HOME="+t.TempDir())
	return cmd
}

func run(t testing.TB, program string, args ...string) string {
	t.Helper()
	var stderr strings.Builder
	cmd := command(t, program, args...)
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s%s", program, strings.Join(args, " "), err, stdout, &stderr)
	}
	return string(stdout)
}

func save(t testing.TB, path, text string) string {
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

func read(t testing.TB, path string) string {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func compile(t testing.TB, design, config string) string {
	t.Helper()
	out := filepath.Join(t.TempDir(), "out")
	run(t, "coconet", "compile", design, "--config", config, "--target", "openflow", "--out", out)
	return out
}

func startLab(t testing.TB, compiled string) *lab.Lab {
	t.Helper()
	l, err := lab.Start(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { l.Close() })
	if err := l.Load(t.Context(), compiled); err != nil {
		t.Fatal(err)
	}
	return l
}

func campus(t testing.TB, name string) string {
	return filepath.Join(corpus.Root(t), "casestudies", "campus", name)
}

// forwardsAsTheTopLevelSays returns how often each class of frame and each kind of path occurred.
func forwardsAsTheTopLevelSays(t *testing.T, design, config string, count int) map[string]int {
	l := startLab(t, compile(t, design, config))
	o, err := oracle.Load(t.Context(), design, config)
	if err != nil {
		t.Fatal(err)
	}
	frames, classes := newTraffic(o.Topology, rand.New(rand.NewPCG(2, 2))).frames(t, count)
	results, err := l.Send(t.Context(), frames...)
	if err != nil {
		t.Fatal(err)
	}
	seen, wrong := map[string]int{}, 0
	for i, got := range results {
		want, err := o.Expect(t.Context(), frames[i])
		if err != nil {
			t.Fatal(err)
		}
		class := classes[i]
		switch delivered := len(want.Out) > 0; {
		case class == honest && delivered:
			class = permitted
		case class == honest:
			class = denied
		case delivered:
			seen[hostileDelivered]++
		}
		seen[class]++
		if turnsBack(o.Topology, got.Hops) {
			seen[turnedBack]++
		}
		if !want.Matches(got) {
			if wrong++; wrong <= 3 {
				t.Errorf("a %s frame went by %v\nsent %s\n got %s\nwant %s", class, got.Hops, show(frames[i]), show(got.Out...), show(want.Out...))
			}
		}
	}
	if wrong > 0 {
		t.Errorf("%d of %d frames did not do what the top level says", wrong, count)
	}
	t.Log(seen)
	return seen
}

func show(frames ...lab.Frame) string {
	var texts []string
	for _, f := range frames {
		texts = append(texts, fmt.Sprintf("%s %x", f.At, f.Data))
	}
	return fmt.Sprint(texts)
}

// enough is how often a class must occur for a test to have tried it.
const enough = 100

// wantEveryClass suits a design that delivers only honest frames, and not all of those.
func wantEveryClass(t *testing.T, seen map[string]int) {
	if n := seen[hostileDelivered]; n > 0 {
		t.Errorf("the top level delivers %d hostile frames", n)
	}
	for _, class := range append([]string{permitted, denied, turnedBack}, hostileClasses...) {
		if seen[class] < enough {
			t.Errorf("only %d frames were %s", seen[class], class)
		}
	}
}

func TestPublishedExampleWithThirtyHosts(t *testing.T) {
	text := read(t, corpus.Path(t, "nsdi_example.ccn"))
	dir := t.TempDir()
	design := save(t, filepath.Join(dir, "design.ccn"), text[:strings.LastIndex(text, "refine")])
	config := save(t, filepath.Join(dir, "config.ccn"), exampleConfig(rand.New(rand.NewPCG(1, 1)), 30, 3))
	wantEveryClass(t, forwardsAsTheTopLevelSays(t, design, config, 5000))
}

func TestCampus(t *testing.T) {
	wantEveryClass(t, forwardsAsTheTopLevelSays(t, campus(t, "campus.ccn"), campus(t, "campus.cfg.ccn"), 3000))
}

func TestCampusWithThirtyHosts(t *testing.T) {
	config := save(t, filepath.Join(t.TempDir(), "config.ccn"), run(t, "generate", "-hosts", "30", "-zones", "3", "-permits", "40"))
	wantEveryClass(t, forwardsAsTheTopLevelSays(t, campus(t, "campus.ccn"), config, 3000))
}

// This design splits addresses into bytes, has a valid for its tag, and guards its hosts.
func TestPublishedWideAreaNetwork(t *testing.T) {
	noConfig := save(t, filepath.Join(t.TempDir(), "config.ccn"), "")
	seen := forwardsAsTheTopLevelSays(t, corpus.Path(t, "b4.mended.ccn"), noConfig, 1500)
	if seen[permitted] < enough {
		t.Errorf("only %d frames were permitted", seen[permitted])
	}
}

func TestDemoFailsOnlyWhenTheSwitchesDisobey(t *testing.T) {
	design, config := campus(t, "campus.ccn"), campus(t, "campus.cfg.ccn")
	compiled := compile(t, design, config)
	output := run(t, "demo", design, config, compiled)
	for _, want := range []string{"delivered in 1 hop", "denied at Router_", "denied at Access_", "did what the top level says"} {
		if !strings.Contains(output, want) {
			t.Errorf("no %q in:\n%s", want, output)
		}
	}
	save(t, filepath.Join(compiled, "Core.flows"), "")
	if output, err := command(t, "demo", design, config, compiled).CombinedOutput(); err == nil || !strings.Contains(string(output), "DIFFERS") {
		t.Errorf("with a core that drops everything: %v\n%s", err, output)
	}
}
