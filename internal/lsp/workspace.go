package lsp

import (
	"cmp"
	"context"
	"maps"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.lsp.dev/protocol"

	"coconet/internal/app"
	"coconet/internal/diag"
	"coconet/internal/project"
	"coconet/internal/tree"
	"coconet/refine"
)

// workspace is the open documents, and the designs that they belong to.
type workspace struct {
	documents map[protocol.DocumentURI]*document
	units     map[string]*unit // by their files' names
	faults    diag.List        // of project files
}

// unit is one design at one moment. Any change to what it read makes a new
// unit, so a verdict cannot outlive the text that it is about.
type unit struct {
	*tree.Catalog
	root   string
	inputs map[string]input      // by the path that was asked for
	files  map[string]*diag.File // by identity

	report *refine.Report
	advice diag.List          // goes with the report
	stop   context.CancelFunc // of the latest proof, if any
}

type input struct{ text, problem string }

func inputOf(file *diag.File, err error) input {
	if err != nil {
		return input{problem: err.Error()}
	}
	return input{text: file.Text}
}

// document is the buffer of a file, or nil. Of two that spell one file differently, it is always the same.
func (w *workspace) document(path string) (found *document) {
	id := identity(path)
	for _, doc := range w.documents {
		if doc.id == id && (found == nil || doc.uri < found.uri) {
			found = doc
		}
	}
	return found
}

func (w *workspace) sorted() []*document {
	return slices.SortedFunc(maps.Values(w.documents), func(a, b *document) int { return cmp.Compare(a.uri, b.uri) })
}

// uriOf spells a file as the editor does, if that has it open.
func (w *workspace) uriOf(path string) protocol.DocumentURI {
	if doc := w.document(path); doc != nil {
		return doc.uri
	}
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	return protocol.DocumentURI((&url.URL{Scheme: "file", Path: filepath.ToSlash(path)}).String())
}

func (w *workspace) read(path string) (*diag.File, error) {
	if doc := w.document(path); doc != nil {
		return diag.Decode(path, []byte(doc.text))
	}
	// A pipe or a device could keep us waiting for ever.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, diag.Errorf(diag.Span{}, "unreadable-file", "cannot read %s: it is not a plain file", path)
	}
	return diag.Read(path)
}

// unit checks a design, unless nothing has changed since the last time. The root
// may instead be a controller program, with its design in place of configurations.
func (w *workspace) unit(root string, configs ...string) *unit {
	key := root + "\x00" + strings.Join(configs, "\x00")
	if old := w.units[key]; old != nil && w.isCurrent(old) {
		return old
	}
	u := &unit{root: root, inputs: map[string]input{}, files: map[string]*diag.File{}}
	u.Catalog = inspect(func(path string) (*diag.File, error) {
		file, err := w.read(path)
		u.inputs[path], u.files[identity(path)] = inputOf(file, err), file
		return file, err
	}, root, configs)
	w.units[key] = u
	return u
}

// inspect shows a bug in the checker as an error, so that old verdicts still go.
func inspect(read func(string) (*diag.File, error), root string, configs []string) (catalog *tree.Catalog) {
	defer func() {
		if cause := recover(); cause != nil {
			catalog = &tree.Catalog{Errors: diag.List{diag.Errorf(diag.Span{}, "internal", "coconet has a bug: %v", cause)}}
		}
	}()
	if app.IsProgram(root) {
		return tree.InspectProgram(read, root, cmp.Or(configs...))
	}
	return tree.Inspect(read, root, configs...)
}

func (w *workspace) isCurrent(u *unit) bool {
	for path, was := range u.inputs {
		if inputOf(w.read(path)) != was {
			return false
		}
	}
	return true
}

func (u *unit) has(doc *document) bool {
	_, read := u.files[doc.id]
	return read
}

