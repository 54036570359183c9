// Package controller runs a design's OpenFlow controller inside a Go program. A
// configuration and callbacks for its external functions go in; switches and
// the HTTP API are served as by `coconet serve`.
package controller

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"

	"coconet/internal/config"
	"coconet/internal/controller"
	"coconet/internal/daemon"
	"coconet/internal/external"
	"coconet/internal/project"
	"coconet/rdf"
)

// Options say where a controller runs. Only State must be given.
type Options struct {
	State string // the folder of the revisions and the API's tokens

	// OpenFlow and API are HOST:PORT, by default 127.0.0.1:6653 and 127.0.0.1:8653.
	// Both are plain TCP, so an address beyond loopback needs Insecure.
	OpenFlow, API string
	Insecure      bool

	// Project is the path of a coconet.hcl, whose header bindings, profiles and switch identities then apply.
	Project string

	// Callbacks answer, by name, for the functions that are configured with `external = true`.
	Callbacks map[string]Callback

	Log *slog.Logger // slog.Default() if nil

	// Listening, if set, is told the addresses once they are open, which tells what a port of 0 became.
	Listening func(openflow, api string)
}

// Run serves until ctx ends, and then returns nil; the switches keep their rules. cfg must be
// valid. Once State holds a configuration, the controller resumes from that, and not from cfg.
// That the last level does what the top level says is for refine.Check to show: call it first.
func Run(ctx context.Context, cfg *rdf.Config, options Options) error {
	if options.State == "" {
		return errors.New("the controller needs a folder for its state")
	}
	snapshot := config.Unwrap((*config.Handle)(cfg))
	o := daemon.Defaults()
	o.Design, o.State, o.Log = snapshot.Design(), options.State, cmp.Or(options.Log, slog.Default())
	o.OpenFlow, o.API = cmp.Or(options.OpenFlow, o.OpenFlow), cmp.Or(options.API, o.API)
	for _, address := range []string{o.OpenFlow, o.API} {
		if host, _, err := net.SplitHostPort(address); err != nil {
			return err
		} else if !daemon.IsLoopback(host) && !options.Insecure {
			return fmt.Errorf("%s is beyond loopback, so it needs Insecure", address)
		}
	}
	var err error
	if o.Settings, err = project.LoadSettings(options.Project, o.Design); err != nil {
		return err
	}
	if o.Callbacks, err = adapted(o.Design, options.Callbacks); err != nil {
		return err
	}
	// Faults are found before anything is written.
	if err := errors.Join(cfg.Validate(ctx), external.New(external.Options{Callbacks: o.Callbacks}).Check(snapshot)); err != nil {
		return err
	}
	o.First = func(context.Context) (*config.Snapshot, error) { return snapshot, nil }
	if options.Listening != nil {
		o.Listening = func(_ *controller.Controller, api, openflow string) { options.Listening(openflow, api) }
	}
	return daemon.Run(ctx, o)
}
