// Package reactive plays generated traffic through Open vSwitch, under designs that need the controller more and more.
package reactive

import (
	"bufio"
	"fmt"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"coconet/internal/config"
	"coconet/internal/corpus"
	"coconet/internal/e2e/rig"
)

// cost is what a trace took.
type cost struct{ asked, rules int }

var scenarios = []struct {
	name string
	run  func(testing.TB, *trace) cost
}{{"static", static}, {"query", withQuery}, {"black box", withBlackBox}}

func TestTrace(t *testing.T) {
	tr := generate(t, 1, 24, 2000)
	tr.hold = 2 * time.Second
	for _, s := range scenarios {
		t.Run(s.name, func(t *testing.T) {
			t.Parallel()
			c := s.run(t, tr)
			t.Logf("%+v, for %d tuples", c, tr.tuples())
			// How many packets find a refusal run out depends on the machine's speed.
			if c.rules >= tr.tuples() || !strings.HasPrefix(s.name, "black box") && c.asked >= tr.tuples() {
				t.Error("exact matches would do as well")
			}
		})
	}
}

func BenchmarkTrace(b *testing.B) {
	tr := generate(b, 1, 300, 100_000)
	tr.hold = 5 * time.Second
	for _, s := range scenarios {
		b.Run(s.name, func(b *testing.B) {
			var c cost
			for b.Loop() {
				c = s.run(b, tr)
			}
			b.ReportMetric(float64(c.asked), "to-controller")
			b.ReportMetric(float64(c.rules), "rules")
			b.ReportMetric(float64(tr.tuples()), "exact-match")
		})
	}
}

func (p *player) cost() cost {
	p.checkCounts()
	return cost{p.asked(), p.rules()}
}

// checkQuiet replays a trace of which the controller has nothing more to learn.
func (p *player) checkQuiet(tr *trace) {
	before := p.cost()
	p.play(tr.packets)
	if after := p.cost(); after != before {
		p.Errorf("a replay went from %+v to %+v", before, after)
	}
}

func static(t testing.TB, tr *trace) cost {
	r := rig.ProjectIn(t, "testdata/static")
	p := newPlayer(r, r.First, func(packet) []group { return nil })
	p.play(tr.packets)
	c := p.cost()
	if c.asked > 0 || strings.Contains(p.Ofctl("dump-flows", "Gate"), "CONTROLLER") {
		t.Errorf("the switch turns to the controller, and has sent it %d packets", c.asked)
	}
	return c
}

func withQuery(t testing.TB, tr *trace) cost {
	r := rig.ProjectIn(t, "testdata/counted")
	p := newPlayer(r, r.First, func(p packet) []group {
		if p.port == inside {
			return []group{{"perHost", "srcIP=" + p.src.ip.String()}}
		}
		return nil
	})
	p.play(tr.packets)
	defer p.checkQuiet(tr)
	return p.cost()
}

func authGroups(p packet) []group {
	switch {
	case p.port == server:
		return []group{{"fromServer", "dstMAC=" + p.dst.macText()}}
	case p.port == inside && p.dstPort != 80:
		return []group{{"notWeb", "srcMAC=" + p.src.macText()}}
	}
	return nil
}

// withBlackBox has a quarter of the hosts log in before each quarter of the trace.
func withBlackBox(t testing.TB, tr *trace) cost {
	const parts = 4
	url, path := startService(t, tr.hold), filepath.Join(t.TempDir(), "external.hcl")
	dir := filepath.Join(corpus.Root(t), "casestudies", "auth")
	text := rig.Must(os.ReadFile(filepath.Join(dir, "external.hcl")))(t)
	rig.Must(0, os.WriteFile(path, []byte(strings.Replace(string(text), "http://127.0.0.1:9000/", url, 1)), 0o666))(t)
	r := rig.Study(t, "auth", path)
	listed := rig.Must(config.Load(t.Context(), r.Design, r.Design.Last().Index, filepath.Join(dir, "auth.hcl")))(t)
	truth := r.After(listed, `rdf "authenticated" { rows = [] }`)
	p := newPlayer(r, truth, authGroups)
	for i := range parts {
		users := tr.hosts[i*len(tr.hosts)/parts : (i+1)*len(tr.hosts)/parts]
		for _, user := range users {
			rig.Must(http.Post(url+"login/"+user.macText(), "", nil))(t).Body.Close()
			truth = r.After(truth, fmt.Sprintf(`rdf "authenticated" { upsert = [{ mac = %q, value = true }] }`, user.macText()))
		}
		p.expect(truth)
		if i > 0 {
			time.Sleep(tr.hold) // or the tries that come too early would swell the figures
		}
		p.awaitLogins(users)
		p.play(tr.packets[i*len(tr.packets)/parts : (i+1)*len(tr.packets)/parts])
	}
	// Every host has now been told yes, which is final.
	defer p.checkQuiet(tr)
	return p.cost()
}

// awaitLogins has users ask for a web page until they get out. Until the last refusal has run out, either fate is right.
func (p *player) awaitLogins(users []station) {
	var probes []packet
	for i, user := range users {
		probes = append(probes, tuple{inside, user, station{routerMAC, netip.MustParseAddr("198.18.0.1")}, false, 32768, 80}.packet(p, i, 18))
	}
	for some := range slices.Chunk(probes, batch) {
		rig.Eventually(p, "users get out", func() bool { return same(p.exchange(some)) })
	}
}

// startService runs the study's own service on a free port, and returns its URL.
func startService(t testing.TB, hold time.Duration) string {
	program := filepath.Join(t.TempDir(), "service")
	if out, err := exec.Command("go", "build", "-buildvcs=false", "-o", program, "coconet/casestudies/auth/service").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	service := exec.CommandContext(t.Context(), program, "-listen", "127.0.0.1:0", "-hold", hold.String())
	out := rig.Must(service.StdoutPipe())(t)
	rig.Must(0, service.Start())(t)
	t.Cleanup(func() { service.Wait() })
	return strings.TrimSpace(rig.Must(bufio.NewReader(out).ReadString('\n'))(t))
}
