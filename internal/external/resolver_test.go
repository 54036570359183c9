package external

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/render"
	"coconet/internal/tree"
	"coconet/internal/word"
	"coconet/lang"
)

const zones = `typedef struct { uint<32> srcIP } Packet
function zoneOf(uint<32> srcIP): uint<8>
function isZone(uint<8> z): bool
function spare(uint<8> z): bool
function inner(uint<32> srcIP): bool
assume known(uint<32> a) isZone(zoneOf(a))
assume symmetric(uint<32> a) inner(a) == inner(a ^ 1)
role R[] = filter zoneOf(pkt.srcIP) == 1
`

func load(t testing.TB, source, configuration string) *config.Snapshot {
	t.Helper()
	design, err := lang.Parse("d.ccn", []byte(source))
	if err != nil {
		t.Fatal(err)
	}
	s, err := config.LoadFile(t.Context(), tree.Unwrap((*tree.Handle)(design)), &diag.File{Name: "c.hcl", Text: configuration})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func zonesBy(t testing.TB, settings string) (*config.Snapshot, *tree.Func) {
	s := load(t, zones, "rdf \"zoneOf\" {\n"+settings+`
}
rdf "isZone" { rows = [{ z = 1, value = true }, { z = 2, value = true }] }
rdf "spare" { rows = [] }
rdf "inner" { rows = [] }`)
	return s, s.Externals()[0]
}

func one(x uint64) tree.Value { return tree.Value{word.Of(x)} }

func push(t *testing.T, s *config.Snapshot, document string) (*config.Snapshot, error) {
	changes, err := s.ReadChanges(t.Context(), &diag.File{Name: "u.hcl", Text: document})
	if err != nil {
		return nil, err
	}
	next, _, report, err := s.Update(t.Context(), changes)
	if err != nil {
		return nil, err
	}
	return next, report.Err()
}

// counts is the metric, by outcome.
func counts(t *testing.T, r *Resolver) map[outcome]float64 {
	registry := prometheus.NewPedanticRegistry()
	registry.MustRegister(r)
	families, err := registry.Gather()
	if err != nil {
		t.Fatal(err)
	}
	all := map[outcome]float64{}
	for _, m := range families[0].Metric {
		all[outcome(m.Label[1].GetValue())] = m.Counter.GetValue()
	}
	return all
}

func TestProtocol(t *testing.T) {
	for _, c := range []struct {
		status int
		body   string
		want   outcome
		cached bool
	}{
		{200, `{"value": 2, "final": true}`, answered, true},
		{200, `{"value": "0x2", "seconds": 1e30}`, answered, true},
		{200, `{"value": 2}`, answered, false},
		{200, `{"value": 3, "final": true}`, refused, false},
		{200, `{"value": 256}`, malformed, false},
		{200, `{"value": null}`, malformed, false},
		{200, `{"value": 1, "value": 2}`, malformed, false},
		{200, `{"value": 1, "second": 2}`, malformed, false},
		{200, `{"value": true}`, malformed, false},
		{200, `{"final": true}`, malformed, false},
		{200, `{"value": 2, "seconds": -1}`, malformed, false},
		{200, `{"value": 2, "seconds": 1, "final": true}`, malformed, false},
		{200, `{"value": 2}` + strings.Repeat(" ", mostBytes), malformed, false},
		{200, `yes`, malformed, false},
		{500, `{"value": 2}`, failed, false},
		{307, `{"value": 2}`, failed, false},
	} {
		var calls atomic.Int32
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			calls.Add(1)
			if body, _ := io.ReadAll(r.Body); r.Method != "POST" || string(body) != `{"arguments":{"srcIP":"10.0.0.1"},"function":"zoneOf"}` {
				t.Errorf("the question is %s %s", r.Method, body)
			}
			w.Header().Set("Location", "/elsewhere")
			w.WriteHeader(c.status)
			fmt.Fprint(w, c.body)
		}))
		s, f := zonesBy(t, fmt.Sprintf("external = %q\ntimeout = \"1m\"", server.URL))
		r := New(Options{})
		a, err := r.Ask(t.Context(), s, f, one(0x0a000001))
		_, cached := r.Cached(s, f, one(0x0a000001))
		if (err == nil) != (c.want == answered) || err == nil && a.Value[0].Lo != 2 || cached != c.cached || counts(t, r)[c.want] != 1 || calls.Load() != 1 {
			t.Errorf("%d %.50s: got %v, %v, cached %v, %v, after %d calls", c.status, c.body, a, err, cached, counts(t, r), calls.Load())
		}
		server.Close()
	}
}

func TestSharingAndExpiry(t *testing.T) {
	s, f := zonesBy(t, "external = true")
	synctest.Test(t, func(t *testing.T) {
		var calls atomic.Int32
		r := New(Options{Callbacks: map[string]Func{"zoneOf": func(context.Context, tree.Value) (Answer, error) {
			calls.Add(1)
			time.Sleep(100 * time.Millisecond)
			return Answer{Value: one(1), Until: time.Now().Add(time.Minute)}, nil
		}}})
		var askers sync.WaitGroup
		for range 20 {
			askers.Go(func() {
				if _, err := r.Ask(t.Context(), s, f, one(5)); err != nil {
					t.Error(err)
				}
			})
		}
		askers.Wait()
		time.Sleep(59 * time.Second)
		_, early := r.Cached(s, f, one(5))
		time.Sleep(time.Second)
		if _, late := r.Cached(s, f, one(5)); !early || late || calls.Load() != 1 {
			t.Errorf("cached before its time: %v; after: %v; %d calls", early, late, calls.Load())
		}
	})
}

