// Package format lays out source text. It changes white space alone: the author
// chooses where lines break, and the syntax tree settles all the rest.
package format

import (
	"slices"
	"strings"

	"coconet/internal/diag"
	"coconet/lang/internal/syntax"
)

// Source is src in the canonical layout.
func Source(name string, src []byte) ([]byte, error) {
	source, err := diag.Decode(name, src)
	if err != nil {
		return nil, err
	}
	file, errs := syntax.Parse(source)
	if err := errs.Err(); err != nil {
		return nil, err
	}
	code, comments := syntax.Scan(source, false)
	out := encodeLike(src, render(breakLines(mark(file, code), comments)))
	if !holds(out, code, comments) {
		return nil, diag.Environmentf("coconet has a bug: formatting %s would change more than its layout", name)
	}
	return out, nil
}

// holds reads the result back as the compiler would, since two tokens that are set too close can become one.
func holds(out []byte, code, comments []diag.Span) bool {
	result, err := diag.Decode("", out)
	if err != nil {
		return false
	}
	newCode, newComments := syntax.Scan(result, false)
	same := func(a, b diag.Span) bool { return textOf(a) == textOf(b) }
	return slices.EqualFunc(code, newCode, same) && slices.EqualFunc(comments, newComments, same)
}

// textOf drops the blanks that may end a line comment.
func textOf(s diag.Span) string { return strings.TrimRight(s.Text(), " \t") }
