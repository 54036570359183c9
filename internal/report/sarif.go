package report

import (
	"encoding/json"
	"io"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"coconet/internal/diag"
)

const sarifSchema = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"

// object is a JSON object. Its members are written in the order of their names.
type object = map[string]any

// SARIF writes a result for each diagnostic, and a rule for each code.
func SARIF(w io.Writer, run Run) error {
	var codes []string
	rules, results := []object{}, []object{}
	for _, d := range run.Diagnostics {
		if !slices.Contains(codes, d.Code) {
			codes = append(codes, d.Code)
			rules = append(rules, object{"id": d.Code, "shortDescription": object{"text": strings.ReplaceAll(d.Code, "-", " ")}})
		}
		result := object{
			"ruleId":     d.Code,
			"ruleIndex":  slices.Index(codes, d.Code),
			"level":      "error",
			"message":    object{"text": message(d)},
			"properties": object{"severity": d.Severity},
		}
		if d.Severity == diag.Warning {
			result["level"] = "warning"
		}
		if d.Span.File != nil || run.Design != "" {
			result["locations"] = []object{{"physicalLocation": run.location(d.Span)}}
		}
		results = append(results, result)
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(object{"$schema": sarifSchema, "version": "2.1.0", "runs": []object{{
		"tool":        object{"driver": object{"name": "coconet", "rules": rules}},
		"invocations": []object{{"executionSuccessful": run.Complete}},
		"columnKind":  "unicodeCodePoints",
		"results":     results,
	}}})
}

// literal keeps users' words from being read as SARIF's placeholders, {0}, or its links, [text](target).
var literal = strings.NewReplacer("{", "{{", "}", "}}", "](", "] (")

func message(d *diag.Diagnostic) string {
	lines := []string{string(d.Severity) + ": " + d.Message}
	if d.Label != "" {
		lines = append(lines, "here: "+d.Label)
	}
	for _, n := range d.Notes {
		lines = append(lines, n.Topic+": "+n.Text)
	}
	return literal.Replace(strings.Join(lines, "\n"))
}

// location puts what has no place at the top of the design, since viewers drop a result without one.
func (run Run) location(at diag.Span) object {
	name, region := run.Design, object{"startLine": 1}
	if at.File != nil {
		name = at.File.Name
		region["startLine"], region["startColumn"] = at.Position()
		region["endLine"], region["endColumn"] = diag.Span{File: at.File, Start: max(at.Start, at.End)}.Position()
	}
	return object{"artifactLocation": object{"uri": run.uri(name)}, "region": region}
}

// uri is relative for a file under the working folder, which in CI is the repository.
func (run Run) uri(name string) string {
	if relative, err := filepath.Rel(run.Dir, name); err == nil && filepath.IsAbs(name) && filepath.IsLocal(relative) {
		name = relative
	}
	u := url.URL{Path: filepath.ToSlash(filepath.Clean(name))}
	if filepath.IsAbs(name) {
		u.Scheme = "file"
	}
	return u.String()
}
