// Package serving tests a controller through its API, on Open vSwitch and on emulated switches.
package serving

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"coconet/internal/api"
	"coconet/internal/campus"
	"coconet/internal/config"
	"coconet/internal/controller"
	"coconet/internal/controller/ofnet"
	"coconet/internal/corpus"
	"coconet/internal/diag"
	"coconet/internal/lab"
	"coconet/internal/lab/conform"
	"coconet/internal/live"
	"coconet/internal/ofwire/emulated"
	"coconet/internal/project"
	"coconet/internal/store"
	"coconet/internal/topology"
	"coconet/internal/tree"
	"coconet/internal/update"
	"coconet/lang"
)

func must[T any](v T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for end := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatal("it never came about that ", what)
		}
	}
}

// rig is a controller in this process. Its fields can be changed before it starts.
type rig struct {
	testing.TB
	*api.Client
	design   *tree.Design
	settings project.Settings
	first    *config.Snapshot
	topology *topology.Topology
	lab      *lab.Lab

	dir, openflow          string
	consistency            update.Consistency
	drain, audit, patience time.Duration
	server                 api.Options
	wrap                   func(controller.Southbound) controller.Southbound
	stop                   func()
}

func study(t testing.TB, name string, configs ...string) *rig {
	return projectIn(t, filepath.Join(corpus.Root(t), "casestudies", name), configs...)
}

func projectIn(t testing.TB, dir string, configs ...string) *rig {
	p := must(project.In(dir))(t)
	r := &rig{
		TB: t, design: tree.Unwrap((*tree.Handle)(must(lang.Load(p.Design))(t))), dir: t.TempDir(), openflow: "127.0.0.1:0",
		consistency: update.PerNetwork, drain: time.Millisecond, audit: time.Hour, patience: time.Minute,
		server: api.Options{MaxBody: 1 << 24, Rate: 1 << 20, Patience: time.Minute},
	}
	if configs == nil {
		configs = p.Configs
	}
	r.settings, r.first = must(p.Settings(r.design))(t), must(config.Load(t.Context(), r.design, r.design.Last().Index, configs...))(t)
	r.topology = r.topologyOf(r.first)
	return r
}

func generatedCampus(t testing.TB, size campus.Size) (*rig, *campus.Campus) {
	c := must(campus.New(size, 1))(t)
	return study(t, "campus", must(c.Write(t.TempDir(), campus.JSON))(t)), c
}

func (r *rig) topologyOf(s *config.Snapshot) *topology.Topology {
	t, _, err := r.settings.Network(r.Context(), s)
	return must(t, err)(r)
}

func (r *rig) start() *rig {
	ctx, stop := context.WithCancel(context.Background())
	log := slog.New(slog.DiscardHandler)
	hub := ofnet.New(ofnet.Options{Design: r.design, Settings: r.settings, Marks: r.consistency == update.PerNetwork, Patience: r.patience, Audit: r.audit, Log: log})
	south, north := must(net.Listen("tcp", r.openflow))(r), must(net.Listen("tcp", "127.0.0.1:0"))(r)
	r.openflow = south.Addr().String()
	go hub.Serve(ctx, south)
	o := controller.Options{
		Design: r.design, Settings: r.settings, First: func(context.Context) (*config.Snapshot, error) { return r.first, nil },
		Store: must(store.OpenFile(r.dir))(r), Southbound: hub, Consistency: r.consistency, Drain: r.drain, Log: log,
	}
	if r.wrap != nil {
		o.Southbound = r.wrap(hub)
	}
	r.server.Controller, r.server.Keyring = controller.New(o), must(api.OpenKeyring(r.dir))(r)
	server, ended := api.NewServer(r.server), make(chan error, 1)
	go server.Serve(north)
	go func() { ended <- r.server.Controller.Run(ctx) }()
	r.stop = func() {
		if ctx.Err() == nil {
			stop()
			south.Close()
			must(0, errors.Join(<-ended, server.Close(), o.Store.Close()))(r)
		}
	}
	r.Cleanup(r.stop)
	r.Client = &api.Client{
		URLs: []string{"http://" + north.Addr().String()}, Token: must(api.ReadSecret(filepath.Join(r.dir, api.TokenFile)))(r),
		HTTP: &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 16}},
	}
	eventually(r, "the controller is ready", func() bool { return r.server.Controller.Ready() || len(ended) > 0 })
	return r
}

// onOpenVSwitch gives the controller empty switches, and waits until they are filled.
func (r *rig) onOpenVSwitch() *rig {
	r.lab = must(lab.Start(r.Context()))(r)
	r.Cleanup(func() { r.lab.Close() })
	r.plugIn(r.topology)
	return r
}

