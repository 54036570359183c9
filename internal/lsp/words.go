package lsp

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"coconet/internal/tree"
	"coconet/internal/word"
)

// words is the text before the cursor, cut into names, numbers and signs. Completion
// works from these, since a declaration that is being typed seldom parses.
type words []string

var (
	nextWord = regexp.MustCompile(`^(?:\s+|//.*|"[^"\n]*"?|\(\*|\.\.|[=!<>]=|=>|[A-Za-z_]\w*|\d[\w']*(?:\.\d+)*|.)`)
	isName   = regexp.MustCompile(`^[A-Za-z_]\w*$`).MatchString
)

// split reports false if the text ends inside a comment or a string.
func split(text string) (list words, inCode bool) {
	for text != "" {
		w := nextWord.FindString(text)
		text = text[len(w):]
		switch {
		case w == "(*" && list.at(len(list)-2) == "remove" && (strings.HasPrefix(text, ",") || strings.HasPrefix(text, ")")):
			list = append(list, "(", "*")
		case w == "(*":
			for open := 1; open > 0; {
				switch {
				case text == "":
					return nil, false
				case strings.HasPrefix(text, "(*"):
					open, text = open+1, text[2:]
				case strings.HasPrefix(text, "*)"):
					open, text = open-1, text[2:]
				default:
					text = text[1:]
				}
			}
		case strings.HasPrefix(w, "//") || w[0] == '"':
			if text == "" {
				return nil, false
			}
		case strings.TrimSpace(w) != "":
			list = append(list, w)
		}
	}
	return list, true
}

func (w words) at(i int) string {
	if i < 0 || i >= len(w) {
		return ""
	}
	return w[i]
}

// opener is the index of the bracket that the one at i closes, or -1.
func (w words) opener(i int) int {
	for open := 0; i >= 0; i-- {
		switch w[i] {
		case ")", "]", "}":
			open++
		case "(", "[", "{":
			if open--; open == 0 {
				return i
			}
		}
	}
	return -1
}

// scope is what can be named after some words.
type scope struct {
	words
	globals []*tree.Symbol
	program bool // the words are of a controller program
}

func (s scope) global(kind tree.NameKind, name string) *tree.Symbol {
	if i := slices.IndexFunc(s.globals, func(g *tree.Symbol) bool { return g.Kind == kind && g.Name == name }); i >= 0 {
		return s.globals[i]
	}
	return &tree.Symbol{}
}

// writtenType reads the type that ends at word i. It is nil if there is none.
func (s scope) writtenType(i int) *tree.Type {
	size, _ := strconv.Atoi(s.at(i - 1))
	switch w := s.at(i); {
	case w == "bool":
		return tree.Bool
	case w == ">" && s.at(i-3) == "uint" && 0 < size && size <= word.MaxWidth:
		return tree.Uint(size)
	case w == "]" && s.at(i-2) == ";":
		if elem := s.writtenType(i - 3); elem != nil {
			return &tree.Type{Kind: tree.KindArray, Elem: elem, Len: size} // no leaves, as the size is unchecked
		}
		return nil
	case slices.Contains([]string{"(", "[", ",", "let", "for"}, s.at(i-1)):
		return s.global(tree.TypeName, w).Type
	}
	return nil
}

// declarationStart is the index of the word that starts the last declaration.
func (s scope) declarationStart() int {
	if s.program {
		return s.programDeclarationStart()
	}
	for i := len(s.words) - 1; i > 0; i-- {
		switch named := isName(s.at(i + 1)); s.at(i) {
		case "function", "role", "typedef", "refine":
			return i
		case "host", "switch", "property", "query": // which are names too
			if named && slices.Contains([]string{"(", "[", "{", ":"}, s.at(i+2)) && !slices.Contains(keywords, s.at(i+1)) {
				return i
			}
		case "assume": // which is a statement too
			open := i + 1
			if named {
				open++
			}
			first := s.at(open + 1)
			if s.at(open) == "(" && (first == "uint" || first == "bool" || first == ")" && !named || s.writtenType(open+1) != nil && isName(s.at(open+2))) {
				return i
			}
		}
	}
	return 0
}

