// Package topology finds the network in a configured design. The last level's
// node declarations and a configuration go in; out come the nodes, their
// numbered ports and the links between those, and topology.json.
//
// A link is where a port's output role sends. That role may filter or rewrite,
// and a back end must still run it: this package says only that whatever it
// sends goes to the one peer. Roles that no node holds may stand on the way if
// they neither read nor write the packet, so a back end need not run those.
package topology

import (
	"encoding/binary"

	"coconet/internal/tree"
)

// Topology is immutable.
type Topology struct {
	Nodes []*Node // by declaration, then by rising keys

	pairs map[*tree.Role]pair
	ports map[instanceID]*Port // by both of their roles
}

// Node is one host or switch.
type Node struct {
	Name     string // such as "ZoneSwitch_0"; safe as a file name
	Decl     *tree.Node
	Instance tree.Instance
	DPID     uint64  // of a switch: never 0, and 48 bits unless pinned
	Ports    []*Port // by rising number
}

// Port is one instance of a pair of roles.
type Port struct {
	Node    *Node
	Number  int // from 1 to MaxPort
	Pair    int // its index in Node.Decl.Ports
	In, Out tree.Instance
	// Peer is the other end of the link, and its Peer is this port. It is nil on
	// an open port: one whose output role reaches no port that exists.
	Peer *Port
	// Tunnel says that the link is a VXLAN tunnel between two switches.
	Tunnel bool
}

// pair is a port declaration and its place.
type pair struct {
	tree.Port
	node  *tree.Node
	index int
}

// instanceID is a tree.Instance that can be a map key.
type instanceID struct {
	role *tree.Role
	keys string
}

func identify(i tree.Instance) instanceID {
	keys := make([]byte, 0, 32)
	for _, k := range i.Keys {
		keys = binary.AppendUvarint(binary.AppendUvarint(keys, k.Hi), k.Lo)
	}
	return instanceID{i.Role, string(keys)}
}

// Port is the port whose input or output role is i, and nil if there is none.
func (t *Topology) Port(i tree.Instance) *Port { return t.ports[identify(i)] }

// Holder is the node declaration that has r as a port's input or output role, or nil.
func (t *Topology) Holder(r *tree.Role) *tree.Node { return t.pairs[r].node }

// Switches lists the nodes that are switches, in order.
func (t *Topology) Switches() []*Node {
	var switches []*Node
	for _, n := range t.Nodes {
		if n.Decl.Switch {
			switches = append(switches, n)
		}
	}
	return switches
}
