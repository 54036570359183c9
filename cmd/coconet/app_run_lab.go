package main

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"time"

	"coconet/internal/app/run"
	"coconet/internal/daemon"
	"coconet/internal/lab/directory"
)

// appLab is a lab that a program controls, as other processes can find it.
type appLab struct {
	*run.Lab
	directory.Entry
}

func (p *appRunParams) openLab(ctx context.Context, out *console, quiet bool) (*appLab, error) {
	started := time.Now()
	r, err := p.runner(out)
	if err != nil {
		return nil, err
	}
	if quiet {
		r.Log = newLogAt(out, slog.LevelWarn)
	}
	running, err := r.StartLab(ctx)
	if err != nil {
		return nil, err
	}
	var sources []string
	for _, file := range r.Program.Files {
		sources = append(sources, file.Name)
	}
	l := &appLab{running, directory.Entry{Hosts: []directory.Host{}, Origin: directory.Origin{Sources: absolute(sources), Read: started}}}
	for _, h := range running.Ports {
		name := h.At.Node
		l.Hosts = append(l.Hosts, directory.Host{Name: name, Instance: name, Addresses: h.Addresses, MACs: []string{h.MAC.String()}, Namespace: l.Host(name).Path()})
	}
	return l, nil
}

// openAppLab starts a lab for one run of lab exec.
func openAppLab(ctx context.Context, out *console, file string) (*appLab, error) {
	usual := daemon.Defaults()
	p := appRunParams{file: file, lab: true, audit: usual.Audit, patience: usual.Patience, packetRate: usual.PacketRate}
	return p.openLab(ctx, out, true)
}

func runAppLab(ctx context.Context, out *console, p appRunParams) (err error) {
	listing, err := claimLab(p.file, p.name)
	if err != nil {
		return err
	}
	defer listing.Close()
	l, err := p.openLab(ctx, out, false)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, l.Close()) }()
	listing.Publish(ctx, l.Entry)
	if err := p.showLab(out, l); err != nil {
		return err
	}
	return l.Run(ctx)
}

func (p *appRunParams) showLab(out *console, l *appLab) error {
	if out.format == formatJSON {
		bridges := map[string]string{}
		for _, s := range l.Network.Switches {
			bridges[s.Name] = l.Bridge(s.Name)
		}
		out.set("bridges", bridges)
		out.set("hosts", l.Hosts)
		out.set("dir", l.Dir())
		out.set("live", true)
		// A script needs the object now, and no second one at the end.
		err := out.writeJSON(exitOK, nil)
		out.format, out.stdout = formatText, &checkedWriter{Writer: io.Discard}
		return err
	}
	var rows [][]string
	for _, h := range l.Hosts {
		rows = append(rows, []string{h.Name, h.Addresses[0].String(), h.MACs[0]})
	}
	if err := out.table([]string{"host", "address", "MAC"}, rows); err != nil {
		return err
	}
	out.printf("Open vSwitch is running network %s. In another terminal, try:\n\n", l.Network.Name)
	if n := len(l.Hosts); n > 1 {
		exec := []string{"exec", p.file, l.Hosts[0].Name}
		if p.name != "" {
			exec = append(exec, "--name", p.name)
		}
		out.printf("  coconet lab %s -- ping -c 3 %s\n", shellWords(exec), l.Hosts[n-1].Addresses[0])
	}
	for _, s := range l.Network.Switches[:min(len(l.Network.Switches), 1)] {
		out.printf("  ovs-ofctl -O OpenFlow13 dump-flows %s   # %s\n", l.Socket(s.Name), s.Name)
	}
	out.printf("\nPress Ctrl-C to stop the lab.\n")
	return nil
}
