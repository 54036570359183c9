package races_test

import (
	"os"
	"runtime"
	"runtime/metrics"
	"slices"
	"strings"
	"testing"

	"coconet/internal/app"
	"coconet/internal/app/explore"
	"coconet/internal/diag"
	_ "coconet/lang"
)

// load reads a program, with more text at its end.
func load(t testing.TB, path, more string) *app.Program {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	p, err := app.Load(func(name string) (*diag.File, error) { return diag.Decode(name, append(text, more...)) }, path, nil)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func verdicts(r *explore.Report, v explore.Verdict) (names []string) {
	for _, result := range r.Results {
		if result.Verdict == v {
			names = append(names, result.Name)
		}
	}
	return names
}

// Each program has things that must be able to happen, or its properties would hold for nothing.
var programs = map[string][]string{
	"stateless-firewall.ctl": {"delivered(2, p)", "matched(2, p, 1, 2)", "matched(1, p, 1, drop)"},
	"stateful-firewall.ctl":  {"confirmed(2, 1) and delivered(1, p)", "confirmed(2, 1) and matched(2, p, 2, drop)", "connection(reversed(p)) == 1 and matched(2, p, 2, drop)"},
	"learning.ctl":           {"matched(3, p, 1, 2) and delivered(2, p)", "forwarded(2, p, 1, flood)"},
	"ssh-blocker.ctl":        {"delivered(server(), p)", "p.ssh and delivered(1, p)", "forbidden(p) and blocked and handled(1, p, 1)"},
	"consistent-update.ctl":  {"matched(2, p, 1, 2) and delivered(server(), p)", "matched(2, p, 2, drop)", "held(1, 1, p)"},
}

func TestPrograms(t *testing.T) {
	for path, possible := range programs {
		t.Run(path, func(t *testing.T) {
			p := load(t, path, "")
			report, err := explore.Run(t.Context(), p, p.Networks[0], explore.Options{})
			if held := verdicts(report, explore.Holds); err != nil || len(held) == 0 || len(held) != len(p.Properties) {
				t.Fatalf("%v\n%v", report, err)
			}
			for _, cond := range possible {
				p := load(t, path, "property never(Packet p): always(not ("+cond+"))")
				if report, _ := explore.Run(t.Context(), p, p.Networks[0], explore.Options{}); !slices.Equal(verdicts(report, explore.Refuted), []string{"never"}) {
					t.Errorf("%s does not happen:\n%v", cond, report)
				}
			}
		})
	}
}

var bugs = []struct {
	path, property, last string
	steps                int
}{
	{"bugs/reordering.ctl", "noSSH", "dstPort=22 to port 2 by the rule {port=1}", 8},
	{"bugs/wrong-nesting.ctl", "noSSH", "ssh=true to port 2 as told", 9},
	{"bugs/inconsistent-update.ctl", "neverDropped", "b drops client>web by the rule {}", 8},
	{"bugs/learning-on-a-cycle.ctl", "noLoop", "floods", 10},
}

func TestBugs(t *testing.T) {
	for _, bug := range bugs {
		for _, plain := range []bool{false, true} {
			p := load(t, bug.path, "")
			report, _ := explore.Run(t.Context(), p, p.Networks[0], explore.Options{NoReduction: plain})
			if !slices.Equal(verdicts(report, explore.Refuted), []string{bug.property}) {
				t.Fatalf("%s:\n%v", bug.path, report)
			}
			if steps := report.Trace.Steps; len(steps) > bug.steps || !plain && !strings.Contains(steps[len(steps)-1].Text, bug.last) {
				t.Errorf("%s:\n%v", bug.path, report.Trace)
			}
		}
	}
}

func BenchmarkBugs(b *testing.B) {
	for _, bug := range bugs {
		b.Run(bug.path, func(b *testing.B) {
			for b.Loop() {
				p := load(b, bug.path, "")
				if report, _ := explore.Run(b.Context(), p, p.Networks[0], explore.Options{}); report.Trace == nil {
					b.Fatal(report)
				}
			}
			if each := b.Elapsed().Seconds() / float64(b.N); each > 1 {
				b.Errorf("it takes %.2f s", each)
			}
		})
	}
}

// held is all the memory that the Go runtime has from the system: heap, garbage, stacks and its own records.
func held() float64 {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return float64(samples[0].Value.Uint64() - samples[1].Value.Uint64())
}

func BenchmarkLearning(b *testing.B) {
	p := load(b, "learning.ctl", "network line1 { switch a  host left at a[1]  host right at a[2] }\n"+
		"network line2 { switch a, b  host left at a[1]  host right at b[2]  cable a[2], b[1] }")
	for _, c := range []struct {
		network, reduction string
	}{{"line6", "on"}, {"line3", "on"}, {"line2", "on"}, {"line1", "on"}, {"line1", "off"}} {
		b.Run(c.network+"/reduction="+c.reduction, func(b *testing.B) {
			networks, _ := explore.Networks(p, c.network)
			runtime.GC()
			var report *explore.Report
			var peak float64
			for b.Loop() {
				var err error
				watch := func(int, int) { peak = max(peak, held()) }
				if report, err = explore.Run(b.Context(), p, networks[0], explore.Options{NoReduction: c.reduction == "off", Progress: watch}); err != nil {
					b.Fatal(err)
				}
				watch(0, 0)
			}
			states := float64(report.States)
			b.ReportMetric(states, "states")
			b.ReportMetric(states*float64(b.N)/b.Elapsed().Seconds(), "states/s")
			if c.network == "line6" {
				if b.ReportMetric(peak/states, "B/state"); peak/states > 100 {
					b.Errorf("%.0f bytes a state", peak/states)
				}
			}
		})
	}
}
