package casestudies

import (
	"path/filepath"
	"testing"

	"coconet/internal/config"
	"coconet/internal/flowgen"
	"coconet/internal/lab"
	"coconet/internal/lab/conform"
	"coconet/internal/project"
	"coconet/internal/studies"
	"coconet/internal/tree"
	"coconet/internal/verify"
	"coconet/lang"
)

func must[T any](v T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	must(0, err)(t)
}

// names lists the folders that hold a project.
func names(t testing.TB) (names []string) {
	for _, path := range must(filepath.Glob("*/coconet.hcl"))(t) {
		names = append(names, filepath.Dir(path))
	}
	return names
}

type study struct {
	*project.Project
	design   *lang.Design
	tree     *tree.Design
	settings project.Settings
}

func open(t testing.TB, name string) *study {
	s := &study{Project: must(project.In(name))(t)}
	s.design = must(lang.Load(s.Design))(t)
	s.tree = tree.Unwrap((*tree.Handle)(s.design))
	s.settings = must(s.Settings(s.tree))(t)
	return s
}

// save writes a generated configuration, and returns its path.
func save(t testing.TB, c *studies.Config) string {
	path := filepath.Join(t.TempDir(), "generated.json")
	check(t, c.Write(path))
	return path
}

// validate loads configuration files, and says which assumptions they break.
func (s *study) validate(t testing.TB, paths ...string) (*config.Snapshot, error) {
	t.Helper()
	snapshot := must(config.Load(t.Context(), s.tree, s.tree.Last().Index, paths...))(t)
	return snapshot, must(snapshot.Validate(t.Context(), config.Options{}))(t).Err()
}

func (s *study) compile(t testing.TB, snapshot *config.Snapshot) *flowgen.Network {
	t.Helper()
	return must(flowgen.Compile(t.Context(), snapshot, s.settings, nil))(t)
}

func startLab(t *testing.T) *lab.Lab {
	l := must(lab.Start(t.Context()))(t)
	t.Cleanup(func() { l.Close() })
	return l
}

// run validates a configuration, compiles and verifies its rules, and sends
// frames through them on Open vSwitch. Each must fare as the top level says.
func (s *study) run(t *testing.T, l *lab.Lab, frames int, paths ...string) *conform.Report {
	t.Helper()
	snapshot := must(s.validate(t, paths...))(t)
	network := s.compile(t, snapshot)
	files := must(network.Files())(t)
	check(t, verify.Files(t.Context(), snapshot, network.Topology, network.Binding, files, verify.Options{}))
	check(t, l.LoadFiles(t.Context(), files))
	report := must(conform.Test(t.Context(), l, snapshot, s.settings, conform.Options{Frames: frames}))(t)
	check(t, report.Err())
	return report
}
