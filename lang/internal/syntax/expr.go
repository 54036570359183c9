package syntax

import (
	"slices"
	"strings"

	"github.com/antlr4-go/antlr/v4"

	"coconet/internal/diag"
	"coconet/lang/internal/parser"
)

// precedence is higher for an operator that binds tighter. All associate to the left.
var precedence = [...]int8{
	parser.CoconetLexerIMPLIES: 1,
	parser.CoconetLexerOR:      2,
	parser.CoconetLexerAND:     3,
	parser.CoconetLexerEQ:      4,
	parser.CoconetLexerNE:      4,
	parser.CoconetLexerLT:      4,
	parser.CoconetLexerLE:      4,
	parser.CoconetLexerGT:      4,
	parser.CoconetLexerGE:      4,
	parser.CoconetLexerIN:      4,
	parser.CoconetLexerRANGE:   5,
	parser.CoconetLexerBAR:     6,
	parser.CoconetLexerCARET:   7,
	parser.CoconetLexerAMP:     8,
	parser.CoconetLexerCONCAT:  9,
	parser.CoconetLexerSHL:     10,
	parser.CoconetLexerSHR:     10,
	parser.CoconetLexerPLUS:    11,
	parser.CoconetLexerMINUS:   11,
	parser.CoconetLexerSTAR:    12,
	parser.CoconetLexerPERCENT: 12,
}

// wrap notes that e stands above parts whose tallest has the given height, and
// leaves the height of e in r.height. A chain such as a + b + c is as tall as it
// is long, so counting brackets is not enough.
func (r *reader) wrap(e Expr, parts int) Expr {
	if r.height = parts + 1; r.height > MaxDepth {
		panic(&failure{known: tooDeep(e.Span())})
	}
	return e
}

func join(first, last diag.Span) Node {
	first.End = last.End
	return Node{first}
}

// expr raises r.height to the height of its result, so that after several calls it is that of the tallest.
func (r *reader) expr(c parser.IExprContext) Expr {
	if c == nil {
		return nil
	}
	siblings, operands := r.height, c.GetOperands()
	e := r.climb(&operands, 0)
	r.height = max(r.height, siblings)
	return e
}

func (r *reader) exprs(c parser.IExprsContext) []Expr {
	if c == nil {
		return nil
	}
	return convert(c.GetItems(), r.expr)
}

// climb takes the first of the operands, and those after it whose operators bind tighter than floor.
func (r *reader) climb(operands *[]parser.IOperandContext, floor int8) Expr {
	left := r.operand((*operands)[0])
	for *operands = (*operands)[1:]; len(*operands) > 0; {
		op := r.tokens.get((*operands)[0].GetStart().GetTokenIndex() - 1)
		kind, leftHeight := op.kind, r.height
		if precedence[kind] <= floor {
			break
		}
		right := r.climb(operands, precedence[kind])
		n, text := join(left.Span(), right.Span()), r.at(op).Text()
		if logic, ok := left.(*Logic); ok && logic.Op == text {
			logic.Node, logic.Args = n, append(logic.Args, right)
			leftHeight--
		} else if kind == parser.CoconetLexerAND || kind == parser.CoconetLexerOR {
			left = &Logic{n, text, []Expr{left, right}}
		} else {
			left = &Binary{n, r.at(op), left, right}
		}
		r.wrap(left, max(leftHeight, r.height))
	}
	return left
}

func (r *reader) operand(c parser.IOperandContext) Expr {
	r.height = 0
	var e Expr
	switch {
	case c.GetLiteral() != nil:
		e = r.literal(c.GetLiteral())
	case c.GetOther() != nil:
		e = r.compound(c.GetOther())
	case c.GetApplied() != nil:
		e = r.application(r.name(c.GetId()), c.GetApplied())
	default:
		e = r.name(c.GetId())
	}
	e = r.suffixes(r.wrap(e, r.height), c.GetSuffixes())
	signs := r.tokens.all[c.GetStart().GetTokenIndex():]
	n := slices.IndexFunc(signs, func(t token) bool {
		return t.kind != parser.CoconetLexerNOT && t.kind != parser.CoconetLexerTILDE
	})
	for i := range slices.Backward(signs[:n]) {
		sign := r.at(&signs[i])
		e = r.wrap(&Unary{join(sign, e.Span()), sign.Text(), e}, r.height)
	}
	return e
}

func (r *reader) literal(t antlr.Token) *Literal {
	l := &Literal{Node: Node{r.at(t)}}
	switch t.GetTokenType() {
	case parser.CoconetLexerADDRESS:
		l.Kind = Address
	case parser.CoconetLexerPREFIX:
		l.Kind = Prefix
	case parser.CoconetLexerNUMBER:
		if l.Kind = Unsized; strings.Contains(l.Text(), "'") {
			l.Kind = Sized
		}
	}
	return l
}

func (r *reader) application(name *Name, c parser.IApplicationContext) Expr {
	n := join(name.At, r.node(c).At)
	if c.GetFields() != nil {
		return &Braces{n, name, convert(c.GetFields().GetItems(), r.element)}
	}
	builtin := c.GetStart().GetTokenType() == parser.CoconetLexerBANG
	if !builtin && !r.called[name.Text()] {
		r.called[name.Text()] = true
		r.calls = append(r.calls, name)
	}
	return &Call{n, name, builtin, r.exprs(c.GetArguments())}
}

func (r *reader) element(c parser.IElementContext) Element {
	return Element{r.name(c.GetId()), r.expr(c.GetValue())}
}

func (r *reader) suffixes(e Expr, suffixes []parser.ISuffixContext) Expr {
	for _, c := range suffixes {
		switch n := join(e.Span(), r.node(c).At); {
		case c.GetId() != nil:
			e = &Field{n, e, r.name(c.GetId())}
		case c.GetLow() != nil:
			e = &Slice{n, e, r.expr(c.GetIndex()), r.expr(c.GetLow())}
		default:
			e = &Index{n, e, r.expr(c.GetIndex())}
		}
		r.wrap(e, r.height)
	}
	return e
}

func (r *reader) compound(c parser.ICompoundContext) Expr {
	n, value, values := r.node(c), r.expr(c.GetValue()), convert(c.GetValues(), r.expr)
	switch c.GetStart().GetTokenType() {
	case parser.CoconetLexerLPAREN:
		return &Paren{n, value}
	case parser.CoconetLexerDOT:
		return &Key{n, r.name(c.GetId())}
	case parser.CoconetLexerLBRACE:
		return &Braces{n, nil, convert(c.GetFields().GetItems(), r.element)}
	case parser.CoconetLexerCASE:
		return &Case{n, convert(c.GetConds(), r.expr), values, value}
	}
	if each := c.GetEach(); each != nil {
		return &Each{n, "for", r.variable(each.GetLocal()), r.expr(each.GetBounds()), values[0]}
	}
	op, bound := r.at(c.GetStart()).Text(), c.GetBound()
	switch {
	case op == "[":
		return &Array{n, values}
	case c.GetBounds() != nil:
		return &Each{n, op, r.variable(bound[0]), r.expr(c.GetBounds()), value}
	case !r.program:
		panic(&failure{known: r.unexpected(r.tokens.get(bound[0].GetStop().GetTokenIndex()+1), "`in`")})
	}
	return &Quantifier{n, op == "all", convert(bound, r.variable), value}
}
