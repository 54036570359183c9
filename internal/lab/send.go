package lab

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"coconet/internal/topology"
)

// Frame is an Ethernet frame, without its check sequence, at the edge of the
// network: at a host's port, or at an open port of a switch.
type Frame struct {
	At   topology.Endpoint
	Data []byte
}

// Result is what became of one frame.
type Result struct {
	Out  []Frame             // every copy that left the network, in the order of CompareFrames
	Hops []topology.Endpoint // the switch ports at which it and its copies arrived
}

// CompareFrames orders frames by node, port and bytes.
func CompareFrames(a, b Frame) int {
	return cmp.Or(strings.Compare(a.At.Node, b.At.Node), a.At.Port-b.At.Port, bytes.Compare(a.Data, b.Data))
}

// maxHops is how many arrivals one frame may cause before it counts as a loop.
const maxHops = 4096

// LoopError says that a frame never left the network.
type LoopError struct {
	Index    int // among the frames that were sent
	From, At topology.Endpoint
}

func (e *LoopError) Error() string {
	return fmt.Sprintf("frame %d from %s loops: it is still at %s after %d hops", e.Index, e.From, e.At, maxHops)
}

const ethernetHeaderLen = 14

// flight is a copy of the frame with index origin, about to arrive at a port.
type flight struct {
	origin int
	to     *port
	data   []byte
}

// Send puts each frame into the network, and returns one result for each when
// all copies have left it or been dropped.
//
// It works in rounds. Each switch gets at most one frame a round, so whatever
// it sends in that round comes from that frame.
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
	waiting := map[*bridge][]flight{}
	for i, f := range frames {
		entry := l.network.edges[f.At]
		if entry == nil {
			return nil, fmt.Errorf("%s is neither a host's port on a switch nor an open port", f.At)
		}
		if len(f.Data) < ethernetHeaderLen || len(f.Data) > mtu {
			return nil, fmt.Errorf("a frame must have %d to %d bytes, not %d", ethernetHeaderLen, mtu, len(f.Data))
		}
		waiting[entry.bridge] = append(waiting[entry.bridge], flight{i, entry, f.Data})
	}
	results := make([]Result, len(frames))
	for {
		var round []flight
		for _, b := range l.network.bridges {
			// Last in, first out: a frame that loops is found out before the next one starts.
			if stack := waiting[b]; len(stack) > 0 {
				round, waiting[b] = append(round, stack[len(stack)-1]), stack[:len(stack)-1]
			}
		}
		if len(round) == 0 {
			break
		}
		onward, err := l.play(ctx, round, results)
		if err != nil {
			l.unload() // what is still in its captures would be taken for another frame's
			return nil, err
		}
		for _, f := range onward {
			if len(results[f.origin].Hops) >= maxHops {
				return nil, &LoopError{f.origin, frames[f.origin].At, f.to.at}
			}
			waiting[f.to.bridge] = append(waiting[f.to.bridge], f)
		}
	}
	for _, r := range results {
		slices.SortFunc(r.Out, CompareFrames)
	}
	return results, nil
}

// play runs one round. It notes the copies that leave the network, and returns the rest.
func (l *Lab) play(ctx context.Context, round []flight, results []Result) ([]flight, error) {
	arrivals := make([]any, len(round))
	for i, f := range round {
		arrivals[i] = []string{f.to.device, hex.EncodeToString(f.data)}
	}
	if err := l.control.callEach(ctx, nil, "netdev-dummy/receive", arrivals...); err != nil {
		return nil, l.explain(ctx, err)
	}
	// One thread both forwards and answers us, so a frame that it has counted is done.
	for target := l.received + len(round); l.received < target; {
		var err error
		if l.received, err = l.countReceived(ctx); err != nil {
			return nil, err
		}
	}
	var onward []flight
	for _, f := range round {
		result := &results[f.origin]
		result.Hops = append(result.Hops, f.to.at)
		for _, p := range f.to.bridge.ports {
			sent, err := l.drain(p)
			if err != nil {
				return nil, l.explain(ctx, err)
			}
			for _, data := range sent {
				if l.network.edges[p.exit()] == p {
					result.Out = append(result.Out, Frame{p.exit(), data})
				} else {
					onward = append(onward, flight{f.origin, l.network.ports[p.exit()], data})
				}
			}
		}
	}
	return onward, nil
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
	var frames [][]byte
	for {
		var header [recordHeaderLen]byte
		if _, err := io.ReadFull(p.capture, header[:]); err == io.EOF {
			return frames, nil
		} else if err != nil {
			return nil, err
		}
		data := make([]byte, binary.NativeEndian.Uint32(header[recordLenOffset:]))
		if _, err := io.ReadFull(p.capture, data); err != nil {
			return nil, fmt.Errorf("the capture of %s is cut short: %w", p.at, err)
		}
		frames = append(frames, data)
	}
}
