package run

import (
	"maps"
	"slices"
	"strings"

	"coconet/internal/app"
	"coconet/internal/diag"
	"coconet/internal/tree"
)

// ChooseNetwork is the network with a name. Without one, it is nil unless the
// caller or the program needs a network, and then it is the program's only one.
func ChooseNetwork(p *app.Program, name string, needed bool) (*app.Network, error) {
	if name == "" && !needed && CheckNetwork(p, nil) == nil {
		return nil, nil
	}
	var names []string
	for _, n := range p.Networks {
		if n.Name == name || name == "" && len(p.Networks) == 1 {
			return n, nil
		}
		names = append(names, n.Name)
	}
	switch {
	case names == nil && name == "" && !needed:
		return nil, CheckNetwork(p, nil)
	case names == nil:
		return nil, diag.Errorf(diag.Span{}, "no-network", "%s declares no network", p.Files[0].Name).
			Notef("help", "add one, as in: network pair { switch s  host a at s[1]  host b at s[2] }")
	case name == "":
		return nil, diag.Errorf(diag.Span{}, "no-network", "a network is needed, and %s declares several", p.Files[0].Name).
			Notef("help", "name one of %s with --network", strings.Join(names, ", "))
	}
	return nil, diag.Errorf(diag.Span{}, "unknown-network", "%s has no network %s", p.Files[0].Name, name).Notef("networks", "%s", strings.Join(names, ", "))
}

// CheckNetwork refuses a program that reads what the network, which may be nil, does not give.
func CheckNetwork(p *app.Program, n *app.Network) (err error) {
	defs := tree.Definitions{}
	if maps.Copy(defs, p.Definitions); n != nil {
		maps.Copy(defs, n.Definitions)
	}
	Reads(p, defs, func(s tree.Stmt, f *tree.Func) {
		_, isCabling := p.Builtins[f]
		switch isOpen := defs[f] == nil && slices.Contains(p.Constants, f); {
		case err != nil:
		case n == nil && (isCabling || isOpen):
			err = diag.Errorf(s.Span(), "no-network", "this reads %s, which only a network gives", f.Name).
				Notef("help", "declare a network that describes the real one")
		case isOpen:
			err = diag.Errorf(s.Span(), "missing-function", "this reads %s, which network %s does not define", f.Name, n.Name)
		}
	})
	return err
}

// Reads visits each function that running a statement of the program can call, directly or through defs.
func Reads(p *app.Program, defs tree.Definitions, visit func(tree.Stmt, *tree.Func)) {
	walk(p, func(s tree.Stmt) {
		for _, f := range defs.Uses(evaluated(s)...) {
			visit(s, f)
		}
	})
}

// walk visits every statement that can run.
func walk(p *app.Program, visit func(tree.Stmt)) {
	app.WalkStmt(p.Init, visit)
	for _, h := range p.Handlers {
		app.WalkStmt(h.Body, visit)
	}
}

// evaluated lists the expressions of s itself that running it evaluates. The rest are for proofs.
func evaluated(s tree.Stmt) []tree.Expr {
	switch s := s.(type) {
	case *app.For:
		return []tree.Expr{s.Cond}
	case *app.While:
		return []tree.Expr{s.Cond}
	case *app.Check:
		if s.Ghost {
			return nil
		}
	}
	return app.Exprs(s)
}

// portsOf lists the ports that a network, which may be nil, uses at a switch.
func portsOf(n *app.Network, id uint64) (ports []uint16) {
	if n == nil {
		return nil
	}
	var ends []app.End
	for _, h := range n.Hosts {
		ends = append(ends, h.At)
	}
	for _, c := range n.Cables {
		ends = append(ends, c.A, c.B)
	}
	for _, end := range ends {
		if end.Switch == id {
			ports = append(ports, end.Port)
		}
	}
	return ports
}
