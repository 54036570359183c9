package lab

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"coconet/internal/diag"
	"coconet/internal/topology"
)

func at(node string, port int) topology.Endpoint { return topology.Endpoint{Node: node, Port: port} }

// folder describes H1 - A - B - H2, with the highest port of A open, and holds the given files too.
func folder(t testing.TB, files map[string]string) string {
	link := func(number int, node string, port int) topology.FilePort {
		return topology.FilePort{Number: number, Peer: new(at(node, port))}
	}
	text, err := json.Marshal(topology.File{Version: topology.FormatVersion, Nodes: []topology.FileNode{
		{Name: "H1", Kind: topology.KindHost, Ports: []topology.FilePort{link(1, "A", 1)}},
		{Name: "H2", Kind: topology.KindHost, Ports: []topology.FilePort{link(1, "B", 7)}},
		{Name: "A", Kind: topology.KindSwitch, DPID: "000000000000000a",
			Ports: []topology.FilePort{link(1, "H1", 1), link(2, "B", 3), {Number: topology.MaxPort}}},
		{Name: "B", Kind: topology.KindSwitch, DPID: "000000000000000b",
			Ports: []topology.FilePort{link(3, "A", 2), link(7, "H2", 1)}},
	}})
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	write := func(name, text string) {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	write(topology.FileName, string(text))
	for name, text := range files {
		write(name, text)
	}
	return dir
}

func start(t testing.TB) *Lab {
	l, err := Start(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := l.Close(); err != nil {
			t.Error(err)
		}
	})
	return l
}

func load(t testing.TB, l *Lab, files map[string]string) {
	if err := l.Load(t.Context(), folder(t, files)); err != nil {
		t.Fatal(err)
	}
}

// frame goes to the MAC address dst, has an experimental EtherType, and carries a serial number.
func frame(dst byte, serial int) []byte {
	return binary.BigEndian.AppendUint32([]byte{0, 0, 0, 0, 0, dst, 2, 0, 0, 0, 0, 1, 0x88, 0xb5}, uint32(serial))
}

var forwarding = map[string]string{
	"A.groups": "group_id=1,type=all,bucket=output:2,bucket=output:65279,bucket=output:in_port\n",
	"A.flows":  "dl_dst=00:00:00:00:00:01,actions=output:2\ndl_dst=00:00:00:00:00:02,actions=group:1\n",
	"B.flows":  "in_port=3,actions=output:7\n",
}

func TestReplacedFlowsActAtOnce(t *testing.T) {
	l := start(t)
	load(t, l, forwarding)
	for copies, flows := range []string{"", forwarding["B.flows"]} {
		if err := l.ReplaceFlows(t.Context(), map[string][]byte{"B": []byte(flows)}); err != nil {
			t.Fatal(err)
		}
		if got, err := l.Send(t.Context(), Frame{at("H1", 1), frame(1, 0)}); err != nil || len(got[0].Out) != copies {
			t.Errorf("under %q: %v, %v", flows, got, err)
		}
	}
	if l.ReplaceFlows(t.Context(), map[string][]byte{"H1": nil}) == nil || l.ReplaceFlows(t.Context(), map[string][]byte{"B": []byte("no flow\n")}) == nil {
		t.Error("a host took flows, or a switch took nonsense")
	}
}

func TestEachFrameGetsItsOwnCopies(t *testing.T) {
	l := start(t)
	load(t, l, forwarding)
	var frames []Frame
	var want []Result
	for i := range 600 {
		data := frame(byte(i%3), i)
		frames = append(frames, Frame{at("H1", 1), data})
		both := []topology.Endpoint{at("A", 1), at("B", 3)}
		want = append(want, []Result{
			{Hops: both[:1]},
			{Hops: both, Out: []Frame{{at("H2", 1), data}}},
			{Hops: both, Out: []Frame{{at("A", topology.MaxPort), data}, {at("H1", 1), data}, {at("H2", 1), data}}},
		}[i%3])
	}
	jumbo := append(frame(1, 0), make([]byte, 9000)...)
	frames = append(frames, Frame{at("A", topology.MaxPort), jumbo})
	want = append(want, Result{Hops: []topology.Endpoint{at("A", topology.MaxPort), at("B", 3)}, Out: []Frame{{at("H2", 1), jumbo}}})

	got, err := l.Send(t.Context(), frames...)
	if err != nil {
		t.Fatal(err)
	}
	for i := range want {
		if !reflect.DeepEqual(got[i], want[i]) {
			t.Fatalf("frame %d: got %v, want %v", i, got[i], want[i])
		}
	}
}

