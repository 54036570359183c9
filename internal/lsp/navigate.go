package lsp

import (
	"fmt"
	"slices"
	"strings"

	"go.lsp.dev/protocol"

	"coconet/internal/diag"
	"coconet/internal/tree"
)

// cursor is a place in a file of a design.
type cursor struct {
	workspace *workspace
	unit      *unit
	file      *diag.File
	offset    int32
}

func (c cursor) isIn(at diag.Span) bool {
	return at.File == c.file && at.Start <= c.offset && c.offset <= at.End
}

// depth orders levels, with a configuration after them all.
func depth(s *tree.Symbol) uint { return uint(s.Level) }

// depth is that of the last declaration that starts before the cursor, or else of the file's first.
func (c cursor) depth() uint {
	var nearest *tree.Symbol
	for _, s := range c.unit.Symbols {
		if s.Whole.File == c.file && (nearest == nil || s.Whole.Start <= c.offset) {
			nearest = s
		}
	}
	if nearest == nil {
		return ^uint(0)
	}
	return depth(nearest)
}

// target is the name under the cursor, with its declarations. The one in force there comes first.
func (c cursor) target() (use tree.Use, declared []*tree.Symbol) {
	if i := slices.IndexFunc(c.unit.Uses, func(u tree.Use) bool { return c.isIn(u.At) }); i >= 0 {
		use = c.unit.Uses[i]
	} else if i := slices.IndexFunc(c.unit.Symbols, func(s *tree.Symbol) bool { return s.Kind != tree.RefineHead && c.isIn(s.At) }); i >= 0 {
		use = tree.Use{Kind: c.unit.Symbols[i].Kind, At: c.unit.Symbols[i].At}
	}
	here := c.depth()
	for _, s := range c.unit.Symbols {
		switch {
		case s.Kind != use.Kind || s.Name != use.At.Text():
		case depth(s) <= here:
			declared = slices.Insert(declared, 0, s)
		default:
			declared = append(declared, s)
		}
	}
	return use, declared
}

// definition leads from a use to every level's declaration, and from a declaration to the others.
func (c cursor) definition() any {
	use, declared := c.target()
	var places []protocol.Location
	add := func(at diag.Span) {
		places = append(places, protocol.Location{URI: c.workspace.uriOf(at.File.Name), Range: rangeOf(at)})
	}
	if use.Declared.File != nil {
		add(use.Declared)
	}
	for _, s := range declared {
		if s.At.File != nil && (s.At != use.At || len(declared) == 1) {
			add(s.At)
		}
	}
	return places
}

func (c cursor) hover() any {
	use, declared := c.target()
	var parts []string
	switch {
	case use.Type != nil:
		text := fmt.Sprintf("%s %s", use.Type, use.At.Text())
		if use.Type.Name != "" {
			text += fmt.Sprintf("\ntypedef %s %s", use.Type.Named(""), use.Type.Name)
		}
		parts = append(parts, code(text))
	case len(declared) > 0:
		parts = append(parts, code(declared[0].Head))
		if i := slices.IndexFunc(declared, func(s *tree.Symbol) bool { return s.Comment != "" }); i >= 0 {
			parts = append(parts, markdownText.Replace(declared[i].Comment))
		}
		if !slices.ContainsFunc(declared, func(s *tree.Symbol) bool { return !s.Open }) {
			parts = append(parts, "Open: the configuration defines it.")
		}
		if c.unit.report != nil {
			for _, r := range c.unit.report.Results {
				if isAbout(r, declared[0]) {
					parts = append(parts, fmt.Sprintf("**%s**: %s", r.Verdict, markdownText.Replace(claim(r))))
				}
			}
		}
	default:
		return nil
	}
	return protocol.Hover{Range: new(rangeOf(use.At)), Contents: protocol.MarkupContent{Kind: protocol.Markdown, Value: strings.Join(parts, "\n\n")}}
}

// markdownText keeps a comment from becoming an image, a link or a verdict in bold.
var markdownText = strings.NewReplacer(`\`, `\\`, "[", `\[`, "<", `\<`, "*", `\*`, "_", `\_`, "#", `\#`, "~", `\~`, "`", "\\`")

func code(text string) string {
	fence := "```"
	for strings.Contains(text, fence) {
		fence += "`"
	}
	return fence + "coconet\n" + text + "\n" + fence
}

var symbolKinds = map[tree.NameKind]protocol.SymbolKind{
	tree.TypeName:       protocol.SymbolKindStruct,
	tree.FunctionName:   protocol.SymbolKindFunction,
	tree.RoleName:       protocol.SymbolKindClass,
	tree.NodeName:       protocol.SymbolKindObject,
	tree.AssumptionName: protocol.SymbolKindBoolean,
	tree.PropertyName:   protocol.SymbolKindProperty,
	tree.QueryName:      protocol.SymbolKindEvent,
	tree.HandlerHead:    protocol.SymbolKindEvent,
	tree.NetworkName:    protocol.SymbolKindModule,
	tree.RefineHead:     protocol.SymbolKindNamespace,
}

// outline lists the file's declarations, with those of a refine block under it.
func (c cursor) outline() any {
	list := []protocol.DocumentSymbol{}
	var block diag.Span
	for _, s := range c.unit.Symbols {
		if s.At.File != c.file {
			continue
		}
		entry := protocol.DocumentSymbol{Name: strings.Join(strings.Fields(s.Name), " "), Kind: symbolKinds[s.Kind], Range: rangeOf(s.Whole), SelectionRange: rangeOf(s.At)}
		if s.Kind == tree.RefineHead {
			block, entry.Detail = s.Whole, fmt.Sprintf("level %d", s.Level)
		} else if s.Whole.Start < block.End {
			list[len(list)-1].Children = append(list[len(list)-1].Children, entry)
			continue
		}
		list = append(list, entry)
	}
	return list
}
