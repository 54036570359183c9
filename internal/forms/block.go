package forms

import (
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"coconet/internal/diag"
	"coconet/internal/tree"
)

// block is what an HCL or JSON document, or a lone table, says of one function.
type block struct {
	faults
	Entry
	loader   *loader
	at       diag.Span
	settings map[string]node
	table    *diag.File // of a lone table
}

// needs lists, for each setting, those that it makes sense beside. Nil is one that stands alone.
var needs = map[string][]string{
	"rows": nil, "csv": nil, "expr": nil, "upsert": nil, "delete": nil, "comment": nil, "default": nil, "external": nil,
	"value": {"rows", "csv", "upsert"}, "columns": {"csv"}, "ignore": {"csv"}, "timeout": {"external"},
}

var settingNames = []string{"rows", "csv", "expr", "default", "value", "columns", "ignore", "upsert", "delete", "external", "timeout"}

func (l *loader) document(root node) {
	// The version comes first: the rest of a later format would only give misleading errors.
	known := true
	isObject := root.members(func(name string, _ diag.Span, value node) bool {
		if name != "version" {
			return true
		}
		if text, _ := value.word(); text != formatVersion {
			known = false
			l.errorf(value.span(), "unknown-version", "this coconet reads format version %s alone", formatVersion)
		}
		return known
	})
	if !isObject {
		l.errorf(root.span(), "bad-setting", `a configuration is an object, as in {"rdf": {"NAME": {"rows": [...]}}}`)
	}
	root.members(func(name string, at diag.Span, value node) bool {
		switch {
		case !known || name == "version" || name == "comment":
		case name != "rdf":
			l.errorf(at, "unknown-setting", "there is no setting %.60q here", name).Notef("help", "each function stands under rdf, by its name")
		case !value.members(l.function):
			l.errorf(value.span(), "bad-setting", "rdf holds functions, each under its name")
		}
		return l.hasRoom()
	})
}

// newBlock is nil if the name is not that of a function which is still free.
func (l *loader) newBlock(name string, at diag.Span) *block {
	funcs := l.design.Last().Funcs
	i := slices.IndexFunc(funcs, func(f *tree.Func) bool { return f.Name == name })
	if i < 0 {
		var open []string
		for _, f := range funcs {
			if l.design.Levels[l.level].Definitions[f] == nil {
				open = append(open, f.Name)
			}
		}
		suggest(l.errorf(at, "unknown-function", "the design has no function %.60q", name), name, open)
		return nil
	}
	if j := slices.IndexFunc(l.blocks, func(b *block) bool { return b.Func == funcs[i] }); j >= 0 {
		l.definedTwice(funcs[i], at, l.blocks[j].at)
		return nil
	}
	b := &block{Entry: Entry{Func: funcs[i]}, loader: l, at: at, settings: map[string]node{}}
	l.blocks = append(l.blocks, b)
	return b
}

// loneTable reads a CSV file that no document names, as the function that it is named after.
func (l *loader) loneTable(file *diag.File, name string) {
	before := len(l.faults)
	if b := l.newBlock(name, diag.Span{File: file}); b != nil {
		b.table = file
	} else if d := l.faults[before]; d.Code == "unknown-function" {
		d.Notef("help", `name the table after its function, or name it in an HCL file: rdf "NAME" { csv = %q }`, filepath.Base(file.Name))
	}
}

func (l *loader) function(name string, at diag.Span, body node) bool {
	b := l.newBlock(name, at)
	if b == nil {
		return l.hasRoom()
	}
	places := map[string]diag.Span{}
	if !body.members(func(name string, at diag.Span, value node) bool {
		if _, known := needs[name]; !known {
			suggest(b.errorf(at, "unknown-setting", "a function has no setting %.60q", name), name, settingNames)
		} else if b.settings[name] != nil {
			b.errorf(at, "bad-setting", "%s is given twice", name)
		}
		b.settings[name], places[name] = value, at
		return b.hasRoom()
	}) {
		b.errorf(body.span(), "bad-setting", `a function's settings stand in braces, as in {"rows": [...]}`)
	}
	if len(b.faults) == 0 {
		b.checkSettings(places)
	}
	return true
}

func (b *block) has(names ...string) bool {
	return slices.ContainsFunc(names, func(name string) bool { return b.settings[name] != nil })
}

