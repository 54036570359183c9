// Package lab runs compiled networks on a private Open vSwitch. A compiler's
// output folder and Ethernet frames go in; out come the frames that reach each
// host and open port, byte for byte.
//
// The switch uses the dummy datapath and keeps all its files in one temporary
// folder, so it needs no root and touches no other Open vSwitch. StartLive
// instead gives each host a network namespace, for real programs to run in.
//
//	l, err := lab.Start(ctx)
//	defer l.Close()
//	err = l.Load(ctx, "build")
//	results, err := l.Send(ctx, lab.Frame{At: topology.Endpoint{Node: "Host_1", Port: 1}, Data: frame})
package lab

import (
	"context"
	"errors"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"

	"coconet/internal/diag"
	"coconet/internal/lab/tether"
	"coconet/internal/tools"
)

// Lab is one running Open vSwitch. Close aside, it is not safe for concurrent use.
type Lab struct {
	// Pause, if set, is called at each hop of Send, to wait for a controller that handles some frames.
	Pause func()

	dir     string
	life    context.Context // ends on Close, on cancellation, or when a daemon dies
	end     context.CancelCauseFunc
	daemons sync.WaitGroup
	cleanUp func() error
	live    *Cabling   // nil on the dummy datapath
	loading sync.Mutex // keeps Close from missing a namespace that Load is making

	database *rpcClient
	control  *rpcClient // of ovs-vswitchd

	loads    int // how often the bridges were replaced
	changes  int // how often the database was changed
	received int // frames that the datapath has taken in since the last Load
	network  *network
}

var errClosed = errors.New("the lab is closed")

// Start starts an Open vSwitch with no bridges. It stops, and its files are
// removed, on Close or when ctx ends.
func Start(ctx context.Context) (*Lab, error) { return launch(ctx, nil) }

