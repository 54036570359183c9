package explore

import (
	"iter"
	"maps"
	"slices"
	"strings"

	"coconet/internal/app"
	"coconet/internal/app/machine"
	"coconet/internal/notation"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// network is a topology by indices, with the words for its parts.
type network struct {
	*app.Network
	program     *app.Program
	definitions tree.Definitions // the program's and the network's
	index       map[uint64]int   // of each switch
	plugs       [][]plug         // of each switch, by rising port
}

// plug is a port in use, and what is at the other end: a host, or else a port of a switch.
type plug struct {
	port        uint16
	host, cable int // one of them is -1
	peer        int
	peerPort    uint16
}

func newNetwork(p *app.Program, topology *app.Network) *network {
	n := &network{Network: topology, program: p, definitions: tree.Definitions{}, index: map[uint64]int{}, plugs: make([][]plug, len(topology.Switches))}
	maps.Copy(n.definitions, p.Definitions)
	maps.Copy(n.definitions, topology.Definitions)
	for i, s := range n.Switches {
		n.index[s.ID] = i
	}
	for i, h := range n.Hosts {
		at := n.index[h.At.Switch]
		n.plugs[at] = append(n.plugs[at], plug{port: h.At.Port, host: i, cable: -1})
	}
	for i, c := range n.Cables {
		a, b := n.index[c.A.Switch], n.index[c.B.Switch]
		n.plugs[a] = append(n.plugs[a], plug{c.A.Port, -1, i, b, c.B.Port})
		n.plugs[b] = append(n.plugs[b], plug{c.B.Port, -1, i, a, c.A.Port})
	}
	for _, plugs := range n.plugs {
		slices.SortFunc(plugs, func(a, b plug) int { return int(a.port) - int(b.port) })
	}
	return n
}

func (n *network) plug(at int, port uint16) plug {
	return n.plugs[at][slices.IndexFunc(n.plugs[at], func(p plug) bool { return p.port == port })]
}

func (n *network) addresses() (list []word.Word) {
	for _, h := range n.Hosts {
		list = append(list, h.Address[0])
	}
	return list
}

// constants yields the switches, the ports and the hosts.
func (n *network) constants(u *uses) iter.Seq2[*sort, []word.Word] {
	var switches []word.Word
	ports := []word.Word{word.Of(app.Drop), word.Of(app.Flood)}
	for i, s := range n.Switches {
		switches = append(switches, word.Of(s.ID))
		for _, p := range n.plugs[i] {
			ports = append(ports, word.Of(uint64(p.port)))
		}
	}
	slices.SortFunc(ports, word.Word.Cmp)
	return func(yield func(*sort, []word.Word) bool) {
		_ = yield(u.switches, switches) && yield(u.ports, slices.Compact(ports)) && yield(u.hosts, n.addresses())
	}
}

// scalar is w in the network's own names, where it has one.
func (n *network) scalar(leaf tree.Leaf, w word.Word) string {
	fields := n.program.Packet.Leaves
	if leaf.Type.Name == "Host" || leaf == fields[n.program.Src] || leaf == fields[n.program.Dst] {
		if i := slices.Index(n.addresses(), w); i >= 0 {
			return n.Hosts[i].Name
		}
		leaf.Path = map[int]string{32: "IP", 48: "MAC"}[leaf.Type.Width] // which tells notation that it is an address
	}
	if i, ok := n.index[w.Lo]; ok && leaf.Type.Name == "Switch" {
		return n.Switches[i].Name
	}
	if leaf.Type.Name == "Port" {
		return app.PortText(uint16(w.Lo))
	}
	return notation.Value(strings.TrimPrefix(leaf.Path, "."), leaf.Type, tree.Value{w})
}

// fields is the leaves of a packet that keep selects, as in "dst=web ssh=true".
func (n *network) fields(packet tree.Value, keep func(leaf int) bool) (parts []string) {
	for i, leaf := range n.program.Packet.Leaves {
		if keep(i) {
			parts = append(parts, strings.TrimPrefix(leaf.Path, ".")+"="+n.scalar(leaf, packet[i]))
		}
	}
	return parts
}

// packet is as in "client>web ssh=true". A packet of many fields shows only those that are not zero.
func (n *network) packet(v tree.Value) string {
	p := n.program
	ends := n.scalar(p.Packet.Leaves[p.Src], v[p.Src]) + ">" + n.scalar(p.Packet.Leaves[p.Dst], v[p.Dst])
	rest := n.fields(v, func(i int) bool { return i != p.Src && i != p.Dst && (len(v) <= 5 || !v[i].IsZero()) })
	return strings.Join(append([]string{ends}, rest...), " ")
}

func (n *network) match(r machine.Rule) string {
	parts := n.fields(r.Packet, func(i int) bool { return r.Has[i] })
	if r.HasIn {
		parts = slices.Insert(parts, 0, "port="+app.PortText(r.In))
	}
	return "{" + strings.Join(parts, " ") + "}"
}

func (n *network) bindings(vars []*tree.Var, env machine.Env) string {
	var parts []string
	for _, v := range vars {
		text := notation.Value(v.Name, v.Type, env[v])
		if v.Type.IsScalar() {
			text = n.scalar(tree.Leaf{Path: v.Name, Type: v.Type}, env[v][0])
		} else if v.Type.Equal(n.program.Packet) {
			text = n.packet(env[v])
		}
		parts = append(parts, v.Name+" = "+text)
	}
	return strings.Join(parts, ", ")
}
