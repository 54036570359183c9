package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"maps"
	"net"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"coconet/internal/controller"
	"coconet/internal/controller/p4net"
	"coconet/internal/daemon"
	"coconet/internal/diag"
	"coconet/internal/notation"
	"coconet/internal/p4runtime"
	"coconet/internal/project"
	"coconet/internal/topology"
)

// p4Serving is the flags of serve that only --target p4 has.
type p4Serving struct {
	devices   []string
	pipelines string
	locate    func(*topology.Node) p4runtime.Options // a lab's, in place of all addresses
}

func (p *p4Serving) declareP4(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringArrayVar(&p.devices, "p4runtime", nil, "where a P4 switch listens, as `NAME=HOST:PORT[/DEVICE]`; repeatable")
	flags.Var(newChecked(&p.pipelines, "", parseFolder), "pipelines", "the `DIR` of the compiled P4 programs (default pipelines in the state folder)")
}

func (p *serveParams) p4Southbound(ctx context.Context, s service) (_ controller.Southbound, err error) {
	if p.locate == nil {
		if p.locate, err = p.p4Locator(s.settings); err != nil {
			return nil, err
		}
	}
	return p4net.New(ctx, p4net.Options{
		Design: s.design, Settings: s.settings, Pipelines: cmp.Or(p.pipelines, filepath.Join(p.state, "pipelines")),
		Patience: p.patience, Drain: p.drain, Audit: p.audit, Log: s.log, Locate: p.locate,
	})
}

func (p *serveParams) p4Locator(settings project.Settings) (_ func(*topology.Node) p4runtime.Options, err error) {
	var secure *tls.Config
	if p.switchCA != "" {
		if secure, err = p4runtime.LoadTLS(p.switchCA, p.cert, p.key); err != nil {
			return nil, diag.Errorf(diag.Span{}, "bad-certificate", "%v", err)
		}
	}
	byName, byInstance, err := p.p4Devices(settings)
	return func(node *topology.Node) p4runtime.Options {
		d, named := byName[node.Name]
		if !named {
			d = byInstance[notation.Instance(node.Instance)]
		}
		return p4runtime.Options{Address: d.Address, DeviceID: d.ID, TLS: secure, Plaintext: secure == nil}
	}, err
}

// p4Devices is the addresses from the flags, and those from the project file.
func (p *serveParams) p4Devices(settings project.Settings) (byName, byInstance map[string]project.Device, err error) {
	usage := func(format string, args ...any) error { return diag.Errorf(diag.Span{}, "usage", format, args...) }
	byName, byInstance = map[string]project.Device{}, map[string]project.Device{}
	for _, text := range p.devices {
		name, address, paired := strings.Cut(text, "=")
		if !paired || !topology.IsName(name) {
			return nil, nil, usage("--p4runtime takes a switch's name and its address, as in Access_1=127.0.0.1:9559, not %q", text)
		} else if _, twice := byName[name]; twice {
			return nil, nil, usage("--p4runtime names %s twice", name)
		} else if byName[name], err = project.ParseDevice(address); err != nil {
			return nil, nil, usage("--p4runtime %s: %v", name, err)
		}
	}
	for _, d := range settings.Devices {
		byInstance[notation.Instance(d.Node)] = d
	}
	if len(byName)+len(byInstance) == 0 {
		return nil, nil, usage("the controller dials P4 switches, so it needs --p4runtime NAME=HOST:PORT, or an address in a node block of %s", project.FileName)
	}
	for _, devices := range []map[string]project.Device{byName, byInstance} {
		names := slices.Sorted(maps.Keys(devices))
		for i, name := range names {
			d := devices[name]
			if host, _, _ := net.SplitHostPort(d.Address); p.switchCA == "" && !p.insecure && !daemon.IsLoopback(host) {
				return nil, nil, usage("%s at %s is beyond loopback, so it needs --switch-ca or --insecure", name, d.Address)
			}
			if twin := slices.IndexFunc(names[:i], func(other string) bool { return devices[other].Address == d.Address && devices[other].ID == d.ID }); twin >= 0 {
				return nil, nil, usage("%s and %s are both device %d at %s", names[twin], name, d.ID, d.Address)
			}
		}
	}
	return byName, byInstance, nil
}
