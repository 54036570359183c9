package topology

import (
	"context"
	"slices"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/notation"
	"coconet/internal/tree"
)

// Pin gives a node the identity of real hardware. What it leaves zero stays as
// the instance makes it: a new name does not change the datapath id.
type Pin struct {
	At    diag.Span
	Node  tree.Instance
	Name  string // one that IsName accepts
	DPID  uint64
	Ports []PortPin
}

// PortPin numbers a port.
type PortPin struct {
	At     diag.Span
	Port   tree.Instance // of its input or its output role
	Number int           // from 1 to MaxPort
}

// IsName reports whether a node may have a name, which is also that of its files.
func IsName(name string) bool { return len(name) <= maxName && validName.MatchString(name) }

func (x *extractor) applyPins(context.Context) error {
	if len(x.pins) == 0 {
		return nil
	}
	nodes := make(map[instanceID]*Node, len(x.Nodes))
	for _, n := range x.Nodes {
		nodes[identify(n.Instance)] = n
	}
	for _, pin := range x.pins {
		n, instance := nodes[identify(pin.Node)], notation.Instance(pin.Node)
		first, twice := x.pinned[n]
		switch {
		case n == nil:
			x.report(diag.Errorf(pin.At, "unknown-node", "%s is pinned, but does not exist in this configuration", instance))
		case twice:
			x.report(diag.Errorf(pin.At, "pinned-twice", "%s is pinned twice", instance).Notef("first", "%s", first.At))
		case pin.DPID != 0 && !n.Decl.Switch:
			x.report(diag.Errorf(pin.At, "dpid-of-host", "%s is a host, and only a switch has a datapath id", instance))
		default:
			x.pinned[n] = pin
			if pin.Name != "" {
				n.Name = pin.Name
			}
			if pin.DPID != 0 {
				n.DPID = pin.DPID
			}
			x.pinPorts(n, pin.Ports)
		}
	}
	return nil
}

// pinPorts never moves a port out of the way, since a cable is plugged into its number.
func (x *extractor) pinPorts(n *Node, pins []PortPin) {
	pinned := map[*Port]diag.Span{}
	for _, pin := range pins {
		p := x.Port(pin.Port)
		if p == nil || p.Node != n {
			x.report(diag.Errorf(pin.At, "unknown-port", "%s has no port %s in this configuration", notation.Instance(n.Instance), notation.Instance(pin.Port)))
		} else if first, twice := pinned[p]; twice {
			x.report(diag.Errorf(pin.At, "pinned-twice", "the port of %s is pinned twice", notation.Instance(p.In)).Notef("first", "%s", first))
		} else {
			pinned[p], p.Number = pin.At, pin.Number
		}
	}
	slices.SortStableFunc(n.Ports, compareNumbers)
	for i := 1; i < len(n.Ports); i++ {
		a, b := n.Ports[i-1], n.Ports[i]
		if a.Number != b.Number {
			continue
		}
		if _, ok := pinned[b]; !ok {
			a, b = b, a
		}
		d := diag.Errorf(pinned[b], "port-collision", "%s and %s would both be port %d", notation.Instance(b.In), notation.Instance(a.In), b.Number)
		if _, ok := pinned[a]; !ok {
			d.Notef("help", "that is the usual number of %s: pin it to another", notation.Instance(a.In))
		}
		x.report(d)
	}
}

func compareNumbers(a, b *Port) int { return a.Number - b.Number }

// checkIdentities ignores case in names, as some file systems do.
func (x *extractor) checkIdentities(context.Context) error {
	names := make(map[string]*Node, len(x.Nodes))
	dpids := map[uint64]*Node{}
	for _, n := range x.Nodes {
		refuse := func(other *Node, code, format string, args ...any) {
			for _, culprit := range []*Node{n, other} {
				if pin, ok := x.pinned[culprit]; ok {
					x.report(diag.Errorf(pin.At, code, format, args...))
					return
				}
			}
			x.report(diag.Errorf(n.Decl.Span, code, format, args...).Notef("help", "rename %s", n.Decl.Role.Name))
		}
		name := strings.ToLower(n.Name)
		switch namesake, twin := names[name], dpids[n.DPID]; {
		case len(name) > maxName:
			refuse(nil, "node-name-too-long", "the name of %s has %d bytes, and the most is %d", notation.Instance(n.Instance), len(name), maxName)
		case namesake != nil:
			refuse(namesake, "node-name-collision", "%s and %s would both be named %s", notation.Instance(namesake.Instance), notation.Instance(n.Instance), n.Name)
		case n.Decl.Switch && twin != nil:
			refuse(twin, "dpid-collision", "%s and %s would both have the datapath id %016x", twin.Name, n.Name, n.DPID)
		}
		names[name], dpids[n.DPID] = n, n
	}
	return nil
}
