package run_test

import (
	"bytes"
	"context"
	"log/slog"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"coconet/internal/app"
	"coconet/internal/app/run"
	"coconet/internal/diag"
	"coconet/internal/e2e/rig"
	"coconet/internal/lab"
	"coconet/internal/topology"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// star is the network of most tests: host hN is at port N.
const star = `
network star { switch s  host h1 at s[1]  host h2 at s[2]  host h3 at s[3]  host h4 at s[4] }`

func load(t testing.TB, source string) *app.Program {
	t.Helper()
	return rig.Must(app.Load(func(path string) (*diag.File, error) { return &diag.File{Name: path, Text: source}, nil }, "test.ctl", nil))(t)
}

// bench is a program that listens on loopback.
type bench struct {
	testing.TB
	*run.Runner
	address string
	lab     *lab.Lab

	logging sync.Mutex
	log     bytes.Buffer
}

func (b *bench) Write(p []byte) (int, error) {
	b.logging.Lock()
	defer b.logging.Unlock()
	return b.log.Write(p)
}

func (b *bench) logged(text string) int {
	b.logging.Lock()
	defer b.logging.Unlock()
	return strings.Count(b.log.String(), text)
}

func (b *bench) awaitLog(text string, times int) {
	b.Helper()
	rig.Eventually(b, "the log says "+text, func() bool { return b.logged(text) >= times })
}

func serve(t testing.TB, source string, tune ...func(*run.Options)) *bench {
	b := &bench{TB: t}
	o := run.Options{
		Program: load(t, source), Patience: time.Minute, Audit: time.Hour, PacketRate: 1 << 30,
		Log: slog.New(slog.NewTextHandler(b, &slog.HandlerOptions{Level: slog.LevelDebug})),
	}
	for _, change := range tune {
		change(&o)
	}
	b.Runner = rig.Must(run.New(o))(t)
	listener := rig.Must(net.Listen("tcp", "127.0.0.1:0"))(t)
	b.address = listener.Addr().String()
	ctx, stop := context.WithCancel(context.Background())
	var server sync.WaitGroup
	server.Go(func() { b.Serve(ctx, listener) })
	t.Cleanup(func() { stop(); server.Wait() })
	return b
}

// onOpenVSwitch runs a program on star.
func onOpenVSwitch(t *testing.T, source string, tune ...func(*run.Options)) *bench {
	b := serve(t, source+star, tune...)
	b.lab = rig.Must(lab.Start(t.Context()))(t)
	t.Cleanup(func() { b.lab.Close() })
	b.plugIn()
	return b
}

// plugIn puts an empty switch in the place of any other.
func (b *bench) plugIn() {
	rig.Must(0, b.lab.LoadBare(b.Context(), run.Topology(b.Program.Networks[0])))(b)
	b.awaitInStep(0)
	rig.Must(0, b.lab.Control(b.Context(), b.address))(b)
	b.awaitInStep(1)
}

func (b *bench) awaitInStep(switches int) {
	rig.Eventually(b, "so many switches are in step", func() bool { return b.InStep() == switches })
}

func (b *bench) tool(name string, args ...string) string {
	b.Helper()
	cmd := exec.CommandContext(b.Context(), name, args...)
	cmd.Env = append(os.Environ(), "OVS_RUNDIR="+b.lab.Dir())
	text, err := cmd.CombinedOutput()
	if err != nil {
		b.Fatalf("%s: %v: %s", cmd, err, text)
	}
	return string(text)
}

func (b *bench) ofctl(command string, args ...string) string {
	b.Helper()
	return b.tool("ovs-ofctl", append([]string{"-O", "OpenFlow13", "--no-names", "--no-stats", command, b.lab.Socket("s")}, args...)...)
}

func (b *bench) awaitRule(text string, there bool) {
	b.Helper()
	rig.Eventually(b, "the rules change at "+text, func() bool { return strings.Contains(b.ofctl("dump-flows"), text) == there })
}

func at(port int, data []byte) lab.Frame {
	return lab.Frame{At: topology.Endpoint{Node: "h" + string(rune('0'+port)), Port: 1}, Data: data}
}

// frame is UDP between two addresses, with a payload that follows from seed.
func frame(t testing.TB, src, dst, seed uint64) []byte {
	parts := wire.Random(rand.New(rand.NewPCG(seed, 1)), wire.IPv4, wire.UDP)
	parts.Fields[wire.EthSrc], parts.Fields[wire.EthDst] = word.Of(src), word.Of(dst)
	return rig.Must(parts.Frame())(t)
}

func (b *bench) send(frames ...lab.Frame) {
	rig.Must(0, b.lab.Settle(b.Context()))(b)
	rig.Must(0, b.lab.Inject(b.Context(), frames...))(b)
}

// want is all the frames that have left the switch since the last call.
func (b *bench) want(want ...lab.Frame) {
	b.Helper()
	var got []lab.Frame
	for end := time.Now().Add(20 * time.Second); ; time.Sleep(time.Millisecond) {
		if got = append(got, rig.Must(b.lab.Collect(b.Context()))(b)...); len(got) >= len(want) || time.Now().After(end) {
			break
		}
	}
	slices.SortFunc(got, lab.CompareFrames)
	if slices.SortFunc(want, lab.CompareFrames); !reflect.DeepEqual(got, want) {
		b.Fatalf("got  %x\nwant %x\n%s", got, want, b.ofctl("dump-flows"))
	}
}
