package conform

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"coconet/internal/config"
	"coconet/internal/corpus"
	"coconet/internal/flowgen"
	"coconet/internal/lab"
	"coconet/internal/project"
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

func start(t testing.TB) *lab.Lab {
	l := must(lab.Start(t.Context()))(t)
	t.Cleanup(func() { l.Close() })
	return l
}

func load(t testing.TB, path string, configs ...string) *config.Snapshot {
	design := tree.Unwrap((*tree.Handle)(must(lang.Load(path))(t)))
	return must(config.Load(t.Context(), design, design.Last().Index, configs...))(t)
}

func install(t testing.TB, l *lab.Lab, path string, configs ...string) *config.Snapshot {
	snapshot := load(t, path, configs...)
	network := must(flowgen.Compile(t.Context(), snapshot, project.Settings{}, nil))(t)
	if err := l.LoadFiles(t.Context(), must(network.Files())(t)); err != nil {
		t.Fatal(err)
	}
	return snapshot
}

func TestCompiledDesignsConform(t *testing.T) {
	l := start(t)
	cases := must(filepath.Glob(filepath.Join(corpus.Root(t), "backend", "openflow", "testdata", "cases", "*.ccn")))(t)
	for _, path := range append(cases, "testdata/choice.ccn", "testdata/segment.ccn") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			r := must(Test(t.Context(), l, install(t, l, path), project.Settings{}, Options{Frames: 300}))(t)
			if err := r.Err(); err != nil {
				t.Error(err)
			}
			if r.Delivered == 0 || r.Delivered == r.Frames || len(r.Tried) < len(r.Connected) {
				t.Errorf("%d of %d frames were delivered, and %d of %d pairs tried", r.Delivered, r.Frames, len(r.Tried), len(r.Connected))
			}
		})
	}
}

// faulty spoils what a network delivers.
type faulty struct {
	Network
	spoil func(in lab.Frame, out []lab.Frame) []lab.Frame
}

func (f faulty) Send(ctx context.Context, frames ...lab.Frame) ([]lab.Result, error) {
	results, err := f.Network.Send(ctx, frames...)
	for i := range results {
		results[i].Out = f.spoil(frames[i], results[i].Out)
	}
	return results, err
}

func TestEveryFaultIsFound(t *testing.T) {
	l := start(t)
	each := func(change func(*lab.Frame)) func(lab.Frame, []lab.Frame) []lab.Frame {
		return func(_ lab.Frame, out []lab.Frame) []lab.Frame {
			for i := range out {
				change(&out[i])
			}
			return out
		}
	}
	for _, design := range []string{"choice", "segment"} {
		snapshot := install(t, l, "testdata/"+design+".ccn")
		network, _, err := project.Settings{}.Network(t.Context(), snapshot)
		first := must(network, err)(t).Nodes[slices.IndexFunc(network.Nodes, func(n *topology.Node) bool { return !n.Decl.Switch })].Ports[0].Endpoint()
		for name, spoil := range map[string]func(lab.Frame, []lab.Frame) []lab.Frame{
			"lost":        func(lab.Frame, []lab.Frame) []lab.Frame { return nil },
			"repeated":    func(_ lab.Frame, out []lab.Frame) []lab.Frame { return append(out, out...) },
			"altered":     each(func(f *lab.Frame) { f.Data[len(f.Data)-1]++ }),
			"misdirected": each(func(f *lab.Frame) { f.At = first }),
			"leaked": func(in lab.Frame, out []lab.Frame) []lab.Frame {
				if len(out) == 0 {
					return []lab.Frame{in}
				}
				return out
			},
			"lost by one sender": func(in lab.Frame, out []lab.Frame) []lab.Frame {
				if p, _ := wire.Parse(in.Data); in.At == first && len(out) == 1 && (design == "choice" || p.Has[wire.ARP]) {
					return nil
				}
				return out
			},
		} {
			r := must(Test(t.Context(), faulty{l, spoil}, snapshot, project.Settings{}, Options{Frames: 200, Inputs: "d.ccn"}))(t)
			if text := fmt.Sprint(r.Err()); len(r.Differences) == 0 || !strings.Contains(text, "coconet trace d.ccn --from 'HostOut[") {
				t.Errorf("%s, %s: %s", design, name, text)
			}
		}
	}
}

func TestATestThatDeliversNothingFails(t *testing.T) {
	// No frame has this VLAN id, so the wire agrees on every frame by dropping it.
	path := filepath.Join(t.TempDir(), "empty.ccn")
	err := os.WriteFile(path, []byte(`
typedef struct { uint<16> vid } Packet
role HostOut[uint<1> id] = send In[id]
role HostIn[uint<1> id] = filter false
role In[uint<1> port] = filter pkt.vid == 5000; send Out[0]
role Out[uint<1> port] = send HostIn[port]
host Host[uint<1> id]((HostIn, HostOut))
switch Hub[]((In, Out))`), 0o600)
	if err != nil {
		t.Fatal(err)
	}
	l := start(t)
	r := must(Test(t.Context(), l, install(t, l, path), project.Settings{}, Options{Frames: 50}))(t)
	if text := fmt.Sprint(r.Err()); !strings.Contains(text, "nothing-delivered") {
		t.Error(text)
	}
}

func TestASeedFixesTheFrames(t *testing.T) {
	l := start(t)
	snapshot := install(t, l, "testdata/segment.ccn")
	sent := func(seed uint64) (all string) {
		note := func(in lab.Frame, out []lab.Frame) []lab.Frame { all += fmt.Sprint(in); return out }
		must(Test(t.Context(), faulty{l, note}, snapshot, project.Settings{}, Options{Seed: seed, Frames: 100}))(t)
		return all
	}
	if first := sent(1); first != sent(1) || first == sent(2) {
		t.Error("the frames do not follow from the seed")
	}
}
