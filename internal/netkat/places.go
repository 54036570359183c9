package netkat

import (
	"cmp"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"coconet/internal/diag"
)

// Places writes spans as file:line, for comments in the compiler's output. It
// leaves out folders, so that the output does not depend on where the input is kept.
type Places map[*diag.File]string

// Of lists spans.
func (p Places) Of(spans ...diag.Span) string {
	var b []byte
	for _, at := range spans {
		b = p.Append(b, at)
	}
	return strings.TrimPrefix(string(b), " ")
}

// Append writes a space and a place, and folds more places into it, as in " hosts.csv:2-5,9".
func (p Places) Append(b []byte, first diag.Span, more ...diag.Span) []byte {
	spans := []diag.Span{first}
	if len(more) > 0 {
		spans = append(spans, more...)
		slices.SortFunc(spans, func(a, b diag.Span) int {
			if a.File == b.File {
				return int(a.Start - b.Start)
			}
			return cmp.Compare(p.name(a.File), p.name(b.File))
		})
	}
	var file *diag.File
	for i := 0; i < len(spans); i++ {
		at := spans[i]
		switch {
		case at.File == nil:
			continue
		case at.File == file:
			b = append(b, ',')
		default:
			b, file = append(append(append(b, ' '), p.name(at.File)...), ':'), at.File
		}
		from := at.LineNumber()
		to := from
		for ; i+1 < len(spans) && spans[i+1].File == file && spans[i+1].LineNumber() <= to+1; i++ {
			to = spans[i+1].LineNumber()
		}
		if b = strconv.AppendInt(b, int64(from), 10); to > from {
			b = strconv.AppendInt(append(b, '-'), int64(to), 10)
		}
	}
	return b
}

func (p Places) name(f *diag.File) string {
	if f != nil && p[f] == "" {
		// A line break in a file's name must not end the comment that holds it.
		p[f] = strings.Map(func(r rune) rune { return max(r, ' ') }, filepath.Base(f.Name))
	}
	return p[f]
}
