package p4gen

import (
	"coconet/internal/p4runtime"
	"coconet/internal/topology"
)

// Files is the compiler's output by file name: the topology, each kind's program, and each switch's entries in both forms.
func (n *Network) Files() (map[string][]byte, error) {
	text, err := n.Topology.JSON()
	files := map[string][]byte{topology.FileName: text}
	for _, k := range n.Kinds {
		files[k.Name+".p4"] = []byte(k.Program.String())
	}
	for _, s := range n.Switches {
		files[s.Node.Name+".commands"], files[s.Node.Name+".txtpb"] = s.Commands(), p4runtime.Text(s.Entries)
	}
	return files, err
}
