package lang

import (
	"path/filepath"
	"testing"

	"coconet/internal/app"
	"coconet/internal/diag"
)

func programPaths(t testing.TB) []string {
	t.Helper()
	correct, _ := filepath.Glob("../casestudies/apps/*.ctl") // the patterns are well formed
	others, _ := filepath.Glob("../casestudies/apps/*/*.ctl")
	if len(correct) == 0 {
		t.Fatal("found no program")
	}
	return append(correct, others...)
}

func TestCaseStudyProgramsLoad(t *testing.T) {
	for _, path := range programPaths(t) {
		if _, err := app.Load(diag.Read, path, nil); err != nil {
			t.Error(err)
		}
	}
}
