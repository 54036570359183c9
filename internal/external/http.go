package external

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"time"

	"coconet/internal/forms"
	"coconet/internal/notation"
	"coconet/internal/tree"
)

const (
	mostBytes   = 64 << 10 // of an answer, and of its headers
	mostSeconds = 365 * 24 * 3600
)

// newClient talks to the configured URL alone: it takes no proxy from the environment, and follows no redirect.
func newClient() *http.Client {
	return &http.Client{
		Transport: &http.Transport{
			MaxIdleConnsPerHost: mostCalls, IdleConnTimeout: time.Minute,
			MaxResponseHeaderBytes: mostBytes, DisableCompression: true,
		},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

// arguments are written as in rows: in quotes, but for bools and the numbers that no reader of JSON rounds.
func arguments(f *tree.Func, args tree.Value) map[string]any {
	named := map[string]any{}
	for _, p := range f.Params {
		n := len(p.Type.Leaves)
		for _, field := range notation.Fields(p.Name, p.Type, args[:n]) {
			named[field.Path] = field.Text
			if _, err := strconv.ParseUint(field.Text, 10, 53); err == nil || field.Text == "true" || field.Text == "false" {
				named[field.Path] = json.RawMessage(field.Text)
			}
		}
		args = args[n:]
	}
	return named
}

func (r *Resolver) post(ctx context.Context, q question) (Answer, error) {
	f := q.def.Func
	body, err := json.Marshal(map[string]any{"function": f.Name, "arguments": arguments(f, q.args)})
	if err != nil {
		return Answer{}, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, q.def.External.URL, bytes.NewReader(body))
	if err != nil {
		return Answer{}, err
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header["Idempotency-Key"] = nil // not sent; lets a question be put again if a kept connection has closed
	asked := time.Now()
	response, err := r.client.Do(request)
	if err != nil {
		return Answer{}, err
	}
	defer response.Body.Close()
	if body, err = io.ReadAll(io.LimitReader(response.Body, mostBytes+1)); err != nil {
		return Answer{}, err
	}
	if response.StatusCode != http.StatusOK {
		return Answer{}, fmt.Errorf("the service answered with status %d", response.StatusCode)
	}
	a, err := decode(f, body, asked)
	if err != nil {
		return Answer{}, Malformed(err)
	}
	return a, nil
}

// checkMembers refuses an object that could be read in two ways, or has a misspelt member.
func checkMembers(body []byte) error {
	decoder, left := json.NewDecoder(bytes.NewReader(body)), map[json.Token]bool{"value": true, "final": true, "seconds": true}
	for _, err := decoder.Token(); err == nil && decoder.More(); err = decoder.Decode(new(json.RawMessage)) {
		name, _ := decoder.Token() // Unmarshal tells of bad syntax
		if !left[name] {
			return fmt.Errorf("its member %.40q is unknown, or is there twice", fmt.Sprint(name))
		}
		delete(left, name)
	}
	return nil
}

// decode counts an answer's seconds from the question, which is no later than the service did.
func decode(f *tree.Func, body []byte, asked time.Time) (Answer, error) {
	if len(body) > mostBytes {
		return Answer{}, fmt.Errorf("the answer is longer than %d bytes", mostBytes)
	}
	var reply struct {
		Value   json.RawMessage
		Final   bool
		Seconds float64
	}
	switch err := cmp.Or(json.Unmarshal(body, &reply), checkMembers(body)); {
	case err != nil:
		return Answer{}, fmt.Errorf(`the answer is not as in {"value": 1, "seconds": 60}: %w`, err)
	case reply.Value == nil:
		return Answer{}, errors.New("the answer has no value")
	case reply.Seconds < 0:
		return Answer{}, errors.New("the answer's seconds are negative")
	case reply.Final && reply.Seconds > 0:
		return Answer{}, errors.New("the answer is final, and has seconds too")
	}
	value, err := forms.Value(f, string(reply.Value))
	a := Answer{Value: value, Final: reply.Final}
	if reply.Seconds > 0 {
		a.Until = asked.Add(time.Duration(min(reply.Seconds, mostSeconds) * float64(time.Second)))
	}
	return a, err
}