// refresh gives each document its home: the design of a project that uses it, or else the
// largest open design that imports it, or else one that it configures, or else itself.
func (w *workspace) refresh() {
	before := w.units
	w.units, w.faults = map[string]*unit{}, nil
	maps.Copy(w.units, before)
	all := w.sorted()
	docs := slices.DeleteFunc(slices.Clone(all), (*document).isProgram)
	var loose, programs []*document
	for _, doc := range docs {
		if doc.home = w.inProject(doc); doc.home == nil {
			doc.home, loose = w.unit(doc.path), append(loose, doc)
		}
	}
	joinImporters(loose)
	for _, doc := range loose {
		if i := slices.IndexFunc(docs, func(other *document) bool { return configures(doc, other.home) }); i >= 0 {
			doc.home = w.unit(docs[i].home.root, doc.path)
		}
	}
	for _, doc := range all {
		if doc.isProgram() {
			doc.home, programs = w.program(doc, docs), append(programs, doc)
		}
	}
	joinImporters(programs)
	// Keeping what was only tried on the way saves checking it again at the next key.
	maps.DeleteFunc(w.units, func(_ string, u *unit) bool { return !slices.ContainsFunc(all, u.has) })
	homes := w.homes()
	for _, u := range before {
		if u.stop != nil && !slices.Contains(homes, u) {
			u.stop()
		}
	}
}

// joinImporters moves each document to the largest home that imports it.
func joinImporters(docs []*document) {
	for _, doc := range docs {
		for _, other := range docs {
			if other.home.has(doc) && len(other.home.files) > len(doc.home.files) {
				doc.home = other.home
			}
		}
	}
}

// program checks a controller program. One that needs a design gets that of the nearest project, or else an open one in its folder.
func (w *workspace) program(doc *document, designs []*document) *unit {
	alone := w.unit(doc.path)
	if !alone.NeedsDesign || !filepath.IsAbs(doc.path) {
		return alone
	}
	for dir := filepath.Dir(doc.path); dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		p, err := project.In(dir)
		if w.faults = append(w.faults, diagnosticsIn(err)...); p != nil {
			return w.unit(doc.path, p.Design)
		}
	}
	for _, other := range designs {
		if filepath.Dir(other.home.root) == filepath.Dir(doc.path) {
			return w.unit(doc.path, other.home.root)
		}
	}
	return alone
}

func (w *workspace) homes() (homes []*unit) {
	for _, doc := range w.sorted() {
		if !slices.Contains(homes, doc.home) {
			homes = append(homes, doc.home)
		}
	}
	return homes
}

func (w *workspace) inProject(doc *document) *unit {
	if !filepath.IsAbs(doc.path) {
		return nil
	}
	for dir := filepath.Dir(doc.path); ; dir = filepath.Dir(dir) {
		p, err := project.In(dir)
		w.faults = append(w.faults, diagnosticsIn(err)...)
		if p != nil {
			// A configuration can be large, so it is read only while a part of it is open.
			configs := slices.DeleteFunc(p.Configs, func(path string) bool { return !isSource(path) })
			if !slices.ContainsFunc(configs, func(path string) bool { return w.document(path) != nil }) {
				configs = nil
			}
			if u := w.unit(p.Design, slices.Compact(configs)...); u.has(doc) {
				return u
			}
		}
		if dir == filepath.Dir(dir) {
			return nil
		}
	}
}

// configures reports whether doc has only functions, and defines one that a design in its folder leaves open.
func configures(doc *document, design *unit) bool {
	if len(doc.home.files) > 1 || design.has(doc) || filepath.Dir(design.root) != filepath.Dir(doc.path) {
		return false
	}
	open := map[string]bool{}
	for _, s := range design.Symbols {
		if s.Kind == tree.FunctionName && s.Level != tree.ConfigLevel {
			open[s.Name] = s.Open
		}
	}
	defines := false
	for _, s := range doc.home.Symbols {
		if s.Kind != tree.FunctionName {
			return false
		}
		defines = defines || !s.Open && open[s.Name]
	}
	return defines
}
