package conform

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"coconet/internal/diag"
	"coconet/internal/interp"
	"coconet/internal/lab/oracle"
	"coconet/internal/notation"
	"coconet/internal/reach"
	"coconet/internal/topology"
	"coconet/internal/tree"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// witness is a packet that the top level can take from one port to another.
type witness struct {
	from, to *topology.Port
	packet   tree.Value
}

func (w witness) pair() Pair { return Pair{w.from.Endpoint(), w.to.Endpoint()} }

// witnesses asks once for each sequence of headers. A free search would give
// packets that no frame has, such as an address in a header that is absent.
func (g *generator) witnesses(ctx context.Context, report *Report) (found []witness, err error) {
	ask := func(fixed map[int]word.Word) (*reach.Matrix, error) {
		m, err := reach.Compute(ctx, g.snapshot, reach.Options{Fields: fixed})
		if d, ok := errors.AsType[*diag.Diagnostic](err); ok && d.Severity == diag.Undecided {
			report.warn(diag.Errorf(d.Span, "few-witnesses", "%s", d.Message).Notef("so", "some pairs may be tried by random frames alone"))
			return &reach.Matrix{}, nil
		}
		return m, err
	}
	isEdge := map[*topology.Port]bool{}
	for _, p := range g.edges {
		isEdge[p] = true
	}
	for _, fixed := range g.shapes() {
		m, err := ask(fixed)
		if err != nil {
			return nil, err
		}
		sinks := make([]*topology.Port, len(m.Sinks))
		for i, sink := range m.Sinks {
			sinks[i] = g.oracle.Exit(sink)
		}
		for i, row := range m.Rows {
			from := g.oracle.Topology.Port(m.Sources[i])
			for _, access := range row {
				if to := sinks[access.Sink]; isEdge[from] && to != nil {
					found = append(found, witness{from, to, access.Packet})
				} else if sink := m.Sinks[access.Sink]; isEdge[from] {
					report.warn(diag.Errorf(sink.Role.Span, "unseen-sink", "the top level delivers to %s, which is neither a host's port nor an open one", notation.Instance(sink)).
						Notef("so", "such deliveries cannot be seen, and are not tested"))
				}
			}
		}
	}
	if report.delivers = len(found) > 0; report.delivers {
		return found, nil
	}
	m, err := ask(nil)
	if err == nil {
		report.delivers = slices.ContainsFunc(m.Rows, func(row []reach.Access) bool { return len(row) > 0 })
	}
	return nil, err
}

// shapes lists the ways in which a covered frame's headers fix leaves of its Packet.
func (g *generator) shapes() (shapes []map[int]word.Word) {
	const arpRequest, arpReply = 1, 2
	b := g.oracle.Binding
	add := func(frame []byte, open bool) {
		packet, err := b.Read(frame)
		if err != nil {
			return
		}
		parts, _ := b.Parse(frame) // Read has just done so
		fixed := map[int]word.Word{}
		for i, leaf := range b.Leaves {
			free := func(f wire.Field) bool {
				if f == wire.ARPOp || isLast(f, parts) {
					return open && parts.Has[f.Header()] // left free, it tends to get a value that no sound frame has
				}
				return parts.Has[f.Header()] && f.Writable()
			}
			if !slices.ContainsFunc(leaf.Fields, free) && (leaf.Kind != wire.InShim || !open) {
				fixed[i] = packet[i]
			}
		}
		if !slices.ContainsFunc(shapes, func(other map[int]word.Word) bool { return maps.Equal(other, fixed) }) {
			shapes = append(shapes, fixed)
		}
	}
	for _, stack := range g.stacks() {
		var frames [][]byte
		for _, op := range []uint64{arpRequest, arpReply} {
			parts := wire.Random(g.Rand, stack...)
			parts.Fields[wire.ARPOp] = word.Of(op)
			if plain, err := parts.Frame(); err == nil {
				frames = append(frames, plain)
				if labelled, ok := g.label(plain); ok {
					frames = append(frames, labelled)
				}
			}
		}
		for _, frame := range frames {
			for _, open := range []bool{false, true} {
				add(frame, open)
				add(wire.PushTag(frame, wire.TypeTag, 0, 1), open)
			}
		}
	}
	return shapes
}

// isLast reports whether f says what follows the last header that is known in a frame.
func isLast(f wire.Field, p *wire.Parts) bool {
	switch f {
	case wire.EthType:
		return !p.Has[wire.MPLS] && !p.Has[wire.ARP] && !p.Has[wire.IPv4] && !p.Has[wire.IPv6]
	case wire.IPv4Proto, wire.IPv6Proto:
		return !p.Has[wire.TCP] && !p.Has[wire.UDP] && !p.Has[wire.ICMP] && !p.Has[wire.ICMPv6]
	}
	return false
}

// spread puts first a witness for each sender and receiver, then one for each
// pair, so that any prefix covers as much as it can.
func (g *generator) spread(all []witness) []witness {
	g.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	sends, gets, joined := map[*topology.Port]bool{}, map[*topology.Port]bool{}, map[Pair]bool{}
	var ports, pairs, rest []witness
	for _, w := range all {
		switch {
		case !sends[w.from] || !gets[w.to]:
			ports = append(ports, w)
		case !joined[w.pair()]:
			pairs = append(pairs, w)
		default:
			rest = append(rest, w)
		}
		sends[w.from], gets[w.to], joined[w.pair()] = true, true, true
	}
	return slices.Concat(ports, pairs, rest)
}

// otherWays finds packets that join w's pair by other statements than w does.
// One broadcast is a witness for every pair, and would leave unicast untried.
func (g *generator) otherWays(ctx context.Context, w witness) (found []witness) {
	seen := map[string]bool{"": true, g.way(ctx, w): true}
	for i := range w.packet {
		for _, value := range g.names[w.to] {
			other := witness{w.from, w.to, slices.Clone(w.packet)}
			if other.packet[i] = value; !g.suits(i, value) {
				continue
			}
			if way := g.way(ctx, other); !seen[way] {
				seen[way], found = true, append(found, other)
			}
		}
	}
	return found
}

// way names how the top level gets w to its receiver, and is empty if it does not.
func (g *generator) way(ctx context.Context, w witness) string {
	from := oracle.Sender(w.from)
	if admitted, _ := g.oracle.Top.Admits(from, w.packet); !admitted {
		return ""
	}
	trace, err := g.oracle.Top.Trace(ctx, from, w.packet, interp.Options{})
	if err != nil {
		return ""
	}
	for _, end := range trace.Ends {
		if end.End == interp.Delivered && g.oracle.Topology.Port(end.To) == w.to {
			return fmt.Sprintf("%p %t", end.Last(), len(trace.Outcome()) > 1)
		}
	}
	return ""
}
