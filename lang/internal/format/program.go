package format

import (
	"strings"

	"coconet/lang/internal/syntax"
)

func (ts tokens) programDecl(d syntax.Decl, first, last int) {
	switch d := d.(type) {
	case *syntax.State:
		ts.attach(d.Name)
		ts.variables(d.Params...)
		if d.Result != nil {
			ts.typeExpr(d.Result)
		}
	case *syntax.Init:
		ts.body(d.Body, first)
	case *syntax.Handler:
		ts.attach(d.Event)
		if d.Device != nil {
			ts.attach(d.Device)
		}
		ts.variables(d.Keys...)
		ts.variables(d.Params...)
		ts.body(d.Body, first)
	case *syntax.Claim:
		ts.attach(d.Name)
		ts.variables(d.Vars...)
		ts.exprs(d.Cond)
	case *syntax.Network:
		ts[ts[last].closes].indent, ts[last].indent = indent{from: first}, indent{from: first}
		ts.declarations(d.Parts)
	case *syntax.Switches:
		for _, m := range d.Members {
			ts.exprs(m.Value)
		}
	case *syntax.Host:
		ts.exprs(d.Address)
		ts.ends(d.End)
	case *syntax.Cable:
		ts.ends(d.A, d.B)
	}
}

// body lays out the block of a declaration. On a line of its own, its brace stands under the first word.
func (ts tokens) body(b *syntax.Block, owner int) {
	ts[ts.first(b)].indent = indent{from: owner}
	ts.statement(b, owner)
}

func (ts tokens) ends(ends ...syntax.End) {
	for _, e := range ends {
		ts.attach(e.Switch)
		ts.exprs(e.Port)
	}
}

func (ts tokens) loop(s *syntax.Loop) {
	first, keyword := ts.first(s), ts.first(s.Body)-1
	ts.hang(first, keyword-1, indent{first, 1})
	if ts.exprs(s.Cond); s.Selection != nil {
		ts.exprs(s.Selection)
	}
	ts.exprs(s.Invariants...)
	if !ts[keyword].lineStart {
		ts.setOff(first, keyword)
	}
	ts.branch(s.Body, indent{from: first})
}

// step lays out a statement of a handler that holds no other.
func (ts tokens) step(s syntax.Stmt) {
	switch s := s.(type) {
	case *syntax.Assert:
		ts.exprs(s.Cond)
	case *syntax.Change:
		ts.attach(s.State)
		ts.exprs(s.Args...)
		if i := ts.last(s.State) + 2; ts[i].Text() == "*" && strings.TrimSpace(s.At.File.Text[ts[i].End:ts[i+1].Start]) != "" {
			ts[i].gap = 1 // with a comment after it, `(*` would open another
		}
	case *syntax.Forward:
		ts.exprs(s.Packet, s.Switch, s.In, s.Out)
	case *syntax.Barrier:
		ts.exprs(s.ID, s.Switch)
	case *syntax.Rule:
		opener, closer := ts.nest(s.Match)
		ts[opener+1].gap, ts[closer].gap = 0, 0
		for _, test := range s.Match.Tests {
			ts.exprs(test.Field, test.Value)
		}
		ts.exprs(s.Switch, s.Out, s.Priority)
	}
}
