package api

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"coconet/internal/controller"
	"coconet/internal/diag"
)

// The codes of the errors that are about a request itself.
const (
	codeUnauthorized = "unauthorized"
	codeBadRequest   = "bad-request"
	codeNoRoute      = "unknown-route"
	codeTooLarge     = "request-too-large"
	codeTooFast      = "rate-limited"
	codeEnvironment  = "environment"
)

var statusOf = map[string]int{
	codeUnauthorized: http.StatusUnauthorized, codeNoRoute: http.StatusNotFound, codeTooLarge: http.StatusRequestEntityTooLarge,
	codeTooFast: http.StatusTooManyRequests, codeEnvironment: http.StatusInternalServerError,
	controller.CodeNotLeader: http.StatusServiceUnavailable, controller.CodeForbidden: http.StatusForbidden,
	controller.CodeConflict: http.StatusConflict, controller.CodeNoRevision: http.StatusNotFound,
	controller.CodeUnsafe: http.StatusUnprocessableEntity, controller.CodeRefused: http.StatusBadGateway,
}

// problem is the body of every answer but a success.
type problem struct {
	Diagnostics []diagnostic `json:"diagnostics"`
}

// diagnostic carries enough of its line for a client to print it as a local command would.
type diagnostic struct {
	File         string        `json:"file,omitempty"`
	Line         int           `json:"line,omitempty"`
	Column       int           `json:"column,omitempty"`
	Severity     diag.Severity `json:"severity"`
	Code         string        `json:"code"`
	Message      string        `json:"message"`
	Label        string        `json:"label,omitempty"`
	Notes        []diag.Note   `json:"notes,omitempty"`
	Source       string        `json:"source,omitempty"`
	SourceColumn int           `json:"sourceColumn,omitempty"` // at which Source starts
}

func refusal(code, format string, args ...any) *diag.Diagnostic {
	return diag.Errorf(diag.Span{}, code, format, args...)
}

func problemOf(err error) (status int, p problem) {
	list, _ := errors.AsType[diag.List](err)
	if d, ok := errors.AsType[*diag.Diagnostic](err); ok {
		list = diag.List{d}
	} else if errors.Is(err, context.Canceled) {
		list = diag.List{refusal(controller.CodeNotLeader, "the controller stopped before it could answer")}
	}
	if _, ofEnvironment := errors.AsType[*diag.EnvironmentError](err); ofEnvironment || len(list) == 0 {
		list = diag.List{refusal(codeEnvironment, "%v", err)}
	}
	for _, d := range list {
		out := diagnostic{Severity: d.Severity, Code: d.Code, Message: d.Message, Label: d.Label, Notes: d.Notes}
		if d.Span.File != nil {
			const around = 200
			out.File = d.Span.File.Name
			out.Line, out.Column = d.Span.Position()
			line, skipped := []rune(d.Span.Line()), max(0, out.Column-around)
			out.Source, out.SourceColumn = string(line[skipped:min(len(line), out.Column+around)]), skipped+1
		}
		p.Diagnostics = append(p.Diagnostics, out)
	}
	if status = statusOf[list[0].Code]; status != 0 {
		return status, p
	} else if list[0].Severity != diag.Error {
		return http.StatusUnprocessableEntity, p
	}
	return http.StatusBadRequest, p
}

// Error is a refusal as a client gets it. It wraps a diag.List, or a *diag.EnvironmentError if the request was not at fault.
type Error struct {
	Status      int
	Diagnostics diag.List
}

func (e *Error) Error() string { return e.Diagnostics.Error() }

// Code is that of the first diagnostic.
func (e *Error) Code() string { return e.Diagnostics[0].Code }

func (e *Error) Unwrap() error {
	if e.Status >= http.StatusInternalServerError || e.Status == http.StatusTooManyRequests {
		return &diag.EnvironmentError{Err: e.Diagnostics}
	}
	return e.Diagnostics
}

func (p problem) asError(status int) *Error {
	const farthest = 1 << 28 // no document is longer
	e := &Error{Status: status}
	for _, d := range p.Diagnostics {
		out := &diag.Diagnostic{Severity: d.Severity, Code: d.Code, Message: d.Message, Label: d.Label, Notes: d.Notes}
		source := []rune(d.Source)
		if within := d.Column - d.SourceColumn; min(d.Line, d.SourceColumn) > 0 && max(d.Line, d.Column) < farthest && within >= 0 && within <= len(source) {
			before := strings.Repeat("\n", d.Line-1) + strings.Repeat(" ", d.SourceColumn-1) + string(source[:within])
			out.Span = diag.Span{File: &diag.File{Name: d.File, Text: before + string(source[within:])}, Start: int32(len(before)), End: int32(len(before))}
		}
		e.Diagnostics = append(e.Diagnostics, out)
	}
	return e
}
