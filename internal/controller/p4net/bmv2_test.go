package p4net

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"coconet/internal/campus"
	"coconet/internal/config"
	"coconet/internal/controller"
	"coconet/internal/diag"
	"coconet/internal/lab/bmv2"
	"coconet/internal/lab/bmv2/bmv2test"
	"coconet/internal/p4runtime"
	"coconet/internal/p4runtime/pb"
	"coconet/internal/store"
	"coconet/internal/switchcases"
	"coconet/internal/topology"
	"coconet/internal/update"
)

// rig is real switches, and what a controller for them needs.
type rig struct {
	network // that the switches should hold
	*bmv2.Lab
	*controller.Controller
	t       *testing.T
	options Options
	state   string
	stop    func()
}

func newRig(t *testing.T, n network) *rig {
	bmv2test.Need(t, bmv2.P4Runtime)
	r := &rig{network: n, t: t, state: t.TempDir()}
	r.Lab = must(bmv2.Start(t.Context(), n.plain(t), bmv2.Options{Loader: bmv2.P4Runtime, Bare: true}))(t)
	t.Cleanup(func() { r.Close() })
	r.options = Options{
		Design: n.Design(), Settings: n.settings, Pipelines: t.TempDir(),
		Locate:   func(node *topology.Node) p4runtime.Options { return r.Target(node.Name) },
		Patience: time.Minute, Drain: 5 * time.Millisecond, Audit: time.Hour, Log: slog.New(slog.NewTextHandler(t.Output(), nil)),
	}
	if cache, err := os.UserCacheDir(); err == nil {
		r.options.Pipelines = filepath.Join(cache, "coconet", "pipelines")
	}
	return r
}

func (r *rig) await(what string, holds func() bool) {
	r.t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			r.t.Fatalf("it never comes about that %s", what)
		}
	}
}

func (r *rig) awaitSwitches(what string, holds func(s controller.SwitchStatus, revision uint64) bool) {
	r.t.Helper()
	r.await(what, func() bool {
		status, err := r.Status(r.t.Context())
		return err == nil && !slices.ContainsFunc(status.Switches, func(s controller.SwitchStatus) bool { return !holds(s, status.Revision) })
	})
}

func (r *rig) awaitStep() {
	r.t.Helper()
	r.awaitSwitches("the switches are in step", func(s controller.SwitchStatus, revision uint64) bool { return s.Connected && s.Applied == revision })
}

func (r *rig) serve() {
	revisions, first := must(store.OpenFile(r.state))(r.t), r.Snapshot
	c := controller.New(controller.Options{
		Design: r.options.Design, Settings: r.settings, First: func(context.Context) (*config.Snapshot, error) { return first, nil }, Store: revisions,
		Southbound: must(New(r.t.Context(), r.options))(r.t), Consistency: update.PerNetwork, Drain: r.options.Drain, Log: r.options.Log,
	})
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan error)
	go func() { ended <- c.Run(ctx) }()
	r.Controller, r.stop = c, sync.OnceFunc(func() {
		cancel()
		if err := errors.Join(<-ended, revisions.Close()); err != nil {
			r.t.Error(err)
		}
	})
	r.t.Cleanup(r.stop)
	r.await("the controller is ready", c.Ready)
}

func (r *rig) push(document string, consistency update.Consistency) (*controller.Result, error) {
	result, err := r.Push(r.t.Context(), controller.Push{Document: must(diag.Decode("push", []byte(document)))(r.t), Consistency: consistency})
	if err == nil {
		r.network, _ = r.after(r.t, document)
	}
	return result, err
}

// checkStar compares the switch with the plain program on the evaluator.
func (r *rig) checkStar() {
	r.t.Helper()
	frames := starFrames()
	want := r.fates(r.t, frames)
	for i, got := range must(r.Send(r.t.Context(), frames...))(r.t) {
		if len(got.Out)+len(want[i].Out) > 0 && !reflect.DeepEqual(got.Out, want[i].Out) {
			r.t.Fatalf("%.14x gives %v, want %v", frames[i].Data, got.Out, want[i].Out)
		}
	}
}

func (r *rig) connect(name string, election uint64) *p4runtime.Client {
	target := r.Target(name)
	target.ElectionID = election
	var client *p4runtime.Client
	r.await("the election id is free", func() bool {
		client, _ = p4runtime.Connect(r.t.Context(), target)
		return client != nil
	})
	r.t.Cleanup(func() { client.Close() })
	return client
}

