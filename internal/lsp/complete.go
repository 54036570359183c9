package lsp

import (
	"slices"
	"strings"

	"go.lsp.dev/protocol"

	"coconet/internal/app"
	"coconet/internal/tree"
)

var (
	reserved = strings.Fields("and assume bool case default else false filter fork function havoc if let not or refine role send struct then true typedef uint")
	keywords = slices.Concat(reserved, strings.Fields("all any by decreases for host import in invariant never only property query reaches switch via when"))

	programDeclarations = strings.Fields("function import init invariant network on own property relation topology transition typedef use variable")
	programKeywords     = slices.Concat(programDeclarations, strings.Fields(`all and any assert assume at barrier bool cable case default do drop else
		false flood for forward from host if in insert install let not or priority remove some struct switch then to true uint unreliable while`))
)

var completionKinds = map[tree.NameKind]protocol.CompletionItemKind{
	tree.TypeName:     protocol.CompletionItemKindStruct,
	tree.FunctionName: protocol.CompletionItemKindFunction,
	tree.RoleName:     protocol.CompletionItemKindClass,
}

// complete lists all that fits at the cursor. The editor narrows that by the word that is begun.
func (c cursor) complete() any {
	items := []protocol.CompletionItem{}
	add := func(item protocol.CompletionItem) {
		if !slices.ContainsFunc(items, func(old protocol.CompletionItem) bool { return old.Label == item.Label && old.Kind == item.Kind }) {
			items = append(items, item)
		}
	}
	before := c.file.Text[:c.offset]
	list, inCode := split(before)
	if !inCode {
		return items
	}
	if begun := list.at(len(list) - 1); isName(begun) && strings.HasSuffix(before, begun) {
		list = list[:len(list)-1]
	}
	s, here := scope{words: list, program: app.IsProgram(c.file.Name)}, c.depth()
	for _, g := range slices.Backward(c.unit.Symbols) {
		if depth(g) <= here {
			s.globals = append(s.globals, g)
		}
	}
	last := len(list) - 1
	if list.at(last) == "." {
		for _, m := range s.members(last) {
			add(protocol.CompletionItem{Label: m.Name, Kind: protocol.CompletionItemKindField, Detail: m.Type.String()})
		}
		return items
	}
	onlyRoles := slices.Contains([]string{"send", "refine", "role"}, list.at(last))
	if !onlyRoles {
		for _, v := range slices.Backward(s.variables()) {
			add(protocol.CompletionItem{Label: v.Name, Kind: protocol.CompletionItemKindVariable, Detail: v.Type.String()})
		}
		offered := keywords
		if s.program {
			offered = programKeywords
		}
		for _, k := range offered {
			add(protocol.CompletionItem{Label: k, Kind: protocol.CompletionItemKindKeyword})
		}
	}
	for _, g := range s.globals {
		if kind, ok := completionKinds[g.Kind]; ok && (!onlyRoles || g.Kind == tree.RoleName) && !(s.program && g.Kind == tree.RoleName) {
			item := protocol.CompletionItem{Label: g.Name, Kind: kind, Detail: strings.Join(strings.Fields(g.Head), " ")}
			if g.Comment != "" {
				item.Documentation = g.Comment
			}
			add(item)
		}
	}
	return items
}
