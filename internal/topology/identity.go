package topology

import (
	"crypto/sha256"
	"strings"

	"coconet/internal/tree"
	"coconet/internal/word"
)

// MaxPort is the highest port number that Open vSwitch lets one ask for.
const MaxPort = 65279

// maxName leaves room for a suffix within the 255 bytes of a file name.
const maxName = 200

// portNumber interleaves a node's pairs of roles, so that small logical numbers
// stay small whatever the width of their type. It fails above MaxPort.
func portNumber(logical word.Word, p pair) (int, bool) {
	if word.Of(uint64(maxLogical(p))).Less(logical) {
		return 0, false
	}
	return 1 + int(logical.Lo)*len(p.node.Ports) + p.index, true
}

func maxLogical(p pair) int { return (MaxPort - 1 - p.index) / len(p.node.Ports) }

func nodeName(i tree.Instance) string {
	var name strings.Builder
	name.WriteString(i.Role.Name)
	for _, k := range i.Keys {
		name.WriteByte('_')
		name.WriteString(k.String())
	}
	return name.String()
}

// Renamed reports whether a pin gave n another name than its instance would.
func (n *Node) Renamed() bool { return n.Name != nodeName(n.Instance) }

// datapathID hashes a switch's name to 48 bits, since OpenFlow leaves the top 16 to the vendor.
func datapathID(name string) uint64 {
	sum := sha256.Sum256([]byte(name))
	return max(word.FromBytes(sum[:6]).Lo, 1)
}
