package syntax

import (
	"slices"

	"github.com/antlr4-go/antlr/v4"

	"coconet/internal/diag"
	"coconet/lang/internal/parser"
)

// ParseProgram is Parse for a controller program. It follows the grammar's rule `program`.
func ParseProgram(source *diag.File) (*File, diag.List) {
	r := newReader(diag.Span{File: source, End: int32(len(source.Text))}, true)
	file := &File{Source: source, Comments: r.comments}
	for next := r.tokens.look(1); next.kind != antlr.TokenEOF && len(r.errors) < maxErrors; next = r.tokens.look(1) {
		var d Decl
		switch {
		case next.kind == parser.CoconetLexerSEMICOLON:
			r.tokens.Consume()
			continue
		case !slices.Contains(programWords, r.at(next).Text()):
			r.errors = append(r.errors, r.leftOverInProgram(next))
			r.tokens.Consume()
		case r.run(func() { d = r.programDecl(r.parser.ProgramDecl()) }):
			file.Decls = append(file.Decls, d)
			continue
		}
		for !r.surelyStartsProgramDecl(r.tokens.at) {
			r.tokens.Consume()
		}
	}
	return file, r.errors
}

// surelyStartsProgramDecl goes by the margin, since `function` and `invariant` also stand within declarations.
func (r *reader) surelyStartsProgramDecl(i int) bool {
	t := r.tokens.get(i)
	atMargin := t.start == 0 || r.file.Text[t.start-1] == '\n'
	return t.kind == antlr.TokenEOF || atMargin && slices.Contains(programWords, r.at(t).Text())
}

func (r *reader) programDecl(c parser.IProgramDeclContext) Decl {
	if d := r.common(c); d != nil {
		return d
	}
	n, name, vars := r.node(c), r.name(c.GetId()), r.variables(c.GetVars())
	switch c.GetStart().GetTokenType() {
	case parser.CoconetLexerRELATION:
		return &State{n, name, vars, nil}
	case parser.CoconetLexerVARIABLE:
		return &State{n, name, vars, r.typeExpr(c.GetResult())}
	case parser.CoconetLexerINIT:
		return &Init{n, r.block(c.GetBody())}
	case parser.CoconetLexerON:
		head := Node{r.between(c.GetStart(), r.tokens.get(c.GetBody().GetStart().GetTokenIndex()-1))}
		return &Handler{n, head, name, r.name(c.GetNode()), r.variables(c.GetKeys()), vars, r.block(c.GetBody())}
	case parser.CoconetLexerUSE:
		return &Use{n, convert(c.GetNames(), r.name)}
	case parser.CoconetLexerOWN:
		return &Own{n, convert(c.GetNames(), r.name)}
	case parser.CoconetLexerSTRENGTHEN:
		return &Strengthen{n, r.at(c.GetDepth())}
	case parser.CoconetLexerNETWORK:
		return &Network{n, name, convert(c.GetParts(), r.networkPart)}
	}
	return &Claim{n, r.at(c.GetStart()).Text(), name, vars, r.expr(c.GetCond())}
}

func (r *reader) networkPart(c parser.INetworkPartContext) Decl {
	n, ends, kind := r.node(c), convert(c.GetEnds(), r.end), c.GetStart().GetTokenType()
	switch kind {
	case parser.CoconetLexerFUNCTION:
		return r.function(c.GetAsFunction())
	case parser.CoconetLexerSWITCH:
		return &Switches{n, convert(c.GetSwitches(), r.member)}
	case parser.CoconetLexerHOST:
		host := r.member(c.GetHost())
		return &Host{n, host.Name, host.Value, ends[0]}
	}
	return &Cable{n, kind == parser.CoconetLexerUNRELIABLE, ends[0], ends[1]}
}

func (r *reader) member(c parser.IMemberContext) Element {
	return Element{r.name(c.GetId()), r.expr(c.GetValue())}
}

func (r *reader) end(c parser.IEndContext) End {
	return End{r.node(c), r.name(c.GetId()), r.expr(c.GetNumber())}
}

