package main

import (
	"cmp"
	"context"
	"errors"
	"os"
	"path/filepath"
	"time"

	"coconet/internal/api"
	"coconet/internal/config"
	"coconet/internal/controller"
	"coconet/internal/daemon"
	"coconet/internal/diag"
	"coconet/internal/lab"
	"coconet/internal/lab/bmv2"
	"coconet/internal/p4runtime"
	"coconet/internal/topology"
)

// labController runs a lab's switches, with its state in the lab's folder.
type labController struct {
	url, tokenFile string
	life           context.Context // its cause is why the controller has ended
	stop           func()
}

// control returns when the switches hold the controller's rules.
func (p *labParams) control(ctx context.Context, out *console, l *loadedLab) (*labController, error) {
	o := p.serving
	o.target, o.state = p.target, filepath.Join(l.Dir(), "state")
	o.openflow = daemon.UnixScheme + filepath.Join(l.Dir(), "controller.sock") // the switches may be in another namespace
	if switches, ok := l.switches.(*bmv2.Lab); ok {
		o.locate = func(node *topology.Node) p4runtime.Options { return switches.Target(node.Name) }
		if dir, err := os.UserCacheDir(); err == nil && !p.noCache {
			o.pipelines = filepath.Join(dir, "coconet", "pipelines")
		}
	}
	program, err := p.ownerOf(ctx, out, o.app, l.snapshot.Design())
	first := l.snapshot
	if err == nil && program != nil && program.Design != first.Design() {
		first, err = p.firstSnapshot(ctx, out, program.Design) // held to the program's assumptions too
	}
	if err == nil {
		err = controller.Suits(program, l.settings, first)
	}
	if err != nil {
		return nil, err
	}
	s := service{first.Design(), l.settings, func(context.Context) (*config.Snapshot, error) { return first, nil }, newLog(out), program}
	running, stop := context.WithCancel(ctx)
	life, ended := context.WithCancelCause(context.WithoutCancel(ctx))
	c := &labController{tokenFile: filepath.Join(o.state, api.TokenFile), life: life, stop: func() { stop(); <-life.Done() }}
	started := make(chan *controller.Controller, 1)
	go func() {
		ended(o.serve(running, s, func(served *controller.Controller, address string) {
			c.url = "http://" + address
			started <- served
		}))
	}()
	var served *controller.Controller
	select {
	case served = <-started:
	case <-life.Done():
		return nil, context.Cause(life)
	}
	if switches, ok := l.switches.(*lab.Lab); ok {
		err = switches.Control(ctx, o.openflow)
	}
	for ; err == nil; time.Sleep(10 * time.Millisecond) {
		err = context.Cause(life)
		if status, notYet := served.Status(ctx); notYet == nil {
			behind := false
			for _, s := range status.Switches {
				if behind = behind || s.Applied == 0; s.Error != "" {
					err = errors.Join(err, diag.Environmentf("%s: %s", s.Name, s.Error))
				}
			}
			if !behind && err == nil {
				return c, nil
			}
		}
	}
	c.stop()
	return nil, err
}

// run is Lab.Run, which also ends if the controller does.
func (c *labController) run(ctx context.Context, l *loadedLab) error {
	both, stop := context.WithCancel(ctx)
	defer stop()
	defer context.AfterFunc(c.life, stop)()
	if err := l.Run(both); ctx.Err() == nil {
		return cmp.Or(err, context.Cause(c.life))
	}
	return nil
}

// watchedPort is one that the project's first link block is about, and nil if the controller will hear of none.
func (l *loadedLab) watchedPort() *topology.Port {
	if _, reports := l.switches.(*lab.Lab); !reports || l.settings.Links == nil {
		return nil
	}
	for _, node := range l.topology.Switches() {
		for _, p := range node.Ports {
			if role := l.settings.Links[0].Role; p.In.Role == role || p.Out.Role == role {
				return p
			}
		}
	}
	return nil
}