// awaitNoLeftovers compares what the switch holds with a cold start.
func (r *rig) awaitNoLeftovers(reader *p4runtime.Client, name string) {
	r.t.Helper()
	cold := must(r.offline(r.t).compile(r.t.Context(), nil, r.Snapshot, nil))(r.t).switches[name]
	r.await("both banks are those of a cold start", func() bool {
		have, mend, err := cold.kind.recognise(must(reader.Read(r.t.Context(), must(reader.Pipeline(r.t.Context()))(r.t)))(r.t))
		return err == nil && mend == nil && rewrite(0, have.banks[0], cold.want).Len()+rewrite(1, have.banks[1], cold.want).Len() == 0
	})
}

const (
	star       = "Star"
	revocation = `rdf "allowed" { upsert = [{ mac = 1, value = false }] }`
)

func (r *rig) delivers() bool {
	return len(must(r.Send(r.t.Context(), starFrame(1, 1)))(r.t)[0].Out) > 0
}

// term runs a fabric without a controller, since a lone controller has only generation 0.
func (r *rig) term(generation uint64, n network, deposed func()) (controller.Fabric, context.CancelFunc) {
	ctx, end := context.WithCancel(r.t.Context())
	f := must(must(New(ctx, r.options))(r.t).Begin(ctx, generation, controller.Events{Deposed: deposed}))(r.t)
	change := must(f.Prepare(ctx, n.Snapshot, nil, update.PerSwitch))(r.t)
	must(change.Round(ctx, 0, false))(r.t)
	change.Commit(1)
	f.Release(ctx, true)
	return f, end
}

func TestPushesChangeForwardingAndLeaveNothingOver(t *testing.T) {
	r, random := newRig(t, loadStar(t)), rand.New(rand.NewPCG(7, 8))
	r.serve()
	r.awaitStep()
	if !r.delivers() {
		t.Fatal("the first configuration is not in force")
	}
	dry := must(r.Push(t.Context(), controller.Push{Document: must(diag.Decode("push", []byte(revocation)))(t), DryRun: true}))(t)
	if want := []string{"MainIngress.In.allowed priority=1 mac=0x000000000001 -> set_allowed value=1"}; len(dry.Switches) != 1 || !slices.Equal(dry.Switches[0].Remove, want) || !r.delivers() {
		t.Errorf("a dry run gives %+v", dry.Switches)
	}
	if result := must(r.push(revocation, ""))(t); len(result.Unconfirmed) > 0 || r.delivers() {
		t.Fatalf("a push gives %+v, and is not in force", result)
	}
	for range 25 {
		must(r.push(starUpdate(random), ""))(t)
		r.checkStar()
	}
	r.stop()
	r.term(2, r.network, func() {}) // leaves room below for a reader
	r.awaitNoLeftovers(r.connect(star, 1), star)
}

func TestRestartsRepairOnlyTheDifference(t *testing.T) {
	r := newRig(t, loadStar(t))
	r.serve()
	r.awaitStep()
	r.stop()
	r.serve()
	r.awaitStep()
	if s := must(r.Status(t.Context()))(t).Switches[0]; s.Repairs != 0 || !r.delivers() {
		t.Fatalf("a restart with nothing to do gives %+v", s)
	}

	// The permit is removed by a controller that cannot reach the switch.
	r.stop()
	locate := r.options.Locate
	r.options.Locate = func(*topology.Node) p4runtime.Options { return p4runtime.Options{} }
	r.serve()
	if result := must(r.push(revocation, ""))(t); !slices.Equal(result.Unconfirmed, []string{star}) || !r.delivers() {
		t.Fatalf("a push to no switch gives %+v", result)
	}
	r.stop()
	r.options.Locate = locate
	r.serve()
	r.awaitStep()
	if s := must(r.Status(t.Context()))(t).Switches[0]; s.Repairs != 1 || r.delivers() {
		t.Fatalf("the stale permit stays, or more was written: %+v", s)
	}

	must(r.push(`rdf "allowed" { upsert = [{ mac = 2, value = true }] }`, ""))(t)
	must(0, r.Restart(t.Context(), star))(t)
	r.awaitSwitches("the switch is loaded again", func(s controller.SwitchStatus, _ uint64) bool { return s.Connected && s.Repairs == 1+s.Rules })
	r.checkStar()
}