func TestStuckCallbacksAreBounded(t *testing.T) {
	s, f := zonesBy(t, "external = true")
	synctest.Test(t, func(t *testing.T) {
		var log bytes.Buffer
		release := make(chan struct{})
		r := New(Options{Log: slog.New(slog.NewTextHandler(&log, nil)), Callbacks: map[string]Func{"zoneOf": func(context.Context, tree.Value) (Answer, error) {
			<-release
			panic("at last")
		}}})
		defer close(release)
		for x := range uint64(mostCalls + 6) {
			if _, err := r.Ask(t.Context(), s, f, one(x)); err == nil {
				t.Fatal("there is an answer")
			}
		}
		if got, lines := counts(t, r), strings.Count(log.String(), "\n"); got[slow] != mostCalls || got[busy] != 6 || lines == 0 || lines > 12 {
			t.Errorf("got %v, and %d lines of log", got, lines)
		}
	})
}

func answering(value *uint64, calls *int) *Resolver {
	return New(Options{Callbacks: map[string]Func{"zoneOf": func(context.Context, tree.Value) (Answer, error) {
		*calls++
		return Answer{Value: one(*value), Final: true}, nil
	}}})
}

func TestAnswersAcrossUpdates(t *testing.T) {
	s, f := zonesBy(t, "external = true")
	calls := 0
	r := answering(new(uint64(2)), &calls)
	if r.Check(s) != nil || New(Options{}).Check(s) == nil {
		t.Error("Check does not tell a missing callback")
	}
	for _, step := range []struct {
		document        string
		cached, answers bool
		calls           int
	}{
		{`rdf "spare" { rows = [] }`, false, true, 1},
		{`rdf "spare" { expr = "z == 1" }`, true, true, 1},
		{`rdf "isZone" { upsert = [{ z = 3, value = true }] }`, false, true, 1},
		{`rdf "isZone" { delete = [{ z = 2 }] }`, false, false, 2},
	} {
		var err error
		if s, err = push(t, s, step.document); err != nil {
			t.Fatal(err)
		}
		_, cached := r.Cached(s, f, one(5))
		_, err = r.Ask(t.Context(), s, f, one(5))
		if _, after := r.Cached(s, f, one(5)); cached != step.cached || after != step.answers || (err == nil) != step.answers || calls != step.calls {
			t.Errorf("%s: cached %v and then %v, %d calls, %v", step.document, cached, after, calls, err)
		}
	}
}

func TestUpdatesThatAreRefused(t *testing.T) {
	s, _ := zonesBy(t, "external = true")
	for document, want := range map[string]string{
		`rdf "spare" { external = "http://127.0.0.1:1/" }`:     "external-update",
		`rdf "zoneOf" { expr = "1" }`:                          "external-update",
		`rdf "zoneOf" { upsert = [{ srcIP = 1, value = 1 }] }`: "external-update",
		`rdf "isZone" { rows = [] }`:                           "whatever external function zoneOf",
		`rdf "inner" { expr = "zoneOf(srcIP) == 1" }`:          "different arguments",
	} {
		if _, err := push(t, s, document); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: want %q, got %v", document, want, err)
		}
	}
}

func TestStoredConfigurationStaysExternal(t *testing.T) {
	for _, settings := range []string{"external = true", "external = \"https://127.0.0.1:1/a?b=$${c}&d\"\ntimeout = \"1.5s\""} {
		s, f := zonesBy(t, settings)
		s, err := push(t, s, `rdf "spare" { expr = "zoneOf(7) == z" }`)
		if err != nil {
			t.Fatal(err)
		}
		for _, print := range []func() (string, error){render.Editable(s).JSON, render.Resolved(s).HCL} {
			text, err := print()
			if err != nil {
				t.Fatal(err)
			}
			back, err := config.LoadFile(t.Context(), s.Design(), &diag.File{Name: "stored", Text: text})
			if err != nil {
				t.Fatal(err)
			}
			spare := s.Level().Funcs[2]
			_, err = back.Call(spare, one(1))
			if *back.ExternalDefinition(f).External != *s.ExternalDefinition(f).External || back.InForce()[f] != nil ||
				back.Table(f) != nil || back.Table(spare) != nil || err == nil || !strings.Contains(err.Error(), "zoneOf, which is external") {
				t.Errorf("%s\nreads back wrongly: %v", text, err)
			}
		}
	}
}

func TestCacheIsBounded(t *testing.T) {
	s, f := zonesBy(t, "external = true")
	r := answering(new(uint64(1)), new(0))
	r.cache.room = 10_000
	for x := range uint64(300) {
		if _, err := r.Ask(t.Context(), s, f, one(x)); err != nil {
			t.Fatal(err)
		}
	}
	if _, ok := r.Cached(s, f, one(299)); !ok || len(r.cache.entries[f]) > 50 {
		t.Errorf("%d answers are kept; the last: %v", len(r.cache.entries[f]), ok)
	}
}

func BenchmarkCached(b *testing.B) {
	s, f := zonesBy(b, "external = true")
	r, args := answering(new(uint64(1)), new(0)), one(5)
	if _, err := r.Ask(b.Context(), s, f, args); err != nil {
		b.Fatal(err)
	}
	for b.Loop() {
		r.Cached(s, f, args)
	}
}

func BenchmarkAsk(b *testing.B) {
	s, f := zonesBy(b, "external = true")
	r := answering(new(uint64(1)), new(0))
	for x := uint64(0); b.Loop(); x++ {
		if _, err := r.Ask(b.Context(), s, f, one(x)); err != nil {
			b.Fatal(err)
		}
	}
}
