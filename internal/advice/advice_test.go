package advice

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/lang"
	"coconet/refine"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func write(t *testing.T, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func proved(t *testing.T, path, cache string) Input {
	design := must(lang.Load(path))
	return Input{Design: tree.Unwrap((*tree.Handle)(design)), Proofs: must(refine.Check(t.Context(), design, refine.Options{CacheDir: cache}))}
}

func places(list diag.List) (all []string) {
	for _, d := range list {
		all = append(all, fmt.Sprint(filepath.Base(d.Span.File.Name), ":", d.Span.LineNumber(), " ", d.Code))
	}
	return all
}

// Each folder in testdata has a design.ccn, and any other file configures it.
// A line earns a warning exactly when it says "want: CODE", cached or not.
func TestCases(t *testing.T) {
	for _, dir := range must(filepath.Glob("testdata/*")) {
		t.Run(filepath.Base(dir), func(t *testing.T) {
			t.Parallel()
			design, files := filepath.Join(dir, "design.ccn"), must(filepath.Glob(dir+"/*"))
			var want []string
			for _, path := range files {
				for i, line := range strings.Split(string(must(os.ReadFile(path))), "\n") {
					if m := regexp.MustCompile(`want: ([a-z-]+)`).FindStringSubmatch(line); m != nil {
						want = append(want, fmt.Sprint(filepath.Base(path), ":", i+1, " ", m[1]))
					}
				}
			}
			configs, cache := slices.DeleteFunc(files, func(path string) bool { return path == design }), t.TempDir()
			for range 2 {
				in := proved(t, design, cache)
				in.Config = must(config.Load(t.Context(), in.Design, in.Design.Last().Index, configs...))
				if got := places(Find(t.Context(), in)); !slices.Equal(got, want) {
					t.Errorf("got  %q\nwant %q\n%v", got, want, in.Proofs.Err())
				}
			}
		})
	}
}

func TestACachedDeadBranchGoesWithItsAssumption(t *testing.T) {
	const text = `typedef struct { uint<8> dst } Packet
function f(uint<8> a): uint<8>
assume (uint<8> a) f(a) < %d // coconet:ignore unused-assumption
role In[] = filter false
role Out[] = if f(pkt.dst) == 9 then send In[]
`
	cache := t.TempDir()
	for i, want := range [][]string{{"design.ccn:5 dead-branch"}, nil} {
		if got := places(Find(t.Context(), proved(t, write(t, "design.ccn", fmt.Sprintf(text, 9+i)), cache))); !slices.Equal(got, want) {
			t.Errorf("below %d: got %q, want %q", 9+i, got, want)
		}
	}
}
