package lsp

import (
	"strings"
	"unicode/utf16"

	"go.lsp.dev/protocol"

	"coconet/internal/diag"
)

// unixLines does to line ends what diag.Decode does, which moves no line and no column.
var unixLines = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// columnAfter is the length of the last line in UTF-16 units, as the protocol counts.
func columnAfter(text string) (column uint32) {
	for _, r := range text[strings.LastIndexByte(text, '\n')+1:] {
		column += uint32(utf16.RuneLen(r))
	}
	return column
}

func rangeOf(at diag.Span) protocol.Range {
	position := func(offset int32) protocol.Position {
		line := diag.Span{File: at.File, Start: offset}.LineNumber()
		return protocol.Position{Line: uint32(line - 1), Character: columnAfter(at.File.Text[:offset])}
	}
	if at.File == nil {
		return protocol.Range{}
	}
	return protocol.Range{Start: position(at.Start), End: position(max(at.Start, at.End))}
}

// offsetOf takes a position past the end of its line, or of the text, for that end.
func offsetOf(text string, p protocol.Position) int32 {
	start := 0
	for range p.Line {
		i := strings.IndexByte(text[start:], '\n')
		if i < 0 {
			return int32(len(text))
		}
		start += i + 1
	}
	column := uint32(0)
	for i, r := range text[start:] {
		if r == '\n' || column >= p.Character {
			return int32(start + i)
		}
		column += uint32(utf16.RuneLen(r))
	}
	return int32(len(text))
}
