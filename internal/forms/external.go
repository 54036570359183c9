package forms

import (
	"net/url"
	"slices"
	"time"

	"coconet/internal/diag"
	"coconet/internal/tree"
)

const (
	defaultTimeout = 500 * time.Millisecond
	longestTimeout = time.Minute
)

func (b *block) readExternal() {
	external := &tree.External{Timeout: defaultTimeout}
	b.Definition = &tree.Definition{Func: b.Func, Span: b.at, Level: tree.ConfigLevel, Params: b.Func.Params, External: external}
	n := b.settings["external"]
	if text, _ := n.word(); text != "true" {
		switch u, err := url.Parse(text); {
		case err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "":
			b.errorf(n.span(), "bad-setting", "external is an http or https URL, or true for a callback of the Go library")
		case u.User != nil:
			b.errorf(b.at, "bad-setting", "the URL of %s holds a user or a password, which everyone who may read the configuration would see", b.Func.Name)
		default:
			external.URL = u.String()
		}
	}
	if n := b.settings["timeout"]; n != nil {
		text, _ := n.word()
		var err error
		if external.Timeout, err = time.ParseDuration(text); err != nil || external.Timeout < time.Millisecond || external.Timeout > longestTimeout {
			b.errorf(n.span(), "bad-setting", `timeout is a time from "1ms" to "1m", such as "200ms"`)
		}
	}
}

// Value reads JSON text as the value of a row of f.
func Value(f *tree.Func, text string) (tree.Value, error) {
	n, fault := parseJSON(&diag.File{Name: "value", Text: text})
	if fault != nil {
		return nil, fault
	}
	r := newRowReader(&block{Entry: Entry{Func: f}})
	v := r.lone(n)
	if len(r.faults) > 0 {
		return nil, r.faults[0]
	}
	if len(v) > 0 && !slices.Contains(r.given, true) {
		return nil, diag.Errorf(n.span(), "missing-value", "this gives no part of the value of %s", f.Name)
	}
	return v, nil
}
