package lang

import (
	"errors"
	"slices"
	"sort"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/tree"
	"coconet/lang/internal/check"
	"coconet/lang/internal/syntax"
)

func init() { tree.Inspect, tree.InspectProgram = inspect, inspectProgram }

// inspect goes on after errors, with whatever declarations are well formed.
func inspect(read func(string) (*diag.File, error), design string, configs ...string) *tree.Catalog {
	catalog := &tree.Catalog{}
	open := func(path string) *diag.File {
		file, err := read(path)
		if problem, ok := errors.AsType[*diag.Diagnostic](err); ok {
			catalog.Errors = append(catalog.Errors, problem)
		}
		return file
	}
	main := open(design)
	if main == nil {
		return catalog
	}
	l := newLoader(read)
	decls := l.file(main, false)
	catalog.Errors = l.errors
	level := 0
	for _, d := range decls {
		inner := []syntax.Decl{d}
		if block, ok := d.(*syntax.Refine); ok {
			level, inner = level+1, append(inner, block.Decls...)
		}
		catalog.Symbols = append(catalog.Symbols, symbols(inner, level, l.comments)...)
	}
	var sources []*diag.File
	for _, path := range configs {
		if file := open(path); file != nil {
			parsed, _ := syntax.Parse(file) // the checker reports these errors
			sources, l.comments[file] = append(sources, file), parsed.Comments
			catalog.Symbols = append(catalog.Symbols, symbols(parsed.Decls, tree.ConfigLevel, l.comments)...)
		}
	}
	catalog.Uses = l.importUses()
	check.Inspect(catalog, l.files, decls, sources)
	return catalog
}

func (l *loader) importUses() (uses []tree.Use) {
	for at, id := range l.imports {
		if file := l.seen[id]; file != nil {
			uses = append(uses, tree.Use{Kind: tree.ImportPath, At: at, Declared: diag.Span{File: file}})
		}
	}
	return uses
}

// inspectProgram stops at a design that has errors, as a command does.
func inspectProgram(read func(string) (*diag.File, error), program, design string) *tree.Catalog {
	catalog := &tree.Catalog{}
	if design != "" {
		catalog = inspect(read, design)
	}
	outer := catalog.Design
	catalog.Design = nil
	main, err := read(program)
	if problem, ok := errors.AsType[*diag.Diagnostic](err); ok {
		catalog.Errors = append(catalog.Errors, problem)
	}
	if main == nil || len(catalog.Errors) > 0 {
		return catalog
	}
	l := newLoader(read)
	l.parse = syntax.ParseProgram
	decls := l.file(main, false)
	catalog.Errors, catalog.Uses = l.errors, l.importUses()
	catalog.Symbols = append(catalog.Symbols, symbols(decls, tree.ConfigLevel, l.comments)...)
	check.InspectProgram(catalog, l.files, decls, outer)
	return catalog
}

func symbols(decls []syntax.Decl, level int, comments map[*diag.File][]diag.Span) []*tree.Symbol {
	var list []*tree.Symbol
	for _, d := range decls {
		s := &tree.Symbol{Whole: d.Span(), Level: level}
		head := s.Whole
		switch d := d.(type) {
		case *syntax.Refine:
			s.Kind, s.At, head = tree.RefineHead, d.Head, d.Head
		case *syntax.Typedef:
			s.Kind, s.At = tree.TypeName, d.Name.At
		case *syntax.Function:
			s.Kind, s.At, s.Open, head.End = tree.FunctionName, d.Name.At, d.Body == nil, d.Result.At.End
		case *syntax.Role:
			s.Kind, s.At, head.End = tree.RoleName, d.Name.At, headEnd(d, comments[head.File])
		case *syntax.Device:
			s.Kind, s.At = tree.NodeName, d.Name.At
		case *syntax.Property:
			s.Kind, s.At = tree.PropertyName, d.Name.At
		case *syntax.Query:
			s.Kind, s.At = tree.QueryName, d.Name.At
		case *syntax.Assumption:
			if d.Name == nil {
				continue
			}
			s.Kind, s.At = tree.AssumptionName, d.Name.At
		case *syntax.State:
			s.Kind, s.At = tree.FunctionName, d.Name.At
		case *syntax.Handler:
			s.Kind, s.At, head = tree.HandlerHead, d.Event.At, d.Head.At
		case *syntax.Claim:
			s.Kind, s.At = tree.PropertyName, d.Name.At
		case *syntax.Network:
			s.Kind, s.At, head.End = tree.NetworkName, d.Name.At, d.Name.At.End
		default:
			continue
		}
		s.Name, s.Head = strings.TrimRight(s.At.Text(), "{ \t\n"), strings.TrimRight(head.Text(), "={ \t\n")
		s.Comment = commentAbove(s.Whole, comments[s.Whole.File])
		list = append(list, s)
	}
	return list
}

// headEnd is where a role's body starts, with the comments that lead up to it.
func headEnd(d *syntax.Role, comments []diag.Span) int32 {
	end := d.Body.Span().Start
	for i := lastBefore(comments, end); i >= 0 && strings.TrimSpace(d.At.File.Text[comments[i].End:end]) == ""; i-- {
		end = comments[i].Start
	}
	return end
}

func lastBefore(comments []diag.Span, offset int32) int {
	return sort.Search(len(comments), func(i int) bool { return comments[i].End > offset }) - 1
}

// commentAbove joins the comments that have their own lines, with no empty line between them and at.
func commentAbove(at diag.Span, comments []diag.Span) string {
	text := at.File.Text
	var lines []string
	for i := lastBefore(comments, at.Start); i >= 0; i-- {
		c := comments[i]
		gap, before := text[c.End:at.Start], strings.TrimRight(text[:c.Start], " \t")
		if strings.TrimSpace(gap) != "" || strings.Count(gap, "\n") > 1 || before != "" && !strings.HasSuffix(before, "\n") {
			break
		}
		words, isLine := strings.CutPrefix(c.Text(), "//")
		if !isLine {
			words = strings.TrimSuffix(strings.TrimPrefix(words, "(*"), "*)")
		}
		lines, at = append(lines, strings.TrimSpace(words)), c
	}
	slices.Reverse(lines)
	return strings.Join(lines, "\n")
}