func TestAnAuditFindsWhatAnotherClientWrote(t *testing.T) {
	r := newRig(t, loadStar(t))
	r.options.Audit = 100 * time.Millisecond
	f, _ := r.term(5, r.network, func() {})
	reader := r.connect(star, 1)
	r.awaitNoLeftovers(reader, star)
	loaded := f.Switches()[0].Repairs

	// The other client is given the controller's election id. It deletes a row, and sets a default action.
	target := r.Target(star)
	conn := must(grpc.NewClient("passthrough:///"+target.Address, grpc.WithContextDialer(target.Dial), grpc.WithTransportCredentials(insecure.NewCredentials())))(t)
	defer conn.Close()
	request := &pb.WriteRequest{DeviceId: target.DeviceID, ElectionId: &pb.ElectionID{Low: 5}}
	want := f.(*fabric).now.switches[star]
	for _, it := range want.want.without(nil) {
		if it.row == nil || it.row.Table.Name != "allowed" || request.Updates != nil {
			continue
		}
		row := want.kind.Row(*it.row)
		row.Default = true
		request.Updates = append(request.Updates, &pb.Update{Type: pb.Update_MODIFY, Entity: entityOf(row)},
			&pb.Update{Type: pb.Update_DELETE, Entity: moved(it.entity, 0)}, &pb.Update{Type: pb.Update_DELETE, Entity: moved(it.entity, 1)})
	}
	must(pb.NewP4RuntimeClient(conn).Write(t.Context(), request))(t)
	r.await("the row is back", func() bool { return f.Switches()[0].Repairs == loaded+1 })
	r.awaitNoLeftovers(reader, star)
	r.checkStar()
}

func TestARefusedWriteLeavesTheOldConfiguration(t *testing.T) {
	r := newRig(t, loadStar(t))
	// The switch gets a prebuilt pipeline in which one table is smaller than the compiler thinks.
	built, s := r.options.Pipelines, must(New(t.Context(), r.options))(t)
	name := fileName(star, s.kinds[s.generator.Kinds[0]].Program)
	var device map[string]any
	must(0, json.Unmarshal(must(os.ReadFile(filepath.Join(built, name+deviceFile)))(t), &device))(t)
	for _, table := range device["pipelines"].([]any)[0].(map[string]any)["tables"].([]any) {
		if table := table.(map[string]any); table["name"] == "MainIngress.In.portOf" {
			table["max_size"] = 4
		}
	}
	r.options.Pipelines = t.TempDir()
	must(0, os.WriteFile(filepath.Join(r.options.Pipelines, name+deviceFile), must(json.Marshal(device))(t), 0o600))(t)
	must(0, os.WriteFile(filepath.Join(r.options.Pipelines, name+infoFile), must(os.ReadFile(filepath.Join(built, name+infoFile)))(t), 0o600))(t)
	r.serve()
	r.awaitStep()

	_, err := r.push(revocation+"\n"+`rdf "portOf" { upsert = [{ mac = "2..9", value = 2 }] }`, "")
	if d, ok := errors.AsType[*diag.Diagnostic](err); !ok || d.Code != controller.CodeRefused || !strings.Contains(d.Message, "MainIngress.In.portOf") {
		t.Fatalf("got %v, want a refusal that names the table", err)
	}
	if status := must(r.Status(t.Context()))(t); status.Revision != 1 || !r.delivers() {
		t.Errorf("the network has moved on: %+v", status)
	}
	r.checkStar()
	must(r.push(revocation, ""))(t)
	r.checkStar()
}

func TestALaterElectionIDDeposes(t *testing.T) {
	r := newRig(t, loadStar(t))
	var early, late atomic.Bool
	old, _ := r.term(5, r.network, func() { early.Store(true) })
	if early.Load() || !r.delivers() {
		t.Fatal("the first leader has not taken the switch")
	}
	r.term(6, r.network, func() { late.Store(true) })
	r.await("the first leader is deposed", early.Load)

	next, edits := r.after(t, revocation)
	missed := must(must(old.Prepare(t.Context(), next.Snapshot, edits, update.PerNetwork))(t).Round(t.Context(), 0, false))(t)
	if !slices.Equal(missed, []string{star}) || !r.delivers() || late.Load() {
		t.Errorf("the deposed leader has missed %v, and the later one is deposed: %t", missed, late.Load())
	}

	lone, _ := r.term(0, next, func() { t.Error("a lone controller is told to stand by") })
	if s := lone.Switches()[0]; s.Connected || s.Error != p4runtime.ErrNotPrimary.Error() || !r.delivers() {
		t.Errorf("a lone controller reports %+v", s)
	}
}

// stalling loses what is written while it is told to.
type stalling struct {
	net.Conn
	stalled *atomic.Bool
}

func (c stalling) Write(data []byte) (int, error) {
	if c.stalled.Load() {
		return len(data), nil
	}
	return c.Conn.Write(data)
}

