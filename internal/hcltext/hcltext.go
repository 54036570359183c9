// Package hcltext parses HCL that holds plain values. A file goes in; out comes
// its body, in which numbers keep every digit and places are diag spans.
package hcltext

import (
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"coconet/internal/diag"
)

const (
	maxDepth = 32      // keeps HCL's recursive parser within the stack
	maxSize  = 8 << 20 // HCL takes over a hundred times a file's size in memory
)

// partsOfWords are the tokens that can follow digits in an address, a range or a hexadecimal number.
var partsOfWords = []hclsyntax.TokenType{hclsyntax.TokenIdent, hclsyntax.TokenColon, hclsyntax.TokenSlash, hclsyntax.TokenMinus, hclsyntax.TokenDot}

// Span is a range of file.
func Span(file *diag.File, at hcl.Range) diag.Span {
	end := min(at.End.Byte, len(file.Text))
	return diag.Span{File: file, Start: int32(min(at.Start.Byte, end)), End: int32(end)}
}

// Parse gives a file's body, or else its first fault.
func Parse(file *diag.File) (*hclsyntax.Body, *diag.Diagnostic) {
	if len(file.Text) > maxSize {
		return nil, diag.Errorf(diag.Span{}, "file-too-large", "%s is larger than the limit of %d MB for HCL", file.Name, maxSize>>20).
			Notef("help", "keep large tables in CSV or JSON")
	}
	text := []byte(file.Text)
	if fault := screen(file, text); fault != nil {
		return nil, fault
	}
	parsed, faults := hclsyntax.ParseConfig(text, file.Name, hcl.InitialPos)
	if !faults.HasErrors() {
		return parsed.Body.(*hclsyntax.Body), nil
	}
	at := diag.Span{File: file}
	if faults[0].Subject != nil {
		at = Span(file, *faults[0].Subject)
	}
	return nil, diag.Errorf(at, "syntax", "%s", strings.ToLower(faults[0].Summary)).Notef("help", "%s", faults[0].Detail)
}

// screen refuses all that would make the parser recurse without bound.
func screen(file *diag.File, text []byte) *diag.Diagnostic {
	tokens, _ := hclsyntax.LexConfig(text, file.Name, hcl.InitialPos) // the parser finds the same faults
	depth := 0
	for i, t := range tokens {
		at := Span(file, t.Range)
		switch t.Type {
		case hclsyntax.TokenOBrace, hclsyntax.TokenOBrack:
			if depth++; depth > maxDepth {
				return diag.Errorf(at, "too-deep", "brackets nest more than %d deep", maxDepth)
			}
		case hclsyntax.TokenCBrace, hclsyntax.TokenCBrack:
			depth = max(depth-1, 0)
		case hclsyntax.TokenNumberLit:
			// The last token is the end of the file, so there is always a next.
			next := tokens[i+1]
			joined := next.Range.Start.Byte == t.Range.End.Byte && slices.Contains(partsOfWords, next.Type)
			if joined || strings.Count(at.Text(), ".") > 1 {
				return diag.Errorf(at, "syntax", "HCL has only decimal numbers outside quotes").
					Notef("help", `put an address, prefix, range or hexadecimal number in quotes, as in "10.0.1.0/24"`)
			}
		case hclsyntax.TokenMinus, hclsyntax.TokenOParen, hclsyntax.TokenBang, hclsyntax.TokenQuestion, hclsyntax.TokenStar,
			hclsyntax.TokenTemplateInterp, hclsyntax.TokenTemplateControl:
			if t.Type != hclsyntax.TokenMinus || tokens[i+1].Type != hclsyntax.TokenNumberLit {
				return diag.Errorf(at, "syntax", "this file holds plain values, so %s has no place in it", t.Bytes)
			}
		}
	}
	return nil
}

// Word is what a string holds, or else a number, a bool or a dotted name as it
// is written. It reports false for anything else.
func Word(file *diag.File, e hcl.Expression) (string, bool) {
	switch e := e.(type) {
	case *hclsyntax.ObjectConsKeyExpr:
		return Word(file, e.Wrapped)
	case *hclsyntax.ScopeTraversalExpr, *hclsyntax.UnaryOpExpr:
		return Span(file, e.Range()).Text(), true
	case *hclsyntax.LiteralValueExpr:
		return Span(file, e.Range()).Text(), !e.Val.IsNull()
	case *hclsyntax.TemplateExpr:
		if v, faults := e.Value(nil); !faults.HasErrors() {
			return v.AsString(), true
		}
	}
	return "", false
}
