package lang

import (
	"path/filepath"
	"strings"

	"coconet/internal/app"
	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/lang/internal/check"
	"coconet/lang/internal/syntax"
)

func init() { app.Load = loadProgram }

func loadProgram(read func(string) (*diag.File, error), path string, design *tree.Design) (*app.Program, error) {
	main, err := read(path)
	if err != nil {
		return nil, err
	}
	l := newLoader(read)
	l.parse = syntax.ParseProgram
	decls := l.file(main, false)
	if len(l.errors) > 0 && strings.EqualFold(filepath.Ext(path), ".ccn") {
		return nil, diag.List{diag.Errorf(diag.Span{}, "not-a-program", "%s is a design, and not a controller program", main.Name).
			Notef("help", "`coconet check` checks it, and `coconet app` takes a .ctl file")}
	}
	if err := l.errors.Err(); err != nil {
		return nil, err
	}
	return check.Program(l.files, decls, design)
}
