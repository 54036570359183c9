package lang

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"coconet/internal/diag"
)

func diagnostics(t testing.TB, err error) diag.List {
	t.Helper()
	if list, ok := errors.AsType[diag.List](err); ok || err == nil {
		return list
	}
	d, ok := errors.AsType[*diag.Diagnostic](err)
	if !ok {
		t.Fatalf("not a diagnostic: %v", err)
	}
	return diag.List{d}
}

var marker = regexp.MustCompile(`ERROR ([a-z-]+)(?: "([^"]*)")?`)

// Each file in testdata marks its errors on their lines, as ERROR code "part of the message or notes".
func TestInlineErrors(t *testing.T) {
	paths, err := filepath.Glob("testdata/*.ccn")
	if err != nil || len(paths) == 0 {
		t.Fatal("no test files: ", err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			_, err := Load(path)
			expectMarked(t, path, diagnostics(t, err))
		})
	}
}

func expectMarked(t *testing.T, path string, got diag.List) {
	files := []string{path}
	for _, d := range got {
		if !slices.Contains(files, d.Span.File.Name) {
			files = append(files, d.Span.File.Name)
		}
	}
	for _, file := range files {
		got = matchMarkers(t, file, got)
	}
	for _, d := range got {
		t.Errorf("extra error:\n%v", d)
	}
}

// matchMarkers returns the diagnostics that no marker of the file asks for.
func matchMarkers(t *testing.T, file string, got diag.List) diag.List {
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	for n, line := range strings.Split(string(text), "\n") {
		for _, want := range marker.FindAllStringSubmatch(line, -1) {
			i := slices.IndexFunc(got, func(d *diag.Diagnostic) bool {
				at, _ := d.Span.Position()
				return d.Span.File.Name == file && at == n+1 && d.Code == want[1] &&
					strings.Contains(fmt.Sprint(d.Message, d.Notes), want[2])
			})
			if i < 0 {
				t.Errorf("%s:%d: missing %s", file, n+1, want[0])
				continue
			}
			got = slices.Delete(got, i, i+1)
		}
	}
	return got
}

func TestRunawayInputIsRefused(t *testing.T) {
	const n = 20_000
	const function, role = "function f(uint<8> x): bool = ", "typedef struct { bool b } Packet role R[] = "
	repeat := strings.Repeat
	numbered := func(count int, format string) string {
		var b strings.Builder
		for i := range count {
			fmt.Fprintf(&b, format, i, i+1)
		}
		return b.String()
	}
	for name, test := range map[string]struct{ source, code string }{
		"brackets":    {function + repeat("(", n), "too-deep"},
		"calls":       {function + repeat("f(", n), "too-deep"},
		"signs":       {function + repeat("not ", n) + "true", "too-deep"},
		"sums":        {function + repeat("x + ", n) + "x == 0", "too-deep"},
		"fields":      {function + "x" + repeat(".a", n), "too-deep"},
		"mixed":       {function + repeat("(", 100) + "x" + repeat(repeat(" + x", 100)+")", 100), "too-deep"},
		"ifs":         {role + repeat("if true then ", n) + "{}", "too-deep"},
		"lookahead":   {role + "filter true | " + repeat("(", n), "too-deep"},
		"indexes":     {role + "filter " + repeat("a | a[", n), "too-deep"},
		"array types": {"typedef " + repeat("[", n), "too-deep"},
		"comments":    {repeat("(*", n), "unclosed"},
		"digits":      {function + "x == " + repeat("9", 50*n), "literal-too-wide"},
		"aliases":     {numbered(600, "typedef t%[2]d t%[1]d\n") + "typedef bool t600", "too-deep"},
		"doubling":    {"typedef bool t0\n" + numbered(60, "typedef struct { t%[1]d a, t%[1]d b } t%[2]d\n"), "too-large"},
		"many types":  {numbered(1000, "typedef [bool; 4096] t%d_%d\n"), "too-large"},
		"levels":      {repeat("refine {}", 200), "too-large"},
		"sharing":     {function + repeat("case { ", 60) + "x" + repeat(" in 1..2: x; default: x }", 60) + " == 0", "too-large"},
		"members":     {function + repeat("1 in {case { ", 60) + "true" + repeat(": x; default: x }}", 60), "too-large"},
		"constants": {
			"function g0(): uint<8> = 0\n" + numbered(60, "function g%[2]d(): uint<8> = g%[1]d() + g%[1]d()\n") + function + "x[g60():0] == 0",
			"too-large",
		},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := Parse("big.ccn", []byte(test.source))
			if got := diagnostics(t, err); len(got) != 1 || got[0].Code != test.code {
				t.Errorf("want one %s, got %.1000v", test.code, err)
			}
		})
	}
}

func TestMissingFile(t *testing.T) {
	_, err := Load(filepath.Join(t.TempDir(), "absent.ccn"))
	if got := diagnostics(t, err); len(got) != 1 || got[0].Code != "unreadable-file" {
		t.Errorf("got %v", err)
	}
}
