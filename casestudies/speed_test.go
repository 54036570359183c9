package casestudies

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"coconet/internal/config"
	"coconet/internal/reach"
	"coconet/internal/studies/enterprise"
	"coconet/lang"
	"coconet/refine"
)

var (
	importLine = regexp.MustCompile(`import "([^"]+)"`)
	codeLine   = regexp.MustCompile(`(?m)^[ \t]*[^/\s]`)
)

// lines counts, in a file and all that it imports, those that are neither blank nor a comment.
func lines(t testing.TB, path string) int {
	text := string(must(os.ReadFile(path))(t))
	count := len(codeLine.FindAllString(text, -1))
	for _, found := range importLine.FindAllStringSubmatch(text, -1) {
		count += lines(t, filepath.Join(filepath.Dir(path), found[1]))
	}
	return count
}

// BenchmarkProve has no cache, and includes parsing. A monolithic proof that runs out of time is reported, not failed.
func BenchmarkProve(b *testing.B) {
	for _, name := range names(b) {
		for _, way := range []string{"stepwise", "monolithic"} {
			b.Run(name+"/"+way, func(b *testing.B) {
				s, undecided := open(b, name), 0.0
				for b.Loop() {
					options := refine.Options{Monolithic: way == "monolithic", Timeout: 30 * time.Second}
					report := must(refine.Check(b.Context(), must(lang.Load(s.Design))(b), options))(b)
					for _, r := range report.Results {
						if r.Verdict == refine.Undecided && options.Monolithic {
							undecided = 1
						} else if r.Verdict != refine.Proved {
							b.Fatal(report.Err())
						}
					}
				}
				b.ReportMetric(undecided, "undecided")
				b.ReportMetric(float64(lines(b, s.Design)), "lines")
				if top := must(filepath.Glob(filepath.Join(name, "levels", "0-*.ccn")))(b); top != nil {
					b.ReportMetric(float64(lines(b, top[0])), "top-lines")
				}
				b.ReportMetric(float64(s.tree.Last().Index), "refinements")
			})
		}
	}
}

func atScales(b *testing.B, scales []int, run func(b *testing.B, s *study, path string)) {
	for _, scale := range scales {
		b.Run(fmt.Sprint("scale ", scale), func(b *testing.B) {
			run(b, open(b, "enterprise"), save(b, must(enterprise.Generate(enterprise.Scale(scale), 1))(b)))
		})
	}
}

// BenchmarkEnterprise loads, validates and compiles.
func BenchmarkEnterprise(b *testing.B) {
	atScales(b, []int{2, 5, 15, 25, 257}, func(b *testing.B, s *study, path string) {
		for b.Loop() {
			start := time.Now()
			snapshot := must(s.validate(b, path))(b)
			b.ReportMetric(time.Since(start).Seconds(), "s-validate")
			network := s.compile(b, snapshot)
			b.ReportMetric(float64(network.Rules()), "rules")
			b.ReportMetric(float64(len(network.Switches)), "switches")
			b.ReportMetric(float64(len(network.Topology.Nodes)-len(network.Switches)), "hosts")
		}
	})
}

// BenchmarkReach finds all pairs of the enterprise from its top level, and from its last.
func BenchmarkReach(b *testing.B) {
	atScales(b, []int{2, 5, 15, 25}, func(b *testing.B, s *study, path string) {
		for _, level := range []int{0, s.tree.Last().Index} {
			b.Run(fmt.Sprint("level ", level), func(b *testing.B) {
				for b.Loop() {
					snapshot := must(config.Load(b.Context(), s.tree, s.tree.Last().Index, path))(b)
					b.ReportMetric(float64(pairs(must(reach.Compute(b.Context(), snapshot, reach.Options{Level: level}))(b))), "pairs")
				}
			})
		}
	})
}

func pairs(m *reach.Matrix) (n int) {
	for _, row := range m.Rows {
		n += len(row)
	}
	return n
}
