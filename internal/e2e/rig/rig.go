// Package rig runs a controller inside a test, with its API, on Open vSwitch or on emulated switches.
package rig

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"coconet/internal/api"
	"coconet/internal/app"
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

// Must ends the test if a call failed, as in Must(os.Open(name))(t).
func Must[T any](v T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

// Eventually waits for a condition, and ends the test after two minutes.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for end := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatal("it never came about that ", what)
		}
	}
}

// OwnAddress is any port of a loopback address that other tests do not use, so that the port is still free after a restart.
func OwnAddress() string {
	return fmt.Sprintf("127.%d.%d.%d:0", 1+rand.N(254), rand.N(256), 1+rand.N(254))
}

// Rig is a controller in this process. Its fields can be changed before it starts.
type Rig struct {
	testing.TB
	*api.Client
	Design   *tree.Design
	Settings project.Settings
	First    *config.Snapshot
	Topology *topology.Topology
	Lab      *lab.Lab
	App      *app.Program

	Dir, OpenFlow          string
	Consistency            update.Consistency
	Drain, Audit, Patience time.Duration
	Server                 api.Options
	Wrap                   func(controller.Southbound) controller.Southbound
	Tune                   func(*ofnet.Options) // has the last word on the options
	Stop                   func()
}

// Study is ProjectIn for a case study.
func Study(t testing.TB, name string, configs ...string) *Rig {
	return ProjectIn(t, filepath.Join(corpus.Root(t), "casestudies", name), configs...)
}

// ProjectIn loads a folder's project, with other configuration files if any are given.
func ProjectIn(t testing.TB, dir string, configs ...string) *Rig {
	p := Must(project.In(dir))(t)
	r := &Rig{
		TB: t, Design: tree.Unwrap((*tree.Handle)(Must(lang.Load(p.Design))(t))), Dir: t.TempDir(), OpenFlow: OwnAddress(),
		Consistency: update.PerNetwork, Drain: time.Millisecond, Audit: time.Hour, Patience: time.Minute,
		Server: api.Options{MaxBody: 1 << 24, Rate: 1 << 20, Patience: time.Minute},
	}
	if configs == nil {
		configs = p.Configs
	}
	r.Settings, r.First = Must(p.Settings(r.Design))(t), Must(config.Load(t.Context(), r.Design, r.Design.Last().Index, configs...))(t)
	r.Topology = r.TopologyOf(r.First)
	return r
}

func GeneratedCampus(t testing.TB, size campus.Size) (*Rig, *campus.Campus) {
	c := Must(campus.New(size, 1))(t)
	return Study(t, "campus", Must(c.Write(t.TempDir(), campus.JSON))(t)), c
}

func (r *Rig) TopologyOf(s *config.Snapshot) *topology.Topology {
	t, _, err := r.Settings.Network(r.Context(), s)
	return Must(t, err)(r)
}

func (r *Rig) Start() *Rig {
	ctx, stop := context.WithCancel(context.Background())
	log := slog.New(slog.DiscardHandler)
	options := ofnet.Options{Design: r.Design, Settings: r.Settings, Marks: r.Consistency == update.PerNetwork, Patience: r.Patience, Audit: r.Audit, Log: log}
	if r.Tune != nil {
		r.Tune(&options)
	}
	hub := ofnet.New(options)
	var south net.Listener
	// After a restart, a child that another test has just forked may hold the old socket until it execs.
	Eventually(r, r.OpenFlow+" is free", func() bool {
		var err error
		if south, err = net.Listen("tcp", r.OpenFlow); !errors.Is(err, syscall.EADDRINUSE) {
			Must(0, err)(r)
		}
		return err == nil
	})
	north := Must(net.Listen("tcp", "127.0.0.1:0"))(r)
	r.OpenFlow = south.Addr().String()
	go hub.Serve(ctx, south)
	o := controller.Options{
		Design: r.Design, Settings: r.Settings, First: func(context.Context) (*config.Snapshot, error) { return r.First, nil },
		Store: Must(store.OpenFile(r.Dir))(r), Southbound: hub, Consistency: r.Consistency, Drain: r.Drain, App: r.App, Log: log,
	}
	if r.Wrap != nil {
		o.Southbound = r.Wrap(hub)
	}
	r.Server.Controller, r.Server.Keyring = controller.New(o), Must(api.OpenKeyring(r.Dir))(r)
	server, ended := api.NewServer(r.Server), make(chan error, 1)
	go server.Serve(north)
	go func() { ended <- r.Server.Controller.Run(ctx) }()
	r.Stop = func() {
		if ctx.Err() == nil {
			stop()
			south.Close()
			Must(0, errors.Join(<-ended, server.Close(), o.Store.Close()))(r)
		}
	}
	r.Cleanup(r.Stop)
	r.Client = &api.Client{
		URLs: []string{"http://" + north.Addr().String()}, Token: Must(api.ReadSecret(filepath.Join(r.Dir, api.TokenFile)))(r),
		HTTP: &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 16}},
	}
	Eventually(r, "the controller is ready", func() bool { return r.Server.Controller.Ready() || len(ended) > 0 })
	return r
}

// OnOpenVSwitch gives the controller empty switches, and waits until they are filled.
func (r *Rig) OnOpenVSwitch() *Rig {
	r.Lab = Must(lab.Start(r.Context()))(r)
	r.Cleanup(func() { r.Lab.Close() })
	r.PlugIn(r.Topology)
	return r
}

