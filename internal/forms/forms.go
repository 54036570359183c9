// Package forms reads configurations and updates in every form: .ccn, HCL, JSON
// and CSV. A design and files go in; checked definitions and rows come out.
package forms

import (
	"context"
	"errors"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"coconet/internal/diag"
	"coconet/internal/tree"
)

const (
	formatVersion = "1"     // rises when a reader of the old format would misread the new
	maxFaults     = 20      // for one function, or one file's outline
	maxCells      = 1 << 24 // integers and bools in all rows: a key takes 64 bytes
)

// Entry is what the files say of one function: a definition, or else rows to edit.
type Entry struct {
	Func           *tree.Func
	Definition     *tree.Definition
	Upsert, Delete []tree.Row
}

// Load reads configuration files, and the tables that they name, for one level of a design.
func Load(ctx context.Context, design *tree.Design, level int, paths ...string) (tree.Definitions, error) {
	l := newLoader(ctx, design, level)
	for i, path := range paths {
		if slices.Contains(paths[:i], path) {
			continue
		}
		if file, err := l.read(path); err != nil {
			l.add(err)
		} else {
			l.outline(file)
		}
	}
	return l.definitions()
}

// Read is Load for one file that is at hand.
func Read(ctx context.Context, design *tree.Design, level int, file *diag.File) (tree.Definitions, error) {
	l := newLoader(ctx, design, level)
	l.outline(file)
	return l.definitions()
}

func (l *loader) definitions() (tree.Definitions, error) {
	entries, err := l.finish()
	defs := make(tree.Definitions, len(entries))
	for _, e := range entries {
		defs[e.Func] = e.Definition
	}
	return defs, err
}

// Update reads a document that changes a configuration. It opens no file, whatever the document says.
func Update(ctx context.Context, design *tree.Design, level int, file *diag.File) ([]Entry, error) {
	l := newLoader(ctx, design, level)
	l.update = true
	l.outline(file)
	return l.finish()
}

// loader reads one set of files.
type loader struct {
	faults
	ctx    context.Context
	design *tree.Design
	level  int
	update bool

	sources []*diag.File // in the design language
	blocks  []*block
	files   sync.Map // by path, a function that reads it once
	cells   atomic.Int64
}

func newLoader(ctx context.Context, design *tree.Design, level int) *loader {
	return &loader{ctx: ctx, design: design, level: level}
}

func (l *loader) read(path string) (*diag.File, error) {
	read, _ := l.files.LoadOrStore(path, sync.OnceValues(func() (*diag.File, error) { return diag.Read(path) }))
	return read.(func() (*diag.File, error))()
}

var startsAsHCL = regexp.MustCompile(`(?m)^\s*rdf\s+"`)

// outline finds which functions a file speaks of. A name with no known ending, such as a pipe's, leaves the form to the text.
func (l *loader) outline(file *diag.File) {
	ending := filepath.Ext(file.Name)
	var root node
	var fault *diag.Diagnostic
	switch form := strings.ToLower(ending); {
	case form == ".csv" || form == ".tsv":
		l.loneTable(file, strings.TrimSuffix(filepath.Base(file.Name), ending))
	case form == ".json" || form != ".ccn" && form != ".hcl" && strings.HasPrefix(strings.TrimSpace(file.Text), "{"):
		root, fault = parseJSON(file)
	case form == ".hcl" || form != ".ccn" && startsAsHCL.MatchString(file.Text):
		root, fault = parseHCL(file)
	default:
		l.sources = append(l.sources, file)
	}
	if fault != nil {
		l.add(fault)
	} else if root != nil {
		l.document(root)
	}
}

// finish reads the rows and formulas of all blocks.
func (l *loader) finish() ([]Entry, error) {
	var formulas []tree.Formula
	var workers errgroup.Group
	workers.SetLimit(runtime.GOMAXPROCS(0))
	for _, b := range l.blocks {
		switch {
		case len(b.faults) > 0:
		case b.settings["expr"] != nil:
			formulas = append(formulas, b.formula()...)
		case b.has("external"):
			b.readExternal()
		case len(l.blocks) == 1: // waking another thread takes longer than reading a small update
			b.readRows()
		default:
			workers.Go(func() error { b.readRows(); return nil })
		}
	}
	var defs []*tree.Definition
	var err error
	if len(l.sources)+len(formulas) > 0 {
		defs, err = l.design.Scope.Definitions(l.level, l.sources, formulas...)
	}
	_ = workers.Wait() // none of them fails
	if l.ctx.Err() != nil {
		return nil, l.ctx.Err()
	}
	var entries []Entry
	for _, b := range l.blocks {
		if l.faults = append(l.faults, b.faults...); b.settings["expr"] != nil {
			continue
		}
		entries = append(entries, b.Entry)
		if i := slices.IndexFunc(defs, func(d *tree.Definition) bool { return d.Func == b.Func }); i >= 0 {
			l.definedTwice(b.Func, b.at, defs[i].Span)
		}
	}
	if l.add(err); len(l.faults) > 0 {
		return nil, l.distinct()
	}
	for _, def := range defs {
		entries = append(entries, Entry{Func: def.Func, Definition: def})
	}
	return entries, nil
}

func (l *loader) definedTwice(f *tree.Func, at, other diag.Span) {
	l.errorf(at, "defined-twice", "function %s is defined twice", f.Name).Notef("also", "%s", other)
}

// faults collects what is wrong with some input.
type faults diag.List

func (f *faults) errorf(at diag.Span, code, format string, args ...any) *diag.Diagnostic {
	d := diag.Errorf(at, code, format, args...)
	*f = append(*f, d)
	return d
}

// add takes nil, a diagnostic, or a list of them.
func (f *faults) add(err error) {
	if list, ok := errors.AsType[diag.List](err); ok {
		*f = append(*f, list...)
	} else if d, ok := errors.AsType[*diag.Diagnostic](err); ok {
		*f = append(*f, d)
	} else if err != nil {
		f.errorf(diag.Span{}, "bad-value", "%v", err)
	}
}

func (f faults) hasRoom() bool { return len(f) < maxFaults }

// distinct gives one message for one slip, though several functions read the table that holds it.
func (f faults) distinct() diag.List {
	type identity struct {
		at   diag.Span
		text string
	}
	seen := map[identity]bool{}
	return slices.DeleteFunc(diag.List(f), func(d *diag.Diagnostic) bool {
		id := identity{d.Span, d.Message}
		repeated := seen[id]
		seen[id] = true
		return repeated
	})
}

// suggest adds to d the known name that is nearest to a wrong one, or else the list.
func suggest(d *diag.Diagnostic, wrong string, known []string) {
	const shown = 12
	if i := slices.IndexFunc(known, func(name string) bool { return strings.HasSuffix(name, "."+wrong) }); i >= 0 {
		d.Notef("help", "did you mean %s?", known[i])
	} else if name, ok := diag.Suggest(wrong, known); ok {
		d.Notef("help", "did you mean %s?", name)
	} else if len(known) > shown {
		d.Notef("known", "%s, ...", strings.Join(known[:shown], ", "))
	} else if len(known) > 0 {
		d.Notef("known", "%s", strings.Join(known, ", "))
	}
}
