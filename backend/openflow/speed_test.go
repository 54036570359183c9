package openflow

import (
	"fmt"
	"path/filepath"
	"runtime"
	"testing"

	generated "coconet/internal/campus"
	"coconet/internal/corpus"
	"coconet/rdf"
)

// generatedCampus has a subnet in each zone, and a permit for every tenth host.
func generatedCampus(t testing.TB, hosts, zones int) *rdf.Config {
	c := must(generated.New(generated.Size{Hosts: hosts, Zones: zones, Subnets: zones, Permits: hosts / 10}, 1))(t)
	return load(t, filepath.Join(corpus.Root(t), "casestudies", "campus", "campus.ccn"), must(c.Write(t.TempDir(), generated.CSV))(t))
}

// BenchmarkCompile loads the configuration afresh each time, so that no index is left from the last.
func BenchmarkCompile(b *testing.B) {
	run := func(name string, load func(testing.TB) *rdf.Config) {
		b.Run(name, func(b *testing.B) {
			rules := 0
			for b.Loop() {
				b.StopTimer()
				cfg := load(b)
				b.StartTimer()
				rules = countRules(b, cfg, "")
			}
			var memory runtime.MemStats
			runtime.ReadMemStats(&memory)
			b.ReportMetric(float64(rules), "rules")
			b.ReportMetric(float64(memory.Sys>>20), "MB-peak")
		})
	}
	run("campus", campus)
	run("b4.mended", func(t testing.TB) *rdf.Config { return load(t, corpus.Path(t, "b4.mended.ccn")) })
	for _, hosts := range []int{1000, 10_000} {
		run(fmt.Sprint(hosts, " hosts in 100 zones"), func(t testing.TB) *rdf.Config { return generatedCampus(t, hosts, 100) })
	}
}
