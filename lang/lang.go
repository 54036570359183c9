// Package lang reads the design language: source text goes in, and a Design
// with every name resolved and every type checked comes out.
//
// An error lists each mistake with its file, line and column.
package lang

import (
	"coconet/internal/app"
	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/lang/internal/check"
)

// Design is a top level and its refinements. It never changes, so goroutines may share it.
type Design tree.Handle

// Load reads the design in a file, with the files that it imports.
func Load(path string) (*Design, error) { return build(diag.Read(path)) }

// Parse is Load for text in memory. Messages use the name, and imports are relative to its folder.
func Parse(name string, src []byte) (*Design, error) { return build(diag.Decode(name, src)) }

func build(main *diag.File, err error) (*Design, error) {
	if err != nil {
		return nil, err
	}
	l := newLoader(diag.Read)
	decls := l.file(main, false)
	if len(l.errors) > 0 && app.IsProgram(main.Name) {
		return nil, diag.Errorf(diag.Span{}, "no-roles", "%s is a controller program, and not a design", main.Name).
			Notef("help", "`coconet app` proves, explores and runs it")
	}
	if err := l.errors.Err(); err != nil {
		return nil, err // what is missing from the tree would only cause more errors
	}
	design, err := check.Design(l.files, decls)
	if err != nil {
		return nil, err
	}
	return (*Design)(tree.Wrap(design)), nil
}
