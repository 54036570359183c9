package syntax

import (
	"regexp"
	"slices"
	"sort"
	"strings"

	"github.com/antlr4-go/antlr/v4"

	"coconet/internal/diag"
	"coconet/lang/internal/parser"
)

// This file and expr.go copy the parser's contexts into the tree.

func (r *reader) at(t antlr.Token) diag.Span { return r.between(t, t) }

func (r *reader) between(first, last antlr.Token) diag.Span {
	return diag.Span{File: r.file, Start: first.(*token).start, End: last.(*token).end}
}

func (r *reader) node(c antlr.ParserRuleContext) Node {
	return Node{r.between(c.GetStart(), c.GetStop())}
}

func convert[From, To any](items []From, one func(From) To) []To {
	out := make([]To, len(items))
	for i, item := range items {
		out[i] = one(item)
	}
	return out
}

func (r *reader) name(c parser.INameContext) *Name {
	if c == nil {
		return nil
	}
	return &Name{r.node(c)}
}

func (r *reader) refineHead(c parser.IRefineHeadContext) *Refine {
	return &Refine{Node: r.node(c), Head: r.node(c).At, Roles: convert(c.GetRoles(), r.name)}
}

// commonContext is a declaration of a design or of a program.
type commonContext interface {
	GetAsImport() parser.IImportDeclContext
	GetAsType() parser.ITypeDeclContext
	GetAsAssume() parser.IAssumeDeclContext
	GetAsFunction() parser.IFunctionDeclContext
}

// common is nil unless c is of a kind that designs and programs share.
func (r *reader) common(c commonContext) Decl {
	if d := c.GetAsImport(); d != nil {
		return &Import{r.node(d), strings.Trim(r.at(d.GetPath()).Text(), `"`)}
	}
	if d := c.GetAsType(); d != nil {
		return &Typedef{r.node(d), r.typeExpr(d.GetTyp()), r.name(d.GetId())}
	}
	if d := c.GetAsFunction(); d != nil {
		return r.function(d)
	}
	if d := c.GetAsAssume(); d != nil {
		n := r.node(d)
		return &Assumption{n, r.name(d.GetId()), r.commentAbove(n.At.Start), r.variables(d.GetVars()), r.expr(d.GetCond())}
	}
	return nil
}

func (r *reader) function(d parser.IFunctionDeclContext) *Function {
	domain := r.expr(d.GetDomain())
	r.calls, r.called = nil, map[string]bool{}
	body := r.expr(d.GetBody())
	return &Function{r.node(d), r.name(d.GetId()), r.variables(d.GetVars()), r.typeExpr(d.GetResult()), domain, body, r.calls}
}

func (r *reader) declaration(c parser.IDeclarationContext) Decl {
	n := r.node(c)
	if d := r.common(c); d != nil {
		return d
	}
	if d := c.GetAsRole(); d != nil {
		return &Role{
			Node: n, Name: r.name(d.GetId()), Keys: r.variables(d.GetKeys()),
			Range: r.expr(d.GetExists()), Guard: r.expr(d.GetGuard()),
			Invariants: convert(d.GetInvariants(), r.expr), Decreases: convert(d.GetMeasures(), r.expr),
			Body: r.parallel(d.GetBody()),
		}
	}
	if d := c.GetAsNode(); d != nil {
		return &Device{
			Node: n, Switch: d.GetKind().GetTokenType() == parser.CoconetLexerSWITCH, Name: r.name(d.GetId()),
			Keyed: d.GetKeyed() != nil, Keys: r.variables(d.GetKeys()), Ports: convert(d.GetPorts(), r.port),
		}
	}
	if d := c.GetAsQuery(); d != nil {
		return &Query{n, r.name(d.GetId()), r.place(d.GetAt()), r.expr(d.GetCond()), r.exprs(d.GetGroups())}
	}
	d := c.GetAsProperty()
	return &Property{
		Node: n, Name: r.name(d.GetId()), Vars: r.variables(d.GetVars()), Never: d.GetNever() != nil,
		From: r.place(d.GetSource()), To: r.place(d.GetTarget()), Via: r.place(d.GetVia()), When: r.expr(d.GetCond()),
	}
}

var disabledAssumption = regexp.MustCompile(`^assume\b ?\w* ?\(`)