func (r *rig) plugIn(t *topology.Topology) {
	r.topology = t
	must(0, r.lab.LoadTopology(r.Context(), t))(r)
	eventually(r, "the old switches are gone", func() bool {
		return !slices.ContainsFunc(r.status().Switches, func(s controller.SwitchStatus) bool { return s.Connected })
	})
	must(0, r.lab.Control(r.Context(), r.openflow))(r)
	r.awaitStep()
}

func (r *rig) onEmulated() map[string]*emulated.Switch {
	switches := map[string]*emulated.Switch{}
	for _, node := range r.topology.Switches() {
		switches[node.Name] = r.emulate(node.DPID, true)
	}
	r.awaitStep()
	return switches
}

func (r *rig) emulate(dpid uint64, bundles bool) *emulated.Switch {
	s := must(emulated.Dial(r.openflow, dpid, bundles))(r)
	r.Cleanup(func() { s.Close() })
	return s
}

func (r *rig) status() *controller.Status { return must(r.Status(r.Context()))(r) }

func (r *rig) statusOf(name string) controller.SwitchStatus {
	all := r.status().Switches
	return all[slices.IndexFunc(all, func(s controller.SwitchStatus) bool { return s.Name == name })]
}

func (r *rig) awaitStep() {
	r.Helper()
	eventually(r, "the switches are in step", func() bool {
		status := r.status()
		return !slices.ContainsFunc(status.Switches, func(s controller.SwitchStatus) bool {
			return s.Name != "" && (!s.Connected || s.Applied != status.Revision || s.Error != "")
		})
	})
}

func (r *rig) try(document string, o api.PushOptions) (*controller.Result, error) {
	name := "push.hcl"
	if strings.HasPrefix(document, "{") {
		name = "push.json"
	}
	return r.Push(r.Context(), name, document, o)
}

func (r *rig) push(document string) *controller.Result {
	r.Helper()
	return must(r.try(document, api.PushOptions{}))(r)
}

func codeOf(err error) string {
	if refused, ok := errors.AsType[*api.Error](err); ok {
		return refused.Code()
	}
	return ""
}

func (r *rig) wantCode(code string) func(any, error) {
	return func(_ any, err error) {
		r.Helper()
		if codeOf(err) != code {
			r.Errorf("want the error %s, and got %v", code, err)
		}
	}
}

// after applies documents to a snapshot of the test's own, so that what is expected does not come from the controller.
func (r *rig) after(s *config.Snapshot, documents ...string) *config.Snapshot {
	for _, text := range documents {
		s = must(s.Replay(r.Context(), &diag.File{Name: "push", Text: text}))(r)
	}
	return s
}

func (r *rig) tool(name string, args ...string) string {
	r.Helper()
	cmd := exec.CommandContext(r.Context(), name, args...)
	cmd.Env = append(os.Environ(), "OVS_RUNDIR="+r.lab.Dir())
	text, err := cmd.CombinedOutput()
	if err != nil {
		r.Fatalf("%s: %v: %s", cmd, err, text)
	}
	return string(text)
}

func (r *rig) ofctl(command, node string, args ...string) string {
	r.Helper()
	return r.tool("ovs-ofctl", append([]string{"-O", "OpenFlow13", "--no-names", "--no-stats", command, r.lab.Socket(node)}, args...)...)
}

// holds checks the switches against a configuration: they forward as its top level says, and have as many rules and groups as a cold start gives.
func (r *rig) holds(s *config.Snapshot) {
	r.Helper()
	cold := must(live.New(r.design, r.settings, r.consistency == update.PerNetwork))(r)
	cold.Commit(must(cold.Prepare(r.Context(), s, nil))(r))
	for name, want := range cold.Switches {
		rules, groups := strings.Count(r.ofctl("dump-flows", name), "actions="), strings.Count(r.ofctl("dump-groups", name), "group_id=")
		if rules != len(want.Contents.Entries) || groups != len(want.Contents.Groups) {
			r.Errorf("%s has %d rules and %d groups, and a cold start gives %d and %d", name, rules, groups, len(want.Contents.Entries), len(want.Contents.Groups))
		}
	}
	must(0, r.lab.Settle(r.Context()))(r)
	var network conform.Network = r.lab
	if cold.Marks {
		network = lawful{r.lab}
	}
	must(0, must(conform.Test(r.Context(), network, s, r.settings, conform.Options{Frames: 400}))(r).Err())(r)
}

// lawful makes the source address of each frame that of one station, as Ethernet demands and the mark needs.
type lawful struct{ *lab.Lab }

func (l lawful) Send(ctx context.Context, frames ...lab.Frame) ([]lab.Result, error) {
	sent := make([]lab.Frame, len(frames))
	for i, f := range frames {
		sent[i] = lab.Frame{At: f.At, Data: slices.Clone(f.Data)}
		sent[i].Data[6] &^= 1
	}
	results, err := l.Lab.Send(ctx, sent...)
	for i, r := range results {
		for _, f := range r.Out {
			f.Data[6] ^= frames[i].Data[6] & 1
		}
	}
	return results, err
}
