package main

import (
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"coconet/internal/campus"
	"coconet/internal/corpus"
)

// BenchmarkValidate times the whole command, as a process of its own.
func BenchmarkValidate(b *testing.B) {
	for _, name := range []string{"corporate.scale25.cfg.ccn", "corporate.scale100.cfg.ccn.gz"} {
		b.Run(name, func(b *testing.B) { benchmarkValidate(b, corpus.Path(b, "corporate.ccn"), corpus.Path(b, name)) })
	}
	// These come last, since Linux counts the parent's peak memory as a child's least.
	for _, form := range []campus.Form{campus.CSV, campus.JSON} {
		b.Run("campus of 100000 hosts as "+string(form), func(b *testing.B) {
			c, err := campus.New(campus.Size{Hosts: 100_000, Zones: 200, Subnets: 400, Permits: 10_000}, 1)
			if err != nil {
				b.Fatal(err)
			}
			config, err := c.Write(b.TempDir(), form)
			if err != nil {
				b.Fatal(err)
			}
			benchmarkValidate(b, filepath.Join(corpus.Root(b), "casestudies", "campus", "campus.ccn"), config)
		})
	}
}

func benchmarkValidate(b *testing.B, design, config string) {
	var peakKB int64
	var busy time.Duration
	for b.Loop() {
		command := exec.CommandContext(b.Context(), "coconet", "validate", design, "--config", config)
		if out, err := command.CombinedOutput(); err != nil {
			b.Fatalf("%v\n%s", err, out)
		}
		state := command.ProcessState
		peakKB, busy = max(peakKB, int64(state.SysUsage().(*syscall.Rusage).Maxrss)), busy+state.UserTime()+state.SystemTime()
	}
	b.ReportMetric(float64(peakKB)/1024, "MB-peak")
	b.ReportMetric(busy.Seconds()/float64(b.N), "cpu-s/op")
}
