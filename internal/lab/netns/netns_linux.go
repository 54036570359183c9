package netns

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const ofThisThread = "/proc/thread-self/ns/net"

// New makes a namespace with only its loopback device. Without ipv6 its devices
// send nothing unasked.
func New(ipv6 bool) (n *Namespace, err error) {
	err = visit(func() error { return unix.Unshare(unix.CLONE_NEWNET) }, func() error {
		// A namespace inherits some of the machine's settings.
		settings := map[string]string{"ipv4/ip_forward": "0", "ipv4/conf/all/rp_filter": "0", "ipv4/conf/default/rp_filter": "0"}
		if !ipv6 {
			settings["ipv6/conf/default/disable_ipv6"] = "1"
		}
		for name, value := range settings {
			// Containers have these read-only, and the lab works without them.
			err := os.WriteFile("/proc/sys/net/"+name, []byte(value), 0)
			if err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, unix.EROFS) {
				return err
			}
		}
		n, err = Open(ofThisThread)
		return err
	})
	if errors.Is(err, fs.ErrPermission) {
		return nil, errors.New("making a network namespace needs root")
	} else if err != nil {
		return nil, fmt.Errorf("cannot make a network namespace: %w", err)
	}
	if err := n.SetUp(Device{Name: "lo"}); err != nil {
		return nil, errors.Join(err, n.Close())
	}
	return n, nil
}

// visit runs job on a thread that enter has moved to another namespace.
func visit(enter, job func() error) error {
	done := make(chan error)
	go func() {
		runtime.LockOSThread()
		home, err := Open(ofThisThread)
		if err == nil {
			defer home.Close()
			err = enter()
		}
		if err != nil {
			runtime.UnlockOSThread()
			done <- err
			return
		}
		err = job()
		// The thread should live on, or the children that are tied to it would die.
		// If it cannot go home it stays locked, and so ends with this goroutine.
		lost := home.enter()
		if lost == nil {
			runtime.UnlockOSThread()
		}
		done <- errors.Join(err, lost)
	}()
	return <-done
}

func (n *Namespace) enter() error { return unix.Setns(int(n.file.Fd()), unix.CLONE_NEWNET) }

// Path lets another process of the same user open the namespace while this one holds it.
func (n *Namespace) Path() string { return fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), n.file.Fd()) }

// Start starts a command in the namespace. It does not outlive this process.
func (n *Namespace) Start(cmd *exec.Cmd) error {
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = &syscall.SysProcAttr{}
	}
	cmd.SysProcAttr.Pdeathsig = syscall.SIGKILL
	return visit(n.enter, cmd.Start)
}

// Dial connects to a TCP port at an IP address of the namespace.
func (n *Namespace) Dial(ctx context.Context, address string) (conn net.Conn, err error) {
	err = visit(n.enter, func() error {
		conn, err = new(net.Dialer).DialContext(ctx, "tcp4", address)
		return err
	})
	return conn, err
}

// Evict ends every other process in the namespaces, which would keep them alive.
// Each gets a moment to act on a hang-up, as when its terminal closes.
func Evict(namespaces ...*Namespace) error {
	var ours []fs.FileInfo
	for _, n := range namespaces {
		info, err := n.file.Stat()
		if err != nil {
			return err
		}
		ours = append(ours, info)
	}
	signalAll := func(signal unix.Signal) (found bool) {
		paths, _ := filepath.Glob("/proc/[0-9]*/ns/net")
		for _, path := range paths {
			pid, _ := strconv.Atoi(strings.Split(path, "/")[2])
			info, err := os.Stat(path)
			if err == nil && pid != os.Getpid() && slices.ContainsFunc(ours, func(own fs.FileInfo) bool { return os.SameFile(info, own) }) {
				found = unix.Kill(pid, signal) == nil || found
			}
		}
		return found
	}
	const pause, tries = 10 * time.Millisecond, 50
	left := signalAll(unix.SIGHUP)
	for i := 0; left && i < tries; i++ {
		time.Sleep(pause)
		left = signalAll(0)
	}
	if left {
		signalAll(unix.SIGKILL)
	}
	return nil
}
