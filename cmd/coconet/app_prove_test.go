package main

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// BenchmarkAppProve times whole commands, so the starts of coconet and of the solver count.
func BenchmarkAppProve(b *testing.B) {
	const studies = "../../casestudies/"
	run := func(path string, args ...string) {
		b.Run(strings.TrimPrefix(path, studies), func(b *testing.B) {
			for b.Loop() {
				cmd := exec.Command("coconet", append([]string{"app", "prove", path}, args...)...)
				if out, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != int(exitOK) && cmd.ProcessState.ExitCode() != int(exitRefuted) {
					b.Fatalf("no verdict: %s", out)
				}
			}
		})
	}
	for _, folder := range []string{"apps", "apps/bugs", "campus", "campus/bugs"} {
		paths, _ := filepath.Glob(studies + folder + "/*.ctl")
		for _, path := range paths {
			if strings.HasPrefix(folder, "campus") {
				run(path, "--design", studies+"campus/campus.ccn")
			} else {
				run(path)
			}
		}
	}
}
