package lab

import (
	"context"
	"errors"
	"fmt"
	"slices"
)

// Inject is the first half of Send, for a network of one switch whose controller handles some
// frames, so that they come out later. It returns when the switch has taken them all in.
// Collect gives what comes out, and must have given all of it before the next Send.
func (l *Lab) Inject(ctx context.Context, frames ...Frame) error {
	const queue = 64 // a dummy port silently drops what it gets while it holds 100
	if _, err := l.soleSwitch(); err != nil {
		return err
	}
	arrivals := make([]Frame, len(frames))
	for i, f := range frames {
		entry, err := l.network.entry(f)
		if err != nil {
			return err
		}
		arrivals[i] = Frame{entry.at, f.Data}
	}
	for batch := range slices.Chunk(arrivals, queue) {
		if err := l.receive(ctx, batch); err != nil {
			return err
		}
	}
	return nil
}

// Collect is the frames that have left a network of one switch since the last call, in the order of CompareFrames.
func (l *Lab) Collect(ctx context.Context) (out []Frame, err error) {
	b, err := l.soleSwitch()
	if err != nil {
		return nil, err
	}
	for _, p := range b.ports {
		captured, err := l.drain(p)
		if err != nil {
			return nil, l.explain(ctx, err)
		}
		for _, data := range captured {
			out = append(out, Frame{p.exit(), data})
		}
	}
	slices.SortFunc(out, CompareFrames)
	return out, nil
}

func (l *Lab) soleSwitch() (*bridge, error) {
	switch {
	case l.live != nil:
		return nil, errors.New("a live lab takes no injected frames")
	case l.network == nil:
		return nil, errors.New("the lab has no network loaded")
	case len(l.network.bridges) != 1:
		return nil, fmt.Errorf("only Send carries frames between switches, and the network has %d", len(l.network.bridges))
	}
	return l.network.bridges[0], nil
}
