package api

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"coconet/internal/controller"
	"coconet/internal/diag"
	"coconet/internal/store"
	"coconet/internal/update"
)

// Client talks to whichever of some controllers leads. It is safe for concurrent use.
type Client struct {
	URLs  []string
	Token string
	HTTP  *http.Client  // nil is the default one
	Wait  time.Duration // how long to go on trying while none leads

	leader atomic.Int64 // the index of the last that answered
}

// PushOptions are as in controller.Push. A push without an ID gets a random one, so that it can be retried.
type PushOptions struct {
	Comment, ID string
	Expect      uint64
	Consistency update.Consistency
	DryRun      bool
}

// query takes names and values in turn, and leaves out what is zero.
func query(pairs ...any) url.Values {
	values := url.Values{}
	for i := 0; i < len(pairs); i += 2 {
		text := ""
		switch v := pairs[i+1].(type) {
		case string:
			text = v
		case uint64:
			if v != 0 {
				text = strconv.FormatUint(v, 10)
			}
		case bool:
			if v {
				text = "true"
			}
		}
		if text != "" {
			values.Set(pairs[i].(string), text)
		}
	}
	return values
}

func (o PushOptions) query(more ...any) url.Values {
	return query(append(more, "comment", o.Comment, "id", cmp.Or(o.ID, rand.Text()), "expect", o.Expect, "consistency", string(o.Consistency), "dryRun", o.DryRun)...)
}

// Push sends an update. The ending of its name tells its form.
func (c *Client) Push(ctx context.Context, name, document string, o PushOptions) (*controller.Result, error) {
	return ask[controller.Result](ctx, c, http.MethodPost, "/v1/push", o.query("name", name), document)
}

// Rollback makes a new revision that is like an earlier one.
func (c *Client) Rollback(ctx context.Context, to uint64, o PushOptions) (*controller.Result, error) {
	return ask[controller.Result](ctx, c, http.MethodPost, "/v1/rollback", o.query("to", to), "")
}

// Status is the leader's.
func (c *Client) Status(ctx context.Context) (*controller.Status, error) {
	return ask[controller.Status](ctx, c, http.MethodGet, "/v1/status", nil, "")
}

// Stats has the switches' counters as they are now.
func (c *Client) Stats(ctx context.Context) (*controller.Stats, error) {
	return ask[controller.Stats](ctx, c, http.MethodGet, "/v1/stats", nil, "")
}

// History lists up to count revisions from one down, without their documents. 0 is the latest.
func (c *Client) History(ctx context.Context, from uint64, count int) (all []store.Revision, err error) {
	for len(all) < count {
		page, err := ask[history](ctx, c, http.MethodGet, "/v1/history", query("from", from, "count", uint64(count-len(all))), "")
		if err != nil {
			return nil, err
		}
		if all = append(all, page.Revisions...); len(page.Revisions) == 0 || all[len(all)-1].Number <= 1 {
			break
		}
		from = all[len(all)-1].Number - 1
	}
	return all, nil
}

// Diff compares two revisions. A second of 0 is the latest.
func (c *Client) Diff(ctx context.Context, from, to uint64) (*controller.Difference, error) {
	return ask[controller.Difference](ctx, c, http.MethodGet, "/v1/diff", query("from", from, "to", to), "")
}

// Config is the whole configuration at a revision, as JSON. 0 is the latest.
func (c *Client) Config(ctx context.Context, revision uint64) (string, error) {
	whole, err := ask[json.RawMessage](ctx, c, http.MethodGet, "/v1/config", query("revision", revision), "")
	if err != nil {
		return "", err
	}
	return string(*whole), nil
}

func ask[T any](ctx context.Context, c *Client, method, route string, parameters url.Values, body string) (*T, error) {
	var result T
	return &result, c.do(ctx, method, route+"?"+parameters.Encode(), body, &result)
}

// do tries the controllers in turn. Every request can be repeated, since each change has an id.
func (c *Client) do(ctx context.Context, method, target, body string, result any) error {
	const pause = 50 * time.Millisecond
	end, there := time.Now().Add(c.Wait), false
	for first := int(c.leader.Load()); ; {
		var faults []error
		for n := range c.URLs {
			i := (first + n) % len(c.URLs)
			err := c.try(ctx, strings.TrimSuffix(c.URLs[i], "/"), method, target, body, result)
			refused, answered := errors.AsType[*Error](err)
			if err == nil || ctx.Err() != nil || answered && refused.Status != http.StatusServiceUnavailable && refused.Status != http.StatusTooManyRequests {
				c.leader.Store(int64(i))
				return err
			}
			there, faults = there || answered || wasCutOff(err), append(faults, err)
		}
		// Where nothing has ever listened, the address is more likely wrong than the controller late.
		if !there || time.Now().After(end) {
			if len(faults) == 1 {
				return faults[0]
			}
			return errors.Join(faults...)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
	}
}

var errCutOff = errors.New("a change may or may not have been made")

func wasCutOff(err error) bool { return errors.Is(err, errCutOff) }

func (c *Client) try(ctx context.Context, base, method, target, body string, result any) error {
	ctx, abandon := context.WithCancelCause(ctx)
	defer abandon(nil)
	defer time.AfterFunc(heartbeat, func() { c.watch(ctx, base, abandon) }).Stop()
	var sent atomic.Bool
	request, err := http.NewRequestWithContext(noteSending(ctx, &sent), method, base+target, strings.NewReader(body))
	if err != nil {
		return refusal("usage", "%s is not a URL", base)
	}
	request.Header.Set("Authorization", "Bearer "+c.Token)
	response, err := cmp.Or(c.HTTP, http.DefaultClient).Do(request)
	var data []byte
	if err == nil {
		defer response.Body.Close()
		data, err = io.ReadAll(response.Body)
	}
	if failure, ok := errors.AsType[*url.Error](err); ok {
		err = failure.Err
	}
	if err != nil && sent.Load() && method == http.MethodPost {
		return diag.Environmentf("the controller at %s did not answer (%w), so %w", base, err, errCutOff)
	} else if err != nil {
		return diag.Environmentf("cannot reach a controller at %s: %w", base, err)
	}
	var p problem
	if response.StatusCode == http.StatusOK && json.Unmarshal(data, result) == nil {
		return nil
	} else if json.Unmarshal(data, &p) == nil && len(p.Diagnostics) > 0 {
		return p.asError(response.StatusCode)
	}
	return diag.Environmentf("%s does not answer as a controller does: %s, %.100q", base, response.Status, data)
}

const heartbeat = time.Second

// watch tells a controller that is busy with a long request from one that has hung.
func (c *Client) watch(ctx context.Context, base string, abandon context.CancelCauseFunc) {
	patience := heartbeat
	if len(c.URLs) == 1 { // there is nowhere better to go
		patience = 30 * heartbeat
	}
	for ctx.Err() == nil {
		timed, stop := context.WithTimeout(ctx, patience)
		request, _ := http.NewRequestWithContext(timed, http.MethodGet, base+"/healthz", nil) // base has been parsed before
		if response, err := cmp.Or(c.HTTP, http.DefaultClient).Do(request); err == nil {
			response.Body.Close()
		} else if timed.Err() != nil {
			abandon(errors.New("it is silent"))
		}
		stop()
		select {
		case <-ctx.Done():
		case <-time.After(heartbeat):
		}
	}
}

func noteSending(ctx context.Context, sent *atomic.Bool) context.Context {
	return httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{WroteHeaders: func() { sent.Store(true) }})
}
