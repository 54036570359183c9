package format

import (
	"strings"

	"coconet/internal/diag"
)

// line is a line of the result. A block comment within it may hold line ends of its own.
type line struct {
	afterBlank bool
	depth      int
	text       []byte
	column     column
	columnAt   int    // the offset in text of what stands in that column
	comment    string // that follows code and ends the line
}

// breaker deals tokens and comments out to the lines that they were written on.
type breaker struct {
	tokens
	lines  []line
	depths []int     // of the line of each token so far
	last   diag.Span // the token or comment that was added last
}

func breakLines(ts tokens, comments []diag.Span) []line {
	b := breaker{tokens: ts, depths: make([]int, 0, len(ts))}
	for _, t := range ts {
		commented := false
		for ; len(comments) > 0 && comments[0].Start < t.Start; comments = comments[1:] {
			depth := b.depth(t.indent)
			if t.closes >= 0 && strings.Contains(t.File.Text[comments[0].End:t.Start], "\n") {
				depth++ // it is the last thing within the brackets
			}
			b.comment(comments[0], depth)
			commented = true
		}
		if commented && !clingsLeft(t.Text()) {
			t.gap = 1
		}
		l := b.advance(t.Span, b.depth(t.indent), t.gap)
		if t.column != noColumn {
			l.column, l.columnAt = t.column, len(l.text)
		}
		if t.closes >= 0 && len(l.text) == 0 {
			l.afterBlank = false
		}
		l.text = append(l.text, t.Text()...)
		b.depths = append(b.depths, l.depth)
	}
	for _, c := range comments {
		b.comment(c, 0)
	}
	return b.lines
}

func (b *breaker) depth(in indent) int {
	if in == margin {
		return 0
	}
	return b.depths[in.from] + in.steps
}

// advance makes room for what comes next: a new line if it started one, and else a gap.
func (b *breaker) advance(next diag.Span, depth, gap int) *line {
	breaks := strings.Count(next.File.Text[b.last.End:next.Start], "\n")
	if len(b.lines) == 0 || breaks > 0 {
		blank := breaks > 1 && len(b.lines) > 0 && !isOpener(b.last.Text())
		b.lines, gap = append(b.lines, line{afterBlank: blank, depth: depth}), 0
	}
	l := &b.lines[len(b.lines)-1]
	l.text, b.last = append(l.text, strings.Repeat(" ", gap)...), next
	return l
}

func (b *breaker) comment(c diag.Span, depth int) {
	gap := 1
	if before := b.last.Text(); before == "(" || before == "[" {
		gap = 0
	}
	l := b.advance(c, depth, gap)
	rest := strings.TrimLeft(c.File.Text[c.End:], " \t\f")
	if len(l.text) > 0 && (rest == "" || rest[0] == '\n') {
		l.text, l.comment = l.text[:len(l.text)-gap], textOf(c)
	} else {
		l.text = append(l.text, textOf(c)...)
	}
}
