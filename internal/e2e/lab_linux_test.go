package e2e

import (
	"bufio"
	"encoding/json"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"coconet/internal/corpus"
	"coconet/internal/lab/directory"
)

// runningLab is a `coconet lab` that has said that it is ready.
type runningLab struct {
	cmd            *exec.Cmd
	design         string
	Live           bool
	Dir            string
	API, TokenFile string
	Hosts          []directory.Host
	Bridges        map[string]string
}

func begin(t *testing.T, cmd *exec.Cmd) *bufio.Reader {
	t.Helper()
	stdout, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() }) // the test's context has killed it
	return bufio.NewReader(stdout)
}

func awaitLab(t *testing.T, cmd *exec.Cmd) *runningLab {
	t.Helper()
	l := &runningLab{cmd: cmd}
	var text json.RawMessage
	if err := json.NewDecoder(begin(t, cmd)).Decode(&text); err != nil || json.Unmarshal(text, l) != nil || l.Dir == "" {
		t.Fatalf("the lab did not start: %v\n%s", err, text)
	}
	return l
}

func liveLab(t *testing.T, design string, flags ...string) *runningLab {
	t.Helper()
	l := awaitLab(t, command(t, "coconet", append([]string{"lab", design, "--name", programs + t.Name(), "--skip-proofs", "--format", "json"}, flags...)...))
	if l.design = design; !l.Live {
		t.Skip("there can be no network namespaces here")
	}
	return l
}

func (l *runningLab) on(t *testing.T, host string, program ...string) *exec.Cmd {
	return command(t, "coconet", append([]string{"lab", "exec", l.design, host, "--name", programs + t.Name(), "--"}, program...)...)
}

func (l *runningLab) address(instance string) string {
	return l.Hosts[slices.IndexFunc(l.Hosts, func(h directory.Host) bool { return h.Instance == instance })].Addresses[0].String()
}

func (l *runningLab) serve(t *testing.T, host, address string) *exec.Cmd {
	cmd := l.on(t, host, os.Args[0], "serve", address)
	if line, err := begin(t, cmd).ReadString('\n'); line != "listening\n" {
		t.Fatalf("no server on %s: %v", host, err)
	}
	return cmd
}

// wantTraffic tries TCP, and ping where that is installed.
func (l *runningLab) wantTraffic(t *testing.T, from, to string, passes bool) {
	t.Helper()
	if output, err := l.on(t, from, os.Args[0], "call", to).CombinedOutput(); (err == nil) != passes || !passes && !strings.Contains(string(output), "timeout") {
		t.Errorf("TCP from %s to %s: %v\n%s", from, to, err, output)
	}
	if _, err := exec.LookPath("ping"); err != nil {
		t.Log("ping is not installed")
		return
	}
	wait, status := "10", 0
	if !passes {
		wait, status = "1", 1
	}
	ping := l.on(t, from, "ping", "-c", "1", "-W", wait, to)
	if output, err := ping.CombinedOutput(); ping.ProcessState.ExitCode() != status {
		t.Errorf("ping from %s to %s: %v\n%s", from, to, err, output)
	}
}

func TestRealTrafficOnTheCampus(t *testing.T) {
	l := liveLab(t, campus(t, "campus.ccn"), "--config", campus(t, "campus.hcl"))
	l.serve(t, "10.0.2.1", "10.0.2.1")
	l.serve(t, "Host[10.0.2.2]", "10.0.2.2")
	l.wantTraffic(t, "10.0.1.4", "10.0.2.2", true)
	l.wantTraffic(t, "10.0.3.1", "10.0.2.1", true)
	l.wantTraffic(t, "10.0.3.1", "10.0.2.2", false)

	for host, want := range map[string]int{"10.0.1.1": 7, "10.0.1.99": 2} {
		cmd := l.on(t, host, "sh", "-c", "exit 7")
		if output, err := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != want {
			t.Errorf("on %s: %v, want status %d\n%s", host, err, want, output)
		}
	}
}

func TestAPushChangesRealTraffic(t *testing.T) {
	liveLab(t, campus(t, "campus.ccn"), "--config", campus(t, "campus.hcl"), "--live", "--api", ":0").wantPushToArrive(t, "two phases")
}

func (l *runningLab) wantPushToArrive(t *testing.T, method string) {
	l.serve(t, "10.0.2.2", "10.0.2.2")
	l.wantTraffic(t, "10.0.3.1", "10.0.2.2", false)
	change := save(t, filepath.Join(t.TempDir(), "change.hcl"), `
		rdf "acl" { upsert = [{ "p.srcIP" = "10.0.3.1", value = true }, { "p.dstIP" = "10.0.3.1", value = true }] }
		rdf "gatewayOf" { upsert = [{ subnet = 30, value = 1 }] }`)
	if output, err := command(t, "coconet", "push", change, "--api", l.API, "--token-file", l.TokenFile).CombinedOutput(); err != nil || !strings.HasSuffix(string(output), method+"\n") {
		t.Fatalf("%v\n%s", err, output)
	}
	l.wantTraffic(t, "10.0.3.1", "10.0.2.2", true)
	l.wantNothingLeft(t, syscall.SIGINT, 0, "10.0.1.1", "10.0.1.1")
}

func TestRealTrafficThroughTunnelsAndByARP(t *testing.T) {
	for design, hosts := range map[string][2]string{
		"backend/openflow/testdata/cases/tunnels.ccn": {"Host[0,1]", "Host[2,1]"},
		"internal/lab/conform/testdata/segment.ccn":   {"Host[02:00:00:00:00:04]", "Host[02:00:00:00:00:07]"},
	} {
		t.Run(filepath.Base(design), func(t *testing.T) {
			l := liveLab(t, filepath.Join(corpus.Root(t), design))
			to := l.address(hosts[1])
			l.serve(t, hosts[1], to)
			l.wantTraffic(t, hosts[0], to, true)
		})
	}
}

