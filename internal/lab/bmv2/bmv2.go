// Package bmv2 runs a compiled P4 network on BMv2, the reference switch. A
// network and Ethernet frames go in; out come the frames that reach each host
// and open port, byte for byte. With real hosts it carries their traffic instead.
//
// Each switch is a process. BMv2 lets anyone who can reach it change its
// tables, and listens on every address, so it only ever runs in a network
// namespace that the lab makes. That needs root.
//
//	l, err := bmv2.Start(ctx, network, bmv2.Options{Loader: bmv2.CLI})
//	defer l.Close()
//	results, err := l.Send(ctx, lab.Frame{At: topology.Endpoint{Node: "Host_1", Port: 1}, Data: frame})
package bmv2

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"coconet/internal/diag"
	"coconet/internal/lab"
	"coconet/internal/lab/netns"
	"coconet/internal/lab/tether"
	"coconet/internal/p4gen"
	"coconet/internal/p4runtime"
)

// Options tune a lab.
type Options struct {
	Loader   Loader
	CacheDir string // keeps p4c's output, unless it is empty
	// A live lab carries the traffic of its Hosts, and takes no injected frames.
	Live  bool
	Hosts []lab.HostPort
	// Bare switches start without a program, for a controller to load. That needs the loader P4Runtime.
	Bare bool
}

// Lab is one running network. Close aside, it is not safe for concurrent use.
type Lab struct {
	Options
	// Warnings is what p4c had to say about programs that it accepted.
	Warnings []string

	dir       string
	life      context.Context // ends on Close, on cancellation, or when a switch dies
	end       context.CancelCauseFunc
	processes sync.WaitGroup
	cleanUp   func() error

	wiring   *lab.Wiring
	cabling  *lab.Cabling
	switches map[string]*device // by node

	buildFlags []string // that this build of BMv2 needs, for every switch
}

var errClosed = errors.New("the lab is closed")

// Start compiles the programs, and starts and loads every switch. They stop,
// and their files are removed, on Close or when ctx ends.
func Start(ctx context.Context, network *p4gen.Network, options Options) (*Lab, error) {
	if options.Bare && options.Loader != P4Runtime {
		return nil, errors.New("only P4Runtime can give a program to a running switch")
	}
	if err := options.Loader.Check(); err != nil {
		return nil, err
	}
	cabling, err := lab.NewCabling(options.Hosts)
	if err != nil {
		return nil, noNamespaces(err)
	}
	dir, err := os.MkdirTemp("", "coconet-lab-")
	if err != nil {
		return nil, errors.Join(diag.Environmentf("cannot make a folder for BMv2: %w", err), cabling.Close())
	}
	stopSweeper := tether.Folder(dir)
	l := &Lab{Options: options, dir: dir, cabling: cabling, wiring: lab.NewWiring(network.Topology.File(), ""), switches: map[string]*device{}}
	l.life, l.end = context.WithCancelCause(ctx)
	l.cleanUp = sync.OnceValue(func() error {
		defer stopSweeper()
		l.processes.Wait()
		for _, d := range l.switches {
			d.close()
		}
		return errors.Join(cabling.Close(), os.RemoveAll(dir))
	})
	if err := l.boot(network); err != nil {
		return nil, errors.Join(l.explain(err), l.Close())
	}
	context.AfterFunc(l.life, func() { l.Close() })
	return l, nil
}

func (l *Lab) boot(network *p4gen.Network) error {
	programs, err := l.compileAll(network)
	if err != nil {
		return err
	}
	if l.Live {
		if err := l.cabling.Lay(l.life, l.wiring); err != nil {
			return err
		}
	}
	l.buildFlags = l.privateNotifications()
	starters, starting := errgroup.WithContext(l.life)
	starters.SetLimit(4 * runtime.GOMAXPROCS(0)) // opening a port is mostly waiting for the kernel
	for i, s := range network.Switches {
		d := &device{Switch: s, lab: l, index: i}
		l.switches[s.Node.Name] = d
		starters.Go(func() error { return d.start(starting, programs[s.Kind]) })
	}
	return starters.Wait()
}

// explain prefers the reason why the lab stopped, since any other fault follows from that.
func (l *Lab) explain(err error) error {
	if l.life.Err() != nil {
		return context.Cause(l.life)
	}
	return err
}

// Close stops the switches and removes their files. It may be called more than once.
func (l *Lab) Close() error {
	l.end(errClosed)
	return l.cleanUp()
}

// Run returns when ctx ends, or with the reason why the lab stopped.
func (l *Lab) Run(ctx context.Context) error {
	select {
	case <-ctx.Done():
	case <-l.life.Done():
	}
	if ctx.Err() != nil {
		return nil
	}
	return context.Cause(l.life)
}

// Dir holds each program, what p4c made of it, and each switch's log.
func (l *Lab) Dir() string { return l.dir }

func (l *Lab) path(name string) string { return filepath.Join(l.dir, name) }

// Host is the namespace of a host in a live lab, and otherwise nil. It belongs to the lab.
func (l *Lab) Host(node string) *netns.Namespace { return l.cabling.Host(node) }

// Home is the namespace of the switches. It belongs to the lab.
func (l *Lab) Home() *netns.Namespace { return l.cabling.Home }

// ControlPort is the TCP port in Home at which a switch takes its loader's requests.
func (l *Lab) ControlPort(node string) int { return l.switches[node].controlPort() }

// Target is how a P4Runtime client reaches a switch. It has no address if the lab has no such switch.
func (l *Lab) Target(node string) p4runtime.Options {
	if d := l.switches[node]; d != nil {
		return d.target()
	}
	return p4runtime.Options{}
}

// Restart kills a bare lab's switch, and starts it again with nothing.
func (l *Lab) Restart(ctx context.Context, node string) error {
	d := l.switches[node]
	if d == nil || !l.Bare {
		return fmt.Errorf("%s is not a switch of a bare lab", node)
	}
	d.busy.Lock()
	defer d.busy.Unlock()
	d.kill()
	d.threads.close()
	d.threads = threads{}
	return l.explain(d.launch(ctx, nil))
}

// ThriftPort is the TCP port in Home for simple_switch_CLI, whatever the loader.
func (l *Lab) ThriftPort(node string) int { return l.switches[node].thriftPort() }

// command runs in the lab's folder, where the tools also keep their temporary files.
func (l *Lab) command(ctx context.Context, tool string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, tool, args...)
	cmd.Dir, cmd.Env = l.dir, append(os.Environ(), "TMPDIR="+l.dir)
	tether.Process(cmd)
	return cmd
}
