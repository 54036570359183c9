package verify

import (
	"fmt"
	"maps"
	"net"
	"net/netip"
	"slices"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/notation"
	"coconet/internal/topology"
	"coconet/internal/wire"
)

func verdict(severity diag.Severity, code, format string, args ...any) *diag.Diagnostic {
	d := diag.Errorf(diag.Span{}, code, format, args...)
	d.Severity = severity
	return d
}

// report describes the fault of a proof that is about one frame.
func (p *proof) report(rules *ruleRun, roles *roleRun) *diag.Diagnostic {
	d := verdict(diag.Refuted, "rules-differ", "switch %s %s", p.node.Name, p.fault)
	number, _ := p.frame[inPort].word()
	tunnel := false
	if i := slices.IndexFunc(p.node.Ports, func(q *topology.Port) bool { return q.Number == int(number.Lo) }); i >= 0 {
		tunnel = p.node.Ports[i].Tunnel
		d.Notef("port", "%s, %s", number, notation.Instance(p.node.Ports[i].In))
	} else {
		d.Notef("port", "%s, which the design lacks", number)
	}
	var blank frame
	for part := range numParts {
		blank.clear(part)
	}
	arrived := p.frame
	if !tunnel {
		arrived.clear(wire.VNI)
	}
	d.Notef("frame", "%s, and otherwise zeros", changes(&blank, &arrived))
	if packet, _ := p.read(&arrived, tunnel, p.widths).words(); p.covered() == yes {
		d.Notef("packet", "%s", notation.CompactPacket(p.snapshot.Design().Pkt.Type, packet))
	} else {
		d.Notef("packet", "none: Packet does not cover the frame")
	}
	describe := func(topic string, c *copies, repeats bool) {
		if len(c.byPort) == 0 {
			d.Notef(topic, "drop it")
		}
		for _, port := range slices.Sorted(maps.Keys(c.byPort)) {
			for _, one := range c.byPort[port] {
				text := "unchanged"
				if changed := changes(&arrived, one.frame); changed != "" {
					text = "with " + changed
				}
				if repeats && len(one.conds) > 1 {
					text += fmt.Sprintf(", %d times", len(one.conds))
				}
				d.Notef(topic, "send it out of port %d %s", port, text)
			}
		}
	}
	describe("roles", &roles.sent, false)
	describe("rules", &rules.sent, true)
	for _, l := range rules.lines {
		d.Notef("hit", "%s", l)
	}
	return d.Notef("help", "this is a fault of coconet and not of the design: please report it")
}

var partNames = map[wire.Field]string{tagged: "vlan.valid", serviceTag: "vlan.service", labelled: "mpls.valid", labelTTL: "mpls.ttl", fragment: "fragment"}

// changes lists the parts of one frame that differ from another's.
func changes(before, after *frame) string {
	var list []string
	for part := range inPort {
		if slices.Equal(before[part], after[part]) {
			continue
		}
		w, _ := after[part].word()
		name, text := partNames[part], w.String()
		switch width := widthOf(part); {
		case part == wire.EthType:
			text = fmt.Sprintf("%#04x", w.Lo)
		case width == 48:
			text = net.HardwareAddr(w.Bytes(6)).String()
		case width == 32 || width == 128:
			ip, _ := netip.AddrFromSlice(w.Bytes(width / 8))
			text = ip.String()
		}
		if name == "" {
			name = part.String()
		}
		list = append(list, name+"="+text)
	}
	return strings.Join(list, " ")
}
