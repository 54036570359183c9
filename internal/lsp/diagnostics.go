package lsp

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"go.lsp.dev/protocol"

	"coconet/internal/diag"
)

// proved is a severity that only an editor shows.
const proved diag.Severity = "proved"

var severities = map[diag.Severity]protocol.DiagnosticSeverity{
	diag.Error:     protocol.DiagnosticSeverityError,
	diag.Refuted:   protocol.DiagnosticSeverityError,
	diag.Undecided: protocol.DiagnosticSeverityWarning,
	diag.Warning:   protocol.DiagnosticSeverityWarning,
	proved:         protocol.DiagnosticSeverityHint,
}

func diagnosticsIn(err error) diag.List {
	if list, ok := errors.AsType[diag.List](err); ok {
		return list
	}
	if d, ok := errors.AsType[*diag.Diagnostic](err); ok {
		return diag.List{d}
	}
	return nil
}

// publish brings what the editor shows up to date, for every file.
func (s *server) publish() {
	s.refresh()
	now := map[protocol.DocumentURI]*protocol.PublishDiagnosticsParams{}
	entry := func(uri protocol.DocumentURI) *protocol.PublishDiagnosticsParams {
		if now[uri] == nil {
			now[uri] = &protocol.PublishDiagnosticsParams{URI: uri, Diagnostics: []protocol.Diagnostic{}}
		}
		return now[uri]
	}
	add := func(d *diag.Diagnostic, path string) {
		if d.Span.File != nil {
			path = d.Span.File.Name
		}
		e, converted := entry(s.uriOf(path)), convert(d)
		if !slices.ContainsFunc(e.Diagnostics, func(old protocol.Diagnostic) bool { return reflect.DeepEqual(old, converted) }) {
			e.Diagnostics = append(e.Diagnostics, converted)
		}
	}
	for uri, doc := range s.documents {
		entry(uri).Version = uint32(doc.version)
	}
	for _, u := range s.homes() {
		for _, d := range slices.Concat(u.Errors, u.verdicts()) {
			var doc *document
			if d.Span.File != nil {
				doc = s.document(d.Span.File.Name)
			}
			// A file can be part of several designs, and only its home may call it proved.
			atHome := doc != nil && identity(doc.home.root) == identity(u.root)
			if d.Severity != proved || atHome {
				add(d, u.root)
			}
		}
	}
	for _, d := range s.faults {
		if d.Span.File != nil {
			add(d, "")
		}
	}
	for uri, old := range s.shown {
		if len(old.Diagnostics) > 0 {
			entry(uri)
		}
	}
	for uri, params := range now {
		if !reflect.DeepEqual(params, s.shown[uri]) {
			s.notify(protocol.MethodTextDocumentPublishDiagnostics, params)
		}
	}
	s.shown = now
}

func convert(d *diag.Diagnostic) protocol.Diagnostic {
	var text strings.Builder
	if d.Severity != diag.Error && d.Severity != diag.Warning {
		fmt.Fprintf(&text, "%s: ", d.Severity)
	}
	text.WriteString(d.Message)
	if d.Label != "" {
		fmt.Fprintf(&text, " (%s)", d.Label)
	}
	for _, n := range d.Notes {
		fmt.Fprintf(&text, "\n%s: %s", n.Topic, strings.ReplaceAll(n.Text, "\n", "\n  "))
	}
	return protocol.Diagnostic{Range: rangeOf(d.Span), Severity: severities[d.Severity], Code: d.Code, Source: "coconet", Message: text.String()}
}