func TestACampusFollowsPushesPastAStalledSwitch(t *testing.T) {
	n, c := loadCampus(t, campus.Size{Hosts: 4, Zones: 2, Subnets: 2, Permits: 1})
	r := newRig(t, n)
	const slow = "Router_1"
	var stalled atomic.Bool
	r.options.Patience = 3 * time.Second
	r.options.Locate = func(node *topology.Node) p4runtime.Options {
		target := r.Target(node.Name)
		if dial := target.Dial; node.Name == slow {
			target.Dial = func(ctx context.Context, address string) (net.Conn, error) {
				conn, err := dial(ctx, address)
				return stalling{conn, &stalled}, err
			}
		}
		return target
	}
	r.serve()
	r.awaitStep()
	r.conforms(t, r.Lab, 60)

	var moves []string
	for zone := 1; zone <= 2; zone++ {
		move := campus.Gateway(1, zone)
		if _, err := r.push(move, ""); err != nil {
			if d, ok := errors.AsType[*diag.Diagnostic](err); !ok || d.Code != controller.CodeUnsafe {
				t.Fatal(err)
			}
			moves = append(moves, move)
		}
	}
	if len(moves) != 1 {
		t.Fatalf("one gateway is a move, and %q were refused", moves)
	}
	stalled.Store(true)
	if result := must(r.push(moves[0], update.PerSwitch))(t); !slices.Equal(result.Unconfirmed, []string{slow}) {
		t.Errorf("a push past a stalled switch gives %+v", result)
	}
	for _, host := range c.Hosts[1:] {
		must(r.push(campus.Permit(c.Hosts[0].Addr, host.Addr, true), ""))(t)
	}
	r.awaitSwitches("the others are in step", func(s controller.SwitchStatus, revision uint64) bool {
		return s.Name == slow && s.Error != "" && s.Applied < revision || s.Name != slow && s.Applied == revision
	})
	stalled.Store(false)
	r.awaitStep()
	r.conforms(t, r.Lab, 60)
}

func TestASwitchComesAndGoes(t *testing.T) {
	const zone, name = `rdf "isZone" { upsert = [{ zone = 2, value = %t }] }`, "Router_2"
	small, _ := loadCampus(t, campus.Size{Hosts: 2, Zones: 1, Subnets: 1, Permits: 1})
	large, _ := small.after(t, fmt.Sprintf(zone, true))
	r := newRig(t, large)
	r.network = small
	r.serve()
	r.awaitStep()
	if result := must(r.push(fmt.Sprintf(zone, true), update.PerSwitch))(t); len(result.Unconfirmed) > 0 ||
		!slices.ContainsFunc(result.Switches, func(s controller.SwitchChange) bool { return s.Name == name && s.Added > 0 }) {
		t.Fatalf("a new zone gives %+v", result)
	}
	r.conforms(t, r.Lab, 40)
	must(r.push(fmt.Sprintf(zone, false), update.PerSwitch))(t)
	reader := r.connect(name, 1) // once the controller has let go of that id
	for _, e := range must(reader.Read(t.Context(), must(reader.Pipeline(t.Context()))(t)))(t) {
		if !e.TableEntry.GetIsDefaultAction() {
			t.Errorf("a switch that has gone keeps %v", e)
		}
	}
}

func TestFramesMeetOneConfigurationWhilePushesAlternate(t *testing.T) {
	// With a row of each, the frame would reach port 1 from source 2, or port 2 from source 1.
	const document = `rdf "allowed" { rows = [{ mac = %d, value = true }] }
rdf "portOf" { rows = [{ mac = 1, value = %[1]d }] }`
	r := newRig(t, loadStar(t))
	r.options.Drain = 50 * time.Millisecond
	r.serve()
	r.awaitStep()
	must(r.push(fmt.Sprintf(document, 1), ""))(t)
	done := make(chan error, 1)
	go func() {
		var err error
		for i := 0; i < 20 && err == nil; i++ {
			_, err = r.Push(t.Context(), controller.Push{Document: &diag.File{Name: "push.hcl", Text: fmt.Sprintf(document, 2-i%2)}})
		}
		done <- err
	}()
	delivered := map[int]int{}
	for src := 1; len(done) == 0; src = 3 - src {
		for _, out := range must(r.Send(t.Context(), starFrame(src, 1)))(t)[0].Out {
			if delivered[src]++; out.At.Node != switchcases.Host(src) {
				t.Fatalf("a frame from source %d reaches %s", src, out.At)
			}
		}
	}
	if must(0, <-done)(t); len(delivered) != 2 {
		t.Errorf("the frames did not meet both configurations: %v", delivered)
	}
}

var slowCompiles = flag.Bool("p4c", false, "also run the study with tunnels, on which p4c is slow")

func TestTunnelsRunOnTheBankedProgram(t *testing.T) {
	if !*slowCompiles {
		t.Skip("it needs -p4c")
	}
	r := newRig(t, load(t, studyDir(t, "virtualization")))
	r.serve()
	r.awaitStep()
	r.conforms(t, r.Lab, 60)
}
