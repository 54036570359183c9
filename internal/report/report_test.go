package report

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"slices"
	"strings"
	"testing"

	"coconet/internal/diag"
)

const awkward = "</failure> & ]]> \"q\" {0} [a](b) \x1b"

func sample() Run {
	file := &diag.File{Name: "/repo/my net#1.ccn", Text: "one\né two\n"}
	refuted := &diag.Diagnostic{Span: diag.Span{File: file, Start: 7, End: 10}, Severity: diag.Refuted, Code: "lost", Message: awkward}
	refuted.Notef("help", "mend it")
	stray := diag.Errorf(diag.Span{}, "environment", "no disk")
	return Run{Design: "a:b.ccn", Dir: "/repo", Diagnostics: diag.List{refuted, stray}, Cases: []Case{
		{Name: "holds"},
		{Name: "fails", Failure: diag.Refuted, Diagnostics: diag.List{refuted}},
		{Name: "open, with no reason given", Failure: diag.Undecided},
	}}
}

func TestJUnit(t *testing.T) {
	var text bytes.Buffer
	var got junitSuites
	if err := JUnit(&text, sample()); err != nil {
		t.Fatal(err)
	}
	if err := xml.Unmarshal(text.Bytes(), &got); err != nil || got.junitCounts != (junitCounts{4, 1, 2}) {
		t.Fatalf("%v: %s", err, &text)
	}
	cases := got.Suite.Cases
	if cases[1].Failure.Message != strings.ReplaceAll(awkward, "\x1b", "\ufffd") || cases[2].Error == nil || cases[3].Error.Type != "environment" {
		t.Error(&text)
	}
}

func TestSARIF(t *testing.T) {
	var text, compact bytes.Buffer
	if err := SARIF(&text, sample()); err != nil {
		t.Fatal(err)
	}
	if err := json.Compact(&compact, text.Bytes()); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		`"uri":"my%20net%231.ccn"},"region":{"endColumn":6,"endLine":2,"startColumn":3,"startLine":2}`,
		`"uri":"./a:b.ccn"},"region":{"startLine":1}`,
		`{{0}} [a] (b) \u001b\nhelp: mend it"`,
		`"ruleId":"environment","ruleIndex":1`,
		`"executionSuccessful":false`,
	} {
		if !strings.Contains(compact.String(), want) {
			t.Errorf("no %s in %s", want, &compact)
		}
	}
}

func TestIndexesGoByText(t *testing.T) {
	all := sample().Diagnostics
	if got := Indexes(all, diag.List{sample().Diagnostics[1], {Code: "absent"}, all[0]}); !slices.Equal(got, []int{1, 0}) {
		t.Error(got)
	}
}
