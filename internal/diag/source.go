// Package diag holds source files, places in them, and the one error type
// that serves both text and JSON output.
package diag

import (
	"fmt"
	"sort"
	"strings"
	"sync"
	"unicode/utf8"
)

// File is decoded source text: UTF-8, with \n line ends.
type File struct {
	Name string
	Text string

	once  sync.Once
	lines []int // offset of each line's first byte
}

// Span is the bytes [Start, End) of a file. The zero Span is nowhere.
type Span struct {
	File       *File
	Start, End int32
}

// Position is where s starts. Both count from 1, and columns are in characters.
func (s Span) Position() (line, column int) {
	if line = s.LineNumber(); line > 0 {
		column = utf8.RuneCountInString(s.File.Text[s.File.lines[line-1]:s.Start]) + 1
	}
	return line, column
}

// LineNumber is the line of Position, and is quick even in a file that is one long line.
func (s Span) LineNumber() int {
	f := s.File
	if f == nil {
		return 0
	}
	f.once.Do(func() {
		f.lines = []int{0}
		for i := range len(f.Text) {
			if f.Text[i] == '\n' {
				f.lines = append(f.lines, i+1)
			}
		}
	})
	return sort.SearchInts(f.lines, int(s.Start)+1)
}

// Line is the whole line on which s starts.
func (s Span) Line() string {
	if s.File == nil {
		return ""
	}
	start := strings.LastIndexByte(s.File.Text[:s.Start], '\n') + 1
	line, _, _ := strings.Cut(s.File.Text[start:], "\n")
	return line
}

// Text is what s covers.
func (s Span) Text() string {
	if s.File == nil {
		return ""
	}
	return s.File.Text[s.Start:s.End]
}

// String is file:line:column, or empty for the zero Span.
func (s Span) String() string {
	if s.File == nil {
		return ""
	}
	line, column := s.Position()
	return fmt.Sprintf("%s:%d:%d", s.File.Name, line, column)
}
