package format

import (
	"sort"
	"strings"

	"coconet/internal/diag"
	"coconet/lang/internal/syntax"
)

// token is a piece of code, with where it goes whether or not it starts a line.
type token struct {
	diag.Span
	indent    indent
	gap       int // spaces before it, within a line
	column    column
	lineStart bool // no code stands before it on its line
	closes    int  // the index of the bracket that it closes, or -1
}

// indent is so many steps in from the line that holds an earlier token.
type indent struct{ from, steps int }

var margin = indent{from: -1}

// column names what is aligned with its like on the lines around.
type column uint8

const (
	noColumn column = iota
	fieldName
	armValue
	typeName
	nodeName
)

// tokens is all the code of a file.
type tokens []token

// mark places each token by its neighbours, and then lets the tree correct that.
func mark(file *syntax.File, code []diag.Span) tokens {
	ts := make(tokens, len(code))
	var open []int
	for i, at := range code {
		t := token{Span: at, indent: margin, gap: 1, lineStart: true, closes: -1}
		if i > 0 {
			before := code[i-1]
			t.lineStart = strings.Contains(at.File.Text[before.End:at.Start], "\n")
			if clingsRight(before.Text()) || clingsLeft(at.Text()) || before.Text() == "{" && at.Text() == "}" {
				t.gap = 0
			}
		}
		switch at.Text() {
		case "(", "[", "{":
			open = append(open, i)
		case ")", "]", "}":
			t.closes, open = open[len(open)-1], open[:len(open)-1]
		}
		ts[i] = t
	}
	ts.declarations(file.Decls)
	return ts
}

func isOpener(text string) bool    { return text == "(" || text == "[" || text == "{" }
func clingsLeft(text string) bool  { return len(text) == 1 && strings.Contains(",;:)]!", text) }
func clingsRight(text string) bool { return len(text) == 1 && strings.Contains("([.~?!", text) }

type node interface{ Span() diag.Span }

func (ts tokens) first(n node) int { return ts.from(n.Span().Start) }
func (ts tokens) last(n node) int  { return ts.from(n.Span().End) - 1 }

func (ts tokens) from(offset int32) int {
	return sort.Search(len(ts), func(i int) bool { return ts[i].Start >= offset })
}

// hang indents the tokens after first, up to last. Parents hang before their children, so the innermost wins.
func (ts tokens) hang(first, last int, in indent) {
	for i := first + 1; i <= last; i++ {
		ts[i].indent = in
		if opener := ts[i].closes; opener >= 0 {
			ts[i].indent = indent{from: opener}
		}
	}
}

// nest sets the later lines of a node one step in from its first.
func (ts tokens) nest(n node) (first, last int) {
	first, last = ts.first(n), ts.last(n)
	ts.hang(first, last, indent{first, 1})
	return first, last
}

// attach leaves no space after a node.
func (ts tokens) attach(n node) { ts[ts.last(n)+1].gap = 0 }

// align puts a token in a column, if the item that it belongs to starts the line.
func (ts tokens) align(item, i int, c column) {
	for _, t := range ts[item+1 : i+1] {
		if t.lineStart {
			return
		}
	}
	if ts[item].lineStart {
		ts[i].column = c
	}
}
