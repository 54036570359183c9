package p4

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"coconet/internal/config"
	"coconet/internal/corpus"
	"coconet/internal/diag"
	"coconet/internal/lab"
	"coconet/internal/lab/bmv2"
	"coconet/internal/lab/conform"
	"coconet/internal/lab/oracle"
	"coconet/internal/lab/simulated"
	"coconet/internal/p4gen"
	"coconet/internal/project"
	"coconet/internal/topology"
	"coconet/internal/tree"
	"coconet/internal/wire"
	"coconet/internal/word"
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

func writeFile(t testing.TB, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	return must(path, os.WriteFile(path, []byte(text), 0o600))(t)
}

func inRoot(t testing.TB, path string) string { return filepath.Join(corpus.Root(t), path) }

func diagnosticOf(err error) *diag.Diagnostic {
	if list, ok := errors.AsType[diag.List](err); ok && len(list) == 1 {
		return list[0]
	}
	if d, ok := errors.AsType[*diag.Diagnostic](err); ok {
		return d
	}
	return &diag.Diagnostic{}
}

type network struct {
	*p4gen.Network
	snapshot *config.Snapshot
	settings project.Settings
}

// load takes the settings of the project around the design, and its configuration unless one is given.
func load(t testing.TB, design string, configs ...string) *network {
	t.Helper()
	d, around := tree.Unwrap((*tree.Handle)(must(lang.Load(design))(t))), must(project.Around(design))(t)
	if configs == nil && around != nil {
		configs = around.Configs
	}
	return &network{snapshot: must(config.Load(t.Context(), d, d.Last().Index, configs...))(t), settings: must(around.Settings(d))(t)}
}

func (n *network) compile(t testing.TB) (_ *network, err error) {
	n.Network, err = p4gen.Compile(t.Context(), n.snapshot, n.settings, nil)
	return n, err
}

// agree runs the syntax trees with their entries, and compares what they deliver with the interpreter, byte for byte.
func (n *network) agree(t testing.TB, frames int) *conform.Report {
	t.Helper()
	report := must(conform.Test(t.Context(), must(simulated.New(n.Network))(t), n.snapshot, n.settings.ForP4(), conform.Options{Frames: frames}))(t)
	return must(report, report.Err())(t)
}

// p4cAccepts demands that the real compiler has nothing to say.
func (n *network) p4cAccepts(t *testing.T) {
	if _, err := exec.LookPath("p4c-bm2-ss"); err != nil {
		t.Skip("skipped: p4c-bm2-ss is not on PATH")
	}
	cache := "" // which is by p4c's file and the program's text, and is shared with the tests on BMv2
	if dir, err := os.UserCacheDir(); err == nil {
		cache = filepath.Join(dir, "coconet")
	}
	for _, k := range n.Kinds {
		if out, err := bmv2.Compile(t.Context(), k, t.TempDir(), cache); err != nil || out != "" {
			t.Errorf("%s: %v\n%s", k.Name, err, out)
		}
	}
}

// agreeOnEach needs no search for witnesses, which random arithmetic makes slow. Its fields favour small values.
func (n *network) agreeOnEach(t *testing.T, r *rand.Rand, frames int) (delivered int) {
	switches, top := must(simulated.New(n.Network))(t), must(oracle.New(t.Context(), n.snapshot, n.settings.ForP4()))(t)
	for range frames {
		stacks := [][]wire.Header{{wire.IPv4, wire.TCP}, {wire.VLAN, wire.IPv4, wire.UDP}, {wire.VLAN, wire.IPv4}}
		parts := wire.Random(r, stacks[r.IntN(len(stacks))]...)
		for _, f := range []wire.Field{wire.EthDst, wire.EthSrc, wire.VLANID, wire.IPv4TTL, wire.IPv4Src, wire.IPv4Dst} {
			if r.IntN(5) > 0 {
				parts.Fields[f] = word.Of(r.Uint64N(6))
			}
		}
		f := lab.Frame{At: top.Edges()[r.IntN(len(top.Edges()))].Endpoint(), Data: must(parts.Frame())(t)}
		want, got := must(top.Expect(t.Context(), f))(t), must(switches.Send(t.Context(), f))(t)[0]
		if !want.Matches(got) {
			t.Fatalf("%x at %s: got %x, want %x", f.Data, f.At, got.Out, want.Out)
		}
		delivered += min(len(got.Out), 1)
	}
	return delivered
}

// sendIP is what comes out for one packet from a host of the star.
func (n *network) sendIP(t *testing.T, host int, source uint64) []lab.Frame {
	parts := wire.Random(rand.New(rand.NewPCG(1, 1)), wire.IPv4)
	parts.Fields[wire.IPv4Src] = word.Of(source)
	f := lab.Frame{At: topology.Endpoint{Node: fmt.Sprint("Host_", host), Port: 1}, Data: must(parts.Frame())(t)}
	return must(must(simulated.New(n.Network))(t).Send(t.Context(), f))(t)[0].Out
}
