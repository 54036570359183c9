package refine

import (
	"os/exec"
	"path/filepath"
	"testing"

	"coconet/internal/corpus"
	"coconet/internal/smt"
)

func needCVC5(t *testing.T) string {
	path, err := smt.Locate("cvc5")
	if err != nil {
		t.Skipf("skipped: %v", err)
	}
	return path
}

// confirm has cvc5 check each exported query, and returns how many there are.
func confirm(t *testing.T, dir string) int {
	cvc5, queries := needCVC5(t), must(filepath.Glob(filepath.Join(dir, "*.smt2")))
	for _, query := range queries {
		if answer, err := exec.CommandContext(t.Context(), cvc5, query).CombinedOutput(); string(answer) != "unsat\n" {
			t.Errorf("%s: cvc5 says %q (%v)", filepath.Base(query), answer, err)
		}
	}
	return len(queries)
}

func TestCVC5ConfirmsExportedProofs(t *testing.T) {
	designs := soundDesigns()
	for _, name := range []string{"b4", "corporate"} {
		designs[name] = func(t testing.TB) string { return corpus.Path(t, name+".ccn") }
	}
	for name, path := range designs {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			if check(t, path(t), Options{QueryDir: dir}); confirm(t, dir) == 0 {
				t.Error("no query was written")
			}
		})
	}
}
