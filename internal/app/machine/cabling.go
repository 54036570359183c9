package machine

import (
	"coconet/internal/app"
	"coconet/internal/tree"
	"coconet/internal/word"
)

// cabling is the tuples of isSwitch, link, attached and path in a network.
func cabling(n *app.Network) map[app.Builtin]*table {
	tables := map[app.Builtin]*table{app.IsSwitch: newTable(), app.Link: newTable(), app.Attached: newTable(), app.Path: newTable()}
	add := func(b app.Builtin, at app.End, rest ...word.Word) {
		args := append(tree.Value{word.Of(at.Switch), word.Of(uint64(at.Port))}, rest...)
		tables[b].set(Change{Args: args, Value: truth(true)})
	}
	for _, s := range n.Switches {
		tables[app.IsSwitch].set(Change{Args: tree.Value{word.Of(s.ID)}, Value: truth(true)})
	}
	hosts, neighbours := map[uint64][]tree.Value{}, map[uint64][]uint64{}
	for _, h := range n.Hosts {
		hosts[h.At.Switch] = append(hosts[h.At.Switch], h.Address)
		add(app.Attached, h.At, h.Address...)
		add(app.Path, h.At, h.Address...)
	}
	var directed []app.Cable
	for _, c := range n.Cables {
		directed = append(directed, c, app.Cable{A: c.B, B: c.A})
	}
	for _, c := range directed {
		neighbours[c.A.Switch] = append(neighbours[c.A.Switch], c.B.Switch)
		add(app.Link, c.A, word.Of(c.B.Switch), word.Of(uint64(c.B.Port)))
	}
	for _, c := range directed {
		seen := map[uint64]bool{c.A.Switch: true}
		for todo := []uint64{c.B.Switch}; len(todo) > 0; todo = todo[1:] {
			if s := todo[0]; !seen[s] {
				seen[s] = true
				todo = append(todo, neighbours[s]...)
				for _, h := range hosts[s] {
					add(app.Path, c.A, h...)
				}
			}
		}
	}
	return tables
}

func truth(b bool) tree.Value { return tree.Value{word.Bool(b)} }
