// Package bmv2test starts BMv2 for the tests of other packages.
package bmv2test

import (
	"os"
	"path/filepath"
	"testing"

	"coconet/internal/lab/bmv2"
	"coconet/internal/p4gen"
)

// Need skips a test that this machine or user cannot run.
func Need(t testing.TB, loader bmv2.Loader) {
	t.Helper()
	if err := loader.Check(); err != nil {
		t.Skipf("not tested on BMv2: %v", err)
	}
}

// Start is a lab for injected frames that ends with the test. A warning from p4c fails the test.
func Start(t testing.TB, network *p4gen.Network, loader bmv2.Loader) *bmv2.Lab {
	t.Helper()
	Need(t, loader)
	options := bmv2.Options{Loader: loader}
	if dir, err := os.UserCacheDir(); err == nil {
		options.CacheDir = filepath.Join(dir, "coconet")
	}
	l, err := bmv2.Start(t.Context(), network, options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := l.Close(); err != nil {
			t.Error(err)
		}
	})
	for _, text := range l.Warnings {
		t.Errorf("p4c warns:\n%s", text)
	}
	return l
}
