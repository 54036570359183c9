package conform

import (
	"context"
	"net"
	"net/netip"
	"slices"

	"coconet/internal/config"
	"coconet/internal/lab"
	"coconet/internal/lab/oracle"
	"coconet/internal/project"
	"coconet/internal/topology"
	"coconet/internal/tree"
	"coconet/internal/wire"
	"coconet/internal/word"
)

// Plan is how to set up real hosts so that the top level takes their traffic.
type Plan struct {
	Hosts []lab.HostPort
	// Permitted is two of the hosts between which ping should work, and Denied two
	// between which it should not. Each is nil if there are no such hosts.
	Permitted, Denied []lab.HostPort
}

// family is a kind of address.
type family struct {
	source, target wire.Field
	first          word.Word // hosts for which the design has no address are numbered from here
}

var (
	macs = family{wire.EthSrc, wire.EthDst, word.Of(0x02_00_00_00_00_01)}
	ip4s = family{wire.IPv4Src, wire.IPv4Dst, word.Of(0x0a_ff_00_01)}
	ip6s = family{wire.IPv6Src, wire.IPv6Dst, word.Word{Hi: 0xfd << 56, Lo: 1}}
)

func (f family) bytes(a word.Word) []byte { return a.Bytes(f.source.Width() / 8) }

func (f family) ip(a word.Word) netip.Addr {
	ip, _ := netip.AddrFromSlice(f.bytes(a))
	return ip
}

// usable reports whether a device can have an address.
func (f family) usable(a word.Word) bool {
	if f == macs {
		return !a.IsZero() && f.bytes(a)[0]&1 == 0
	}
	return f.ip(a).IsGlobalUnicast()
}

// planner has what is known of each host's port.
type planner struct {
	*generator
	from, to  map[*topology.Port][]witness
	addresses map[family]map[*topology.Port]word.Word
}

// PlanHosts gives each port of a host the addresses that the top level admits
// from it or delivers to it. Where any will do, it takes the host's key or makes one up.
func PlanHosts(ctx context.Context, snapshot *config.Snapshot, settings project.Settings) (*Plan, error) {
	g, err := newGenerator(ctx, snapshot, settings, 0)
	if err != nil {
		return nil, err
	}
	witnesses, err := g.witnesses(ctx, &Report{})
	if err != nil {
		return nil, err
	}
	p := &planner{g, map[*topology.Port][]witness{}, map[*topology.Port][]witness{}, map[family]map[*topology.Port]word.Word{}}
	for _, w := range witnesses {
		p.from[w.from], p.to[w.to] = append(p.from[w.from], w), append(p.to[w.to], w)
	}
	ports := slices.DeleteFunc(slices.Clone(g.edges), func(p *topology.Port) bool { return p.Node.Decl.Switch })
	var ips []family
	if only := g.oracle.Binding.Only; only == nil || slices.Contains(only, wire.IPv4) || !slices.Contains(only, wire.IPv6) {
		ips = append(ips, ip4s)
	}
	if g.oracle.Binding.Uses(wire.IPv6) {
		ips = append(ips, ip6s)
	}
	for _, f := range append([]family{macs}, ips...) {
		p.addresses[f] = map[*topology.Port]word.Word{}
		for i, port := range ports {
			p.addresses[f][port] = p.address(ctx, f, port, f.first.Add(word.Of(uint64(i))))
		}
	}

	plan := &Plan{}
	for _, port := range ports {
		h := lab.HostPort{At: port.Endpoint(), MAC: macs.bytes(p.addresses[macs][port]), Neighbours: map[netip.Addr]net.HardwareAddr{}}
		for _, f := range ips {
			h.Addresses = append(h.Addresses, f.ip(p.addresses[f][port]))
			for _, other := range ports {
				// Tenants may share an address. The one that can be reached has the say.
				ip := f.ip(p.addresses[f][other])
				mac, reached := p.nextHop(ctx, f, port, other)
				if other != port && (reached || h.Neighbours[ip] == nil) && !p.canAsk(ctx, f, port, other) {
					h.Neighbours[ip] = macs.bytes(mac)
				}
			}
		}
		plan.Hosts = append(plan.Hosts, h)
	}
	for i, a := range ports {
		for j, b := range ports[:i] {
			if a.Node == b.Node || plan.Permitted != nil && plan.Denied != nil {
				continue
			}
			_, there := p.nextHop(ctx, ips[0], b, a)
			_, back := p.nextHop(ctx, ips[0], a, b)
			if pair := []lab.HostPort{plan.Hosts[j], plan.Hosts[i]}; there && back && plan.Permitted == nil {
				plan.Permitted = pair
			} else if !there && plan.Denied == nil && pair[0].Addresses[0] != pair[1].Addresses[0] {
				plan.Denied = pair
			}
		}
	}
	return plan, ctx.Err()
}

// address looks for a witness whose way depends on the port's address, and keeps to that way.
func (p *planner) address(ctx context.Context, f family, port *topology.Port, madeUp word.Word) word.Word {
	const mostTried = 64
	width := f.source.Width()
	keys := keysOfWidth(port, width)
	for _, side := range []struct {
		field     wire.Field
		witnesses []witness
	}{{f.source, p.from[port]}, {f.target, p.to[port]}} {
		for _, w := range side.witnesses[:min(len(side.witnesses), mostTried)] {
			way, given := p.way(ctx, w), p.field(w.packet, side.field)
			keeps := func(a word.Word) bool { return p.way(ctx, p.with(w, side.field, a)) == way }
			if way == "" || keeps(given.Not().Trunc(width)) && keeps(madeUp) {
				continue
			}
			// The design may read only the low bits, or only a prefix.
			const low = 8
			choices := append(slices.Clone(keys), madeUp, madeUp.Shr(low).Shl(low).Or(given.Trunc(low)), given.Or(madeUp.Trunc(low)), given)
			if i := slices.IndexFunc(choices, func(a word.Word) bool { return f.usable(a) && keeps(a) }); i >= 0 {
				return choices[i]
			}
		}
	}
	// A small number is more likely an id than an address.
	if i := slices.IndexFunc(keys, func(a word.Word) bool { return f.usable(a) && a.Len() > width-8 }); i >= 0 {
		return keys[i]
	}
	return madeUp
}

