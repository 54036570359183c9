package topology

import (
	"slices"

	"coconet/internal/diag"
	"coconet/internal/tree"
)

// MarkTunnels is the last step in making t. A port is a tunnel if the guard of
// its output role demands the leaf of pkt which says that a packet is tunnelled.
func (t *Topology) MarkTunnels(pkt *tree.Var, leaf int) error {
	for _, n := range t.Nodes {
		for _, p := range n.Ports {
			p.Tunnel = demands(p.Out.Role.Guard, pkt, leaf)
		}
	}
	for _, n := range t.Nodes {
		reached := map[*Node]*Port{}
		for _, p := range n.Ports {
			if !p.Tunnel {
				continue
			}
			var d *diag.Diagnostic
			switch at := p.Out.Role.Guard.Span(); {
			case p.Peer == nil || !n.Decl.Switch || !p.Peer.Node.Decl.Switch || p.Peer.Node == n:
				d = diag.Errorf(at, "bad-tunnel", "port %s is a tunnel, so it must join two switches", p.Endpoint())
			case !p.Peer.Tunnel:
				d = diag.Errorf(at, "bad-tunnel", "port %s is a tunnel, and its other end %s is not", p.Endpoint(), p.Peer.Endpoint()).
					Notef("help", "give %s the same guard", p.Peer.Out.Role.Name)
			case reached[p.Peer.Node] != nil:
				d = diag.Errorf(at, "bad-tunnel", "ports %s and %s are both tunnels to %s, which could not tell them apart",
					reached[p.Peer.Node].Endpoint(), p.Endpoint(), p.Peer.Node.Name)
			}
			if d != nil {
				return d
			}
			reached[p.Peer.Node] = p
		}
	}
	return nil
}

// demands reports whether a condition is a leaf of pkt, or has it as one side of an `and`.
func demands(cond tree.Expr, pkt *tree.Var, leaf int) bool {
	if logic, ok := cond.(*tree.Logic); ok {
		return logic.Op == tree.And && slices.ContainsFunc(logic.Args, func(arg tree.Expr) bool { return demands(arg, pkt, leaf) })
	}
	for {
		switch e := cond.(type) {
		case *tree.Field:
			cond, leaf = e.X, leaf-e.X.Type().Fields[e.Index].Offset
		case *tree.Ref:
			return e.Var == pkt && leaf == 0
		default:
			return false
		}
	}
}
