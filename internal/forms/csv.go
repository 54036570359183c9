package forms

import (
	"regexp"
	"slices"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/tree"
)

// sheetError is what a spreadsheet shows for a formula that failed or a cell that is too narrow.
var sheetError = regexp.MustCompile(`^#([A-Z]+[!?]|N/A|DIV/0!|#{3,})$`)

// readTable reads the rows of a CSV file.
func (r *rowReader) readTable(file *diag.File) (rows []tree.Row) {
	h := r.readHeader(file)
	if h == nil {
		return nil
	}
	for lines := newRecords(file, h.separator); r.hasRoom() && lines.next(); {
		isTitle := lines.at.Start < h.at.Start
		if slices.Equal(lines.cells, h.names) || !isTitle && r.isComment(h, lines) {
			continue
		}
		if !r.begin(lines.at) {
			break
		}
		sound := r.readRecord(h, lines)
		switch {
		case isTitle && sound:
			r.errorf(lines.at, "ambiguous-value", "this looks like a row, and stands above the header").Notef("header", "%s", h.at)
		case isTitle:
			r.faults = r.faults[:r.before]
		case sound:
			rows = withRow(rows, r.row)
		}
	}
	return rows
}

// isComment takes a line that starts with # for a comment, unless it could as well be a row.
func (r *rowReader) isComment(h *header, lines *records) bool {
	if !strings.HasPrefix(strings.TrimLeft(lines.at.Text(), " "), "#") || lines.spansLines() {
		return false
	}
	if lines.fault != nil || lines.width < len(h.names) {
		return true
	}
	if sheetError.MatchString(lines.cells[0]) {
		return false
	}
	if h.reads[0] == nil && len(lines.cells) > 1 {
		r.errorf(lines.at, "ambiguous-value", "this could be a comment, or a row whose first cell starts with #").
			Notef("help", "remove the line, or put its first cell in quotes")
	}
	return true
}

func (r *rowReader) readRecord(h *header, lines *records) bool {
	if lines.fault != nil {
		r.add(lines.fault)
		return false
	}
	// Some tools leave off a row's empty cells at the end, but a key that was cut off would match anything.
	cut := slices.Concat(h.reads[min(lines.width, len(h.reads)):]...)
	if len(lines.cells) > len(h.names) || slices.ContainsFunc(cut, func(c *column) bool { return c.kind != priorityColumn }) {
		r.errorf(lines.at, "wrong-count", "this row has %d cells, and the header has %d", lines.width, len(h.names)).Notef("header", "%s", h.at)
		return false
	}
	for i, cell := range lines.cells {
		for _, c := range h.reads[i] {
			if cell != "" {
				r.setText(c, cell, lines.cellAt(i))
			}
		}
	}
	if len(r.faults) == r.before && len(r.anything) > 0 && !slices.Contains(r.given[:len(r.anything)], true) {
		r.errorf(lines.at, "ambiguous-value", "every key of %s is empty in this row, so it would match anything", r.Func.Name).
			Notef("help", "fill in its keys, or write * if that is meant")
	}
	return r.end(true)
}
