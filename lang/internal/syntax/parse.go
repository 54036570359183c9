package syntax

import (
	"strings"

	"github.com/antlr4-go/antlr/v4"

	"coconet/internal/diag"
	"coconet/lang/internal/parser"
)

// maxErrors is where parsing gives up: the text is then hardly a design.
const maxErrors = 20

// reader parses one text.
type reader struct {
	file     *diag.File
	tokens   *tokens
	comments []diag.Span
	parser   *parser.CoconetParser
	errors   diag.List
	program  bool // the text is a controller program

	height int // of the expression built last
	calls  []*Name
	called map[string]bool
}

func newReader(text diag.Span, program bool) *reader {
	r := &reader{file: text.File, program: program, called: map[string]bool{}}
	r.tokens, r.comments = scan(text, program)
	return r
}

// Parse reads a file. After an error it goes on at the next declaration, and
// the File holds the declarations that were well formed.
func Parse(source *diag.File) (*File, diag.List) {
	r := newReader(diag.Span{File: source, End: int32(len(source.Text))}, false)
	decls := r.declarations()
	return &File{Source: source, Decls: decls, Comments: r.comments}, r.errors
}

// ParseBody reads text that is one expression, as the body of a function that is declared elsewhere.
func ParseBody(text diag.Span) (*Function, diag.List) {
	r := newReader(text, false)
	var e Expr
	r.run(func() { e = r.expr(r.parser.Constant().GetValue()) })
	return &Function{Node: Node{text}, Body: e, Calls: r.calls}, r.errors
}

// declarations follows the grammar's rules `file` and `refinement`.
func (r *reader) declarations() []Decl {
	var decls []Decl
	var block *Refine // that is open
	var last Decl     // that ends just before the next token
	damaged := false  // recovery may have skipped braces, so they prove nothing until the next block
	for len(r.errors) < maxErrors {
		next := r.tokens.look(1)
		ok := true
		switch {
		case next.kind == parser.CoconetLexerSEMICOLON:
			r.tokens.Consume()
			last = nil
		case next.kind == parser.CoconetLexerRBRACE && (block != nil || damaged):
			r.tokens.Consume()
			if block != nil {
				block.At.End = next.end
			}
			block, last = nil, nil
		case next.kind == antlr.TokenEOF || next.kind == parser.CoconetLexerREFINE:
			if block != nil && !damaged {
				r.errors = append(r.errors, r.unclosed(block, next))
			}
			if next.kind == antlr.TokenEOF {
				return decls
			}
			block, last, damaged = nil, nil, false
			if ok = r.run(func() { block = r.refineHead(r.parser.RefineHead()) }); ok {
				decls = append(decls, block)
			}
		case !r.mayStartDeclaration(next):
			r.errors = append(r.errors, r.leftOver(next, last))
			r.tokens.Consume()
			ok = false
		default:
			ok = r.run(func() { last = r.declaration(r.parser.Declaration()) })
			if ok && block != nil {
				block.Decls = append(block.Decls, last)
			} else if ok {
				decls = append(decls, last)
			}
		}
		if !ok {
			damaged, last = true, nil
			for !r.surelyStartsDeclaration(r.tokens.at) {
				r.tokens.Consume()
			}
		}
	}
	return decls
}

func (r *reader) mayStartDeclaration(t *token) bool {
	switch t.kind {
	case parser.CoconetLexerFUNCTION, parser.CoconetLexerROLE, parser.CoconetLexerTYPEDEF, parser.CoconetLexerASSUME,
		parser.CoconetLexerHOST, parser.CoconetLexerSWITCH, parser.CoconetLexerIMPORT, parser.CoconetLexerPROPERTY, parser.CoconetLexerQUERY:
		return true
	}
	return false
}

// surelyStartsDeclaration says where to go on after an error. It is cautious,
// since a start in the middle of a declaration would give a second error.
func (r *reader) surelyStartsDeclaration(i int) bool {
	if r.program {
		return r.surelyStartsProgramDecl(i)
	}
	kind := func(ahead int) int32 { return r.tokens.get(i + ahead).kind }
	named := func(ahead int) bool { return isName(kind(ahead)) && kind(ahead) != parser.CoconetLexerIN }
	typed := func(ahead int) bool {
		k := kind(ahead)
		return k == parser.CoconetLexerUINT || k == parser.CoconetLexerBOOL || k == parser.CoconetLexerSTRUCT ||
			named(ahead) && named(ahead+1)
	}
	switch kind(0) {
	case antlr.TokenEOF:
		return true
	case parser.CoconetLexerFUNCTION, parser.CoconetLexerROLE:
		return named(1)
	case parser.CoconetLexerREFINE:
		return named(1) || kind(1) == parser.CoconetLexerLBRACE
	case parser.CoconetLexerTYPEDEF:
		return typed(1)
	case parser.CoconetLexerIMPORT:
		return kind(1) == parser.CoconetLexerSTRING
	case parser.CoconetLexerHOST, parser.CoconetLexerSWITCH, parser.CoconetLexerPROPERTY, parser.CoconetLexerQUERY:
		return named(1) && r.startsLine(r.tokens.get(i).start)
	case parser.CoconetLexerASSUME:
		if named(1) {
			i++
		}
		return kind(1) == parser.CoconetLexerLPAREN && typed(2)
	}
	return false
}