// traces lists the processes that name the lab's folder or work in it, and the folder itself.
func traces(dir string) (found []string) {
	commands, _ := filepath.Glob("/proc/[0-9]*/cmdline")
	for _, path := range commands {
		workplace, _ := os.Readlink(filepath.Join(filepath.Dir(path), "cwd"))
		if text, _ := os.ReadFile(path); strings.Contains(string(text)+workplace, dir) {
			found = append(found, string(text))
		}
	}
	if _, err := os.Stat(dir); err == nil {
		found = append(found, dir)
	}
	return found
}

func TestALabLeavesNothing(t *testing.T) {
	for signal, status := range map[syscall.Signal]int{syscall.SIGINT: 0, syscall.SIGKILL: -1} {
		t.Run(signal.String(), func(t *testing.T) {
			before, _ := net.Interfaces()
			l := liveLab(t, campus(t, "campus.ccn"), "--config", campus(t, "campus.hcl"))
			if during, _ := net.Interfaces(); !reflect.DeepEqual(before, during) {
				t.Errorf("the machine's devices were %v, and are %v", before, during)
			}
			l.wantNothingLeft(t, signal, status, "10.0.1.1", "10.0.1.1")
		})
	}
}

// wantNothingLeft stops the lab while a program runs on a host.
func (l *runningLab) wantNothingLeft(t *testing.T, signal syscall.Signal, status int, host, address string) {
	server := l.serve(t, host, address)
	if found := traces(l.Dir); len(found) < 3 {
		t.Errorf("a running lab shows only as %q", found)
	}
	if err := l.cmd.Process.Signal(signal); err != nil {
		t.Fatal(err)
	}
	if err := l.cmd.Wait(); l.cmd.ProcessState.ExitCode() != status {
		t.Errorf("the lab ended with %v", err)
	}
	if err := server.Wait(); server.ProcessState.ExitCode() != 4 {
		t.Errorf("a program on a host ended with %v", err)
	}
	// After a kill, others clean up for it.
	for deadline := time.Now().Add(30 * time.Second); len(traces(l.Dir)) > 0; time.Sleep(10 * time.Millisecond) {
		if signal == syscall.SIGINT || time.Now().After(deadline) {
			t.Fatalf("left behind: %q", traces(l.Dir))
		}
	}
}

func TestWithoutRootFramesAreInjected(t *testing.T) {
	const nobody = 65534
	if err := os.Chmod(programs, 0o755); err != nil {
		t.Fatal(err)
	}
	design := save(t, filepath.Join(programs, "segment.ccn"), read(t, filepath.Join(corpus.Root(t), "internal/lab/conform/testdata/segment.ccn")))
	unprivileged := func(args ...string) *exec.Cmd {
		cmd := command(t, "coconet", args...)
		if cmd.Dir = programs; os.Geteuid() == 0 {
			cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
		}
		return cmd
	}
	if output, err := unprivileged("lab", "test", design, "--skip-proofs", "--frames", "100").CombinedOutput(); err != nil {
		t.Errorf("lab test: %v\n%s", err, output)
	}
	wantRefusal := func(status int, reason string, args ...string) {
		cmd := unprivileged(args...)
		if output, err := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != status || !strings.Contains(string(output), reason) {
			t.Errorf("%s: %v\n%s", args, err, output)
		}
	}
	wantRefusal(4, "needs root", "lab", "exec", design, "10.255.0.1", "--skip-proofs", "--", "true")
	if l := awaitLab(t, unprivileged("lab", design, "--skip-proofs", "--format", "json")); l.Live || len(l.Hosts) != 4 {
		t.Errorf("the lab is %+v", l)
	}
	wantRefusal(4, "needs root", "lab", "exec", design, "10.255.0.1", "--", "true")
	wantRefusal(2, "already running", "lab", design)
}

func TestExecNoticesAnotherConfigurationAndLeavesNoProgram(t *testing.T) {
	copied := filepath.Join(t.TempDir(), "copy.ccn")
	text, err := os.ReadFile(campus(t, "campus.cfg.ccn"))
	if err != nil || os.WriteFile(copied, text, 0o600) != nil {
		t.Fatal("cannot copy the configuration")
	}
	l := liveLab(t, campus(t, "campus.ccn"), "--config", copied)
	want := func(code string, flags ...string) {
		cmd := l.on(t, "10.0.1.1", "true")
		cmd.Args = slices.Insert(cmd.Args, 3, flags...)
		if output, _ := cmd.CombinedOutput(); !strings.Contains(string(output), code) || code == "" && len(output) > 0 {
			t.Errorf("%v: want %q, got\n%s", flags, code, output)
		}
	}
	want("", "--config", copied)
	want("other-lab", "--config", campus(t, "campus.hcl"))
	want("other-lab", "--profile", "standard")
	if err := os.WriteFile(copied, text, 0o600); err != nil {
		t.Fatal(err)
	}
	want("stale-lab")

	output, err := l.on(t, "10.0.1.1", "sh", "-c", "sleep 60 >/dev/null 2>&1 & echo $!").Output()
	namespace := "/proc/" + strings.TrimSpace(string(output)) + "/ns/net"
	if _, absent := os.Stat(namespace); err != nil || absent != nil {
		t.Fatal(err, absent)
	}
	if err := l.cmd.Process.Signal(os.Interrupt); err != nil || l.cmd.Wait() != nil {
		t.Fatal("the lab did not stop cleanly")
	}
	if _, err := os.Stat(namespace); err == nil {
		t.Error("a program has outlived its lab")
	}
}
