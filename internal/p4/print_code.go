package p4

import (
	"fmt"
	"strings"
)

func typeText(f Field) string {
	switch {
	case f.Type != "":
		return f.Type
	case f.Varbit:
		return fmt.Sprintf("varbit<%d>", f.Width)
	case f.Width == 0:
		return "bool"
	}
	return fmt.Sprintf("bit<%d>", f.Width)
}

// digits writes addresses and EtherTypes in hexadecimal.
func (c Const) digits() string {
	switch {
	case c.Width == 0:
		return fmt.Sprint(!c.Value.IsZero())
	case c.Width == 48 && c.Value.Len() > 10:
		return fmt.Sprintf("0x%012x", c.Value.Lo)
	case c.Name != "" && c.Width == 16 && c.Value.Len() > 10:
		return fmt.Sprintf("0x%04x", c.Value.Lo)
	case c.Width == 32 && c.Value.Len() > 24:
		return fmt.Sprintf("0x%08x", c.Value.Lo)
	case c.Value.Len() > 16 || c.Value.Len() > 12 && c.Value.OnesCount() > 12:
		return "0x" + c.Value.Hex()
	}
	return c.Value.String()
}

// text is e where its context tells a constant's width.
func text(e Expr) string {
	switch e := e.(type) {
	case Ref:
		return e.Path
	case Const:
		if e.Name != "" {
			return e.Name
		}
		return e.digits()
	case Not:
		if e.X == Expr(ParsedWhole{}) {
			return "std.parser_error != error.NoError"
		}
		if e.Bits() == 0 {
			return "!" + sized(e.X)
		}
		return "~" + sized(e.X)
	case Binary:
		return side(e, e.X, true) + " " + e.Op + " " + side(e, e.Y, false)
	case Slice:
		if _, isRef := e.X.(Ref); !isRef {
			return fmt.Sprintf("(%s)[%d:%d]", typed(e.X), e.Hi, e.Lo)
		}
		return fmt.Sprintf("%s[%d:%d]", text(e.X), e.Hi, e.Lo)
	case Cast:
		return fmt.Sprintf("(bit<%d>) %s", e.Width, sized(e.X))
	case Choice:
		return fmt.Sprintf("%s ? %s : %s", sized(e.Cond), sized(e.Then), sized(e.Else))
	case IsValid:
		return e.Header + ".isValid()"
	case Lookahead:
		return fmt.Sprintf("packet.lookahead<bit<%d>>()", e.Width)
	case ParsedWhole:
		return "(std.parser_error == error.NoError)"
	}
	panic(fmt.Sprintf("p4: no text for %T", e))
}

// typed is e with a constant's width written out.
func typed(e Expr) string {
	if c, ok := e.(Const); ok && c.Name == "" && c.Width > 0 {
		return fmt.Sprintf("%dw%s", c.Width, c.digits())
	}
	return text(e)
}

// sized is typed, and in brackets if it has parts.
func sized(e Expr) string {
	switch e.(type) {
	case Binary, Choice, Not:
		if not, ok := e.(Not); !ok || not.X == Expr(ParsedWhole{}) {
			return "(" + text(e) + ")"
		}
	}
	return typed(e)
}

// side is an operand. It has brackets unless a reader needs none.
func side(of Binary, e Expr, first bool) string {
	logic, shift := of.Op == "&&" || of.Op == "||", of.Op == "<<" || of.Op == ">>"
	switch inner := e.(type) {
	case Const:
		if _, both := of.X.(Const); of.Op != "++" && !(first && shift) && (first || !both) {
			return text(e)
		}
	case Binary:
		if first && inner.Op == of.Op && opposites[of.Op] == "" || logic && opposites[inner.Op] != "" {
			return text(e)
		}
	}
	return sized(e)
}

// printer writes indented lines.
type printer struct {
	strings.Builder
	depth  int
	beside string // for the next line
}

func (p *printer) line(format string, args ...any) {
	const commentColumn = 72
	line := strings.Repeat("    ", p.depth) + fmt.Sprintf(format, args...)
	if p.beside != "" {
		line, p.beside = fmt.Sprintf("%-*s  // %s", commentColumn, line, p.beside), ""
	}
	p.WriteString(line + "\n")
}

func (p *printer) comment(text string) {
	for line := range strings.Lines(text) {
		p.line("%s", strings.TrimSpace("// "+line))
	}
}

func (p *printer) block(head string, body func()) {
	p.line("%s {", head)
	p.indented(body)
	p.line("}")
}

func (p *printer) indented(body func()) {
	p.depth++
	body()
	p.depth--
}

func (p *printer) stmts(stmts []Stmt) {
	for _, s := range stmts {
		switch s := s.(type) {
		case If:
			p.branch("if", s)
		case Comment:
			if s.Beside {
				p.beside = s.Text
			} else {
				p.comment(s.Text)
			}
		default:
			p.line("%s", simple(s))
		}
	}
}

func (p *printer) branch(opening string, s If) {
	if opening == "if" && len(s.Then) == 1 && s.Else == nil {
		switch s.Then[0].(type) {
		case Return, Call, Apply:
			p.line("if (%s) %s", text(s.Cond), simple(s.Then[0]))
			return
		}
	}
	p.line("%s (%s) {", opening, text(s.Cond))
	p.indented(func() { p.stmts(s.Then) })
	if len(s.Else) == 1 {
		if next, chained := s.Else[0].(If); chained {
			p.branch("} else if", next)
			return
		}
	}
	if len(s.Else) > 0 {
		p.line("} else {")
		p.indented(func() { p.stmts(s.Else) })
	}
	p.line("}")
}

// keptList is the field list that Resubmit keeps.
const keptList = 1

func simple(s Stmt) string {
	switch s := s.(type) {
	case Assign:
		return fmt.Sprintf("%s = %s;", text(s.To), text(s.Value))
	case Return:
		return "return;"
	case Exit:
		return "exit;"
	case Apply:
		return s.Table.Name + ".apply();"
	case Call:
		return fmt.Sprintf("%s.apply(%s);", s.Control.Name, strings.Join(s.Args, ", "))
	case SetValid:
		if s.Valid {
			return s.Header + ".setValid();"
		}
		return s.Header + ".setInvalid();"
	case Drop:
		return "mark_to_drop(std);"
	case Resubmit:
		return fmt.Sprintf("resubmit_preserving_field_list(%d);", keptList)
	case Remainder:
		// v1model has no remainder but the one that ends a hash.
		return fmt.Sprintf("hash(%s, HashAlgorithm.identity, 64w0, { %s }, %s);", s.To.Path, typed(s.X), typed(s.Y))
	case Extract:
		if s.VarBits != nil {
			return fmt.Sprintf("packet.extract(%s, %s);", s.Header, typed(s.VarBits))
		}
		return fmt.Sprintf("packet.extract(%s);", s.Header)
	}
	panic(fmt.Sprintf("p4: no text for %T", s))
}
