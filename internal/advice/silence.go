package advice

import (
	"regexp"
	"slices"
	"strings"

	"coconet/internal/diag"
)

const marker = "coconet:ignore"

var directive = regexp.MustCompile(marker + `[ \t]+([a-z-]+(?:,[ \t]*[a-z-]+)*)`)

// silence has, for each file that has been asked about, the codes that each line ignores.
type silence map[*diag.File]map[int][]string

func (s silence) covers(at diag.Span, code string) bool {
	if at.File == nil {
		return false
	}
	lines, known := s[at.File]
	if !known {
		lines = ignoredIn(at.File.Text)
		s[at.File] = lines
	}
	if len(lines) == 0 {
		return false
	}
	// JSON has no comments but a row's own, which may stand on any of its lines.
	return slices.Contains(lines[at.LineNumber()], code) || code == hiddenRow && slices.Contains(codesIn(at.Text()), code)
}

// ignoredIn applies a directive to its own line. One in a line that is all comment also applies to the next line that is not.
func ignoredIn(text string) map[int][]string {
	if !strings.Contains(text, marker) {
		return nil
	}
	lines, number := map[int][]string{}, 0
	var above []string
	for line := range strings.Lines(text) {
		number++
		above = append(above, codesIn(line)...)
		line = strings.TrimSpace(line)
		comment := strings.HasPrefix(line, "//") || strings.HasPrefix(line, "#") || strings.HasPrefix(line, "(*") && strings.HasSuffix(line, "*)")
		if !comment && len(above) > 0 {
			lines[number], above = above, nil
		}
	}
	return lines
}

func codesIn(text string) (codes []string) {
	for _, m := range directive.FindAllStringSubmatch(text, -1) {
		codes = append(codes, strings.Fields(strings.ReplaceAll(m[1], ",", " "))...)
	}
	return codes
}