// keysOfWidth lists each key of a port that has that many bits, and all its host's keys joined if they have.
func keysOfWidth(port *topology.Port, width int) (found []word.Word) {
	join := func(vars []*tree.Var, values tree.Value) tree.Value {
		var joined word.Word
		bits, leaves := 0, tree.LeavesOf(vars)
		for i, leaf := range leaves {
			joined, bits = joined.Shl(leaf.Type.Bits()).Or(values[i]), bits+leaf.Type.Bits()
		}
		if bits == width {
			found = append(found, joined)
		}
		return values[len(leaves):]
	}
	sender := oracle.Sender(port)
	rest := sender.Keys
	for i := range sender.Role.Keys {
		rest = join(sender.Role.Keys[i:i+1], rest)
	}
	join(port.Node.Instance.Role.Keys, port.Node.Instance.Keys)
	return found
}

// field is the bits of a header field that a packet holds.
func (g *generator) field(packet tree.Value, f wire.Field) (value word.Word) {
	for i, leaf := range g.oracle.Binding.Leaves {
		if slices.Contains(leaf.Fields, f) {
			value = value.Or(packet[i].Trunc(leaf.Width).Shl(leaf.Shift))
		}
	}
	return value
}

func (g *generator) with(w witness, f wire.Field, value word.Word) witness {
	w.packet = slices.Clone(w.packet)
	for i, leaf := range g.oracle.Binding.Leaves {
		if slices.Contains(leaf.Fields, f) {
			w.packet[i] = value.Shr(leaf.Shift).Trunc(leaf.Width)
		}
	}
	return w
}

// nextHop is the MAC address to which a ping must go: the receiver's own, or that of a router in the design.
func (p *planner) nextHop(ctx context.Context, f family, from, to *topology.Port) (mac word.Word, reached bool) {
	const echoRequest4, echoRequest6 = 8, 128
	stack := []wire.Header{wire.IPv4, wire.ICMP}
	if f == ip6s {
		stack = []wire.Header{wire.IPv6, wire.ICMPv6}
	}
	choices := []word.Word{p.addresses[macs][to]}
	for _, w := range p.from[from] {
		if w.to == to && macs.usable(p.field(w.packet, wire.EthDst)) {
			choices = append(choices, p.field(w.packet, wire.EthDst))
		}
	}
	for _, mac := range choices {
		if slices.Contains(p.receivers(ctx, from, stack, map[wire.Field]word.Word{
			wire.EthDst: mac, f.source: p.addresses[f][from], f.target: p.addresses[f][to],
			wire.ICMPType: word.Of(echoRequest4), wire.ICMPv6Type: word.Of(echoRequest6), wire.IPv4TTL: word.Of(64), wire.IPv6HopLimit: word.Of(64),
		}), to.Endpoint()) {
			return mac, true
		}
	}
	return choices[0], false
}

// canAsk reports whether the network answers an ARP request, or takes it to the host that is asked for.
func (p *planner) canAsk(ctx context.Context, f family, from, to *topology.Port) bool {
	if f != ip4s {
		return false
	}
	got := p.receivers(ctx, from, []wire.Header{wire.ARP}, map[wire.Field]word.Word{
		wire.EthDst: word.Ones(48), wire.ARPOp: word.Of(1), wire.ARPSenderMAC: p.addresses[macs][from],
		wire.ARPSenderIP: p.addresses[f][from], wire.ARPTargetIP: p.addresses[f][to],
	})
	// Without ARP fields a design cannot answer, so a request that comes back is still a request.
	return slices.Contains(got, to.Endpoint()) && p.canReply(ctx, to, from) || slices.Contains(got, from.Endpoint()) && p.oracle.Binding.Has(wire.ARPSenderMAC)
}

func (p *planner) canReply(ctx context.Context, from, to *topology.Port) bool {
	return slices.Contains(p.receivers(ctx, from, []wire.Header{wire.ARP}, map[wire.Field]word.Word{
		wire.EthDst: p.addresses[macs][to], wire.ARPOp: word.Of(2), wire.ARPSenderMAC: p.addresses[macs][from], wire.ARPTargetMAC: p.addresses[macs][to],
		wire.ARPSenderIP: p.addresses[ip4s][from], wire.ARPTargetIP: p.addresses[ip4s][to],
	}), to.Endpoint())
}

// receivers is where the top level takes a host's frame, whose other fields are zero.
func (p *planner) receivers(ctx context.Context, from *topology.Port, stack []wire.Header, fields map[wire.Field]word.Word) (at []topology.Endpoint) {
	parts := wire.Random(p.Rand, stack...)
	for f := range wire.NumFields {
		if f.Writable() {
			parts.Fields[f] = fields[f]
		}
	}
	parts.Fields[wire.EthSrc] = p.addresses[macs][from]
	frame, err := parts.Frame()
	if err != nil {
		return nil
	}
	verdict, _ := p.oracle.Expect(ctx, lab.Frame{At: from.Endpoint(), Data: frame}) // what it cannot judge reaches nobody
	for _, out := range verdict.Out {
		at = append(at, out.At)
	}
	return at
}
