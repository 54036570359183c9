// Package serving tests a controller through its API, on Open vSwitch and on emulated switches.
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
	"coconet/internal/e2e/rig"
)

func raw(r *rig.Rig, method, target, token, body string) (int, string) {
	r.Helper()
	request := rig.Must(http.NewRequestWithContext(r.Context(), method, r.URLs[0]+target, strings.NewReader(body)))(r)
	request.Header.Set("Authorization", "Bearer "+token)
	response := rig.Must(r.HTTP.Do(request))(r)
	defer response.Body.Close()
	return response.StatusCode, string(rig.Must(io.ReadAll(response.Body))(r))
}

func TestRequestsThatAreRefused(t *testing.T) {
	t.Parallel()
	r := rig.Study(t, "campus")
	r.Server.MaxBody = 1000
	r.Start()
	reader := rig.Must(api.AddToken(r.Dir, api.Token{Name: "reader", ReadOnly: true}))(t)
	security := rig.Must(api.AddToken(r.Dir, api.Token{Name: "security", Functions: []string{"acl"}}))(t)
	secretFile := filepath.Join(r.Dir, "hosts.csv")
	rig.Must(0, os.WriteFile(secretFile, []byte("subnet,value\n10,2\n"), 0o600))(t)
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
		if status, body := raw(r, c.method, c.target, c.token, c.body); status != c.status || !strings.Contains(body, `"code":"`+c.code) || strings.Contains(body, "subnet,value") {
			t.Errorf("%s %s with %.40q gives %d %s", c.method, c.target, c.body, status, body)
		}
	}
	if r.MustStatus().Revision != 1 {
		t.Fatal("a refused request made a revision")
	}
	if status, body := raw(r, "POST", "/v1/push?dryRun=true", reader, permit); status != 200 || !strings.Contains(body, `"gained"`) {
		t.Errorf("a dry run gives %d %s", status, body)
	}
	if status, _ := raw(r, "POST", "/v1/push", security, permit); status != 200 || rig.Must(r.History(t.Context(), 0, 1))(t)[0].Author != "security" {
		t.Errorf("a push of the token's own function gives %d", status)
	}
	rig.Must(0, api.RemoveToken(r.Dir, "security"))(t)
	if status, _ := raw(r, "GET", "/v1/status", security, ""); status != 401 {
		t.Errorf("a withdrawn token gives %d", status)
	}
	_, metrics := raw(r, "GET", "/metrics", reader, "")
	for _, line := range []string{`coconet_pushes_rejected_total{code="assumption-fails"} 1`, `coconet_switch_desired_revision{switch="Core"} 2`, `coconet_switch_applied_revision{switch="Core"} 0`, "coconet_push_seconds_count 1"} {
		if !strings.Contains(metrics, line) {
			t.Errorf("the metrics lack %s", line)
		}
	}
}

func TestEachTokenHasItsOwnRate(t *testing.T) {
	t.Parallel()
	r := rig.Study(t, "campus")
	r.Server.Rate = 2
	r.Start()
	other := rig.Must(api.AddToken(r.Dir, api.Token{Name: "other"}))(t)
	rig.Eventually(t, "a request is refused", func() bool { status, _ := raw(r, "GET", "/v1/status", other, ""); return status == 429 })
	r.MustPush(permit)
}

func TestARetriedPushAppliesOnce(t *testing.T) {
	t.Parallel()
	r := rig.Study(t, "campus").Start()
	once := api.PushOptions{ID: "ticket-7", Expect: 1}
	var all sync.WaitGroup
	for range 8 {
		all.Go(func() {
			if result, err := r.Try(permit, once); err != nil || result.Revision != 2 {
				t.Errorf("got %+v, %v", result, err)
			}
		})
	}
	all.Wait()
	r.MustPush(revoke)
	r.Stop()
	if result := rig.Must(r.Start().Try(permit, once))(t); !result.Repeated || result.Revision != 2 || r.MustStatus().Revision != 3 {
		t.Errorf("after a restart, got %+v", result)
	}
	r.WantCode(controller.CodeConflict)(r.Try(revoke, api.PushOptions{ID: once.ID}))
}

func TestABadPushSpoilsNoneThatCameWithIt(t *testing.T) {
	t.Parallel()
	r, c := rig.GeneratedCampus(t, smallCampus)
	r.Start().OnEmulated()
	var all sync.WaitGroup
	now := r.First
	for _, h := range c.Hosts {
		document := campus.Permit(c.Hosts[0].Addr, h.Addr, true)
		now = r.After(now, document)
		all.Go(func() { r.WantCode("")(r.Try(document, api.PushOptions{})) })
		all.Go(func() { r.WantCode("assumption-fails")(r.Try(campus.Gateway(1, 99), api.PushOptions{})) })
	}
	all.Wait()
	if got := r.MustStatus().Revision; got != uint64(1+len(c.Hosts)) {
		t.Errorf("the revision is %d", got)
	}
	// The emulated switches have the datapath ids, so real ones come after a restart.
	r.Stop()
	r.Start().OnOpenVSwitch().Holds(now)
}

