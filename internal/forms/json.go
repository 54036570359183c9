package forms

import (
	"encoding/json"
	"errors"
	"strings"

	"github.com/tidwall/gjson"

	"coconet/internal/diag"
)

// jsonNode is a stretch of valid JSON. It is read only when visited, so a large file builds no tree.
type jsonNode diag.Span

// parseJSON leaves syntax, and the limit on nesting, to the standard library.
func parseJSON(file *diag.File) (node, *diag.Diagnostic) {
	text := []byte(file.Text)
	if json.Valid(text) {
		start := len(file.Text) - len(strings.TrimLeft(file.Text, " \t\n"))
		return jsonNode{file, int32(start), int32(len(file.Text))}, nil
	}
	err := json.Unmarshal(text, new(json.RawMessage))
	at := diag.Span{File: file}
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		at.Start = int32(max(syntax.Offset-1, 0))
		at.End = at.Start
	}
	d := diag.Errorf(at, "syntax", "this is not valid JSON: %v", err)
	switch rest := file.Text[at.Start:]; {
	case strings.HasSuffix(strings.TrimSpace(file.Text[:at.Start]), ",") && strings.IndexAny(rest, "]}") == 0:
		d.Notef("help", "JSON allows no comma after the last item")
	case strings.IndexAny(rest, "/#") == 0:
		d.Notef("help", `JSON has no comments; a function or a row may have a "comment" member`)
	case strings.IndexAny(rest, ".x:") == 0:
		d.Notef("help", "put an address or a hexadecimal number in quotes")
	}
	return nil, d
}

func (n jsonNode) span() diag.Span { return diag.Span(n) }

func (n jsonNode) word() (string, bool) {
	switch text := n.span().Text(); text[0] {
	case '{', '[', 'n':
		return "", false
	case '"':
		return gjson.Parse(text).Str, true
	default:
		return text, true
	}
}

func (n jsonNode) part(r gjson.Result) jsonNode {
	start := n.Start + int32(r.Index)
	return jsonNode{n.File, start, start + int32(len(r.Raw))}
}

func (n jsonNode) each(opening byte, visit func(key, value gjson.Result) bool) bool {
	text := n.span().Text()
	if text[0] != opening {
		return false
	}
	gjson.Result{Type: gjson.JSON, Raw: text}.ForEach(visit)
	return true
}

func (n jsonNode) items(visit func(node) bool) bool {
	return n.each('[', func(_, value gjson.Result) bool { return visit(n.part(value)) })
}

func (n jsonNode) members(visit func(string, diag.Span, node) bool) bool {
	return n.each('{', func(key, value gjson.Result) bool { return visit(key.Str, n.part(key).span(), n.part(value)) })
}
