package project

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"coconet/internal/diag"
	"coconet/internal/hcltext"
)

// reader walks one file, and collects what is wrong with it.
type reader struct {
	file   *diag.File
	faults diag.List
}

// schema says what to do with each thing that a body may hold. A block has one label.
type schema struct {
	attributes map[string]func(hcl.Expression)
	blocks     map[string]func(label string, at diag.Span, body *hclsyntax.Body)
}

func (r *reader) span(at hcl.Range) diag.Span { return hcltext.Span(r.file, at) }

// errorf keeps the first fault at a place: a value of the wrong kind is not also out of range.
func (r *reader) errorf(at diag.Span, code, format string, args ...any) *diag.Diagnostic {
	d := diag.Errorf(at, code, format, args...)
	if n := len(r.faults); n == 0 || r.faults[n-1].Span != at || at.Start == at.End {
		r.faults = append(r.faults, d)
	}
	return d
}

// parse is nil after a fault.
func (r *reader) parse() *hclsyntax.Body {
	body, fault := hcltext.Parse(r.file)
	if fault != nil {
		r.faults = append(r.faults, fault)
	}
	return body
}

func (r *reader) body(body *hclsyntax.Body, s schema) {
	for _, a := range slices.SortedFunc(maps.Values(body.Attributes), func(a, b *hclsyntax.Attribute) int {
		return a.NameRange.Start.Byte - b.NameRange.Start.Byte
	}) {
		if read := s.attributes[a.Name]; read != nil {
			read(a.Expr)
		} else {
			r.unknown("attribute", a.Name, a.NameRange, s)
		}
	}
	for _, b := range body.Blocks {
		if read := s.blocks[b.Type]; read == nil {
			r.unknown("block", b.Type, b.TypeRange, s)
		} else if len(b.Labels) != 1 {
			r.errorf(r.span(b.TypeRange), "syntax", `a %s block has one label, as in: %[1]s "..." { ... }`, b.Type)
		} else {
			read(b.Labels[0], r.span(b.LabelRanges[0]), b.Body)
		}
	}
}

func (r *reader) unknown(kind, name string, at hcl.Range, s schema) {
	d := r.errorf(r.span(at), "unknown-setting", "there is no %s %s here", kind, name)
	known := append(slices.Sorted(maps.Keys(s.attributes)), slices.Sorted(maps.Keys(s.blocks))...)
	switch meant, ok := diag.Suggest(name, known); {
	case s.attributes[name] != nil:
		d.Notef("help", "did you mean %s = ...?", name)
	case s.blocks[name] != nil:
		d.Notef("help", `did you mean %s "..." { ... }?`, name)
	case ok:
		d.Notef("help", "did you mean %s?", meant)
	default:
		d.Notef("known", "%s", strings.Join(known, ", "))
	}
}

// word is what a string holds, or else a number or a dotted name as it is written.
func (r *reader) word(e hcl.Expression) (string, diag.Span) {
	at := r.span(e.Range())
	if text, ok := hcltext.Word(r.file, e); ok {
		return text, at
	}
	r.errorf(at, "bad-setting", "this must be one string or number")
	return "", at
}

// path is a file's name, which is written from the project's folder.
func (r *reader) path(e hcl.Expression) string {
	name, at := r.word(e)
	if name == "" {
		r.errorf(at, "bad-setting", "this must name a file")
	}
	if name = filepath.FromSlash(name); filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(filepath.Dir(r.file.Name), name)
}

// list takes a lone value as a list of one.
func list(e hcl.Expression) []hcl.Expression {
	if items, faults := hcl.ExprList(e); !faults.HasErrors() {
		return items
	}
	return []hcl.Expression{e}
}

func (r *reader) pairs(e hcl.Expression, visit func(key string, at diag.Span, value hcl.Expression)) {
	items, faults := hcl.ExprMap(e)
	if faults.HasErrors() {
		r.errorf(r.span(e.Range()), "bad-setting", `this must be pairs in braces, as in { "key" = ... }`)
	}
	for _, item := range items {
		key, at := r.word(item.Key)
		visit(key, at, item.Value)
	}
}