func launch(ctx context.Context, live *Cabling) (*Lab, error) {
	dir, err := os.MkdirTemp("", "coconet-lab-")
	if err != nil {
		return nil, diag.Environmentf("cannot make a folder for Open vSwitch: %w", err)
	}
	l, stopSweeper := &Lab{dir: dir, live: live}, tether.Folder(dir)
	l.life, l.end = context.WithCancelCause(ctx)
	l.cleanUp = sync.OnceValue(func() (err error) {
		defer stopSweeper()
		l.daemons.Wait()
		l.loading.Lock()
		defer l.loading.Unlock()
		if live != nil {
			err = live.Close()
		}
		return errors.Join(err, os.RemoveAll(dir))
	})
	err = l.boot()
	context.AfterFunc(l.life, func() { l.Close() })
	if err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

// Close stops the daemons and removes their files. It may be called more than once.
func (l *Lab) Close() error {
	l.end(errClosed)
	return l.cleanUp()
}

// Dir holds the lab's sockets. With OVS_RUNDIR set to it, Open vSwitch's tools talk to the lab.
func (l *Lab) Dir() string { return l.dir }

func (l *Lab) path(name string) string { return filepath.Join(l.dir, name) }

// boot never polls for a socket. The database calls us, and its first answer
// shows that it also listens for the switch. The switch listens before it
// reads the database, so its first acknowledgement shows the same of it.
func (l *Lab) boot() error {
	if err := l.run(l.life, "ovsdb-tool", "create", l.path("conf.db")); err != nil {
		return diag.Environmentf("cannot create Open vSwitch's database: %w", err)
	}
	listener, err := net.Listen("unix", l.path("lab.sock"))
	if err != nil {
		return diag.Environmentf("cannot listen for Open vSwitch (is TMPDIR too long for a socket?): %w", err)
	}
	defer listener.Close()
	defer context.AfterFunc(l.life, func() { listener.Close() })()

	if err := l.spawn("ovsdb-server", l.path("conf.db"), "--remote=punix:"+l.path("db.sock"), "--remote=unix:"+l.path("lab.sock")); err != nil {
		return err
	}
	conn, err := listener.Accept()
	if err != nil {
		return l.explain(l.life, err)
	}
	l.database = newRPCClient(l.life, conn)
	threads := ovsMap("n-handler-threads", "1", "n-revalidator-threads", "1")
	if _, err := l.transact(l.life, row{"op": "insert", "table": rootTable, "row": row{"other_config": threads}}); err != nil {
		return err
	}

	args := []string{"unix:" + l.path("db.sock"), "--disable-system"}
	if l.live == nil {
		args = append(args, "--enable-dummy", "--disable-system-route")
	}
	if err := l.spawn("ovs-vswitchd", args...); err != nil {
		return err
	}
	if err := l.replaceBridges(l.life, nil); err != nil {
		return err
	}
	if conn, err = net.Dial("unix", l.path("ovs-vswitchd.ctl")); err != nil {
		return l.explain(l.life, err)
	}
	l.control = newRPCClient(l.life, conn)
	return nil
}

// explain is the error for a failed exchange with a daemon.
func (l *Lab) explain(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if l.life.Err() != nil {
		return context.Cause(l.life)
	}
	return diag.Environmentf("Open vSwitch: %w%s", err, l.logTail("ovs-vswitchd"))
}

func findTool(name string) (string, error) {
	path, err := tools.Find(name)
	if err != nil {
		return "", diag.Environmentf("%s is not installed: it comes with Open vSwitch (on Debian and Ubuntu, the package openvswitch-switch)", name)
	}
	return path, nil
}

// command points every folder that the tool knows at ours.
func (l *Lab) command(ctx context.Context, tool string, args ...string) (*exec.Cmd, error) {
	path, err := findTool(tool)
	if err != nil {
		return nil, err
	}
	cmd := exec.CommandContext(ctx, path, args...)
	cmd.Env = append(os.Environ(), "OVS_SYSLOG_METHOD=null")
	for _, name := range []string{"OVS_RUNDIR", "OVS_LOGDIR", "OVS_DBDIR", "OVS_SYSCONFDIR"} {
		cmd.Env = append(cmd.Env, name+"="+l.dir)
	}
	tether.Process(cmd)
	return cmd, nil
}

// run takes any output as a failure, since ovs-ofctl only remarks on it when it
// throws away a match that lacks its prerequisites.
func (l *Lab) run(ctx context.Context, tool string, args ...string) error {
	cmd, err := l.command(ctx, tool, args...)
	if err != nil {
		return err
	}
	output, err := cmd.CombinedOutput()
	switch {
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case len(output) > 0:
		return errors.New(strings.TrimSpace(string(output)))
	}
	return err
}

func (l *Lab) spawn(daemon string, args ...string) error {
	cmd, err := l.command(l.life, daemon, append(args, "--unixctl="+l.path(daemon+".ctl"), "-vconsole:warn")...)
	if err != nil {
		return err
	}
	log, err := os.Create(l.path(daemon + ".log"))
	if err != nil {
		return l.explain(l.life, err)
	}
	defer log.Close()
	cmd.Stderr = log
	start := cmd.Start
	if l.live != nil {
		start = func() error { return l.live.Home.Start(cmd) }
	}
	if err := start(); err != nil {
		return l.explain(l.life, err)
	}
	l.daemons.Go(func() {
		_ = cmd.Wait() // ProcessState says the same, also of a clean exit
		l.end(diag.Environmentf("%s stopped: %s%s", daemon, cmd.ProcessState, l.logTail(daemon)))
	})
	return nil
}

// logTail is a daemon's last few warnings, each on a new line.
func (l *Lab) logTail(daemon string) string {
	const most = 5
	text, err := os.ReadFile(l.path(daemon + ".log"))
	if err != nil || len(text) == 0 {
		return ""
	}
	lines := strings.Split(strings.TrimSpace(string(text)), "\n")
	return "\n  " + strings.Join(lines[max(0, len(lines)-most):], "\n  ")
}
