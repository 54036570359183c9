package review

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/tree"
)

// sources is the design's files, line by line. A configuration's are left out, since they may be huge.
type sources struct {
	Files []*sourceFile
	of    map[string]*sourceFile // by the name that it was read under
}

type sourceFile struct {
	ID, Name string
	Lines    []sourceLine
}

type sourceLine struct {
	ID     string
	Tokens []token
}

type token struct{ Class, Text string }

// place is where a span starts. Anchor is the id of that line, if the page has it.
type place struct{ Anchor, Name, Line string }

// tokenPattern finds a line's comment, or a word that is worth colour. It is for looks alone, and may err.
var tokenPattern = regexp.MustCompile(`(//.*)|"[^"]*"|\b(role|refine|function|assume|typedef|import|property|send|filter|fork|havoc|let|if|then|else|case)\b`)

func newSources(design *tree.Design) *sources {
	s, home := &sources{of: map[string]*sourceFile{}}, filepath.Dir(design.Files[0].Name)
	for _, f := range design.Files {
		if s.of[f.Name] != nil {
			continue
		}
		file := &sourceFile{ID: fmt.Sprint("file", len(s.Files)), Name: f.Name}
		if short, err := filepath.Rel(home, f.Name); err == nil {
			file.Name = short
		}
		for line := range strings.Lines(f.Text) {
			file.Lines = append(file.Lines, sourceLine{fmt.Sprint(file.ID, "-", len(file.Lines)+1), tokens(strings.TrimSuffix(line, "\n"))})
		}
		s.of[f.Name], s.Files = file, append(s.Files, file)
	}
	return s
}

func tokens(line string) (list []token) {
	done := 0
	for _, at := range tokenPattern.FindAllStringSubmatchIndex(line, -1) {
		class := ""
		if at[2] >= 0 {
			class = "comment"
		} else if at[4] >= 0 {
			class = "word"
		}
		list, done = append(list, token{"", line[done:at[0]]}, token{class, line[at[0]:at[1]]}), at[1]
	}
	return append(list, token{"", line[done:]})
}

func (s *sources) place(at diag.Span) place {
	if at.File == nil {
		return place{}
	}
	line := at.LineNumber()
	p := place{Name: fmt.Sprint(filepath.Base(at.File.Name), ":", line)}
	if file := s.of[at.File.Name]; file != nil {
		p.Anchor, p.Line = fmt.Sprint(file.ID, "-", line), strings.TrimSpace(at.Line())
	}
	return p
}