// checkSettings refuses a setting that would be ignored.
func (b *block) checkSettings(places map[string]diag.Span) {
	update := b.loader.update
	for _, name := range settingNames {
		at, edits := places[name], name == "upsert" || name == "delete"
		switch {
		case !b.has(name):
		case name == "csv" && update:
			b.errorf(at, "bad-setting", "an update cannot name a file").Notef("help", "give the rows themselves, as `coconet config` prints them")
		case name == "external" && update:
			b.errorf(at, "external-update", "an update cannot make a function external, or change one that is").
				Notef("help", "change the configuration files, and load them with `coconet serve --reload`")
		case name == "external" && b.has("rows", "csv", "expr", "default"):
			b.errorf(at, "bad-setting", "%s is external, so it takes no rows, csv, expr or default", b.Func.Name)
		case edits && !update:
			b.errorf(at, "bad-setting", "%s belongs in an update, and this is a whole configuration", name).Notef("help", "list the rows under rows")
		case edits && b.has("rows", "expr"), name == "csv" && b.has("rows"), name == "expr" && b.has("rows", "csv"):
			b.errorf(at, "bad-setting", "%s is given in two ways", b.Func.Name).Notef("help", "keep one of rows, csv and expr, or in an update upsert and delete")
		case name == "default" && b.has("expr"):
			b.errorf(at, "bad-setting", "expr gives %s a value everywhere, so it takes no default", b.Func.Name)
		case name == "default" && update && !b.has("rows"):
			b.errorf(at, "bad-setting", "an update changes the default only with rows, which replace the whole function")
		case needs[name] != nil && !b.has(needs[name]...):
			b.errorf(at, "bad-setting", "%s goes with %s", name, strings.Join(needs[name], " or "))
		}
	}
	if update && len(b.faults) == 0 && !b.has("rows", "expr", "upsert", "delete") {
		b.errorf(b.at, "bad-setting", "the update says nothing of %s", b.Func.Name).Notef("help", "give rows, expr, upsert or delete")
	}
}

// text is the string that a node must be.
func (b *block) text(n node) (string, bool) {
	text, ok := n.word()
	if !ok {
		b.errorf(n.span(), "bad-setting", "this must be a string")
	}
	return text, ok
}

// formula places the text of expr in its file. If escapes hide it there, it keeps its line at least.
func (b *block) formula() []tree.Formula {
	at := b.settings["expr"].span()
	text, ok := b.text(b.settings["expr"])
	if !ok {
		return nil
	}
	if i := strings.Index(at.Text(), text); i >= 0 {
		at.Start += int32(i)
	} else {
		line := at.LineNumber()
		if strings.HasPrefix(at.Text(), "<<") {
			line++
		}
		at = diag.Span{File: &diag.File{Name: at.File.Name, Text: strings.Repeat("\n", line-1) + text}, Start: int32(line - 1)}
	}
	at.End = at.Start + int32(len(text))
	return []tree.Formula{{Func: b.Func, At: b.at, Text: at}}
}

func (b *block) readRows() {
	r := newRowReader(b)
	if n := b.settings["value"]; n != nil {
		r.constant = r.lone(n)
	}
	if b.has("upsert", "delete") {
		b.Upsert, b.Delete = r.list(b.settings["upsert"], true), r.list(b.settings["delete"], false)
		return
	}
	def := &tree.Definition{Func: b.Func, Span: b.at, Level: tree.ConfigLevel, Params: b.Func.Params, Default: b.Func.Result.Zero(), Unordered: true}
	if n := b.settings["default"]; n != nil {
		def.Default = r.lone(n)
	}
	if b.Definition = def; len(b.faults) > 0 {
		return
	}
	if n := b.settings["csv"]; n != nil {
		b.table = b.open(n)
	}
	if b.table != nil {
		def.Rows = r.readTable(b.table)
	} else {
		def.Rows = r.list(b.settings["rows"], true)
	}
}

// open reads a file whose path leads from the folder of the document that names it.
func (b *block) open(n node) *diag.File {
	path, ok := b.text(n)
	if !ok {
		return nil
	}
	if strings.ContainsFunc(path, unicode.IsControl) {
		b.errorf(n.span(), "bad-setting", "a backslash in quotes starts an escape, so this names %q", path).Notef("help", "write / between folders")
		return nil
	}
	if path = filepath.FromSlash(path); !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(b.at.File.Name), path)
	}
	file, err := b.loader.read(path)
	if d, ok := err.(*diag.Diagnostic); ok {
		placed := *d
		placed.Span = n.span()
		b.add(&placed)
	}
	return file
}
