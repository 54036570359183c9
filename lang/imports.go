package lang

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"coconet/internal/diag"
	"coconet/lang/internal/syntax"
)

// loader parses a file, and puts the declarations of other files in place of its imports.
type loader struct {
	files  []*diag.File
	errors diag.List
	seen   map[string]*diag.File // by identity
	open   []string              // names of the files whose imports are being followed, outermost first
	read   func(path string) (*diag.File, error)
	parse  func(*diag.File) (*syntax.File, diag.List)

	comments map[*diag.File][]diag.Span
	imports  map[diag.Span]string // the identity of the file that each names
}

func newLoader(read func(string) (*diag.File, error)) *loader {
	return &loader{
		read: read, parse: syntax.Parse,
		seen: map[string]*diag.File{}, comments: map[*diag.File][]diag.Span{}, imports: map[diag.Span]string{},
	}
}

// identity is the same for all paths to one file.
func identity(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	return path
}

func (l *loader) file(source *diag.File, inBlock bool) []syntax.Decl {
	l.files, l.seen[identity(source.Name)] = append(l.files, source), source
	parsed, errs := l.parse(source)
	l.errors, l.comments[source] = append(l.errors, errs...), parsed.Comments
	l.open = append(l.open, source.Name)
	defer func() { l.open = l.open[:len(l.open)-1] }()
	return l.splice(parsed.Decls, inBlock)
}

func (l *loader) splice(decls []syntax.Decl, inBlock bool) []syntax.Decl {
	var spliced []syntax.Decl
	for _, d := range decls {
		switch d := d.(type) {
		case *syntax.Import:
			spliced = append(spliced, l.follow(d, inBlock)...)
		case *syntax.Refine:
			block := *d
			block.Decls = l.splice(d.Decls, true)
			spliced = append(spliced, &block)
		default:
			spliced = append(spliced, d)
		}
	}
	return spliced
}

func (l *loader) follow(d *syntax.Import, inBlock bool) []syntax.Decl {
	path := filepath.FromSlash(d.Path)
	if !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(d.At.File.Name), path)
	}
	id := identity(path)
	if l.imports[d.At] = id; l.seen[id] != nil {
		if i := slices.IndexFunc(l.open, func(name string) bool { return identity(name) == id }); i >= 0 {
			l.errors = append(l.errors, diag.Errorf(d.At, "import-cycle", "%s imports itself", l.open[i]).
				Notef("cycle", "%s -> %s", strings.Join(l.open[i:], " -> "), l.open[i]))
		}
		return nil
	}
	source, problem := l.readImport(path)
	if problem != nil {
		problem.Span = d.At
		l.errors = append(l.errors, problem)
		return nil
	}
	decls := l.file(source, inBlock)
	for _, inner := range decls {
		if block, ok := inner.(*syntax.Refine); ok && inBlock {
			l.errors = append(l.errors, diag.Errorf(d.At, "misplaced-declaration", "%s holds a refine block, and blocks do not nest", path).
				Notef("block", "%s", block.Head).
				Notef("help", "import it outside any block"))
			return nil
		}
	}
	return decls
}

func (l *loader) readImport(path string) (*diag.File, *diag.Diagnostic) {
	// A pipe or a device could keep us waiting for ever.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, diag.Errorf(diag.Span{}, "unreadable-file", "cannot import %s: it is not a plain file", path)
	}
	source, err := l.read(path)
	problem, failed := errors.AsType[*diag.Diagnostic](err)
	if !failed {
		return source, nil
	}
	entries, _ := os.ReadDir(filepath.Dir(path)) // with no folder there is just nothing to suggest
	var names []string
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	if name := filepath.Base(path); !slices.Contains(names, name) {
		if match, ok := diag.Suggest(name, names); ok {
			problem.Notef("help", "did you mean `%s`?", match)
		}
	}
	return nil, problem
}
