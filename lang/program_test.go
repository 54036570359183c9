package lang

import (
	"path/filepath"
	"testing"

	"coconet/internal/app"
	"coconet/internal/diag"
	"coconet/internal/tree"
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

func TestCampusProgramLoads(t *testing.T) {
	design, err := Load("../casestudies/campus/campus.ccn")
	if err != nil {
		t.Fatal(err)
	}
	p, err := app.Load(diag.Read, "../casestudies/campus/learning.ctl", tree.Unwrap((*tree.Handle)(design)))
	if err != nil {
		t.Fatal(err)
	}
	if h := p.Handlers[0]; h.Node == nil || len(h.Keys) != 1 || len(h.Params) != 2 || p.Host.Width != 32 || !p.State[0].Owned {
		t.Errorf("handler %+v, with hosts of %d bits", h, p.Host.Width)
	}
}
