package format

import (
	"bytes"
	"slices"
	"strings"
	"unicode/utf8"
)

const (
	indentStep = "    "
	commentGap = "   "

	// maxPadding is the widest gap that the eye still follows across. A line that would need more starts a new column.
	maxPadding = 40
)

func render(lines []line) string {
	for rest := lines; len(rest) > 0; {
		n := 1
		for n < len(rest) && !rest[n].afterBlank && rest[n].depth == rest[0].depth {
			n++
		}
		alignParagraph(rest[:n])
		rest = rest[n:]
	}
	var out strings.Builder
	for _, l := range lines {
		if l.afterBlank {
			out.WriteByte('\n')
		}
		out.WriteString(strings.Repeat(indentStep, l.depth))
		out.Write(l.text)
		if l.comment != "" {
			out.WriteString(commentGap + l.comment)
		}
		out.WriteByte('\n')
	}
	return out.String()
}

// cell is a place in a line that padding may move to the right.
type cell struct {
	line   *line
	offset int
}

func (c cell) width() int {
	before := c.line.text[:c.offset]
	return utf8.RuneCount(before[bytes.LastIndexByte(before, '\n')+1:])
}

// alignParagraph takes lines of one depth with no blank line between them.
func alignParagraph(lines []line) {
	var cells []cell
	for i := range lines {
		l := &lines[i]
		if isComment := bytes.HasPrefix(l.text, []byte("//")); isComment {
			continue
		}
		if len(cells) > 0 && cells[0].line.column != l.column {
			pad(cells)
			cells = nil
		}
		if l.column != noColumn {
			cells = append(cells, cell{l, l.columnAt})
		}
	}
	pad(cells)

	cells = nil
	for i := range lines {
		if l := &lines[i]; l.comment != "" {
			cells = append(cells, cell{l, len(l.text)})
		}
	}
	pad(cells)
}

func pad(cells []cell) {
	for len(cells) > 0 {
		n, narrowest, widest := 0, cells[0].width(), 0
		for ; n < len(cells); n++ {
			w := cells[n].width()
			if max(widest, w)-min(narrowest, w) > maxPadding {
				break
			}
			narrowest, widest = min(narrowest, w), max(widest, w)
		}
		for _, c := range cells[:n] {
			c.line.text = slices.Insert(c.line.text, c.offset, bytes.Repeat([]byte{' '}, widest-c.width())...)
		}
		cells = cells[n:]
	}
}
