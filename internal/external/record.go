package external

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/time/rate"

	"coconet/internal/diag"
	"coconet/internal/notation"
)

type outcome string

const (
	answered  outcome = "answered"
	refused   outcome = "refused" // it would break an assumption, or could not be checked
	malformed outcome = "malformed"
	slow      outcome = "slow"
	busy      outcome = "busy"
	failed    outcome = "failed"
)

// failure is an error with its outcome. Any other error counts as failed.
type failure struct {
	outcome outcome
	cause   error
}

func (f *failure) Unwrap() error { return f.cause }

// Error is one line, for the log.
func (f *failure) Error() string {
	d, ok := errors.AsType[*diag.Diagnostic](f.cause)
	if !ok {
		return f.cause.Error()
	}
	parts := []string{d.Message}
	if f.outcome == refused && d.Span.File != nil {
		parts[0] += " at " + d.Span.String()
	}
	for _, n := range d.Notes {
		parts = append(parts, n.Topic+": "+n.Text)
	}
	return strings.Join(parts, "; ")
}

// Malformed marks the error of a Func as being about the form of its answer.
func Malformed(err error) error { return &failure{malformed, err} }

// record counts all outcomes, and logs some of the bad ones.
type record struct {
	calls  *prometheus.CounterVec
	log    *slog.Logger
	limits sync.Map // a function's name and an outcome to a *rate.Sometimes
}

func newRecord(log *slog.Logger) *record {
	return &record{log: log, calls: prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: "coconet_external_calls_total", Help: "Questions put to external functions, by what came of them.",
	}, []string{"function", "outcome"})}
}

// Describe is part of prometheus.Collector.
func (r *record) Describe(to chan<- *prometheus.Desc) { r.calls.Describe(to) }

// Collect is part of prometheus.Collector.
func (r *record) Collect(to chan<- prometheus.Metric) { r.calls.Collect(to) }

func (r *record) count(q question, o outcome) {
	r.calls.WithLabelValues(q.def.Func.Name, string(o)).Inc()
}

// failed records an error, and returns it with the question.
func (r *record) failed(q question, err error) error {
	f, o := q.def.Func, failed
	if known, ok := errors.AsType[*failure](err); ok {
		o = known.outcome
	}
	r.count(q, o)
	args := notation.Bindings(f.Params, q.args)
	limit, _ := r.limits.LoadOrStore([2]string{f.Name, string(o)}, &rate.Sometimes{First: 3, Interval: 10 * time.Second})
	limit.(*rate.Sometimes).Do(func() {
		r.log.Warn("an external function gave no usable answer", "function", f.Name, "arguments", args, "outcome", string(o), "error", err.Error())
	})
	return fmt.Errorf("external function %s(%s): %w", f.Name, args, err)
}
