package bmv2

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"coconet/internal/diag"
	"coconet/internal/lab"
	"coconet/internal/lab/netns"
	"coconet/internal/p4gen"
	"coconet/internal/p4runtime"
)

// device is one switch's process.
type device struct {
	p4gen.Switch
	lab   *Lab
	index int

	busy    sync.Mutex         // keeps close from taking the files below while they are in use
	taps    map[int]*netns.Tap // by port; none in a live lab
	threads threads
	kill    func() // ends the process without ending the lab, and waits for that
}

// patience is how long a switch may take to start, or over one frame. It is only there to end a hang.
const patience = 2 * time.Minute

// Each switch has two ports, since simple_switch_grpc serves Thrift too.
func (d *device) thriftPort() int {
	const first = 9090
	return first + 2*d.index
}

func (d *device) controlPort() int {
	if d.lab.Loader == P4Runtime {
		return d.thriftPort() + 1
	}
	return d.thriftPort()
}

func (d *device) address() string { return fmt.Sprint("127.0.0.1:", d.controlPort()) }

func (d *device) dial(ctx context.Context) (net.Conn, error) {
	return d.lab.Home().Dial(ctx, d.address())
}

func (d *device) target() p4runtime.Options {
	return p4runtime.Options{
		Address: d.address(), DeviceID: uint64(d.index), Plaintext: true,
		Dial: func(ctx context.Context, _ string) (net.Conn, error) { return d.dial(ctx) },
	}
}

func (d *device) start(ctx context.Context, p *program) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	backlog := d.QueueDepth() + 1
	d.taps = map[int]*netns.Tap{}
	for _, port := range d.Node.Ports {
		if !d.lab.Live {
			tap, err := d.lab.Home().Tap(d.lab.wiring.Device(port.Endpoint()), lab.LinkMTU, backlog)
			if err != nil {
				return diag.Environmentf("port %s: %w", port.Endpoint(), err)
			}
			d.taps[port.Number] = tap
		}
	}
	return d.launch(ctx, p)
}

func (d *device) launch(ctx context.Context, p *program) error {
	args := []string{"--device-id", strconv.Itoa(d.index), "--thrift-port", strconv.Itoa(d.thriftPort()), "--log-console", "--log-level", "warn"}
	for _, port := range d.Node.Ports {
		args = append(args, "--interface", fmt.Sprintf("%d@%s", port.Number, d.lab.wiring.Device(port.Endpoint())))
	}
	tool, load := d.lab.Loader.switchTool(), d.loadByCLI
	if d.lab.Loader == P4Runtime {
		args = append(args, "--no-p4", "--", "--grpc-server-addr", d.address())
		load = func(ctx context.Context) error { return d.loadByP4Runtime(ctx, p) }
	} else {
		args = append(args, d.lab.path(d.Kind.Name+".json"))
	}
	if err := d.spawn(tool, slices.Concat(d.lab.buildFlags, args)); err != nil {
		return diag.Environmentf("cannot start %s for %s: %w", tool, d.Node.Name, err)
	}
	if err := d.awaitListener(ctx); err != nil || d.lab.Bare {
		return err
	}
	if err := load(ctx); err != nil || d.lab.Live {
		return err
	}
	return d.awaitRest(ctx)
}

// privateNotifications keeps a switch built with nanomsg from binding a socket in /tmp, whose name
// is the same in every lab. Other builds refuse the flag.
func (l *Lab) privateNotifications() []string {
	const flag = "--notifications-addr"
	help, _ := l.command(l.life, l.Loader.switchTool(), "--help").CombinedOutput() // a tool that cannot run fails again as a switch
	if !bytes.Contains(help, []byte(flag)) {
		return nil
	}
	return []string{flag, "inproc://notifications"}
}

func (d *device) spawn(tool string, args []string) error {
	log, err := os.Create(d.logPath())
	if err != nil {
		return err
	}
	defer log.Close()
	life, end := context.WithCancel(d.lab.life)
	ended := make(chan struct{})
	d.kill = func() { end(); <-ended }
	cmd := d.lab.command(life, tool, args...)
	cmd.Stdout, cmd.Stderr = log, log
	if err := d.lab.Home().Start(cmd); err != nil {
		close(ended)
		return err
	}
	d.threads.pid = cmd.Process.Pid
	d.lab.processes.Go(func() {
		defer close(ended)
		_ = cmd.Wait() // ProcessState says the same, also of a clean exit
		if life.Err() == nil {
			d.lab.end(diag.Environmentf("%s stopped as %s: %s%s", tool, d.Node.Name, cmd.ProcessState, d.logTail()))
		}
	})
	return nil
}

// awaitListener polls, since a switch has no way to say that it is ready.
func (d *device) awaitListener(ctx context.Context) error {
	for deadline := time.Now().Add(patience); ctx.Err() == nil; time.Sleep(10 * time.Millisecond) {
		conn, err := d.dial(ctx)
		if err == nil {
			return conn.Close()
		}
		if time.Now().After(deadline) {
			return diag.Environmentf("BMv2 does not answer as %s: %w%s", d.Node.Name, err, d.logTail())
		}
	}
	return context.Cause(ctx)
}

func (d *device) logPath() string { return d.lab.path(d.Node.Name + ".log") }

// logTail is the switch's last few messages, each on a new line.
func (d *device) logTail() string {
	const most = 5
	text, err := os.ReadFile(d.logPath())
	if err != nil || len(text) == 0 {
		return ""
	}
	lines := strings.Split(strings.TrimSpace(string(text)), "\n")
	return "\n  " + strings.Join(lines[max(0, len(lines)-most):], "\n  ")
}

func (d *device) close() {
	d.busy.Lock()
	defer d.busy.Unlock()
	for _, tap := range d.taps {
		tap.Close()
	}
	d.taps = nil
	d.threads.close()
}
