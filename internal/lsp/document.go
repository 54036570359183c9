package lsp

import (
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"go.lsp.dev/jsonrpc2"
	"go.lsp.dev/protocol"

	"coconet/internal/app"
	"coconet/lang"
)

// document is a buffer of the editor. Its text stands in for the file's.
type document struct {
	uri     protocol.DocumentURI
	path    string
	id      string // the same for all paths to the file
	text    string
	version int32
	home    *unit // the design that it is checked as part of
}

func (d *document) isProgram() bool { return app.IsProgram(d.path) }

func identity(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	if dir, err := filepath.EvalSymlinks(filepath.Dir(path)); err == nil { // the file is not yet saved
		return filepath.Join(dir, filepath.Base(path))
	}
	return path
}

// pathOf gives a buffer that has no file a name that no file has.
func pathOf(uri protocol.DocumentURI) string {
	if u, err := url.Parse(string(uri)); err == nil && u.Scheme == "file" {
		return filepath.FromSlash(u.Path)
	}
	return url.PathEscape(string(uri))
}

// isSource tells the design language from the other forms of configuration.
func isSource(path string) bool {
	return !slices.Contains([]string{".hcl", ".json", ".csv", ".tsv"}, strings.ToLower(filepath.Ext(path)))
}

func (s *server) didOpen(p protocol.DidOpenTextDocumentParams) (any, error) {
	d := p.TextDocument
	if d.URI == "" {
		return nil, jsonrpc2.NewError(jsonrpc2.InvalidParams, "the document has no URI")
	}
	if path := pathOf(d.URI); isSource(path) {
		s.documents[d.URI] = &document{uri: d.URI, path: path, id: identity(path), text: d.Text, version: d.Version}
	}
	return nil, nil
}

// didChange takes whole texts, as the server's capabilities ask.
func (s *server) didChange(p protocol.DidChangeTextDocumentParams) (any, error) {
	if doc := s.documents[p.TextDocument.URI]; doc != nil && len(p.ContentChanges) > 0 {
		doc.text, doc.version = p.ContentChanges[len(p.ContentChanges)-1].Text, p.TextDocument.Version
	}
	return nil, nil
}

func (s *server) didClose(p protocol.DidCloseTextDocumentParams) (any, error) {
	delete(s.documents, p.TextDocument.URI)
	return nil, nil
}

// format leaves text that does not parse as it is: its errors are already shown.
func (s *server) format(p protocol.DocumentFormattingParams) (any, error) {
	doc := s.documents[p.TextDocument.URI]
	if doc == nil {
		return nil, nil
	}
	formatted, err := lang.Format(doc.path, []byte(doc.text))
	if err != nil {
		return nil, nil
	}
	text := string(formatted)
	if strings.Contains(doc.text, "\r\n") { // line ends are the editor's business
		text = strings.ReplaceAll(unixLines.Replace(text), "\n", "\r\n")
	}
	if text == doc.text {
		return []protocol.TextEdit{}, nil
	}
	old := unixLines.Replace(doc.text)
	end := protocol.Position{Line: uint32(strings.Count(old, "\n")), Character: columnAfter(old)}
	return []protocol.TextEdit{{Range: protocol.Range{End: end}, NewText: text}}, nil
}
