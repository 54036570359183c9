package prove

import (
	"context"
	"errors"
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/txtar"

	"coconet/internal/app"
	"coconet/internal/diag"
	"coconet/internal/smt"
	"coconet/internal/tree"
	"coconet/lang"
)

func parse(t testing.TB, source string, design *tree.Design) *app.Program {
	t.Helper()
	p, err := app.Load(func(name string) (*diag.File, error) { return &diag.File{Name: name, Text: source}, nil }, "test.ctl", design)
	if err != nil {
		t.Fatalf("%v\n\n%s", err, source)
	}
	return p
}

func loadDesign(t testing.TB, path string) *tree.Design {
	t.Helper()
	design, err := lang.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	return tree.Unwrap((*tree.Handle)(design))
}

var solver = flag.String("solver", "z3", "the solver to prove with")

type proveFunc func(*testing.T, *app.Program, Options) *Result

// withOneSolver is Prove without the start of a solver for each program, which would be most of a test's time.
func withOneSolver(t *testing.T) proveFunc {
	pool := smt.NewPool(t.Context(), smt.Options{Solver: *solver})
	t.Cleanup(pool.Close)
	return func(t *testing.T, program *app.Program, o Options) *Result {
		t.Helper()
		p := newProver(program, pool, o.withDefaults())
		if err := p.prove(t.Context()); err != nil {
			t.Fatalf("%v\n\n%s", err, program.Files[0].Text)
		}
		p.listClaims()
		return &p.result
	}
}

func codes(r *Result) string {
	all := []string{"proved"}
	if r.Failure != nil {
		all[0] = r.Failure.Code
	}
	for _, w := range r.Warnings {
		all = append(all, w.Code)
	}
	return strings.Join(all, " ")
}

func output(r *Result) string {
	if r.Failure != nil {
		return r.Failure.Error()
	}
	return strings.Join(r.Inferred, "\n")
}

func cases(t *testing.T) map[string]string {
	archive, err := txtar.ParseFile("testdata/cases.txtar")
	if err != nil {
		t.Fatal(err)
	}
	all := map[string]string{}
	for _, f := range archive.Files {
		all[f.Name] = string(f.Data)
	}
	return all
}

func TestCases(t *testing.T) {
	prove, all := withOneSolver(t), cases(t)
	for name, source := range all {
		if filepath.Ext(name) != ".ctl" {
			continue
		}
		t.Run(name, func(t *testing.T) {
			lines := strings.Split(source, "\n")
			var design *tree.Design
			if name, ok := strings.CutPrefix(lines[1], "// design "); ok {
				path := filepath.Join(t.TempDir(), name)
				if err := os.WriteFile(path, []byte(all[name]), 0o666); err != nil {
					t.Fatal(err)
				}
				design = loadDesign(t, path)
			}
			r := prove(t, parse(t, source, design), Options{})
			if got := "// " + codes(r); got != lines[0] {
				t.Fatalf("got %s, want %s\n%s", got, lines[0], output(r))
			}
			for _, line := range lines {
				if want, ok := strings.CutPrefix(line, "// shows "); ok && !strings.Contains(output(r), want) {
					t.Errorf("no %q in\n%s", want, output(r))
				}
			}
			if x := r.Example; x != nil && x.Reachable && !x.Replayed {
				t.Errorf("not replayed:\n%s", output(r))
			}
			if proved := r.Err() == nil; slices.ContainsFunc(r.Claims, func(c Claim) bool { return (c.Verdict == Proved) != proved }) {
				t.Errorf("the claims are %v, with %v", r.Claims, r.Err())
			}
		})
	}
}

func TestBoundsGoFurther(t *testing.T) {
	prove, all := withOneSolver(t), cases(t)
	if r := prove(t, parse(t, all["two-rounds.ctl"], nil), Options{Depth: 2}); len(r.Inferred) != 2 {
		t.Errorf("at depth 2: %s", output(r))
	}
	counts := parse(t, strings.Replace(all["far-away.ctl"], "100", "6", 1), nil)
	if r := prove(t, counts, Options{Events: 6}); !strings.Contains(output(r), "fails 6 events after") {
		t.Errorf("within 6 events: %s", output(r))
	}
}

func TestLimitsAreNeverProofs(t *testing.T) {
	program := parse(t, cases(t)["replaces.ctl"], nil)
	r, err := Prove(t.Context(), program, Options{Timeout: time.Nanosecond})
	if err != nil || codes(r) != "timeout" || r.Failure.Severity != diag.Undecided || r.Claims[0].Verdict != Undecided {
		t.Errorf("after a timeout: %+v, %v", r, err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Prove(ctx, program, Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("after an interruption: %v", err)
	}
}
