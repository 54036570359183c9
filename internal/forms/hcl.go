package forms

import (
	"maps"
	"slices"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"coconet/internal/diag"
	"coconet/internal/hcltext"
)

type hclNode struct {
	file *diag.File
	expr hcl.Expression
}

func (n hclNode) span() diag.Span      { return hcltext.Span(n.file, n.expr.Range()) }
func (n hclNode) word() (string, bool) { return hcltext.Word(n.file, n.expr) }

func (n hclNode) items(visit func(node) bool) bool {
	list, ok := n.expr.(*hclsyntax.TupleConsExpr)
	for i := 0; ok && i < len(list.Exprs) && visit(hclNode{n.file, list.Exprs[i]}); {
		i++
	}
	return ok
}

func (n hclNode) members(visit func(string, diag.Span, node) bool) bool {
	object, ok := n.expr.(*hclsyntax.ObjectConsExpr)
	if !ok {
		return false
	}
	for _, item := range object.Items {
		key := hclNode{n.file, item.KeyExpr}
		name, isWord := key.word()
		if !isWord {
			name = key.span().Text()
		}
		if !visit(name, key.span(), hclNode{n.file, item.ValueExpr}) {
			break
		}
	}
	return true
}

// hclBody is a file or a block, seen as the object that JSON would have: a label is one more level of members.
type hclBody struct {
	file   *diag.File
	at     hcl.Range
	labels []string
	ranges []hcl.Range
	body   *hclsyntax.Body
}

func parseHCL(file *diag.File) (node, *diag.Diagnostic) {
	body, fault := hcltext.Parse(file)
	return hclBody{file: file, body: body}, fault
}

func (b hclBody) span() diag.Span          { return hcltext.Span(b.file, b.at) }
func (hclBody) word() (string, bool)       { return "", false }
func (hclBody) items(func(node) bool) bool { return false }

func (b hclBody) members(visit func(string, diag.Span, node) bool) bool {
	if len(b.labels) > 0 {
		visit(b.labels[0], hcltext.Span(b.file, b.ranges[0]), hclBody{b.file, b.at, b.labels[1:], b.ranges[1:], b.body})
		return true
	}
	for _, a := range slices.SortedFunc(maps.Values(b.body.Attributes), func(a, b *hclsyntax.Attribute) int {
		return a.NameRange.Start.Byte - b.NameRange.Start.Byte
	}) {
		if !visit(a.Name, hcltext.Span(b.file, a.NameRange), hclNode{b.file, a.Expr}) {
			return true
		}
	}
	for _, block := range b.body.Blocks {
		if !visit(block.Type, hcltext.Span(b.file, block.TypeRange), hclBody{b.file, block.TypeRange, block.Labels, block.LabelRanges, block.Body}) {
			break
		}
	}
	return true
}
