package lab

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sync/errgroup"

	"coconet/internal/diag"
	"coconet/internal/flow"
	"coconet/internal/topology"
)

// network is what Load built. Every port is a device of its own, and Send
// carries frames over the links. Patch ports would be faster, but they hand on
// the parsed packet, which hides what the next switch would make of the bytes.
type network struct {
	*Wiring
	tunnels  []*port
	underlay *bridge // nil if there are no tunnels

	life context.Context // its end closes the captures
	end  context.CancelFunc
}

// newNetwork gives every device a name with the prefix.
func newNetwork(f *topology.File, prefix string) *network {
	n := &network{Wiring: NewWiring(f, prefix)}
	for _, b := range n.bridges {
		for _, p := range b.ports {
			if p.tunnel {
				n.addTunnel(p, prefix)
			}
		}
	}
	return n
}

// Load builds the network that the compiler wrote to dir, in place of any
// earlier one: topology.json, and each switch's .flows and, if any, .groups.
func (l *Lab) Load(ctx context.Context, dir string) error {
	text, err := os.ReadFile(filepath.Join(dir, topology.FileName))
	if err != nil {
		return diag.Errorf(diag.Span{}, "bad-output-folder", "%s is not a compiler's output: %v", dir, err)
	}
	file, err := topology.ParseFile(text)
	if err != nil {
		return diag.Errorf(diag.Span{}, "bad-output-folder", "%s: %v", dir, err)
	}
	l.loading.Lock()
	defer l.loading.Unlock()
	l.unload()
	// Fresh names make fresh bridges, with empty tables.
	n := newNetwork(file, fmt.Sprint("n", l.loads))
	if err := l.build(ctx, n); err != nil {
		return err
	}
	faults := make([]error, len(n.bridges))
	var loaders errgroup.Group
	loaders.SetLimit(8) // each spends most of its time waiting for the switch
	for i, b := range n.bridges {
		loaders.Go(func() error {
			faults[i] = l.loadRules(ctx, b, filepath.Join(dir, b.name))
			return faults[i]
		})
	}
	if loaders.Wait() != nil {
		return cmp.Or(faults...)
	}
	if err := l.loadUnderlay(ctx, n); err != nil {
		return err
	}
	// The datapath's cache may still hold the last network's decisions.
	if len(n.bridges) > 0 {
		if _, err := l.appctl(ctx, "revalidator/purge"); err != nil {
			return err
		}
		if l.received, err = l.countReceived(ctx); err != nil {
			return err
		}
	}
	n.life, n.end = context.WithCancel(l.life)
	l.network = n
	return nil
}

// build makes the bridges and ports of n, with no rules.
func (l *Lab) build(ctx context.Context, n *network) error {
	if l.live != nil {
		if err := l.live.Lay(l.life, n.Wiring); err != nil {
			return err
		}
	}
	bridges := n.bridges
	if n.underlay != nil {
		bridges = append(slices.Clip(bridges), n.underlay)
	}
	if err := l.replaceBridges(ctx, bridges); err != nil {
		return err
	}
	return l.checkBridges(ctx, bridges)
}

// LoadFiles is Load for a compiler's output that is held by file name.
func (l *Lab) LoadFiles(ctx context.Context, files map[string][]byte) error {
	dir, err := os.MkdirTemp(l.dir, "rules-")
	if err != nil {
		return l.explain(ctx, err)
	}
	defer os.RemoveAll(dir)
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), text, 0o600); err != nil {
			return l.explain(ctx, err)
		}
	}
	return l.Load(ctx, dir)
}

// Bridge is what Open vSwitch calls a switch of the loaded network.
func (l *Lab) Bridge(node string) string {
	return l.network.bridge(node).device
}

func (l *Lab) unload() {
	if l.network != nil {
		l.network.end()
		l.network = nil
	}
}

// loadRules loads groups first, since flows refer to them.
func (l *Lab) loadRules(ctx context.Context, b *bridge, stem string) error {
	for _, kind := range []string{"groups", "flows"} {
		file := stem + "." + kind
		if _, err := os.Stat(file); kind == "groups" && errors.Is(err, fs.ErrNotExist) {
			continue
		}
		err := l.run(ctx, "ovs-ofctl", "-O", "OpenFlow13", "--no-names", "--", "add-"+kind, "unix:"+l.path(b.device+".mgmt"), file)
		if _, missing := errors.AsType[*diag.EnvironmentError](err); missing {
			return err
		}
		if err != nil && (ctx.Err() != nil || l.life.Err() != nil) {
			return l.explain(ctx, err)
		}
		if err != nil {
			return diag.Errorf(diag.Span{}, "rules-refused", "Open vSwitch does not take %s as it stands: %v", file, err)
		}
	}
	if text, err := os.ReadFile(stem + ".flows"); err != nil || !bytes.Contains(text, []byte(flow.FragmentsLine)) {
		return err
	}
	return l.run(ctx, "ovs-ofctl", "-O", "OpenFlow13", "--", "set-frags", "unix:"+l.path(b.device+".mgmt"), "drop")
}
