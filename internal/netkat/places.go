package netkat

import (
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"coconet/internal/diag"
)

// Places writes spans as file:line, for comments in the compiler's output. It
// finds no columns, which take long where a whole configuration is one line.
type Places map[*diag.File]*lines

type lines struct {
	name   string
	breaks []int32
}

// Of lists spans. It leaves out folders, so that the output does not depend on where the input is kept.
func (p Places) Of(spans ...diag.Span) string {
	var places []string
	for _, at := range spans {
		if at.File == nil {
			continue
		}
		if p[at.File] == nil {
			p[at.File] = linesOf(at.File)
		}
		before, _ := slices.BinarySearch(p[at.File].breaks, at.Start)
		places = append(places, p[at.File].name+":"+strconv.Itoa(before+1))
	}
	return strings.Join(places, " ")
}

func linesOf(f *diag.File) *lines {
	// A line break in a file's name must not end the comment that holds it.
	l := &lines{name: strings.Map(func(r rune) rune { return max(r, ' ') }, filepath.Base(f.Name))}
	end := int32(0)
	for line := range strings.Lines(f.Text) {
		if end += int32(len(line)); strings.HasSuffix(line, "\n") {
			l.breaks = append(l.breaks, end-1)
		}
	}
	return l
}
