package api

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"coconet/internal/controller"
	"coconet/internal/diag"
	"coconet/internal/store"
	"coconet/internal/update"
)

type route struct {
	parameters []string
	handle     func(*request) (any, error)
}

func (s *server) routes() map[string]route {
	ofPush := []string{"comment", "id", "expect", "consistency", "dryRun"}
	return map[string]route{
		"POST /v1/push":     {append([]string{"name"}, ofPush...), s.push},
		"POST /v1/rollback": {append([]string{"to"}, ofPush...), s.rollback},
		"GET /v1/status":    {nil, func(r *request) (any, error) { return s.Controller.Status(r.Context()) }},
		"GET /v1/stats":     {nil, func(r *request) (any, error) { return s.Controller.Stats(r.Context()) }},
		"GET /v1/history":   {[]string{"from", "count", "documents"}, s.history},
		"GET /v1/diff":      {[]string{"from", "to"}, s.diff},
		"GET /v1/config":    {[]string{"revision"}, s.config},
	}
}

// request has been admitted, and has arrived whole.
type request struct {
	*http.Request
	token   Token
	body    []byte
	texts   map[string]string
	numbers map[string]uint64
	flags   map[string]bool
}

// parse refuses what it does not know: a misspelt dryRun must not change the network.
func (r *request) parse(known []string) error {
	const longest = 1000
	query, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return refusal(codeBadRequest, "cannot read the query: %v", err)
	}
	r.texts, r.numbers, r.flags = map[string]string{}, map[string]uint64{}, map[string]bool{}
	for _, name := range slices.Sorted(maps.Keys(query)) {
		text, must := query.Get(name), ""
		switch {
		case !slices.Contains(known, name):
			return refusal(codeBadRequest, "there is no parameter %.50q", name).Notef("known", "%s", cmp.Or(strings.Join(known, ", "), "none"))
		case len(query[name]) > 1:
			must = "given once"
		case name == "dryRun" || name == "documents":
			if r.flags[name], err = strconv.ParseBool(text); err != nil {
				must = "true or false"
			}
		case name == "consistency":
			if r.texts[name] = text; text != string(update.PerNetwork) && text != string(update.PerSwitch) {
				must = "network or switch"
			}
		case name == "name" || name == "comment" || name == "id":
			if r.texts[name] = text; len(text) > longest || !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) {
				must = "one line of at most 1,000 bytes"
			}
		default:
			if r.numbers[name], err = strconv.ParseUint(text, 10, 63); err != nil || r.numbers[name] == 0 {
				must = "a whole number above zero"
			}
		}
		if must != "" {
			return refusal(codeBadRequest, "the parameter %s must be %s", name, must)
		}
	}
	r.body, err = io.ReadAll(r.Body)
	if limit, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return refusal(codeTooLarge, "the controller takes at most %d bytes", limit.Limit).Notef("help", "its limit is set by --max-body")
	} else if err != nil {
		return refusal(codeBadRequest, "the request did not arrive whole")
	}
	return nil
}

// change makes the push that a request describes.
func (s *server) change(r *request, send func(controller.Push) (*controller.Result, error)) (any, error) {
	p := controller.Push{
		Author: r.token.Name, Comment: r.texts["comment"], ID: r.texts["id"],
		Expect: r.numbers["expect"], Consistency: update.Consistency(r.texts["consistency"]), DryRun: r.flags["dryRun"],
	}
	if len(r.token.Functions) > 0 {
		p.Functions = r.token.Functions
	}
	if p.DryRun {
		return s.study(r.Context(), func() (any, error) { return send(p) })
	} else if r.token.ReadOnly {
		return nil, refusal(controller.CodeForbidden, "the token %s is read-only", r.token.Name)
	}
	return send(p)
}

func (s *server) push(r *request) (any, error) {
	name := "push.json"
	if strings.Contains(r.Header.Get("Content-Type"), "hcl") {
		name = "push.hcl"
	}
	document, err := diag.Decode(path.Base(cmp.Or(r.texts["name"], name)), r.body)
	if err != nil {
		return nil, err
	}
	return s.change(r, func(p controller.Push) (*controller.Result, error) {
		p.Document = document
		return s.Controller.Push(r.Context(), p)
	})
}

func (s *server) rollback(r *request) (any, error) {
	if r.numbers["to"] == 0 {
		return nil, refusal(codeBadRequest, "a rollback needs the parameter to")
	}
	return s.change(r, func(p controller.Push) (*controller.Result, error) {
		return s.Controller.Rollback(r.Context(), r.numbers["to"], p)
	})
}

type history struct {
	Revisions []store.Revision `json:"revisions"`
}

func (s *server) history(r *request) (any, error) {
	const usual, most = 20, 1000
	revisions, err := s.Controller.History(r.Context(), r.numbers["from"], int(min(cmp.Or(r.numbers["count"], usual), most)))
	for i := 0; i < len(revisions) && !r.flags["documents"]; i++ {
		revisions[i].Document = ""
	}
	return history{revisions}, err
}

func (s *server) diff(r *request) (any, error) {
	if r.numbers["from"] == 0 {
		return nil, refusal(codeBadRequest, "a diff needs the parameter from")
	}
	return s.study(r.Context(), func() (any, error) { return s.Controller.Diff(r.Context(), r.numbers["from"], r.numbers["to"]) })
}

func (s *server) config(r *request) (any, error) {
	return s.study(r.Context(), func() (any, error) {
		whole, err := s.Controller.Config(r.Context(), r.numbers["revision"])
		return json.RawMessage(whole), err
	})
}
