package refine

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"coconet/internal/diag"
)

// Each file in testdata is proved without a warning, but for its lines of the form
// "// want: LEVEL NAME VERDICT CODE", where the name of a level's assumptions is "-".
func TestCases(t *testing.T) {
	for _, path := range must(filepath.Glob("testdata/*.ccn")) {
		t.Run(strings.TrimSuffix(filepath.Base(path), ".ccn"), func(t *testing.T) {
			t.Parallel()
			var want, got []string
			for _, line := range regexp.MustCompile(`(?m)^// want: (.*)$`).FindAllSubmatch(must(os.ReadFile(path)), -1) {
				want = append(want, string(line[1]))
			}
			report := check(t, path, Options{Hops: 8})
			for _, r := range report.Results {
				if r.Verdict != Proved && len(r.Diagnostics) == 0 {
					t.Errorf("no reason is given for %v", r)
				}
				for _, d := range r.Diagnostics {
					got = append(got, fmt.Sprint(r.Level, " ", cmp.Or(r.Name, "-"), " ", r.Verdict, " ", d.(*diag.Diagnostic).Code))
				}
			}
			if !slices.Equal(slices.Compact(got), want) {
				t.Errorf("got %q, want %q\n%v", got, want, report.Err())
			}
		})
	}
}
