// Package daemon puts a running controller together. A design, addresses and
// limits go in; its listeners, store, switches and API run until a context ends.
package daemon

import (
	"context"
	"crypto/tls"
	"log/slog"
	"path/filepath"
	"time"

	"coconet/internal/api"
	"coconet/internal/app"
	"coconet/internal/config"
	"coconet/internal/controller"
	"coconet/internal/controller/ofnet"
	"coconet/internal/diag"
	"coconet/internal/external"
	"coconet/internal/project"
	"coconet/internal/store"
	"coconet/internal/tree"
	"coconet/internal/update"
)

// Options are as the flags of `coconet serve` describe them.
type Options struct {
	Design    *tree.Design
	Settings  project.Settings
	First     func(context.Context) (*config.Snapshot, error) // a valid configuration, for a store that has none
	App       *app.Program                                    // that owns some of the design's functions; may be nil
	Callbacks map[string]external.Func
	Log       *slog.Logger

	State, Store, API, OpenFlow string
	APITLS, SwitchTLS, StoreTLS *tls.Config // nil for a side that is plain

	Consistency                       update.Consistency
	Drain, Audit, Patience            time.Duration
	MaxBody                           int64
	Rate, PacketRate, Learned, Groups int
	Reload                            bool

	// Southbound, if set, takes the place of OpenFlow. Its sessions last as long as its context.
	Southbound func(context.Context) (controller.Southbound, error)
	// Listening, if set, is told the addresses before the controller starts.
	Listening func(c *controller.Controller, api, openflow string)
}

// Defaults is the addresses and limits that hold unless others are given.
func Defaults() Options {
	return Options{
		API: "127.0.0.1:8653", OpenFlow: "127.0.0.1:6653",
		Consistency: update.PerNetwork, Drain: 50 * time.Millisecond, Audit: time.Minute, Patience: 5 * time.Second,
		MaxBody: 16 << 20, Rate: 2000, PacketRate: ofnet.DefaultPacketRate, Learned: ofnet.DefaultLearned, Groups: ofnet.DefaultGroups,
	}
}

// Run serves until ctx ends.
func Run(ctx context.Context, o Options) error {
	const clientPatience = 30 * time.Second
	north, err := Listen("--api", o.API, o.APITLS)
	if err != nil {
		return err
	}
	defer north.Close()

	// The switches stay connected until the update in hand is finished.
	sessions, hangUp := context.WithCancel(context.WithoutCancel(ctx))
	defer hangUp()
	var southbound controller.Southbound
	resolver := external.New(external.Options{Callbacks: o.Callbacks, Log: o.Log})
	southAddress := ""
	if o.Southbound != nil {
		if southbound, err = o.Southbound(sessions); err != nil {
			return err
		}
	} else {
		south, err := Listen("--openflow", o.OpenFlow, o.SwitchTLS)
		if err != nil {
			return err
		}
		hub := ofnet.New(ofnet.Options{
			Design: o.Design, Settings: o.Settings, Marks: o.Consistency == update.PerNetwork, Patience: o.Patience, Audit: o.Audit, Log: o.Log,
			Resolver: resolver, PacketRate: o.PacketRate, Learned: o.Learned, Groups: o.Groups,
		})
		go hub.Serve(sessions, south)
		southbound, southAddress = hub, south.Addr().String()
	}

	keyring, err := api.OpenKeyring(o.State)
	if err != nil {
		return err
	}
	var revisions *store.Store
	if o.Store == "" {
		revisions, err = store.OpenFile(o.State)
	} else {
		revisions, err = store.OpenEtcd(o.Store, publicName(north.Addr()), o.StoreTLS)
	}
	if err != nil {
		return err
	}
	defer revisions.Close()
	c := controller.New(controller.Options{
		Design: o.Design, Settings: o.Settings, First: o.First, Store: revisions, Southbound: southbound,
		Consistency: o.Consistency, Drain: o.Drain, App: o.App, Log: o.Log,
	})
	c.Metrics.MustRegister(resolver)
	if o.Reload {
		revision, err := c.Reload(ctx)
		if err == nil {
			o.Log.Info("stored; the switches get it at the next start", "revision", revision)
		}
		return err
	}
	server := api.NewServer(api.Options{Controller: c, Keyring: keyring, MaxBody: o.MaxBody, Rate: o.Rate, Patience: clientPatience})
	o.Log.Info("listening", "api", north.Addr().String(), "openflow", southAddress, "token", filepath.Join(o.State, api.TokenFile))
	if o.Listening != nil {
		o.Listening(c, north.Addr().String(), southAddress)
	}
	running, stop := context.WithCancel(ctx)
	defer stop()
	served := make(chan error, 1)
	go func() {
		served <- server.Serve(north)
		stop()
	}()
	err = c.Run(running)
	select {
	case cause := <-served:
		return diag.Environmentf("the API has stopped: %w", cause)
	default:
	}
	// Answers to the last pushes are on their way. A client that dawdles does not hold up the end.
	last, giveUp := context.WithTimeout(sessions, time.Second)
	defer giveUp()
	if server.Shutdown(last) != nil {
		server.Close()
	}
	if err == nil {
		o.Log.Info("stopped; the switches keep their rules")
	}
	return err
}
