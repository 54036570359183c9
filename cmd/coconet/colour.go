package main

import (
	"io"
	"os"
	"strings"

	"coconet/internal/diag"
)

// colours has the SGR codes of the words that a reader looks for first.
var colours = map[string]string{"proved": "32", "refuted": "1;31", "error": "1;31", "undecided": "1;33", "warning": "1;35"}

func takesColour(w io.Writer) bool {
	if checked, ok := w.(*checkedWriter); ok {
		w = checked.Writer
	}
	return isTerminal(w) && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"
}

// paint colours a verdict or a severity, if that suits w.
func paint(w io.Writer, word string) string {
	if colours[word] == "" || !takesColour(w) {
		return word
	}
	return "\x1b[" + colours[word] + "m" + word + "\x1b[0m"
}

// painted is the text of some diagnostics.
func painted(w io.Writer, list ...*diag.Diagnostic) string {
	texts := make([]string, len(list))
	for i, d := range list {
		shown := *d
		shown.Severity = diag.Severity(paint(w, string(d.Severity)))
		texts[i] = shown.Error()
	}
	return strings.Join(texts, "\n\n")
}
