package bmv2

import (
	"context"
	"errors"
	"time"

	"coconet/internal/diag"
	"coconet/internal/lab"
)

// Send puts each frame into the network, and returns one result for each when
// all copies have left it or been dropped.
func (l *Lab) Send(ctx context.Context, frames ...lab.Frame) ([]lab.Result, error) {
	if l.Live {
		return nil, errors.New("a live lab takes no injected frames")
	}
	return l.wiring.Carry(frames, func(arrivals []lab.Frame) ([][]lab.Frame, error) {
		sent, err := l.play(ctx, arrivals)
		if err != nil {
			l.end(err) // what is still in a switch would be taken for another frame's
			return nil, context.Cause(l.life)
		}
		return sent, nil
	})
}

// play is a lab.Round.
func (l *Lab) play(ctx context.Context, arrivals []lab.Frame) (sent [][]lab.Frame, err error) {
	for _, f := range arrivals {
		d := l.switches[f.At.Node]
		d.busy.Lock()
		defer d.busy.Unlock()
		if l.life.Err() != nil {
			return nil, context.Cause(l.life)
		}
		// Had a frame been called done too early, its copies would be here.
		if late, err := d.drain(); err != nil {
			return nil, err
		} else if len(late) > 0 {
			return nil, diag.Environmentf("%s sent a frame when it had been given none: %x", late[0].At, late[0].Data)
		}
		if err := d.taps[f.At.Port].Put(f.Data); err != nil {
			return nil, diag.Environmentf("cannot give a frame of %d bytes to %s: %w", len(f.Data), f.At, err)
		}
	}
	sent = make([][]lab.Frame, len(arrivals))
	for i, f := range arrivals {
		d := l.switches[f.At.Node]
		if err := d.awaitRest(ctx); err != nil {
			return nil, err
		}
		if sent[i], err = d.drain(); err != nil {
			return nil, err
		}
	}
	return sent, nil
}

// awaitRest returns when the switch has done all that it will with the frames that it was given.
func (d *device) awaitRest(ctx context.Context) error {
	for deadline := time.Now().Add(patience); ctx.Err() == nil; pause() {
		switch resting, err := d.threads.resting(); {
		case d.lab.life.Err() != nil:
			return context.Cause(d.lab.life)
		case resting:
			return nil
		case time.Now().After(deadline):
			return errors.Join(diag.Environmentf("BMv2 does not come to rest as %s%s", d.Node.Name, d.logTail()), err)
		}
	}
	return context.Cause(ctx)
}

func (d *device) drain() (sent []lab.Frame, err error) {
	for _, port := range d.Node.Ports {
		frames, err := d.taps[port.Number].Drain()
		if err != nil {
			return nil, diag.Environmentf("cannot read what %s sent: %w", port.Endpoint(), err)
		}
		for _, data := range frames {
			sent = append(sent, lab.Frame{At: port.Endpoint(), Data: data})
		}
	}
	return sent, nil
}