func (r *Rig) PlugIn(t *topology.Topology) {
	r.Topology = t
	Must(0, r.Lab.LoadTopology(r.Context(), t))(r)
	Eventually(r, "the old switches are gone", func() bool {
		return !slices.ContainsFunc(r.MustStatus().Switches, func(s controller.SwitchStatus) bool { return s.Connected })
	})
	Must(0, r.Lab.Control(r.Context(), r.OpenFlow))(r)
	r.AwaitStep()
}

// WithoutCache has Open vSwitch look up each frame in its tables.
func (r *Rig) WithoutCache() {
	r.Tool("ovs-vsctl", "--db=unix:"+r.Lab.Dir()+"/db.sock", "set", "Open_vSwitch", ".", "other_config:flow-limit=0")
	r.Tool("ovs-appctl", "-t", r.Lab.Dir()+"/ovs-vswitchd.ctl", "upcall/set-flow-limit", "0")
}

func (r *Rig) OnEmulated() map[string]*emulated.Switch {
	switches := map[string]*emulated.Switch{}
	for _, node := range r.Topology.Switches() {
		switches[node.Name] = r.Emulate(node.DPID, true)
	}
	r.AwaitStep()
	return switches
}

func (r *Rig) Emulate(dpid uint64, bundles bool) *emulated.Switch {
	s := Must(emulated.Dial(r.OpenFlow, dpid, bundles))(r)
	r.Cleanup(func() { s.Close() })
	return s
}

func (r *Rig) MustStatus() *controller.Status { return Must(r.Status(r.Context()))(r) }

func (r *Rig) StatusOf(name string) controller.SwitchStatus {
	all := r.MustStatus().Switches
	return all[slices.IndexFunc(all, func(s controller.SwitchStatus) bool { return s.Name == name })]
}

func (r *Rig) AwaitStep() {
	r.Helper()
	Eventually(r, "the switches are in step", func() bool {
		status := r.MustStatus()
		return !slices.ContainsFunc(status.Switches, func(s controller.SwitchStatus) bool {
			return s.Name != "" && (!s.Connected || s.Applied != status.Revision || s.Error != "")
		})
	})
}

func (r *Rig) Try(document string, o api.PushOptions) (*controller.Result, error) {
	name := "push.hcl"
	if strings.HasPrefix(document, "{") {
		name = "push.json"
	}
	return r.Push(r.Context(), name, document, o)
}

func (r *Rig) MustPush(document string) *controller.Result {
	r.Helper()
	return Must(r.Try(document, api.PushOptions{}))(r)
}

// CodeOf is the code of an error from the API, or empty.
func CodeOf(err error) string {
	if refused, ok := errors.AsType[*api.Error](err); ok {
		return refused.Code()
	}
	return ""
}

func (r *Rig) WantCode(code string) func(any, error) {
	return func(_ any, err error) {
		r.Helper()
		if CodeOf(err) != code {
			r.Errorf("want the error %s, and got %v", code, err)
		}
	}
}

// After applies documents to a snapshot of the test's own, so that what is expected does not come from the controller.
func (r *Rig) After(s *config.Snapshot, documents ...string) *config.Snapshot {
	for _, text := range documents {
		s = Must(s.Replay(r.Context(), &diag.File{Name: "push", Text: text}))(r)
	}
	return s
}

func (r *Rig) Tool(name string, args ...string) string {
	r.Helper()
	cmd := exec.CommandContext(r.Context(), name, args...)
	cmd.Env = append(os.Environ(), "OVS_RUNDIR="+r.Lab.Dir())
	text, err := cmd.CombinedOutput()
	if err != nil {
		r.Fatalf("%s: %v: %s", cmd, err, text)
	}
	return string(text)
}

func (r *Rig) Ofctl(command, node string, args ...string) string {
	r.Helper()
	return r.Tool("ovs-ofctl", append([]string{"-O", "OpenFlow13", "--no-names", "--no-stats", command, r.Lab.Socket(node)}, args...)...)
}

// Holds checks the switches against a configuration: they forward as its top level says, and have as many rules and groups as a cold start gives.
func (r *Rig) Holds(s *config.Snapshot) {
	r.Helper()
	cold := Must(live.New(r.Design, r.Settings, r.Consistency == update.PerNetwork))(r)
	cold.Commit(Must(cold.Prepare(r.Context(), s, nil))(r))
	for name, want := range cold.Switches {
		rules, groups := strings.Count(r.Ofctl("dump-flows", name), "actions="), strings.Count(r.Ofctl("dump-groups", name), "group_id=")
		if rules != len(want.Contents.Entries) || groups != len(want.Contents.Groups) {
			r.Errorf("%s has %d rules and %d groups, and a cold start gives %d and %d", name, rules, groups, len(want.Contents.Entries), len(want.Contents.Groups))
		}
	}
	Must(0, r.Lab.Settle(r.Context()))(r)
	var network conform.Network = r.Lab
	if cold.Marks {
		network = Lawful{r.Lab}
	}
	Must(0, Must(conform.Test(r.Context(), network, s, r.Settings, conform.Options{Frames: 400}))(r).Err())(r)
}

// Lawful makes the source address of each frame that of one station, as Ethernet demands and the mark needs.
type Lawful struct{ *lab.Lab }

func (l Lawful) Send(ctx context.Context, frames ...lab.Frame) ([]lab.Result, error) {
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
