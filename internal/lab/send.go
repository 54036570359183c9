package lab

import (
	"context"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
)

// Send puts each frame into the network, and returns one result for each when
// all copies have left it or been dropped.
func (l *Lab) Send(ctx context.Context, frames ...Frame) ([]Result, error) {
	if l.live != nil {
		return nil, errors.New("a live lab takes no injected frames")
	}
	if l.network == nil {
		return nil, errors.New("the lab has no network loaded")
	}
	if err := l.refreshUnderlay(ctx, l.network); err != nil {
		return nil, err
	}
	return l.network.Carry(frames, func(arrivals []Frame) ([][]Frame, error) {
		sent, err := l.play(ctx, arrivals)
		if err != nil {
			l.unload() // what is still in its captures would be taken for another frame's
		}
		return sent, err
	})
}

// play is a Round.
func (l *Lab) play(ctx context.Context, round []Frame) ([][]Frame, error) {
	if err := l.receive(ctx, round); err != nil {
		return nil, err
	}
	if l.Pause != nil {
		if _, err := l.countReceived(ctx); err != nil { // one more turn, in which the switch tells its controller
			return nil, err
		}
		l.Pause()
	}
	sent := make([][]Frame, len(round))
	for i, f := range round {
		for _, p := range l.network.ports[f.At].bridge.ports {
			captured, err := l.drain(p)
			if err != nil {
				return nil, l.explain(ctx, err)
			}
			for _, data := range captured {
				sent[i] = append(sent[i], Frame{p.at, data})
			}
		}
	}
	return sent, nil
}

// receive gives frames to ports of switches, and waits until the switches have dealt with them.
func (l *Lab) receive(ctx context.Context, frames []Frame) error {
	arrivals := make([]any, len(frames))
	for i, f := range frames {
		arrivals[i] = []string{l.network.Device(f.At), hex.EncodeToString(f.Data)}
	}
	if err := l.control.callEach(ctx, nil, "netdev-dummy/receive", arrivals...); err != nil {
		return l.explain(ctx, err)
	}
	// One thread both forwards and answers us, so a frame that it has counted is done.
	for target := l.received + len(frames); l.received < target; {
		var err error
		if l.received, err = l.countReceived(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (l *Lab) countReceived(ctx context.Context) (int, error) {
	stats, err := l.appctl(ctx, "dpif-netdev/pmd-stats-show")
	if err != nil {
		return 0, err
	}
	var count int
	_, rest, _ := strings.Cut(stats, "packets received:")
	if _, err := fmt.Sscan(rest, &count); err != nil {
		return 0, l.explain(ctx, fmt.Errorf("no count of received packets in %q", stats))
	}
	return count, nil
}

func (l *Lab) capturePath(p *port) string { return l.path(p.device + ".pcap") }

// The layout of a pcap file.
const (
	pcapHeaderLen   = 24
	recordHeaderLen = 16
	recordLenOffset = 8
)

// drain is the frames that p has sent since the last call.
func (l *Lab) drain(p *port) ([][]byte, error) {
	var err error
	if p.capture == nil {
		if p.capture, err = os.Open(l.capturePath(p)); err != nil {
			return nil, err
		}
		context.AfterFunc(l.network.life, func() { p.capture.Close() })
		if _, err := p.capture.Seek(pcapHeaderLen, io.SeekStart); err != nil {
			return nil, err
		}
	}
	fresh, err := io.ReadAll(p.capture)
	if err != nil {
		return nil, err
	}
	// A frame from a controller may be half written just now. The next call finishes it.
	p.unread = append(p.unread, fresh...)
	var frames [][]byte
	for len(p.unread) >= recordHeaderLen {
		end := recordHeaderLen + int(binary.NativeEndian.Uint32(p.unread[recordLenOffset:]))
		if end > len(p.unread) {
			break
		}
		frames, p.unread = append(frames, p.unread[recordHeaderLen:end:end]), p.unread[end:]
	}
	return frames, nil
}
