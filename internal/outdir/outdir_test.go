package outdir

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"testing"

	"coconet/internal/diag"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expect(t *testing.T, dir string, want map[string]string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	check(t, err)
	got := map[string]string{}
	for _, e := range entries {
		if e.Name() != manifestName {
			text, _ := os.ReadFile(filepath.Join(dir, e.Name()))
			got[e.Name()] = string(text)
		}
	}
	if !maps.Equal(got, want) {
		t.Errorf("the folder holds %v, want %v", got, want)
	}
}

func TestFailureLeavesTheEarlierOutput(t *testing.T) {
	dir := t.TempDir()
	check(t, Write(dir, map[string][]byte{"a": []byte("old"), "b": []byte("old")}))
	check(t, os.Mkdir(filepath.Join(dir, "z"), 0o700))
	err := Write(dir, map[string][]byte{"a": []byte("new"), "z": []byte("new")})
	if _, ok := errors.AsType[*diag.EnvironmentError](err); !ok {
		t.Errorf("writing over a folder gave %v", err)
	}
	expect(t, dir, map[string]string{"a": "old", "b": "old", "z": ""})
}

func TestOnlyListedFilesInTheFolderAreRemoved(t *testing.T) {
	for text, left := range map[string]map[string]string{
		`{"version": 1, "files": ["stale", "gone", "../outside", ".", ""]}`: {"a": "new"},
		`{"version": 2, "files": ["stale"]}`:                                {"a": "new", "stale": ""},
		`{"version": 1, "files": ["sta`:                                     {"a": "new", "stale": ""},
	} {
		parent := t.TempDir()
		dir := filepath.Join(parent, "out")
		check(t, errors.Join(os.Mkdir(dir, 0o700), os.WriteFile(filepath.Join(parent, "outside"), nil, 0o600),
			os.WriteFile(filepath.Join(dir, "stale"), nil, 0o600), os.WriteFile(filepath.Join(dir, manifestName), []byte(text), 0o600)))
		check(t, Write(dir, map[string][]byte{"a": []byte("new")}))
		expect(t, dir, left)
		expect(t, parent, map[string]string{"out": "", "outside": ""})
	}
}
