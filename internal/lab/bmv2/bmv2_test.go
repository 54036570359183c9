package bmv2_test

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"coconet/internal/config"
	"coconet/internal/diag"
	"coconet/internal/lab"
	"coconet/internal/lab/bmv2"
	"coconet/internal/lab/bmv2/bmv2test"
	"coconet/internal/p4gen"
	"coconet/internal/project"
	"coconet/internal/switchcases"
	"coconet/internal/topology"
	"coconet/internal/tree"
	"coconet/internal/wire"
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

// hub drops a frame whose destination is odd, and gives any other to every host.
var hub = switchcases.Case{
	Ports:  []int{0, 1, 2, 3, 4, 5, 6, 7},
	Packet: "uint<48> dstMAC",
	Body:   "filter pkt.dstMAC[0:0] == 0; fork (Port to | isPort(to)) send Out[to]",
}

func compile(t *testing.T, c switchcases.Case) *p4gen.Network {
	path, _, err := c.Write(t.TempDir())
	design := tree.Unwrap((*tree.Handle)(must(lang.Load(must(path, err)(t)))(t)))
	snapshot := must(config.Load(t.Context(), design, design.Last().Index))(t)
	return must(p4gen.Compile(t.Context(), snapshot, project.Settings{}, nil))(t)
}

func hostPort(port int) topology.Endpoint {
	return topology.Endpoint{Node: switchcases.Host(port), Port: 1}
}

func forLoaders(t *testing.T, test func(t *testing.T, loader bmv2.Loader)) {
	for _, loader := range bmv2.Loaders {
		t.Run(string(loader), func(t *testing.T) {
			bmv2test.Need(t, loader)
			test(t, loader)
		})
	}
}

// The copies take all of the switch's egress threads, and the kernel has its own ideas about tags and sizes.
func TestEachFrameGetsItsOwnCopiesUnchanged(t *testing.T) {
	forLoaders(t, func(t *testing.T, loader bmv2.Loader) {
		const experimental = 0x88b5
		l, r := bmv2test.Start(t, compile(t, hub), loader), rand.New(rand.NewPCG(1, 1))
		frames := make([]lab.Frame, 500)
		for i := range frames {
			data := make([]byte, []int{16, 17, 59, 60, 1514, 9212}[r.IntN(6)])
			for j := range data {
				data[j] = byte(r.Uint32())
			}
			data[12], data[13] = experimental>>8, experimental&0xff
			if kind := []uint16{0, wire.TypeTag, wire.TypeServiceTag}[r.IntN(3)]; kind != 0 {
				data = wire.PushTag(data, kind, uint16(r.IntN(2)), uint16(r.IntN(2)))
			}
			frames[i] = lab.Frame{At: hostPort(r.IntN(len(hub.Ports))), Data: data}
		}
		for i, got := range must(l.Send(t.Context(), frames...))(t) {
			var want []lab.Frame
			for _, port := range hub.Ports {
				if frames[i].Data[5]&1 == 0 {
					want = append(want, lab.Frame{At: hostPort(port), Data: frames[i].Data})
				}
			}
			if !slices.EqualFunc(got.Out, want, func(a, b lab.Frame) bool { return a.At == b.At && bytes.Equal(a.Data, b.Data) }) || len(got.Hops) != 1 {
				t.Fatalf("frame %d, %.20x of %d bytes, went by %v and gave %d copies; want %d like it", i, frames[i].Data, len(frames[i].Data), got.Hops, len(got.Out), len(want))
			}
		}
		if err := l.Close(); err != nil {
			t.Fatal(err)
		}
		if _, err := l.Send(t.Context(), frames[0]); err == nil {
			t.Error("a closed lab takes a frame")
		}
		if _, err := os.Stat(l.Dir()); err == nil {
			t.Error("a closed lab has left its folder")
		}
	})
}

func TestRefusedEntriesAreAnError(t *testing.T) {
	cache := t.TempDir()
	forLoaders(t, func(t *testing.T, loader bmv2.Loader) {
		network := compile(t, switchcases.Case{Packet: "uint<48> dstMAC", Body: "filter pkt.dstMAC != 0; send Out[port]"})
		for _, row := range network.Switches[0].Rows {
			row.Table.Size = min(row.Table.Size, 1)
		}
		_, err := bmv2.Start(t.Context(), network, bmv2.Options{Loader: loader, CacheDir: cache})
		if d, ok := errors.AsType[*diag.Diagnostic](err); !ok || d.Code != "rules-refused" {
			t.Errorf("got %v, want the error rules-refused", err)
		}
		if kept := must(filepath.Glob(filepath.Join(cache, "p4c", "*")))(t); len(kept) != 1 {
			t.Errorf("the cache holds %q for one program", kept)
		}
	})
}

func TestARefusedProgramIsAnError(t *testing.T) {
	bmv2test.Need(t, bmv2.P4Runtime)
	network := compile(t, hub)
	network.Kinds[0].Program.Emit = []string{"hdr.missing"}
	if _, err := bmv2.Start(t.Context(), network, bmv2.Options{Loader: bmv2.P4Runtime}); err == nil || !strings.Contains(err.Error(), "does not take Star.p4") {
		t.Errorf("got %v", err)
	}
}

// More copies leave by one port than BMv2's queue or the kernel's holds unasked.
func TestNoCopyIsLostInAQueue(t *testing.T) {
	const copies = 1 << 11
	network := compile(t, switchcases.Case{Ports: []int{0, 1}, Packet: "uint<48> dstMAC", Body: "fork (uint<11> i | true) { pkt.dstMAC := 37'd0 ++ i; send Out[1] }"})
	bmv2test.Need(t, bmv2.CLI)
	forLoaders(t, func(t *testing.T, loader bmv2.Loader) {
		frame := lab.Frame{At: hostPort(0), Data: make([]byte, 64)}
		for _, got := range must(bmv2test.Start(t, network, loader).Send(t.Context(), frame, frame))(t) {
			if len(got.Out) != copies {
				t.Errorf("%d copies, want %d", len(got.Out), copies)
			}
		}
	})
}

func TestTwoLabsRunAtOnce(t *testing.T) {
	forLoaders(t, func(t *testing.T, loader bmv2.Loader) {
		network, frame := compile(t, hub), lab.Frame{At: hostPort(0), Data: make([]byte, 60)}
		frame.Data[12], frame.Data[13] = 0x88, 0xb5
		for _, l := range []*bmv2.Lab{bmv2test.Start(t, network, loader), bmv2test.Start(t, network, loader)} {
			if got := must(l.Send(t.Context(), frame))(t)[0].Out; len(got) != len(hub.Ports) {
				t.Errorf("%d copies, want %d", len(got), len(hub.Ports))
			}
		}
	})
}
