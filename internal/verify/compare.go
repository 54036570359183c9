package verify

import (
	"fmt"
	"maps"
	"slices"

	"coconet/internal/topology"
	"coconet/internal/wire"
	"coconet/internal/word"
)

var allOnes = word.Ones(word.MaxWidth)

// proof compares one switch's rules with its roles on one arrival.
type proof struct {
	*network
	*arrival
	binding *wire.Binding
	eval    *evaluator
	node    *topology.Node
	program *program
	ports   map[int]bit // the frames that arrive at each

	// The first fault that was found, as what the switch does, and the packets that show it.
	fault   string
	witness bit
}

func (p *proof) fail(cond bit, format string, args ...any) {
	if cond != no && p.witness == no {
		p.fault, p.witness = fmt.Sprintf(format, args...), cond
	}
}

func (p *proof) at(port int) bit {
	cond, known := p.ports[port]
	if !known {
		cond = p.is(p.frame[inPort], uint64(port))
		p.ports[port] = cond
	}
	return cond
}

// departure is a frame that leaves a port, once for each condition that holds.
type departure struct {
	frame *frame
	conds []bit
	cond  bit // their union
}

// copies is all that leaves a switch.
type copies struct {
	byPort map[int][]*departure
	index  map[departureKey]*departure
}

type departureKey struct {
	port  int
	frame string
}

func (p *proof) emit(c *copies, cond bit, port int, f *frame) {
	if cond == no {
		return
	}
	if c.index == nil {
		c.byPort, c.index = map[int][]*departure{}, map[departureKey]*departure{}
	}
	leaving := *f
	if !slices.ContainsFunc(p.node.Ports, func(q *topology.Port) bool { return q.Number == port && q.Tunnel }) {
		leaving.clear(wire.VNI)
	}
	var changed []vector
	for part, v := range leaving[:inPort] {
		if old := p.frame[part]; &v[0] != &old[0] && !slices.Equal(v, old) {
			changed = append(changed, vector{bit(part)}, v)
		}
	}
	key := departureKey{port, fingerprint(changed...)}
	if c.index[key] == nil {
		c.index[key] = &departure{frame: &leaving}
		c.byPort[port] = append(c.byPort[port], c.index[key])
	}
	c.index[key].conds = append(c.index[key].conds, cond)
}

// same is where both leave, and are the same frame.
func (p *proof) same(a, b *departure) bit {
	cond := p.and(a.cond, b.cond)
	for part := 0; part < int(inPort) && cond != no; part++ {
		cond = p.equalWithin(cond, a.frame[part], b.frame[part])
	}
	return cond
}

// repeated is where a port gets one frame more than once. It sets each departure's cond.
func (p *proof) repeated(list []*departure) (twice bit) {
	earlier := no
	for i, d := range list {
		var again bit
		d.cond, again = p.overlap(d.conds)
		if twice = p.or(twice, again); p.and(earlier, d.cond) != no {
			for _, other := range list[:i] {
				twice = p.or(twice, p.same(d, other))
			}
		}
		earlier = p.or(earlier, d.cond)
	}
	return twice
}

// spared is the frames with the IP protocol 0 that the switch may drop, since
// it could not rewrite them, and that it does drop. It is all or none of them.
func (p *proof) spared(rules *copies) (spared bit) {
	for _, h := range []wire.Header{wire.IPv4, wire.IPv6} {
		zero := p.lacksProtocol(&p.frame, h)
		if zero == no || !p.assigns(p.node, h) {
			continue
		}
		sent := false
		for _, d := range rules.index {
			sent = sent || slices.ContainsFunc(d.conds, func(cond bit) bool { return p.and(cond, zero) != no })
		}
		if !sent {
			spared = p.or(spared, zero)
		}
	}
	return spared
}

// compare demands that each port gets the same set of frames from both, and none twice from the rules.
func (p *proof) compare(rules, roles *copies, spared bit) {
	ports := slices.AppendSeq(slices.Collect(maps.Keys(rules.byPort)), maps.Keys(roles.byPort))
	slices.Sort(ports)
	for _, port := range slices.Compact(ports) {
		if p.witness != no {
			return
		}
		got, want := rules.byPort[port], roles.byPort[port]
		for _, d := range want {
			d.cond = p.and(d.cond, spared.not())
		}
		p.fail(p.repeated(got), "sends the same copy twice out of port %d", port)

		met := make([][]bit, len(want))
		for _, d := range got {
			var allowed []bit
			for i, w := range want {
				if both := p.same(d, w); both != no {
					allowed, met[i] = append(allowed, both), append(met[i], both)
				}
			}
			p.fail(p.and(d.cond, p.union(allowed).not()), "sends a frame out of port %d that its roles do not", port)
		}
		for i, w := range want {
			p.fail(p.and(w.cond, p.union(met[i]).not()), "does not send a frame that its roles send out of port %d", port)
		}
	}
}
