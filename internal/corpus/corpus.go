// Package corpus finds, for tests and benchmarks, the designs by other authors
// that may stand in ../shared/corpus beside the checkout.
package corpus

import (
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// Root is the top folder of the checkout.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	for err == nil && dir != filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		dir = filepath.Dir(dir)
	}
	t.Fatalf("no go.mod above the working directory (%v)", err)
	return ""
}

// Path is where the named file is, and skips the test if the corpus is absent.
// A name that ends in .gz is unpacked into a temporary folder.
func Path(t testing.TB, name string) string {
	t.Helper()
	dir := filepath.Join(Root(t), "..", "shared", "corpus")
	if _, err := os.Stat(dir); err != nil {
		t.Skip("skipped: there is no corpus in ../shared/corpus")
	}
	path := filepath.Join(dir, name)
	plain, packed := strings.CutSuffix(name, ".gz")
	if !packed {
		return path
	}
	plain = filepath.Join(t.TempDir(), plain)
	if err := unpack(path, plain); err != nil {
		t.Fatal(err)
	}
	return plain
}

func unpack(from, to string) error {
	f, err := os.Open(from)
	if err != nil {
		return err
	}
	defer f.Close()
	r, err := gzip.NewReader(f)
	if err != nil {
		return err
	}
	text, err := io.ReadAll(r)
	if err != nil {
		return err
	}
	return os.WriteFile(to, text, 0o600)
}
