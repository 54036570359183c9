package forms

import (
	"encoding/csv"
	"errors"
	"io"
	"strings"
	"unicode"

	"coconet/internal/diag"
)

// records walks the lines of a CSV file that are not blank, and knows where each cell stands.
type records struct {
	file   *diag.File
	reader *csv.Reader

	cells []string // without padding, and without the empty ones at the end
	width int      // with those
	at    diag.Span
	fault *diag.Diagnostic // in its quotes
}

func newRecords(file *diag.File, separator rune) *records {
	reader := csv.NewReader(strings.NewReader(file.Text))
	// Lazy quotes would let one that is never closed swallow the rows after it.
	reader.Comma, reader.FieldsPerRecord, reader.ReuseRecord, reader.TrimLeadingSpace = separator, -1, true, separator != '\t'
	return &records{file: file, reader: reader}
}

func isPadding(c rune) bool { return unicode.IsSpace(c) || c == '\u200b' || c == '\ufeff' }

func (r *records) next() bool {
	for {
		start := int32(r.reader.InputOffset())
		cells, err := r.reader.Read()
		if err == io.EOF {
			return false
		}
		for r.file.Text[start] == '\n' {
			start++
		}
		r.at, r.width, r.fault = diag.Span{File: r.file, Start: start, End: int32(r.reader.InputOffset())}, len(cells), nil
		if parse, ok := errors.AsType[*csv.ParseError](err); ok {
			r.cells, r.fault = nil, diag.Errorf(r.at, "syntax", "the quotes of this row do not pair up: %v", parse.Err).
				Notef("help", `put a cell that holds a quote or a separator in quotes, and double each quote inside it`)
			return true
		}
		r.cells = cells[:0]
		for i, cell := range cells {
			if cells[i] = strings.TrimFunc(cell, isPadding); cells[i] != "" {
				r.cells = cells[:i+1]
			}
		}
		if len(r.cells) > 0 {
			return true
		}
	}
}

// cellAt is where a cell starts, or where its row does if it is on a later line.
func (r *records) cellAt(i int) diag.Span {
	first, _ := r.reader.FieldPos(0)
	at := r.at
	if line, column := r.reader.FieldPos(i); line == first {
		at.Start += int32(column - 1)
	}
	return at
}

// spansLines reports whether the record ran past its first line.
func (r *records) spansLines() bool {
	return strings.Contains(strings.TrimRight(r.at.Text(), "\n"), "\n")
}