func (r *reader) startsLine(offset int32) bool {
	before := strings.TrimRight(r.file.Text[:offset], " \t")
	return before == "" || strings.HasSuffix(before, "\n")
}

func isName(kind int32) bool {
	return parser.CoconetLexerALL <= kind && kind <= parser.CoconetLexerNAME
}

// run calls a rule of the parser, and reports whether it matched. If not, it
// records the error and leaves the stream at a token past the rule's first.
func (r *reader) run(rule func()) bool {
	start := r.tokens.at
	stop := r.match(rule, start)
	if stop == nil || stop.known == nil {
		stop = r.searchAhead(stop)
	}
	if stop == nil {
		return true
	}
	r.errors = append(r.errors, r.explain(stop, start))
	r.tokens.Seek(max(r.tokens.at, start+1))
	return false
}

// match tries SLL prediction first. That is quick, but may refuse what full LL accepts, so LL has the last word.
func (r *reader) match(rule func(), start int) *failure {
	stop := r.attempt(rule, start, antlr.PredictionModeSLL)
	if stop != nil && stop.known == nil {
		stop = r.attempt(rule, start, antlr.PredictionModeLL)
	}
	return stop
}

// searchAhead looks for a slip in a part that the parser stopped short of, and returns stop if
// there is none. To tell what an `else` or a `|` belongs to, ANTLR reads on past it, and if that
// goes wrong it ends the `if` or the expression without a word.
func (r *reader) searchAhead(stop *failure) *failure {
	blamed := *r.tokens
	for r.tokens.at < r.tokens.furthest {
		part := r.partAfter(r.tokens.look(1))
		if part == nil {
			break
		}
		if inner := r.match(part, r.tokens.at+1); inner != nil {
			stop, blamed = inner, *r.tokens
		}
	}
	*r.tokens = blamed
	return stop
}

func (r *reader) partAfter(t *token) func() {
	switch r.at(t).Text() {
	case "else":
		if r.program {
			return func() { r.parser.Step() }
		}
		return func() { r.parser.Statement() }
	case "|":
		return func() { r.parser.Expr() }
	}
	return nil
}

func (r *reader) attempt(rule func(), start, mode int) (stop *failure) {
	r.tokens.at, r.tokens.furthest = start, start
	if r.parser == nil {
		r.parser = parser.NewCoconetParser(r.tokens)
		r.parser.BuildParseTrees = false
		r.parser.RemoveErrorListeners()
		r.parser.SetErrorHandler(&bailOut{antlr.NewDefaultErrorStrategy(), r})
	}
	r.parser.GetInterpreter().SetPredictionMode(mode)
	defer func() {
		switch thrown := recover().(type) {
		case nil:
		case *failure:
			stop, r.parser = thrown, nil // it stopped in mid-rule
		default:
			panic(thrown)
		}
	}()
	rule()
	return nil
}

// failure unwinds the parser, as a panic that attempt catches.
type failure struct {
	known    *diag.Diagnostic // or else:
	rule     antlr.ParserRuleContext
	expected *antlr.IntervalSet // nil where the rule had several ways to go on
}

// bailOut stops at the first error. ANTLR's own repairs invent tokens, and so invent errors.
type bailOut struct {
	*antlr.DefaultErrorStrategy
	r *reader
}

func (b *bailOut) ReportError(p antlr.Parser, _ antlr.RecognitionException) {
	panic(&failure{rule: p.GetParserRuleContext()})
}

func (b *bailOut) RecoverInline(p antlr.Parser) antlr.Token {
	panic(&failure{rule: p.GetParserRuleContext(), expected: p.GetExpectedTokens()})
}

// Sync is called before each choice. Statements can nest without brackets, so their depth is checked here.
func (b *bailOut) Sync(p antlr.Parser) {
	statement := p.GetParserRuleContext()
	if !isStatement(statement) {
		return
	}
	depth := 0
	for up := antlr.Tree(statement); up != nil; up = up.GetParent() {
		if isStatement(up) {
			depth++
		}
	}
	if depth > MaxDepth {
		panic(&failure{known: tooDeep(b.r.at(statement.GetStart()))})
	}
}

func isStatement(rule antlr.Tree) bool {
	switch rule.(type) {
	case *parser.StatementContext, *parser.StepContext:
		return true
	}
	return false
}
