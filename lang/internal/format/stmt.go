package format

import "coconet/lang/internal/syntax"

// statement lays out s. If s is a block that opens in mid-line, it closes under
// the line of the token owner, however many lines the condition before it takes.
func (ts tokens) statement(s syntax.Stmt, owner int) {
	switch s := s.(type) {
	case nil:
	case *syntax.Par:
		ts.statements(s.Branches)
	case *syntax.Seq:
		ts.statements(s.Stmts)
	case *syntax.Block:
		first, last := ts.first(s), ts.last(s)
		if ts[first].lineStart {
			owner = first
		}
		ts.hang(first, last, indent{owner, 1})
		ts[last].indent = indent{from: owner}
		if s.Body != nil {
			ts.statement(s.Body, ts.first(s.Body))
		}
	case *syntax.If:
		ts.conditional(s, s.Cond, s.Then, s.Else)
	case *syntax.Choose:
		ts.conditional(s, s.Selection, s.Then, s.Else)
	case *syntax.Loop:
		ts.loop(s)
	default:
		ts.simple(s)
	}
}

func (ts tokens) statements(list []syntax.Stmt) {
	for _, s := range list {
		ts.statement(s, ts.first(s))
	}
}

func (ts tokens) conditional(s syntax.Stmt, cond node, then, otherwise syntax.Stmt) {
	first := ts.first(s)
	keywords := indent{from: first}
	switch {
	case ts[first].lineStart:
	case ts[first-1].Text() == "else":
		keywords = ts[first-1].indent
	case !isBlock(then):
		keywords.steps = 1 // or `else` would seem to belong to what starts the line
	}
	ts.hang(first, ts.last(cond), indent{first, 1})
	ts.exprs(cond)
	if keyword := ts.last(cond) + 1; !ts[keyword].lineStart {
		ts.setOff(first, keyword)
	}
	ts.branch(then, keywords)
	if otherwise != nil {
		ts.branch(otherwise, keywords)
	}
}

// branch lays out s and the `then`, `else` or `do` before it.
func (ts tokens) branch(s syntax.Stmt, keyword indent) {
	first, owner := ts.first(s), keyword.from
	ts[first-1].indent, ts[first].indent = keyword, keyword
	if ts[first-1].lineStart {
		owner = first - 1
	}
	if !isBlock(s) {
		ts[first].indent.steps++
	}
	ts.statement(s, owner)
}

// setOff moves the later lines of a condition one more step in, so that they do
// not pass for the body below. A bracket that ends the first line does as much.
func (ts tokens) setOff(first, end int) {
	second := first + 1
	for second < end && !ts[second].lineStart {
		second++
	}
	if isOpener(ts[second-1].Text()) {
		return
	}
	for i := second; i < end; i++ {
		if ts[i].indent.from < second && ts[i].closes < 0 {
			ts[i].indent.steps++
		}
	}
}

func isBlock(s syntax.Stmt) bool {
	_, ok := s.(*syntax.Block)
	return ok
}

func (ts tokens) simple(s syntax.Stmt) {
	first, _ := ts.nest(s)
	switch s := s.(type) {
	case *syntax.Filter:
		ts.exprs(s.Cond)
	case *syntax.Assume:
		ts.exprs(s.Cond)
	case *syntax.Let:
		ts.variables(s.Var)
		ts.exprs(s.Value)
	case *syntax.Havoc:
		ts.exprs(s.Target)
	case *syntax.Assign:
		ts.exprs(s.Target, s.Value)
	case *syntax.Send:
		ts.attach(s.Role)
		ts.exprs(s.Keys...)
	case *syntax.SendAny:
		ts.attach(s.Role)
		ts.exprs(s.Cond)
	case *syntax.Fork:
		ts.variables(s.Vars...)
		ts.exprs(s.Cond)
		ts.setOff(first, ts.first(s.Body)-1)
		if isBlock(s.Body) {
			ts[ts.first(s.Body)].indent.steps = 0
		}
		ts.statement(s.Body, first)
	default:
		ts.step(s)
	}
}
