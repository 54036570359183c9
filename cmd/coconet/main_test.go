package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/spf13/cobra"

	"coconet/internal/corpus"
	"coconet/internal/diag"
)

var rewrite = flag.Bool("update", false, "rewrite the expected output in testdata")

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"coconet": main}) }

// TestScripts runs testdata/*.txtar. Beside the standard commands, a script has
//
//	exits N PROGRAM ARG...   as exec, and the exit status must be N
//	json FILE                the file, or stdout, is one JSON value
//	await FILE               wait for a controller's log to say that it serves, and set $API and $OPENFLOW
//	certificates             write ca.pem, and cert.pem and key.pem for 127.0.0.1
//	$CAMPUS                  the folder casestudies/campus
//	$CORPUS, [corpus]        the folder of designs by other authors, and whether it is there
func TestScripts(t *testing.T) {
	root := corpus.Root(t)
	designs := filepath.Join(root, "..", "shared", "corpus")
	testscript.Run(t, testscript.Params{
		Dir:           "testdata",
		UpdateScripts: *rewrite,
		Setup: func(env *testscript.Env) error {
			env.Setenv("CAMPUS", filepath.Join(root, "casestudies", "campus"))
			env.Setenv("CORPUS", designs)
			env.Setenv("HOME", env.WorkDir) // where macOS has its caches
			env.Setenv("XDG_CACHE_HOME", filepath.Join(env.WorkDir, ".cache"))
			return nil
		},
		Condition: func(name string) (bool, error) {
			if name != "corpus" {
				return false, fmt.Errorf("unknown condition %q", name)
			}
			_, err := os.Stat(designs)
			return err == nil, nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "json": isJSON, "await": awaitServing, "certificates": certificates},
	})
}

func exits(ts *testscript.TestScript, negated bool, args []string) {
	if negated || len(args) < 2 {
		ts.Fatalf("usage: exits N PROGRAM ARG...")
	}
	status := 0
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		status, err = exit.ExitCode(), nil
	}
	ts.Check(err)
	if strconv.Itoa(status) != args[0] {
		ts.Fatalf("exit status %d, want %s", status, args[0])
	}
}

func isJSON(ts *testscript.TestScript, negated bool, args []string) {
	if negated || len(args) != 1 || !json.Valid([]byte(ts.ReadFile(args[0]))) {
		ts.Fatalf("want one file that holds one JSON value")
	}
}

// probe is a command line with one command, which does what run does.
func probe(run func(*console) error) []func(*console) *cobra.Command {
	return []func(*console) *cobra.Command{func(out *console) *cobra.Command {
		return &cobra.Command{Use: "probe", RunE: func(*cobra.Command, []string) error { return run(out) }}
	}}
}

func TestExitStatus(t *testing.T) {
	verdict := func(s diag.Severity) *diag.Diagnostic { return &diag.Diagnostic{Severity: s, Code: "c", Message: "m"} }
	returns := func(err error) func(*console) error { return func(*console) error { return err } }
	for name, test := range map[string]struct {
		run  func(*console) error
		want exitStatus
	}{
		"success":               {returns(nil), 0},
		"warning":               {returns(verdict(diag.Warning)), 0},
		"refuted and undecided": {returns(diag.List{verdict(diag.Undecided), verdict(diag.Refuted)}), 1},
		"joined":                {returns(errors.Join(verdict(diag.Undecided), verdict(diag.Refuted))), 1},
		"wrapped bad input":     {returns(fmt.Errorf("loading: %w", verdict(diag.Error))), 2},
		"undecided":             {returns(verdict(diag.Undecided)), 3},
		"interrupted":           {returns(context.Canceled), 3},
		"environment":           {returns(diag.Environmentf("no solver")), 4},
		"unclassified":          {returns(errors.New("odd")), 4},
		"panic":                 {func(*console) error { panic("oops") }, 4},
	} {
		for _, format := range []string{"text", "json"} {
			var stdout, stderr strings.Builder
			got := execute(t.Context(), []string{"probe", "--format", format}, &stdout, &stderr, probe(test.run))
			if got != test.want || strings.Contains(stderr.String(), "goroutine") {
				t.Errorf("%s as %s: status %d, want %d\n%s", name, format, got, test.want, &stderr)
			}
			var result struct{ Status string }
			if format == "json" && (json.Unmarshal([]byte(stdout.String()), &result) != nil || result.Status != test.want.String()) {
				t.Errorf("%s: bad JSON: %s", name, &stdout)
			}
		}
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("no space left") }

func TestLostResultsAreAFailure(t *testing.T) {
	var stderr strings.Builder
	status := execute(t.Context(), []string{"probe"}, fullDisk{}, &stderr, probe(func(out *console) error {
		out.printf("proved\n")
		return nil
	}))
	if status != exitEnvironment || !strings.Contains(stderr.String(), "no space left") {
		t.Errorf("status %d: %s", status, &stderr)
	}
}

func TestEveryCommandHasAnExample(t *testing.T) {
	var visit func(cmd *cobra.Command)
	visit = func(cmd *cobra.Command) {
		if !strings.Contains(cmd.Example, cmd.CommandPath()) {
			t.Errorf("%s has no example", cmd.CommandPath())
		}
		for _, sub := range cmd.Commands() {
			visit(sub)
		}
	}
	for _, command := range commands {
		cmd := command(&console{})
		(&cobra.Command{Use: "coconet"}).AddCommand(cmd)
		visit(cmd)
	}
}
