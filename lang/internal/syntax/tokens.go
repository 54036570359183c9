package syntax

import (
	"strings"
	"unicode/utf8"

	"github.com/antlr4-go/antlr/v4"

	"coconet/internal/diag"
	"coconet/lang/internal/parser"
)

// The runtime's own streams and tokens take some 30 bytes for each byte of a
// file. The three types here take a sixth of that, and count in bytes, as spans
// do. Each embeds its interface, left nil, in place of the methods that only the
// runtime's own error messages call.

// characters feeds text to the lexer byte by byte.
type characters struct {
	antlr.CharStream
	text string
	at   int
}

func (c *characters) Consume()       { c.at++ }
func (c *characters) Index() int     { return c.at }
func (c *characters) Seek(index int) { c.at = index }
func (c *characters) Mark() int      { return -1 }
func (c *characters) Release(int)    {}

func (c *characters) LA(k int) int {
	if i := c.at + k - 1; i < len(c.text) {
		// The lexer caches its steps for ASCII alone, and treats all else like DEL.
		return int(min(c.text[i], utf8.RuneSelf-1))
	}
	return antlr.TokenEOF
}

type token struct {
	antlr.Token
	kind, index, start, end int32
}

func (t *token) GetTokenType() int  { return int(t.kind) }
func (t *token) GetTokenIndex() int { return int(t.index) }

// tokens feeds the parser. The last token is the end of the text.
type tokens struct {
	antlr.TokenStream
	all      []token
	at       int
	furthest int // that the parser has looked at, which is where a failed guess went wrong
}

func (s *tokens) Consume()              { s.Seek(s.at + 1) }
func (s *tokens) Index() int            { return s.at }
func (s *tokens) Mark() int             { return -1 }
func (s *tokens) Release(int)           {}
func (s *tokens) Get(i int) antlr.Token { return &s.all[i] }
func (s *tokens) LA(k int) int          { return int(s.look(k).kind) }
func (s *tokens) LT(k int) antlr.Token  { return s.look(k) }

func (s *tokens) Seek(index int) {
	s.at = min(index, len(s.all)-1)
	s.furthest = max(s.furthest, s.at)
}

// look counts as ANTLR does: 1 is the next token, and -1 the one before it.
func (s *tokens) look(k int) *token {
	if k > 0 {
		k--
	}
	return s.get(s.at + k)
}

func (s *tokens) get(i int) *token { return &s.all[max(0, min(i, len(s.all)-1))] }

// scan splits text into tokens and comments. What is wrong with the text becomes
// a STRAY token, so that the parser reports it in its turn.
func scan(text diag.Span, program bool) (*tokens, []diag.Span) {
	lexer := parser.NewCoconetLexer(&characters{text: text.File.Text[:text.End], at: int(text.Start)})
	s := &tokens{all: make([]token, 0, (text.End-text.Start)/5+1)}
	add := func(kind int, start, end int32) {
		s.all = append(s.all, token{kind: int32(kind), index: int32(len(s.all)), start: start, end: end})
	}
	var comments []diag.Span
	var opened int32 // where the outermost open comment starts
	commentDepth, brackets := 0, 0
	for t := lexer.NextToken(); t.GetTokenType() != antlr.TokenEOF; t = lexer.NextToken() {
		kind, start, end := t.GetTokenType(), int32(t.GetStart()), int32(t.GetStop()+1)
		switch kind {
		case parser.CoconetLexerLINE_COMMENT:
			comments = append(comments, diag.Span{File: text.File, Start: start, End: end})
			continue
		case parser.CoconetLexerCOMMENT_OPEN:
			if program && commentDepth == 0 && s.opensWildcard(text.File.Text[end:text.End]) {
				lexer.PopMode()
				add(parser.CoconetLexerLPAREN, start, start+1)
				add(parser.CoconetLexerSTAR, start+1, end)
				brackets++
				continue
			}
			if commentDepth++; commentDepth == 1 {
				opened = start
			}
			continue
		case parser.CoconetLexerCOMMENT_CLOSE:
			if commentDepth--; commentDepth == 0 {
				comments = append(comments, diag.Span{File: text.File, Start: opened, End: end})
			}
			continue
		case parser.CoconetLexerLPAREN, parser.CoconetLexerLBRACKET, parser.CoconetLexerLBRACE:
			if brackets++; brackets > MaxDepth {
				kind = parser.CoconetLexerSTRAY
			}
		case parser.CoconetLexerRPAREN, parser.CoconetLexerRBRACKET, parser.CoconetLexerRBRACE:
			brackets = max(brackets-1, 0)
		case parser.CoconetLexerFUNCTION, parser.CoconetLexerROLE, parser.CoconetLexerTYPEDEF:
			brackets = 0 // what an earlier declaration left open does not count here
		case parser.CoconetLexerGE:
			if n := len(s.all); n >= 3 && s.all[n-3].kind == parser.CoconetLexerUINT {
				add(parser.CoconetLexerGT, start, start+1) // as in `uint<8>= 1`
				kind, start = parser.CoconetLexerDEFINE, start+1
			}
		}
		add(kind, start, end)
	}
	if commentDepth > 0 {
		add(parser.CoconetLexerSTRAY, opened, opened+2)
	}
	// An error at the end points just past the last token, not at a blank line.
	end := text.Start
	if len(s.all) > 0 {
		end = s.all[len(s.all)-1].end
	}
	add(antlr.TokenEOF, end, end)
	return s, comments
}

// opensWildcard tells the `(*` of `remove r(*, x)` from that of a comment, by the tokens so far and the text after it.
func (s *tokens) opensWildcard(rest string) bool {
	n, rest := len(s.all), strings.TrimLeft(rest, " \t\n")
	return n >= 2 && s.all[n-2].kind == parser.CoconetLexerREMOVE && isName(s.all[n-1].kind) &&
		(strings.HasPrefix(rest, ",") || strings.HasPrefix(rest, ")"))
}

// Scan splits a design, or a program, into the tokens that the parser sees and the comments between them.
func Scan(source *diag.File, program bool) (code, comments []diag.Span) {
	s, comments := scan(diag.Span{File: source, End: int32(len(source.Text))}, program)
	code = make([]diag.Span, len(s.all)-1)
	for i := range code {
		code[i] = diag.Span{File: source, Start: s.all[i].start, End: s.all[i].end}
	}
	return code, comments
}
