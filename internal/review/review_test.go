package review

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"coconet/internal/config"
	"coconet/internal/project"
	"coconet/internal/tree"
	"coconet/lang"
	"coconet/refine"
)

// star is a variant of testdata/star.ccn, and of its configuration.
type star struct {
	stem, comment string // of the files' names; above the first assumption
	pin           string // the switch's name
	slip          bool   // the switch drops what a host sends to itself
	hosts         int
}

func (s star) load(t *testing.T) (Input, error) {
	t.Helper()
	if _, err := exec.LookPath("z3"); err != nil {
		t.Skip("z3 is not installed")
	}
	source := strings.Replace(string(must(os.ReadFile("testdata/star.ccn"))), "COMMENT", s.comment, 1)
	if s.slip {
		source = strings.Replace(source, ">= p;", "> p;", 1)
	}
	dir := t.TempDir()
	designFile, configFile := filepath.Join(dir, s.stem+".ccn"), filepath.Join(dir, s.stem+".hcl")
	for path, text := range map[string]string{
		designFile:                           source,
		configFile:                           fmt.Sprintf("rdf \"isHost\" { rows = [{ a = \"10.0.0.1..10.0.0.%d\", value = true }] }\nrdf \"isSpare\" { rows = [] }\n", s.hosts),
		filepath.Join(dir, project.FileName): fmt.Sprintf("version = 1\ndesign = %q\nnode \"Star[]\" { name = %q }\n", s.stem+".ccn", s.pin),
	} {
		if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	parsed := must(lang.Load(designFile))
	design := tree.Unwrap((*tree.Handle)(parsed))
	file, err := project.In(dir)
	if err != nil {
		return Input{}, err
	}
	settings, err := file.Settings(design)
	if err != nil {
		return Input{}, err
	}
	snapshot := must(config.Load(t.Context(), design, design.Last().Index, configFile))
	return Input{design, must(refine.Check(t.Context(), parsed, refine.Options{})), &Configuration{
		Files: []string{configFile}, Snapshot: snapshot, Settings: settings, ReachTime: time.Minute,
		Unmet: must(snapshot.Validate(t.Context(), config.Options{})).Err(),
	}}, nil
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestALargeNetworkIsDrawnByKind(t *testing.T) {
	in := must(star{stem: "star", pin: "sw", hosts: 200}.load(t))
	page := string(must(Page(t.Context(), in)))
	for _, want := range []string{"200 × Host", "1 × Star", "1 switch, 200 hosts and 200 links", fmt.Sprintf("%d of 40000 pairs", 200*201/2), `"packets":null`} {
		if !strings.Contains(page, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
}
