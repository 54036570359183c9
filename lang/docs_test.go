package lang

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func readText(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestReferenceExamplesMakeADesign(t *testing.T) {
	var source string
	for _, example := range regexp.MustCompile("(?s)```ccn\n(.*?)```").FindAllStringSubmatch(readText(t, "../docs/language.md"), -1) {
		source += example[1]
	}
	if d := mustParse(t, source); len(d.Levels) < 2 || len(d.Last().Nodes) == 0 {
		t.Errorf("the examples have %d levels and %d nodes", len(d.Levels), len(d.Last().Nodes))
	}
}

func TestDocumentedMessageIsReal(t *testing.T) {
	_, err := Parse("campus.ccn", []byte("function isHost(uint<32> a): bool\nassume (uint<32> a) a == 0 => not isHots(a)"))
	if err == nil || !strings.Contains(readText(t, "../docs/diagnostics.md"), err.Error()) {
		t.Errorf("the page does not show:\n%v", err)
	}
}

func TestCodesAreDocumented(t *testing.T) {
	page := readText(t, "../docs/diagnostics.md")
	inner, _ := filepath.Glob("internal/*/*.go") // the pattern is well formed
	call := regexp.MustCompile(`(?:\b[Ee]rrorf|\bfail)\([^"\n]*"([a-z-]+)",`)
	for _, path := range append(inner, "imports.go", "../internal/diag/read.go") {
		for _, code := range call.FindAllStringSubmatch(readText(t, path), -1) {
			if !strings.Contains(page, "`"+code[1]+"`") {
				t.Errorf("%s: code %s is not on the page", path, code[1])
			}
		}
	}
}
