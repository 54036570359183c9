package serving

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/getkin/kin-openapi/openapi3"

	"coconet/internal/api"
	"coconet/internal/campus"
	"coconet/internal/controller"
)

func (r *rig) raw(method, target, token, body string) (int, string) {
	r.Helper()
	request := must(http.NewRequestWithContext(r.Context(), method, r.URLs[0]+target, strings.NewReader(body)))(r)
	request.Header.Set("Authorization", "Bearer "+token)
	response := must(r.HTTP.Do(request))(r)
	defer response.Body.Close()
	return response.StatusCode, string(must(io.ReadAll(response.Body))(r))
}

func TestRequestsThatAreRefused(t *testing.T) {
	t.Parallel()
	r := study(t, "campus")
	r.server.MaxBody = 1000
	r.start()
	reader := must(api.AddToken(r.dir, api.Token{Name: "reader", ReadOnly: true}))(t)
	security := must(api.AddToken(r.dir, api.Token{Name: "security", Functions: []string{"acl"}}))(t)
	secretFile := filepath.Join(r.dir, "hosts.csv")
	must(0, os.WriteFile(secretFile, []byte("subnet,value\n10,2\n"), 0o600))(t)
	both := `rdf "acl" { rows = [] }` + "\n" + `rdf "gatewayOf" { upsert = [{ subnet = 10, value = 2 }] }`
	for _, c := range []struct {
		method, target, token, body string
		status                      int
		code                        string
	}{
		{"GET", "/v1/status", "", "", 401, "unauthorized"},
		{"GET", "/metrics", r.Token + "x", "", 401, "unauthorized"},
		{"POST", "/v1/push", reader, permit, 403, "forbidden"},
		{"POST", "/v1/rollback?to=1", reader, "", 403, "forbidden"},
		{"POST", "/v1/push?name=a.hcl", security, both, 403, "forbidden"},
		{"POST", "/v1/push?dry-run=true", r.Token, permit, 400, "bad-request"},
		{"POST", "/v1/push?dryRun=yes", r.Token, permit, 400, "bad-request"},
		{"POST", "/v1/push?expect=0", r.Token, permit, 400, "bad-request"},
		{"POST", "/v1/push?comment=%1b", r.Token, permit, 400, "bad-request"},
		{"POST", "/v1/push?expect=2", r.Token, permit, 409, "conflict"},
		{"POST", "/v1/push", r.Token, permit + strings.Repeat(" ", 1000), 413, "request-too-large"},
		{"POST", "/v1/push", r.Token, permit[:30], 400, ""},
		{"POST", "/v1/push", r.Token, "", 400, ""},
		{"POST", "/v1/push", r.Token, fmt.Sprintf(`{"rdf": {"gatewayOf": {"csv": %q}}}`, secretFile), 400, ""},
		{"POST", "/v1/push?name=a.ccn", r.Token, fmt.Sprintf("import %q", secretFile), 400, ""},
		{"POST", "/v1/push?name=a.hcl", r.Token, fmt.Sprintf(`rdf "acl" { expr = file(%q) }`, secretFile), 400, ""},
		{"POST", "/v1/push", r.Token, campus.Gateway(10, 9), 422, "assumption-fails"},
		{"POST", "/v1/rollback?to=2", r.Token, "", 404, "unknown-revision"},
		{"GET", "/v1/push", r.Token, "", 404, "unknown-route"},
	} {
		if status, body := r.raw(c.method, c.target, c.token, c.body); status != c.status || !strings.Contains(body, `"code":"`+c.code) || strings.Contains(body, "subnet,value") {
			t.Errorf("%s %s with %.40q gives %d %s", c.method, c.target, c.body, status, body)
		}
	}
	if r.status().Revision != 1 {
		t.Fatal("a refused request made a revision")
	}
	if status, body := r.raw("POST", "/v1/push?dryRun=true", reader, permit); status != 200 || !strings.Contains(body, `"gained"`) {
		t.Errorf("a dry run gives %d %s", status, body)
	}
	if status, _ := r.raw("POST", "/v1/push", security, permit); status != 200 || must(r.History(t.Context(), 0, 1))(t)[0].Author != "security" {
		t.Errorf("a push of the token's own function gives %d", status)
	}
	must(0, api.RemoveToken(r.dir, "security"))(t)
	if status, _ := r.raw("GET", "/v1/status", security, ""); status != 401 {
		t.Errorf("a withdrawn token gives %d", status)
	}
	_, metrics := r.raw("GET", "/metrics", reader, "")
	for _, line := range []string{`coconet_pushes_rejected_total{code="assumption-fails"} 1`, `coconet_switch_desired_revision{switch="Core"} 2`, `coconet_switch_applied_revision{switch="Core"} 0`, "coconet_push_seconds_count 1"} {
		if !strings.Contains(metrics, line) {
			t.Errorf("the metrics lack %s", line)
		}
	}
}

func TestEachTokenHasItsOwnRate(t *testing.T) {
	t.Parallel()
	r := study(t, "campus")
	r.server.Rate = 2
	r.start()
	other := must(api.AddToken(r.dir, api.Token{Name: "other"}))(t)
	eventually(t, "a request is refused", func() bool { status, _ := r.raw("GET", "/v1/status", other, ""); return status == 429 })
	r.push(permit)
}

func TestARetriedPushAppliesOnce(t *testing.T) {
	t.Parallel()
	r := study(t, "campus").start()
	once := api.PushOptions{ID: "ticket-7", Expect: 1}
	var all sync.WaitGroup
	for range 8 {
		all.Go(func() {
			if result, err := r.try(permit, once); err != nil || result.Revision != 2 {
				t.Errorf("got %+v, %v", result, err)
			}
		})
	}
	all.Wait()
	r.push(revoke)
	r.stop()
	if result := must(r.start().try(permit, once))(t); !result.Repeated || result.Revision != 2 || r.status().Revision != 3 {
		t.Errorf("after a restart, got %+v", result)
	}
	r.wantCode(controller.CodeConflict)(r.try(revoke, api.PushOptions{ID: once.ID}))
}

