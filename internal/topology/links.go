package topology

import (
	"context"
	"errors"
	"slices"
	"strings"

	"coconet/internal/diag"
	"coconet/internal/notation"
	"coconet/internal/tree"
)

// maxRelays bounds the roles without a node that one link may pass through.
const maxRelays = 1000

// link is one direction, with the send that ends it.
type link struct {
	from *Port
	at   diag.Span
}

func (x *extractor) findLinks(ctx context.Context) error {
	var links []link
	for _, n := range x.Nodes {
		if err := ctx.Err(); err != nil {
			return err
		}
		for _, p := range n.Ports {
			peer, at, err := x.follow(ctx, p)
			if d, ok := errors.AsType[*diag.Diagnostic](err); ok {
				x.report(d)
			} else if err != nil {
				return err
			}
			if p.Peer = peer; peer != nil {
				links = append(links, link{p, at})
			}
		}
	}
	if len(x.problems) == 0 {
		x.checkLinks(links)
	}
	return nil
}

// follow finds the port that p's output role sends to, and the send that gets there.
func (x *extractor) follow(ctx context.Context, p *Port) (*Port, diag.Span, error) {
	var nowhere diag.Span
	from := p.Out
	for relays := 0; ; relays++ {
		next, err := findReceiver(ctx, x.snapshot, from)
		if err != nil || next == nil {
			return nil, nowhere, err
		}
		if pair, held := x.pairs[next.Role]; held {
			if next.Role != pair.In {
				return nil, nowhere, diag.Errorf(next.at, "link-to-output", "%s sends to %s, which is an output role",
					notation.Instance(from), notation.Instance(next.Instance)).
					Notef("help", "a link ends at an input role, here %s", pair.In.Name).
					Notef("ports", "a node lists each as (input role, output role)")
			}
			return x.Port(next.Instance), next.at, nil
		}
		if relays == maxRelays {
			return nil, nowhere, diag.Errorf(next.at, "link-never-ends", "the link from %s passes %d roles without reaching a port",
				notation.Instance(p.Out), maxRelays)
		}
		if err := x.checkRelay(next, p); err != nil {
			return nil, nowhere, err
		}
		if exists, err := exists(x.snapshot, next.Instance); !exists {
			return nil, nowhere, err
		}
		from = next.Instance
	}
}

// checkRelay demands that a role that no node holds be a plain wire, since nothing would run it.
func (x *extractor) checkRelay(relay *receiver, from *Port) error {
	role := relay.Role
	var sends bool
	var work diag.Span // where it first does what a wire cannot
	note := func(at diag.Span) {
		if work.File == nil {
			work = at
		}
	}
	tree.WalkStmt(x.snapshot.Level().Bodies[role].Stmt, func(s tree.Stmt) {
		sends = sends || tree.Receiver(s) != nil
		if _, copies := s.(*tree.Par); copies {
			note(s.Span())
		}
		for _, e := range tree.ExprsOf(s) {
			tree.WalkExpr(e, func(e tree.Expr) {
				if ref, ok := e.(*tree.Ref); ok && ref.Var == x.snapshot.Design().Pkt {
					note(e.Span())
				}
			})
		}
	})
	if !sends {
		return x.missingNode(relay, from)
	}
	if work.File == nil {
		return nil
	}
	return diag.Errorf(work, "role-without-node", "%s works on the packet, but no node holds it", role.Name).
		Notef("link", "it is on the link from %s", notation.Instance(from.Out)).
		Notef("help", "make it a port of a node, or move this work into %s", from.Out.Role.Name)
}

// missingNode is the error for a link that ends at a sink outside all nodes.
func (x *extractor) missingNode(sink *receiver, from *Port) error {
	level := x.snapshot.Level()
	// The sink's other half is a role outside all nodes that sends back.
	other := "OUTPUT_ROLE"
	for _, role := range level.Roles {
		if x.Holder(role) == nil {
			tree.WalkStmt(level.Bodies[role].Stmt, func(s tree.Stmt) {
				if tree.Receiver(s) == from.In.Role && slices.EqualFunc(role.Keys, sink.Role.Keys, sameType) {
					other = role.Name
				}
			})
		}
	}
	keys := make([]string, len(sink.Role.Keys))
	for i, key := range sink.Role.Keys {
		keys[i] = key.Type.String() + " " + key.Name
	}
	return diag.Errorf(sink.at, "missing-node", "the link from %s ends at %s, which no host or switch holds",
		notation.Instance(from.Out), notation.Instance(sink.Instance)).
		Notef("help", "declare its node, as in: host NAME[%s]((%s, %s))", strings.Join(keys, ", "), sink.Role.Name, other)
}

func sameType(a, b *tree.Var) bool { return a.Type.Equal(b.Type) }

// checkLinks demands that the links pair up. A port with two links also has
// one without a reverse, which is then not reported.
func (x *extractor) checkLinks(links []link) {
	incoming := make(map[*Port]link, len(links))
	for _, l := range links {
		to := l.from.Peer
		if other, taken := incoming[to]; taken {
			x.report(diag.Errorf(l.at, "two-links", "%s has two links: from %s and from %s",
				notation.Instance(to.In), notation.Instance(other.from.Out), notation.Instance(l.from.Out)))
		}
		incoming[to] = l
	}
	if len(x.problems) > 0 {
		return
	}
	for _, l := range links {
		switch to := l.from.Peer; {
		case to == l.from:
			x.report(diag.Errorf(l.at, "link-to-itself", "%s is linked to its own port", notation.Instance(to.Out)))
		case to.Peer != l.from:
			back := "no port"
			if to.Peer != nil {
				back = notation.Instance(to.Peer.In)
			}
			x.report(diag.Errorf(l.at, "no-reverse-link", "the link from %s to %s has no reverse", notation.Instance(l.from.Out), notation.Instance(to.In)).
				Notef("cause", "%s sends to %s, and should send to %s", notation.Instance(to.Out), back, notation.Instance(l.from.In)))
		}
	}
}
