package p4runtime_test

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"coconet/internal/config"
	"coconet/internal/lab/netns"
	"coconet/internal/p4"
	"coconet/internal/p4gen"
	"coconet/internal/p4runtime"
	"coconet/internal/project"
	"coconet/internal/tree"
	"coconet/lang"
)

func tool(t *testing.T, name string) string {
	path, err := exec.LookPath(name)
	if err != nil {
		t.Skipf("%s is not on PATH", name)
	}
	return path
}

// build gives the pipeline twice: from the binary P4Info, and from the text.
func build(t *testing.T, program *p4.Program) (binary, text *p4runtime.Pipeline) {
	dir := t.TempDir()
	check(t, os.WriteFile(filepath.Join(dir, "main.p4"), []byte(program.String()), 0o600))
	p4c := exec.CommandContext(bounded(t), tool(t, "p4c-bm2-ss"), "--p4runtime-files", "info.bin,info.txt", "-o", "main.json", "main.p4")
	p4c.Dir = dir
	if out, err := p4c.CombinedOutput(); err != nil {
		t.Fatalf("p4c: %v\n%s", err, out)
	}
	read := func(name string) []byte { return must(os.ReadFile(filepath.Join(dir, name)))(t) }
	return must(p4runtime.NewPipeline(read("info.bin"), read("main.json")))(t), must(p4runtime.NewPipeline(read("info.txt"), read("main.json")))(t)
}

// startBMv2 gives the switch a network namespace, because it listens on every address.
func startBMv2(t *testing.T) p4runtime.Options {
	const address = "127.0.0.1:9559"
	cmd := exec.Command(tool(t, "simple_switch_grpc"), "--no-p4", "--device-id", fmt.Sprint(device), "--", "--grpc-server-addr", address)
	ns, err := netns.New(false)
	if err != nil {
		t.Skip(err)
	}
	t.Cleanup(func() { ns.Close() })
	var log bytes.Buffer
	cmd.Dir, cmd.Stdout, cmd.Stderr = t.TempDir(), &log, &log
	check(t, ns.Start(cmd))
	t.Cleanup(func() {
		cmd.Process.Kill()
		cmd.Wait()
		if t.Failed() {
			t.Logf("the switch said:\n%s", &log)
		}
	})
	return p4runtime.Options{Address: address, DeviceID: device, Plaintext: true, Wait: true, Dial: ns.Dial}
}

func TestP4InfoOfP4c(t *testing.T) {
	r := newRouter()
	binary, text := build(t, r.Program)
	check(t, binary.Check(r.Program))
	if binary.Cookie != text.Cookie {
		t.Error("the text does not encode to the bytes that p4c writes")
	}
}

func TestBMv2(t *testing.T) {
	o, r := startBMv2(t), newRouter()
	pipeline, _ := build(t, r.Program)
	exercise(t, o, r, pipeline)
}

// TestStudyOnBMv2 loads one switch after another into the same device, each by its difference from the last.
func TestStudyOnBMv2(t *testing.T) {
	ctx, c := bounded(t), connect(t, startBMv2(t), 1)
	const source = "../../casestudies/virtualization/virtualization.ccn"
	design := tree.Unwrap((*tree.Handle)(must(lang.Load(source))(t)))
	snapshot := must(config.Load(ctx, design, design.Last().Index, strings.TrimSuffix(source, "ccn")+"hcl"))(t)
	settings := must(must(project.Around(source))(t).Settings(design))(t)
	network := must(p4gen.Compile(ctx, snapshot, settings, nil))(t)
	for _, kind := range network.Kinds {
		pipeline, _ := build(t, kind.Program)
		check(t, c.EnsurePipeline(ctx, pipeline))
		for _, s := range network.Switches {
			if s.Kind != kind {
				continue
			}
			if plan := must(c.Load(ctx, must(p4runtime.ParseText(p4runtime.Text(s.Entries)))(t)))(t); plan.Len() == 0 {
				t.Errorf("nothing was written for %s", s.Node.Name)
			}
			if plan := must(c.Sync(ctx, kind.Program, s.Entries))(t); plan.Len() != 0 {
				t.Errorf("%s differs after loading its file: %v", s.Node.Name, plan)
			}
		}
	}
}
