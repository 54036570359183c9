package render

import (
	"cmp"
	"slices"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/tree"
)

// Template has each function that a design leaves open, with no rows, and with
// what the design says and assumes of it as comments.
func Template(design *tree.Design) *Document {
	d, level := &Document{}, design.Last()
	uses := make([][]*tree.Func, len(level.Assumptions))
	for i, a := range level.Assumptions {
		uses[i] = level.Definitions.Uses(a.Cond)
	}
	for _, f := range level.Funcs {
		if level.Definitions[f] != nil {
			continue
		}
		e := entry{Func: f, comments: append([]string{signature(f)}, commentsBeside(f.Span)...)}
		for i, a := range level.Assumptions {
			if slices.Contains(uses[i], f) {
				e.comments = append(e.comments, "")
				if a.Comment != "" {
					e.comments = append(e.comments, "  "+a.Comment)
				}
				for line := range strings.Lines(cmp.Or(a.Span.Text(), a.Name)) {
					e.comments = append(e.comments, "  "+line)
				}
			}
		}
		d.entries = append(d.entries, e)
	}
	return d
}

// commentsBeside is the comments on the lines just above a declaration, and at the end of its first line.
func commentsBeside(at diag.Span) []string {
	if at.File == nil {
		return nil
	}
	var comments []string
	lines := strings.Split(at.File.Text[:at.Start], "\n")
	inBlock := false
	for _, line := range slices.Backward(lines[:len(lines)-1]) {
		line = strings.TrimSpace(line)
		opens, closes := strings.Index(line, "(*"), strings.HasSuffix(line, "*)")
		if opens > 0 && !strings.HasPrefix(line, "//") {
			comments = nil // they belong to the code before them
			break
		}
		if !inBlock && !closes && !strings.HasPrefix(line, "//") {
			break
		}
		inBlock = (inBlock || closes) && opens < 0 && !strings.HasPrefix(line, "//")
		comments = append(comments, line)
	}
	slices.Reverse(comments)
	for _, mark := range []string{"//", "(*"} {
		if _, after, found := strings.Cut(at.Line(), mark); found {
			comments = append(comments, after)
			break
		}
	}
	for i, c := range comments {
		comments[i] = strings.TrimSpace(strings.TrimSuffix(strings.TrimLeft(strings.TrimPrefix(c, "(*"), "/* "), "*)"))
	}
	return slices.DeleteFunc(comments, func(c string) bool { return c == "" || c == ")" })
}