func TestLoadForgetsTheLastNetwork(t *testing.T) {
	l := start(t)
	for i := range 6 {
		load(t, l, []map[string]string{forwarding, {"A.flows": "", "B.flows": ""}}[i%2])
		got, err := l.Send(t.Context(), Frame{at("H1", 1), frame(1, 0)})
		if err != nil || len(got[0].Out) != 1-i%2 {
			t.Fatalf("load %d: got %v, %v", i, got, err)
		}
	}
}

func TestTheNextSwitchParsesTheBytesAnew(t *testing.T) {
	l := start(t)
	load(t, l, map[string]string{"A.flows": "dl_vlan=5,actions=pop_vlan,output:2\n", "B.flows": "dl_vlan=6,actions=output:7\n"})
	inner := slices.Insert(frame(1, 0), 12, 0x81, 0, 0, 6)
	got, err := l.Send(t.Context(), Frame{at("H1", 1), slices.Insert(slices.Clone(inner), 12, 0x81, 0, 0, 5)})
	if err != nil || !reflect.DeepEqual(got[0].Out, []Frame{{at("H2", 1), inner}}) {
		t.Fatalf("got %v, %v", got, err)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an error with %q", err, text)
	}
}

func TestBadInput(t *testing.T) {
	l := start(t)
	send := func(from topology.Endpoint, data []byte) error {
		_, err := l.Send(t.Context(), Frame{from, data})
		return err
	}
	wantError(t, send(at("H1", 1), frame(1, 0)), "no network")
	wantError(t, l.Load(t.Context(), t.TempDir()), "not a compiler's output")
	for flows, text := range map[string]string{
		"actions=nonsense":                 "nonsense",
		"actions=group:9":                  "OFPBAC_BAD_OUT_GROUP",
		"nw_dst=10.0.0.1,actions=output:2": "normalization changed",
	} {
		wantError(t, l.Load(t.Context(), folder(t, map[string]string{"A.flows": flows + "\n", "B.flows": ""})), text)
	}
	wantError(t, l.Load(t.Context(), folder(t, map[string]string{"A.flows": ""})), "B.flows")

	load(t, l, map[string]string{"A.flows": "in_port=1,actions=output:2\nin_port=2,actions=in_port\n", "B.flows": "actions=in_port\n"})
	wantError(t, send(at("A", 2), frame(1, 0)), "neither")
	wantError(t, send(at("H1", 1), []byte{1}), "bytes")
	wantError(t, send(at("H1", 1), frame(1, 0)), "loops")
}

func TestPortThatFailsToComeUp(t *testing.T) {
	l := start(t)
	b := &bridge{name: "A", dpid: "000000000000000a", device: "s"}
	for i := range 2 {
		b.ports = append(b.ports, &port{at: at("A", 1), device: fmt.Sprint("p", i)})
	}
	if err := l.replaceBridges(t.Context(), []*bridge{b}); err != nil {
		t.Fatal(err)
	}
	wantError(t, l.checkBridges(t.Context(), []*bridge{b}), "did not bring up port A:1")
}

func TestCancellationCleansUp(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	l, err := Start(ctx)
	if err != nil {
		t.Fatal(err)
	}
	load(t, l, forwarding)
	cancel()
	l.daemons.Wait()
	if _, err := l.Send(t.Context(), Frame{at("H1", 1), frame(1, 0)}); !errors.Is(err, context.Canceled) {
		t.Errorf("Send after cancellation: %v", err)
	}
	if err := l.Close(); err != nil {
		t.Error(err)
	}
	if _, err := os.Stat(l.dir); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("the folder is still there: %v", err)
	}
}

func TestSwitchThatStops(t *testing.T) {
	l := start(t)
	if _, err := l.appctl(t.Context(), "exit"); err != nil {
		t.Log(err) // it may go before it has answered
	}
	<-l.life.Done()
	err := l.Load(t.Context(), folder(t, forwarding))
	wantError(t, err, "ovs-vswitchd stopped")
	if _, ok := errors.AsType[*diag.EnvironmentError](err); !ok {
		t.Errorf("%T is not a failure of the environment", err)
	}
}

func TestMissingTool(t *testing.T) {
	_, err := findTool("ovs-no-such-tool")
	wantError(t, err, "openvswitch-switch")
}

func BenchmarkStartAndLoad(b *testing.B) {
	for b.Loop() {
		l := start(b)
		load(b, l, forwarding)
		l.Close()
	}
}

func BenchmarkSendOverTwoSwitches(b *testing.B) {
	l := start(b)
	load(b, l, forwarding)
	for b.Loop() {
		if _, err := l.Send(b.Context(), Frame{at("H1", 1), frame(1, 0)}); err != nil {
			b.Fatal(err)
		}
	}
}
