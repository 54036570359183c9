package main

import (
	"encoding/json"
	"io"
	"os"
	"strings"
	"testing"
)

func TestWatch(t *testing.T) {
	dir := editedFolder(t)
	saveByRename(t, dir, "coconet.hcl", "version = ")
	cmd, _, out := launch(t, dir, "check", "--watch", "--no-cache", "--format", "json")
	// expect reads one run, and returns whether each role's verdict was cached.
	expect := func(status string) map[string]bool {
		t.Helper()
		line, err := out.ReadBytes('\n')
		mustDo(t, err)
		var run struct {
			Status string
			Proofs []proofJSON
		}
		if mustDo(t, json.Unmarshal(line, &run)); run.Status != status {
			t.Fatalf("want %s: %s", status, line)
		}
		cached := map[string]bool{}
		for _, p := range run.Proofs {
			if p.Level == 1 {
				cached[p.Name] = p.Cached
			}
		}
		return cached
	}
	after := func(name, text, status string) map[string]bool {
		t.Helper()
		saveByRename(t, dir, name, text)
		return expect(status)
	}
	expect("error")
	if cached := after("coconet.hcl", editedProject, "ok"); cached["A"] || cached["B"] {
		t.Errorf("cached at first: %v", cached)
	}
	if cached := after(levelFile, strings.Replace(editedLevel, "filter true", "filter b == b", 1), "ok"); !cached["A"] || cached["B"] {
		t.Errorf("after an edit to B, cached: %v", cached)
	}
	after(levelFile, strings.Replace(editedLevel, "filter true", "filter b == 1", 1), "refuted")
	after(levelFile, "import \"later.ccn\"", "error")
	after("levels/later.ccn", editedLevel, "ok")
	after("hosts.ccn", "function", "error")
	after("coconet.hcl", strings.Replace(editedProject, "hosts.ccn", "data/hosts.hcl", 1), "error")
	after("data/hosts.hcl", `rdf "isHost" { csv = "hosts.csv" }`, "error")
	after("data/hosts.csv", "id,value\n1,true\n", "ok")
	after("data/hosts.csv", "id,value\n1,what\n", "error")

	mustDo(t, cmd.Process.Signal(os.Interrupt))
	if rest, _ := io.ReadAll(out); len(rest) > 0 {
		t.Errorf("after the last run: %s", rest)
	}
	mustDo(t, cmd.Wait())
}
