package diag

import (
	"encoding/json"
	"fmt"
	"strings"
)

// Severity is the word that follows a diagnostic's place.
type Severity string

const (
	Error     Severity = "error"
	Warning   Severity = "warning"
	Refuted   Severity = "refuted"
	Undecided Severity = "undecided"
)

// Diagnostic says where, what, and what next.
type Diagnostic struct {
	Span     Span
	Severity Severity
	Code     string // stable and kebab-case, such as "unknown-function"
	Message  string
	Label    string // stands beside the caret
	Notes    []Note
}

// Note is one aligned line under a diagnostic, such as "help  did you mean cHost?".
type Note struct {
	Topic string `json:"topic"`
	Text  string `json:"text"`
}

// Errorf makes a diagnostic about bad input.
func Errorf(at Span, code, format string, args ...any) *Diagnostic {
	return &Diagnostic{Span: at, Severity: Error, Code: code, Message: fmt.Sprintf(format, args...)}
}

// Notef adds a note, and returns d.
func (d *Diagnostic) Notef(topic, format string, args ...any) *Diagnostic {
	d.Notes = append(d.Notes, Note{topic, fmt.Sprintf(format, args...)})
	return d
}

// Error is the full text: the place and message, the source line, and the notes.
func (d *Diagnostic) Error() string {
	var b strings.Builder
	if d.Span.File != nil {
		fmt.Fprintf(&b, "%s: ", d.Span)
	}
	fmt.Fprintf(&b, "%s: %s [%s]", d.Severity, d.Message, d.Code)
	if d.Span.File != nil {
		b.WriteString("\n\n" + excerpt(d.Span, d.Label))
	}
	width := 0
	for _, n := range d.Notes {
		width = max(width, len(n.Topic))
	}
	for i, n := range d.Notes {
		if i == 0 {
			b.WriteByte('\n')
		}
		text := strings.ReplaceAll(n.Text, "\n", "\n"+strings.Repeat(" ", width+5))
		fmt.Fprintf(&b, "\n  %-*s   %s", width, n.Topic, text)
	}
	return b.String()
}

// excerpt shows a line with a caret under the span's start. A long line is cut around it.
func excerpt(at Span, label string) string {
	const before, shown = 80, 140
	number, column := at.Position()
	line := []rune(strings.ReplaceAll(at.Line(), "\t", " "))
	if cut := column - before; cut > 0 && len(line) > shown {
		line, column = append([]rune("..."), line[cut:]...), before+3
	}
	if len(line) > shown {
		line = append(line[:shown], []rune("...")...)
	}
	gutter := fmt.Sprintf("%5d", number)
	caret := strings.TrimRight(strings.Repeat(" ", column-1)+"^ "+label, " ")
	return fmt.Sprintf("%s | %s\n%*s | %s", gutter, strings.TrimRight(string(line), " "), len(gutter), "", caret)
}

// MarshalJSON writes the place as file, line and column.
func (d *Diagnostic) MarshalJSON() ([]byte, error) {
	out := struct {
		File     string   `json:"file,omitempty"`
		Line     int      `json:"line,omitempty"`
		Column   int      `json:"column,omitempty"`
		Severity Severity `json:"severity"`
		Code     string   `json:"code"`
		Message  string   `json:"message"`
		Notes    []Note   `json:"notes,omitempty"`
	}{Severity: d.Severity, Code: d.Code, Message: d.Message, Notes: d.Notes}
	if d.Span.File != nil {
		out.File = d.Span.File.Name
		out.Line, out.Column = d.Span.Position()
	}
	return json.Marshal(out)
}

// List is several diagnostics as one error.
type List []*Diagnostic

func (l List) Error() string {
	texts := make([]string, len(l))
	for i, d := range l {
		texts[i] = d.Error()
	}
	return strings.Join(texts, "\n\n")
}

// Err is l as an error, and nil if l is empty.
func (l List) Err() error {
	if len(l) == 0 {
		return nil
	}
	return l
}

// EnvironmentError is a failure that is not the input's fault: no solver, a full disk.
type EnvironmentError struct{ Err error }

func (e *EnvironmentError) Error() string { return e.Err.Error() }
func (e *EnvironmentError) Unwrap() error { return e.Err }

// Environmentf makes an EnvironmentError, as fmt.Errorf would.
func Environmentf(format string, args ...any) error {
	return &EnvironmentError{fmt.Errorf(format, args...)}
}
