package main

import (
	"fmt"
	"io"
	"os"

	"github.com/mattn/go-isatty"
)

func isTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && isatty.IsTerminal(f.Fd())
}

// progressLine redraws one line, without escape codes, so that any terminal can show it.
type progressLine struct {
	w      io.Writer
	format string // of how many are done, and of how many
	width  int
}

// reporter is show, or nil if the line is on no terminal.
func (l *progressLine) reporter() func(done, total int) {
	if !isTerminal(l.w) {
		return nil
	}
	return l.show
}

func (l *progressLine) show(done, total int) {
	text := fmt.Sprintf(l.format, done, total)
	l.width = max(l.width, len(text))
	fmt.Fprintf(l.w, "\r%s", text)
}

func (l *progressLine) clear() {
	if l.width > 0 {
		fmt.Fprintf(l.w, "\r%*s\r", l.width, "")
	}
}
