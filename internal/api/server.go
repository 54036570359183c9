// Package api is a controller's northbound side: an HTTP server, its client, and
// the tokens that say who may do what. openapi.json describes the routes.
package api

import (
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/time/rate"

	"coconet/internal/controller"
	"coconet/internal/diag"
)

//go:embed openapi.json
var description []byte

// Options are a server's.
type Options struct {
	Controller *controller.Controller
	Keyring    *Keyring
	MaxBody    int64
	Rate       int           // requests a second, for each token
	Patience   time.Duration // for a request to arrive, and for an answer to be taken
}

type server struct {
	Options
	limiters sync.Map      // by a token's name
	studies  chan struct{} // held by a request whose work grows with the network, so that those leave a core to pushes
}

// NewServer makes a server that is not yet listening.
func NewServer(o Options) *http.Server {
	s := &server{Options: o, studies: make(chan struct{}, 1)}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { s.answer(w, map[string]bool{"alive": true}, nil) })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		var err error
		if !o.Controller.Ready() {
			err = refusal(controller.CodeNotLeader, "this controller is starting, stopping or standing by")
		}
		s.answer(w, map[string]bool{"ready": true}, err)
	})
	mux.HandleFunc("GET /openapi.json", func(w http.ResponseWriter, _ *http.Request) { s.answer(w, json.RawMessage(description), nil) })
	metrics := promhttp.HandlerFor(o.Controller.Metrics, promhttp.HandlerOpts{})
	mux.HandleFunc("GET /metrics", func(w http.ResponseWriter, r *http.Request) {
		if _, err := s.admit(r); err != nil {
			s.answer(w, nil, err)
			return
		}
		s.hurry(w)
		metrics.ServeHTTP(w, r)
	})
	for pattern, route := range s.routes() {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			result, err := s.call(w, r, route)
			s.answer(w, result, err)
		})
	}
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		s.answer(w, nil, refusal(codeNoRoute, "there is no %.10s %.100s", r.Method, r.URL.Path).Notef("help", "GET /openapi.json lists the routes"))
	})
	return &http.Server{
		Handler: mux, ReadTimeout: o.Patience, ReadHeaderTimeout: o.Patience / 4, IdleTimeout: 4 * o.Patience, MaxHeaderBytes: 16 << 10,
		ErrorLog: slog.NewLogLogger(o.Controller.Log.Handler(), slog.LevelWarn),
	}
}

func (s *server) admit(r *http.Request) (Token, error) {
	scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	token, known, err := s.Keyring.find(strings.TrimSpace(secret))
	if err != nil { // what is wrong with the files is not for a stranger to know
		s.Controller.Log.Error("no token works", "reason", err)
		return token, diag.Environmentf("the controller cannot read its tokens; its log says why")
	} else if !known || !strings.EqualFold(scheme, "Bearer") {
		return token, refusal(codeUnauthorized, "the controller does not know this token").Notef("help", "the first one is in the file %s of its state folder", TokenFile)
	}
	limiter, _ := s.limiters.LoadOrStore(token.Name, rate.NewLimiter(rate.Limit(s.Rate), s.Rate))
	if !limiter.(*rate.Limiter).Allow() {
		return token, refusal(codeTooFast, "the token %s may make %d requests a second", token.Name, s.Rate)
	}
	return token, nil
}

func (s *server) call(w http.ResponseWriter, r *http.Request, route route) (any, error) {
	token, err := s.admit(r)
	if err != nil {
		return nil, err
	}
	r.Body = http.MaxBytesReader(w, r.Body, s.MaxBody)
	request := &request{Request: r, token: token}
	if err := request.parse(route.parameters); err != nil {
		return nil, err
	}
	// The limit was for the request to arrive. Left in place, it would cancel a long push.
	_ = http.NewResponseController(w).SetReadDeadline(time.Time{})
	result, err := route.handle(request)
	if d, ok := errors.AsType[*diag.Diagnostic](err); ok && d.Code == controller.CodeForbidden {
		s.Controller.Log.Warn("forbidden", "token", token.Name, "address", r.RemoteAddr)
	}
	return result, err
}

// study runs one costly job at a time.
func (s *server) study(ctx context.Context, job func() (any, error)) (any, error) {
	select {
	case s.studies <- struct{}{}:
		defer func() { <-s.studies }()
		return job()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (s *server) hurry(w http.ResponseWriter) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(s.Patience)) // fails only if the client has gone
}

func (s *server) answer(w http.ResponseWriter, result any, err error) {
	status := http.StatusOK
	if err != nil {
		status, result = problemOf(err)
	}
	switch status {
	case http.StatusUnauthorized:
		w.Header().Set("WWW-Authenticate", "Bearer")
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		w.Header().Set("Retry-After", "1")
	}
	w.Header().Set("Content-Type", "application/json")
	s.hurry(w)
	w.WriteHeader(status)
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(result) // nobody is left to tell
}
