// Package format lays out source text. It changes white space alone: the author
// chooses where lines break, and the syntax tree settles all the rest.
package format

import (
	"path/filepath"
	"slices"
	"strings"

	"coconet/internal/app"
	"coconet/internal/diag"
	"coconet/lang/internal/syntax"
)

// Source is src in the canonical layout.
func Source(name string, src []byte) ([]byte, error) {
	source, err := diag.Decode(name, src)
	if err != nil {
		return nil, err
	}
	file, errs, program := parse(source)
	if err := errs.Err(); err != nil {
		return nil, err
	}
	code, comments := syntax.Scan(source, program)
	out := encodeLike(src, render(breakLines(mark(file, code), comments)))
	if !holds(out, program, code, comments) {
		return nil, diag.Environmentf("coconet has a bug: formatting %s would change more than its layout", name)
	}
	return out, nil
}

// parse goes by the file's name. Where that tells nothing, text is a design unless it parses only as a program.
func parse(source *diag.File) (file *syntax.File, errs diag.List, program bool) {
	if app.IsProgram(source.Name) {
		file, errs = syntax.ParseProgram(source)
		return file, errs, true
	}
	if file, errs = syntax.Parse(source); len(errs) > 0 && filepath.Ext(source.Name) != ".ccn" {
		if other, problems := syntax.ParseProgram(source); len(problems) == 0 {
			return other, nil, true
		}
	}
	return file, errs, false
}

// holds reads the result back as the compiler would, since two tokens that are set too close can become one.
func holds(out []byte, program bool, code, comments []diag.Span) bool {
	result, err := diag.Decode("", out)
	if err != nil {
		return false
	}
	newCode, newComments := syntax.Scan(result, program)
	same := func(a, b diag.Span) bool { return textOf(a) == textOf(b) }
	return slices.EqualFunc(code, newCode, same) && slices.EqualFunc(comments, newComments, same)
}

// textOf drops the blanks that may end a line comment.
func textOf(s diag.Span) string { return strings.TrimRight(s.Text(), " \t") }
