package p4net

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"coconet/internal/campus"
	"coconet/internal/config"
	"coconet/internal/corpus"
	"coconet/internal/diag"
	"coconet/internal/flowgen"
	"coconet/internal/lab"
	"coconet/internal/lab/conform"
	"coconet/internal/live"
	"coconet/internal/p4gen"
	"coconet/internal/project"
	"coconet/internal/switchcases"
	"coconet/internal/topology"
	"coconet/internal/tree"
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

// network is a design with a configuration.
type network struct {
	*config.Snapshot
	settings project.Settings
}

func load(t testing.TB, dir string, configs ...string) network {
	p := must(project.In(dir))(t)
	design := tree.Unwrap((*tree.Handle)(must(lang.Load(p.Design))(t)))
	if configs == nil {
		configs = p.Configs
	}
	s := must(config.Load(t.Context(), design, design.Last().Index, configs...))(t)
	must(0, must(s.Validate(t.Context(), config.Options{}))(t).Err())(t)
	return network{s, must(p.Settings(design))(t)}
}

func studyDir(t testing.TB, name string) string {
	return filepath.Join(corpus.Root(t), "casestudies", name)
}

func loadCampus(t testing.TB, size campus.Size) (network, *campus.Campus) {
	c := must(campus.New(size, 1))(t)
	return load(t, studyDir(t, "campus"), must(c.Write(t.TempDir(), campus.JSON))(t)), c
}

// loadStar is one switch with tables of each kind of key, before and after a fork whose copies are configured.
func loadStar(t testing.TB) network {
	dir := t.TempDir()
	_, configs, err := switchcases.Case{
		Packet: "uint<48> dstMAC, uint<48> srcMAC",
		Decls: `function allowed(uint<48> mac): bool
function portOf(uint<48> mac): uint<2>
function floods(Port port): bool
function alias(uint<48> mac): uint<48>`,
		Body: `filter allowed(pkt.srcMAC);
	if pkt.dstMAC == 0 then fork (Port to | isPort(to) and floods(to)) { pkt.srcMAC := alias(pkt.srcMAC); send Out[to] }
	else send Out[18'd0 ++ portOf(pkt.dstMAC)]`,
		Rows: `{"rdf": {"allowed": {"rows": [{"mac": 1, "value": true}, {"mac": 3, "value": true}]}, "portOf": {"default": 3, "rows": [{"mac": 1, "value": 1}]},
	"floods": {"rows": [{"port": 2, "value": true}]}, "alias": {"default": 9, "rows": []}}}`,
	}.Write(dir)
	must(0, err)(t)
	must(0, os.WriteFile(filepath.Join(dir, project.FileName), []byte(`version = 1
design = "design.ccn"
function "portOf" { match = "exact" }
function "alias" { match = "lpm" }
`), 0o600))(t)
	return load(t, dir, configs...)
}

const starMACs = 4

func starFrame(src, dst int) lab.Frame {
	data := make([]byte, 64)
	data[5], data[11], data[12], data[13] = byte(dst), byte(src), 0x88, 0xb5
	return lab.Frame{At: topology.Endpoint{Node: switchcases.Host(0), Port: 1}, Data: data}
}

func starFrames() (frames []lab.Frame) {
	for i := range starMACs * starMACs {
		frames = append(frames, starFrame(i/starMACs, i%starMACs))
	}
	return frames
}

// starUpdate changes a row or the default of one function, or of several.
func starUpdate(r *rand.Rand) (document string) {
	for i, f := range []struct {
		name, key string
		value     func() any
	}{
		{"allowed", "mac", func() any { return r.IntN(4) > 0 }}, {"portOf", "mac", func() any { return r.IntN(4) }},
		{"floods", "port", func() any { return r.IntN(2) > 0 }}, {"alias", "mac", func() any { return r.IntN(9) }},
	} {
		row := fmt.Sprintf("[{ %s = %d, value = %v }]", f.key, r.IntN(starMACs), f.value())
		switch choice := r.IntN(9); {
		case choice == 0:
			document += fmt.Sprintf("rdf %q {\ndefault = %v\nrows = %s\n}\n", f.name, f.value(), row)
		case choice < 4 || i == 3 && document == "":
			document += fmt.Sprintf("rdf %q { upsert = %s }\n", f.name, row)
		}
	}
	return document
}

// after has no snapshot if the document is refused.
func (n network) after(t testing.TB, document string) (network, []flowgen.Edit) {
	changes := must(n.ReadChanges(t.Context(), must(diag.Decode("push", []byte(document)))(t)))(t)
	next, delta, _, _ := n.Update(t.Context(), changes)
	if next == nil {
		return network{}, nil
	}
	return network{next, n.settings}, live.Edits(delta)
}

func (n network) plain(t testing.TB) *p4gen.Network {
	return must(p4gen.Compile(t.Context(), n.Snapshot, n.settings, nil))(t)
}

// conforms compares switches with the design's top level.
func (n network) conforms(t testing.TB, switches conform.Network, frames int) {
	t.Helper()
	must(0, must(conform.Test(t.Context(), switches, n.Snapshot, n.settings.ForP4(), conform.Options{Seed: 1, Frames: frames}))(t).Err())(t)
}

// offline has no pipelines, so it can plan but not connect.
func (n network) offline(t testing.TB) *Southbound {
	s := &Southbound{Options{Design: n.Design(), Settings: n.settings, Log: slog.New(slog.DiscardHandler)}, must(p4gen.NewGenerator(n.Design(), n.settings))(t), map[*p4gen.Kind]*kind{}}
	for _, k := range s.generator.Kinds {
		s.kinds[k] = &kind{layout: newLayout(k.Banked(), func(uint32) bool { return true })}
	}
	return s
}

// recorder keeps the frames that pass, for use elsewhere.
type recorder struct {
	conform.Network
	frames []lab.Frame
}

func (r *recorder) Send(ctx context.Context, frames ...lab.Frame) ([]lab.Result, error) {
	r.frames = append(r.frames, frames...)
	return r.Network.Send(ctx, frames...)
}