// programDeclarationStart looks outside all brackets, since the same words stand within handlers and networks.
func (s scope) programDeclarationStart() (start int) {
	open := 0
	for i, w := range s.words {
		switch next := s.at(i + 1); {
		case w == "(" || w == "[" || w == "{":
			open++
		case w == ")" || w == "]" || w == "}":
			open = max(open-1, 0)
		case w == "function", open == 0 && slices.Contains(programDeclarations, w) && (next == "{" || isName(next) && !slices.Contains(keywords, next)):
			start = i
		}
	}
	return start
}

// variables lists those in scope after the last word, innermost last.
func (s scope) variables() (vars []*tree.Var) {
	start := s.declarationStart()
	if packet := s.global(tree.TypeName, "Packet").Type; packet != nil && !s.program && slices.Contains([]string{"role", "property", "query"}, s.at(start)) {
		vars = append(vars, &tree.Var{Name: "pkt", Type: packet})
	}
	if s.at(start) == "query" {
		return append(vars, s.global(tree.RoleName, s.at(start+3)).Keys...)
	}
	var outer []int // for each open bracket, how many variables outlive it; -1 for all
	for i := start; i < len(s.words); i++ {
		switch w := s.at(i); w {
		case "(", "[", "{":
			if i <= start+2 || s.at(i-1) == "fork" || s.program && s.bindsBeyond(i, start) {
				outer = append(outer, -1)
			} else {
				outer = append(outer, len(vars))
			}
		case ")", "]", "}":
			if last := len(outer) - 1; last >= 0 {
				if outer[last] >= 0 {
					vars = vars[:outer[last]]
				}
				outer = outer[:last]
			}
		case "invariant", "decreases":
			if !s.program && len(vars) > 0 && vars[0].Name == "pkt" && !slices.Contains(s.words[i:], "=") {
				vars = append(vars, &tree.Var{Name: "entry", Type: vars[0].Type})
			}
		default:
			afterResult := s.at(i-2) == ":" || s.at(i-1) == ">" && s.at(i-5) == ":"
			if t := s.writtenType(i - 1); t != nil && isName(w) && !afterResult && !slices.Contains(reserved, w) && s.at(start) != "typedef" {
				vars = append(vars, &tree.Var{Name: w, Type: t})
			}
		}
	}
	return vars
}

// bindsBeyond reports whether the bracket at word i of a program holds a selection, or the keys in a handler's head.
func (s scope) bindsBeyond(i, start int) bool {
	return s.at(i) == "(" && (s.at(i-1) == "some" || s.at(i-1) == "for") || s.at(start) == "on" && i == start+4
}

// members lists what may follow the dot at word i: the fields of a value, or the keys of a ?send's receiver.
func (s scope) members(i int) (members []*tree.Var) {
	if t := s.typeOf(i - 1); t != nil {
		for _, f := range t.Fields {
			members = append(members, &tree.Var{Name: f.Name, Type: f.Type})
		}
		return members
	}
	for j := i - 1; j > 0; j-- {
		if s.at(j) == "send" && s.at(j-1) == "?" {
			return s.global(tree.RoleName, s.at(j+1)).Keys
		} else if s.at(j) == ";" || s.at(j) == "role" {
			break
		}
	}
	return nil
}

// typeOf is the type of the operand that ends at word i, or nil.
func (s scope) typeOf(i int) *tree.Type {
	var candidates []*tree.Var
	switch w := s.at(i); {
	case w == "]":
		if array := s.typeOf(s.opener(i) - 1); array != nil {
			return array.Elem
		}
	case w == ")":
		if f := s.global(tree.FunctionName, s.at(s.opener(i)-1)); f.Name != "" {
			return f.Type
		}
		return s.typeOf(i - 1)
	case !isName(w):
	case s.at(i-1) == ".":
		candidates = s.members(i - 1)
	default:
		candidates = s.variables()
	}
	for _, v := range slices.Backward(candidates) {
		if v.Name == s.at(i) {
			return v.Type
		}
	}
	return nil
}