func TestABadPushSpoilsNoneThatCameWithIt(t *testing.T) {
	t.Parallel()
	r, c := generatedCampus(t, smallCampus)
	r.start().onEmulated()
	var all sync.WaitGroup
	now := r.first
	for _, h := range c.Hosts {
		document := campus.Permit(c.Hosts[0].Addr, h.Addr, true)
		now = r.after(now, document)
		all.Go(func() { r.wantCode("")(r.try(document, api.PushOptions{})) })
		all.Go(func() { r.wantCode("assumption-fails")(r.try(campus.Gateway(1, 99), api.PushOptions{})) })
	}
	all.Wait()
	if got := r.status().Revision; got != uint64(1+len(c.Hosts)) {
		t.Errorf("the revision is %d", got)
	}
	// The emulated switches have the datapath ids, so real ones come after a restart.
	r.stop()
	r.start().onOpenVSwitch().holds(now)
}

// TestAnswersMeetTheDescription also fails for a route that is described and not tried.
func TestAnswersMeetTheDescription(t *testing.T) {
	t.Parallel()
	r := study(t, "campus").start()
	r.onEmulated()
	_, text := r.raw("GET", "/openapi.json", "", "")
	description := must(openapi3.NewLoader().LoadFromData([]byte(text)))(t)
	must(0, description.Validate(t.Context()))(t)
	untried := description.Paths.Map()
	for _, c := range [][3]string{
		{"POST", "/v1/push?dryRun=true", permit}, {"POST", "/v1/push?comment=a&id=b&expect=1&consistency=network&name=a.json", permit}, {"POST", "/v1/push?id=b", permit},
		{"POST", "/v1/push", campus.Gateway(10, 9)}, {"GET", "/v1/diff?from=1&to=2"}, {"POST", "/v1/rollback?to=1"}, {"GET", "/v1/history?from=3&count=3&documents=true"},
		{"GET", "/v1/status"}, {"GET", "/v1/config?revision=2"}, {"GET", "/healthz"}, {"GET", "/readyz"}, {"GET", "/openapi.json"},
	} {
		path, _, _ := strings.Cut(c[1], "?")
		delete(untried, path)
		status, body := r.raw(c[0], c[1], r.Token, c[2])
		responses := description.Paths.Value(path).GetOperation(c[0]).Responses
		response := responses.Status(status)
		if response == nil && status == 422 {
			response = responses.Default()
		}
		var value any
		if must(0, json.Unmarshal([]byte(body), &value))(t); response == nil {
			t.Errorf("%s gives %d %s", c[1], status, body)
		} else if err := response.Value.Content.Get("application/json").Schema.Value.VisitJSON(value); err != nil {
			t.Errorf("%s: %v", c[1], err)
		}
	}
	if left := slices.Collect(maps.Keys(untried)); !slices.Equal(left, []string{"/metrics"}) {
		t.Errorf("not tried: %v", left)
	}
}

func TestMisbehavingPeersHarmNobodyElse(t *testing.T) {
	t.Parallel()
	r := study(t, "campus")
	r.patience, r.server.Patience = time.Second, 2*time.Second
	switches := r.start().onEmulated()
	stranger := r.emulate(0xbad, false)

	random, apiAddress := rand.NewChaCha8([32]byte{1}), strings.TrimPrefix(r.URLs[0], "http://")
	noise := make([]byte, 5000)
	random.Read(noise)
	var peers []net.Conn
	for address, texts := range map[string][]string{
		r.openflow: {"", string(noise), "GET / HTTP/1.1\r\n\r\n", "\x04\x00\x00\x03\x00\x00\x00\x00", "\x04\x00\x00\x08\x00\x00\x00\x00" + string(noise)},
		apiAddress: {"", string(noise), "POST /v1/push HTTP/1.1\r\nHost: a\r\n", "POST /v1/push HTTP/1.1\r\nHost: a\r\nAuthorization: Bearer " + r.Token + "\r\nContent-Length: 900\r\n\r\n" + permit},
	} {
		for _, text := range texts {
			conn := must(net.Dial("tcp", address))(t)
			defer conn.Close()
			must(io.WriteString(conn, text))(t)
			peers = append(peers, conn)
		}
	}
	if result := r.push(permit); len(result.Unconfirmed) > 0 || result.Revision != 2 {
		t.Errorf("got %+v", result)
	}

	switches["Router_1"].Stalled.Store(true)
	const portStatus = 12
	switches["Router_2"].Send(portStatus, 0, noise[:3])
	before := switches["Router_3"].Rules.Load()
	if missed := r.push(revoke).Unconfirmed; !slices.Equal(missed, []string{"Router_1", "Router_2"}) || switches["Router_3"].Rules.Load() == before {
		t.Errorf("unconfirmed: %v", missed)
	}
	<-switches["Router_1"].Done()
	for _, conn := range peers {
		conn.SetReadDeadline(time.Now().Add(time.Minute))
		if _, err := io.Copy(io.Discard, conn); os.IsTimeout(err) {
			t.Error("a peer that says nothing useful is kept")
		}
	}
	if unknown := r.statusOf(""); stranger.Rules.Load() != 0 || unknown.DPID != "0000000000000bad" || r.status().Revision != 3 {
		t.Errorf("an unknown switch got %d rules: %+v", stranger.Rules.Load(), unknown)
	}
	for _, node := range r.topology.Switches() {
		r.emulate(node.DPID, true)
	}
	r.awaitStep()
}
