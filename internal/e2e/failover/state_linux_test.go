package failover

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"coconet/internal/api"
	"coconet/internal/config"
	"coconet/internal/controller"
	"coconet/internal/corpus"
	"coconet/internal/store"
)

const statusEnvironment = 4

// limitFiles makes each write of the controller's beyond that size fail, as on a full disk.
func (p *process) limitFiles(size uint64) error {
	var limit unix.Rlimit
	if err := unix.Getrlimit(unix.RLIMIT_FSIZE, &limit); err != nil {
		return err
	}
	limit.Cur = min(size, limit.Max)
	return unix.Prlimit(p.cmd.Process.Pid, unix.RLIMIT_FSIZE, &limit, nil)
}

func TestAFullDiskRefusesAPushAndNoMore(t *testing.T) {
	t.Parallel()
	x := newTrial(t)
	x.serve(nil)
	p := x.controllers[0]
	must(x.send(t.Context(), x.client, x.add(x.randomChange(x.Rand, true))))(t)
	must(0, p.limitFiles(0))(t)
	for range 4 {
		if _, err := x.send(t.Context(), x.client, x.add(x.randomChange(x.Rand, true))); err == nil || !strings.Contains(err.Error(), store.FileName+": "+unix.EFBIG.Error()) {
			t.Fatalf("got %v", err)
		}
	}
	if x.check(x.client); x.inStep(x.client).Revision != 2 {
		t.Fatal("a refused push has made a revision")
	}
	must(0, p.limitFiles(unix.RLIM_INFINITY))(t)
	x.retry(t, x.client)
	x.finish()
}

// Without a record of its rounds a controller cannot go on safely, so it stops, and the next one finishes.
func TestADiskThatFillsBetweenTwoPhases(t *testing.T) {
	t.Parallel()
	x := newTrial(t)
	x.serve(nil)
	p, client := x.controllers[0], clientOf(x.controllers...)
	// The disk fills at random moments, until one falls within an update.
	await(t, func() error {
		limited, delay := make(chan error), time.Duration(x.Int64N(int64(30*time.Millisecond)))
		time.AfterFunc(delay, func() { limited <- p.limitFiles(0) })
		_, err := x.send(t.Context(), client, x.add(x.randomChange(x.Rand, true)))
		must(0, <-limited)(t)
		if refusal, refused := errors.AsType[*api.Error](err); refused && refusal.Code() == controller.CodeNotLeader {
			return nil
		}
		must(0, p.limitFiles(unix.RLIM_INFINITY))(t)
		return fmt.Errorf("the disk never fills within an update; the last push gave %v", err)
	})
	if <-p.ended; p.cmd.ProcessState.ExitCode() != statusEnvironment || p.logged(unix.EFBIG.Error()) == 0 {
		t.Fatal(p.cmd.ProcessState)
	}
	x.restart(p)
	if x.check(x.client); x.retry(t, x.client) != 1 || p.logged("finishing an update") != 1 {
		t.Error("the next controller has not finished the push")
	}
	x.finish()
}

// The sample must never be made again: it stands for the state folders that are in use.
func TestServeResumesFromFormat1(t *testing.T) {
	t.Parallel()
	sample, state := filepath.Join(corpus.Root(t), "internal", "store", "testdata", "format1"), t.TempDir()
	packed := bytes.NewReader(must(os.ReadFile(filepath.Join(sample, "state.db.gz")))(t))
	must(0, os.WriteFile(filepath.Join(state, store.FileName), must(io.ReadAll(must(gzip.NewReader(packed))(t)))(t), 0o600))(t)
	x := &trial{site: emptySite(t, filepath.Join(sample, "campus.ccn"))}
	last := must(config.Load(t.Context(), x.design, x.design.Last().Index, filepath.Join(sample, "last.hcl")))(t)
	must(0, x.LoadTopology(t.Context(), x.coldStart(last).Topology))(t)
	x.controllers = []*process{newProcess(t, state, x.args...)}
	x.connect()
	client := clientOf(x.controllers...)
	for revision := range x.inStep(client).Revision {
		must(client.Config(t.Context(), revision+1))(t)
	}
	if x.logged("finishing an update") != 1 {
		t.Error("the update that was cut off is not finished")
	}
	x.checkRules(last)
	x.checkFrames(last, *seed)
}

func TestServeRefusesAFolderThatIsInUseOrDamaged(t *testing.T) {
	t.Parallel()
	x := newTrial(t)
	x.serve(nil)
	p := x.controllers[0]
	refused := func(reason string) {
		t.Helper()
		cmd := exec.CommandContext(t.Context(), program, append([]string{"serve", "--state", p.state, "--api", "127.0.0.1:0", "--openflow", "127.0.0.1:0", "--skip-proofs"}, x.args...)...)
		if output, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != statusEnvironment || !bytes.Contains(output, []byte(reason)) {
			t.Fatalf("%s\n%s", cmd.ProcessState, output)
		}
	}
	refused("another controller has it open")
	must(x.send(t.Context(), x.client, x.add(x.randomChange(x.Rand, true))))(t)
	p.kill()

	path := filepath.Join(p.state, store.FileName)
	whole := must(os.ReadFile(path))(t)
	for _, damaged := range [][]byte{nil, whole[:3*os.Getpagesize()], bytes.ReplaceAll(whole, []byte("upsert"), []byte("upsart"))} {
		must(0, os.WriteFile(path, damaged, 0o600))(t)
		refused("the store is damaged")
	}
	must(0, os.WriteFile(path, whole, 0o600))(t)
	x.restart(p)
	x.finish()
}
