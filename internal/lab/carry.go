package lab

import (
	"bytes"
	"cmp"
	"fmt"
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

// Round gives frames to ports of different switches. Beside each, it returns all
// that its switch sent, at the ports by which it left.
type Round func(arrivals []Frame) (sent [][]Frame, err error)

// Carry takes frames from switch to switch until all copies have left the network or been dropped.
//
// Each switch gets at most one frame a round, so whatever it sends in that round comes from that frame.
func (w *Wiring) Carry(frames []Frame, play Round) ([]Result, error) {
	waiting := map[*bridge][]flight{}
	for i, f := range frames {
		entry, err := w.entry(f)
		if err != nil {
			return nil, err
		}
		waiting[entry.bridge] = append(waiting[entry.bridge], flight{i, entry, f.Data})
	}
	results := make([]Result, len(frames))
	for {
		var round []flight
		for _, b := range w.bridges {
			// Last in, first out: a frame that loops is found out before the next one starts.
			if stack := waiting[b]; len(stack) > 0 {
				round, waiting[b] = append(round, stack[len(stack)-1]), stack[:len(stack)-1]
			}
		}
		if len(round) == 0 {
			break
		}
		onward, err := w.follow(round, play, results)
		if err != nil {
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

// entry is the port at which a frame enters the network.
func (w *Wiring) entry(f Frame) (*port, error) {
	entry := w.edges[f.At]
	if entry == nil {
		return nil, fmt.Errorf("%s is neither a host's port on a switch nor an open port", f.At)
	}
	if len(f.Data) < ethernetHeaderLen || len(f.Data) > mtu {
		return nil, fmt.Errorf("a frame must have %d to %d bytes, not %d", ethernetHeaderLen, mtu, len(f.Data))
	}
	return entry, nil
}

// follow runs one round. It notes the copies that leave the network, and returns the rest.
func (w *Wiring) follow(round []flight, play Round, results []Result) (onward []flight, err error) {
	arrivals := make([]Frame, len(round))
	for i, f := range round {
		arrivals[i] = Frame{f.to.at, f.data}
	}
	sent, err := play(arrivals)
	if err != nil {
		return nil, err
	}
	for i, f := range round {
		result := &results[f.origin]
		result.Hops = append(result.Hops, f.to.at)
		for _, s := range sent[i] {
			if p := w.ports[s.At]; w.edges[p.exit()] == p {
				result.Out = append(result.Out, Frame{p.exit(), s.Data})
			} else {
				onward = append(onward, flight{f.origin, w.ports[p.exit()], s.Data})
			}
		}
	}
	return onward, nil
}