func (r *reader) block(c parser.IBlockContext) *Block {
	b := &Block{Node: r.node(c)}
	if steps := convert(c.GetSteps(), r.step); len(steps) == 1 {
		b.Body = steps[0]
	} else if len(steps) > 1 {
		b.Body = &Seq{join(steps[0].Span(), steps[len(steps)-1].Span()), steps}
	}
	return b
}

func (r *reader) step(c parser.IStepContext) Stmt {
	if c == nil {
		return nil
	}
	n, value := r.node(c), r.expr(c.GetValue())
	if c.GetTo() != nil {
		return &Assign{n, r.entry(c.GetTo(), c), value}
	}
	if c.GetPattern() != nil {
		return &Rule{n, r.flowMatch(c.GetPattern()), r.tableOwner(c.GetTable()), r.expr(c.GetOut()), r.expr(c.GetRank())}
	}
	switch kind := c.GetStart().GetTokenType(); kind {
	case parser.CoconetLexerLBRACE:
		return r.block(c.GetInner())
	case parser.CoconetLexerASSUME:
		return &Assume{n, value}
	case parser.CoconetLexerASSERT:
		return &Assert{n, value}
	case parser.CoconetLexerLET:
		return &Let{n, r.variable(c.GetLocal()), value}
	case parser.CoconetLexerIF:
		if value == nil {
			return &Choose{n, r.selection(c.GetChoice()), r.step(c.GetBody()), r.step(c.GetOtherwise())}
		}
		return &If{n, value, r.step(c.GetBody()), r.step(c.GetOtherwise())}
	case parser.CoconetLexerFOR, parser.CoconetLexerWHILE:
		return &Loop{n, r.selection(c.GetChoice()), value, convert(c.GetInvariants(), r.expr), r.step(c.GetBody())}
	case parser.CoconetLexerINSERT, parser.CoconetLexerREMOVE:
		return &Change{n, kind == parser.CoconetLexerINSERT, r.name(c.GetId()), convert(c.GetColumns(), r.column)}
	case parser.CoconetLexerBARRIER:
		return &Barrier{n, value, r.expr(c.GetWhere())}
	}
	return &Forward{n, value, r.expr(c.GetWhere()), r.expr(c.GetFrom()), r.expr(c.GetOut())}
}

// entryContext is what follows the name in `f(args).field`.
type entryContext interface {
	GetCalled() antlr.Token
	GetArguments() parser.IExprsContext
	GetSuffixes() []parser.ISuffixContext
}

func (r *reader) entry(id parser.INameContext, c entryContext) Expr {
	r.height = 0
	name := r.name(id)
	var e Expr = name
	if last := c.GetCalled(); last != nil {
		if c.GetArguments() != nil {
			last = c.GetArguments().GetStop()
		}
		closer := r.tokens.get(last.GetTokenIndex() + 1)
		e = &Call{Node: join(name.At, r.at(closer)), Func: name, Args: r.exprs(c.GetArguments())}
	}
	return r.suffixes(r.wrap(e, r.height), c.GetSuffixes())
}

func (r *reader) tableOwner(c parser.ITableOwnerContext) Expr {
	switch {
	case c == nil:
		return nil
	case c.GetLiteral() != nil:
		return r.literal(c.GetLiteral())
	case c.GetValue() != nil:
		return &Paren{r.node(c), r.expr(c.GetValue())}
	}
	return r.entry(c.GetId(), c)
}

func (r *reader) selection(c parser.ISelectionContext) *Selection {
	if c == nil {
		return nil
	}
	return &Selection{r.node(c), r.variables(c.GetVars()), r.expr(c.GetCond())}
}

func (r *reader) column(c parser.IColumnContext) Expr {
	if c.GetValue() == nil {
		return &Wildcard{r.node(c)}
	}
	return r.expr(c.GetValue())
}

func (r *reader) flowMatch(c parser.IFlowMatchContext) Match {
	return Match{r.node(c), convert(c.GetTests(), func(t parser.IFieldTestContext) Test {
		return Test{r.location(t.GetField()), r.expr(t.GetValue())}
	})}
}