// commentAbove joins the comments that lead up to an offset with no blank line
// between. It leaves out one that trails other code, and one that is itself code.
func (r *reader) commentAbove(offset int32) string {
	var lines []string
	before := sort.Search(len(r.comments), func(i int) bool { return r.comments[i].Start >= offset })
	for _, comment := range slices.Backward(r.comments[:before]) {
		gap := r.file.Text[comment.End:offset]
		if strings.TrimSpace(gap) != "" || strings.Count(gap, "\n") > 1 || !r.startsLine(comment.Start) {
			break
		}
		text := comment.Text()
		if text[0] == '(' {
			text = strings.Trim(text[1:len(text)-1], "*")
		} else {
			text = strings.TrimLeft(text, "/")
		}
		if text = strings.Join(strings.Fields(text), " "); disabledAssumption.MatchString(text) {
			break
		}
		if text != "" && !strings.HasPrefix(text, "coconet:ignore") {
			lines = append(lines, text)
		}
		offset = comment.Start
	}
	slices.Reverse(lines)
	return strings.Join(lines, " ")
}

func (r *reader) port(c parser.IPortContext) Port {
	return Port{r.node(c), r.name(c.GetInput()), r.name(c.GetOutput())}
}

func (r *reader) place(c parser.IPlaceContext) *Place {
	if c == nil {
		return nil
	}
	return &Place{r.node(c), r.name(c.GetId()), c.GetKeyed() != nil, r.exprs(c.GetKeys())}
}

func (r *reader) variables(c parser.IVariablesContext) []Variable {
	if c == nil {
		return nil
	}
	return convert(c.GetItems(), r.variable)
}

func (r *reader) variable(c parser.IVariableContext) Variable {
	return Variable{r.typeExpr(c.GetTyp()), r.name(c.GetId())}
}

func (r *reader) typeExpr(c parser.ITypeExprContext) *Type {
	t := &Type{Node: r.node(c), Name: r.name(c.GetId()), Fields: r.variables(c.GetFields())}
	if c.GetElem() != nil {
		t.Elem, t.Len = r.typeExpr(c.GetElem()), r.literal(c.GetSize())
	} else if c.GetSize() != nil {
		t.Width = r.literal(c.GetSize())
	}
	return t
}

func (r *reader) parallel(c parser.IParallelContext) Stmt {
	if c == nil {
		return nil
	}
	branches := convert(c.GetBranches(), r.sequence)
	if len(branches) == 1 {
		return branches[0]
	}
	return &Par{r.node(c), branches}
}

func (r *reader) sequence(c parser.ISequenceContext) Stmt {
	steps := convert(c.GetSteps(), r.statement)
	if len(steps) == 1 {
		return steps[0]
	}
	return &Seq{r.node(c), steps}
}

func (r *reader) statement(c parser.IStatementContext) Stmt {
	if c == nil {
		return nil
	}
	n, value := r.node(c), r.expr(c.GetValue())
	switch c.GetStart().GetTokenType() {
	case parser.CoconetLexerLBRACE, parser.CoconetLexerLPAREN:
		return &Block{n, r.parallel(c.GetInner())}
	case parser.CoconetLexerFILTER:
		return &Filter{n, value}
	case parser.CoconetLexerASSUME:
		return &Assume{n, value}
	case parser.CoconetLexerLET:
		return &Let{n, r.variable(c.GetLocal()), value}
	case parser.CoconetLexerHAVOC:
		return &Havoc{n, r.location(c.GetTo())}
	case parser.CoconetLexerIF:
		return &If{n, value, r.statement(c.GetBody()), r.statement(c.GetOtherwise())}
	case parser.CoconetLexerSEND:
		return &Send{n, r.name(c.GetId()), r.exprs(c.GetKeys())}
	case parser.CoconetLexerQUESTION:
		return &SendAny{n, r.name(c.GetId()), value}
	case parser.CoconetLexerFORK:
		return &Fork{n, r.variables(c.GetVars()), value, r.statement(c.GetBody())}
	}
	return &Assign{n, r.location(c.GetTo()), value}
}

func (r *reader) location(c parser.ILocationContext) Expr {
	r.height = 1
	return r.suffixes(r.name(c.GetId()), c.GetSuffixes())
}
