package controller

import (
	"context"
	"log/slog"
	"math/big"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"coconet/internal/config"
	"coconet/internal/e2e/rig"
	"coconet/internal/lab"
	"coconet/internal/topology"
	"coconet/internal/tree"
	"coconet/internal/word"
	"coconet/lang"
	"coconet/rdf"
)

func load(t *testing.T) *rdf.Config {
	return rig.Must(rdf.Load(t.Context(), rig.Must(lang.Load("testdata/net.ccn"))(t), "testdata/net.hcl"))(t)
}

// byLastByte sends a packet to the port that ends its destination address.
var byLastByte = map[string]Callback{"portFor": func(_ context.Context, args map[string]any) (Answer, error) {
	return Answer{Value: args["p.dstIP"].(uint64) & 0xff, Final: true}, nil
}}

// start runs a controller until stop. logged waits for some text in its log.
func start(t *testing.T, cfg *rdf.Config, state string) (openflow string, logged func(string), stop func()) {
	log := rig.Must(os.Create(filepath.Join(t.TempDir(), "log")))(t)
	ctx, cancel := context.WithCancel(t.Context())
	listening, ended := make(chan string, 1), make(chan error, 1)
	go func() {
		ended <- Run(ctx, cfg, Options{
			State: state, OpenFlow: "127.0.0.1:0", API: "127.0.0.1:0", Callbacks: byLastByte,
			Log: slog.New(slog.NewTextHandler(log, nil)), Listening: func(openflow, _ string) { listening <- openflow },
		})
	}()
	select {
	case openflow = <-listening:
	case err := <-ended:
		t.Fatal(err)
	}
	logged = func(text string) {
		rig.Eventually(t, "the log has "+text, func() bool { return strings.Contains(string(rig.Must(os.ReadFile(log.Name()))(t)), text) })
	}
	return openflow, logged, func() {
		cancel()
		if err := <-ended; err != nil {
			t.Error(err)
		}
		log.Close()
	}
}

func TestCallbackSteersPackets(t *testing.T) {
	cfg, l := load(t), rig.Must(lab.Start(t.Context()))(t)
	defer l.Close()
	network := rig.Must(topology.Extract(t.Context(), config.Unwrap((*config.Handle)(cfg))))(t)
	openflow, logged, stop := start(t, cfg, t.TempDir())
	defer stop()
	if err := l.LoadTopology(t.Context(), network); err != nil {
		t.Fatal(err)
	}
	if err := l.Control(t.Context(), openflow); err != nil {
		t.Fatal(err)
	}
	ports := network.Switches()[0].Ports
	inject := func(last byte) {
		buffer, mac := gopacket.NewSerializeBuffer(), net.HardwareAddr{2, 0, 0, 0, 0, 1}
		err := gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true},
			&layers.Ethernet{SrcMAC: mac, DstMAC: mac, EthernetType: layers.EthernetTypeIPv4},
			&layers.IPv4{Version: 4, TTL: 9, Protocol: 253, SrcIP: net.IP{10, 0, 0, 1}, DstIP: net.IP{10, 0, 0, last}})
		if err == nil {
			err = l.Inject(t.Context(), lab.Frame{At: ports[0].Peer.Endpoint(), Data: buffer.Bytes()})
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	var out []lab.Frame
	collect := func() bool {
		out = append(out, rig.Must(l.Collect(t.Context()))(t)...)
		return len(out) > 0
	}
	rig.Eventually(t, "a frame comes out", func() bool { inject(2); return collect() })
	inject(1)
	logged("the answer would break assumption neverBack")
	collect()
	for _, f := range out {
		if f.At != ports[1].Peer.Endpoint() {
			t.Errorf("a frame came out at %v", f.At)
		}
	}
}

func TestEveryStartWarns(t *testing.T) {
	state := t.TempDir()
	for range 2 {
		_, logged, stop := start(t, load(t), state)
		logged("assumption paired uses an external function")
		logged("msg=serving")
		stop()
	}
}

func TestRefusals(t *testing.T) {
	state := filepath.Join(t.TempDir(), "state")
	for want, o := range map[string]Options{
		"folder for its state": {},
		"left to a callback":   {State: state},
		"no such function":     {State: state, Callbacks: map[string]Callback{"portfor": byLastByte["portFor"]}},
		"needs Insecure":       {State: state, API: ":0"},
	} {
		if err := Run(t.Context(), load(t), o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
	if _, err := os.Stat(state); err == nil {
		t.Error("the state folder was made")
	}
}

func TestPlainValues(t *testing.T) {
	f := &tree.Func{
		Name:   "f",
		Params: []*tree.Var{{Name: "on", Type: tree.Bool}, {Name: "wide", Type: tree.Array(tree.Uint(128), 1)}},
		Result: tree.Struct([]tree.Member{{Name: "addr", Type: tree.Uint(32)}, {Name: "n", Type: tree.Uint(64)}}),
	}
	a, err := adapt(f, func(_ context.Context, args map[string]any) (Answer, error) {
		if want := map[string]any{"on": true, "wide[0]": new(big.Int).Lsh(big.NewInt(1), 64)}; !reflect.DeepEqual(args, want) {
			t.Errorf("got %v, want %v", args, want)
		}
		return Answer{Value: map[string]any{"addr": netip.MustParseAddr("10.0.0.1"), "n": ^uint64(0)}}, nil
	})(t.Context(), tree.Value{word.Bool(true), {Hi: 1}})
	if err != nil || !reflect.DeepEqual(a.Value, tree.Value{word.Of(0x0a000001), word.Ones(64)}) || a.Final || !a.Until.IsZero() {
		t.Errorf("got %v, %v", a, err)
	}
}
