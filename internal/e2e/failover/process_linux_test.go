package failover

import (
	"bufio"
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"coconet/internal/api"
	"coconet/internal/e2e/rig"
	"coconet/internal/lab/tether"
)

var program string

func TestMain(m *testing.M) {
	if err := buildAndRun(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func buildAndRun(m *testing.M) error {
	dir, err := os.MkdirTemp("", "coconet-failover-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	program = filepath.Join(dir, "coconet")
	if output, err := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-w", "-o", program, "coconet/cmd/coconet").CombinedOutput(); err != nil {
		return fmt.Errorf("go build: %w\n%s", err, output)
	}
	// The tests spend their time waiting for leases to run out. The command line can still say otherwise.
	if err := flag.Set("test.parallel", "4"); err != nil {
		return err
	}
	m.Run()
	return nil
}

func must[T any](v T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

// await has a limit only so that a hang ends with a reason.
func await(t testing.TB, condition func() error) {
	t.Helper()
	for deadline := time.Now().Add(40 * time.Second); ; time.Sleep(10 * time.Millisecond) {
		if err := condition(); err == nil {
			return
		} else if time.Now().After(deadline) {
			t.Fatal(err)
		}
	}
}

// process is a controller, which keeps the port of its API when it is started again.
type process struct {
	t             testing.TB
	state         string
	args          []string
	api, openflow string
	cmd           *exec.Cmd
	ended         chan struct{}

	mutex sync.Mutex
	log   bytes.Buffer // of all its lives
}

func newProcess(t testing.TB, state string, args ...string) *process {
	p := &process{t: t, state: state, args: args, api: rig.OwnAddress()}
	t.Cleanup(func() {
		if p.kill(); t.Failed() {
			t.Logf("the log of %s ends:\n%s", p.api, p.log.Bytes()[max(0, p.log.Len()-4000):])
		}
	})
	p.start()
	return p
}

// start returns once it listens.
func (p *process) start() {
	p.t.Helper()
	cmd := exec.Command(program, append([]string{"serve", "--state", p.state, "--api", p.api, "--openflow", "127.0.0.1:0", "--skip-proofs", "--format", "json"}, p.args...)...)
	tether.Process(cmd)
	stderr := must(cmd.StderrPipe())(p.t)
	cmd.Stdout = cmd.Stderr
	must(0, cmd.Start())(p.t)
	type line struct{ Msg, API, OpenFlow string }
	listening, ended := make(chan line, 1), make(chan struct{})
	p.cmd, p.ended = cmd, ended
	go func() {
		defer close(ended)
		for lines := bufio.NewScanner(stderr); lines.Scan(); {
			p.mutex.Lock()
			p.log.WriteString(lines.Text() + "\n")
			p.mutex.Unlock()
			if l := (line{}); json.Unmarshal(lines.Bytes(), &l) == nil && l.Msg == "listening" {
				listening <- l
			}
		}
		_ = cmd.Wait() // ProcessState says the same
	}()
	select {
	case l := <-listening:
		p.api, p.openflow = l.API, l.OpenFlow
	case <-ended:
		p.t.Fatal("the controller does not start:", cmd.ProcessState)
	}
}

// freeze returns once every thread has stopped.
func (p *process) freeze() {
	must(0, p.cmd.Process.Signal(unix.SIGSTOP))(p.t)
	await(p.t, func() error {
		return unix.Waitid(unix.P_PID, p.cmd.Process.Pid, new(unix.Siginfo), unix.WSTOPPED|unix.WEXITED|unix.WNOWAIT, nil)
	})
}

func (p *process) thaw() { must(0, p.cmd.Process.Signal(unix.SIGCONT))(p.t) }

// kill is kill -9. A controller that has ended by itself is a fault.
func (p *process) kill() {
	if p.cmd == nil {
		return
	}
	_ = p.cmd.Process.Kill()
	if <-p.ended; p.cmd.ProcessState.Exited() {
		p.t.Errorf("%s had ended by itself: %s", p.api, p.cmd.ProcessState)
	}
	p.cmd = nil
}

// logged counts the lines that hold a text.
func (p *process) logged(text string) int {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return bytes.Count(p.log.Bytes(), []byte(text))
}

func (p *process) url() string { return "http://" + p.api }

func (p *process) ready() bool {
	answer, err := (&http.Client{Timeout: time.Second}).Get(p.url() + "/readyz")
	if err != nil {
		return false
	}
	defer answer.Body.Close()
	return answer.StatusCode == http.StatusOK
}

// clientOf tries each controller once.
func clientOf(controllers ...*process) *api.Client {
	token := must(os.ReadFile(filepath.Join(controllers[0].state, api.TokenFile)))(controllers[0].t)
	c := &api.Client{Token: strings.TrimSpace(string(token))}
	for _, p := range controllers {
		c.URLs = append(c.URLs, p.url())
	}
	return c
}
