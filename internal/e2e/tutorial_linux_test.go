package e2e

import (
	"bufio"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"coconet/internal/corpus"
)

var codeBlock = regexp.MustCompile("(?ms)^```(sh|console)\n(.*?)^```$")

// TestTheTutorial runs its blocks in order. A command must print the lines shown, and fails only if they say "refuted".
func TestTheTutorial(t *testing.T) {
	dir := t.TempDir()
	env := append(os.Environ(), "PATH="+programs+string(filepath.ListSeparator)+os.Getenv("PATH"), "XDG_CACHE_HOME="+t.TempDir())
	shell := func(script string) *exec.Cmd {
		cmd := exec.CommandContext(t.Context(), "sh", "-ec", script)
		cmd.Dir, cmd.Env = dir, env
		return cmd
	}
	ran := 0
	for _, block := range codeBlock.FindAllStringSubmatch(read(t, filepath.Join(corpus.Root(t), "docs", "tutorial.md")), -1) {
		if block[1] == "sh" {
			if output, err := shell(block[2]).CombinedOutput(); err != nil {
				t.Fatalf("%s: %v\n%s", block[2], err, output)
			}
			continue
		}
		for _, step := range strings.Split("\n"+block[2], "\n$ ")[1:] {
			line, shown, _ := strings.Cut(step, "\n")
			if ran++; line == "coconet lab --live" { // in the second terminal, and here on a port that is free
				env = append(env, exported(t, begin(t, shell("exec "+line+" --api :0")))...)
				continue
			}
			cmd := shell(line)
			output, _ := cmd.CombinedOutput()
			want := map[bool]int{true: 1}[strings.Contains(shown, "refuted")]
			if !pattern(shown).Match(output) || cmd.ProcessState.ExitCode() != want || strings.Contains(string(output), "warning") {
				t.Fatalf("%s ends with %v, and prints\n%s\nThe tutorial has\n%s", line, cmd.ProcessState, output, shown)
			}
		}
	}
	if ran < 10 {
		t.Errorf("only %d commands were found", ran)
	}
}

func pattern(shown string) *regexp.Regexp {
	parts := strings.Split(strings.TrimSpace(shown), "...")
	for i, part := range parts {
		parts[i] = regexp.QuoteMeta(strings.TrimSpace(part))
	}
	return regexp.MustCompile("(?s)" + strings.Join(parts, ".*"))
}

func exported(t *testing.T, output *bufio.Reader) (variables []string) {
	for {
		line, err := output.ReadString('\n')
		if err != nil {
			t.Fatal("the lab did not start: ", err)
		} else if text, ok := strings.CutPrefix(line, "  export "); ok {
			return strings.Fields(text)
		}
	}
}