// TestAnswersMeetTheDescription also fails for a route that is described and not tried.
func TestAnswersMeetTheDescription(t *testing.T) {
	t.Parallel()
	r := rig.Study(t, "campus").Start()
	r.OnEmulated()
	_, text := raw(r, "GET", "/openapi.json", "", "")
	description := rig.Must(openapi3.NewLoader().LoadFromData([]byte(text)))(t)
	rig.Must(0, description.Validate(t.Context()))(t)
	untried := description.Paths.Map()
	for _, c := range [][3]string{
		{"POST", "/v1/push?dryRun=true", permit}, {"POST", "/v1/push?comment=a&id=b&expect=1&consistency=network&name=a.json", permit}, {"POST", "/v1/push?id=b", permit},
		{"POST", "/v1/push", campus.Gateway(10, 9)}, {"GET", "/v1/diff?from=1&to=2"}, {"POST", "/v1/rollback?to=1"}, {"GET", "/v1/history?from=3&count=3&documents=true"},
		{"GET", "/v1/status"}, {"GET", "/v1/stats"}, {"GET", "/v1/config?revision=2"}, {"GET", "/healthz"}, {"GET", "/readyz"}, {"GET", "/openapi.json"},
	} {
		path, _, _ := strings.Cut(c[1], "?")
		delete(untried, path)
		status, body := raw(r, c[0], c[1], r.Token, c[2])
		responses := description.Paths.Value(path).GetOperation(c[0]).Responses
		response := responses.Status(status)
		if response == nil && status == 422 {
			response = responses.Default()
		}
		var value any
		if rig.Must(0, json.Unmarshal([]byte(body), &value))(t); response == nil {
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
	r := rig.Study(t, "campus")
	r.Patience, r.Server.Patience = time.Second, 2*time.Second
	switches := r.Start().OnEmulated()
	stranger := r.Emulate(0xbad, false)

	random, apiAddress := rand.NewChaCha8([32]byte{1}), strings.TrimPrefix(r.URLs[0], "http://")
	noise := make([]byte, 5000)
	random.Read(noise)
	var peers []net.Conn
	for address, texts := range map[string][]string{
		r.OpenFlow: {"", string(noise), "GET / HTTP/1.1\r\n\r\n", "\x04\x00\x00\x03\x00\x00\x00\x00", "\x04\x00\x00\x08\x00\x00\x00\x00" + string(noise)},
		apiAddress: {"", string(noise), "POST /v1/push HTTP/1.1\r\nHost: a\r\n", "POST /v1/push HTTP/1.1\r\nHost: a\r\nAuthorization: Bearer " + r.Token + "\r\nContent-Length: 900\r\n\r\n" + permit},
	} {
		for _, text := range texts {
			conn := rig.Must(net.Dial("tcp", address))(t)
			defer conn.Close()
			rig.Must(io.WriteString(conn, text))(t)
			peers = append(peers, conn)
		}
	}
	if result := r.MustPush(permit); len(result.Unconfirmed) > 0 || result.Revision != 2 {
		t.Errorf("got %+v", result)
	}

	switches["Router_1"].Stalled.Store(true)
	const portStatus = 12
	switches["Router_2"].Send(portStatus, 0, noise[:3])
	before := switches["Router_3"].Rules.Load()
	if missed := r.MustPush(revoke).Unconfirmed; !slices.Equal(missed, []string{"Router_1", "Router_2"}) || switches["Router_3"].Rules.Load() == before {
		t.Errorf("unconfirmed: %v", missed)
	}
	<-switches["Router_1"].Done()
	for _, conn := range peers {
		conn.SetReadDeadline(time.Now().Add(time.Minute))
		if _, err := io.Copy(io.Discard, conn); os.IsTimeout(err) {
			t.Error("a peer that says nothing useful is kept")
		}
	}
	if unknown := r.StatusOf(""); stranger.Rules.Load() != 0 || unknown.DPID != "0000000000000bad" || r.MustStatus().Revision != 3 {
		t.Errorf("an unknown switch got %d rules: %+v", stranger.Rules.Load(), unknown)
	}
	for _, node := range r.Topology.Switches() {
		r.Emulate(node.DPID, true)
	}
	r.AwaitStep()
}
